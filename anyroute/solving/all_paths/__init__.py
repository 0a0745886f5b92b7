"""A lower bound over all paths, for a problem that is solved over candidate paths.

Each problem that can have candidates has a module here, with three functions:

``relaxed(problem)``
    the same problem over all paths;
``quick_bound(run)``
    a bound that costs about as much as routing on shortest paths. Every method gets it;
``strong_bound(run)``
    a relaxation that ends by counted work, or with ``run.budget``. Heuristics go without it.

Their ``run`` is one of the relaxed problem, and takes `Run.raise_bound` and `Run.prove_infeasible`.
"""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context

from anyroute.budget import Budget, OutOfTime, within
from anyroute.errors import InputError
from anyroute.instances.problem import problem_module
from anyroute.solving.checkpoint import current_checkpoint
from anyroute.solving.result import Result
from anyroute.solving.run import Run
from anyroute.solving.settings import Settings
from anyroute.solving.solver import solver_of
from anyroute.solving.worker_pool import current_workers

SOURCE = "all paths"
# Shares of the time left, before the method and after it.
SHARE_BEFORE, SHARE_AFTER = 0.1, 0.25
# The search for a solution over all paths, where the candidates have none, ends after this long.
FEASIBILITY_SECONDS = 15.0


class _UntilFeasible(Run):
    @property
    def closed(self) -> bool:
        return self.infeasible or self.solution is not None


class AllPathsBound:
    """Works beside the ``run`` of the problem over candidates, and within its time limit."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._is_wanted = run.problem.scope == "candidate_paths" and not run.repriced
        self._side: Run | None = None
        self._is_strong = False

    def before_method(self) -> None:
        """The exact method takes the bound as its own too; the others stay as they are."""
        run = self._run
        if not self._is_wanted:
            return
        module = problem_module("solving.all_paths", run.problem.kind)
        settings = Settings(time_limit=run.settings.time_limit, seed=run.settings.seed)
        self._module = module
        self._side = side = _UntilFeasible(module.relaxed(run.problem), settings, run.budget)
        side.raise_bound(side.floor)
        self._attempt(module.quick_bound, run.budget.part(SHARE_BEFORE))
        if run.settings.method == "exact" and not run.infeasible:
            self._is_strong = self._attempt(module.strong_bound, run.budget.part(SHARE_BEFORE))
            if not run.settings.tuning:  # an ablation shows what its own parts achieve
                run.raise_bound(side.bound, SOURCE)

    def after_method(self) -> None:
        """Use time that the method has left over."""
        run = self._run
        is_heuristic = run.settings.method not in ("exact", "plain")
        if self._side is None or (is_heuristic and not run.infeasible):
            return
        if not self._is_strong:
            self._attempt(self._module.strong_bound, run.budget.part(SHARE_AFTER))
        if run.infeasible and not run.extended:
            self._attempt(_decide_feasibility, run.budget.part(SHARE_AFTER, FEASIBILITY_SECONDS))

    def value(self, result: Result) -> float | None:
        """None if there is no solution over all paths either."""
        side = self._side
        if side is None:
            return 0.0 if self._is_wanted else None  # no problem has a negative cost
        bound = math.inf if side.infeasible else side.bound
        if result.objective is None:
            return None if side.infeasible else bound
        if self._run.refutes(bound):
            cause = "the bound over all paths contradicts a verified solution, and was discarded"
            warnings.warn(cause, RuntimeWarning, stacklevel=3)
            return 0.0
        return min(bound, result.objective)

    def _attempt(self, step: Callable[[Run], object], budget: Budget) -> bool:
        """Returns whether the step came to its own end."""
        side = self._side
        assert side is not None

        def alone() -> None:
            current_workers.set(None)
            current_checkpoint.set(None)
            # A model over all paths may be refused for its size.
            with within(budget), suppress(OutOfTime, InputError):
                step(side)

        side.budget = budget
        if not side.over:
            with self._run.phase("all paths"):
                copy_context().run(alone)
        return not budget.expired


def _decide_feasibility(run: Run) -> None:
    solver = solver_of(run.problem.kind)
    if solver.screen and solver.screen(run.problem):
        run.prove_infeasible()
    else:
        solver.exact(run)
