"""Holds a solver's answers for the textbook design model to the verifier's meaning of "fits".

A solver lets a row or a whole number be off by about 1e-6. So its flows may overload links that
could carry the traffic, and it may take capacities that cannot. The first is mended by routing
again within tighter tolerances, and the second is cut off.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack, vstack

from anyroute.arrays import Bools, Floats
from anyroute.budget import Budget
from anyroute.cuts.rounding import round_by
from anyroute.models.design.textbook import DesignModel
from anyroute.solutions import verify
from anyroute.solutions.design.plan import counts_of
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import Matrix
from anyroute.solving.polishing import Polished, Polisher
from anyroute.tolerance import NOISE

# Whole numbers that the solver took as continuous may move this far when they are rounded.
_ROUNDING_RANGE = 20
_ROUNDING_NODES = 200
_CUTS_PER_POINT = 10
# The common step of some flows is looked for among these parts of the least, and may be this fine.
_MOST_PARTS, _MOST_STEPS = 12, 1000


def with_slack(model: DesignModel, matrix: Matrix) -> Matrix:
    """The program with room for every design that the verifier accepts, so that bounds hold."""
    if not (slack := model.capacities.slack):
        return matrix
    return replace(_stretched(matrix, _capacity_rows(model, matrix), 1 + slack), many_digits=True)


class DesignPolisher(Polisher):
    """``mip`` holds a matrix `with_slack`, and ``new_mip`` makes a program for the same solver.

    An ``extended`` model has rows of the user's, which the verifier does not know.
    """

    model: DesignModel

    def __init__(
        self, model: DesignModel, mip: Mip, new_mip: Callable[[Matrix], Mip], *, extended: bool
    ) -> None:
        super().__init__(model, mip)
        self._new_mip, self._extended = new_mip, extended
        self._own = self._matrix = own = mip.matrix
        if mip.row_count > len(own.row_lower):
            held, cuts = mip.snapshot(), slice(len(own.row_lower), None)
            self._matrix = own.with_rows(
                held.rows[cuts], held.row_lower[cuts], held.row_upper[cuts]
            )
        self._searched = self._matrix
        self._whole = mip.kept_whole

    def polish(self, x: Floats, budget: Budget) -> Polished:
        x = x[: len(self._own.cost)]
        first = self._decode(x)
        if first.fits:
            return first
        for candidate in self._routed_again(x, budget):
            if (polished := self._decode(candidate)).fits:
                return polished
        return self._topped_up(first)

    def exclude(self, x: Floats, budget: Budget) -> bool:
        """A cut on the purchases alone is the stronger one. It exists if no split routing fits."""
        own = self._own
        x = np.where(self._whole, x[: len(own.cost)].round(), 0.0)
        block, purchases = self.model.pyomo, np.zeros(len(x), dtype=bool)
        purchases[
            [own.column(var) for var in (*block.modules.values(), *block.opened.values())]
        ] = 1
        before = self._searched
        for fixed in (self._whole & purchases, self._whole):
            for weights, need in self._feasibility_cuts(x, fixed, budget):
                self._searched = self._cut_off(self._searched, x, weights, need)
            if self._searched is not before:
                self.mip = self._new_mip(self._searched)
                return True
        return False

    @cached_property
    def _capacity(self) -> Bools:
        return _capacity_rows(self.model, self._matrix)

    def _decode(self, x: Floats) -> Polished:
        return Polished(x, *self.model.decode_and_check(self._own.values(x)))

    def _routed_again(self, x: Floats, budget: Budget) -> Iterator[Floats]:
        """Keep the whole numbers, and solve for the rest.

        The variables in use make a small LP, and nearly always do. Overloads by noise come last.
        """
        whole, slack = self._whole, self.model.capacities.slack
        base = np.where(whole, x.round(), 0.0)
        in_use = (x != 0) | (self._own.lower != 0)
        for free, room in ((in_use & ~whole, 0.0), (~whole, 0.0), (~whole, 0.9 * NOISE)):
            matrix = _stretched(self._matrix, self._capacity, (1 + room) / (1 + slack))
            if not free.any() or budget.expired:
                continue
            if (values := _tight(_part(matrix, base, free)).relax(budget).x) is not None:
                routed = base.copy()
                routed[free] = values
                yield _rounded(matrix, routed, free, budget)

    def _topped_up(self, point: Polished) -> Polished:
        """The design with more modules where they are short, if its links and rows allow."""
        model, own, x = self.model, self._own, point.x.copy()
        if not verify(model.problem, point.solution).feasible:
            return Polished(x, None, fits=False)
        for variable, count in model.capacities.encode(counts_of(model.problem, point.solution)):
            x[own.column(variable)] = count
        noise = 1e-5 * (1 + abs(own.rows) @ abs(x))
        broken = self._extended and (_excess(own, x) > _excess(own, point.x) + noise).any()
        return Polished(x, None if broken else point.solution, fits=False)

    def _feasibility_cuts(
        self, x: Floats, fixed: Bools, budget: Budget
    ) -> Iterator[tuple[Floats, float]]:
        """Benders cuts ``weights @ x >= need`` on the ``fixed`` variables, which x breaks.

        They come from the LP for the least overload. Each further one does without the capacity
        rows of those before.
        """
        own, base = self._own, x * fixed
        capacity = self._capacity[: len(own.row_lower)]
        rows = capacity | (abs(own.rows) @ ~fixed > 0)
        for _ in range(_CUTS_PER_POINT):
            part = _part(own, base, ~fixed, rows)
            overload = csr_array(-1.0 * capacity[rows, None])
            part = _with_columns(
                replace(part, cost=0 * part.cost), overload, cost=1.0, upper=np.inf
            )
            mip = _tight(part)
            lp = mip.relax(budget)
            if lp.x is None or not lp.bound > 1e-13 * np.abs(lp.x).max():
                return
            duals = np.zeros(len(rows))
            duals[rows] = mip.duals()[0]
            duals[np.isinf(np.where(duals > 0, own.row_lower, own.row_upper))] = 0.0
            weights = (duals @ own.rows) * fixed
            yield weights, float(weights @ base) + lp.bound
            rows &= ~(capacity & (duals != 0))

    def _cut_off(self, matrix: Matrix, x: Floats, weights: Floats, need: float) -> Matrix:
        """Add a form of the cut that x breaks by more than any tolerance: rounded, or a cover."""
        own = self._own
        if not weights.any():
            return matrix.with_rows(csr_array((1, len(matrix.cost))), 1.0, np.inf)
        if (weights >= 0).all() and (own.lower[weights > 0] >= 0).all():
            capped = np.minimum(weights, need)
            divisor = np.unique(capped[capped > 0])[:100]
            rows, steps = round_by(capped[capped > 0][None], np.full(len(divisor), need), divisor)
            shortfall = steps - rows @ x[capped > 0]
            if shortfall[best := shortfall.argmax()] > 0.01 + 1e-5 * steps[best]:
                row = np.zeros((1, len(matrix.cost)))
                row[0, np.flatnonzero(capped > 0)] = rows[best]
                return matrix.with_rows(csr_array(row), steps[best], np.inf)
        return _with_cover(matrix, x, weights, np.maximum(x, self._most))

    @cached_property
    def _most(self) -> Floats:
        """Upper bounds. Without cycles, no whole flow has more than all routing units."""
        own, legs = self._own, self.model.legs
        variables: list[Any] = own.variables
        units = sum(leg.volume / leg.demand.routing_unit for leg in legs)
        flows = [var.parent_component().local_name in ("flow", "units") for var in variables]
        return np.where(flows & np.isinf(own.upper), round(units), own.upper)


def _with_cover(matrix: Matrix, x: Floats, weights: Floats, upper: Floats) -> Matrix:
    """One of the cut's `_whole_sums` must rise above its value at x, which a new binary forces.

    Without finite ranges the matrix stays as it is.
    """
    sums, lower = _whole_sums(weights), matrix.lower[: len(x)]
    rising, falling = sums.maximum(0), sums.minimum(0).copy()
    falling.eliminate_zeros()  # an older SciPy stores them, and 0 times infinity is no number
    least, now = rising @ lower + falling @ upper, sums @ x
    if not np.isfinite(least).all():
        return matrix
    count, earlier = len(now), len(matrix.cost) - len(x)
    unused = csr_array((len(matrix.row_lower), count))
    matrix = _with_columns(matrix, unused, cost=0.0, upper=1.0, integer=True)
    forcing = hstack([sums, csr_array((count, earlier)), diags_array(least - now - 1)])
    any_one = csr_array(1.0 * (np.arange(len(matrix.cost)) >= len(x) + earlier)[None])
    return matrix.with_rows(csr_array(forcing), least, np.inf).with_rows(any_one, 1.0, np.inf)


def _whole_sums(weights: Floats) -> csr_array:
    """Rows with whole coefficients of which ``weights`` is a positive combination.

    Each variable has one. Flows that are multiples of one step share one, which is the load.
    """
    single = csr_array(diags_array(np.sign(weights)))
    load = np.minimum(weights, 0.0)
    for parts in range(1, _MOST_PARTS + 1) if load.any() else ():
        steps = parts * load / -load[load < 0].max()
        if steps.min() > -_MOST_STEPS and np.allclose(steps, steps.round(), rtol=1e-13, atol=0):
            return csr_array(vstack([single[weights > 0], csr_array(steps.round()[None])]))
    return single[weights != 0]


def _rounded(matrix: Matrix, x: Floats, free: Bools, budget: Budget) -> Floats:
    """Whole numbers near those among the ``free`` that were too large for the solver."""
    large = free & matrix.integer
    if not large.any():
        return x
    base = np.where(large, x.round(), x)
    part = _part(matrix, base, free)
    reach = np.where(large[free], _ROUNDING_RANGE, np.inf)
    lower, upper = np.maximum(part.lower, -reach), np.minimum(part.upper, reach)
    part = replace(
        part, lower=lower, upper=upper, integer=large[free], offset=float(matrix.cost @ base)
    )
    if (moves := Mip(part, mip_max_nodes=_ROUNDING_NODES).solve(budget, gap=1e-6).x) is None:
        return x
    base[free] += moves
    return base


def _capacity_rows(model: DesignModel, matrix: Matrix) -> Bools:
    rows, family = np.zeros(len(matrix.row_lower), dtype=bool), model.pyomo.capacity
    rows[: len(matrix.constraints)] = [c.parent_component() is family for c in matrix.constraints]
    return rows


def _stretched(matrix: Matrix, capacity: Bools, factor: float) -> Matrix:
    """Multiply the capacities in the rows ``load - bought <= installed``."""
    rows = matrix.rows.copy()
    rows.data[np.repeat(capacity, np.diff(rows.indptr)) & (rows.data < 0)] *= factor
    return replace(matrix, rows=rows, row_upper=matrix.row_upper * np.where(capacity, factor, 1.0))


def _part(matrix: Matrix, base: Floats, free: Bools, rows: Bools | None = None) -> Matrix:
    """The LP for the moves of the ``free`` variables from ``base``, by default on their rows."""
    columns = matrix.rows[:, free]
    kept = np.diff(columns.indptr) > 0 if rows is None else rows
    used = matrix.rows @ base
    low, high = ((side - used)[kept] for side in (matrix.row_lower, matrix.row_upper))
    lower, upper = ((end - base)[free] for end in (matrix.lower, matrix.upper))
    integer, variables = np.zeros(free.sum(), dtype=bool), list(compress(matrix.variables, free))
    return Matrix(
        matrix.cost[free], 0.0, columns[kept], low, high, lower, upper, integer, variables
    )


def _with_columns(
    matrix: Matrix, columns: csr_array, *, cost: float, upper: float, integer: bool = False
) -> Matrix:
    ones = np.ones(columns.shape[1])
    return replace(
        matrix,
        rows=csr_array(hstack([matrix.rows, columns])),
        cost=np.append(matrix.cost, cost * ones),
        lower=np.append(matrix.lower, 0 * ones),
        upper=np.append(matrix.upper, upper * ones),
        integer=np.append(matrix.integer, np.full(len(ones), integer)),
    )


def _tight(matrix: Matrix) -> Mip:
    mip = Mip(matrix)
    mip.tighten_tolerance()
    return mip


def _excess(matrix: Matrix, x: Floats) -> Floats:
    sides = matrix.rows @ x
    return np.maximum(matrix.row_lower - sides, sides - matrix.row_upper).clip(min=0.0)
