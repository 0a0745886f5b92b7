"""Kernels that fit a routing by all the rules into levels of capacity that cost less than a target.

It is Morris's breakout method, a local search with growing penalties: a move ejects path flows from
an overloaded resource, and where no move helps, that resource's penalty rises. So penalties come
to say where capacity is short, and now and then a level rises there, and falls where it is spare.
"""

from math import ceil, floor, inf

from numba import int64

from anyroute.arrays import Floats, Ints
from anyroute.graphs.arrays import Arc
from anyroute.heuristics.chance import below, uniform
from anyroute.heuristics.design.loads import stair_of
from anyroute.heuristics.design.records import CostState, DemandTables, LinkCost, PathSearch
from anyroute.kernels import entry, strict
from anyroute.records import Records
from anyroute.solving.design.repair.routing_state import (
    ANY_LEG,
    LEAST_AMOUNT,
    PathFlows,
    RoutingState,
    put,
    serve,
    undo,
    withdraw,
)
from anyroute.solving.design.routing.columns import copy_route, rate_at
from anyroute.solving.design.routing.commodities import ARCS, END, LEG
from anyroute.solving.design.routing.gub_simplex import SplitFlow

# A move ejects at most so many path flows in a chain.
CHAIN = 4
# Of shared protection's moves, this share takes a working path flow rather than a backup.
WORKING_SHARE = 0.3
# A failed move adds this share of the base to a penalty, and each sweep takes a share of that off.
GROWTH, FADING = 0.3, 0.001
# A level does not turn back for up to so many turns.
TENURE = 3


@entry
def round_flow(
    routing: RoutingState,
    net: PathSearch,
    tables: DemandTables,
    commodities: DemandTables,
    members: Ints,
    first_member: Ints,
    flow: SplitFlow,
    state: int,
    left: Floats,
) -> None:
    """Share out each commodity's routes among its demands, in whole parts if the rules want it.

    ``left`` is scratch, per route of the flow. What the flow cannot serve by the rules is left out.
    """
    count, route, arcs = len(commodities.demands), routing.found[0], net.graph.arcs
    for j in range(len(left)):
        value = flow.variables[j].value
        left[j] = value if value > routing.common[0].noise else value - 1e300
    for j in range(count, len(left)):
        if flow.variables[j].owner >= 0:
            flow.variables[flow.variables[j].owner].rate = 1.0  # marks a split commodity
    for b in range(count):
        split, flow.variables[b].rate = flow.variables[b].rate > 0, 0.0
        for member in range(first_member[b], first_member[b + 1]):
            demand = tables.demands[members[member]]
            pending, part = demand.size, demand.volume / demand.size
            while pending > 0:
                fullest = b
                for j in range(count, len(left) if split else 0):
                    if flow.variables[j].owner == b and left[j] > left[fullest]:
                        fullest = j
                amount = left[fullest] / part
                if routing.common[0].integral:
                    amount = max(1.0, floor(amount + 1e-9))
                if not split or not 1e3 * LEAST_AMOUNT < amount < pending * (1 - 1e-11):
                    amount = pending
                copy_route(flow.routes[fullest], route)
                route[LEG] += tables.options[demand.first].first
                route[LEG] -= commodities.options[commodities.demands[b].first].first
                leg = tables.legs[route[LEG]]
                loose = leg.first < 0 and leg.hops < len(routing.paths[0]) - 1
                usable = len(routing.paths) == 1 or not loose or route[END] - ARCS <= leg.hops
                for i in range(ARCS, route[END]):
                    usable = usable and routing.up[arcs[route[i]].link, state] > 0
                if usable:
                    routing.common[0].changes = 0
                    put(routing, arcs, tables.legs, state, members[member], route, amount)
                pending, left[fullest] = pending - amount, left[fullest] - amount * part


@entry
def put_all(routing: RoutingState, net: PathSearch, tables: DemandTables, new: PathFlows) -> bool:
    """False if a state has too few places."""
    for i in range(len(new.amount)):
        routing.common[0].changes = 0
        state, demand, route = new.state[i], new.demand[i], new.routes[i]
        if put(routing, net.graph.arcs, tables.legs, state, demand, route, new.amount[i]) == inf:
            return False
    return True


