"""Kernels of the search: take some traffic off, route it again, and keep or undo the move."""

from math import ceil, inf

from anyroute.arrays import Floats2
from anyroute.graphs.arrays import Arc, Paths
from anyroute.heuristics.annealing import tolerated_rise
from anyroute.heuristics.chance import below, uniform
from anyroute.heuristics.design.loads import carry, settle, stair_of
from anyroute.heuristics.design.rebuilding import LEAST_SHARE, route_pending
from anyroute.heuristics.design.records import (
    DEDICATED,
    RESTORED,
    CostState,
    DemandTables,
    PathSearch,
    PieceRouting,
)
from anyroute.heuristics.design.states import States
from anyroute.kernels import entry, strict
from anyroute.records import Records


@strict
def copy_piece(source: PieceRouting, d: int, piece: int, target: PieceRouting, place: int) -> None:
    target.amount[d, place] = source.amount[d, piece]
    target.option[d, place] = source.option[d, piece]
    old, new = source.paths[d, piece], target.paths[d, place]
    for way in range(old.shape[0]):
        for k in range(min(old.shape[1], old[way, 0, -1] + 2)):
            new[way, k, -1] = old[way, k, -1]
            for i in range(old[way, k, 0] + 1):
                new[way, k, i] = old[way, k, i]


@strict
def take_off(
    arcs: Records[Arc],
    traffic: DemandTables,
    costs: CostState,
    routing: PieceRouting,
    d: int,
    piece: int,
    amount: float,
) -> None:
    """Make an amount of a piece pending. An emptied piece's place goes to the demand's last."""
    demand, common = traffic.demands[d], costs.common[0]
    if not demand.touched:
        demand.touched = 1
        traffic.demands[common.touched].order = d
        common.touched += 1
    option = traffic.options[routing.option[d, piece]]
    for way in range(option.last - option.first):
        volume = amount * traffic.legs[option.first + way].rate
        carry(costs, arcs, routing.load, routing.paths[d, piece, way], -volume)
    demand.pending += amount
    routing.amount[d, piece] -= amount
    if routing.amount[d, piece] <= 0:
        routing.used[d] -= 1
        copy_piece(routing, d, routing.used[d], routing, piece)


@strict
def overloads(
    arcs: Records[Arc], costs: CostState, load: Floats2, paths: Paths, e: int, level: float
) -> bool:
    """Whether one leg's paths take part in a load of link e that is above ``level``."""
    protection = costs.common[0].protection
    copies = paths[0, -1] + 1 if protection == RESTORED else 2 if protection == DEDICATED else 1
    for k in range(copies):
        for i in range(1, paths[k, 0] + 1):
            if arcs[paths[k, i]].link == e:
                r = arcs[paths[k, i]].resource
                if protection == RESTORED and k:
                    if load[r, 0] + load[r, 1 + paths[k, -1]] > level:
                        return True
                elif costs.top[r] > level:
                    return True
    return False


@strict
def ruin(
    traffic: DemandTables,
    states: States,
    costs: CostState,
    routing: PieceRouting,
    e: int,
    level: float,
    most: int,
) -> None:
    """Take at most ``most`` random pieces off link e, until its load is down to ``level``."""
    common, link, count = costs.common[0], costs.links[e], len(traffic.demands)
    above = level + common.slack
    start, stride = below(costs.random, count), 1 + below(costs.random, count)
    while not _coprime(stride, count):
        stride += 1
    for turn in range(count):
        d = (start + turn * stride) % count
        arcs = states.arcs[states.demands[d].matrix]
        for piece in range(routing.used[d] - 1, -1, -1):
            option = traffic.options[routing.option[d, piece]]
            for way in range(option.last - option.first):
                if not overloads(arcs, costs, routing.load, routing.paths[d, piece, way], e, above):
                    continue
                amount = routing.amount[d, piece]
                excess = (link.peak - level) / traffic.legs[option.first + way].rate
                excess = float(ceil(excess - 1e-9)) if common.whole else max(excess, LEAST_SHARE)
                if routing.used[d] < routing.amount.shape[1] and 0 < excess < amount - LEAST_SHARE:
                    amount = excess
                take_off(arcs, traffic, costs, routing, d, piece, amount)
                settle(costs, routing.load)
                most -= 1
                if most == 0 or link.peak <= above:
                    return
                break


@strict
def _coprime(a: int, b: int) -> bool:
    while b:
        a, b = b, a % b
    return a == 1


