"""The routes of one state as columns of the shared path LP, for an LP with further rows."""

import numpy as np
from scipy.sparse import csc_array

from anyroute.arrays import Floats, Ints
from anyroute.budget import Budget
from anyroute.solving.design.routing.commodities import (
    END,
    RouteColumns,
    TrafficState,
    route_arcs,
)
from anyroute.solving.design.routing.subproblem import FlowSubproblem, Metric
from anyroute.solving.matrix import Matrix
from anyroute.solving.path_lp import Columns, PathLP, row_keys

# Pricing ends once the LP is within this share of its optimum over all routes.
PRICING_GAP = 2e-4
# Estimated seconds for a round of pricing, and for each commodity's search of each arc.
ROUND_WORK, ARC_WORK = 3e-3, 1e-8


def load_unit(subproblem: FlowSubproblem) -> float:
    return subproblem.commodities.problem.total_volume / subproblem.graph.link_count


class PathMaster:
    """The first rows of ``matrix`` take the resources' loads, in `load_unit`.

    It starts from the subproblem's flow, which the matrix must admit. Nothing is proved here.
    """

    def __init__(self, subproblem: FlowSubproblem, state: TrafficState, matrix: Matrix) -> None:
        self._subproblem, self._state, self._unit = subproblem, state, load_unit(subproblem)
        self._rows = subproblem.graph.resource_count
        self.lp = PathLP[bytes](matrix, np.ones(len(state.volume)))
        flow = subproblem.flow(state)
        owner = flow.variables["owner"][: len(flow.routes)]
        self.lp.add(self._columns(flow.routes[owner >= 0], owner[owner >= 0]))

    def optimise(self, budget: Budget) -> Metric | None:
        """The resources' prices, or None if HiGHS has failed or time is up."""
        lp, work, lengths = self.lp, self.lp.work, None
        for each in lp.rounds(self._price, budget):
            lengths = self._lengths(each.prices)
            if lp.objective - each.bound <= PRICING_GAP * lp.objective:
                break
        self._subproblem.other_work += lp.work - work
        return lengths if np.isfinite(lp.objective) else None

    def _lengths(self, prices: Floats) -> Metric:
        return Metric(self._state, prices[: self._rows] / self._unit)

    def _price(self, prices: Floats, worth: Floats) -> tuple[Floats, Columns[bytes]]:
        subproblem = self._subproblem
        routes = subproblem.shortest_routes(self._lengths(prices))
        subproblem.other_work += ROUND_WORK + ARC_WORK * len(routes) * subproblem.graph.arc_count
        least = prices[: self._rows] @ self._columns(routes, np.arange(len(routes))).entries
        better = np.flatnonzero(least < worth * (1 - 1e-7))
        return least, self._columns(routes[better], better)

    def _columns(self, routes: RouteColumns, commodity: Ints) -> Columns[bytes]:
        subproblem = self._subproblem
        row, arc, rate = route_arcs(subproblem.commodities.tables.legs, routes)
        load = rate * self._state.volume[commodity[row]] / self._unit
        places = subproblem.graph.resource[arc], row
        written = np.arange(routes.shape[1]) < routes[:, [END]]
        entries = csc_array((load, places), shape=(self._rows, len(routes)))
        return Columns(row_keys(routes * written), commodity, np.zeros(len(routes)), entries)
