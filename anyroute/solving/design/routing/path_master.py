"""The routes of one state as columns of the shared path LP, for an LP with further rows."""

import numpy as np
from scipy.sparse import csc_array

from anyroute.arrays import Floats, Ints
from anyroute.budget import Budget
from anyroute.solving.design.routing.commodities import (
    ARCS,
    END,
    LEG,
    SPLIT,
    RouteColumns,
    TrafficState,
)
from anyroute.solving.design.routing.subproblem import FlowSubproblem, Metric
from anyroute.solving.matrix import Matrix
from anyroute.solving.path_lp import Columns, PathLP, row_keys

# Pricing ends once the LP is within this share of its optimum over all routes.
PRICING_GAP = 2e-4
# Estimated seconds for a round of pricing, and for each commodity's search of each arc.
ROUND_WORK, ARC_WORK = 3e-3, 1e-8


def load_unit(router: FlowSubproblem) -> float:
    return router.commodities.problem.total_volume / router.graph.link_count


class PathMaster:
    """The first rows of ``matrix`` take the resources' loads, in `load_unit`.

    It starts from the router's flow, which the matrix must admit. Nothing is proved here.
    """

    def __init__(self, router: FlowSubproblem, state: TrafficState, matrix: Matrix) -> None:
        self._router, self._state, self._unit = router, state, load_unit(router)
        self._rows = router.graph.resource_count
        self.lp = PathLP[bytes](matrix, np.ones(len(state.volume)))
        flow = router.flow(state)
        owner = flow.variables["owner"][: len(flow.routes)]
        self.lp.add(self._columns(flow.routes[owner >= 0], owner[owner >= 0]))

    def optimise(self, budget: Budget) -> Metric | None:
        """The resources' prices, or None if HiGHS has failed or time is up."""
        lp, work, lengths = self.lp, self.lp.work, None
        for each in lp.rounds(self._price, budget):
            lengths = self._lengths(each.prices)
            if lp.objective - each.bound <= PRICING_GAP * lp.objective:
                break
        self._router.other_work += lp.work - work
        return lengths if np.isfinite(lp.objective) else None

    def _lengths(self, prices: Floats) -> Metric:
        return Metric(self._state, prices[: self._rows] / self._unit)

    def _price(self, prices: Floats, worth: Floats) -> tuple[Floats, Columns[bytes]]:
        router = self._router
        routes = router.shortest_routes(self._lengths(prices))
        router.other_work += ROUND_WORK + ARC_WORK * len(routes) * router.graph.arc_count
        least = prices[: self._rows] @ self._columns(routes, np.arange(len(routes))).entries
        better = np.flatnonzero(least < worth * (1 - 1e-7))
        return least, self._columns(routes[better], better)

    def _columns(self, routes: RouteColumns, commodity: Ints) -> Columns[bytes]:
        router, place = self._router, np.arange(routes.shape[1])
        written = place < routes[:, [END]]
        route, at = np.nonzero(written & (place >= ARCS))
        rate = router.commodities.tables.legs["rate"][
            routes[route, LEG] + (at >= routes[route, SPLIT])
        ]
        load = rate * self._state.volume[commodity[route]] / self._unit
        places = router.graph.resource[routes[route, at]], route
        entries = csc_array((load, places), shape=(self._rows, len(routes)))
        return Columns(row_keys(routes * written), commodity, np.zeros(len(routes)), entries)
