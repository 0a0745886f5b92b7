"""Rounds the subproblem's flows to routes by all the rules, and repairs the overloads."""

from dataclasses import dataclass

from anyroute.arrays import Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES, PARTIAL_SURVIVAL
from anyroute.solving.design.incumbents import FlowRounding
from anyroute.solving.design.repair.driver import RepairDriver
from anyroute.solving.mip.parameters import Share


@dataclass(frozen=True)
class RoundingParameters:
    """Beyond its share of all work, it only rounds a new best solution, and repairs nothing."""

    share: Share = 0.2  # one call may take half of what is left of it


class RoundAndRepair(FlowRounding):
    name = "rounding"
    supports = MASTER_FEATURES - PARTIAL_SURVIVAL
    Parameters = RoundingParameters

    def __init__(self, context: SearchContext, parameters: RoundingParameters) -> None:
        self._context, self._share = context, parameters.share
        self._work = 0.0

    def round(self, levels: Floats, cost: float) -> None:
        clock = self._context.clock
        before = clock.now
        left = max(0.0, self._share * before - self._work)
        if left or cost <= self._context.incumbents.relaxed.cost:
            self._context.shared(RepairDriver).round_flows(levels, cost, left / 2)
            self._work += clock.now - before
