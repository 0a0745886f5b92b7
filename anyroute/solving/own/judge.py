"""Evaluates a user's rows and objective on a solution that the verifier has accepted."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from anyroute.arrays import Bools, Floats
from anyroute.budget import Budget
from anyroute.models.model import LinearRow, Model
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import Matrix, compile_model, matrix_over
from anyroute.solving.own.changes import Changes
from anyroute.solving.own.point import Point

# A row may be missed by this share of its continuous terms.
TOLERANCE = 1e-6


class Judgement(NamedTuple):
    """``x`` has the values of `Judge.matrix`'s variables."""

    objective: float
    x: Floats


class Judge:
    """A solution sets our variables. The user's own then take their best values."""

    def __init__(self, model: Model, changes: Changes) -> None:
        self.model, self.changes = model, changes
        rest = changes.objective.terms if changes.objective else ()
        named = [*(var for row in changes.rows for var, _ in row.terms), *(v for v, _ in rest)]
        variables = list({id(var): var for var in (*changes.added, *named)}.values())
        empty = matrix_over(variables)
        cost = empty.sparse([rest]).toarray()[0]
        self.matrix = with_linear_rows(replace(empty, cost=cost), changes.rows)
        self._ours = np.arange(len(variables)) >= len(changes.added)

    @cached_property
    def whole_matrix(self) -> Matrix:
        unused = [LinearRow([(var, 1.0)], 0.0, 0.0) for var in self.changes.unused]
        return with_linear_rows(compile_model(self.model.pyomo), unused)

    def __call__(self, solution: Any, cost: float, budget: Budget) -> Judgement | None:
        """None unless the solution is shown to satisfy the user's rows."""
        given = self._values(point := self._point(solution))
        if np.isnan(given[self._ours]).any():
            x = point.completed(self.matrix.variables, budget)
        else:
            x = given if self._ours.all() else self._completed(given, budget)
        if x is None or self.broken(x).any():
            return None
        whole = x[[self.matrix.column(var) for var in self.changes.whole]]
        if (abs(whole - whole.round()) > TOLERANCE).any():
            return None
        if (new := self.changes.objective) is None:
            return Judgement(cost, x)
        return Judgement(new.share * cost + new.constant + float(self.matrix.cost @ x), x)

    def values(self, solution: Any) -> Floats:
        """NaN for what the solution leaves open."""
        return self._values(self._point(solution))

    def broken(self, x: Floats) -> Bools:
        """For each row. One with an open variable counts as broken."""
        matrix = self.matrix
        sides, room = matrix.rows @ x, self._room(x)
        return ~((matrix.row_lower - room <= sides) & (sides <= matrix.row_upper + room))

    def store(self, solution: Any, x: Floats) -> None:
        """Write the solution into the Pyomo variables."""
        model, own = self.model, zip(self.matrix.variables, x.tolist(), strict=True)
        for var, value in (*(model.encode(solution) or ()), *model.point(solution), *own):
            if not var.fixed:
                var.set_value(round(value) if var.is_integer() else float(value), True)

    def _point(self, solution: Any) -> Point:
        given = chain(((var, 0.0) for var in self.changes.unused), self.model.point(solution))
        return Point(self.model, solution, given, lambda: self.whole_matrix)

    def _values(self, point: Point) -> Floats:
        added = len(self.changes.added)
        return np.append(np.full(added, np.nan), point.values(self.matrix.variables[added:]))

    def _room(self, x: Floats) -> Floats:
        """Terms that are whole numbers have no error of their own."""
        size, inexact = abs(self.matrix.rows), ~self.matrix.integer
        noise = np.where(inexact, TOLERANCE * np.maximum(abs(x), 0.1), 1e-9 * abs(x))
        return size @ noise + 1e-12

    def _completed(self, x: Floats, budget: Budget) -> Floats | None:
        matrix, free = self.matrix, ~self._ours
        given = np.where(free, 0.0, x)
        used, rows = matrix.rows @ given, csr_array(matrix.rows[:, free])
        kept = np.diff(rows.indptr) > 0
        lower, upper = ((side - used)[kept] for side in (matrix.row_lower, matrix.row_upper))
        ranges = matrix.lower[free], matrix.upper[free], matrix.integer[free]
        part = Matrix(matrix.cost[free], 0.0, csr_array(rows[kept]), lower, upper, *ranges)
        mip = Mip(part)
        if (values := mip.solve(budget, gap=1e-9).x) is None:
            return None
        # Rounding may break a row with a large coefficient, which the caller then sees.
        given[free] = np.where(part.integer, values.round(), values)
        return given


def with_linear_rows(matrix: Matrix, rows: Iterable[LinearRow]) -> Matrix:
    if not (rows := list(rows)):
        return matrix
    terms, lower, upper = zip(*rows, strict=True)
    return matrix.with_rows(matrix.sparse(terms), lower, upper)
