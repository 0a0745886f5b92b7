"""Looks for capacities that carry split traffic with room to spare, since whole demands fit those.

The cheapest relaxed solutions fill some cuts to the brim, and seldom have a routing by the rules.
So a second branch and cut solves the relaxation with the *headroom* h on every link,

    load[e] <= (1 - h) * capacity[e],

and the local search tries each of its points on the full capacities. It gives no bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from anyroute.arrays import Floats
from anyroute.instances.design import Design
from anyroute.models.design.capacity_only import CapacityModel
from anyroute.solving.design.context import Search, SearchContext
from anyroute.solving.design.features import MASTER_FEATURES, PARTIAL_SURVIVAL
from anyroute.solving.design.incumbents import FlowRounding
from anyroute.solving.design.master import MasterProblem
from anyroute.solving.design.repair.driver import RepairDriver
from anyroute.solving.design.tuning import without
from anyroute.solving.mip.box import Box
from anyroute.solving.mip.parameters import Factor, PositiveCount, Share, TaskParameters, Work
from anyroute.solving.mip.plugins import (
    Children,
    ConstraintHandler,
    PrimalHeuristic,
    Relaxed,
    Verdict,
)
from anyroute.solving.mip.statistics import Statistics
from anyroute.solving.run import Run, SubRun
from anyroute.solving.settings import Settings
from anyroute.tolerance import NOISE

# The second search is after relaxed solutions alone, so it does without these plug-ins.
OFF = ("headroom", "nogoods", "arc-flows", "single-path", "routing-mip", "repair", "annealing")
LEAST_HEADROOM, MOST_HEADROOM = 1e-4, 0.2
# Work to build the second search, for each link.
BUILD_WORK = 1e-3


@dataclass(frozen=True)
class HeadroomParameters(TaskParameters):
    """The first headroom is ``first`` times the gap. It grows by about the factor ``growth`` after
    so many ``failures`` in a row. It shrinks when no point is cheaper than the best design, or when
    none has come for half of the plug-in's work, and at least for its ``patience``.
    """

    delay: Work = 1.0
    # It promises this share of the gap that is due to the rules, until its work has doubled since
    # its last design, and for its ``patience`` more.
    hope: Share = 0.3
    patience: Work = 2.0
    first: Factor = 2.0
    growth: Factor = 1.5
    failures: PositiveCount = 10
    repair_work: Work = 0.1  # for each point


class Headroom(PrimalHeuristic, FlowRounding, ConstraintHandler[Box]):
    """It is the only rounding of the second search, and the last handler of its tree.

    Under shared protection the split flows are no start for the local search.
    """

    name = "headroom"
    supports = MASTER_FEATURES - PARTIAL_SURVIVAL - {"shared_protection"}
    requires = frozenset({"modules", "single_path"})
    expensive = True
    Parameters = HeadroomParameters

    def __init__(self, context: SearchContext, parameters: HeadroomParameters) -> None:
        self.parameters: HeadroomParameters = parameters
        self._context, self._master = context, context.master
        self._rng = np.random.default_rng(context.seed)
        self._search: Search | None = None
        self._headroom, self._failures = 0.0, 0
        self._largest_failed = 0.0  # the largest headroom of a point since the last design
        self._tried: set[bytes] = set()  # the capacities, in this search
        self._work = self._last_point_at = self._last_design_at = 0.0

    def ready(self) -> bool:
        context = self._context
        applies = context.master.has_integers and not context.run.has_own_code
        return applies and context.root.branched and context.incumbents.gap_due_to_rules > 0

    def least_promise(self) -> float:
        if self._work > 2 * self._last_design_at + self.parameters.patience:
            return 0.0
        return self.parameters.hope * self._context.incumbents.gap_due_to_rules

    def step(self) -> None:
        context, began = self._context, self._context.clock.now
        search = self._search = self._search or self._new_search()
        second, before = search.context, search.context.clock.now
        search.step()
        context.clock.book(second.clock.now - before)
        context.run.nodes, second.run.nodes = context.run.nodes + second.run.nodes, 0
        self._work += context.clock.now - began
        self._adapt(second)

    def round(self, levels: Floats, cost: float) -> None:
        """The flows that the local search starts from keep the headroom too."""
        context, master, benders = self._context, self._master, self._context.benders
        needs = np.minimum(levels / (1 - self._headroom) * (1 - NOISE), master.limit)
        x = master.point_for(needs)
        capacity = master.capacity(x)
        is_refuted = cost < context.run.bound and not master.load_has_cost.any()
        if is_refuted or capacity.tobytes() in self._tried:
            return
        self._tried.add(capacity.tobytes())
        self._last_point_at, incumbent = self._work, context.run.incumbent
        if not any(benders.subproblem.violated_metrics(levels * (1 + NOISE))) and benders.route(x):
            driver = context.shared(RepairDriver)
            driver.begin_attempt()
            levels = benders.levels(x, benders.loads(capacity))
            driver.round_flows(levels, 0.0, self.parameters.repair_work)
        self._failures += 1
        self._largest_failed = max(self._largest_failed, self._headroom)
        if context.run.incumbent < incumbent:
            self._failures, self._largest_failed, self._last_design_at = 0, 0.0, self._work

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        """The point has had its try, so the tree goes on to dearer ones."""
        return Children([])

    def _adapt(self, second: SearchContext) -> None:
        """End the search if another headroom promises more."""
        parameters = self.parameters
        is_exhausted = second.root.branched and not second.tree.can_raise_bound(second.loop.cutoff)
        is_barren = self._work - self._last_point_at > max(parameters.patience, self._last_point_at)
        factor = parameters.growth ** self._rng.uniform(0.5, 1.5)
        if self._failures >= parameters.failures:
            self._headroom, self._search, self._failures = self._largest_failed * factor, None, 0
        elif is_exhausted or is_barren:
            self._headroom, self._search = self._headroom / factor, None

    def _new_search(self) -> Search:
        context, run = self._context, self._context.run
        headroom = self._headroom or self.parameters.first * (1 - run.bound / run.incumbent)
        self._headroom = min(max(headroom, LEAST_HEADROOM), MOST_HEADROOM)
        self._tried, self._last_point_at = set(), self._work
        problem = with_headroom(context.problem, self._headroom)
        master = MasterProblem(CapacityModel(problem, self._master.model.typical_cost))
        context.clock.book(BUILD_WORK * problem.graph.link_count)
        settings = replace(without(run.settings, OFF), seed=int(self._rng.integers(2**31)))
        search = context.new_search(_SecondRun(run, problem, settings), master)
        search.context.incumbents.roundings = [self]
        search.context.loop.handlers.append(self)
        return search


def with_headroom(problem: Design, headroom: float) -> Design:
    in_failures = problem.failure_utilisation and problem.failure_utilisation * (1 - headroom)
    usable = problem.max_utilisation * (1 - headroom)
    return replace(problem, max_utilisation=usable, failure_utilisation=in_failures)


class _SecondRun(SubRun):
    """It has no designs, and prunes against the parent's best. Its time counts as the plug-in's."""

    def __init__(self, parent: Run, problem: Design, settings: Settings) -> None:
        super().__init__(parent, problem, settings, parent.budget)
        self.statistics = Statistics()

    @property
    def verified_cost(self) -> float:
        return self.parent.incumbent
