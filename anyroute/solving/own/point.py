"""A verified solution in a model's variables, against which a user's rows and cuts are held."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import Budget
from anyroute.models.model import Assignment, LinearRow, Model, Variable
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import Matrix, compile_model


class Point:
    """The variables that ``given`` leaves open may take any value that the model allows.

    ``given`` is read only as far as it is needed. ``matrix`` gives the model's, if it is at hand.
    """

    def __init__(
        self,
        model: Model,
        solution: Any,
        given: Assignment,
        matrix: Callable[[], Matrix] | None = None,
    ) -> None:
        self.model, self.solution = model, solution
        self._unread, self._matrix = iter(given), matrix
        self._read: dict[int, tuple[Variable, float]] = {}
        self._completion: Floats | None = None
        self._is_tried = False

    def values(self, variables: Sequence[Variable]) -> Floats:
        """NaN for what is open."""
        wanted = {id(var) for var in variables if id(var) not in self._read}
        while wanted and (pair := next(self._unread, None)):
            self._read.setdefault(id(pair[0]), pair)
            wanted.discard(id(pair[0]))
        return np.array([self._read.get(id(var), (var, np.nan))[1] for var in variables], float)

    def completed(self, variables: Sequence[Variable], budget: Budget) -> Floats | None:
        """The values in the model's cheapest completion of the solution, if one is found."""
        if not self._is_tried and not budget.expired:
            self._is_tried = True
            if self.model.encode(self.solution) is not None:
                self._completion = self._mip.complete(self._all_given(), budget).x
        if self._completion is None:
            return None
        x, matrix = self._completion, self._mip.matrix
        columns = [matrix.column(var) for var in variables]
        return np.where(matrix.integer[columns], x[columns].round(), x[columns])

    def can_satisfy(self, rows: Sequence[LinearRow], budget: Budget) -> bool | None:
        """Whether some completion satisfies all the rows. None if that cannot be decided."""
        mip, first = self._mip, self._mip.row_count
        terms, lower, upper = zip(*rows, strict=True)
        mip.add_rows(mip.matrix.sparse(terms), lower, upper)
        outcome = mip.complete(self._all_given(), budget)
        mip.delete_rows(np.arange(first, mip.row_count))
        return outcome.x is not None or (False if outcome.status == "infeasible" else None)

    @cached_property
    def _mip(self) -> Mip:
        return Mip(self._matrix() if self._matrix else compile_model(self.model.pyomo))

    def _all_given(self) -> Assignment:
        for pair in self._unread:
            self._read.setdefault(id(pair[0]), pair)
        return self._read.values()
