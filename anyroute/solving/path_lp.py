"""An LP over paths, grown by column generation. A problem brings its pricing.

Each *group*, such as a demand, spreads its volume over its *columns*, such as paths. The columns
share the rows of a matrix with the matrix's *own* variables, such as capacities. At a *price* per
row, a unit on a column costs ``cost + prices @ entries``. The price of an upper limit is positive.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import block_array, csc_array, csr_array, hstack, vstack

from anyroute.arrays import Floats, Ints
from anyroute.budget import Budget
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import Matrix
from anyroute.solving.mip.plugins import Pricer

# A sum of doubles is off by less than this share of its terms' sizes.
_ROUNDING = 1e-14

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Columns(Generic[Key]):
    """A batch. A key tells a column from all others, and is what the problem gets back.

    ``entries`` has a column per key. It may end before the last rows, and may repeat a row.
    """

    keys: Sequence[Key]
    group: Ints
    cost: Floats
    entries: csc_array


@dataclass(frozen=True)
class Round:
    """The Lagrangean ``bound`` at the ``prices``, under which a group's unit costs ``least``."""

    bound: float
    prices: Floats
    least: Floats


class PathLP(Generic[Key]):
    """``volume`` is per group, and ``options`` are HiGHS's own.

    ``keys``, ``group`` and ``cost`` describe the columns held. After a solve, ``own`` and
    ``amounts`` are the values of the own variables and of those columns. ``objective`` is their
    cost, which is no bound. ``work`` estimates the seconds spent from counted pivots.
    """

    def __init__(self, matrix: Matrix, volume: Floats, *, seed: int = 0, **options: Any) -> None:
        self.volume = volume
        self.keys: list[Key] = []
        self.group: Ints = np.zeros(0, dtype=np.int64)
        self.cost: Floats = np.zeros(0)
        self.own: Floats = np.zeros(len(matrix.cost))
        self.amounts: Floats = np.zeros(0)
        self.objective, self.work = math.inf, 0.0
        self._matrix = replace(
            matrix, cost=matrix.cost.copy(), lower=matrix.lower.copy(), upper=matrix.upper.copy()
        )
        self._by_variable = csr_array(matrix.rows.T)
        self._known: set[Key] = set()
        self._batches = [csc_array((self.row_count, 0))]
        self._changed = True
        self._mip = Mip(self.as_matrix(), seed=seed, **options)

    @property
    def row_count(self) -> int:
        return len(self._matrix.row_lower)

    @property
    def entries(self) -> csc_array:
        """Of the columns held, in all rows."""
        for batch in self._batches:
            batch.resize((self.row_count, batch.shape[1]))
        if len(self._batches) > 1:
            self._batches = [hstack(self._batches, format="csc")]
        return self._batches[0]

    def as_matrix(self) -> Matrix:
        """The LP as it stands: own variables, then columns; groups' rows, then the others."""
        own, count = self._matrix, len(self.keys)
        places = self.group, np.arange(count)
        members = csr_array((np.ones(count), places), shape=(len(self.volume), count))
        return replace(
            own,
            cost=np.append(own.cost, self.cost),
            rows=block_array([[None, members], [own.rows, self.entries]], format="csr"),
            row_lower=np.append(self.volume, own.row_lower),
            row_upper=np.append(self.volume, own.row_upper),
            lower=np.append(own.lower, np.zeros(count)),
            upper=np.append(own.upper, np.full(count, np.inf)),
            integer=np.append(own.integer, np.zeros(count, dtype=bool)),
        )

    def add(self, columns: Columns[Key]) -> int:
        """Take the columns whose keys are new, and return how many they were."""
        fresh = {key: at for at, key in enumerate(columns.keys) if key not in self._known}
        if not fresh:
            return 0
        chosen = np.fromiter(fresh.values(), np.int64, len(fresh))
        entries = columns.entries[:, chosen]
        entries.sum_duplicates()
        group, cost = columns.group[chosen], columns.cost[chosen]
        first = len(self.own) + len(self.keys)
        self._mip.add_columns(self._with_group_rows(entries, group))
        if cost.any():
            self._mip.set_costs(first + np.arange(len(cost)), cost)
        self._known.update(fresh)
        self.keys += fresh
        self._batches.append(entries)
        self.group, self.cost = np.append(self.group, group), np.append(self.cost, cost)
        self.amounts = np.append(self.amounts, np.zeros(len(fresh)))
        self._changed = True
        return len(fresh)

    def add_rows(
        self, own: csr_array, lower: ArrayLike, upper: ArrayLike, columns: csr_array | None = None
    ) -> None:
        """Append rows over the ``own`` variables and the ``columns`` held."""
        count, matrix = own.shape[0], self._matrix
        if not count:
            return
        self._mip.add_rows(
            own if columns is None else hstack([own, columns], format="csr"), lower, upper
        )
        if columns is not None:
            self._batches = [vstack([self.entries, columns], format="csc")]
        self._matrix = replace(
            matrix,
            rows=vstack([matrix.rows, own], format="csr"),
            row_lower=np.append(matrix.row_lower, np.broadcast_to(lower, count)),
            row_upper=np.append(matrix.row_upper, np.broadcast_to(upper, count)),
        )
        self._by_variable = csr_array(self._matrix.rows.T)
        self._changed = True

    def set_bounds(self, own: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        self._matrix.lower[own], self._matrix.upper[own] = lower, upper
        self._mip.set_bounds(own, lower, upper)
        self._changed = True

    def set_costs(self, own: Floats, columns: Floats | None = None) -> None:
        """New costs for all own variables and, if given, for all columns held."""
        self._matrix.cost[:] = costs = own
        if columns is not None:
            self.cost, costs = columns, np.append(own, columns)
        self._mip.set_costs(np.arange(len(costs)), costs)
        self._changed = True

    def solve(self, budget: Budget) -> bool:
        """Whether the LP over the columns held was solved. Own slacks should keep it feasible."""
        mip = self._mip
        outcome = mip.relax(budget)
        if outcome.x is None and not budget.expired:
            mip.highs.clearSolver()  # the old basis may have led the simplex method astray
            outcome = mip.relax(budget)
        if outcome.x is None:
            return False
        self.own, self.amounts = outcome.x[: len(self.own)], outcome.x[len(self.own) :]
        self.objective, self._changed = outcome.objective, False
        pivots = mip.highs.getInfo().simplex_iteration_count
        self.work += 1e-7 * (25 + pivots) * (300 + mip.row_count)
        return True

    def duals(self) -> tuple[Floats, Floats]:
        """Each row's price and each group's worth at the last solve, made fit for `bound`.

        A price gets the sign that its row allows. All then shrink until no own variable that has
        a cost and no upper bound would pay.
        """
        matrix, duals = self._matrix, self._mip.duals()[0]
        prices = -duals[len(self.volume) :]
        prices[np.isinf(np.where(prices > 0, matrix.row_upper, matrix.row_lower))] = 0.0
        earned = -(self._by_variable @ prices)
        pays = np.isinf(matrix.upper) & (matrix.cost > 0) & (earned > matrix.cost)
        if pays.any():
            prices *= (1 - _ROUNDING) * (matrix.cost[pays] / earned[pays]).min()
        return prices, duals[: len(self.volume)]

    def bound(self, prices: Floats, least: Floats) -> float:
        """The Lagrangean value, if no unit of group g costs less than ``least[g]`` at the prices.

        It holds for any prices, however inexact the LP was: the rows are priced instead of
        enforced, and each own variable takes the bound at which it costs least.
        """
        matrix = self._matrix
        reduced = matrix.cost + self._by_variable @ prices
        rates = np.concatenate([reduced, -prices, least])
        levels = np.concatenate(
            [
                np.where(reduced > 0, matrix.lower, matrix.upper),
                np.where(prices > 0, matrix.row_upper, matrix.row_lower),
                self.volume,
            ]
        )
        counts = (rates != 0) & (levels != 0)
        terms = rates[counts] * levels[counts]
        if not np.isfinite(terms).all():
            return math.inf if (terms > -math.inf).all() else -math.inf
        return float(matrix.offset + terms.sum() - _ROUNDING * np.abs(terms).sum())

    def rounds(
        self, pricing: Pricer[Columns[Key]], budget: Budget, enough: float = -math.inf
    ) -> Iterator[Round]:
        """Solve and price until nothing is new, time is up, or the objective is down to ``enough``.

        The caller may leave the loop, or change the LP inside it. A round's columns are added
        after that. If a solve fails, the objective is infinite.
        """
        while not budget.expired and self.solve(budget):
            if self.objective <= enough:
                return
            prices, worth = self.duals()
            least, columns = pricing(prices, worth)
            yield Round(self.bound(prices, least), prices, least)
            self.add(columns)
            if not self._changed:
                return
        self.objective = math.inf

    def _with_group_rows(self, entries: csc_array, group: Ints) -> csc_array:
        starts, count = entries.indptr, len(group)
        rows = np.insert(entries.indices + len(self.volume), starts[:-1], group)
        values = np.insert(entries.data.astype(float), starts[:-1], 1.0)
        shape = (self._mip.row_count, count)
        return csc_array((values, rows, starts + np.arange(count + 1)), shape=shape)


def row_keys(table: np.ndarray) -> list[bytes]:
    """A key for each row of a table of padded paths; `np.frombuffer` turns it back."""
    table = np.ascontiguousarray(table)
    return table.view(f"V{table.shape[1] * table.itemsize}").ravel().tolist()
