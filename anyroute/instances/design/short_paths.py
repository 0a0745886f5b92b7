"""The paths within a demand's ``max_length``, which every method then takes as a list."""

import math

from anyroute.budget import checkpoint
from anyroute.errors import InputError
from anyroute.instances.graph import ArcPath, Graph
from anyroute.instances.network import Demand
from anyroute.instances.paths import MAX_PATHS_PER_PAIR, PathFinder
from anyroute.tolerance import NOISE

MAX_PATHS = 2_000_000


class ShortPaths:
    def __init__(self, graph: Graph) -> None:
        self._graph, self._finder = graph, PathFinder(graph)
        self._length: list[float] = graph.length.tolist()
        self._head: list[int] = graph.head.tolist()
        self._found: dict[tuple[object, ...], tuple[ArcPath, ...]] = {}
        self._count = 0
        # A simple path leaves each node at most once.
        self._longest = sum(
            max((self._length[a] for a in own), default=0) for own in graph.outgoing
        )

    def admissible(
        self,
        demand: Demand,
        ends: tuple[int, int],
        hops: int | None,
        listed: tuple[ArcPath, ...] | None,
    ) -> tuple[ArcPath, ...] | None:
        """Those among the ``listed`` paths, or among all. None if the limit rules out none."""
        limit = (demand.max_length or math.inf) * (1 + NOISE)
        if limit >= self._longest:
            return listed
        if listed is not None:
            return tuple(p for p in listed if sum(self._length[arc] for arc in p) <= limit)
        if (key := (ends, hops, limit)) not in self._found:
            self._found[key] = self._search(demand, *ends, hops or len(self._head), limit)
        return self._found[key]

    def _search(
        self, demand: Demand, source: int, target: int, hops: int, limit: float
    ) -> tuple[ArcPath, ...]:
        checkpoint()
        ahead = self._finder.distances_to(target)
        found: list[tuple[float, ArcPath]] = []
        stack: list[tuple[int, ArcPath, int, float]] = [(source, (), 1 << source, 0.0)]
        for _ in range(100 * MAX_PATHS_PER_PAIR):
            if not stack:
                self._count += len(found)
                return tuple(path for _, path in sorted(found))
            node, path, visited, length = stack.pop()
            if node == target:
                found.append((length, path))
                if len(found) > min(MAX_PATHS_PER_PAIR, MAX_PATHS - self._count):
                    break
            for arc in self._graph.outgoing[node] if node != target and len(path) < hops else ():
                head, further = self._head[arc], length + self._length[arc]
                if not visited >> head & 1 and further + ahead[head] <= limit:
                    stack.append((head, (*path, arc), visited | 1 << head, further))
        raise InputError(
            f"the max_length of demand {demand.id!r} admits too many paths to list; "
            "lower it, or leave it empty where it hardly limits a demand"
        )
