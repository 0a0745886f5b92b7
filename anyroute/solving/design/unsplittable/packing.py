"""A depth-first search that gives each demand one of its listed routes within the capacities.

Each node drops the routes that no longer fit, and branches on the demand with the fewest left for
its volume. It is pruned by the metric inequality with unit lengths:

    sum_d min_route (volume x arcs)  <=  sum_r min(room[r], volume that can still take r).

The difference of the two sides is the slack, and a route that wastes more than that is dropped too.
"""

from math import inf
from typing import NamedTuple

from anyroute.arrays import Bools, Floats, Floats2, Ints, Ints2
from anyroute.graphs.arrays import Arc
from anyroute.heuristics.design.records import LegRow
from anyroute.kernels import entry, strict
from anyroute.records import Records
from anyroute.solving.design.routing.columns import rate_at
from anyroute.solving.design.routing.commodities import ARCS, END, RouteColumn
from anyroute.solving.design.unsplittable.enumeration import RouteList

FITS, REFUTED, UNDECIDED = range(3)
# Sums of volumes are right to this share.
ROUNDING = 1e-12


class Packing(NamedTuple):
    volume: Floats  # [demand]
    chosen: Ints  # [demand]: its route, or -1
    order: Ints  # [route]: each demand's routes, those that are still possible first
    usage: Floats  # [route]: its volume times its arcs
    possible: Ints2  # [depth, demand]: how many routes it has left
    room: Floats2  # [depth, resource]
    branch: Ints2  # [depth]: the demand, and how many of its routes have been tried
    least: Floats  # [demand], scratch: the least usage of a possible route
    reach: Floats  # [resource], scratch: the volume that can still take it
    seen: Ints  # [resource], scratch: the last demand that was added to its reach


@strict
def _take(route: RouteColumn, arcs: Records[Arc], legs: Records[LegRow], room: Floats) -> bool:
    fits = True
    for i in range(ARCS, route[END]):
        room[arcs[route[i]].resource] -= rate_at(legs, route, i)
        fits = fits and room[arcs[route[i]].resource] >= 0
    return fits


@strict
def _drop_routes(
    packing: Packing,
    found: RouteList,
    arcs: Records[Arc],
    legs: Records[LegRow],
    depth: int,
    d: int,
    most_usage: float,
) -> None:
    """Those of demand d that do not fit or use too much. Add the others to ``reach``."""
    order, room, first = packing.order, packing.room[depth], found.first[d]
    place, end, least = first, first + packing.possible[depth, d], inf
    while place < end:
        route, fits = found.routes[order[place]], packing.usage[order[place]] <= most_usage
        for i in range(ARCS, route[END]):
            fits = fits and room[arcs[route[i]].resource] >= rate_at(legs, route, i)
        found.steps[0] += route[END]
        if not fits:
            end -= 1
            order[place], order[end] = order[end], order[place]
            continue
        least = min(least, packing.usage[order[place]])
        for i in range(ARCS, route[END]):
            r = arcs[route[i]].resource
            if packing.seen[r] != d:
                packing.seen[r] = d
                packing.reach[r] += packing.volume[d]
        place += 1
    packing.possible[depth, d], packing.least[d] = end - first, least


@strict
def _propagate(
    packing: Packing,
    found: RouteList,
    arcs: Records[Arc],
    legs: Records[LegRow],
    present: Bools,
    depth: int,
) -> bool:
    """Drop routes until the slack no longer falls. False if the node has no solution."""
    slack = inf
    while True:
        for r in range(len(packing.reach)):
            packing.reach[r], packing.seen[r] = 0.0, -1
        needed = 0.0
        for d in range(len(present)):
            if present[d] and packing.chosen[d] < 0:
                most_usage = packing.least[d] + slack if slack < inf else inf
                _drop_routes(packing, found, arcs, legs, depth, d, most_usage)
                if packing.possible[depth, d] == 0:
                    return False
                needed += packing.least[d]
        offered = 0.0
        for r in range(len(packing.reach)):
            offered += min(packing.room[depth, r], packing.reach[r])
        found.steps[0] += 2 * len(packing.reach) + len(present)
        left = offered * (1 + ROUNDING) - needed
        if left < 0:
            return False
        if left >= slack:
            return True
        slack = left


@strict
def _choose_demand(packing: Packing, present: Bools, depth: int) -> int:
    """-1 if all have a route."""
    best, best_score = -1, inf
    for d in range(len(present)):
        if present[d] and packing.chosen[d] < 0:
            score = (packing.possible[depth, d] - 1) / packing.volume[d]
            if score < best_score:
                best, best_score = d, score
    return best


@entry
def pack_routes(
    packing: Packing,
    found: RouteList,
    arcs: Records[Arc],
    legs: Records[LegRow],
    present: Bools,
    until: int,
) -> int:
    """Search from the capacities ``room[0]`` until the steps reach ``until``."""
    order, possible, branch = packing.order, packing.possible, packing.branch
    for d in range(len(present)):
        packing.chosen[d], possible[0, d] = -1, found.first[d + 1] - found.first[d]
    for each in range(found.first[len(present)]):
        order[each], packing.usage[each], route = each, 0.0, found.routes[each]
        for i in range(ARCS, route[END]):
            packing.usage[each] += rate_at(legs, route, i)
    depth, is_new = 0, True
    while depth >= 0:
        if found.steps[0] > until:
            return UNDECIDED
        if is_new:
            is_new = False
            if not _propagate(packing, found, arcs, legs, present, depth):
                depth -= 1
                continue
            branch[depth, 0], branch[depth, 1] = _choose_demand(packing, present, depth), 0
            if branch[depth, 0] < 0:
                return FITS
        d, tried = branch[depth, 0], branch[depth, 1]
        if tried == possible[depth, d]:
            packing.chosen[d], depth = -1, depth - 1
            continue
        place = cheapest = found.first[d] + tried
        for other in range(place, found.first[d] + possible[depth, d]):
            if packing.usage[order[other]] < packing.usage[order[cheapest]]:
                cheapest = other
        order[place], order[cheapest] = order[cheapest], order[place]
        packing.chosen[d], branch[depth, 1] = order[place], tried + 1
        for r in range(len(packing.reach)):
            packing.room[depth + 1, r] = packing.room[depth, r]
        for other in range(len(present)):
            possible[depth + 1, other] = possible[depth, other]
        if _take(found.routes[order[place]], arcs, legs, packing.room[depth + 1]):
            depth, is_new = depth + 1, True
    return REFUTED
