"""Shortest simple paths over arcs. networkx's own do not take parallel links."""

import heapq
import math
import random
from collections.abc import Collection, Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import islice, product
from typing import Any

from anyroute.budget import checkpoint
from anyroute.errors import InputError
from anyroute.instances.graph import ArcPath, Graph

MAX_PATHS_PER_PAIR = 20_000
# The most ways over parallel links that a route stands for.
MAX_VARIANTS = 32
# From this size on, SciPy's shortest paths make up for the cost of calling them.
SCIPY_NODES = 100
_UNSEARCHED = -1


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
        self._outgoing = graph.outgoing

    def paths(
        self, source: int, target: int, count: int | None = None, max_hops: int | None = None
    ) -> tuple[ArcPath, ...]:
        """The ``count`` shortest simple paths (None: all) of at most ``max_hops`` links."""
        max_hops = max_hops or None
        key = (source, target, count, max_hops)
        if key not in self._listed:
            checkpoint()
            if source == target:
                self._listed[key] = ((),)
            elif count is not None:
                ranked = self._by_deviation(source, target, max_hops)
                self._listed[key] = tuple(islice(ranked, count))
            else:
                self._listed[key] = tuple(self._within(source, target, max_hops))
        return self._listed[key]

    def routes(
        self,
        source: int,
        target: int,
        count: int | None = None,
        max_hops: int | None = None,
        variants: int = MAX_VARIANTS,
    ) -> tuple[ArcPath, ...]:
        """The paths along the ``count`` shortest sequences of nodes (None: all paths).

        Parallel links so add candidates, and push none out. A route has at most ``variants`` paths.
        """
        if count is None or not self._parallel:
            return self.paths(source, target, count, max_hops)
        routes = self._without_parallels.paths(source, target, count, max_hops)
        return tuple(path for route in routes for path in self._variants(route, variants))

    def lists_all(
        self, source: int, target: int, count: int, max_hops: int | None, variants: int
    ) -> bool:
        """Whether `routes` with these arguments leaves out no path."""
        routes = self._without_parallels.paths(source, target, count, max_hops)
        if len(routes) == count and source != target:
            return False
        return all(math.prod(map(len, self._choices(route))) <= variants for route in routes)

    def shortest(
        self,
        source: int,
        target: int,
        avoid_nodes: Collection[int] = (),
        avoid_arcs: Collection[int] = (),
        max_hops: int | None = None,
    ) -> ArcPath | None:
        """A* search, guided by the distances in the whole graph."""
        if max_hops is not None:
            return self._shortest_within(source, target, avoid_nodes, avoid_arcs, max_hops)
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
            for arc in self._outgoing[node]:
                head = self._head[arc]
                if head not in settled and arc not in avoid_arcs and ahead[head] < math.inf:
                    reached = travelled + self._weight[arc]
                    estimate = round(reached + ahead[head], self._digits)
                    heapq.heappush(queue, (estimate, hops + 1, (*path, arc), head, reached))
        return None

    def distances_to(self, target: int) -> list[float]:
        if target not in self._distances:
            self._distances[target] = self._dijkstra(target)
        return self._distances[target]

    def _dijkstra(self, target: int) -> list[float]:
        if self.graph.node_count >= SCIPY_NODES:
            from scipy.sparse.csgraph import dijkstra

            return dijkstra(self._backward, indices=target).tolist()
        distance = [math.inf] * self.graph.node_count
        queue = [(0.0, target)]
        while queue:
            reached, node = heapq.heappop(queue)
            if reached < distance[node]:
                distance[node] = reached
                for arc in self.graph.incoming[node]:
                    heapq.heappush(queue, (reached + self._weight[arc], self._tail[arc]))
        return distance

    @cached_property
    def _backward(self) -> Any:
        """The matrix of the least weight from each node to each neighbour, transposed."""
        from scipy.sparse import csr_matrix

        arcs = [arc for own in self._without_parallels._outgoing for arc in own]
        weights, size = [self._weight[arc] for arc in arcs], self.graph.node_count
        return csr_matrix((weights, (self.graph.head[arcs], self.graph.tail[arcs])), (size, size))

    @cached_property
    def _hop_finder(self) -> "PathFinder":
        return PathFinder(self.graph, [1.0] * self.graph.arc_count)

    @cached_property
    def _parallel(self) -> dict[int, list[int]]:
        """For each arc that has others beside it, all of them."""
        between: dict[tuple[int, int], list[int]] = {}
        for arc, ends in enumerate(zip(self._tail, self._head, strict=True)):
            between.setdefault(ends, []).append(arc)
        return {arc: arcs for arcs in between.values() if len(arcs) > 1 for arc in arcs}

    @cached_property
    def _without_parallels(self) -> "PathFinder":
        """Of parallel arcs it knows only the shortest."""
        if not self._parallel:
            return self
        finder, weight = copy(self), self._weight.__getitem__
        finder._listed = {}
        finder._outgoing = [
            [arc for arc in arcs if arc == min(self._parallel.get(arc, [arc]), key=weight)]
            for arcs in self._outgoing
        ]
        return finder

    def _choices(self, route: ArcPath) -> list[list[int]]:
        return [self._parallel.get(arc, [arc]) for arc in route]

    def _variants(self, route: ArcPath, most: int) -> list[ArcPath]:
        """The route, then the k-th link on every hop, then all mixtures or else a fixed sample."""
        choices, found = self._choices(route), {route: None}
        for k in range(max(map(len, choices), default=0)):
            found[tuple(arcs[k % len(arcs)] for arcs in choices)] = None
        if math.prod(map(len, choices)) <= most:
            return list(found | dict.fromkeys(product(*choices)))
        rng = random.Random(0)  # of its methods only random() is the same in all Python versions
        while len(found) < most:
            found[tuple(arcs[int(rng.random() * len(arcs))] for arcs in choices)] = None
        return list(found)[:most]

    def _shortest_within(
        self,
        source: int,
        target: int,
        avoid_nodes: Collection[int],
        avoid_arcs: Collection[int],
        max_hops: int,
    ) -> ArcPath | None:
        """A node is settled again if a longer path reaches it in fewer hops."""
        ahead, hops_ahead = self.distances_to(target), self._hop_finder.distances_to(target)
        queue: list[tuple[float, int, ArcPath, int, float]] = [(ahead[source], 0, (), source, 0.0)]
        fewest = dict.fromkeys(avoid_nodes, 0)
        while queue:
            _, hops, path, node, travelled = heapq.heappop(queue)
            if node == target:
                return path
            if fewest.get(node, math.inf) <= hops:
                continue
            fewest[node] = hops
            for arc in self._outgoing[node]:
                head = self._head[arc]
                if arc not in avoid_arcs and hops + 1 + hops_ahead[head] <= max_hops:
                    reached = travelled + self._weight[arc]
                    estimate = round(reached + ahead[head], self._digits)
                    heapq.heappush(queue, (estimate, hops + 1, (*path, arc), head, reached))
        return None

    def _rank(self, path: ArcPath) -> tuple[float, int, ArcPath]:
        return round(sum(self._weight[arc] for arc in path), self._digits), len(path), path

    def _by_deviation(self, source: int, target: int, max_hops: int | None) -> Iterator[ArcPath]:
        """Yen's algorithm; a path deviates only at or after the point where it left its parent.

        A deviation waits under a lower bound, and is searched for only if that comes up.
        """
        ahead, weight, head = self.distances_to(target), self._weight, self._head
        # A rank, the path or else its fixed root, where it deviates, and the arcs barred there.
        queue: list[tuple[float, int, ArcPath, int, frozenset[int]]]
        queue = [(0.0, _UNSEARCHED, (), 0, frozenset())]
        while queue:
            _, hops, path, branch, barred = heapq.heappop(queue)
            nodes = [source, *(head[arc] for arc in path)]
            if hops == _UNSEARCHED:
                left = None if max_hops is None else max_hops - branch
                if spur := self.shortest(nodes[-1], target, nodes[:-1], barred, left):
                    heapq.heappush(queue, (*self._rank(path + spur), branch, barred))
                continue
            yield path
            travelled = sum(weight[arc] for arc in path[:branch])
            for position in range(branch, len(path)):
                taken = frozenset([path[position], *(barred if position == branch else ())])
                least, behind = math.inf, nodes[:position]
                for arc in self._outgoing[nodes[position]]:
                    if arc not in taken and head[arc] not in behind:
                        least = min(least, weight[arc] + ahead[head[arc]])
                if least < math.inf:
                    bound = (travelled + least) * (1 - 1e-12) - 10.0**-self._digits
                    heapq.heappush(queue, (bound, _UNSEARCHED, path[:position], position, taken))
                travelled += weight[path[position]]

    def _within(self, source: int, target: int, max_hops: int | None) -> list[ArcPath]:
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
