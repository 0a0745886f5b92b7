"""Routing without compiled code: it sizes generated traffic, and gives a search its start."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.budget import checkpoint
from anyroute.instances.cfa.layout import DOWN, FREE, UP, FlowLayout, PathTable
from anyroute.instances.graph import ArcPath, range_starts

# Prices rise with this power of the utilisation. More batches allow a higher one.
STEEPNESS = 6
BATCHES = 24
PASSES = 3


class PricedRouter:
    """Cheapest paths under one price per resource."""

    def __init__(self, layout: FlowLayout, prices: Floats) -> None:
        from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

        graph = layout.graph
        self._layout = layout
        self._price = prices[graph.resource]
        size = graph.node_count
        direct, arc_between = np.full((size, size), np.inf), np.zeros((size, size), dtype=int)
        for arc in np.argsort(-self._price, kind="stable").tolist():
            ends = graph.tail[arc], graph.head[arc]
            direct[ends], arc_between[ends] = self._price[arc], arc
        sparse = csgraph_from_dense(direct, null_value=np.inf)
        self.distance, self._before = dijkstra(sparse, return_predecessors=True)
        self._arc_between = arc_between
        self._listed: dict[int, tuple[float, ArcPath]] = {}

    def leg(self, demand: int, option: int, side: int) -> tuple[float, ArcPath]:
        """The price of a unit on the leg's cheapest path, and that path."""
        traffic = self._layout.traffic
        listing = traffic.listing[option, side]
        if listing != FREE:
            if listing not in self._listed:
                paths = self._layout.candidates[listing]
                priced = ((self._price[list(path)].sum(), path) for path in paths)
                self._listed[listing] = min(priced, key=lambda pair: pair[0])
            return self._listed[listing]
        ends = int(traffic.origin[option]), int(traffic.client[demand])
        source, node = ends[::-1] if side else ends
        price, before, arcs = self.distance[source, node], self._before[source], []
        while node != source:
            arcs.append(int(self._arc_between[before[node], node]))
            node = before[node]
        return price, tuple(arcs if side else arcs[::-1])

    def cheapest(self, demand: int) -> tuple[float, int, list[ArcPath]]:
        """The demand's least cost, with its option and its path on each side."""
        volumes = self._layout.volume[demand, : self._layout.traffic.sides[demand]].tolist()
        found = []
        for option in self._layout.options_of(demand):
            legs = [self.leg(demand, option, side) for side in range(len(volumes))]
            cost = sum(volume * price for volume, (price, _) in zip(volumes, legs, strict=True))
            found.append((cost, option, [path for _, path in legs]))
        return min(found)

    def place(self, routing: PathTable, demands: Ints) -> float:
        """Put the demands on their cheapest paths, and return what those cost."""
        if not self._layout.candidates:
            return self._place_freely(routing, demands)
        costs = []
        for demand in demands.tolist():
            cost, routing.option[demand], paths = self.cheapest(demand)
            costs.append(cost)
            for side, path in enumerate(paths):
                routing.set_path(demand, side, path)
        return math.fsum(costs)

    def _place_freely(self, routing: PathTable, demands: Ints) -> float:
        """Without lists of candidates, all demands follow the shortest-path trees at once."""
        traffic = self._layout.traffic
        first, counts = traffic.first_option[demands], np.diff(traffic.first_option)[demands]
        owner, starts = np.repeat(demands, counts), range_starts(counts)[:-1]
        options = np.arange(len(owner)) + np.repeat(first - starts, counts)
        origin, client = traffic.origin[options], traffic.client[owner]
        down, up = traffic.volume[owner].T
        costs = down * self.distance[origin, client]
        costs += up * np.where(up > 0, self.distance[client, origin], 0.0)
        chosen = np.lexsort((costs, np.repeat(starts, counts)))[starts]
        routing.option[demands] = options[chosen]
        origin, client, both = origin[chosen], client[chosen], traffic.sides[demands] == 2
        self._walk(routing, demands, DOWN, origin, client)
        self._walk(routing, demands[both], UP, client[both], origin[both])
        return math.fsum(costs[chosen])

    def _walk(self, routing: PathTable, demands: Ints, side: int, source: Ints, node: Ints) -> None:
        """A tree is read from the end of a path, which is where an upstream path is stored from."""
        steps, hops = [], np.zeros(len(demands), dtype=np.int64)
        walking = np.arange(len(demands))
        while (onward := node != source).any():
            walking, source, node = walking[onward], source[onward], node[onward]
            before = self._before[source, node]
            steps.append((walking, self._arc_between[before, node]))
            hops[walking] += 1
            node = before
        routing.hops[demands, side] = hops
        for step, (walking, arcs) in enumerate(steps):
            position = step if side == UP else hops[walking] - 1 - step
            routing.arcs[demands[walking], side, position] = arcs


def _batches(sizes: Floats, count: int) -> list[Ints]:
    """Demands by falling size. A batch moves as a herd, so a very heavy one is split further."""
    order = np.argsort(-sizes, kind="stable")
    batches = []
    for batch in np.array_split(order, min(count, len(order))):
        weight = count * sizes[batch].sum() / (sizes.sum() or 1.0)
        batches += np.array_split(batch, min(len(batch), round(4 * weight)) if weight > 2.5 else 1)
    return batches


def spread_out(layout: FlowLayout, passes: int = PASSES, batches: int = BATCHES) -> PathTable:
    """The pass with the lowest peak utilisation. The scale of the volumes plays no part."""
    return min(islice(spreading_passes(layout, batches), passes), key=lambda pair: pair[0])[1]


def spreading_passes(
    layout: FlowLayout, batches: int = BATCHES
) -> Iterator[tuple[float, PathTable]]:
    """Route in batches, largest demands first, around the links that are fullest so far.

    Yields the peak utilisation and the routing after each pass over all demands, without end.
    """
    capacity = layout.usable_capacity
    power = STEEPNESS * (batches / BATCHES) ** 0.5
    groups = _batches(layout.volume.sum(axis=1), batches)
    routing = layout.empty_routing()
    while True:
        for batch in groups:
            checkpoint()
            routing.hops[batch] = 0
            used = layout.flows(routing) / capacity
            fullness = used / (used.max(initial=0.0) or 1.0)
            PricedRouter(layout, (0.05 + fullness**power) / capacity).place(routing, batch)
        yield (layout.flows(routing) / capacity).max(initial=0.0), routing.copy()
