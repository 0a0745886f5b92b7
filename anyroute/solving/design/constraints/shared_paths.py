"""Decides whether a point's capacities carry single paths with shared protection.

The handlers before it have found that each state fits on single paths, and that shared protection
fits if traffic may split. Few loads then keep both from fitting at once, so it generates the rows
of the `SharedModel`. If that becomes infeasible, a link of those rows must grow.

It begins with the largest demands, and takes more whenever those fit. While the others split, the
new rows are those that the MIP's solution violates. Once it has all demands, most of those are
easy to mend, and the new rows are those at which the local search fails.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anyroute.arrays import Bools, Floats, Floats2
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES, PARTIAL_SURVIVAL
from anyroute.solving.design.repair.driver import RepairDriver
from anyroute.solving.design.unsplittable.feasibility_mips import FeasibilityMips
from anyroute.solving.design.unsplittable.nogoods import Nogoods
from anyroute.solving.design.unsplittable.packing import FITS, REFUTED, UNDECIDED
from anyroute.solving.design.unsplittable.points import Points
from anyroute.solving.design.unsplittable.shared_model import ListedPaths, LoadRows
from anyroute.solving.design.unsplittable.shared_search import SharedSearch
from anyroute.solving.mip.box import Box, postpone
from anyroute.solving.mip.parameters import Factor, PositiveCount, Share, Work
from anyroute.solving.mip.plugins import ConstraintHandler, Feasible, Relaxed, Verdict

# The answer where no further round would help.
GIVEN_UP = UNDECIDED + 1


@dataclass(frozen=True)
class SharedPathParameters:
    """The first demands are those with the share ``first_volume`` of the largest one's, or more.
    Their number then grows by ``demand_growth``, as far as they have at most so many ``paths``.

    The local search names ``first_rows``, and then makes them grow by ``row_growth``. After an
    undecided MIP the nodes grow. It gives up on a point that has had ``most_work``.
    """

    first_volume: Share = 0.2
    demand_growth: Factor = 2.0
    paths: PositiveCount = 100_000
    first_rows: PositiveCount = 12
    row_growth: Factor = 1.5
    first_nodes: PositiveCount = 200
    node_growth: Factor = 3.0
    repair_work: Work = 0.1
    visit_work: Work = 0.2
    most_work: Work = 200.0


@dataclass
class _Point:
    """``room`` and ``blame`` are by resource and state. That sums the local search's pressure."""

    capacity: Floats
    room: Floats2
    paths: ListedPaths
    rows: LoadRows
    blame: Floats2
    nodes: int
    work: float = 0.0


class SharedPathHandler(ConstraintHandler[Box]):
    name = "shared-paths"
    supports = MASTER_FEATURES - PARTIAL_SURVIVAL - {"anycast"}
    requires = frozenset({"shared_protection", "single_path", "modules"})
    expensive = True
    Parameters = SharedPathParameters

    def __init__(self, context: SearchContext, parameters: SharedPathParameters) -> None:
        self._context, self._master, self._parameters = context, context.master, parameters
        self._routings, self._driver = context.shared(Points).routings, context.shared(RepairDriver)
        self._volume = self._routings.commodities.demands.demands["volume"]
        self._demands = self._routings.by_volume
        self._open: dict[bytes, _Point] = {}
        self._finished: set[bytes] = set()  # the points that fit, or that are given up

    @cached_property
    def _search(self) -> SharedSearch:
        context, commodities = self._context, self._routings.commodities
        mips = FeasibilityMips(context.seed, context.run.budget, to_refute=True)
        search = SharedSearch(commodities, self._driver.search.states, mips, self._parameters.paths)
        context.clock.watch(search.work)
        return search

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        """A point that stays open counts as feasible, so its node keeps its bound."""
        assert relaxed.x is not None
        context, parameters, x = self._context, self._parameters, self._master.rounded(relaxed.x)
        capacity = self._master.capacity(x)
        key, began = capacity.tobytes(), context.clock.now
        if key in self._finished or relaxed.bound >= context.incumbents.target:
            return Feasible()
        if not relaxed.domain.postponed:
            return postpone(relaxed.domain)
        point = self._open.pop(key, None) or self._new_point(capacity)
        answer = self._round(point)
        while answer == UNDECIDED and context.clock.now < began + parameters.visit_work:
            answer = self._round(point)
        point.work += context.clock.now - began
        if answer == REFUTED:
            return self._exclude(relaxed.domain, x, point.rows.chosen)
        if answer == UNDECIDED and point.work <= parameters.most_work:
            self._open[key] = point
            return postpone(relaxed.domain)
        self._finished.add(key)
        return Feasible()

    def _new_point(self, capacity: Floats) -> _Point:
        parameters, states = self._parameters, self._driver.search.states
        room = np.transpose([self._routings.room(capacity, state) for state in states])
        count = int((self._volume >= parameters.first_volume * self._volume.max()).sum())
        paths = self._search.listed(self._demands[:count], room)
        rows = LoadRows(np.zeros_like(room, dtype=bool))
        return _Point(capacity, room, paths, rows, np.zeros_like(room), parameters.first_nodes)

    def _round(self, point: _Point) -> int:
        """One MIP, and then more rows, demands or nodes for the next."""
        search, rest = self._search, self._demands[point.paths.demand_count :]
        if not point.paths.demand_count:
            return GIVEN_UP
        answer, solution = search.solve(point.paths, point.room, point.rows, point.nodes)
        if answer == REFUTED:
            return REFUTED
        if solution is None:
            point.nodes = int(point.nodes * max(2.0, self._parameters.node_growth))
            if len(rest):
                return UNDECIDED
        elif len(rest) and search.add_violated(point.rows, rest, point.room, solution.load):
            return UNDECIDED
        else:
            self._driver.search.adopt(solution.flows, point.capacity, lacking=rest)
        if self._driver.fit_within(point.capacity, self._parameters.repair_work):
            return FITS
        grows = self._take_more_demands(point) if len(rest) else self._take_more_rows(point)
        return UNDECIDED if grows or solution is None else GIVEN_UP

    def _take_more_demands(self, point: _Point) -> bool:
        """The metric rows go, since they count the new demands among the rest."""
        before = point.paths.demand_count
        count = int(before * self._parameters.demand_growth) + 1
        point.paths = self._search.listed(self._demands[:count], point.room)
        point.rows.metrics.clear()
        return point.paths.demand_count > before

    def _take_more_rows(self, point: _Point) -> bool:
        parameters, chosen = self._parameters, point.rows.chosen
        point.blame += self._driver.search.pressure()
        more = max(parameters.first_rows, math.ceil(chosen.sum() * (parameters.row_growth - 1)))
        others = np.flatnonzero(~chosen & (point.room > 0))
        chosen.flat[others[np.argsort(-point.blame.flat[others], kind="stable")[:more]]] = True
        return bool(len(others))

    def _exclude(self, box: Box, x: Floats, chosen: Bools) -> Verdict:
        """More capacity helps only in a row, or on a link that was too small for some demand."""
        capacity, nogoods = self._master.capacity(x), self._context.shared(Nogoods)
        blamed = chosen.reshape(len(capacity), -1).any(axis=1) | (capacity < self._volume.max())
        nogood = np.where(blamed, capacity, np.inf)
        nogoods.add(nogood)
        return nogoods.children(box, x, nogood)
