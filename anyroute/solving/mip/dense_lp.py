"""The LP relaxation of a model with a few hundred variables, and of a pool of cuts."""

import math
from dataclasses import dataclass
from typing import Annotated, Protocol

import numpy as np
from pydantic import Field
from scipy.sparse import csr_array

from anyroute.arrays import Bools, Floats, Floats2
from anyroute.solving.mip.box import LARGEST_EXACT, NO_BASIS, Box
from anyroute.solving.mip.cut_pool import CutPool
from anyroute.solving.mip.dual_simplex import (
    CLOCK,
    FRACTIONAL,
    ITEMS,
    PATIENCE,
    PIVOTS,
    ROWS,
    WORK,
    RowPool,
    Tableau,
    solve_node,
)
from anyroute.solving.mip.parameters import Count, PositiveCount
from anyroute.solving.mip.plugins import Relaxation, Relaxed
from anyroute.solving.mip.rows import Rows
from anyroute.solving.mip.warm_basis import load_basis

# The tableau has room for so many rows beyond twice the quantities.
SPARE_ROWS = 100
# Pivoting on costs that are perturbed by this share breaks ties. Bounds come from the true costs.
PERTURBATION = 1e-7
# Work for an update of one entry of the tableau, and for a call.
ENTRY_WORK, CALL_WORK = 4e-10, 1e-4


class LinearProgram(Protocol):
    """Minimise ``cost @ x + offset`` with ``row_lower <= rows @ x <= row_upper``."""

    @property
    def cost(self) -> Floats: ...
    @property
    def offset(self) -> float: ...
    @property
    def rows(self) -> csr_array: ...
    @property
    def row_lower(self) -> Floats: ...
    @property
    def row_upper(self) -> Floats: ...
    @property
    def lower(self) -> Floats: ...
    @property
    def upper(self) -> Floats: ...
    @property
    def integer(self) -> Bools: ...


@dataclass(frozen=True)
class LpParameters:
    pool_size: Annotated[int, Field(ge=10, le=10**5)] = 6000
    idle_nodes: Count = 2  # a slack cut leaves the tableau after so many nodes
    scans: Count = 6  # of the pool for violated cuts, at a fractional node
    thorough_scans: PositiveCount = 200  # at the root and at an integral solution
    pivots_before_reset: Count = 20_000


class DenseLP(Relaxation[Box]):
    """Its *quantities* are the variables and then the model's rows. Variables must be bounded and
    not negative. A row with integer coefficients on integer variables may be branched on.
    """

    name = "lp"
    supports = None
    Parameters = LpParameters

    def __init__(self, program: LinearProgram, seed: int, parameters: LpParameters) -> None:
        self.size = n = len(program.cost)
        self._parameters = parameters
        quantities = np.vstack([np.eye(n), program.rows.toarray()])
        count = len(quantities)
        self.root_bounds = _bounds_of(program, quantities[n:])
        integral_terms = (quantities == 0) | (program.integer & (quantities % 1 == 0))
        exact = np.abs(self.root_bounds).max(axis=0) < LARGEST_EXACT
        self.integer: Bools = integral_terms.all(axis=1) & exact
        self._offset = program.offset
        self.cost_unit = _typical(np.abs(program.cost))
        cost = program.cost / self.cost_unit
        self._ceiling = float(np.abs(cost) @ self.root_bounds[1, :n]) + 1
        self.tableau = new_tableau(2 * count + SPARE_ROWS, n)
        self.tableau.counters[[ITEMS, PATIENCE]] = count, parameters.idle_nodes
        self.arrays = _new_row_pool(
            cost, self.integer, quantities, count + parameters.pool_size, seed
        )
        self._basis = NO_BASIS  # that of the tableau, if a node has it
        self.pool = CutPool(self.arrays, self.tableau.counters, self._reset)
        self._reset()

    @property
    def activities(self) -> Floats:
        """The quantities at the last solve. The next solve overwrites them."""
        return self.arrays.activity

    def work(self) -> float:
        counters = self.tableau.counters
        return ENTRY_WORK * int(counters[WORK]) + CALL_WORK * int(counters[CLOCK])

    def add_rows(self, rows: Rows) -> None:
        self.pool.add(rows)

    def solve(self, domain: Box, cutoff: float) -> Relaxed[Box]:
        """An integral solution satisfies the whole pool, which is cheaper to ask than a handler."""
        relaxed = self._solve(domain, cutoff, self._parameters.scans)
        if relaxed.integral:
            relaxed = self._solve(relaxed.domain, cutoff, self._parameters.thorough_scans)
        if domain.postponed:
            relaxed.domain = relaxed.domain._replace(postponed=True)
        return relaxed

    def solve_root(self, cutoff: float) -> Relaxed[Box]:
        return self._solve(
            Box(self.root_bounds.astype(np.float32)), cutoff, self._parameters.thorough_scans
        )

    def scaled(self, cost: float) -> float:
        """A cost in the simplex's unit. No point of the root costs as much as the largest."""
        return min(self._ceiling, (cost - self._offset) / self.cost_unit)

    def unscaled(self, bound: float, cutoff: float) -> float:
        """The simplex's bound as a cost, which is at most the cutoff."""
        if bound >= self.scaled(cutoff):
            return cutoff
        return bound * self.cost_unit + self._offset if math.isfinite(bound) else -math.inf

    def _solve(self, domain: Box, cutoff: float, scans: int) -> Relaxed[Box]:
        tableau, limit = self.tableau, self.scaled(cutoff)
        box = domain.bounds.astype(np.float64)
        if len(domain.basis) and domain.basis is not self._basis:
            load_basis(tableau, self.arrays, domain.basis)
        bound, solved = -math.inf, False
        if tableau.counters[PIVOTS] <= self._parameters.pivots_before_reset:
            further_scans = 0 if tableau.counters[ROWS] else self.size
            bound, solved = solve_node(tableau, self.arrays, box, limit, scans + further_scans)
        if not (solved or bound >= limit):
            self._reset()
            bound, solved = solve_node(tableau, self.arrays, box, limit, scans + self.size)
        self._basis = self.arrays.serial[tableau.nonbasic]
        domain = Box(box.astype(np.float32), basis=self._basis)
        cut_off, bound = bound >= limit, self.unscaled(bound, cutoff)
        if cut_off or not solved:
            return Relaxed(bound, cutoff, domain)
        x = self.activities[: self.size].copy()
        return Relaxed(bound, cutoff, domain, x, tableau.counters[FRACTIONAL] == 0)

    def _reset(self) -> None:
        """Start over from the basis of bounds, which also ends any drift."""
        self._basis = NO_BASIS
        load_basis(self.tableau, self.arrays, NO_BASIS)


