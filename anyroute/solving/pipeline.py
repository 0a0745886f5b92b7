"""`solve` and `build`: from a problem to a verified result, within one wall-time budget."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import Any

from anyroute.budget import DEFAULT_TIME_LIMIT, Budget, current_budget
from anyroute.errors import InputError
from anyroute.files import FilePath, exclusively
from anyroute.instances.naming import as_problem
from anyroute.instances.problem import Problem
from anyroute.instances.strictness import obeys_strict
from anyroute.interrupts import held, stoppable
from anyroute.models.model import Model
from anyroute.parameters import checked
from anyroute.solutions import verify
from anyroute.solving import plugin_names
from anyroute.solving.all_paths import AllPathsBound
from anyroute.solving.certificate.checking import check_certifiable
from anyroute.solving.checkpoint import Checkpoint, current_checkpoint
from anyroute.solving.conformity import Conformity
from anyroute.solving.cut_check import CutCheck, Witness, current_witness
from anyroute.solving.extension import BranchingRule, PrimalHeuristic, Separator
from anyroute.solving.outside.choice import check_solver
from anyroute.solving.own.changes import note_as_built
from anyroute.solving.own.run import OwnRun
from anyroute.solving.own.strategy import solve_own_model, solve_pyomo_model, solve_with_own_cuts
from anyroute.solving.result import Result
from anyroute.solving.run import Run
from anyroute.solving.settings import OPTIMALITY_GAP, Choice, Settings, name_of
from anyroute.solving.solver import chosen_cuts, chosen_heuristic, solver_of
from anyroute.solving.start import checked_start
from anyroute.solving.steps import cut_and_branch, run_heuristic
from anyroute.solving.supervision import Progress, supervise
from anyroute.solving.tightening import tightened
from anyroute.solving.worker_pool import WorkerPool, current_workers

# With a certificate, the search may take this share of the time limit.
SHARE_BEFORE_PROOF = 0.4
_FOR_OUR_TREE = "is for a design problem with the method exact and HiGHS"


@obeys_strict
def build(problem: Problem | FilePath, *, strict: bool = False) -> Model:
    """The textbook model of a problem. Change its ``pyomo``, then `solve` it."""
    problem = as_problem(problem)
    problem.check_solvable()
    model = solver_of(problem.kind).build(problem)
    note_as_built(model)
    return model


@obeys_strict
def solve(
    problem: Problem | Model | FilePath,
    *,
    method: Choice = "exact",
    cuts: Choice | Iterable[Choice] | None = None,
    warm_start: Choice | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    node_limit: int | None = None,
    gap: float = OPTIMALITY_GAP,
    seed: int = 0,
    threads: int = 1,
    parameters: Mapping[str, Any] | None = None,
    plugins: Iterable[Separator | PrimalHeuristic | BranchingRule] = (),
    start: Any = None,
    solver: str = "highs",
    checkpoint: FilePath | None = None,
    scheduler: str | None = None,
    certificate: FilePath | None = None,
    progress: Progress | None = None,
    strict: bool = False,
) -> Result:
    """Solve a problem, a saved instance, or a model from `build`.

    ``cuts`` and ``warm_start`` default to ``auto``, and to ``none`` for the ``plain`` method.
    Each may be the user's own function, and so may ``method``. ``parameters`` go to the heuristic.
    ``start`` is a result, a solution, or a file that holds one; it must fit the problem. Another
    ``solver`` than HiGHS gets the textbook model, with the cuts and the start.
    The exact method for design saves its search in ``checkpoint``, and goes on from that file if it
    exists. It searches on ``threads`` cores, and on those of a Dask ``scheduler``, and stops after
    ``node_limit`` nodes; 1 is the root alone. It takes your own ``plugins``, and among the
    ``parameters`` also ``off``, ``fallback`` and the tuning values that `anyroute list` names.
    For a design, ``certificate`` is a file for a proof of the bound, which `check` checks. The
    search then has two fifths of the time limit, and the proof has the rest.
    ``progress(seconds, phase, incumbent, bound)`` is called about ten times a second.
    A ``time_limit`` that is given counts all wall time; the default leaves out compiling.
    Ctrl-C or SIGTERM ends the call with the best solution so far.
    """
    budget = Budget(time_limit, parent=current_budget.get())
    model = problem if isinstance(problem, Model) else None
    problem = as_problem(problem if model is None else model.problem)
    limits = time_limit, gap, seed, threads
    settings = Settings.of(
        method, cuts, warm_start, *limits, parameters, start, solver, node_limit, plugins
    )
    check_settings(problem, settings)
    if model is not None:
        _check_model(model, settings)
    solution = None if start is None else checked_start(problem, start)
    exact = None if certificate is None else check_certifiable(model or problem, certificate)
    for_search = budget if exact is None else budget.part(SHARE_BEFORE_PROOF)
    run = Run(problem, settings, for_search) if model is None else OwnRun(model, settings, budget)
    run.keeps_search = exact is not None
    witness = current_witness.get() or Witness()
    check = CutCheck(run, witness)
    watched = tuple(check.watched(cut) if callable(cut) else cut for cut in settings.cuts)
    run.settings = replace(settings, cuts=watched)
    conformity = Conformity(run, check, [cut for cut in settings.cuts if callable(cut)])
    all_paths = AllPathsBound(run)
    with stoppable(in_pools=checkpoint is not None), ExitStack() as stack:
        with _long_search(run, checkpoint, scheduler) as (workers, saved):
            signalled = stack.enter_context(held())  # until the checkpoint is saved, too

            def work() -> None:
                current_workers.set(workers)
                current_checkpoint.set(saved)
                _work(run, solution, all_paths)
                conformity.examine()
                all_paths.after_method()

            result = conformity.judged(supervise(run, work, progress))
        check.look_back()
        if exact is not None and certificate is not None:
            from anyroute.solving.certificate.writing import certified  # this loads Numba

            if progress:
                progress(budget.elapsed, "certificate", result.objective, result.bound)
            result = certified(result, exact, certificate, budget, signalled, run.search)
        if signalled():
            result = replace(result, stop="interrupted")
    result = replace(result, bound_all_paths=all_paths.value(result))
    if isinstance(run, OwnRun):
        cost = None if result.solution is None else run.keep(result.solution)
        result = replace(
            result, extended=run.changes.any, problem_cost=cost if run.repriced else None
        )
    if not run.repriced:
        witness.note(result.solution, result.objective)
    return _completed(result, dict(check.findings))


def check_settings(problem: Problem, settings: Settings) -> None:
    """Refuse bad names and combinations before any work is done."""
    problem.check_solvable()
    heuristic = chosen_heuristic(problem.kind, settings)
    generators = chosen_cuts(problem.kind, settings.cuts)
    if heuristic is not None:
        checked(heuristic, settings.parameters, name_of(heuristic))
    elif settings.parameters:
        raise InputError("parameters are for a heuristic, and this solve runs none")
    helped = generators or settings.warm_start not in ("none", "auto")
    if helped and settings.method not in ("exact", "plain"):
        raise InputError("cuts and a warm start need the method exact or plain")
    if settings.method not in ("exact", "plain"):
        if settings.start is not None:
            raise InputError("a start needs the method exact or plain")
        if settings.solver != "highs":
            raise InputError("a heuristic uses no solver; choose the method exact or plain")
    check_solver(settings.solver)
    if _in_our_tree(problem, settings):
        if settings.tuning or settings.plugins:
            from anyroute.solving.design.catalogue import check_tuning  # this loads Numba

            check_tuning(settings)
    else:
        _check_options_of_search(problem.kind, settings)


def _check_options_of_search(kind: str, settings: Settings) -> None:
    if settings.plugins:
        raise InputError(f"a plug-in {_FOR_OUR_TREE}")
    for option in _options_of_our_tree(settings):
        if (settings.method, settings.solver) != ("exact", "highs"):
            raise InputError(f"{option} is for the method exact with HiGHS")
        if not plugin_names.has_plugins(kind):
            raise InputError(f"{option} is not for {kind} problems")
    if settings.node_limit is not None and kind == "rsa":
        raise InputError("a node limit is not for rsa problems, whose method has no tree")
    if settings.tuning:
        plugin_names.check_tuning(kind, settings)


def _options_of_our_tree(settings: Settings) -> Iterator[str]:
    if settings.node_limit is not None:
        yield "a node limit"
    if settings.plugins:
        yield "a plug-in"
    yield from (f"the parameter {name}" for name in settings.tuning)


def _in_our_tree(problem: Problem, settings: Settings) -> bool:
    return (problem.kind, settings.method, settings.solver) == ("design", "exact", "highs")


@contextmanager
def _long_search(
    run: Run, path: FilePath | None, scheduler: str | None
) -> Iterator[tuple[WorkerPool | None, Checkpoint | None]]:
    settings = run.settings
    in_our_tree = _in_our_tree(run.problem, settings) and not run.extended
    for name, given in {"checkpoint": path, "scheduler": scheduler}.items():
        if given is not None and not in_our_tree:
            raise InputError(f"a {name} {_FOR_OUR_TREE}")
    checkpoint, workers = None, None
    with ExitStack() as stack:
        if path is not None:
            stack.enter_context(exclusively(path))
            checkpoint = Checkpoint(path, run)
        if in_our_tree and (scheduler or settings.threads > 1):
            workers = stack.enter_context(closing(WorkerPool(settings.threads - 1, scheduler)))
        if checkpoint is not None:
            stack.enter_context(checkpoint.kept_up())
        yield workers, checkpoint


def _check_model(model: Model, settings: Settings) -> None:
    if settings.method not in ("exact", "plain"):
        raise InputError("a heuristic cannot see a model's constraints; solve the problem")
    for option in _options_of_our_tree(settings):
        raise InputError(f"{option} is for a problem, not for a model")


def _completed(result: Result, removals: dict[str, str]) -> Result:
    """Add what another solver and the check of the user's cuts have to say."""
    details = dict(result.details)
    searched = details.get("own_cuts") != "unused"
    versions = result.versions | details.pop("versions", {})
    for sentence in removals.values():
        warnings.warn(sentence, RuntimeWarning, stacklevel=3)
    message = result.message
    if removals:
        details["removed_solutions"] = removals
        cuts = "bounds rest on cuts that" if searched else "no bound uses the cuts that"
        doubt = f"{cuts} remove a known solution: {', '.join(removals)}"
        message = f"{message}; {doubt}" if message else doubt
    return replace(result, message=message, details=details, versions=versions)