@entry
def serve_missing(
    routing: RoutingState, net: PathSearch, tables: DemandTables, order: Ints, state: int
) -> bool:
    """Route, in this order, what the state lacks of each demand. False if one finds no route."""
    for d in order:
        missing, place = tables.demands[d].size, routing.first[state, d]
        while place >= 0:
            missing -= routing.path_flows[state][place].amount
            place = routing.path_flows[state][place].next
        routing.common[0].changes = 0
        none = int64(ANY_LEG)
        if missing > 1e-9 and serve(routing, net, tables, state, d, none, missing, none) == inf:
            undo(routing, net.graph.arcs, tables.legs)
            return False
    return True


@strict
def _path_flow_on(
    routing: RoutingState, arcs: Records[Arc], r: int, state: int, home: int, skipped: int
) -> tuple[int, int]:
    """A random path flow of state ``home`` that loads r in ``state``, and r's place in its route.

    The path flow is -1 if there is none but those of the ``skipped`` demand.
    """
    places, path_flows = routing.states[home].places, routing.path_flows[home]
    start = below(routing.random, places)
    for turn in range(start, start + places):
        place = turn if turn < places else turn - places
        route, position, hit = routing.routes[home, place], -1, False
        for i in range(ARCS, route[END] if path_flows[place].amount > 0 else 0):
            position = i if arcs[route[i]].resource == r else position
        for i in range(ARCS, route[END] if position >= 0 and home != state else 0):
            same_leg = (i < route[1]) == (position < route[1])
            hit = hit or (same_leg and routing.up[arcs[route[i]].link, state] == 0)
        if position >= 0 and home == 0 and routing.common[0].shared:
            hit = hit or routing.backing[route[LEG], state] < 0
        routing.common[0].work += 12
        if position >= 0 and not hit and path_flows[place].demand != skipped:
            return place, position
    return -1, -1


@strict
def _relieve(
    routing: RoutingState, net: PathSearch, tables: DemandTables, r: int, state: int
) -> bool:
    """Eject a path flow from r, then from where that overloads most. Whether the penalty fell."""
    common, arcs, legs = routing.common[0], net.graph.arcs, tables.legs
    common.changes, rise, moved = 0, 0.0, int64(-1)
    common.thrift = 0.3 * (0.01 + uniform(routing.random) ** 3)
    least = 1e-3 * common.noise * routing.penalty[r, state]
    for depth in range(CHAIN):
        home = state * (not common.shared or uniform(routing.random) > WORKING_SHARE)
        place, position = _path_flow_on(routing, arcs, r, state, home, moved)
        if place < 0 and common.shared:
            home = state - home
            place, position = _path_flow_on(routing, arcs, r, state, home, moved)
        if place < 0:
            break
        path_flow, route = routing.path_flows[home][place], routing.routes[home, place]
        amount = (routing.load[r, state] - routing.level[r]) / rate_at(legs, route, position)
        amount /= routing.weight[state]
        amount = ceil(amount - 1e-9) if common.integral else max(amount, 1e3 * LEAST_AMOUNT)
        amount = min(path_flow.amount, max(amount, common.integral))
        moved, leg = path_flow.demand, int64(route[LEG] if common.shared and home else ANY_LEG)
        rise += withdraw(routing, arcs, legs, home, place, amount)
        common.worst_resource, common.worst_rise = -1, 0.0
        rise += serve(routing, net, tables, home, moved, leg, amount, r if depth == 0 else -1)
        if rise <= least:
            return rise < -least
        r, state = common.worst_resource, common.worst_state
        if rise == inf or r < 0:
            break
    undo(routing, arcs, legs)
    return False


@strict
def _cost_at(costs: CostState, link: LinkCost, level: float) -> float:
    low, high, cost, _, slope = stair_of(link, costs.steps, costs.common[0], level)
    return cost + slope * (level - low) + link.routing * level if high < inf else inf


@strict
def _penalty_at(routing: RoutingState, link: LinkCost, level: float) -> float:
    total = 0.0
    for r in range(link.resource, link.resource + link.resources):
        for state in range(len(routing.spared)):
            total += routing.penalty[r, state] * max(0.0, routing.load[r, state] - level)
    routing.common[0].work += 30 + link.resources * len(routing.spared)
    return total


