"""The tasks of the exact method for the least blocked volume.

Routing alone is a multiple knapsack problem, which gives the bound and chooses the requests to
carry. Ejection chains pack them, and the slot-indexed model closes small cases. Each task has the
name and the tuning values of its like for the highest slot.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np

from anyroute.heuristics.rsa.filling import area, filled
from anyroute.instances.amounts import common_step
from anyroute.instances.rsa.options import Option, Requests, list_requests
from anyroute.instances.rsa.problem import PAPER_PATHS
from anyroute.models.rsa.flows import FlowModel
from anyroute.models.rsa.loads import LoadModel
from anyroute.models.rsa.slots import SlotModel, slot_terms
from anyroute.solutions.rsa.plans import plan_of, solution_of
from anyroute.solving.mip.plugins import PrimalHeuristic
from anyroute.solving.rsa.bounding import (
    GROWTH,
    MOST_GROWTH,
    TERM_WORK,
    FlowParameters,
    GrowingTask,
    RoutingParameters,
    SlotParameters,
)
from anyroute.solving.rsa.context import MAX_OPTIONS, OPTION_WORK, SearchContext
from anyroute.solving.rsa.primal import SLICE_WORK, EjectionParameters
from anyroute.solving.rsa.routing import TIME_SHARE, PathPool, whole_bound, work_of
from anyroute.solving.run import Run
from anyroute.solving.steps import branch, load

# Each partial plan is filled up, so the slices are short: so many make a usual one.
SHORT_SLICES = 10
# The work of filling up, for each request.
FILLING_WORK = 1e-5
# A routing that leaves so many slots of each fibre unused is easier to pack.
MARGINS = (0, 1, 2, 4)


class BlockingContext(SearchContext):
    """``carried`` is the last routing that blocks least, if it blocks less than the incumbent."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.carried: list[Option] | None = None
        self._count = run.problem.path_count or PAPER_PATHS
        self.list_options()

    @property
    def band(self) -> int:
        most = max(self.run.problem.slot_limits, default=0)
        return int(min(self.requests.stacked_width, most))

    def list_options(self) -> None:
        with self.run.phase("paths"):
            self.requests = list_requests(self._lister, self._count, self.pool)
        self.clock.book(OPTION_WORK * self.requests.option_count)

    def grow(self) -> None:
        if not self.requests.complete and self.requests.option_count < MAX_OPTIONS / 2:
            self._count *= 2
            self.list_options()

    def route(self, margin: int, nodes: int) -> list[Option] | None:
        """The routing that blocks least. Without a margin and over all paths, that is a bound."""
        run = self.run
        with run.phase("build"):
            model = LoadModel(self.requests)
        mip = load(run, model, mip_max_nodes=nodes)
        if margin:
            highest = max(0, max(run.problem.free_slots, default=0) - margin)
            mip.set_bounds([mip.matrix.column(model.pyomo.F)], 0, highest)
        with run.phase("bound"):
            gap = 0.01 if margin else min(run.settings.gap, 1e-4)
            outcome = mip.solve(run.budget.part(TIME_SHARE / 2), gap=gap)
        self.clock.book(work_of(mip))
        run.nodes += outcome.nodes
        if self.requests.complete and not margin:
            _raise_bound(run, outcome.bound)
        if outcome.x is None or outcome.objective >= run.objective:
            return None
        return model.routing(mip.matrix.values(outcome.x))


def _raise_bound(run: Run, bound: float) -> None:
    """The blocked volume is a multiple of whatever divides all volumes."""
    if math.isfinite(bound):
        step = common_step(np.array([demand.volume for demand in run.problem.requests]))
        run.raise_bound(step * whole_bound(bound / step) if step else bound)


def bound_by_flows(run: Run, requests: Requests, pool: PathPool) -> None:
    with run.phase("build"):
        model = FlowModel(requests, integral=False)
    mip = load(run, model)
    with run.phase("bound"):
        outcome = mip.relax(run.budget.part(2 * TIME_SHARE))
        _raise_bound(run, outcome.bound)
        if outcome.x is not None:
            for source, target, arcs in model.paths(mip.matrix.values(outcome.x)):
                pool.setdefault((source, target), []).append(arcs)


class _BlockingTask(GrowingTask):
    _context: BlockingContext


class Flows(_BlockingTask):
    """Under free routing, the LP over all paths. Its paths join the lists."""

    name = "flows"
    Parameters = FlowParameters

    def __init__(self, context: BlockingContext, parameters: FlowParameters) -> None:
        super().__init__(context)
        self.parameters: FlowParameters = parameters

    def ready(self) -> bool:
        return not self._steps and not self._context.requests.complete

    def _work(self) -> None:
        context = self._context
        bound_by_flows(context.run, context.requests, context.pool)
        context.list_options()


