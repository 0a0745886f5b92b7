"""Runs the exact search for single paths, or pairs of paths, on one state at a time."""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.budget import checkpoint
from anyroute.records import new_records
from anyroute.solving.design.routing.commodities import (
    Commodities,
    RouteColumns,
    TrafficState,
    route_arcs,
)
from anyroute.solving.design.unsplittable.enumeration import RouteList, list_routes
from anyroute.solving.design.unsplittable.packing import (
    FITS,
    REFUTED,
    UNDECIDED,
    Branch,
    Packing,
    fill_usage,
    pack_routes,
)
from anyroute.tolerance import BOUND_SLACK

# The answer where more work would not help, because the routes are too many to list.
TOO_LARGE = UNDECIDED + 1
# Work for a step of the listing, for a step of the packing, and for a call.
LISTING_WORK, PACKING_WORK, CALL_WORK = 4e-9, 5e-10, 1e-4
# The search restarts after so many failed nodes, and then after ever more.
FIRST_RESTART, RESTART_GROWTH = 30, 1.2
# The listing gives up after so many steps for each route that it has room for.
STEPS_PER_ROUTE = 200
# The search goes at most so many levels deep for each demand.
LEVELS = 12


class StateRouting(NamedTuple):
    demands: Ints
    routes: RouteColumns
    load: Floats  # [resource], with the state's weight


class UnsplittableSearch:
    """A refutation allows each load the verifier's tolerance, so it holds for every design.

    ``routings`` has the last routing that was found for each state.
    """

    def __init__(self, commodities: Commodities, most_routes: int) -> None:
        self.routings: dict[TrafficState, StateRouting] = {}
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
        self._packing_steps = np.zeros(1, dtype=np.int64)
        self._calls = 0

    def work(self) -> float:
        listing, packing = int(self._found.steps[0]), int(self._packing_steps[0])
        return LISTING_WORK * listing + PACKING_WORK * packing + CALL_WORK * self._calls

    def room(self, capacity: Floats, state: TrafficState) -> Floats:
        """The volume that each resource holds in the state."""
        capacity = capacity * ((1 + BOUND_SLACK) / state.weight)
        capacity[list(state.failed)] = 0.0
        return capacity[self._graph.resource_link]

    def still_fits(self, capacity: Floats, state: TrafficState) -> bool:
        """Whether the state's last routing does."""
        known = self.routings.get(state)
        return known is not None and bool((known.load <= capacity[self._graph.resource_link]).all())

    def decide(self, capacity: Floats, state: TrafficState, metrics: Floats2, work: float) -> int:
        """`FITS`, `REFUTED`, `UNDECIDED` after so much ``work``, or `TOO_LARGE`.

        ``metrics`` has lengths by [metric, resource]. Any will do, and tight ones save work.
        """
        commodities, found, room = self._commodities, self._found, self.room(capacity, state)
        self._calls += 1
        net, tables, paired = commodities.net, commodities.demands, bool(commodities.paired)
        until = int(found.steps[0] + STEPS_PER_ROUTE * len(found.routes))
        if not list_routes(net, tables, state.present, room, paired, found, until):
            return TOO_LARGE
        demands = np.flatnonzero(state.present)
        if not np.diff(found.first)[demands].all():
            return REFUTED
        packing = self._packing(room, demands, metrics)
        answer = self._search(packing, work)
        if answer == FITS:
            routes = found.routes[packing.order[packing.first]]
            _, arc, rate = route_arcs(tables.legs, routes)
            load = np.bincount(self._graph.resource[arc], rate, len(room)) * state.weight
            self.routings[state] = StateRouting(demands, routes, load.astype(float))
        return answer

    def _packing(self, room: Floats, demands: Ints, metrics: Floats2) -> Packing:
        found, count = self._found, len(demands)
        length = np.hstack([np.eye(len(room)), np.ones((len(room), 1)), metrics.T])
        routes, rows, depth = int(found.first[-1]), length.shape[1], LEVELS * count + 2
        packing = Packing(
            room=room,
            length=np.ascontiguousarray(length),
            usage=np.zeros((routes, rows)),
            first=found.first[demands],
            order=np.arange(routes),
            possible=np.empty((depth, count), dtype=np.int64),
            branches=new_records(Branch, depth),
            least=np.empty((count, rows)),
            most=np.empty((count, rows)),
            known=np.empty(count, dtype=np.int64),
            slack=np.empty(rows),
            spread=np.empty(rows),
            rating=np.full((count, len(room), 2), 0.5),
            steps=self._packing_steps,
        )
        packing.possible[0] = np.diff(found.first)[demands]
        commodities = self._commodities
        fill_usage(packing, found.routes, commodities.net.graph.arcs, commodities.demands.legs)
        return packing

    def _search(self, packing: Packing, work: float) -> int:
        until, failures = int(packing.steps[0] + work / PACKING_WORK), float(FIRST_RESTART)
        while (answer := pack_routes(packing, int(failures), until)) == UNDECIDED:
            if packing.steps[0] > until:
                break
            checkpoint()
            failures *= RESTART_GROWTH
        return answer
