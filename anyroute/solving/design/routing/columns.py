"""Kernels that find and weigh routes. This is where hop limits, path lists and 1+1 pairs enter."""

from math import inf

from anyroute.arrays import Floats
from anyroute.heuristics.design.paths import admissible_pair, admissible_path
from anyroute.heuristics.design.records import LegRow, PathSearch
from anyroute.kernels import strict, strict_inline
from anyroute.records import Records
from anyroute.solving.design.routing.commodities import (
    ARCS,
    END,
    LEG,
    SPLIT,
    RouteColumn,
    RouteColumns,
)


@strict
def append_leg(
    net: PathSearch, legs: Records[LegRow], n: int, paths: RouteColumns, route: RouteColumn
) -> float:
    """Extend a route by leg n's cheapest path under ``net.weight``, and return its weight.

    ``paths`` is scratch space, with two rows if the leg needs a disjoint pair. A route whose end is
    0 begins with this leg.
    """
    if len(paths) == 2:
        weight = admissible_pair(net, legs[n], paths)
    else:
        weight = admissible_path(net, legs[n], paths[0])
    end = max(route[END], ARCS)
    for k in range(len(paths) if weight < inf else 0):
        for i in range(paths[k, 0]):
            route[end] = paths[k, 1 + i]
            end += 1
    if route[END] == 0:
        route[LEG], route[SPLIT] = n, end
    route[END] = end
    return weight


@strict_inline
def rate_at(legs: Records[LegRow], route: RouteColumn, position: int) -> float:
    """The load that a unit of the route puts on the arc at this position."""
    return legs[route[LEG] + (position >= route[SPLIT])].rate


@strict_inline
def route_weight(legs: Records[LegRow], route: RouteColumn, weight: Floats) -> float:
    total = 0.0
    for i in range(ARCS, route[END]):
        total += rate_at(legs, route, i) * weight[route[i]]
    return total


@strict_inline
def copy_route(source: RouteColumn, target: RouteColumn) -> None:
    for i in range(source[END]):
        target[i] = source[i]
