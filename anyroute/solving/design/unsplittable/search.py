"""Runs the exact search for single paths, or pairs of paths, on one state at a time."""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.solving.design.routing.commodities import (
    Commodities,
    RouteColumns,
    TrafficState,
    route_arcs,
)
from anyroute.solving.design.unsplittable.enumeration import RouteList, list_routes
from anyroute.solving.design.unsplittable.packing import UNDECIDED, Packing, pack_routes
from anyroute.tolerance import BOUND_SLACK

# The answer where more work would not help, because the routes are too many to list.
TOO_LARGE = UNDECIDED + 1
# Work for a step of the kernels, and for a call.
STEP_WORK, CALL_WORK = 4e-9, 3e-5


class StateRouting(NamedTuple):
    demands: Ints
    routes: RouteColumns
    load: Floats  # [resource], with the state's weight


class UnsplittableSearch:
    """A refutation allows each load the verifier's tolerance, so it holds for every design."""

    def __init__(self, commodities: Commodities, most_routes: int) -> None:
        self._commodities, self._graph = commodities, commodities.problem.graph
        graph, demands = self._graph, len(commodities.demands.demands)
        self._found = RouteList(
            routes=np.zeros((most_routes, commodities.route_width), dtype=np.int32),
            first=np.zeros(demands + 1, dtype=np.int64),
            paths=np.zeros((most_routes, graph.node_count), dtype=np.int32),
            trail=np.zeros((graph.node_count, 3), dtype=np.int64),
            visited=np.zeros(graph.node_count, dtype=np.int64),
            used=np.zeros(graph.link_count, dtype=np.int64),
            steps=np.zeros(1, dtype=np.int64),
        )
        self._packing = Packing(
            volume=np.array(commodities.demands.demands["volume"]),
            chosen=np.zeros(demands, dtype=np.int64),
            order=np.zeros(most_routes, dtype=np.int64),
            usage=np.zeros(most_routes),
            possible=np.zeros((demands + 1, demands), dtype=np.int64),
            room=np.zeros((demands + 1, graph.resource_count)),
            branch=np.zeros((demands + 1, 2), dtype=np.int64),
            least=np.zeros(demands),
            reach=np.zeros(graph.resource_count),
            seen=np.zeros(graph.resource_count, dtype=np.int64),
        )
        self._calls = 0

    def work(self) -> float:
        return STEP_WORK * int(self._found.steps[0]) + CALL_WORK * self._calls

    def decide(self, capacity: Floats, state: TrafficState, work: float) -> int:
        """`FITS`, `REFUTED`, `UNDECIDED` after so much ``work``, or `TOO_LARGE`."""
        commodities, found, room = self._commodities, self._found, self._packing.room[0]
        capacity = capacity * ((1 + BOUND_SLACK) / state.weight)
        capacity[list(state.failed)] = 0.0
        room[:] = capacity[self._graph.resource_link]
        until = int(found.steps[0] + work / STEP_WORK)
        self._calls += 1
        net, tables, paired = commodities.net, commodities.demands, bool(commodities.paired)
        if not list_routes(net, tables, state.present, room, paired, found, until):
            return UNDECIDED if found.steps[0] > until else TOO_LARGE
        return pack_routes(self._packing, found, net.graph.arcs, tables.legs, state.present, until)

    def routing(self, state: TrafficState) -> StateRouting:
        """That of the last call, if its answer was `FITS`."""
        demands = np.flatnonzero(state.present)
        routes = self._found.routes[self._packing.chosen[demands]]
        _, arc, rate = route_arcs(self._commodities.demands.legs, routes)
        load = np.bincount(self._graph.resource[arc], rate, self._graph.resource_count)
        return StateRouting(demands, routes, (load * state.weight).astype(float))
