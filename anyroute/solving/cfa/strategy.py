"""The exact strategy: a start, the splittable bound, reduced-cost fixing, then a tree search."""

import math
from itertools import islice
from typing import Any

import numpy as np

from anyroute.budget import Budget
from anyroute.heuristics import Search
from anyroute.heuristics.cfa.incumbent import offer_start
from anyroute.instances.cfa import CFA
from anyroute.instances.cfa.layout import FlowLayout, PathTable
from anyroute.instances.cfa.spreading import spread_out, spreading_passes
from anyroute.models.cfa import FlowModel
from anyroute.models.cfa.routing import DemandChoices, every_choice
from anyroute.models.model import MAX_VARIABLES
from anyroute.solutions.cfa import FlowAssignment
from anyroute.solutions.cfa.arrays import named, numbered
from anyroute.solving.cfa.bottleneck import priced_bottleneck
from anyroute.solving.cfa.branch_and_bound import BranchAndBound
from anyroute.solving.cfa.context import FlowSearch
from anyroute.solving.cfa.outer_approximation import delay_planes
from anyroute.solving.cfa.primal import Annealing
from anyroute.solving.cfa.reduced_cost_fixing import unfixed_choices, unfixed_paths
from anyroute.solving.cfa.relaxation import SplittableLP, least_overload
from anyroute.solving.cfa.simple_bounds import bound_by_free_flow, rounded_up
from anyroute.solving.cfa.tabu import TabuSearch
from anyroute.solving.cfa.textbook import OuterApproximation
from anyroute.solving.conclusion import if_finite
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.parameters import TaskParameters
from anyroute.solving.mip.plugins import BoundingTask
from anyroute.solving.mip.scheduler import SchedulerParameters, WorkScheduler
from anyroute.solving.run import Run
from anyroute.solving.solver import chosen_cuts
from anyroute.solving.steps import run_heuristic

# The first solution takes up to so many passes; with many demands, no further pass follows it.
FIRST_PASSES, MANY_DEMANDS = 5, 10_000
# The decomposition is for instances of at most this many demands, and this many paths in all.
TREE_DEMANDS = 600
TREE_PATHS = 400_000
# HiGHS gets paths for a demand that has at most this many on each leg, and else arcs.
MODEL_PATHS = 12
# Beyond this many variables HiGHS gains less than annealing does.
MODEL_VARIABLES = 60_000
# It waits for an annealing of this length.
ANNEALED_LENGTH = 4
PLANE_STEPS = np.array([-0.7, -0.4, -0.2, -0.08, 0.0, 0.08, 0.2, 0.4, 0.7, 1.2])


def first_solution(problem: CFA, _: Budget) -> FlowAssignment | None:
    """The first pass of spreading the traffic out that fits."""
    layout = problem.layout
    for _peak, routing in islice(spreading_passes(layout), FIRST_PASSES):
        if (layout.flows(routing) <= layout.resources.limit).all():
            return named(layout, routing)
    return None


def exact(run: Run) -> None:
    layout: FlowLayout = run.problem.layout
    if chosen_cuts("cfa", run.settings.cuts):  # these speak of the paper's model
        run_heuristic(run, run.budget.part(0.6), rounds=1)
        with run.phase("build"):
            model = _whole_model(run.problem)
        OuterApproximation(run, model).solve(run.budget)
        return
    if bound_by_free_flow(run):
        return
    rough = _offer_rough_start(run, layout)
    if not rough:
        run_heuristic(run, run.budget.part(0.6), rounds=1)
    if run.solution is None and not run.over:
        _find_any(run, layout)
    start = None if run.solution is None else numbered(layout, run.solution)
    if start is None or run.over:
        return
    with run.phase("root"), run.statistics.record("splittable", "relaxation"):
        lp = SplittableLP(layout, start)
        relaxed = lp.solve(run.budget.part(0.6), lambda x: run.raise_bound(rounded_up(layout, x)))
    if relaxed is not None:
        run.root_bound_before = relaxed.bound
    if relaxed is not None and not run.over:
        search = FlowSearch(run, relaxed, start, small=layout.demand_count <= TREE_DEMANDS)
        _close(search, start if rough else None)


