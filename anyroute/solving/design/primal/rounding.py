"""Rounds the subproblem's flows to routes by all the rules, and repairs the overloads."""

import math
from dataclasses import dataclass

from anyroute.arrays import Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import ANY_ROWS, PARTIAL_SURVIVAL
from anyroute.solving.design.incumbents import FlowRounding
from anyroute.solving.design.repair.driver import RepairDriver
from anyroute.solving.mip.parameters import Share


@dataclass(frozen=True)
class RoundingParameters:
    """It has a ``share`` of the work until that has doubled since its last success. Beyond its
    share it only rounds a new best solution, and repairs nothing.
    """

    share: Share = 0.2  # one call may take half of what is left of it
    fruitless_share: Share = 0.02


class RoundAndRepair(FlowRounding):
    name = "rounding"
    supports = ANY_ROWS - PARTIAL_SURVIVAL
    Parameters = RoundingParameters

    def __init__(self, context: SearchContext, parameters: RoundingParameters) -> None:
        self._context, self._parameters = context, parameters
        self._work, self._succeeded_at, self._least_cost = 0.0, math.inf, math.inf

    def round(self, levels: Floats, cost: float) -> None:
        context, parameters = self._context, self._parameters
        before, incumbent = context.clock.now, context.run.incumbent
        earned = parameters.share * min(before, 2 * self._succeeded_at)
        left = max(0.0, earned + parameters.fruitless_share * before - self._work)
        if left or cost < self._least_cost:
            context.shared(RepairDriver).round_flows(levels, cost, left / 2)
            self._work += context.clock.now - before
        self._least_cost = min(cost, self._least_cost)
        if context.run.incumbent < incumbent:
            self._succeeded_at = context.clock.now
