"""The kernel that turns a layer's tensions into a lifted metric inequality.

Let connection k of volume h[k] have a tension t[k, r] >= 0 on each resource r, and let p[d] be the
least sum of h[k] t[k, r] over any route of demand d. A resource of capacity c carries at most

    K_r(c) = max { sum_k t[k, r] f[k] : sum_k f[k] <= c,  0 <= f[k] <= h[k] }

of that sum, where an unsplittable connection counts only if h[k] <= c. So every design satisfies

    sum_r K_r(capacity of r)  >=  sum of p[d] over the demands that it routes.
"""

from anyroute.arrays import Floats, Floats2
from anyroute.graphs.arrays import ArcGraph
from anyroute.graphs.knapsack import fractional_knapsack
from anyroute.graphs.shortest import grow_tree
from anyroute.heuristics.two_layer.traffic import LayerTraffic
from anyroute.kernels import entry, strict
from anyroute.solving.two_layer.projection import PathFlow, Scratch, Supply, lightest_route


@entry
def lift(
    traffic: LayerTraffic,
    backward: ArcGraph,
    supply: Supply,
    flow: PathFlow,
    scratch: Scratch,
    tension: Floats2,
    gains: Floats2,
    needs: Floats,
) -> None:
    """Put K_r of each capacity of the supply into ``gains``, and p into ``needs``.

    The flow's tensions are raised to their floors, and lowered again as far as p allows, into
    ``tension``.
    """
    for demand in range(len(needs)):
        need = needs[demand] = lightest_route(traffic, flow, scratch, demand, 0.0)
        service = traffic.first_service[demand]
        has_one_path = traffic.first_service[demand + 1] == service + 1
        has_one_path &= traffic.volume[demand, 1] == 0
        for side in range(2):
            volume, own = traffic.volume[demand, side], tension[2 * demand + side]
            most = need / volume if volume else 0.0
            for r in range(len(own) if volume else 0):
                own[r] = min(most, max(flow.tension[2 * demand + side, r], flow.floor[r]))
            if most and not traffic.generated:
                _keep_to_lists(traffic, demand, side, own, scratch.by_resource)
            elif most and has_one_path:
                _keep_to_potentials(traffic, backward, service, own, scratch)
    for resource in range(len(gains)):
        _knapsacks(traffic, supply, tension, resource, scratch.blocks, gains[resource])
    flow.work[0] += 3 * tension.size


@strict
def _keep_to_lists(
    traffic: LayerTraffic, demand: int, side: int, tension: Floats, spare: Floats
) -> None:
    """A resource that no listed path of the connection uses needs no tension."""
    for r in range(len(tension)):
        spare[r], tension[r] = tension[r], 0.0
    for service in range(traffic.first_service[demand], traffic.first_service[demand + 1]):
        first, last = traffic.span[service, side, 0], traffic.span[service, side, 1]
        for k in range(traffic.first_resource[first], traffic.first_resource[last]):
            tension[traffic.resources[k]] = spare[traffic.resources[k]]


@strict
def _keep_to_potentials(
    traffic: LayerTraffic, backward: ArcGraph, service: int, tension: Floats, scratch: Scratch
) -> None:
    """An arc needs only the rise of the distance from the source, and of that to the target.

    Along any path these rises still add up to the distance between the two.
    """
    arcs, weight = traffic.graph.arcs, scratch.by_arc
    source, target = traffic.ends[service, 0, 0], traffic.ends[service, 0, 1]
    for a in range(len(arcs)):
        weight[a] = tension[arcs[a].resource]
    _cut_to_rises(traffic.graph, source, target, scratch)
    _cut_to_rises(backward, target, source, scratch)
    for r in range(len(tension)):
        tension[r] = 0.0
    for a in range(len(arcs)):
        tension[arcs[a].resource] = max(tension[arcs[a].resource], weight[a])


@strict
def _cut_to_rises(graph: ArcGraph, root: int, end: int, scratch: Scratch) -> None:
    tree = scratch.tree
    grow_tree(graph, scratch.by_arc, tree, root, end)
    span = tree[end].distance
    for a in range(len(graph.arcs)):
        arc = graph.arcs[a]
        rise = min(span, tree[arc.head].distance) - min(span, tree[arc.tail].distance)
        scratch.by_arc[a] = max(0.0, rise)


@strict
def _knapsacks(
    traffic: LayerTraffic,
    supply: Supply,
    tension: Floats2,
    resource: int,
    blocks: Floats2,
    gains: Floats,
) -> None:
    rate, size, items = blocks[0], blocks[1], 0
    for connection in range(len(tension)):
        if tension[connection, resource] > 0:
            rate[items] = tension[connection, resource]
            size[items] = traffic.volume[connection >> 1, connection & 1]
            items += 1
    for kind in range(len(gains) - 1, -1, -1):
        capacity, kept = supply.capacity[resource, kind], 0
        for item in range(items):
            rate[kept], size[kept] = rate[item], size[item]
            kept += size[item] <= capacity or not supply.unsplittable
        items = kept
        gains[kind] = fractional_knapsack(rate, size, items, capacity)[0]
