"""The order of work for a user's model or cuts: the relaxation, and then what it leaves open."""

import math
from contextlib import suppress

from anyroute.budget import OutOfTime, within
from anyroute.cuts.family import CutContext
from anyroute.errors import InputError
from anyroute.models.model import LinearRow, Model
from anyroute.solving.own.relaxation import Relaxation
from anyroute.solving.own.repair import repair
from anyroute.solving.own.run import OwnRun
from anyroute.solving.run import Run
from anyroute.solving.solver import solver_of
from anyroute.solving.steps import cut_and_branch

# The relaxation has this share of the time, and more only while its best solution counts.
SHARE, MOST_SECONDS = 0.3, 60.0
# It gives only a start to an objective that the problem's cost is no part of.
START_SHARE = 0.1
SHARE_BEFORE_CUTS = 0.8
# For a model that is built only to check the user's cuts.
CHECK_SECONDS = 2.0

UNBOUNDED = "your objective may be unbounded; give your variables bounds"
ARTIFICIAL = (
    "the model's optimum is no solution that satisfies your rows; "
    "it may meet them by a cycle, or by a variable above its true value"
)


def solve_own_model(run: OwnRun) -> None:
    """``details["own_model"]`` names the last stage that ran."""
    solver, new = solver_of(run.problem.kind), run.changes.objective
    run.details["own_model"] = "relaxation"
    relaxation = Relaxation(run, float if new is None else new.at_least)
    share = SHARE if new is None or new.share else START_SHARE
    relaxation.solve(run.budget.part(share, MOST_SECONDS), while_admitted=new is None)
    if run.over:
        _call_cuts(run, run.model)
        return
    if new is not None and relaxation.bound > 0:
        terms, constant = run.changes.cost
        run.valid_rows.append(LinearRow(terms, relaxation.bound * (1 - 1e-9) - constant))
    if solver.search_own is not None:
        solver.search_own(run)
    if run.over:
        return
    run.details["own_model"] = "pyomo"
    repair(run, relaxation.solution)
    if not run.over:
        solve_pyomo_model(run)


def solve_pyomo_model(run: OwnRun) -> None:
    run.details["own_model"], run.has_rejected = "pyomo", False
    (solver_of(run.problem.kind).solve_model or cut_and_branch)(run, run.model)
    if run.floor == -math.inf and run.bound == -math.inf and not run.over:
        run.caveat = UNBOUNDED
    elif run.has_rejected and not run.over:
        run.caveat = ARTIFICIAL


def solve_with_own_cuts(run: Run) -> None:
    """For a strong method that cannot take cuts: the textbook model gets them if a gap is left."""
    solver = solver_of(run.problem.kind)
    patience = run.budget.part(SHARE_BEFORE_CUTS)
    Relaxation(run).solve(patience, while_admitted=False)
    if run.infeasible or run.budget.expired:
        return
    budget = run.budget.part(0.5, CHECK_SECONDS) if run.closed else run.budget
    model = None
    with run.phase("build"), within(budget), suppress(OutOfTime, InputError):  # it may be too large
        model = solver.build(run.problem)
    if model is None:
        run.details["own_cuts"] = "unused"
    elif run.closed:
        _call_cuts(run, model)
    else:
        (solver.solve_model or cut_and_branch)(run, model)


def _call_cuts(run: Run, model: Model) -> None:
    """Cuts that no search has needed are still held against the solution."""
    families = [cut for cut in run.settings.cuts if callable(cut)]
    if families:
        run.details["own_cuts"] = "unused"
    if not families or run.solution is None or run.budget.expired:
        return
    values = {id(var): value for var, value in model.point(run.solution)}
    context = CutContext(model, lambda var: values.get(id(var), 0.0), 0, run.objective)
    with run.phase("verify"):
        for family in families:
            run.cuts[family.__name__] += sum(cut.permanent for cut in family(context))
