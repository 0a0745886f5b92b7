"""The least traffic that fixed capacities lose in a failure, if all of it may be routed anew."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csc_array, csr_array

from anyroute.arrays import Floats
from anyroute.budget import Budget
from anyroute.errors import InputError
from anyroute.instances.design.legs import Leg, list_options
from anyroute.instances.graph import ArcPath, Graph
from anyroute.instances.paths import PathFinder
from anyroute.solving.matrix import Matrix
from anyroute.solving.path_lp import Columns, PathLP

# A demand's number, and a path for each leg of one way to serve it. No legs means that it is lost.
Service = tuple[int, tuple[tuple[int, ArcPath], ...]]
# Makes the pricing prefer few hops among paths that are all free.
_HOP_PRICE = 1e-10


class Rerouting:
    """A path LP over the ``legs`` of one matrix. Its paths are kept from failure to failure.

    Traffic may split freely. It keeps to hop limits and path lists, and an anycast demand's two
    directions keep to one replica.
    """

    def __init__(self, graph: Graph, legs: Sequence[Leg], capacity: Floats) -> None:
        self._graph, self._legs, self._options = graph, legs, list_options(legs)
        self.volume = np.array([sum(legs[k].volume for k in ways[0]) for ways in self._options])
        self._capacity = np.minimum(capacity[graph.resource_link], self.volume.sum())
        self._unit = self.volume.mean()
        size = len(self._capacity)
        # Each resource has a variable for the capacity that is left, so a failure sets a bound.
        room = Matrix(
            cost=np.zeros(size),
            offset=0.0,
            rows=csr_array(-np.eye(size)),
            row_lower=np.full(size, -np.inf),
            row_upper=np.zeros(size),
            lower=np.zeros(size),
            upper=np.zeros(size),
            integer=np.zeros(size, dtype=bool),
        )
        self._lp: PathLP[Service] = PathLP(room, self.volume / self._unit)
        self._lp.add(self._columns([(d, ()) for d in range(len(self.volume))]))
        self._down = np.zeros(graph.arc_count, dtype=bool)

    @property
    def first_legs(self) -> list[Leg]:
        """One leg of each demand, in the order of `volume`."""
        return [self._legs[ways[0][0]] for ways in self._options]

    def loss(self, links: Sequence[int], excused: Sequence[bool]) -> float:
        """With these links down, and not counting the demands that are ``excused``."""
        lp, graph = self._lp, self._graph
        left = np.where(np.isin(graph.resource_link, links), 0.0, self._capacity)
        self._down = left[graph.resource] <= 0
        lp.set_bounds(np.arange(len(left)), 0.0, left / self._unit)
        lost = [not paths and not excused[d] for d, paths in lp.keys]
        lp.set_costs(np.zeros(len(left)), np.array(lost, dtype=float))
        for _ in lp.rounds(self._price, Budget(), enough=1e-9):
            pass
        if lp.objective == np.inf:  # losing everything is always feasible
            raise InputError(
                "HiGHS could not reroute the traffic; its numbers may be too far apart"
            )
        return lp.objective * self._unit if lp.objective > 1e-9 else 0.0

    def _price(self, prices: Floats, worth: Floats) -> tuple[Floats, Columns[Service]]:
        weight = np.where(self._down, np.inf, prices[self._graph.resource] + _HOP_PRICE)
        cheapest = LegPaths(self._graph, weight)
        found, least = [], np.zeros(len(worth))
        for d in np.flatnonzero(worth > 0).tolist():
            costs = [
                sum(self._legs[k].volume * cheapest.length(self._legs[k]) for k in way)
                for way in self._options[d]
            ]
            way = self._options[d][int(np.argmin(costs))]
            if min(costs) / self.volume[d] < worth[d] - 1e-9:
                found.append((d, tuple((k, cheapest.path(self._legs[k])) for k in way)))
        return least, self._columns(found)

    def _columns(self, services: list[Service]) -> Columns[Service]:
        cells = [
            (self._graph.resource[arc], column, self._legs[k].volume / self.volume[d])
            for column, (d, paths) in enumerate(services)
            for k, arcs in paths
            for arc in arcs
        ]
        rows, columns, shares = np.array(cells).reshape(-1, 3).T
        shape = len(self._capacity), len(services)
        entries = csc_array((shares, (rows.astype(int), columns.astype(int))), shape=shape)
        group = np.array([d for d, _ in services], dtype=np.int64)
        return Columns(services, group, np.zeros(len(services)), entries)


class LegPaths:
    """The cheapest path of each leg under one weight for each arc, within its list or hop limit."""

    def __init__(self, graph: Graph, weight: Floats) -> None:
        self._finder, self._of_arc = PathFinder(graph, weight.tolist()), weight.tolist().__getitem__

    def length(self, leg: Leg) -> float:
        if leg.paths is None and not leg.max_hops:
            return self._finder.distances_to(leg.target)[leg.source]
        return min(map(self._length_of, self._choices(leg)), default=np.inf)

    def path(self, leg: Leg) -> ArcPath:
        return min(self._choices(leg), key=self._length_of)

    def _choices(self, leg: Leg) -> Sequence[ArcPath]:
        if leg.paths is not None:
            return leg.paths
        path = self._finder.shortest(leg.source, leg.target, max_hops=leg.max_hops or None)
        return () if path is None else (path,)

    def _length_of(self, arcs: ArcPath) -> float:
        return sum(map(self._of_arc, arcs))
