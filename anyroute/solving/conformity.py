"""A bound that rests on a user's cuts proves nothing about a solution that breaks them.

Heuristics and starts know no such cuts, so the best solution of a solve may break one. A family
that drops solutions on purpose keeps one that is as good, and that takes its place. If there is
none, the family has removed the optimum or cannot be shown to keep it, and the proof is withdrawn.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from anyroute.budget import Budget
from anyroute.cuts.family import CutGenerator
from anyroute.errors import InputError
from anyroute.solving.conclusion import if_finite
from anyroute.solving.cut_check import CutCheck
from anyroute.solving.result import Result, relative_gap
from anyroute.solving.run import SOLVER, Run
from anyroute.solving.settings import OPTIMALITY_GAP, Settings
from anyroute.solving.solver import solver_of
from anyroute.solving.steps import cut_and_branch

# For the check of a solution that the time limit or an interrupt has left unchecked.
LAST_CHECK_SECONDS = 1.0
WITHDRAWN = (
    "no proof, since your cuts may rule out this solution; "
    "to impose a rule, add it to the model from `build`"
)


class Conformity:
    """``families`` are the user's own, and ``check`` has watched them during the ``run``."""

    def __init__(self, run: Run, check: CutCheck, families: list[CutGenerator]) -> None:
        self._run, self._check, self._families = run, check, families
        self._checked: Any = None
        self._doubted = False
        self._substitute: tuple[Any, float] | None = None

    def examine(self) -> None:
        """After the search: check a proved solution, and look for a substitute if it fails."""
        run = self._run
        if not self._check.has_cuts:
            return
        run.settle()
        if run.solution is None or not run.proved or self._needs_no_cuts(run.objective):
            return
        with run.phase("verify"):
            self._doubted = self._check.admits(run.solution, run.objective, run.budget) is not True
            self._checked = run.solution
        if self._doubted and not run.extended:
            with run.phase("search"), suppress(InputError):  # the model may be too large
                self._find_substitute()

    def judged(self, result: Result) -> Result:
        """The result, with a solution that the cuts admit or else without their bound."""
        cost = result.objective
        if result.status != "optimal" or cost is None or self._needs_no_cuts(cost):
            return result
        if result.solution is not self._checked:
            admitted = self._check.admits(result.solution, cost, Budget(LAST_CHECK_SECONDS))
            self._doubted = admitted is not True
        elif self._substitute:
            solution, cost = self._substitute
            bound = min(result.bound or 0.0, cost)
            return replace(result, solution=solution, objective=cost, bound=bound)
        return self._withdrawn(result) if self._doubted else result

    def _needs_no_cuts(self, cost: float) -> bool:
        gap = relative_gap(cost, self._check.bound_before)
        return not self._check.has_cuts or (gap is not None and gap <= OPTIMALITY_GAP)

    def _find_substitute(self) -> None:
        run, solver = self._run, solver_of(self._run.problem.kind)
        rows = tuple(map(_all_permanent, self._families))
        settings = Settings("plain", rows, "none", gap=0.0, seed=run.settings.seed)
        second = _Matching(run, replace(settings, solver=run.settings.solver))
        (solver.solve_model or cut_and_branch)(second, solver.build(run.problem))
        second.settle()
        found = second.solution, second.objective
        if second.refutes(run.bound):
            run.offer(second.solution)
        elif (
            second.objective <= second.target
            and self._check.admits(*found, run.budget) is not False
        ):
            self._substitute = found

    def _withdrawn(self, result: Result) -> Result:
        self._run.distrust(SOLVER)  # so that a checkpoint keeps no bound and no search
        bound = if_finite(self._check.bound_before) or None
        trace = [
            (when, cost, low and bound and min(low, bound)) for when, cost, low in result.trace
        ]
        return replace(
            result,
            status="feasible",
            bound=bound,
            root_bound_after=None,
            trace=tuple(trace),
            message=WITHDRAWN,
        )


class _Matching(Run):
    """Ends once it has a solution as cheap as the ``first`` run's, or has ruled one out."""

    def __init__(self, first: Run, settings: Settings) -> None:
        super().__init__(first.problem, settings, first.budget.part(0.5))
        self._first, self.target = first, first.objective * (1 + 1e-9)

    @property
    def closed(self) -> bool:
        return super().closed or self.incumbent <= self.target or self._first.refutes(self.bound)


def _all_permanent(family: CutGenerator) -> CutGenerator:
    return lambda context: [replace(cut, permanent=True) for cut in family(context)]
