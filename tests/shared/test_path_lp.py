"""The shared path LP, against SciPy on the LP with every column."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csc_array, csr_array

from anyroute.budget import Budget
from anyroute.solving.matrix import Matrix
from anyroute.solving.path_lp import Columns, PathLP, row_keys

GROUPS, EACH, ROWS = 5, 12, 7


class Loading:
    """Columns load rows, whose capacity can be extended at a price."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        self.group = np.repeat(np.arange(GROUPS), EACH)
        self.use = rng.integers(0, 3, (ROWS, GROUPS * EACH)).astype(float)
        self.cost, self.volume = rng.uniform(0, 5, GROUPS * EACH), rng.uniform(1, 4, GROUPS)
        self.capacity, self.price = rng.uniform(2, 12, ROWS), rng.uniform(1, 9, ROWS)
        self.rows, self.most = -np.eye(ROWS), np.full(ROWS, np.inf)
        free, none = np.full(ROWS, -np.inf), np.zeros(ROWS)
        rows = csr_array(self.rows)
        matrix = Matrix(self.price, 3.0, rows, free, self.capacity, none, self.most, none > 0)
        self.lp = PathLP(matrix, self.volume)
        self.lp.add(self.columns(np.arange(GROUPS) * EACH))

    def columns(self, keys):
        use = csc_array(self.use[:, keys])
        return Columns(keys.tolist(), self.group[keys], self.cost[keys], use)

    def pricing(self, prices, worth):
        priced = (self.cost + prices @ self.use).reshape(GROUPS, EACH)
        least, best = priced.min(axis=1), priced.argmin(axis=1) + np.arange(GROUPS) * EACH
        return least, self.columns(best[least < worth - 1e-9])

    def optimum(self):
        members = np.hstack([np.zeros((GROUPS, ROWS)), self.group == np.arange(GROUPS)[:, None]])
        bounds = [(0, most) for most in self.most] + [(0, None)] * len(self.cost)
        cost, rows = np.append(self.price, self.cost), np.hstack([self.rows, self.use])
        return 3.0 + linprog(cost, rows, self.capacity, members, self.volume, bounds).fun

    def check(self):
        bounds = [each.bound for each in self.lp.rounds(self.pricing, Budget())]
        optimum = self.optimum()
        assert max(bounds) <= optimum + 1e-11
        assert bounds[-1] == pytest.approx(optimum) == self.lp.objective
        spent = self.price @ self.lp.own + self.cost[self.lp.keys] @ self.lp.amounts
        assert 3.0 + spent == pytest.approx(optimum)
        assert (self.lp.entries.toarray() == self.use[:, self.lp.keys]).all()


@pytest.mark.parametrize("seed", range(5))
def test_it_follows_every_change_to_the_optimum(seed):
    case = Loading(seed)
    lp, rng = case.lp, case.rng
    case.check()
    case.price, case.cost = case.price[::-1].copy(), case.cost[::-1].copy()
    lp.set_costs(case.price, case.cost[lp.keys])
    case.check()
    own, use = -np.eye(ROWS)[:1], rng.integers(0, 4, (1, GROUPS * EACH)).astype(float)
    case.rows, case.use = np.vstack([case.rows, own]), np.vstack([case.use, use])
    case.capacity = np.append(case.capacity, 1.0)
    lp.add_rows(csr_array(own), -np.inf, 1.0, csr_array(use[:, lp.keys]))
    case.check()
    case.most = np.full(ROWS, 1000.0)
    lp.set_bounds(np.arange(ROWS), 0.0, case.most)
    case.check()


@pytest.mark.parametrize("seed", range(5))
def test_the_bound_holds_at_any_prices(seed):
    case = Loading(seed)
    optimum = case.optimum()
    for prices in case.rng.uniform(-0.02, 1.05, (50, ROWS)) * case.price:
        bound = case.lp.bound(prices, case.pricing(prices, np.zeros(GROUPS))[0])
        assert bound <= optimum
        assert math.isfinite(bound) == ((prices >= 0) & (prices <= case.price)).all()


def test_a_known_key_is_not_added_again():
    case = Loading(0)
    assert case.lp.add(case.columns(np.array([0, 1, 1, 2]))) == 2


def test_rounds_end_when_the_objective_is_low_enough_or_time_is_up():
    case = Loading(0)
    assert not list(case.lp.rounds(case.pricing, Budget(), enough=1e6))
    assert case.optimum() < case.lp.objective < 1e6
    assert not list(case.lp.rounds(case.pricing, Budget(0)))
    assert case.lp.objective == math.inf


def test_keys_of_rows_turn_back_into_them():
    table = np.array([[1, 2, 0], [1, 0, 0]], dtype=np.int32)
    assert [np.frombuffer(key, np.int32).tolist() for key in row_keys(table)] == table.tolist()