@strict
def conclude(
    traffic: DemandTables, costs: CostState, source: PieceRouting, target: PieceRouting
) -> None:
    """End a move by copying what it touched: forward to keep it, backward to undo it."""
    common = costs.common[0]
    for i in range(common.touched):
        d = traffic.demands[i].order
        demand = traffic.demands[d]
        demand.touched, demand.stale, demand.pending = 0, 1, 0.0
        target.used[d] = source.used[d]
        for piece in range(source.used[d]):
            copy_piece(source, d, piece, target, piece)
    common.touched = 0
    for link in costs.links:
        for r in range(link.resource, link.resource + link.resources * link.changed):
            for state in range(source.load.shape[1]):
                target.load[r, state] = source.load[r, state]
        link.dirty, link.changed = link.changed, 0
        link.ceiling, link.prepaid = inf, 0.0


@strict
def disturb(
    net: PathSearch, traffic: DemandTables, states: States, costs: CostState, routing: PieceRouting
) -> None:
    """Begin a move: shrink a link, offer a larger one nearby, and free some random traffic."""
    common, links, (first, arcs) = costs.common[0], costs.links, net.graph
    common.thrift = 0.02 + uniform(costs.random) ** 4
    noise = 0.6 * uniform(costs.random) ** 3
    for link in links:
        link.noise = 1 + noise * uniform(costs.random)
    arc = arcs[0]
    for _ in range(20):
        arc = arcs[below(costs.random, len(arcs))]
        if links[arc.link].peak > common.slack:
            break
    shrinks, link = uniform(costs.random) < 0.5, links[arc.link]
    freed = link.peak * uniform(costs.random)
    for turn in range(1 + int(4 * uniform(costs.random) ** 2)):
        level, most = 0.0, 1 + int(6 * uniform(costs.random))
        if turn == 0 and shrinks:
            most = len(traffic.demands) * routing.amount.shape[1]
            drop = link.peak * min(1.0, max(0.0, 3 * uniform(costs.random) - 1.8))
            level = stair_of(link, costs.steps, common, link.peak - drop)[0]
            if link.linear and drop < link.peak:
                level = 0.95 * (link.peak - drop)
            link.ceiling, freed = level, link.peak - level
        ruin(traffic, states, costs, routing, arc.link, level, most)
        node = arc.head if uniform(costs.random) < 0.5 else arc.tail
        if first[node + 1] > first[node]:
            arc = arcs[arcs[first[node] + below(costs.random, first[node + 1] - first[node])].out]
        other = links[arc.link]
        if turn == 0 and uniform(costs.random) < 0.3 and other.slope == 0:
            wanted = max(other.peak + freed * uniform(costs.random), other.high + 4 * common.slack)
            high = stair_of(other, costs.steps, common, wanted)[1]
            other.prepaid = high if high < inf else 0.0


@entry
def anneal(
    net: PathSearch,
    traffic: DemandTables,
    states: States,
    costs: CostState,
    now: PieceRouting,
    kept: PieceRouting,
    best: PieceRouting,
    until: int,
) -> bool:
    """Make moves until ``until`` path searches are done. False if a demand cannot be routed.

    The first calls route the demands, which all start as pending, in their ``order``.
    """
    common, demands = costs.common[0], traffic.demands
    if common.accepted < inf:  # the softness may have changed since the last call
        for link in costs.links:
            link.dirty = 1
        settle(costs, now.load)
        common.accepted = common.value
    while common.searches < until:
        building = common.accepted == inf
        if not building:
            common.searches += 2
            disturb(net, traffic, states, costs, now)
        settle(costs, now.load)
        limit = common.accepted + tolerated_rise(costs.random, common.temperature)
        routed = True
        for i in range(common.touched):
            if not building:
                j = i + below(costs.random, common.touched - i)
                k = i + below(costs.random, common.touched - i)
                if demands[demands[k].order].volume > demands[demands[j].order].volume:
                    j = k
                demands[i].order, demands[j].order = demands[j].order, demands[i].order
            elif common.searches >= until:
                return True
            routed = route_pending(net, traffic, states, costs, now, demands[i].order)
            if not routed or common.value > limit:
                break
        if building and not routed:
            return False
        keep = routed and common.value <= limit
        conclude(traffic, costs, now if keep else kept, kept if keep else now)
        settle(costs, now.load)
        common.accepted = common.value
        if common.cost < common.best * (1 - 1e-12):
            common.best = common.cost
            for d in range(len(demands)):
                best.used[d] = now.used[d]
                for piece in range(now.used[d] * demands[d].stale):
                    copy_piece(now, d, piece, best, piece)
                demands[d].stale = 0
    return True
