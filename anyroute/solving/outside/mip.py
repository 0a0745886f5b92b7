"""A program whose tree another solver searches. HiGHS keeps the LPs of the root cut loop."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace

from anyroute.budget import Budget, OutOfTime
from anyroute.instances.graph import Floats
from anyroute.solving.highs import Mip, _as_matrix
from anyroute.solving.matrix import Matrix
from anyroute.solving.outcome import Hooks, Outcome
from anyroute.solving.outside import process
from anyroute.solving.outside.request import Request, SolverFailed, SolverLate
from anyroute.solving.run import Run
from anyroute.solving.scaling import Prices


class OutsideMip(Mip):
    """The solver gets what HiGHS would: the same units, prices, cuts and start.

    Its tolerances are of the same kind, so its claims get the same margins too.
    """

    def __init__(self, matrix: Matrix, run: Run) -> None:
        super().__init__(matrix, seed=run.settings.seed)
        self._owner, self._versions = run, run.details.setdefault("versions", {})

    def _search(
        self,
        budget: Budget,
        gap: float,
        start: Floats | None,
        hooks: Hooks,
        prices: Prices,
        value: Callable[[Floats], float],
    ) -> Outcome:
        def safe(bound: float) -> float:
            return -math.inf if self.fragile else prices.safe(bound / prices.factor)

        def on_solution(_: float, x: Floats) -> None:
            if hooks.on_solution:
                hooks.on_solution(value(self._unit * x), self._unit * x)

        def on_bound(bound: float) -> None:
            if hooks.on_bound:
                hooks.on_bound(safe(bound))

        program = _as_matrix(self.highs.getLp())
        program = replace(program, integer=self.kept_whole, many_digits=self.matrix.many_digits)
        settings, scaled = self._owner.settings, None if start is None else start / self._unit
        request = Request(program, 0.99 * gap, scaled, settings.seed, settings.threads)
        inner = Hooks(on_solution, on_bound, hooks.should_stop)
        found = self._ask(request, budget, inner)
        if found.status == "infeasible":
            return Outcome("stopped") if self.fragile else found
        if found.x is None:
            return replace(found, bound=safe(found.bound))
        x, status = self._unit * found.x, "stopped" if self.fragile else found.status
        return Outcome(status, x, value(x), safe(found.bound), found.nodes, found.start_accepted)

    def _ask(self, request: Request, budget: Budget, hooks: Hooks) -> Outcome:
        """A solver that fails or is late leaves the run with its solution and bound so far."""
        run, name = self._owner, self._owner.settings.solver
        try:
            return self._answer(name, request, budget, hooks)
        except (MemoryError, OutOfTime):
            raise
        except SolverLate:
            cause = f"the solver {name} gave no answer within the time limit"
        except Exception as error:  # PySCIPOpt raises no narrower kind
            kind = "" if isinstance(error, SolverFailed) else f"{type(error).__name__}: "
            cause = f"the solver {name} failed: {kind}{error}"
            run.details["solver_failed"] = True
        run.message, run.details["nodes_reported"] = cause, False
        warnings.warn(cause, RuntimeWarning, stacklevel=1)
        return Outcome("stopped")

    def _answer(self, name: str, request: Request, budget: Budget, hooks: Hooks) -> Outcome:
        if name == "scip":
            from anyroute.solving.outside import scip

            return scip.search(request, budget, hooks, self._versions)
        answer = process.search(name, request, budget, hooks)
        if answer is None:
            return Outcome("stopped")
        self._versions[name] = answer.version
        if answer.nodes is None:
            self._owner.details["nodes_reported"] = False
        return replace(answer.outcome, nodes=answer.nodes or 0)
