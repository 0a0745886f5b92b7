"""Finds the node sets whose cut-set inequalities cut off an LP solution most deeply."""

from collections.abc import Sequence

import numpy as np

from anyroute.arrays import Floats2
from anyroute.cuts.capacity import LayerCapacity
from anyroute.cuts.crossing import NodeSets
from anyroute.cuts.family import CutContext
from anyroute.cuts.set_kernel import (
    NO_DEPTH,
    UNROUNDED,
    CutGraph,
    CutPoint,
    SetSearch,
    search_sets,
)

# A search rates about so many sets for each node, and keeps the deepest few.
SETS_PER_NODE, KEPT_SETS = 200, 30
REMEMBERED_SETS = 500
LEAST_DEPTH = 1e-5


class _Searcher:
    """Remembers the sets that it has found, to start from them."""

    def __init__(self, capacity: LayerCapacity, seed: int) -> None:
        self._graph = _cut_graph(capacity)
        self._random = np.array([seed % 2**63], dtype=np.int64)
        self._starts: Floats2 = np.zeros((0, capacity.graph.node_count))

    def deepest(self, capacity: LayerCapacity, kinds: Sequence[int], count: int) -> NodeSets:
        graph, nodes = self._graph, capacity.graph.node_count
        rounded = UNROUNDED not in kinds
        divisors = capacity.divisors if rounded else [-1]
        forms = [
            (kind, first, second)
            for kind in kinds
            for place, first in enumerate(divisors)
            for second in (-1, *divisors[place + 1 :])
        ]
        ones = np.ones(len(capacity.installed))
        order = np.argsort(-capacity.capacity, kind="stable")
        point = CutPoint(
            np.column_stack([capacity.counts, capacity.installed, ones]),
            capacity.capacity,
            order[capacity.capacity[order] > 0],
            np.array(forms),
        )
        width = len(graph.sizes) + 2 + len(graph.sent) + graph.anycast.shape[1]
        least = LEAST_DEPTH if rounded else NO_DEPTH
        search = SetSearch(
            inside=np.zeros(nodes),
            sums=np.zeros(width),
            trial=np.zeros(width),
            tabu_until=np.zeros(nodes, dtype=np.int64),
            scratch=np.zeros((3, len(graph.sizes))),
            random=self._random,
            kept=np.zeros((count, nodes)),
            depths=np.full(count, least),
            kept_keys=np.zeros(count, dtype=np.int64),
        )
        search_sets(graph, point, search, self._starts, SETS_PER_NODE * nodes)
        found = search.kept[search.depths > least]
        if len(found):
            self._starts = np.vstack([found, self._starts])[:REMEMBERED_SETS]
        return found > 0


def deepest_sets(
    context: CutContext, capacity: LayerCapacity, kinds: Sequence[int], count: int = KEPT_SETS
) -> NodeSets:
    """Up to so many sets that violate one of these ``kinds`` of inequality, from `set_kernel`."""
    key = "sets", capacity.position
    if key not in context.memory:
        context.memory[key] = _Searcher(capacity, context.seed)
    sets = context.memory[key].deepest(capacity, kinds, count)
    if capacity.graph.rule == "bidirected" and len(sets):
        leaves = capacity.traffic.must_cross(sets) >= capacity.traffic.must_cross(~sets)
        sets = sets == leaves[:, None]
    return sets


def _cut_graph(capacity: LayerCapacity) -> CutGraph:
    """Where the two directions have a capacity each, the reversed traffic is a further matrix."""
    graph, traffic = capacity.graph, capacity.traffic
    matrices: list[Floats2] = []
    anycast, groups = [np.zeros((0, graph.node_count))], []
    for each in (traffic, *traffic.scenarios):
        for reverse in (False, True)[: 1 + (graph.rule == "bidirected")]:
            for replicas, *volumes in each.anycast:
                down, up = [sum(volumes)] * 2 if traffic.shared else volumes[:: 1 - 2 * reverse]
                anycast.append(np.array([np.isin(range(graph.node_count), replicas), down, up]))
                groups.append((len(matrices), len(replicas), np.sum(down)))
            unicast = each.unicast.T if reverse else each.unicast
            matrices.append(unicast + unicast.T * traffic.shared)
    sent = np.array(matrices) * (1 - np.eye(graph.node_count))
    ends = np.column_stack([capacity.source, capacity.target]).astype(np.int64)
    order = np.argsort(ends.ravel(), kind="stable")
    return CutGraph(
        ends=ends,
        first=np.searchsorted(ends.ravel()[order], np.arange(graph.node_count + 1)),
        incident=order // 2,
        directed=graph.rule == "directed",
        survives_failure=bool(capacity.layer.survives_failure),
        sizes=capacity.sizes.copy(),
        on_top_of=capacity.on_top_of.copy(),
        between=np.ascontiguousarray(sent + sent.transpose(0, 2, 1)),
        sent=sent.sum(axis=2),
        anycast=np.ascontiguousarray(np.vstack(anycast).T),
        groups=np.array(groups, dtype=float).reshape(-1, 3),
        largest=traffic.largest.astype(float),
        largest_ends=np.array(traffic.largest_ends, dtype=np.int64).reshape(-1, 2),
        keys=np.random.default_rng(0).integers(1, 2**48, graph.node_count),
    )
