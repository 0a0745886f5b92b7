"""The steps that strategies are made of: a warm start, root cuts, and the tree search."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from anyroute.budget import Budget
from anyroute.heuristics import Search
from anyroute.instances.graph import Floats
from anyroute.models.design.textbook import DesignModel
from anyroute.models.model import Model
from anyroute.parameters import checked
from anyroute.solutions import verify
from anyroute.solving.design_polishing import DesignPolisher, with_slack
from anyroute.solving.highs import Hooks, Mip, Outcome
from anyroute.solving.matrix import Matrix
from anyroute.solving.outside.mip import OutsideMip
from anyroute.solving.polishing import Polisher
from anyroute.solving.root import separate_at_root
from anyroute.solving.run import HEURISTIC, Run
from anyroute.solving.settings import Choice, name_of
from anyroute.solving.solver import chosen_cuts, chosen_heuristic
from anyroute.solving.tightening import tightened

HEURISTIC_SHARE = 0.3
ROOT_SHARE = 0.4
# The last solution gets this long to be polished, also after the time limit.
POLISHING_SECONDS = 0.25

WIDE_SPREAD = "the problem's numbers are too far apart for HiGHS to prove more than this"


def run_heuristic(run: Run, budget: Budget | None = None, **defaults: Any) -> None:
    """Run the heuristic that the settings ask for, if any, and keep its best as ``run.start``.

    ``defaults`` are parameters for the problem's default heuristic; the user's own come first.
    """
    settings = run.settings
    heuristic = chosen_heuristic(run.problem.kind, settings)
    if heuristic is None:
        return
    allowed = budget or run.budget.part(HEURISTIC_SHARE)

    def offer(solution: Any) -> None:
        if (solution := tightened(run.problem, solution)) is None:
            return
        cost = run.offer(solution)
        if run.extended:  # one that the user's rows rule out may still be repaired
            verdict = verify(run.problem, solution)
            cost = verdict.cost if verdict.feasible else None
        if cost is not None and (run.start_cost is None or cost < run.start_cost):
            run.start, run.start_cost = solution, cost
        if run.closed and allowed is not budget:  # a warm start that meets the bound is done
            allowed.cancel()

    def raise_bound(bound: float) -> None:
        if not run.repriced:
            run.raise_bound(bound, HEURISTIC)

    parameters = checked(heuristic, settings.parameters, name_of(heuristic))
    if settings.warm_start == "auto":
        parameters = defaults | parameters
    search = Search(settings.seed, allowed, offer, raise_bound, run.details)
    with run.phase("heuristic"):
        offer(heuristic(run.problem, search, **parameters))


def new_mip(run: Run, matrix: Matrix, **options: Any) -> Mip:
    """A program for the run's solver, with the run's seed. ``options`` are for HiGHS."""
    if run.settings.solver != "highs":
        return OutsideMip(matrix, run)
    if math.isfinite(run.nodes_left):
        options["mip_max_nodes"] = max(1, int(run.nodes_left))
    return Mip(matrix, seed=run.settings.seed, **options)


def load(run: Run, model: Any, **options: Any) -> Mip:
    """Hand ``model.pyomo`` to the solver."""
    with run.phase("build"):
        matrix = run.matrix_of(model)
        if isinstance(model, DesignModel):
            matrix = with_slack(model, matrix)
        mip = new_mip(run, matrix, **options)
    if mip.loosened or mip.fragile:
        run.caveat = WIDE_SPREAD
    return mip


def start_vector(run: Run, model: Model, mip: Mip) -> Floats | None:
    """The best known solution as a full vector, or None if the model rules it out."""
    solution = run.solution if run.solution is not None else run.start
    assignment = None if solution is None else model.encode(solution)
    if assignment is None:
        return None
    with run.phase("start"):
        x = mip.complete(assignment, run.budget.part(0.5)).x
        if x is None:
            return None
        point = polisher_for(run, model, mip).polish(x, _polishing_time(run))
        run.offer(point.solution, may_fail=True)
    return None if point.solution is None else point.x


def branch(
    run: Run,
    model: Model,
    mip: Mip,
    start: Floats | None = None,
    budget: Budget | None = None,
    *,
    outside: float = math.inf,
    is_enough: Callable[[], bool] = lambda: False,
) -> Outcome:
    """Let the solver search its tree, and report its solutions and bounds to the run.

    An optimum that fits only within the solver's tolerances is cut off, and the search repeated.
    After reduced-cost fixing, the solutions that the model leaves out cost at least ``outside``.
    """
    budget, polisher = budget or run.budget, polisher_for(run, model, mip)
    best, least, bound, nodes = None, math.inf, -math.inf, run.nodes
    while True:
        outcome = _search(
            run, polisher, start if polisher.mip is mip else None, budget, outside, is_enough
        )
        bound = max(bound, outcome.bound)
        if outcome.x is None:
            break
        with run.phase("verify"):
            point = polisher.polish(outcome.x, _polishing_time(run))
            run.offer(point.solution, may_fail=mip.loosened or mip.fragile)
        cost = outcome.objective
        if not point.fits:
            cost = float(mip.matrix.cost @ point.x + mip.matrix.offset)
        if point.solution is not None and cost <= least:
            best, least = point.x, cost
        if point.fits or outcome.status != "optimal" or run.closed or budget.expired:
            break
        with run.phase("search"):
            if not polisher.exclude(outcome.x, budget):
                break
    with run.phase("verify"):
        run.settle()
    # What HiGHS calls optimal costs more once its tolerances are made good.
    short = outcome.status == "optimal" and not model.restricted and not run.proved
    short = short and bound < outside
    run.caveat = WIDE_SPREAD if (short and not budget.expired) or mip.fragile else None
    if outcome.x is not None and not point.fits:
        outcome = replace(outcome, status="stopped")
    return replace(outcome, x=best, objective=least, bound=bound, nodes=run.nodes - nodes)


def _search(
    run: Run,
    polisher: Polisher,
    start: Floats | None,
    budget: Budget,
    outside: float,
    is_enough: Callable[[], bool],
) -> Outcome:
    model, mip = polisher.model, polisher.mip

    def on_solution(cost: float, x: Floats) -> None:
        run.offer_later(cost, lambda: polisher.polish(x, Budget(POLISHING_SECONDS)).solution)

    def on_bound(bound: float) -> None:
        run.raise_bound(min(bound, outside))

    hooks = Hooks(
        on_solution, None if model.restricted else on_bound, lambda: run.closed or is_enough()
    )
    return search_once(
        run,
        lambda hooks: mip.solve(budget, gap=run.settings.gap, start=start, hooks=hooks),
        hooks,
        is_whole=not model.restricted and outside == math.inf,
        has_start=start is not None and bool(mip.matrix.integer.any()),
    )


def search_once(
    run: Run,
    solve: Callable[[Hooks], Outcome],
    hooks: Hooks,
    *,
    is_whole: bool,
    has_start: bool = False,
) -> Outcome:
    """One tree search by any solver. The run gets its nodes, and the ``hooks`` its last bound.

    Only a model that ``is_whole``, and so holds every solution, can prove that there is none.
    """
    with run.phase("search"):
        outcome = solve(hooks)
    run.nodes += outcome.nodes
    if has_start:
        run.start_accepted = bool(run.start_accepted) or outcome.start_accepted
    if hooks.on_bound:
        hooks.on_bound(outcome.bound)
    if outcome.status == "infeasible" and is_whole:
        run.prove_infeasible()
    return outcome


def polisher_for(run: Run, model: Model, mip: Mip) -> Polisher:
    if not isinstance(model, DesignModel):
        return Polisher(model, mip)
    return DesignPolisher(model, mip, partial(new_mip, run), extended=run.extended)


def _polishing_time(run: Run) -> Budget:
    return run.budget if run.budget.remaining > POLISHING_SECONDS else Budget(POLISHING_SECONDS)


def cut_and_branch(run: Run, model: Model, cuts: tuple[Choice, ...] | None = None) -> Outcome:
    """Solve a model with the warm start, and with these ``cuts`` or else those of the settings."""
    mip = load(run, model)
    start = start_vector(run, model, mip)
    upper_bound = None if start is None else float(mip.matrix.cost @ start + mip.matrix.offset)
    generators = chosen_cuts(run.problem.kind, cuts or run.settings.cuts, run.separation.timed)
    root = separate_at_root(run, model, mip, generators, run.budget.part(ROOT_SHARE), upper_bound)
    if run.over or (root.status == "infeasible" and start is None):
        outcome = Outcome(root.status, bound=root.bound) if start is None else Outcome("stopped")
    else:
        cold = run.settings.warm_start == "none" and run.settings.start is None
        outcome = branch(run, model, mip, None if cold else start)
    return outcome
