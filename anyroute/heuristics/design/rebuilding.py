"""Kernels that route the pending part of a demand on the paths that add the least value."""

from math import floor, inf

from numba import int64

from anyroute.arrays import Floats2
from anyroute.graphs.arrays import Arc, Paths
from anyroute.heuristics.design.backups import (
    add_backups,
    excuses,
    list_failures_of,
    part_backups,
    restore,
)
from anyroute.heuristics.design.loads import carry, settle, stair_of, weigh
from anyroute.heuristics.design.paths import admissible_pair, admissible_path
from anyroute.heuristics.design.records import (
    DEDICATED,
    RESTORED,
    CostState,
    DemandTables,
    PathSearch,
    PieceRouting,
)
from anyroute.heuristics.design.states import States
from anyroute.kernels import strict
from anyroute.records import Records

# A demand that does not fit as a whole looks for room for this share of it.
PROBE = 0.15

# No piece is a smaller share of its demand, or it would vanish in the rounding of loads.
LEAST_SHARE = 1e-4


@strict
def find_paths(
    net: PathSearch,
    traffic: DemandTables,
    states: States,
    costs: CostState,
    load: Floats2,
    d: int,
    amount: float,
    out: Paths,
) -> int:
    """Write the cheapest working paths into ``out``, and return their option or -1."""
    demand, protection = traffic.demands[d], costs.common[0].protection
    best, chosen = inf, -1
    # With several options, the last turn repeats the best, whose paths were overwritten.
    for turn in range(demand.first, demand.last + 1):
        if turn == demand.last and (chosen < 0 or chosen == turn - 1):
            break
        number = turn if turn < demand.last else chosen
        option, weight = traffic.options[number], 0.0
        for way in range(option.last - option.first):
            leg = traffic.legs[option.first + way]
            weigh(
                costs,
                states.arcs[states.demands[d].matrix],
                net.weight,
                load,
                amount * leg.rate,
                int64(-1),
            )
            if protection != DEDICATED or states.demands[d].moves or states.demands[d].exempt >= 0:
                weight += admissible_path(net, leg, out[way, 0])
            elif states.only_links:
                weight += admissible_pair(net, leg, out[way])
            else:  # a path of a link-disjoint pair seldom bars every backup
                weight += admissible_pair(net, leg, out[way]) / 2
            # With one option, a working path without a backup fails later and just as well.
            doubtful = protection == RESTORED and demand.last - demand.first > 1
            if doubtful and weight < inf and list_failures_of(states, out[way]):
                for k in range(1, out[way, 0, -1] + 1):
                    failure = int64(out[way, k, -1])
                    at_end = states.failures[failure].node in (leg.source, leg.target)
                    if not (at_end or excuses(states, failure, d)):
                        n, path = option.first + way, out[way, k]
                        weight += 0.1 * restore(
                            net, traffic, states, costs, load, d, n, path, amount
                        )
        if protection == DEDICATED and not states.only_links and weight < inf:
            weight += part_backups(net, traffic, states, costs, load, d, number, out, amount)
        if turn < demand.last and weight < best:
            best, chosen = weight, turn
    return chosen


@strict
def room_on(arcs: Records[Arc], costs: CostState, path: Paths, volume: float) -> float:
    """What a path can take before a link rises above the step that ``volume`` brings it to."""
    room = inf
    for i in range(1, path[0] + 1):
        link, top = costs.links[arcs[path[i]].link], costs.top[arcs[path[i]].resource]
        high = stair_of(link, costs.steps, costs.common[0], max(link.peak, top + volume))[1]
        room = min(room, high - top)
    return room


@strict
def merge_last(routing: PieceRouting, d: int, ways: int, protection: int) -> None:
    """Join a demand's newest piece to an older one on the same paths."""
    last = routing.used[d] - 1
    new = routing.paths[d, last]
    for piece in range(last):
        same = routing.option[d, piece] == routing.option[d, last]
        for way in range(ways):
            for k in range(new[way, 0, -1] + 1 if protection == RESTORED else 1):
                for i in range(new[way, k, 0] + 1 if same else 0):
                    same = same and new[way, k, i] == routing.paths[d, piece, way, k, i]
        if same:
            routing.amount[d, piece] += routing.amount[d, last]
            routing.used[d] = last
            return


@strict
def route_pending(
    net: PathSearch,
    traffic: DemandTables,
    states: States,
    costs: CostState,
    routing: PieceRouting,
    d: int,
) -> bool:
    """Route what is pending of demand d, in several pieces if that saves a step on some link."""
    demand, common, load = traffic.demands[d], costs.common[0], routing.load
    arcs = states.arcs[states.demands[d].matrix]
    while demand.pending > 0:
        piece = routing.used[d]
        out, amount = routing.paths[d, piece], demand.pending
        least = 0.0 if common.whole else LEAST_SHARE
        probe = max(1.0, float(floor(PROBE * amount))) if common.whole else PROBE * amount
        may_split = piece + 1 < routing.amount.shape[1] and least < probe < amount
        chosen = ways = 0
        for attempt in range(2):
            chosen = find_paths(
                net, traffic, states, costs, load, d, probe if attempt else amount, out
            )
            if chosen < 0:
                return False
            option = traffic.options[chosen]
            ways, room = option.last - option.first, inf
            for way in range(ways if may_split else 0):
                rate = traffic.legs[option.first + way].rate
                room = min(room, room_on(arcs, costs, out[way, 0], attempt * probe * rate) / rate)
            if (amount - room) * demand.volume <= 0.5 * common.slack * demand.size:
                break
            if attempt:
                room = float(floor(room + 1e-9)) if common.whole else min(room, amount - least)
                amount = min(amount, max(probe, room))
        restored = common.protection == RESTORED
        for way in range(0 if restored else ways):
            leg = traffic.legs[traffic.options[chosen].first + way]
            carry(costs, arcs, load, out[way], amount * leg.rate)
        if restored and not add_backups(net, traffic, states, costs, load, d, chosen, out, amount):
            return False
        routing.amount[d, piece], routing.option[d, piece] = amount, chosen
        routing.used[d] += 1
        demand.pending -= amount
        merge_last(routing, d, ways, common.protection)
        settle(costs, load)
    return True
