"""Kernels that fit the tensions of a leg with a path list to how far the links are open.

The leg gains at least the tensions along its cheapest listed path, whatever they are. Where all its
cheapest paths cross links that are together less than wholly open, raising those pays.
"""

from math import inf

from anyroute.arrays import Floats, Floats2
from anyroute.graphs.arrays import Paths
from anyroute.heuristics.design.records import LegRow, PathSearch
from anyroute.kernels import strict

MOST_RAISES = 8


@strict
def _sum_along(net: PathSearch, leg: LegRow, path: Paths, by_resource: Floats) -> float:
    """Infinite if the leg may not take the path."""
    total = 0.0 if path[0] <= leg.hops else inf
    for i in range(1, path[0] + 1):
        total += by_resource[net.graph.arcs[path[i]].resource] if net.weight[path[i]] < inf else inf
    return total


@strict
def _cover(net: PathSearch, leg: LegRow, opened: Floats, highest: float, scratch: Floats2) -> bool:
    """Greedily choose resources on all paths that rise by at most ``highest``.

    Whether they are together less than wholly open.
    """
    arcs, share = net.graph.arcs, 0.0
    tension, chosen, crossings = scratch[0], scratch[1], scratch[2]
    for r in range(len(chosen)):
        chosen[r] = 0.0
    while share < 1 - 1e-6:
        best, most = -1, 0.0
        for r in range(len(crossings)):
            crossings[r] = 0.0
        for row in range(leg.first, leg.last):
            path = net.listed[row]
            if _sum_along(net, leg, path, tension) > highest or _sum_along(net, leg, path, chosen):
                continue
            for i in range(1, path[0] + 1):
                arc = arcs[path[i]]
                crossings[arc.resource] += 1
                worth = crossings[arc.resource] / (opened[arc.link] + 1e-3) * (opened[arc.link] < 1)
                if worth >= most:
                    best, most = path[i], worth
        if best < 0:
            return True
        chosen[arcs[best].resource], share = 1.0, share + opened[arcs[best].link]
    return False


@strict
def raise_listed(
    net: PathSearch, leg: LegRow, opened: Floats, beyond: float, scratch: Floats2
) -> tuple[float, int]:
    """Put tensions by resource in ``scratch[0]``. Returns the least on a path, and the raises."""
    tension, chosen = scratch[0], scratch[1]
    for r in range(len(tension)):
        tension[r] = 0.0
    for row in range(leg.first, leg.last):
        for i in range(1, net.listed[row, 0] + 1):
            a = net.listed[row, i]
            tension[net.graph.arcs[a].resource] = net.weight[a] if net.weight[a] < inf else 0.0
    for raises in range(MOST_RAISES + 1):
        least = beyond
        for row in range(leg.first, leg.last):
            least = min(least, _sum_along(net, leg, net.listed[row], tension))
        if raises == MOST_RAISES or least == beyond:
            break
        if not _cover(net, leg, opened, least + 1e-9 * beyond, scratch):
            break
        following = beyond
        for row in range(leg.first, leg.last):
            if not _sum_along(net, leg, net.listed[row], chosen):
                following = min(following, _sum_along(net, leg, net.listed[row], tension))
        for r in range(len(tension)):
            tension[r] += chosen[r] * (following - least)
    return least, raises
