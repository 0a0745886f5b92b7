"""Cuts and designs from the LP of shared protection, in which capacity is bought by the unit.

The Benders subproblem lets each failure reroute all traffic. This LP keeps the working paths, and
its duals give the cut of `BendersCuts.shared_protection_cuts`. Where the master problem has no
integers and traffic may split, it is the whole problem.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.repair.driver import RepairDriver
from anyroute.solving.design.shared_protection.cost_segments import load_cost_segments
from anyroute.solving.design.shared_protection.leg_volumes import NoPathError
from anyroute.solving.design.shared_protection.lp import SharedProtectionLP
from anyroute.solving.design.shared_protection.support import SharedProtection
from anyroute.solving.mip.parameters import Factor, PositiveCount, Share, TaskParameters, Work
from anyroute.solving.mip.plugins import BoundingTask


@dataclass(frozen=True)
class SharedLpParameters(TaskParameters):
    """A cut and a design are due after ``first_rounds``, and whenever its own gap has shrunk by
    the factor ``growth``.
    """

    weight: Factor = 2.0
    delay: Work = 1.0
    linear_factor: Factor = 6.0  # on the weight and against the delay, without integer capacities
    first_rounds: PositiveCount = 4
    growth: Factor = 2.0
    pricing_share: Share = 0.25  # of a step's work, at least, for the exact pricing
    least_gap: Share = 0.025  # it rests while its own gap is below this share of the run's
    near: Share = 0.3  # it rounds a routing that costs at most this much gap less than the bound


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
        self._rounds, self._due = 0, math.inf
        context.shared(RepairDriver).other_starts.append(self._start_local_search)

    @property
    def bound(self) -> float:
        """Its cuts approach the cost of its routing, which tells more early on than they do."""
        return self._primal

    def ready(self) -> bool:
        run = self._context.run
        if not self._applies or self._rounds == 0:
            return self._applies
        if self._primal <= run.bound and not self._is_linear:
            return False
        gap = run.incumbent - run.bound
        return gap == math.inf or self._gap > self.parameters.least_gap * gap

    def least_promise(self) -> float:
        """It solves the LP, and with integer routing the designs are near that."""
        return float(self._is_linear and self._context.problem.rules.routing != "single_path")

    def step(self) -> None:
        try:
            lp = self._lp
            lp.iterate()
        except NoPathError:  # the master's tree proves that there is no design
            self._applies = False
            return
        self._rounds += 1
        self._applies = not lp.ended
        gap, context = lp.cost - lp.best.value, self._context
        closes = gap <= context.run.settings.gap * lp.cost
        if (
            lp.ended
            or closes
            or (self._rounds >= self.parameters.first_rounds and gap <= self._due)
        ):
            self._gap, self._due = gap, gap / self.parameters.growth
            self._primal = lp.cost + context.problem.fixed_cost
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
        if not (self._is_linear and protection.may_split):
            self._start_local_search()

    def _start_local_search(self) -> bool:
        """Only if the routing is good, and modules add much less to it than is in doubt."""
        run = self._context.run
        least = run.bound - self.parameters.near * (run.incumbent - run.bound)
        return least < self._primal < run.incumbent and self._protection.round(self._lp)
