"""A lower bound on a linear program from any row duals, however inexact they are."""

import math

import numpy as np
from scipy.sparse import csr_array, vstack

from anyroute.instances.graph import Floats
from anyroute.solving.matrix import Matrix

# A reduced cost below this share of the terms that it is made of is rounding error.
_ROUNDING = 1e-13
_PASSES = 4


def dual_bound(program: Matrix, duals: Floats, near: float) -> float:
    """The Lagrangean value: the rows are priced into the costs, and each column takes its best end.

    A reduced cost of the wrong sign on a column without an end would make that minus infinity.
    Only solutions that cost at most ``near`` matter to a bound below it, and that gives the ends.
    """
    duals, reduced = _usable(program, duals), reduced_costs(program, duals)
    upper = program.upper
    if np.isinf(upper[reduced < 0]).any():
        upper = _implied_upper(program, near)
        # Duals that should be zero carry the rounding error of the others.
        noise = _ROUNDING * np.abs(duals).max(initial=0.0) * abs(program.rows).sum(axis=0)
        reduced[np.isinf(upper) & (np.abs(reduced) <= noise)] = 0.0
    parts = np.concatenate(
        [
            _least_products(duals, program.row_lower, program.row_upper),
            _least_products(reduced, program.lower, upper),
        ]
    )
    if np.isinf(parts).any():
        return -math.inf
    value = math.fsum([program.offset, *parts.tolist()])
    lost = _ROUNDING * float(np.abs(parts).sum())
    return min(near, value if lost <= 1e-9 * abs(value) else value - lost)


def reduced_costs(program: Matrix, duals: Floats) -> Floats:
    """Those on which `dual_bound` rests."""
    duals = _usable(program, duals)
    reduced = program.cost - duals @ program.rows
    terms = np.abs(program.cost) + np.abs(duals) @ abs(program.rows)
    return np.where(np.abs(reduced) <= _ROUNDING * terms, 0.0, reduced)


def _usable(program: Matrix, duals: Floats) -> Floats:
    """A dual whose sign points to a side that its row lacks becomes 0."""
    has_side = np.where(duals > 0, np.isfinite(program.row_lower), np.isfinite(program.row_upper))
    return np.where(has_side, duals, 0.0)


def _least_products(weights: Floats, lower: Floats, upper: Floats) -> Floats:
    return weights * np.where(weights > 0, lower, np.where(weights < 0, upper, 0.0))


def _implied_upper(program: Matrix, most_cost: float) -> Floats:
    """Upper bounds that the rows and a limit on the cost imply for the columns."""
    rows = vstack([program.rows, -program.rows, csr_array(program.cost[None])]).tocoo()
    sides = np.concatenate([program.row_upper, -program.row_lower, [most_cost - program.offset]])
    limits = (rows.data > 0) & np.isfinite(program.lower[rows.col])
    row, column, size = rows.row[limits], rows.col[limits], rows.data[limits]
    upper = program.upper.copy()
    for _ in range(_PASSES):
        least = _least_products(rows.data, program.lower[rows.col], upper[rows.col])
        room = np.maximum(0.0, sides - np.bincount(rows.row, least, len(sides)))
        np.minimum.at(upper, column, program.lower[column] + room[row] / size)
    return upper
