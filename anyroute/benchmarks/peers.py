"""General solvers as variants: HiGHS and SCIP on the textbook model, with their own defaults.

A peer gets no start, no cut and no root loop of ours. As for every variant, its time covers
building the model and verifying the answer, and its objective is the verifier's.
"""

from dataclasses import replace
from functools import partial
from importlib.util import find_spec

from anyroute.budget import Budget
from anyroute.errors import InputError
from anyroute.instances.graph import Floats
from anyroute.instances.problem import Problem
from anyroute.models.model import Model
from anyroute.solving.matrix import compile_model
from anyroute.solving.outcome import Hooks
from anyroute.solving.outside.request import Request
from anyroute.solving.pipeline import build
from anyroute.solving.result import Result
from anyroute.solving.run import Run
from anyroute.solving.settings import Settings
from anyroute.solving.steps import branch, load, search_once
from anyroute.solving.supervision import supervise


def check_peer(problem: Problem, settings: Settings) -> None:
    name = settings.method
    problem.check_solvable()
    if settings.parameters or settings.cuts != ("none",) or settings.warm_start != "none":
        raise InputError(f"{name} runs with its own defaults: no cuts, warm start or parameters")
    if settings.start is not None or settings.solver != "highs":
        raise InputError(f"{name} takes no start or solver; these go with exact or plain")
    if settings.node_limit is not None:
        raise InputError(f"{name} takes no node limit; it goes with the method exact")
    if problem.kind == "cfa":
        raise InputError(f"{name} cannot solve cfa, whose linear model is only an approximation")
    if name == "scip" and find_spec("pyscipopt") is None:
        raise InputError("the method scip needs pyscipopt, which the extra 'peers' installs")


def solve_with_peer(problem: Problem, settings: Settings) -> Result:
    """Like `solve`, it returns the best so far shortly after the limit, even if the peer stalls."""
    run = Run(problem, settings, Budget(settings.time_limit))
    peer = _scip if settings.method == "scip" else _highs
    versions: dict[str, str] = {}

    def work() -> None:
        with run.phase("build"):
            model = build(problem)
        peer(run, model, versions)

    result = supervise(run, work)
    return replace(result, versions=result.versions | versions)


def _highs(run: Run, model: Model, versions: dict[str, str]) -> None:
    branch(run, model, load(run, model))


def _scip(run: Run, model: Model, versions: dict[str, str]) -> None:
    from anyroute.solving.outside import scip

    with run.phase("build"):
        matrix = compile_model(model.pyomo)

    def note_solution(cost: float, x: Floats) -> None:
        run.offer_later(cost, lambda: model.decode(matrix.values(x)))

    request = Request(matrix, run.settings.gap, seed=run.settings.seed)
    hooks = Hooks(note_solution, None if model.restricted else run.raise_bound)
    solve = partial(scip.search, request, run.budget, versions=versions)
    outcome = search_once(run, solve, hooks, is_whole=not model.restricted)
    if outcome.x is not None:
        note_solution(outcome.objective, outcome.x)
