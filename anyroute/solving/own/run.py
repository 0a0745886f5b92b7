"""The run of a user's model, in which a solution counts only if it satisfies the user's rows."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from anyroute.budget import Budget
from anyroute.models.model import LinearRow, Model
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import Matrix
from anyroute.solving.own.changes import Changes
from anyroute.solving.own.judge import Judge, Judgement, with_linear_rows
from anyroute.solving.run import Run
from anyroute.solving.settings import Settings

# A solution gets this long to be judged, also after the time limit.
JUDGING_SECONDS = 0.5


class OwnRun(Run):
    """Objective and bound are in the user's terms. ``valid_rows`` hold for every solution.

    ``mend`` makes another solution of one that breaks the user's rows, if it can.
    """

    def __init__(self, model: Model, settings: Settings, budget: Budget) -> None:
        super().__init__(model.problem, settings, budget, extended=True)
        self.model, self.changes = model, Changes(model)
        self.judge = Judge(model, self.changes)
        self.valid_rows: list[LinearRow] = []
        self.mend: Callable[[Any], Any] | None = None
        self._is_rejected = self.has_rejected = False
        self._judged: dict[int, tuple[Any, float, Judgement]] = {}
        if (new := self.changes.objective) is not None:
            self.repriced, self.floor = True, new.at_least(0.0)

    def offer(self, solution: Any, *, may_fail: bool = False) -> float | None:
        self._is_rejected = False
        cost = super().offer(solution, may_fail=may_fail)
        if self._is_rejected and self.mend is not None:
            return super().offer(self.mend(solution), may_fail=True)
        return cost

    def prove_infeasible(self, reason: str | None = None) -> None:
        """HiGHS may not tell an infeasible model from an unbounded one, unless it has no cost."""
        if reason is None and self.floor == -math.inf:
            matrix = self.matrix_of(self.model)
            if Mip(replace(matrix, cost=0 * matrix.cost)).solve(self.budget).status != "infeasible":
                return
        super().prove_infeasible(reason)

    def judging_time(self) -> Budget:
        spare = self.budget.remaining > 2 * JUDGING_SECONDS
        return self.budget.part(0.5) if spare else Budget(JUDGING_SECONDS)

    def objective_of(self, solution: Any, cost: float) -> float | None:
        if not self.repriced and cost > self.objective:
            return None
        if (judgement := self.judge(solution, cost, self.judging_time())) is None:
            self._is_rejected = self.has_rejected = True
            return None
        if judgement.objective < self.objective:
            self._judged[id(solution)] = solution, cost, judgement
        return judgement.objective

    def matrix_of(self, model: Any) -> Matrix:
        if model is not self.model:
            return super().matrix_of(model)
        return with_linear_rows(self.judge.whole_matrix, self.valid_rows)

    def keep(self, solution: Any) -> float:
        """Leave the result's solution in the Pyomo variables, and return the verifier's cost."""
        _, cost, judgement = self._judged[id(solution)]
        self.judge.store(solution, judgement.x)
        return cost
