"""A Pyomo model compiled into the arrays that HiGHS takes."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike, NDArray
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy.sparse import csr_array, vstack

from anyroute.errors import InputError
from anyroute.instances.graph import Floats
from anyroute.models.model import Terms, Values, Variable


@dataclass(frozen=True)
class Matrix:
    """Minimise ``cost @ x + offset`` with ``row_lower <= rows @ x <= row_upper``.

    The first rows stem from the Pyomo ``constraints``, and the first columns from ``variables``.
    With ``many_digits`` in the data, a whole point may miss a row by less than a usual tolerance.
    """

    cost: Floats
    offset: float
    rows: csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    variables: list[Variable] = field(default_factory=list)
    column_of_id: dict[int, int] = field(default_factory=dict)
    constraints: list[Any] = field(default_factory=list)
    many_digits: bool = False

    def fingerprint(self) -> str:
        """Equal where a point or a cut of one matrix means the same in the other."""
        rows, digest = self.rows.sorted_indices(), hashlib.sha256()
        limits = self.row_lower, self.row_upper, self.lower, self.upper
        for part in (self.cost, rows.data, rows.indices, rows.indptr, self.integer, *limits):
            digest.update(np.asarray(part, dtype="<f8").tobytes())
        return digest.hexdigest()

    def column(self, variable: Variable) -> int:
        return self.column_of_id[id(variable)]

    def values(self, x: Floats) -> Values:
        """Look variables up in the solution vector ``x``."""
        listed, column = x.tolist(), self.column_of_id
        return lambda variable: listed[column[id(variable)]]

    def with_rows(self, rows: csr_array, lower: ArrayLike, upper: ArrayLike) -> "Matrix":
        count = rows.shape[0]
        return replace(
            self,
            rows=csr_array(vstack([self.rows, rows])),
            row_lower=np.append(self.row_lower, np.broadcast_to(lower, count)),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, count)),
        )

    def sparse(self, rows: Iterable[Terms]) -> csr_array:
        """Rows of (variable, coefficient) terms over this matrix's columns."""
        starts, columns, coefficients = [0], [], []
        for terms in rows:
            for variable, coefficient in terms:
                columns.append(self.column_of_id[id(variable)])
                coefficients.append(coefficient)
            starts.append(len(columns))
        arrays = (np.array(coefficients, float), np.array(columns, int), np.array(starts, int))
        result = csr_array(arrays, shape=(len(starts) - 1, len(self.cost)))
        result.sum_duplicates()
        result.eliminate_zeros()
        return result


def compile_model(model: Any) -> Matrix:
    """Compile a linear Pyomo model. Every variable gets a column, even if fixed or unused.

    Pyomo's own HiGHS interface hands rows over one by one and has no callbacks, so it is not used.
    """
    every_variable = list(model.component_data_objects(pyo.Var, descend_into=True))
    try:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
    except InfeasibleConstraintException:
        return _contradiction(every_variable)
    except ValueError as error:
        raise InputError(f"HiGHS solves linear models only: {error}") from error
    used = set(map(id, form.columns))
    variables = [*form.columns, *(var for var in every_variable if id(var) not in used)]
    cost = np.zeros(len(variables))
    if form.c.shape[0]:
        cost[: len(used)] = form.c.toarray()[0]
    rows = csr_array(form.A, dtype=np.float64)
    rows.resize((len(form.rows), len(variables)))
    side = np.array([row.bound_type for row in form.rows], dtype=int)
    rhs = np.asarray(form.rhs, dtype=np.float64)
    row_lower, row_upper = np.where(side <= 0, rhs, -np.inf), np.where(side >= 0, rhs, np.inf)
    offset = float(form.c_offset[0]) if len(form.c_offset) else 0.0
    matrix = _with_columns(variables, cost, offset, rows, row_lower, row_upper)
    return replace(matrix, constraints=[row.constraint for row in form.rows])


def matrix_over(variables: list[Variable]) -> Matrix:
    """These columns, with no rows and no cost."""
    rows, none = csr_array((0, len(variables))), np.zeros(0)
    return _with_columns(variables, np.zeros(len(variables)), 0.0, rows, none, none)


def _contradiction(variables: list[Variable]) -> Matrix:
    """The single row 0 >= 1, for a model with a constraint that no values satisfy."""
    rows = csr_array((1, len(variables)))
    return _with_columns(variables, np.zeros(len(variables)), 0.0, rows, np.ones(1), np.ones(1))


def _with_columns(
    variables: list[Variable],
    cost: Floats,
    offset: float,
    rows: csr_array,
    row_lower: Floats,
    row_upper: Floats,
) -> Matrix:
    bounds = [(var.value, var.value) if var.fixed else var.bounds for var in variables]
    lower = np.array([-math.inf if low is None else low for low, _ in bounds], dtype=np.float64)
    upper = np.array([math.inf if high is None else high for _, high in bounds], dtype=np.float64)
    integer = np.array([var.is_integer() for var in variables], dtype=bool)
    column_of_id = {id(var): column for column, var in enumerate(variables)}
    return Matrix(
        cost, offset, rows, row_lower, row_upper, lower, upper, integer, variables, column_of_id
    )
