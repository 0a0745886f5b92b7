"""The units in which HiGHS sees a program, and what happens to numbers that no units can save.

HiGHS's tolerances are absolute. Its tree takes a variable whose range is below 1e-6 for fixed, and
a coefficient below 1e-9 for zero, also in the rows that it derives itself. Either cuts off
solutions. So a program with extreme numbers is handed over in other units, which are powers of two
and change no digit. What is still too far apart is rounded towards a relaxation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from anyroute.instances.graph import Floats
from anyroute.solving.matrix import Matrix

# Coefficients and values in this range are left as they are.
_SMALL, _LARGE = 1e-3, 1e6
# The largest ratio between two coefficients of a row.
MAX_SPREAD = 1e7
# The least room that a row leaves for a variable, if any. HiGHS would fix one with a tenth of it.
_LEAST_ROOM = 1e-5
# A rescaled variable's values reach about this, far from the tolerances on both sides.
_REACH = 1e3
_MAX_PASSES = 50

_LEAST_COST, _MOST_COST, _USUAL_COST = 0.1, 1e8, 1e3


@dataclass(frozen=True)
class ScaledRows:
    """Rows that were multiplied by ``factor``.

    ``loosened`` says that they admit more than the given rows, and ``fragile`` that they hold
    numbers which are too far apart and could not be rounded.
    """

    rows: csr_array
    lower: Floats
    upper: Floats
    factor: Floats
    loosened: bool = False
    fragile: bool = False


@dataclass(frozen=True)
class Scaled:
    """``matrix`` has the variables ``x / unit``, whose values reach up to about ``reach``."""

    matrix: Matrix
    unit: Floats
    row_factor: Floats
    reach: float = 1.0
    loosened: bool = False
    fragile: bool = False


def scale(matrix: Matrix) -> Scaled:
    """Whole numbers cannot change their unit, so the very large ones become continuous."""
    as_given = Scaled(matrix, np.ones(len(matrix.cost)), np.ones(matrix.rows.shape[0]))
    if not matrix.variables and not matrix.integer.any():
        return as_given  # an LP that a method builds for itself, in units of its own choice
    reach = _reach(matrix)
    if _moderate(reach) and _moderate(matrix.rows.data):
        return replace(as_given, reach=reach.max(initial=1.0))
    integer = matrix.integer & ~_too_fine(matrix, reach)
    unit = np.where(integer | (reach == 0), 1.0, power_of_two(reach / _REACH))
    lower, upper = matrix.lower / unit, matrix.upper / unit
    sides = matrix.row_lower, matrix.row_upper
    rows = scale_rows(matrix.rows, *sides, unit, lower >= 0, even_moderate=True)
    scaled = Matrix(
        matrix.cost * unit, matrix.offset, rows.rows, rows.lower, rows.upper, lower, upper, integer
    )
    loosened = rows.loosened or bool((integer != matrix.integer).any())
    widest = (reach / unit).max(initial=1.0)
    return Scaled(scaled, unit, rows.factor, widest, loosened, rows.fragile)


def scale_rows(
    rows: csr_array,
    lower: Floats,
    upper: Floats,
    unit: Floats,
    nonnegative: NDArray[np.bool_],
    *,
    even_moderate: bool = False,
) -> ScaledRows:
    """Centre each row's coefficients on 1, after rounding what is too small beside the rest.

    In an inequality a term on a variable that is never negative either uses room or makes it. The
    row admits more if the first is dropped or the second enlarged, and if a side moves outwards.
    The terms of an equation cannot be rounded so.
    """
    values = rows.data * unit[rows.indices]
    if not even_moderate and _moderate(values):
        return ScaledRows(_with_values(rows, values), lower, upper, np.ones(len(lower)))
    row, count, size = _row_of_entries(rows), len(lower), np.abs(values)
    uses, makes = _roles(values, lower[row], upper[row])
    largest = _greatest(row, size, count)
    largest[largest == 0] = 1.0
    least = largest / MAX_SPREAD
    least_room = np.maximum(least, _LEAST_ROOM * _greatest(row[uses], size[uses], count))
    signed = nonnegative[rows.indices]
    dropped = signed & ~makes & (size > 0) & (size < least[row])
    enlarged = signed & ~uses & (size > 0) & (size < least_room[row]) & ~dropped
    size = np.where(dropped, 0.0, np.where(enlarged, least_room[row], size))
    smallest = largest.copy()
    np.minimum.at(smallest, row[size > 0], size[size > 0])
    factor = power_of_two(1 / np.sqrt(smallest * largest))
    low, high = _outwards(lower, least_room, np.floor), _outwards(upper, least_room, np.ceil)
    moved = (low != lower) | (high != upper)
    return ScaledRows(
        _with_values(rows, np.sign(values) * size * factor[row]),
        low * factor,
        high * factor,
        factor,
        loosened=bool(dropped.any() or enlarged.any() or moved.any()),
        fragile=bool((smallest < 0.5 * least).any()),
    )


def _roles(
    values: Floats, lower: Floats, upper: Floats
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which terms use up room in their rows, and which make it. Those of an equation do both."""
    capped, floored = np.isfinite(upper), np.isfinite(lower)
    return (
        (capped & (values > 0)) | (floored & (values < 0)),
        (capped & (values < 0)) | (floored & (values > 0)),
    )