@strict
def _next_level(
    routing: RoutingState, costs: CostState, link: LinkCost, saving: float, turn: int
) -> float:
    """A level to try: higher, or lower where a ``saving`` is wanted; by a step or by less."""
    common, level = costs.common[0], routing.level[link.resource]
    low, high, _, _, slope = stair_of(link, costs.steps, common, level)
    slope += link.routing
    frozen = routing.common[0].frozen
    if saving > 0 and turn == 0:
        return level if frozen else low
    if saving > 0:
        least = low + 4 * common.slack * frozen
        return max(least, level - saving / slope - common.slack) if slope > 0 else level
    if level >= high - common.slack and not frozen:
        _, high, _, _, slope = stair_of(link, costs.steps, common, high + 4 * common.slack)
        slope += link.routing
    peak = level
    for r in range(link.resource, link.resource + link.resources * (slope > 0)):
        for state in range(len(routing.spared)):
            peak = max(peak, routing.load[r, state])
    return min(high, peak) if slope > 0 else high


@strict
def _move_level(routing: RoutingState, costs: CostState, moved_at: Ints, saving: float) -> float:
    """Make the change of level with the best trade of penalty for cost. Returns the cost added."""
    best, chosen, chosen_level, chosen_cost = inf, -1, 0.0, 0.0
    now, direction = routing.common[0].turn, -1 if saving > 0 else 1
    for e in range(len(costs.links)):
        link = costs.links[e]
        level = routing.level[link.resource]
        penalty = _penalty_at(routing, link, level)
        for turn in range(2 if saving > 0 else int(penalty > 0)):
            other = _next_level(routing, costs, link, saving, turn)
            cost = _cost_at(costs, link, other) - _cost_at(costs, link, level)
            if cost == inf or direction * (other - level) <= 0 or (saving > 0 and cost >= 0):
                continue
            trade = (_penalty_at(routing, link, other) - penalty) / max(abs(cost), 1e-200)
            trade *= 1 + 0.1 * uniform(routing.random)
            # A link that has just moved the other way is the last resort.
            if direction * moved_at[e] < 0 and now - abs(moved_at[e]) <= TENURE * uniform(
                routing.random
            ):
                trade = 1e250
            if trade < best:
                best, chosen, chosen_level, chosen_cost = trade, e, other, cost
    if chosen >= 0:
        link, moved_at[chosen] = costs.links[chosen], direction * now
        for r in range(link.resource, link.resource + link.resources):
            routing.level[r] = chosen_level
    return chosen_cost


@entry
def repair_routing(
    routing: RoutingState,
    net: PathSearch,
    tables: DemandTables,
    costs: CostState,
    moved_at: Ints,
    base: Floats,
    target: float,
    patience: int,
    until: int,
) -> bool:
    """Search until nothing is overloaded, which is the answer, or the work has reached ``until``.

    After every ``patience`` sweeps over the overloads a level rises. Others fall whenever all
    cost more than the target. ``moved_at`` has the turn of each link's last move, negative if
    down, and ``base`` each resource's least penalty.
    """
    common, cost = routing.common[0], 0.0
    for link in costs.links:
        cost += _cost_at(costs, link, routing.level[link.resource])
    while True:
        if cost > target or common.sweeps >= patience:
            raising = common.sweeps >= patience
            common.turn, common.sweeps = common.turn + raising, 0
            added = _move_level(routing, costs, moved_at, 0.0 if raising else cost - target)
            cost += added
            if added or raising:
                continue
        overloaded = False
        for r in range(len(routing.level)):
            load, penalty, level = routing.load[r], routing.penalty[r], routing.level[r]
            highest = 0.0
            for state in range(len(load)):
                penalty[state] += FADING * (base[r] - penalty[state])
                highest = max(highest, load[state])
            for state in range(len(load) if highest > level + common.noise else 0):
                if load[state] > level + common.noise:
                    overloaded = True
                    if not _relieve(routing, net, tables, r, state):
                        penalty[state] += GROWTH * base[r]
        common.work += routing.load.size + 10 * len(routing.level)
        common.sweeps += 1
        if not overloaded or common.work >= until:
            return not overloaded