def _offer_rough_start(run: Run, layout: FlowLayout) -> bool:
    """Offer the default heuristic's own start, and return whether it fits.

    If so the bound comes before the annealing, which takes longest to compile and can stop at it.
    """
    if run.settings.warm_start != "auto" or run.settings.parameters:
        return False
    with run.phase("heuristic"):
        if run.solution is None or layout.demand_count <= MANY_DEMANDS:
            offer_start(layout, Search(offer=run.offer), spread_out(layout))
    run.start, run.start_cost = run.solution, if_finite(run.objective)
    return run.solution is not None


def _whole_model(problem: CFA, choices: DemandChoices | None = None) -> FlowModel:
    model, layout = FlowModel(problem, choices), problem.layout
    model.costs.add_plane_rows(delay_planes(layout, 0.7 * layout.resources.limit, PLANE_STEPS))
    return model


def _find_any(run: Run, layout: FlowLayout) -> None:
    """Without a start: prove that even split traffic does not fit, or let HiGHS find a routing."""
    with run.phase("root"):
        overload = least_overload(layout, spread_out(layout), run.budget)
    if overload.is_proved:
        run.prove_infeasible(priced_bottleneck(layout, overload.duals, overload.bound))
    elif run.over or not Tuning(run.settings.tuning).fallback:
        return
    elif (choices := every_choice(layout)).size(layout) <= MAX_VARIABLES // 4:
        with run.phase("build"):
            model = _whole_model(run.problem, choices)
        OuterApproximation(run, model).solve(run.budget, first_only=True)


def _close(search: FlowSearch, rough: PathTable | None) -> None:
    """After the first annealing, the scheduler shares the work among the tasks that apply."""
    run, tuning, layout = search.run, search.tuning, search.layout
    kinds: list[type[Any]] = [Annealing, TabuSearch]
    heuristics = {
        kind.name: kind(search, tuning.of(kind.name, kind.Parameters))
        for kind in kinds
        if kind.name not in tuning.off
    }
    if annealing := heuristics.get(Annealing.name):
        with run.statistics.running(annealing):
            annealing.open(rough)
    bounding: list[BoundingTask] = [ReducedModel(search, annealing)] if tuning.fallback else []
    wants_tree = run.problem.objective != "lfl" and BranchAndBound.name not in tuning.off
    if search.small and wants_tree and not run.over:
        with run.phase("build"):
            listed = unfixed_paths(layout, search.splittable.duals, search.slack(), TREE_PATHS)
            if listed is not None:
                bounding, search.has_tree = [BranchAndBound(search, listed)], True
    parameters = tuning.of("scheduler", SchedulerParameters)
    tasks = bounding, list(heuristics.values())
    scheduler = WorkScheduler(*tasks, search, search.clock, run.statistics, parameters)
    while not run.over and not search.has_ended and scheduler.step():
        if search.has_tree and not bounding[0].ready():
            run.raise_bound(bounding[0].bound)
            return


class ReducedModel(BoundingTask):
    """HiGHS finishes, unless the model is too large for it and the time is limited.

    Whatever reduced-cost fixing leaves out is no better than the routing in hand.
    """

    name, role = "textbook", "fallback"
    supports = None

    def __init__(self, search: FlowSearch, annealing: Annealing | None) -> None:
        self.parameters = TaskParameters(weight=1000.0)
        self._search, self._annealing = search, annealing
        self._too_large_at = math.inf

    @property
    def bound(self) -> float:
        return self._search.bound

    def ready(self) -> bool:
        """A better routing makes the model smaller."""
        annealing = self._annealing
        waits = annealing and annealing.ready() and annealing.length <= ANNEALED_LENGTH
        return not waits and self._search.run.objective < self._too_large_at

    def step(self) -> None:
        search, run, layout = self._search, self._search.run, self._search.layout
        with run.phase("build"):
            choices = unfixed_choices(layout, search.splittable.duals, search.slack(), MODEL_PATHS)
            patient = run.settings.time_limit == math.inf
            if choices.size(layout) > (MAX_VARIABLES // 4 if patient else MODEL_VARIABLES):
                self._too_large_at = run.objective
                return
            model = FlowModel(run.problem, choices)
            model.costs.add_plane_rows(delay_planes(layout, search.splittable.flow, PLANE_STEPS))
        OuterApproximation(run, model, outside=run.objective).solve(run.budget)
        search.has_ended = True
