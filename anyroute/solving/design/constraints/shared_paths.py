"""Decides whether a point's capacities carry single paths with shared protection.

The handlers before it have found that each state fits on single paths, and that shared protection
fits if traffic may split. Few loads then keep both from fitting at once. The local search shows
which, by its penalties, and they become the rows of the `SharedModel`. If that is infeasible, a
link of those rows must grow. Otherwise the local search goes on from its solution, and more rows
follow.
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
from anyroute.solving.design.unsplittable.packer import Packer
from anyroute.solving.design.unsplittable.packing import REFUTED
from anyroute.solving.design.unsplittable.points import Points
from anyroute.solving.design.unsplittable.routings import reachable
from anyroute.solving.design.unsplittable.shared_model import ListedPaths, SharedModel
from anyroute.solving.mip.box import Box, postpone
from anyroute.solving.mip.parameters import Factor, PositiveCount, Work
from anyroute.solving.mip.plugins import ConstraintHandler, Feasible, Relaxed, Verdict

# Work for each entry of a model's tables, and for each of its columns.
ENTRY_WORK, COLUMN_WORK = 3e-9, 2e-5


@dataclass(frozen=True)
class SharedPathParameters:
    """Each visit to a point has ``row_growth`` times more rows, and after an undecided MIP
    ``node_growth`` times more nodes. It gives up on a point that has had ``most_work``.
    """

    paths: PositiveCount = 100_000  # it takes no point over whose links the demands have more
    first_rows: PositiveCount = 12
    row_growth: Factor = 1.5
    first_nodes: PositiveCount = 200
    node_growth: Factor = 3.0
    repair_work: Work = 0.1
    most_work: Work = 100.0


@dataclass
class _Point:
    """Both arrays are by resource and state. ``blame`` sums the local search's penalties."""

    chosen: Bools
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
        self._mips = FeasibilityMips(context.seed, context.run.budget, to_refute=True)
        context.clock.watch(lambda: self._mips.work)
        self._open: dict[bytes, _Point] = {}
        self._finished: set[bytes] = set()  # the points that fit, or that are given up

    @cached_property
    def _packer(self) -> Packer:
        packer = Packer(self._routings.commodities, self._parameters.paths)
        self._context.clock.watch(packer.work)
        return packer

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        """A point that stays open counts as feasible, so its node keeps its bound."""
        assert relaxed.x is not None
        context, x = self._context, self._master.rounded(relaxed.x)
        capacity = self._master.capacity(x)
        key, began = capacity.tobytes(), context.clock.now
        if key in self._finished or relaxed.bound >= context.incumbents.target:
            return Feasible()
        if not relaxed.domain.postponed:
            return postpone(relaxed.domain)
        states = self._driver.search.states
        room = np.transpose([self._routings.room(capacity, state) for state in states])
        if (paths := self._listed(room)) is not None:
            first = _Point(np.zeros_like(room, dtype=bool), 0 * room, self._parameters.first_nodes)
            point = self._open.pop(key, first)
            if self._refutes(point, paths, room):
                return self._exclude(relaxed.domain, x, point.chosen)
            if not self._fits_after_repair(point, capacity):
                self._choose_more_rows(point, room)
                point.work += context.clock.now - began
                if point.work <= self._parameters.most_work:
                    self._open[key] = point
                    return postpone(relaxed.domain)
        self._finished.add(key)
        return Feasible()

    def _listed(self, room: Floats2) -> ListedPaths | None:
        """The paths over the links that hold their demand in some state, if not too many."""
        commodities, packer = self._routings.commodities, self._packer
        demands = np.arange(len(commodities.demands.demands))
        if packer.list(demands, room.max(axis=1), self._parameters.paths) < len(demands):
            return None
        return ListedPaths(commodities, self._driver.search.states, packer.listed())

    def _refutes(self, point: _Point, paths: ListedPaths, room: Floats2) -> bool:
        """The local search takes up a solution. After an undecided MIP it keeps what it has."""
        model = SharedModel(paths, reachable(room, paths.volume), point.chosen)
        entries = len(paths.demand) * (point.chosen.sum() + sum(room.shape))
        self._context.clock.book(ENTRY_WORK * entries + COLUMN_WORK * len(model.matrix.cost))
        answer, solution = self._mips.solve(model.matrix, point.nodes)
        if solution is None:
            point.nodes = int(point.nodes * max(1.0, self._parameters.node_growth))
        else:
            self._driver.adopt(model.routing(solution), None)
        return answer == REFUTED

    def _fits_after_repair(self, point: _Point, capacity: Floats) -> bool:
        fits = self._driver.fit_within(capacity, self._parameters.repair_work)
        point.blame += self._driver.search.pressure()
        return fits

    def _choose_more_rows(self, point: _Point, room: Floats2) -> None:
        parameters, count = self._parameters, int(point.chosen.sum())
        more = max(parameters.first_rows, math.ceil(count * (parameters.row_growth - 1)))
        others = np.flatnonzero(~point.chosen & (room > 0))
        point.chosen.flat[others[np.argsort(-point.blame.flat[others], kind="stable")[:more]]] = (
            True
        )

    def _exclude(self, box: Box, x: Floats, chosen: Bools) -> Verdict:
        """More capacity helps only in a row, or on a link that was too small for some demand."""
        context, capacity = self._context, self._master.capacity(x)
        largest = self._routings.commodities.demands.demands["volume"].max()
        blamed = chosen.reshape(len(capacity), -1).any(axis=1) | (capacity < largest)
        nogoods, nogood = context.shared(Nogoods), np.where(blamed, capacity, np.inf)
        nogoods.add(nogood)
        return nogoods.children(box, x, nogood)
