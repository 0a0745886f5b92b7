"""Which legs still have an admissible path when some links are down."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path

from anyroute.arrays import Bools
from anyroute.instances.design.legs import Leg
from anyroute.instances.graph import Graph


class Reach:
    def __init__(self, graph: Graph, legs: Sequence[Leg]) -> None:
        self._graph = graph
        self._source = np.array([leg.source for leg in legs], dtype=np.int64)
        self._target = np.array([leg.target for leg in legs], dtype=np.int64)
        self._hops = np.array([leg.max_hops or graph.node_count for leg in legs])
        self._listed = {n: leg.paths for n, leg in enumerate(legs) if leg.paths is not None}

    def has_path(self, alive: Bools) -> Bools:
        """For each leg, over the links that are ``alive``."""
        up = alive[self._graph.link]
        arcs = adjacency(self._graph, up)
        # Within a strong component only a hop limit calls for a search.
        part = connected_components(arcs, connection="strong")[1]
        found = (part[self._source] == part[self._target]) & (self._hops >= len(part))
        if not found.all():
            legs = np.flatnonzero(~found)
            roots, root = np.unique(self._source[legs], return_inverse=True)
            hops = shortest_path(arcs, unweighted=True, indices=roots)[root, self._target[legs]]
            found[legs] = hops <= self._hops[legs]
        down = set(np.flatnonzero(~up).tolist())
        for n, paths in self._listed.items():
            found[n] = any(map(down.isdisjoint, paths))
        return found


def adjacency(graph: Graph, arcs: Bools) -> csr_array:
    ends = (graph.tail[arcs].astype(np.int32), graph.head[arcs].astype(np.int32))
    return csr_array((np.ones(len(ends[0])), ends), shape=(graph.node_count, graph.node_count))
