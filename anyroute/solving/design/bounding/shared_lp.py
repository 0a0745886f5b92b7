"""Cuts and designs from the LP of shared protection, in which capacity is bought by the unit.

The Benders subproblem lets each failure reroute all traffic. This LP keeps the working paths, and
its duals give the cut of `BendersCuts.shared_protection_cuts`.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.repair.driver import RepairDriver
from anyroute.solving.design.shared_protection.cost_segments import linear_cost_segments
from anyroute.solving.design.shared_protection.lp import SharedProtectionLP
from anyroute.solving.design.shared_protection.pricer import NoPathError
from anyroute.solving.design.shared_protection.support import SHARED_FEATURES, SharedProtection
from anyroute.solving.mip.parameters import Factor, PositiveCount, Share, TaskParameters, Work
from anyroute.solving.mip.plugins import BoundingTask


@dataclass(frozen=True)
class SharedLpParameters(TaskParameters):
    """A cut and a design are due after ``first_rounds``, and whenever the rounds have grown."""

    weight: Factor = 2.0
    delay: Work = 1.0
    first_rounds: PositiveCount = 4
    growth: Factor = 1.4
    pricing_share: Share = 0.1  # of its work so far, for the exact pricing of a cut
    least_gap: Share = 0.025  # it rests while its own gap is below this share of the run's
    near: Share = (
        0.3  # its routing is rounded if it costs at most this much gap less than the bound
    )


class SharedLpCuts(BoundingTask):
    name = "shared-lp"
    supports = SHARED_FEATURES
    requires = frozenset({"shared_protection"})
    Parameters = SharedLpParameters

    def __init__(self, context: SearchContext, parameters: SharedLpParameters) -> None:
        self.parameters: SharedLpParameters = parameters
        self._context, self._protection = context, context.shared(SharedProtection)
        self._applies = self._protection.small_enough
        self._primal, self._dual = math.inf, 0.0
        self._rounds, self._due = 0, float(parameters.first_rounds)
        context.shared(RepairDriver).other_starts.append(self._start_local_search)

    @property
    def bound(self) -> float:
        """Its cuts approach the cost of its routing, which tells more early on than they do."""
        return self._primal

    def ready(self) -> bool:
        run = self._context.run
        if not self._applies or self._primal <= run.bound:
            return False
        if self._primal == math.inf or run.incumbent == math.inf:
            return True
        return self._primal - self._dual > self.parameters.least_gap * (run.incumbent - run.bound)

    def step(self) -> None:
        try:
            self._lp.iterate()
        except NoPathError:  # the master's tree proves that there is no design
            self._applies = False
            return
        self._rounds += 1
        if self._rounds >= self._due:
            self._due *= self.parameters.growth
            self._primal = self._lp.cost() + self._context.problem.fixed_cost
            self._cut()
            self._start_local_search()

    @cached_property
    def _lp(self) -> SharedProtectionLP:
        return self._protection.new_lp(linear_cost_segments(self._context.problem))

    def _cut(self) -> None:
        context = self._context
        length, traffic, value = self._lp.metric(self.parameters.pricing_share * self._lp.work)
        self._dual = max(self._dual, value + context.problem.fixed_cost)
        context.add_rows(
            context.benders.cuts.shared_protection_cuts(context.root.x, length, traffic)
        )
        context.solve_root()

    def _start_local_search(self) -> bool:
        """Only if the routing is good, and modules add much less to it than is in doubt."""
        run = self._context.run
        least = run.bound - self.parameters.near * (run.incumbent - run.bound)
        return least < self._primal < run.incumbent and self._protection.round(self._lp)
