"""The master problem's LP in HiGHS, for sizes at which a dense one would be too slow.

    min  sum_e (routing[e] u[e] + setup[e] z[e] + sum_m cost[e, m] y[e, m])
    s.t. u[e] <= installed[e] + sum_m size[e, m] y[e, m],    z[e] <= sum_m y[e, m],    the cuts

u is a link's largest load, y counts its modules, and z says whether it buys any.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array, vstack

from anyroute.arrays import Bools, Floats, Floats2
from anyroute.budget import Budget
from anyroute.instances.design import Design
from anyroute.instances.design.prices import list_tariffs
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import Matrix
from anyroute.tolerance import BOUND_SLACK

# Work for a pivot, and for each nonzero and row in it.
PIVOT_WORK, ENTRY_WORK = 1e-5, 7e-9
# A row is dropped once it has been slack more often than this in a row.
PATIENCE = 2


class SparseRows(NamedTuple):
    """``matrix @ x >= sides``. ``sets`` has the nodes of each row that is a cut's."""

    matrix: csr_array
    sides: Floats
    sets: list[Bools | None]


class SparseLP:
    """``x`` is the last solution, and ``rows`` are those that have been added and still held."""

    def __init__(self, problem: Design, seed: int) -> None:
        tariffs, links = list_tariffs(problem), problem.network.links
        self.whole = problem.rules.capacity != "linear"
        self.installed = np.array([tariff.installed for tariff in tariffs])
        self.sizes, prices = np.zeros((2, len(links), max(1, *(len(t.modules) for t in tariffs))))
        for e, tariff in enumerate(tariffs):
            for m, module in enumerate(tariff.modules):
                self.sizes[e, m], prices[e, m] = module.capacity, module.cost
        count, total = len(links), problem.total_volume
        self._links, self.width = count, 2 * count + self.sizes.size
        self.units = np.ones(self.width)
        self.units[:count] = self.sizes.max() or total
        offered, explicit = self.sizes > 0, problem.rules.capacity == "explicit"
        most = offered * (1.0 if explicit else np.ceil(total / np.where(offered, self.sizes, 1)))
        one, owner = eye_array(count), np.repeat(np.arange(count), self.sizes.shape[1])
        places = owner, np.arange(self.sizes.size)
        bought, counted = (
            csr_array((each.ravel() * 1.0, places)) for each in (self.sizes, offered)
        )
        # A link with one module of a list is open if and only if it has one.
        own = block_array([[-one, None, bought], [None, -one, counted]], format="csr")
        costs = [[k.routing_cost for k in links], [*map(problem.setup_cost, links)], prices.ravel()]
        required = [tariff.required and self.whole for tariff in tariffs]
        self._matrix = Matrix(
            np.concatenate([np.array(each) for each in costs]),
            problem.fixed_cost,
            own,
            np.append(-self.installed, np.zeros(count)),
            np.repeat([np.inf, 0.0 if explicit else np.inf], count),
            np.concatenate([np.zeros(count), required, np.zeros(self.sizes.size)]),
            np.concatenate([np.full(count, total), np.ones(count), most.ravel()]),
            np.zeros(self.width, dtype=bool),
        )
        self._mip = Mip(
            self._matrix, seed=seed, presolve="off", simplex_dual_edge_weight_strategy=1
        )
        self.x = np.zeros(self.width)
        self.rows = SparseRows(csr_array((0, self.width)), np.zeros(0), [])
        self.duals, self._idle = np.zeros(0), np.zeros(0)
        self.work = 0.0

    def loads(self, x: Floats) -> Floats:
        return x[: self._links]

    def opened(self, x: Floats) -> Floats:
        return x[self._links : 2 * self._links]

    def counts(self, x: Floats) -> Floats2:
        return x[2 * self._links :].reshape(self.sizes.shape)

    def on_loads(self, links: csr_array) -> csr_array:
        return csr_array((links.data, links.indices, links.indptr), (links.shape[0], self.width))

    def on_openings(self, links: csr_array) -> csr_array:
        entries = links.data, links.indices + self._links, links.indptr
        return csr_array(entries, (links.shape[0], self.width))

    def on_counts(self, links: csr_array, shares: Floats2) -> csr_array:
        """``shares`` has the modules' coefficients for each entry of ``links``."""
        slots = self.sizes.shape[1]
        columns = 2 * self._links + slots * links.indices[:, None] + np.arange(slots)
        entries = shares.ravel(), columns.ravel(), slots * links.indptr
        return csr_array(entries, (links.shape[0], self.width))

    def add(self, rows: SparseRows) -> None:
        rows.matrix.eliminate_zeros()
        self._mip.add_rows(rows.matrix, rows.sides, np.inf)
        matrix = csr_array(vstack([self.rows.matrix, rows.matrix]))
        self.rows = SparseRows(
            matrix, np.append(self.rows.sides, rows.sides), self.rows.sets + rows.sets
        )
        self._idle, self.duals = (np.pad(a, (0, len(rows.sides))) for a in (self._idle, self.duals))

    def solve(self, budget: Budget) -> float:
        """Returns a bound, which is minus infinity if HiGHS has not found the optimum."""
        outcome = self._mip.relax(budget)
        pivots = self._mip.highs.getInfo().simplex_iteration_count
        entries = self.rows.matrix.nnz + 5 * self._mip.row_count
        self.work += (30 + max(0, pivots)) * (PIVOT_WORK + ENTRY_WORK * entries)
        if outcome.x is None:
            return -np.inf
        own, rows = 2 * self._links, self.rows
        self.x, duals = outcome.x, self._mip.duals()[0]
        bound = self._lagrangean(duals)
        slack = rows.matrix @ self.x - rows.sides > 1e-6 * rows.sides
        self._idle = (self._idle + 1) * slack
        kept = np.flatnonzero(self._idle <= PATIENCE)
        self._mip.delete_rows(own + np.flatnonzero(self._idle > PATIENCE))
        self.rows = SparseRows(rows.matrix[kept], rows.sides[kept], [rows.sets[k] for k in kept])
        self._idle, self.duals = self._idle[kept], duals[own:][kept]
        return bound

    def _lagrangean(self, duals: Floats) -> float:
        """From our own rows, so that nothing rests on HiGHS's scaling or its tolerances."""
        matrix = self._matrix.with_rows(self.rows.matrix, self.rows.sides, np.inf)
        duals = np.where(np.isinf(matrix.row_upper), duals.clip(min=0), duals)
        reduced = matrix.cost - duals @ matrix.rows
        ends = np.where(reduced > 0, matrix.lower, matrix.upper)
        terms = np.append(duals * matrix.row_lower, reduced * ends)
        return float(matrix.offset + terms.sum() - BOUND_SLACK * np.abs(terms).sum())