def _outwards(sides: Floats, step: Floats, rounded: Callable[[Floats], Floats]) -> Floats:
    return np.where(np.abs(sides) < step, rounded(sides.clip(-step, step) / step) * step, sides)


def cost_factor(cost: Floats) -> float:
    """A power of two that brings usual costs to where HiGHS's tolerances do no harm."""
    paid = np.abs(cost[cost != 0])
    if not len(paid):
        return 1.0
    typical, factor = float(np.median(paid)), 1.0
    if typical < _LEAST_COST:
        factor = max(1.0, min(1 / typical, _MOST_COST / paid.max()))
    elif typical > _MOST_COST:
        factor = _USUAL_COST / typical
    # HiGHS takes a cost of 1e20 for infinite.
    return 2.0 ** round(math.log2(min(factor, 1e15 / paid.max())))


@dataclass(frozen=True)
class Prices:
    """The costs of one tree search: the true ones times ``factor``, and none above a cap.

    The search's bound may be too high by about ``error``, in the true unit: the dual tolerance
    over a variable's reach, and the digits that the largest cost takes from a sum.
    """

    cost: Floats
    factor: float
    error: float

    @classmethod
    def around(
        cls, value: float | None, cost: Floats, factor: float, lower: Floats, reach: float
    ) -> "Prices":
        """Prices for solutions of about this ``value``, with the usual ``factor`` if it will do.

        A cap far above the value only lowers costs, so bounds hold; and no good solution meets it.
        """
        if value:
            cost = np.where(lower >= 0, np.minimum(cost, 1e3 * abs(value)), cost)
        dearest = np.abs(cost).max(initial=0.0)
        if not dearest:
            return cls(cost, factor, 0.0)
        factor = min(factor, 1e9 / dearest)
        if value and factor * abs(value) < reach:
            factor = 10 * reach / abs(value)
        factor = 2.0 ** round(math.log2(factor))
        return cls(factor * cost, factor, 1e-7 * reach / factor + 1e-13 * dearest)

    def resolve(self, value: float) -> bool:
        """Whether the error is within the verifier's tolerance, for a cost of this size."""
        return self.error <= 1e-6 * abs(value)

    def safe(self, bound: float) -> float:
        """The errors of many variables can add up, so a bound in doubt gets a wide margin."""
        return bound if self.resolve(bound) else bound - 1e3 * self.error


def power_of_two(values: Floats) -> Floats:
    """The nearest one, and 1 for zero."""
    return np.exp2(np.log2(np.where(values > 0, values, 1.0)).round())


def _reach(matrix: Matrix) -> Floats:
    """About how large each variable may have to be, or 0 if nothing asks for it.

    A side that zero does not meet calls for the row's variables. In an equation each term calls for
    the others, and in an inequality the terms that use up room call for those that make it.
    """
    rows, count = matrix.rows, len(matrix.cost)
    row, column, size = _row_of_entries(rows), rows.indices, np.abs(rows.data)
    roles = _roles(rows.data, matrix.row_lower[row], matrix.row_upper[row])
    uses, makes = map(np.flatnonzero, roles)
    forced = _forced(matrix.row_lower, matrix.row_upper)
    most = np.maximum(np.abs(matrix.lower), np.abs(matrix.upper))
    reach = _forced(matrix.lower, matrix.upper)
    for _ in range(_MAX_PASSES):
        used = _greatest(row[uses], size[uses] * reach[column[uses]], len(forced))
        called = _greatest(column[makes], np.maximum(used, forced)[row[makes]] / size[makes], count)
        called = np.minimum(most, np.where(matrix.integer, np.ceil(called), called))
        if (called <= 2 * reach).all():
            break
        reach = np.where(called > 2 * reach, called, reach)
    return reach


def _too_fine(matrix: Matrix, reach: Floats) -> NDArray[np.bool_]:
    """The large variables of which one unit is within HiGHS's tolerance, alone or in a row."""
    rows = matrix.rows
    row, size = _row_of_entries(rows), np.abs(rows.data)
    step = _greatest(row, size * matrix.integer[rows.indices], rows.shape[0])
    drowned = np.zeros(len(reach), dtype=bool)
    drowned[rows.indices[size * _LARGE < step[row]]] = True
    return (reach > _LARGE) | (drowned & (reach > _REACH))


def _forced(lower: Floats, upper: Floats) -> Floats:
    """How far from zero each range lies."""
    return np.maximum(0.0, np.maximum(lower, -upper))


def _moderate(values: Floats) -> bool:
    sizes = np.abs(values[values != 0])
    least, most = sizes.min(initial=1.0), sizes.max(initial=1.0)
    return bool(least >= _SMALL and most <= min(_LARGE, least * MAX_SPREAD))


def _greatest(group: NDArray[np.integer], values: Floats, count: int) -> Floats:
    result = np.zeros(count)
    np.maximum.at(result, group, values)
    return result


def _row_of_entries(rows: csr_array) -> NDArray[np.integer]:
    return np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))


def _with_values(rows: csr_array, values: Floats) -> csr_array:
    return csr_array((values, rows.indices, rows.indptr), shape=rows.shape)
