"""The sets of upper links that hull cuts are tried on, as rows of 0 and 1 over the links."""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations, islice, product

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import checkpoint
from anyroute.cuts.crossing import CrossingTraffic, NodeSets
from anyroute.instances.graph import Graph
from anyroute.instances.two_layer.layout import TwoLayerLayout
from anyroute.models.two_layer.capacities import LayerCapacities

NODE_SETS = 2000
MAX_LINKS = 9
GROUPS_PER_FIBRE = 200


def cuts_of(model: LayerCapacities) -> tuple[Floats, Floats, NodeSets]:
    """Distinct cuts of few links, the most traffic that must cross each, and its inside."""
    graph = model.layout.upper
    inside = _connected_sets(graph)
    inside = np.vstack([inside, ~inside])
    need = CrossingTraffic(model.layers[0]).must_cross(inside)
    links = graph.links_leaving(inside)
    sizes = links.sum(axis=1)
    rising = [k for k in np.argsort(need, kind="stable") if 0 < sizes[k] <= MAX_LINKS]
    kept = list({links[k].tobytes(): k for k in rising}.values())
    return links[kept].astype(float), need[kept], inside[kept]


def fibre_sharers(layout: TwoLayerLayout) -> list[tuple[int, ...]]:
    """Pairs and triples of upper links whose lightpaths may share a fibre.

    Over all lower paths any may, and those with a common end are the most likely to.
    """
    users: dict[object, dict[int, None]] = defaultdict(dict)
    ends = np.column_stack(layout.upper.link_ends).tolist()
    for link, paths in enumerate(layout.lower_paths):
        shared: Iterable[object] = (lower for path in paths for lower in path)
        if layout.lower_generated:
            shared = enumerate(ends[link]) if layout.upper.rule == "directed" else ends[link]
        for each in shared:
            users[each][link] = None
    groups: dict[tuple[int, ...], None] = {}
    for links, size in product(users.values(), (2, 3)):
        groups |= dict.fromkeys(islice(combinations(links, size), GROUPS_PER_FIBRE))
    return list(groups)


def _connected_sets(graph: Graph) -> NodeSets:
    """Sets that grow from one node or from the replicas, those with the fewest neighbours first."""
    network, count = graph.network, graph.node_count
    near = [0] * count
    for tail, head in zip(graph.tail.tolist(), graph.head.tolist(), strict=True):
        near[tail] |= 1 << head
        near[head] |= 1 << tail
    queue = [(0, 1 << node) for node in range(count)]
    queue.append((0, sum(1 << network.node_index[name] for name in network.replicas)))
    heapq.heapify(queue)
    seen = {members for _, members in queue}
    found: list[list[bool]] = []
    while queue and len(found) < NODE_SETS:
        checkpoint()
        _, members = heapq.heappop(queue)
        row = [bool(members >> node & 1) for node in range(count)]
        found.append(row)
        border = sum((near[node] & ~members).bit_count() for node in range(count) if row[node])
        for node in range(count):
            if near[node] & members and (grown := members | 1 << node) not in seen:
                seen.add(grown)
                change = near[node].bit_count() - 2 * (near[node] & members).bit_count()
                heapq.heappush(queue, (border + change, grown))
    return np.array(found, dtype=bool)
