"""Kernels that protect working paths against the failures of links, nodes and risk groups."""

from math import inf

from numba import int64

from anyroute.arrays import Floats, Floats2
from anyroute.graphs.arrays import Paths
from anyroute.heuristics.design.loads import settle, shift, weigh
from anyroute.heuristics.design.paths import admissible_path
from anyroute.heuristics.design.records import CostState, DemandTables, PathSearch
from anyroute.heuristics.design.states import States
from anyroute.kernels import strict


@strict
def excuses(states: States, failure: int, d: int) -> bool:
    node, demand = states.failures[failure].node, states.demands[d]
    if demand.exempt >= 0 and states.exempt[demand.exempt, failure]:
        return True
    return node in (demand.source, demand.target)


@strict
def close(states: States, failure: int, weights: Floats) -> None:
    for i in range(states.failures[failure].first, states.failures[failure].last):
        weights[states.down[i]] = inf


@strict
def list_failures_of(states: States, paths: Paths) -> bool:
    """Set a backup aside for each failure that hits a working path. False if there is no room."""
    count = 0
    for i in range(1, paths[0, 0] + 1):
        link = states.arcs[0][paths[0, i]].link
        for j in range(states.first[link], states.first[link + 1]):
            known = False
            for k in range(1, count + 1):
                known = known or paths[k, -1] == states.risks[j]
            if not known:
                count += 1
                if count == len(paths):
                    return False
                paths[count, 0], paths[count, -1] = 0, states.risks[j]
    paths[0, -1] = count
    return True


@strict
def restore(
    net: PathSearch,
    traffic: DemandTables,
    states: States,
    costs: CostState,
    load: Floats2,
    d: int,
    leg: int,
    paths: Paths,
    amount: float,
) -> float:
    """Find the cheapest path of a leg for the failure that ``paths`` ends in, and weigh it."""
    row, failure = traffic.legs[leg], int64(paths[-1])
    weigh(
        costs, states.arcs[states.demands[d].matrix], net.weight, load, amount * row.rate, failure
    )
    close(states, failure, net.weight)
    return admissible_path(net, row, paths)


@strict
def add_backups(
    net: PathSearch,
    traffic: DemandTables,
    states: States,
    costs: CostState,
    load: Floats2,
    d: int,
    chosen: int,
    out: Paths,
    amount: float,
) -> bool:
    """Load an option's working paths, and give each failure that hits them the cheapest backup.

    A demand leaves its replica only when that fails, and in both directions for the same one.
    """
    links, arcs, demand = costs.links, states.arcs[states.demands[d].matrix], traffic.demands[d]
    option, refuge = traffic.options[chosen], -1
    for way in range(option.last - option.first):
        leg, paths = traffic.legs[option.first + way], out[way]
        volume = amount * leg.rate
        if not list_failures_of(states, paths):
            return False
        shift(links, arcs, load, paths[0], int64(0), volume)
        for k in range(1, paths[0, -1] + 1):
            shift(links, arcs, load, paths[0], int64(1 + paths[k, -1]), -volume)
        for k in range(1, paths[0, -1] + 1):
            failure, serving = int64(paths[k, -1]), chosen
            if excuses(states, failure, d):
                continue
            settle(costs, load)
            if states.failures[failure].node in (leg.source, leg.target):
                least = inf
                for other in range(demand.first, demand.last if refuge < 0 else demand.first):
                    n = traffic.options[other].first + way
                    weight = restore(net, traffic, states, costs, load, d, n, paths[k], amount)
                    if weight < least:
                        least, refuge = weight, other
                if (serving := refuge) < 0:
                    return False
            n = traffic.options[serving].first + way
            if restore(net, traffic, states, costs, load, d, n, paths[k], amount) == inf:
                return False
            shift(links, arcs, load, paths[k], 1 + failure, volume)
    return True


@strict
def close_exposed(states: States, d: int, path: Paths, weights: Floats) -> None:
    """Close the arcs that can fail together with a path."""
    for i in range(1, path[0] + 1):
        link = states.arcs[0][path[i]].link
        for j in range(states.first[link], states.first[link + 1]):
            if not excuses(states, states.risks[j], d):
                close(states, states.risks[j], weights)


@strict
def part_backups(
    net: PathSearch,
    traffic: DemandTables,
    states: States,
    costs: CostState,
    load: Floats2,
    d: int,
    chosen: int,
    out: Paths,
    amount: float,
) -> float:
    """Under 1+1 protection, find the backups that no failure hits together with the working paths.

    Where nodes fail they lead to another replica. Returns their weight.
    """
    demand, own, moves = traffic.demands[d], traffic.options[chosen], states.demands[d].moves
    ways, best, refuge = own.last - own.first, inf, chosen
    if out[0, 0, 0] == 0:  # the client is a replica
        for way in range(ways):
            out[way, 1, 0] = 0
        return 0.0
    # The last turn repeats the best, whose paths were overwritten.
    for turn in range(demand.first if moves else demand.last, demand.last + 1):
        option, weight = traffic.options[turn if turn < demand.last else refuge], 0.0
        for way in range(ways):
            leg = traffic.legs[option.first + way]
            weigh(
                costs,
                states.arcs[states.demands[d].matrix],
                net.weight,
                load,
                amount * leg.rate,
                int64(-1),
            )
            for side in range(ways):
                if moves or side == way:
                    close_exposed(states, d, out[side, 0], net.weight)
            weight += admissible_path(net, leg, out[way, 1])
        if turn == demand.last or weight < best:
            best, refuge = weight, turn
    return best
