"""The shortest admissible routes of one state, under lengths that are not negative."""

from heapq import heappop, heappush

from .instance import Demand, Instance, State


class Routes:
    def __init__(self, instance: Instance, state: State) -> None:
        self._instance, self._down = instance, set(state.down)
        self._arcs: list[list[tuple[int, int]]] = [[] for _ in range(instance.node_count)]
        for e, link in enumerate(instance.links):
            for tail, head in (link[:2], link[1::-1]):
                if e not in self._down and (channel := instance.channel(e, tail)) is not None:
                    self._arcs[tail].append((head, channel))
        self._listed: dict[tuple[int, tuple[int, int]], list[list[int]]] = {}

    def distance(
        self, number: int, demand: Demand, ends: tuple[int, int], lengths: list[int], trees: dict
    ) -> int | None:
        """None if there is no route. ``trees`` keeps the searches made under these lengths."""
        if ends[0] == ends[1]:
            return 0
        if demand.paths is not None:
            if (number, ends) not in self._listed:
                intact = (path for path in demand.paths if self._down.isdisjoint(path))
                if self._instance.paired and not demand.anycast:
                    # Under 1+1 protection, each path in use has a partner that it does not meet.
                    others = demand.paths
                    intact = (path for path in intact if any(map({*path}.isdisjoint, others)))
                walks = (self._instance.walk(demand, ends, path) for path in intact)
                self._listed[number, ends] = [walk for walk in walks if walk is not None]
            walked = self._listed[number, ends]
            return min((sum(map(lengths.__getitem__, walk)) for walk in walked), default=None)
        key = ends[0], None if demand.max_hops is None else int(demand.max_hops)
        if key not in trees:
            trees[key] = self._search(*key, lengths)
        return trees[key].get(ends[1])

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
