"""The shortest admissible routes of one state, under lengths that are not negative."""

from functools import cache
from heapq import heappop, heappush
from typing import Any

from .instance import Demand, Instance, State

Traffic = list[tuple[Demand, list[int]]]  # each demand with a whole amount for either way


class Routes:
    def __init__(self, instance: Instance, state: State) -> None:
        self._instance, self._down = instance, set(state.down)
        self._arcs: list[list[tuple[int, int]]] = [[] for _ in range(instance.node_count)]
        for (e, tail), (head, channel) in instance.arcs.items():
            if e not in self._down:
                self._arcs[tail].append((head, channel))
        self._listed = cache(self._walks)

    def total(self, traffic: Traffic, lengths: list[int], own: list[list[int]]) -> int | None:
        """The sum of amount times distance, from the nearest server. None if a demand has none.

        Each way with an amount takes the next of the ``own`` lengths, if there are any.
        """
        total, remaining, trees = 0, iter(own), dict[Any, dict[int, int]]()
        for demand, amounts in traffic:
            by_server = dict.fromkeys(demand.servers, 0)
            for way, amount in enumerate(amounts):
                if not amount:
                    continue
                if own:
                    lengths, trees = next(remaining), {}
                for server in list(by_server):
                    span = self._distance(demand, demand.ends(server, way), lengths, trees)
                    if span is None:
                        del by_server[server]
                    else:
                        by_server[server] += amount * span
            if not by_server:
                return None
            total += min(by_server.values())
        return total

    def _distance(
        self, demand: Demand, ends: tuple[int, int], lengths: list[int], trees: dict
    ) -> int | None:
        """None if there is no route. ``trees`` keeps the searches made under these lengths."""
        if demand.paths is not None and ends[0] != ends[1]:
            walks = self._listed(demand, ends)
            return min((sum(map(lengths.__getitem__, walk)) for walk in walks), default=None)
        key = ends[0], None if demand.max_hops is None else int(demand.max_hops)
        if key not in trees:
            trees[key] = self._search(*key, lengths)
        return trees[key].get(ends[1])

    def _walks(self, demand: Demand, ends: tuple[int, int]) -> list[list[int]]:
        """Under 1+1 protection, each path in use has a partner that it does not meet."""
        paths = demand.paths or ()
        usable = [path for path in paths if self._down.isdisjoint(path)]
        if self._instance.paired and not demand.anycast:
            usable = [path for path in usable if any(map(set(path).isdisjoint, paths))]
        return [walk for path in usable if (walk := self._instance.walk(demand, ends, path))]

    def _search(self, source: int, max_hops: int | None, lengths: list[int]) -> dict[int, int]:
        """Dijkstra's method. Under a hop limit, a node is visited again by fewer hops."""
        distance: dict[int, int] = {}
        fewest: dict[int, int] = {}
        queue, hop = [(0, 0, source)], int(max_hops is not None)
        while queue:
            length, hops, node = heappop(queue)
            if node not in fewest or hops < fewest[node]:
                distance.setdefault(node, length)
                fewest[node] = hops
                for head, channel in self._arcs[node] if hops != max_hops else ():
                    if head not in fewest or hops + hop < fewest[head]:
                        heappush(queue, (length + lengths[channel], hops + hop, head))
        return distance
