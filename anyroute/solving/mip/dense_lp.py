"""The LP of the tree search: a small model's rows and a growing pool of cuts."""

import math
import threading

import numpy as np

from anyroute.instances.graph import Floats
from anyroute.solving.matrix import Matrix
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
from anyroute.solving.mip.reliability import EXPECTED, GAINED, SAMPLES, choose_branch

POOL_SIZE = 6000
SPARE_ROWS = 100
IDLE_NODES = 2
PIVOTS_BEFORE_RESET = 20_000


class DenseLP:
    """Quantities are the variables, then the rows. A box holds their lower and upper bounds.

    Variables must be bounded and not negative. A row with whole coefficients on integer
    variables is whole itself, and may be branched on.
    """

    def __init__(self, matrix: Matrix, seed: int) -> None:
        self.size = n = len(matrix.cost)
        rows = matrix.rows.toarray()
        quantities = np.vstack([np.eye(n), rows])
        count = len(quantities)
        self.integer = ((quantities == 0) | (matrix.integer & (quantities % 1 == 0))).all(axis=1)
        positive, negative = rows.clip(min=0), rows.clip(max=0)
        least = np.maximum(matrix.row_lower, positive @ matrix.lower + negative @ matrix.upper)
        most = np.minimum(matrix.row_upper, positive @ matrix.upper + negative @ matrix.lower)
        # Rounded outwards, every bound is a whole number, which a stored box holds exactly.
        self.box = np.array([np.floor([*matrix.lower, *least]), np.ceil([*matrix.upper, *most])])
        self._offset = matrix.offset
        self._scale = _typical(np.abs(matrix.cost))
        cost = matrix.cost / self._scale
        self._ceiling = float(np.abs(cost) @ self.box[1, :n]) + 1
        # Pivoting on slightly perturbed costs breaks ties; bounds come from the true ones.
        self._steering = cost * (1 - 1e-7 * np.random.default_rng(seed).random(n))
        self._lp, self._scratch = (_tableau(2 * count + SPARE_ROWS, n) for _ in range(2))
        room = count + POOL_SIZE
        self._items = RowPool(
            cost, self.integer, np.zeros(count), np.zeros(count), np.zeros((room, n)),
            np.zeros((n, room), dtype=np.float32), quantities.T.copy(),
            np.zeros(room, dtype=np.float32), np.zeros(room, dtype=np.int64), np.zeros(room),
            np.full(room, 1e30), np.zeros(room, dtype=bool), np.zeros(room, dtype=np.int64),
        )  # fmt: skip
        self._items.rows[:count] = quantities
        self._lp.counters[[ITEMS, PATIENCE]] = count, IDLE_NODES
        self._pooling = threading.Lock()
        self._place_of: dict[bytes, int] = {}
        self._pseudocosts = np.zeros((3, 2, count))
        self._reset()

    @property
    def values(self) -> Floats:
        """The quantities at the last solve; the next solve overwrites them."""
        return self._items.activity

    @property
    def is_integral(self) -> bool:
        return self._lp.counters[FRACTIONAL] == 0

    @property
    def work(self) -> float:
        """About the seconds spent, from counted operations: a clock that repeats in every run."""
        operations = self._lp.counters[WORK] + self._scratch.counters[WORK]
        return float(4e-10 * operations + 1e-4 * self._lp.counters[CLOCK])

    def solve(self, box: Floats, cutoff: float, scans: int) -> tuple[float, bool]:
        """A valid bound on the box, up to ``cutoff``, and whether `values` are its LP optimum.

        The box shrinks to what may still cost less than the cutoff. ``scans`` limits the looks
        into the pool.
        """
        limit = self._scaled(cutoff)
        bound, solved = -math.inf, False
        if self._lp.counters[PIVOTS] <= PIVOTS_BEFORE_RESET:
            fresh = self.size * (self._lp.counters[ROWS] == 0)
            bound, solved = solve_node(self._lp, self._items, box, limit, scans + int(fresh))
        if not (solved or bound >= limit):
            self._reset()
            bound, solved = solve_node(self._lp, self._items, box, limit, scans + self.size)
        if bound >= limit:
            return cutoff, False
        return (bound * self._scale + self._offset if math.isfinite(bound) else -math.inf), solved

    def choose_branch(self, bound: float, cutoff: float, reliable: int) -> tuple[int, float, float]:
        """The quantity to branch on, and the gains that its two sides promise."""
        quantity = choose_branch(
            self._lp, self._scratch, self._items, self._pseudocosts,
            self._scaled(bound), self._scaled(cutoff), reliable,
        )  # fmt: skip
        down, up = self._pseudocosts[EXPECTED, :, quantity].tolist()
        return quantity, down * self._scale, up * self._scale

    def update_pseudocost(self, quantity: int, direction: int, gain_per_unit: float) -> None:
        self._pseudocosts[GAINED, direction, quantity] += gain_per_unit / self._scale
        self._pseudocosts[SAMPLES, direction, quantity] += 1

    @property
    def cuts(self) -> tuple[Floats, Floats]:
        """A copy of the pool, as (rows, needs). Any thread may ask for it."""
        with self._pooling:
            pooled = slice(len(self.integer), self._lp.counters[ITEMS])
            return self._items.rows[pooled].copy(), self._items.lower[pooled].copy()

    def violated(self, rows: Floats, rhs: Floats) -> tuple[Floats, Floats]:
        """Those of the cuts ``rows @ x >= needs`` that `values` violate, scaled to unit length."""
        rows, rhs = _unit_length(rows, rhs)
        chosen = rhs - rows @ self.values[: self.size] > 5e-5
        return rows[chosen], rhs[chosen]

    def pool(self, rows: Floats, rhs: Floats) -> None:
        """Keep cuts for all later solves, making room by dropping idle ones."""
        with self._pooling:
            self._pool(*_unit_length(rows, rhs))

    def _pool(self, rows: Floats, rhs: Floats) -> None:
        items, counters = self._items, self._lp.counters
        for row, bound in zip(rows, rhs, strict=True):
            if counters[ITEMS] == len(items.lower):
                self._forget_idle_cuts()
            known = self._place_of.get(_key(row))
            if known is None or bound > items.lower[known] + 1e-7:
                new = self._place_of[_key(row)] = int(counters[ITEMS])
                items.rows[new] = items.columns[:, new] = row
                items.lower[new], items.last_tight[new] = bound, counters[CLOCK]
                counters[ITEMS] += 1

    def _reset(self) -> None:
        """Start over from the basis of bounds, which also ends any drift."""
        self._lp.nonbasic[:] = np.arange(self.size)
        self._lp.reduced[:] = self._steering
        self._lp.counters[[ROWS, PIVOTS]] = 0
        self._items.active[:] = np.arange(len(self._items.active)) < self.size

    def _forget_idle_cuts(self) -> None:
        items, counters, first = self._items, self._lp.counters, len(self.integer)
        latest = np.argsort(-items.last_tight[first : counters[ITEMS]], kind="stable")
        kept = first + np.sort(latest[: 2 * POOL_SIZE // 3])
        counters[ITEMS] = end = first + len(kept)
        for array in (items.rows, items.columns.T, items.lower, items.last_tight):
            array[first:end] = array[kept]
        self._place_of = {_key(items.rows[item]): item for item in range(first, end)}
        self._reset()  # the tableau refers to the old places

    def _scaled(self, cost: float) -> float:
        return min(self._ceiling, (cost - self._offset) / self._scale)


def _typical(cost: Floats) -> float:
    """The mean, unless a few prohibitive costs would push all others below the tolerances."""
    paid = cost[cost > 0]
    return float(min(cost.mean(), 100 * np.quantile(paid, 0.25))) if len(paid) else 1.0


def _unit_length(rows: Floats, rhs: Floats) -> tuple[Floats, Floats]:
    norms = np.sqrt((rows * rows).sum(axis=1))
    norms = np.where(norms > 0, norms, np.abs(rhs) + (rhs == 0))
    return rows / norms[:, None], rhs / norms


def _key(row: Floats) -> bytes:
    return row.astype(np.float32).tobytes()


def _tableau(rows: int, n: int) -> Tableau:
    return Tableau(
        np.zeros((rows, n)), np.zeros(rows, dtype=np.int64), np.zeros(rows), np.zeros(rows),
        np.zeros(n, dtype=np.int64), np.zeros(n), np.zeros(n), np.zeros(n),
        np.zeros(PATIENCE + 1, dtype=np.int64),
    )  # fmt: skip
