"""Shortest simple paths over arcs. networkx's own do not take parallel links."""

import heapq
import math
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

from anyroute.budget import checkpoint
from anyroute.errors import InputError
from anyroute.instances.graph import ArcPath, Graph

MAX_PATHS_PER_PAIR = 20_000


class PathFinder:
    """Lists paths by weight (length where lengths exist, else hops), with stable ties."""

    def __init__(self, graph: Graph, weight: Sequence[float] | None = None) -> None:
        self.graph = graph
        self._weight = [float(each) for each in (graph.length if weight is None else weight)]
        # Sums that agree to a billionth of the least weight are ties, in any unit.
        least = min((each for each in self._weight if 0 < each < math.inf), default=1.0)
        self._digits = 9 - math.floor(math.log10(least))
        self._head: list[int] = graph.head.tolist()
        self._tail: list[int] = graph.tail.tolist()
        self._distances: dict[int, list[float]] = {}
        self._listed: dict[tuple[int, int, int | None, int | None], tuple[ArcPath, ...]] = {}
        self._hop_finder: PathFinder | None = None

    def paths(
        self, source: int, target: int, count: int | None = None, max_hops: int | None = None
    ) -> tuple[ArcPath, ...]:
        """The ``count`` shortest simple paths (None: all) of at most ``max_hops`` links."""
        key = (source, target, count, max_hops)
        if key not in self._listed:
            checkpoint()
            if source == target:
                self._listed[key] = ((),)
            elif count is not None and max_hops is None:
                self._listed[key] = tuple(islice(self._by_deviation(source, target), count))
            else:
                self._listed[key] = tuple(self._within(source, target, max_hops)[:count])
        return self._listed[key]

    def shortest(
        self,
        source: int,
        target: int,
        avoid_nodes: Collection[int] = (),
        avoid_arcs: Collection[int] = (),
    ) -> ArcPath | None:
        """A* search, guided by the distances in the whole graph."""
        ahead = self.distances_to(target)
        queue: list[tuple[float, int, ArcPath, int, float]] = [(ahead[source], 0, (), source, 0.0)]
        settled = set(avoid_nodes)
        while queue:
            _, hops, path, node, travelled = heapq.heappop(queue)
            if node == target:
                return path
            if node in settled:
                continue
            settled.add(node)
            for arc in self.graph.outgoing[node]:
                head = self._head[arc]
                if head not in settled and arc not in avoid_arcs and ahead[head] < math.inf:
                    reached = travelled + self._weight[arc]
                    estimate = round(reached + ahead[head], self._digits)
                    heapq.heappush(queue, (estimate, hops + 1, (*path, arc), head, reached))
        return None

    def distances_to(self, target: int) -> list[float]:
        if target not in self._distances:
            distance = [math.inf] * self.graph.node_count
            queue = [(0.0, target)]
            while queue:
                reached, node = heapq.heappop(queue)
                if distance[node] == math.inf:
                    distance[node] = reached
                    for arc in self.graph.incoming[node]:
                        heapq.heappush(queue, (reached + self._weight[arc], self._tail[arc]))
            self._distances[target] = distance
        return self._distances[target]

    def _rank(self, path: ArcPath) -> tuple[float, int, ArcPath]:
        return round(sum(self._weight[arc] for arc in path), self._digits), len(path), path

    def _by_deviation(self, source: int, target: int) -> Iterator[ArcPath]:
        """Yen's algorithm; a path deviates only at or after the point where it left its parent."""
        first = self.shortest(source, target)
        queue = [] if first is None else [(self._rank(first), 0)]
        seen = {first}
        taken_after: dict[ArcPath, set[int]] = {}
        while queue:
            (_, _, path), branch = heapq.heappop(queue)
            yield path
            nodes = [self._tail[arc] for arc in path]
            for position, arc in enumerate(path):
                taken = taken_after.setdefault(path[:position], set())
                taken.add(arc)
                if position < branch:
                    continue
                spur = self.shortest(nodes[position], target, nodes[:position], taken)
                if spur is not None and (found := path[:position] + spur) not in seen:
                    seen.add(found)
                    heapq.heappush(queue, (self._rank(found), position))

    def _within(self, source: int, target: int, max_hops: int | None) -> list[ArcPath]:
        if self._hop_finder is None:
            self._hop_finder = PathFinder(self.graph, [1.0] * self.graph.arc_count)
        hops_left = self._hop_finder.distances_to(target)
        limit = min(max_hops or math.inf, self.graph.node_count - 1)
        found: list[ArcPath] = []
        stack: list[tuple[int, ArcPath, int]] = [(source, (), 1 << source)]
        steps = 0
        while stack:
            node, path, visited = stack.pop()
            steps += 1
            if len(found) > MAX_PATHS_PER_PAIR or steps > 100 * MAX_PATHS_PER_PAIR:
                ends = f"{self.graph.node_name(source)!r} to {self.graph.node_name(target)!r}"
                raise InputError(
                    f"too many paths lead from {ends} to list them; "
                    "give a number of paths or a lower hop limit"
                )
            if node == target:
                found.append(path)
                continue
            for arc in self.graph.outgoing[node]:
                head = self._head[arc]
                if not visited >> head & 1 and len(path) + 1 + hops_left[head] <= limit:
                    stack.append((head, (*path, arc), visited | 1 << head))
        return sorted(found, key=self._rank)
