"""The best design and the best relaxed solution of one search, and the cutoff that follows.

A *relaxed solution* is a point of the master problem whose capacities carry the traffic if that
may split and be rerouted freely. It guides heuristics. Only a verified design prunes a node.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

from anyroute.arrays import Floats
from anyroute.instances.design import Design
from anyroute.instances.design.failures import list_failures
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.design.benders import Benders
from anyroute.solving.design.master import MasterProblem
from anyroute.solving.design.objective import Objective
from anyroute.solving.mip.parameters import Work
from anyroute.solving.mip.plugins import Plugin
from anyroute.solving.mip.work import WorkClock
from anyroute.solving.result import relative_gap
from anyroute.solving.run import Run
from anyroute.tolerance import NOISE

# Work to name and verify one route in one state, and to choose one link's modules.
ROUTE_WORK, LINK_WORK = 1e-5, 2e-5


@dataclass(frozen=True)
class VerificationParameters:
    share: Work = 0.05  # beyond this share of all work, a design waits for a better one


class RelaxedSolution(NamedTuple):
    cost: float = math.inf
    x: Floats | None = None


class FlowRounding(Plugin, Protocol):
    """A primal heuristic that starts from the subproblem's flows."""

    role: ClassVar[str] = "primal heuristic"

    def round(self, levels: Floats, cost: float) -> None:
        """The flows load no link beyond its level, and would cost ``cost`` if they were allowed."""


def verification_work(problem: Design) -> float:
    states = len(list_failures(problem)) if problem.rules.reroutes else 4
    return ROUTE_WORK * states * sum(len(each.demands) for each in problem.matrices)


class Incumbents:
    """Each relaxed solution that is cheaper than the best design goes to the ``roundings``."""

    def __init__(
        self,
        run: Run,
        master: MasterProblem,
        benders: Benders,
        clock: WorkClock,
        parameters: VerificationParameters,
    ) -> None:
        self.relaxed = RelaxedSolution()
        self.roundings: list[FlowRounding] = []
        self.objective = Objective(master)
        self._run, self._master, self._benders, self._clock = run, master, benders, clock
        self._share, self._work_per_design = parameters.share, verification_work(run.problem)
        self._verification_work = 0.0

    def cutoff(self) -> float:
        return self.objective.below(self._run.verified_cost)

    @property
    def target(self) -> float:
        """What a heuristic has to beat. It counts designs that still await the verifier."""
        return self.objective.below(self._run.incumbent)

    @property
    def bound(self) -> float:
        return self._run.bound

    @property
    def costs(self) -> tuple[float, float]:
        return self._run.incumbent, self.relaxed.cost

    @property
    def gap_due_to_rules(self) -> float:
        """The part of the gap that lies between the best relaxed solution and the best design."""
        incumbent, relaxed = self.costs
        if relaxed >= self.target:
            return 0.0
        if incumbent == math.inf or relaxed <= self.bound:
            return 1.0
        return (incumbent - relaxed) / (incumbent - self.bound)

    def raise_bound(self, bound: float) -> None:
        run, before = self._run, self._run.bound
        run.raise_bound(self.objective.rounded_up(bound))
        run.statistics.current.bounds += run.bound > before
        self.verify_if_due()

    def add_design(
        self, cost: float, decode: Callable[[], DesignSolution | None], loads: Floats | None = None
    ) -> None:
        """``loads``, if they are at hand, save decoding the design to find its point."""
        run = self._run
        if cost >= run.incumbent * (1 - NOISE):
            return
        run.statistics.current.solutions += 1
        run.offer_later(cost, decode, may_fail=False)
        if loads is not None and cost < self.relaxed.cost:
            self.adopt(RelaxedSolution(cost, self._master.point_for(loads)))
        self.verify_if_due()

    def add_point(self, x: Floats, loads: Floats) -> float:
        """Take an integral point on which the subproblem has just routed all states to these loads.

        Returns its cost.
        """
        cost = self._master.total_cost(x, loads)
        if cost < self.relaxed.cost:  # a heuristic gets the credit for its small trees
            self._run.statistics.outermost(FlowRounding.role).solutions += 1
        self.adopt(RelaxedSolution(cost, x))
        self.round_flows(self._benders.levels(x, loads), cost)
        return cost

    def add_flows(self, loads: Floats) -> float:
        """The same for the cheapest point that carries the loads, if there is one."""
        self._clock.book(LINK_WORK * len(loads))
        if not (loads <= self._master.limit * (1 + NOISE)).all() or loads.max() == math.inf:
            return math.inf
        x = self._master.point_for(loads)
        cost = self._master.total_cost(x, loads)
        return self.add_point(x, loads) if cost < self.relaxed.cost else cost

    def try_point(self, x: Floats) -> None:
        """Route on an integral point, and take it if the traffic fits."""
        if self._benders.route(x):
            self.add_point(x, self._benders.loads(self._master.capacity(x)))

    def adopt(self, solution: RelaxedSolution) -> None:
        """Take a relaxed solution, also from a checkpoint or from another process."""
        if solution.cost >= self.relaxed.cost or solution.x is None:
            return
        if not self._run.extended or self._master.satisfies_rows(solution.x):
            self.relaxed = solution

    def round_flows(self, levels: Floats, cost: float) -> None:
        for rounding in self.roundings:
            if cost < self.target:
                with self._run.statistics.running(rounding):
                    rounding.round(levels, cost)

    def follow_designs(self) -> None:
        """A design is a relaxed solution too, wherever it came from."""
        self.verify_if_due()
        solution, cost, _ = self._run.snapshot()
        if cost < self.relaxed.cost * (1 - NOISE):
            master = self._master
            self.relaxed = RelaxedSolution(cost, master.point_of(master.model.encode(solution)))

    def verify_if_due(self) -> None:
        """That is when the waiting design would end the run, or verifying has had little work."""
        run = self._run
        if run.incumbent >= run.verified_cost:
            return
        gap = relative_gap(run.incumbent, run.bound)
        ends_the_run = gap is not None and gap <= run.settings.gap
        # A user's rows may rule the design out, and its cost must then be no target.
        if ends_the_run or run.extended or self._verification_work <= self._share * self._clock.now:
            self._verification_work += self._work_per_design
            with run.phase("verify"):
                run.settle()