class Routing(_BlockingTask):
    """The multiple knapsack problem over the paths in play."""

    name = "routing"
    Parameters = RoutingParameters

    def __init__(self, context: BlockingContext, parameters: RoutingParameters) -> None:
        super().__init__(context)
        self.parameters: RoutingParameters = parameters

    def ready(self) -> bool:
        return True

    def _work(self) -> None:
        context = self._context
        if self._steps:
            context.grow()
        context.carried = context.route(0, self.parameters.nodes * self._growth)


class SlotSearch(_BlockingTask):
    name = "slot-model"
    Parameters = SlotParameters

    def __init__(self, context: BlockingContext, parameters: SlotParameters) -> None:
        super().__init__(context)
        self.parameters: SlotParameters = parameters
        self._too_large = False

    def ready(self) -> bool:
        """A model is worth its building only once the other tasks have had as much work."""
        waits = self._steps and self._context.clock.now < TERM_WORK * self._terms
        return not waits and not self._too_large

    @property
    def _terms(self) -> int:
        return min(self.parameters.terms * self._growth, self.parameters.most_terms)

    def _work(self) -> None:
        context, run, requests = self._context, self._context.run, self._context.requests
        if (terms := slot_terms(requests, context.band)) > self._terms:
            self._too_large = terms > self.parameters.most_terms
            return
        with run.phase("build"):
            model = SlotModel(requests, context.band, context.band)
        mip, before = (
            load(run, model, mip_max_nodes=self.parameters.nodes * self._growth),
            run.objective,
        )
        bound = branch(run, model, mip, budget=run.budget.part(0.5)).bound
        run.statistics.current.solutions += run.objective < before
        context.clock.book(work_of(mip))
        if requests.complete:
            _raise_bound(run, bound)


class Ejection(PrimalHeuristic):
    """Packs the requests that a routing carries, for each margin in turn and ever longer."""

    name = "ejection"
    supports = None
    Parameters = EjectionParameters

    def __init__(self, context: BlockingContext, parameters: EjectionParameters) -> None:
        self.parameters: EjectionParameters = parameters
        self._context, self._slices = context, self._attempts()

    def ready(self) -> bool:
        return True

    def step(self) -> None:
        context, before = self._context, self._context.run.objective
        for _ in islice(self._slices, SHORT_SLICES):
            context.clock.book(
                SLICE_WORK / SHORT_SLICES + FILLING_WORK * len(context.requests.group_of)
            )
            if context.run.over:
                break
        context.run.statistics.current.solutions += context.run.objective < before

    def _attempts(self) -> Iterator[None]:
        context = self._context
        for number in count():
            growth = min(GROWTH**number, MOST_GROWTH)
            for margin in MARGINS:
                routing = None if margin else context.carried
                if routing := routing or context.route(margin, RoutingParameters.nodes * growth):
                    attempt = self._pack(routing, context.run.settings.seed + growth)
                    yield from islice(attempt, SHORT_SLICES * self.parameters.slices * growth // 2)
                yield

    def _pack(self, routing: list[Option], seed: int) -> Iterator[None]:
        """Try to place the requests that the routing carries, and fill up each partial plan."""
        # Small solves end without Numba.
        from anyroute.heuristics.rsa.ejection import SLICE, partial_plans

        run, requests = self._context.run, self._context.requests
        carried = [request for request, option in enumerate(routing) if not option.lost]
        groups = []
        for number, request in enumerate(carried):
            group, chosen = requests.group_of[request], routing[request]
            options = [
                each for each in group.options[:-1] if bool(each.width) == bool(chosen.width)
            ]
            options = [each for each in options if area(each) <= 2 * area(chosen)]
            groups.append(replace(group, members=(number,), options=tuple(options)))
        own = Requests(run.problem, tuple(groups), complete=False)
        best = plan_of(requests, run.solution) or ()
        kept = (n for n, r in enumerate(carried) if best and best[r][0].width)
        start = {number: best[carried[number]] for number in kept}
        plans = partial_plans(own, self._context.band, start, seed, SLICE // SHORT_SLICES)
        while True:
            with run.phase("packing"):
                if (placed := next(plans, None)) is None:
                    return
                plan = filled(requests, {carried[number]: at for number, at in placed.items()})
                if sum(option.lost for option, _ in plan) < run.objective:
                    run.offer(solution_of(run.problem, plan), may_fail=True)
            yield
