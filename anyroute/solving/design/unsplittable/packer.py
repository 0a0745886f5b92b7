"""Lists the routes of some demands, and runs the kernels of `packing` on them."""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.budget import checkpoint
from anyroute.heuristics.design.records import DemandTables, PathSearch
from anyroute.records import new_records
from anyroute.solving.design.routing.commodities import Commodities, RouteColumns
from anyroute.solving.design.unsplittable.enumeration import RouteList, list_routes
from anyroute.solving.design.unsplittable.packing import (
    REFUTED,
    UNDECIDED,
    Branch,
    Packing,
    fill_usage,
    pack_routes,
)

# Work for a step of the listing, for a step of the packing, and for a call.
LISTING_WORK, PACKING_WORK, CALL_WORK = 4e-9, 5e-10, 1e-4
# The search restarts after so many failed nodes, and then after ever more.
FIRST_RESTART, RESTART_GROWTH = 30, 1.2
# The listing gives up after so many steps for each route that it has room for.
STEPS_PER_ROUTE = 200
# The search goes at most so many levels deep for each demand.
LEVELS = 12


class Metrics(NamedTuple):
    """Rows of the search:  lengths @ (the listed demands' load) <= lengths @ room - reserved."""

    lengths: Floats2  # [metric, resource]
    reserved: Floats  # [metric]


class Packer:
    """`pack` works on the demands that were listed last."""

    def __init__(self, commodities: Commodities, most_routes: int) -> None:
        self._commodities, graph = commodities, commodities.problem.graph
        self._found = RouteList(
            routes=np.zeros((most_routes, commodities.route_width), dtype=np.int32),
            first=np.zeros(len(commodities.demands.demands) + 1, dtype=np.int64),
            paths=np.zeros((most_routes, graph.node_count), dtype=np.int32),
            trail=np.zeros((graph.node_count, 3), dtype=np.int64),
            visited=np.zeros(graph.node_count, dtype=np.int64),
            used=np.zeros(graph.link_count, dtype=np.int64),
            steps=np.zeros(1, dtype=np.int64),
        )
        self._room, self._count = np.zeros(0), 0
        self._last: Packing | None = None
        self._packing_steps = np.zeros(1, dtype=np.int64)
        self._calls = 0

    def work(self) -> float:
        listing, packing = int(self._found.steps[0]), int(self._packing_steps[0])
        return LISTING_WORK * listing + PACKING_WORK * packing + CALL_WORK * self._calls

    def list(
        self,
        demands: Ints,
        room: Floats,
        routes: int,
        network: tuple[PathSearch, DemandTables] | None = None,
    ) -> int:
        """List the first ``demands``, up to so many ``routes``, and return how many it was.

        Another ``network`` must have the same arcs and legs, between other nodes.
        """
        commodities, found = self._commodities, self._found
        net, tables = network or (commodities.net, commodities.demands)
        found = found._replace(routes=found.routes[:routes])
        until = int(found.steps[0] + STEPS_PER_ROUTE * len(found.routes))
        paired, self._room, self._last = bool(commodities.paired), room, None
        self._count = list_routes(net, tables, demands, room, paired, found, until)
        return self._count

    def listed(self) -> RouteColumns:
        """All routes of those demands, until the next listing."""
        return self._found.routes[: self._found.first[self._count]]

    def pack(self, metrics: Metrics, work: float, *, resume: bool = False) -> int:
        """`FITS`, `REFUTED`, or `UNDECIDED` after so much ``work``.

        To ``resume`` is to keep what the last call has learnt, whose metrics must be among these.
        """
        choices = np.diff(self._found.first[: self._count + 1])
        if not choices.all():
            return REFUTED
        packing = self._packing(metrics, choices)
        if resume and self._last is not None:
            packing.order[:], packing.rating[:] = self._last.order, self._last.rating
            packing.possible[0] = self._last.possible[0]
        self._last, failures = packing, float(FIRST_RESTART)
        until = int(packing.steps[0] + max(0.0, work) / PACKING_WORK)
        while (answer := pack_routes(packing, int(failures), until)) == UNDECIDED:
            if packing.steps[0] > until:
                break
            checkpoint()
            failures *= RESTART_GROWTH
        return answer

    def chosen(self) -> RouteColumns:
        """Each listed demand's route, after the answer `FITS`."""
        assert self._last is not None
        return self._found.routes[self._last.order[self._last.first]]

    def _packing(self, metrics: Metrics, choices: Ints) -> Packing:
        found, room, count = self._found, self._room, self._count
        length = np.hstack([np.eye(len(room)), np.ones((len(room), 1)), metrics.lengths.T])
        routes, rows, depth = int(found.first[count]), length.shape[1], LEVELS * count + 2
        packing = Packing(
            room=room,
            length=np.ascontiguousarray(length),
            reserved=np.append(np.zeros(len(room) + 1), metrics.reserved),
            usage=np.zeros((routes, rows)),
            first=found.first[:count],
            order=np.arange(routes),
            possible=np.empty((depth, count), dtype=np.int64),
            branches=new_records(Branch, depth),
            least=np.empty((count, rows)),
            most=np.empty((count, rows)),
            known=np.empty(count, dtype=np.int64),
            slack=np.empty(rows),
            spread=np.empty(rows),
            rating=np.full((count, len(room), 2), 0.5),
            shared=bool(metrics.reserved.any()),
            steps=self._packing_steps,
        )
        packing.possible[0] = choices
        commodities, self._calls = self._commodities, self._calls + 1
        fill_usage(packing, found.routes, commodities.net.graph.arcs, commodities.demands.legs)
        return packing
