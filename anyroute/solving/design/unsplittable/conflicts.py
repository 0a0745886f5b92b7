"""Conflict analysis: finds a few links that are to blame for a refutation.

Shrink the network, so that traffic moves freely within each part. Every routing becomes one of the
shrunken network, with no more load on the links between the parts. So if the demands still do not
fit, one of those links must grow, whatever all other links get.
"""

from typing import Any

import numpy as np

from anyroute.arrays import Bools, Floats, Floats2, Ints
from anyroute.cuts.shrinking import components
from anyroute.graphs.arrays import graph_of_arcs
from anyroute.heuristics.design.records import DemandTables, PathSearch
from anyroute.solving.design.routing.commodities import TrafficState
from anyroute.solving.design.unsplittable.packer import Metrics
from anyroute.solving.design.unsplittable.packing import REFUTED
from anyroute.solving.design.unsplittable.search import UnsplittableSearch

# So many of the tightest cuts are tried alone.
SINGLE_CUTS = 6
# A trial has at most so many demands on single paths, with so many routes, and this much work.
DEMANDS, ROUTES, TRIAL_WORK = 40, 1500, 5e-4
# No resource carries more than this multiple of all traffic.
UNLIMITED = 4.0


class Conflict:
    """The ``search`` has refuted the ``capacity``. ``cuts`` has the tightest first.

    A partition is given by each node's ``part``.
    """

    def __init__(
        self, search: UnsplittableSearch, capacity: Floats, state: TrafficState, cuts: Floats2
    ) -> None:
        self._search, self._capacity, self._state, self._cuts = search, capacity, state, cuts
        self._graph = graph = search.commodities.problem.graph
        self._ends = np.column_stack(graph.link_ends)
        self._in_cut = cuts @ np.eye(graph.link_count)[graph.resource_link] > 0

    def links_to_blame(self) -> Bools:
        """Those of one cut if that will do. Otherwise it merges parts for as long as it can."""
        count = self._graph.node_count
        for links in self._in_cut[:SINGLE_CUTS]:
            if self._refutes(part := components(self._ends[~links], count)):
                return self._between(part)
        part = np.arange(count)
        return self._between(self._merged(part) if self._refutes(part) else part)

    def _between(self, part: Ints) -> Bools:
        return part[self._ends[:, 0]] != part[self._ends[:, 1]]

    def _merged(self, part: Ints) -> Ints:
        """The links that are in no tight cut are contracted first."""
        in_cut, ends = self._in_cut, self._ends
        first_cut = np.vstack([in_cut, np.ones(len(ends), dtype=bool)]).argmax(axis=0)
        needed: list[int] = []
        for link in np.argsort(-first_cut, kind="stable").tolist():
            one, other = part[ends[link]]
            merged = np.where(part == other, one, part)
            if one != other and self._capacity[link] and self._between(merged)[needed].all():
                if self._refutes(merged):
                    part = merged
                else:
                    needed.append(link)
        return part

    def _refutes(self, part: Ints) -> bool:
        search, state, commodities = self._search, self._state, self._search.commodities
        inner = ~self._between(part)[self._graph.resource_link]
        room = search.routings.room(self._capacity, state)
        room[inner] = UNLIMITED * commodities.problem.total_volume
        net, tables = self._shrunk(part)
        leg_crosses = tables.legs["source"] != tables.legs["target"]
        crosses = np.logical_or.reduceat(leg_crosses, commodities.first_leg_of_demand)
        demands = search.routings.demands(state)
        demands = demands[crosses[demands]]
        if not (count := search.packer.list(demands[:DEMANDS], room, ROUTES, (net, tables))):
            return False
        rest, cuts = search.rest, self._cuts[~self._cuts[:, inner].any(axis=1)]
        lengths, distances = rest.metrics(state, room, cuts, rest.volume_of(demands))
        outer = ~lengths[:, inner].any(axis=1)
        metrics = Metrics(lengths[outer], distances[outer] @ rest.volume_of(demands[count:]))
        return search.packer.pack(metrics, TRIAL_WORK) == REFUTED

    def _shrunk(self, part: Ints) -> tuple[PathSearch, DemandTables]:
        commodities, graph = self._search.commodities, self._graph
        shrunk = graph_of_arcs(graph.node_count, part[graph.tail], part[graph.head])
        shrunk.arcs["link"], shrunk.arcs["resource"] = graph.link, graph.resource
        legs: Any = np.copy(commodities.demands.legs)  # type: ignore[call-overload]
        legs["source"], legs["target"] = part[legs["source"]], part[legs["target"]]
        return commodities.net._replace(graph=shrunk), commodities.demands._replace(legs=legs)