def _bounds_of(program: LinearProgram, rows: Floats2) -> Floats2:
    """Those of all quantities, rounded outwards to integers that a `Box` holds exactly."""
    positive, negative = rows.clip(min=0), rows.clip(max=0)
    least = np.maximum(program.row_lower, positive @ program.lower + negative @ program.upper)
    most = np.minimum(program.row_upper, positive @ program.upper + negative @ program.lower)
    bounds = np.array([np.floor([*program.lower, *least]), np.ceil([*program.upper, *most])])
    outwards = np.abs(bounds) * [[-1], [1]] * (2 / LARGEST_EXACT)
    return np.where(np.abs(bounds) < LARGEST_EXACT, bounds, bounds + outwards)


def _typical(cost: Floats) -> float:
    """The mean, unless a few prohibitive costs would push all others below the tolerances."""
    paid = cost[cost > 0]
    return float(min(cost.mean(), 100 * np.quantile(paid, 0.25))) if len(paid) else 1.0


def _new_row_pool(
    cost: Floats, integer: Bools, quantities: Floats2, room: int, seed: int
) -> RowPool:
    count, n = quantities.shape
    rows = np.zeros((room, n))
    rows[:count] = quantities
    return RowPool(
        cost=cost,
        integer=integer,
        activity=np.zeros(count),
        reduced_cost=np.zeros(count),
        rows=rows,
        columns=np.zeros((n, room), dtype=np.float32),
        sums=quantities.T.copy(),
        slack=np.zeros(room, dtype=np.float32),
        shortlist=np.zeros(room, dtype=np.int64),
        lower=np.zeros(room),
        upper=np.full(room, 1e30),
        active=np.zeros(room, dtype=bool),
        last_tight=np.zeros(room, dtype=np.int64),
        serial=np.arange(room),
        perturbed=cost * (1 - PERTURBATION * np.random.default_rng(seed).random(n)),
        wanted=np.zeros(n, dtype=bool),
    )


def new_tableau(rows: int, n: int) -> Tableau:
    return Tableau(
        table=np.zeros((rows, n)),
        basic=np.zeros(rows, dtype=np.int64),
        value=np.zeros(rows),
        norm=np.zeros(rows),
        nonbasic=np.zeros(n, dtype=np.int64),
        reduced=np.zeros(n),
        side=np.zeros(n),
        spare=np.zeros(n),
        counters=np.zeros(PATIENCE + 1, dtype=np.int64),
    )