def _begin(run: Run, start: Any) -> None:
    """A start that a user's rows rule out is kept too, since it may be repaired."""
    with run.phase("start"):
        cost = run.offer(start)
        if run.extended:
            cost = verify(run.problem, start).cost
    run.start, run.start_cost = start, cost


def _offer_first_solution(run: Run) -> None:
    settings, heuristic = run.settings, solver_of(run.problem.kind).first_solution
    by_default = (settings.method, settings.warm_start) == ("exact", "auto")
    if heuristic and by_default and run.solution is None and not run.extended:
        with run.phase("heuristic"):
            run.offer(heuristic(run.problem, run.budget))


def _work(run: Run, start: Any, all_paths: AllPathsBound) -> None:
    problem, solver = run.problem, solver_of(run.problem.kind)
    if (start := tightened(problem, start)) is not None:
        _begin(run, start)
    if "resumed_after_nodes" in run.details and run.closed:
        all_paths.before_method()
        return
    if reason := solver.screen(problem) if solver.screen else None:
        run.prove_infeasible(reason)
    else:
        _offer_first_solution(run)
    all_paths.before_method()
    if not reason:
        _run_method(run)
    if run.infeasible and run.message is None and run.start is None and solver.explain:
        with run.phase("explain"):
            run.message = solver.explain(problem, run.budget)


def _run_method(run: Run) -> None:
    problem, method = run.problem, run.settings.method
    solver = solver_of(problem.kind)
    if method not in ("exact", "plain"):
        run_heuristic(run, run.budget)
    elif method == "exact" and run.settings.solver == "highs":
        if isinstance(run, OwnRun):
            solve_own_model(run)
        elif run.has_own_cuts and not solver.takes_cuts:
            solve_with_own_cuts(run)
        else:
            solver.exact(run)
    else:
        run_heuristic(run)
        if isinstance(run, OwnRun):
            solve_pyomo_model(run)
        else:
            with run.phase("build"):
                model = solver.build(problem)
            (solver.solve_model or cut_and_branch)(run, model)
