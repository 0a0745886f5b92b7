"""One fractional dive from the root, for problems in which each leaf is dear to check."""

from dataclasses import dataclass

import numpy as np

from anyroute.arrays import Floats, Floats2
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.mip.dual_simplex import INTEGRALITY
from anyroute.solving.mip.parameters import Count, Share, TaskParameters
from anyroute.solving.mip.plugins import Cuts, PrimalHeuristic


@dataclass(frozen=True)
class LpDivingParameters(TaskParameters):
    rounded_share: Share = 0.15  # of the counts that are still fractional, in each step
    steps: Count = 200


class LpDiving(PrimalHeuristic):
    """Rounds the nearest counts and solves again. After a failure, counts may only grow."""

    name = "lp-diving"
    supports = MASTER_FEATURES
    requires = frozenset({"several_states"})
    Parameters = LpDivingParameters

    def __init__(self, context: SearchContext, parameters: LpDivingParameters) -> None:
        self.parameters: LpDivingParameters = parameters
        self._context = context
        self._done = not context.master.has_integers

    def ready(self) -> bool:
        return self._context.root.cuts_ended and not self._done

    def step(self) -> None:
        context, lp, incumbents = self._context, self._context.lp, self._context.incumbents
        self._done = True
        loop, integer = context.loop.for_heuristics(), context.master.matrix.integer
        separators = [each for each in context.separation.separators if each.in_tree]
        bounds, may_round_down = lp.root_bounds.copy(), True
        for step in range(self.parameters.steps):
            cutoff = incumbents.objective.below(min(incumbents.costs))
            relaxed = lp.solve_thoroughly(bounds, cutoff)
            if context.run.over or (relaxed.x is None and not may_round_down):
                return
            if relaxed.x is not None and not relaxed.integral:
                self._round_some(bounds, relaxed.x * integer, may_round_down)
                if separators:
                    context.separation.call(separators[step % len(separators)], relaxed.x)
                continue
            if relaxed.x is not None:
                verdict = loop.enforce(relaxed)
                if not isinstance(verdict, Cuts):
                    return
                lp.add_rows(verdict.rows)
                bounds[0, : lp.size] = relaxed.x.round() * integer
            bounds[1], may_round_down = lp.root_bounds[1], False

    def _round_some(self, bounds: Floats2, x: Floats, may_round_down: bool) -> None:
        fraction = x % 1
        down = may_round_down & (fraction < 0.5)
        distance = np.where(down, fraction, 1 - fraction)
        fractional = np.flatnonzero((fraction > INTEGRALITY) & (fraction < 1 - INTEGRALITY))
        nearest = fractional[np.argsort(distance[fractional], kind="stable")]
        for column in nearest[: 1 + int(self.parameters.rounded_share * len(nearest))]:
            if down[column]:
                bounds[1, column] = np.floor(x[column])
            else:
                bounds[0, column] = np.ceil(x[column])
