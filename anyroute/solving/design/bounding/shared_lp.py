"""Cuts and designs from the LP of shared protection, in which capacity is bought by the unit.

The Benders subproblem lets each failure reroute all traffic. This LP keeps the working paths, and
its duals give the cut of `BendersCuts.shared_protection_cuts`. Where the master problem has no
integers and traffic may split, it is the whole problem.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anyroute.arrays import Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.repair.driver import RepairDriver
from anyroute.solving.design.shared_protection.cost_segments import load_cost_segments
from anyroute.solving.design.shared_protection.leg_volumes import NoPathError
from anyroute.solving.design.shared_protection.lp import SharedProtectionLP
from anyroute.solving.design.shared_protection.support import SharedProtection
from anyroute.solving.mip.parameters import Factor, PositiveCount, Share, TaskParameters, Work
from anyroute.solving.mip.plugins import BoundingTask

# An interior point leaves a little load on every link. Less than this share of the mean is none.
IDLE_PEAK = 0.01


@dataclass(frozen=True)
class SharedLpParameters(TaskParameters):
    """A cut and a design are due after ``first_rounds``, and whenever its own gap, or that to
    the paths that it knows, has shrunk by the factor ``growth``.
    """

    weight: Factor = 2.0
    delay: Work = 1.0
    linear_factor: Factor = 6.0  # on the weight and against the delay, without integer capacities
    first_rounds: PositiveCount = 4
    growth: Factor = 2.0
    pricing_share: Share = 0.25  # of a step's work, at least, for the exact pricing
    least_gap: Share = 0.025  # it rests while its own gap is below this share of the run's
    near: Share = 0.3  # it rounds a routing that costs at most this much gap less than the bound
    vertex_gap: Share = 2e-4  # for integer routing it rounds a vertex once its own gap is below


class SharedLpCuts(BoundingTask):
    name = "shared-lp"
    supports = MASTER_FEATURES
    requires = frozenset({"shared_protection"})
    Parameters = SharedLpParameters

    def __init__(self, context: SearchContext, parameters: SharedLpParameters) -> None:
        self._is_linear = not context.master.has_integers
        factor = parameters.linear_factor if self._is_linear else 1.0
        self.parameters: SharedLpParameters = replace(
            parameters, weight=parameters.weight * factor, delay=parameters.delay / factor
        )
        self._context, self._protection = context, context.shared(SharedProtection)
        self._applies = self._protection.applies
        self._primal, self._gap = math.inf, math.inf
        self._wants_vertex = context.problem.rules.routing == "integer"
        self._rounds, self._due = 0, np.full(2, math.inf)
        context.shared(RepairDriver).other_starts.append(self._start_local_search)

    @property
    def bound(self) -> float:
        """Its cuts approach the cost of its routing, which tells more early on than they do."""
        return self._primal

    def ready(self) -> bool:
        run = self._context.run
        if not self._applies or self._rounds < self.parameters.first_rounds:
            return self._applies
        if self._primal <= run.bound and not self._is_linear:
            return False
        gap = run.incumbent - run.bound
        return gap == math.inf or self._gap > self.parameters.least_gap * gap

    def least_promise(self) -> float:
        """Where modules add little to the LP's cost, its doubt is that of the bound and designs."""
        run = self._context.run
        if self._is_linear and self._protection.may_split:
            return 1.0
        return self._gap / (run.incumbent - run.bound) if self._primal > run.bound else 0.0

    def step(self) -> None:
        try:
            lp = self._lp
            lp.iterate()
        except NoPathError:  # the master's tree proves that there is no design
            self._applies = False
            return
        self._rounds += 1
        self._applies = not lp.ended
        run, parameters = self._context.run, self.parameters
        self._gap, self._primal = lp.cost - lp.best.value, lp.cost + run.problem.fixed_cost
        self._protection.linear_cost = lp.least_cost + run.problem.fixed_cost
        gaps = np.array([self._gap, lp.known_gap])
        closes = min(self._gap, self._primal - run.bound) <= run.settings.gap * lp.cost
        due = self._rounds >= parameters.first_rounds and (gaps <= self._due).any()
        if lp.ended or due or (closes and self._is_linear):
            self._due = np.minimum(self._due, gaps / parameters.growth)
            self._report(lp)

    @cached_property
    def _lp(self) -> SharedProtectionLP:
        master = self._context.master
        lp = self._protection.new_lp(self.parameters.pricing_share)
        unit = np.array([tariff.unit_cost for tariff in master.model.tariffs])
        lp.start(load_cost_segments(master, unit, master.limit))
        return lp

    def _report(self, lp: SharedProtectionLP) -> None:
        context, protection, (_, length, traffic) = self._context, self._protection, lp.best
        cuts = context.benders.cuts
        context.add_rows(cuts.shared_protection_cuts(context.root.x, length, traffic))
        context.solve_root()
        if not protection.offer(lp, context.master.limit) and lp.ended and self._is_linear:
            protection.offer_vertex(lp, context.master.limit)
        is_nearly_solved = self._gap <= self.parameters.vertex_gap * lp.cost
        if self._wants_vertex and is_nearly_solved and self._is_worth_rounding():
            self._wants_vertex = False  # most of its flows are whole, and none of the LP's own
            protection.offer_vertex(lp, context.master.limit, for_rounding=True)
        if not (self._is_linear and protection.may_split):
            self._start_local_search()

    def _start_local_search(self) -> bool:
        return self._is_worth_rounding() and self._protection.round(self._lp, self._levels())

    def _is_worth_rounding(self) -> bool:
        """Only if the routing is good, and modules add much less to it than is in doubt."""
        run = self._context.run
        least = run.bound - self.parameters.near * (run.incumbent - run.bound)
        return least < self._primal < run.incumbent

    def _levels(self) -> Floats | None:
        """The modules for the LP's own peaks. The local search removes the few loads above them."""
        master, peaks = self._context.master, self._lp.peaks
        if master.load_has_cost.any():
            return None
        peaks = np.minimum(master.limit, peaks * (peaks > IDLE_PEAK * peaks.mean()))
        return master.capacity(master.point_for(peaks))
