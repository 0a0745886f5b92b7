"""Breakout local search on routes and capacities, from the best relaxed solution."""

from dataclasses import dataclass

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES, PARTIAL_SURVIVAL
from anyroute.solving.design.repair.driver import RepairDriver
from anyroute.solving.mip.parameters import Share, TaskParameters, Work
from anyroute.solving.mip.plugins import PrimalHeuristic


@dataclass(frozen=True)
class RepairParameters(TaskParameters):
    step_work: Work = 0.05
    idle_delay: Work = 1.0  # before this it runs only if a relaxed solution beats the best design
    hope: Share = 0.15  # it promises at least this share of the gap between those two


class Repair(PrimalHeuristic):
    name = "repair"
    supports = MASTER_FEATURES - PARTIAL_SURVIVAL
    Parameters = RepairParameters

    def __init__(self, context: SearchContext, parameters: RepairParameters) -> None:
        self.parameters: RepairParameters = parameters
        self._context, self._incumbents = context, context.incumbents
        self._started_from = self._incumbents.relaxed
        self._restarts = 0

    def ready(self) -> bool:
        context = self._context
        if self._incumbents.relaxed.x is None:
            return False
        if context.clock.now >= self.parameters.idle_delay:
            return True
        return context.root.branched and self._incumbents.gap_due_to_rules > 0

    def least_promise(self) -> float:
        return self.parameters.hope * self._incumbents.gap_due_to_rules

    def step(self) -> None:
        driver, incumbents = self._context.shared(RepairDriver), self._incumbents
        news = incumbents.relaxed is not self._started_from and incumbents.gap_due_to_rules > 0
        if news or driver.stalled:
            self._restart(driver)
        driver.improve(self.parameters.step_work)

    def _restart(self, driver: RepairDriver) -> None:
        """Every other attempt begins with a routing that another part of the search holds."""
        self._restarts += 1
        self._started_from = relaxed = self._incumbents.relaxed
        if self._restarts % 2 and any(start() for start in driver.other_starts):
            return
        driver.begin_attempt()
        benders = self._context.benders
        if relaxed.x is not None and benders.route(relaxed.x):
            loads = benders.loads(self._context.master.capacity(relaxed.x))
            driver.round_flows(benders.levels(relaxed.x, loads), 0.0, 0.0)
            driver.smooth()
