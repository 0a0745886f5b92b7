"""The exact strategy: a start, the splittable bound, reduced-cost fixing, then a tree search."""

import math
from itertools import islice

import numpy as np

from anyroute.budget import Budget
from anyroute.heuristics import Search
from anyroute.heuristics.cfa.costs import cost_scale
from anyroute.heuristics.cfa.incumbent import Incumbent, offer_start
from anyroute.heuristics.cfa.search import Annealer, usual_moves
from anyroute.instances.cfa import CFA
from anyroute.instances.cfa.layout import FlowLayout, PathTable
from anyroute.instances.cfa.spreading import spread_out, spreading_passes
from anyroute.models.cfa import FlowModel
from anyroute.models.cfa.routing import DemandChoices, Listed, every_choice
from anyroute.models.model import MAX_VARIABLES
from anyroute.solutions.cfa import FlowAssignment
from anyroute.solutions.cfa.arrays import named, numbered
from anyroute.solving.cfa.bottleneck import priced_bottleneck
from anyroute.solving.cfa.branch_and_bound import TREE, BranchAndBound
from anyroute.solving.cfa.decomposition import Decomposition
from anyroute.solving.cfa.outer_approximation import delay_planes
from anyroute.solving.cfa.primal import Annealing
from anyroute.solving.cfa.reduced_cost_fixing import unfixed_choices, unfixed_paths
from anyroute.solving.cfa.refining import Refiner, bound_by_free_flow, objective_step, rounded_up
from anyroute.solving.cfa.relaxation import Relaxed, SplittableLP, least_overload
from anyroute.solving.conclusion import if_finite
from anyroute.solving.design.tuning import Tuning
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
        Refiner(run, model).solve(run.budget)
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
        _Closer(run, relaxed, start).close(start if rough else None)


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
        Refiner(run, model).solve(run.budget, first_only=True)


class _Closer:
    """Closes the gap between a routing and the splittable bound."""

    def __init__(self, run: Run, relaxed: Relaxed, start: PathTable) -> None:
        self._run, self._relaxed = run, relaxed
        self._layout: FlowLayout = run.problem.layout
        self._scale = cost_scale(run.problem)
        self._best = Incumbent(self._layout, Search(budget=run.budget, offer=self._offer), 0.0)
        self._tuning = Tuning(run.settings.tuning)
        self._best.consider(start)
        self._annealer = Annealer(self._best, run.settings.seed + 1)

    def close(self, rough: PathTable | None) -> None:
        """``rough`` is a start that has not been annealed yet."""
        run, layout, relaxed = self._run, self._layout, self._relaxed
        small, moves = layout.demand_count <= TREE_DEMANDS, usual_moves(layout)
        self._anneal(relaxed.rounded, moves, heat=0.3)
        if rough is not None:
            self._anneal(rough, moves)
        if (
            small
            and run.problem.objective != "lfl"
            and TREE not in self._tuning.off
            and not run.over
        ):
            with run.phase("build"):
                listed = unfixed_paths(layout, relaxed.duals, self._slack(), TREE_PATHS)
            if listed is not None:
                self._branch(listed)
                return
        # HiGHS is the better finisher of a small instance, and annealing of a large one.
        for length in (4,) if small else (1, 2, 4):
            self._anneal(relaxed.rounded, length * moves, heat=1.0 if small else 0.3)
        for length in (4, 8, 8, 16, 32):
            if run.over or (self._tuning.fallback and self._solve_reduced_model()):
                return
            self._anneal(relaxed.rounded, length * moves, heat=0.3)

    def _offer(self, solution: FlowAssignment) -> None:
        run, before = self._run, self._run.objective
        run.offer(solution)
        run.statistics.current.solutions += run.objective < before

    def _slack(self) -> float:
        """How far above the splittable bound a better routing can lie, with room for rounding."""
        best = self._run.objective
        return (
            max(0.0, best - 0.99 * objective_step(self._layout) - self._relaxed.bound) + 1e-6 * best
        )

    def _anneal(self, start: PathTable, moves: int, heat: float = 1.0) -> None:
        if Annealing.name not in self._tuning.off:
            with self._run.statistics.record(Annealing.name, Annealing.role):
                self._cool(start, moves, heat)

    def _cool(self, start: PathTable, moves: int, heat: float) -> None:
        run = self._run
        if not run.over:
            with run.phase("heuristic"):
                enough = run.bound / self._scale * (1 + 0.99 * run.settings.gap)
                self._annealer.cool(start, moves, run.budget, heat=heat, enough=enough)

    def _branch(self, listed: dict[int, Listed]) -> None:
        run, relaxed = self._run, self._relaxed
        with run.phase("search"):
            whole = Decomposition(self._layout, listed, relaxed.cost, relaxed.flow)
            BranchAndBound(run, whole, self._best, self._cool).search(relaxed)

    def _solve_reduced_model(self) -> bool:
        """Let HiGHS finish, unless the model is too large for it and the time is limited.

        Whatever the model leaves out is no better than the routing in hand.
        """
        run, layout, relaxed = self._run, self._layout, self._relaxed
        with run.phase("build"):
            choices = unfixed_choices(layout, relaxed.duals, self._slack(), MODEL_PATHS)
            patient = run.settings.time_limit == math.inf
            if choices.size(layout) > (MAX_VARIABLES // 4 if patient else MODEL_VARIABLES):
                return False
            model = FlowModel(run.problem, choices)
            model.costs.add_plane_rows(delay_planes(layout, relaxed.flow, PLANE_STEPS))
        with run.statistics.record("textbook", "fallback"):
            Refiner(run, model, outside=run.objective).solve(run.budget)
        return True
