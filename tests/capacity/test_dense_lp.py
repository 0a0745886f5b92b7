"""The dense LP and the plug-ins that see nothing else, against linprog and brute force."""

import itertools
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from anyroute.solving.matrix import Matrix
from anyroute.solving.mip.box import Box
from anyroute.solving.mip.branching import ReliabilityBranching, ReliabilityParameters
from anyroute.solving.mip.dense_lp import DenseLP, LpParameters
from anyroute.solving.mip.dual_simplex import PIVOTS, ROWS
from anyroute.solving.mip.rows import Given, Rows
from anyroute.solving.mip.work import WorkClock
from anyroute.solving.mip.zero_half import Halved, ZeroHalf, ZeroHalfParameters


class Covering:
    """Three rows with upper bounds in the model, and forty covering rows in the pool."""

    def __init__(self, seed, n=12, **parameters):
        self.rng = rng = np.random.default_rng(seed)
        self.cost, self.rows = rng.uniform(1, 9, n), (rng.random((3, n)) < 0.4).astype(float)
        self.cuts = rng.random((40, n)) * (rng.random((40, n)) < 0.6)
        self.needs = rng.uniform(1, 5, 40)
        self.lp = new_lp(self.cost, self.rows, 6.0, 4.0, seed, **parameters)
        self.lp.add_rows(Rows("random", self.cuts, self.needs, [None] * 40))

    def random_box(self):
        box = self.lp.root_bounds.astype(np.float32)
        box[:, self.rng.choice(self.lp.size, 3, replace=False)] = self.rng.integers(0, 3, 3)
        return Box(box)

    def optimum(self, box):
        n, (lower, upper) = self.lp.size, box.bounds.astype(float)
        rows = np.vstack([-self.cuts, self.rows, -self.rows])
        sides = np.concatenate([-self.needs, upper[n:], -lower[n:]])
        found = linprog(self.cost, rows, sides, bounds=np.transpose([lower[:n], upper[:n]]))
        return found.fun if found.success else np.inf


def new_lp(cost, rows, row_upper, upper, seed, **parameters):
    n, count = len(cost), len(rows)
    matrix = Matrix(
        cost, 0.0, csr_array(rows), np.zeros(count), np.full(count, row_upper),
        np.zeros(n), np.full(n, upper), np.ones(n, dtype=bool),
    )  # fmt: skip
    return DenseLP(matrix, seed, LpParameters(**{"scans": 100} | parameters))


@pytest.mark.parametrize("seed", range(20))
def test_the_simplex_matches_linprog_from_box_to_box(seed):
    covering = Covering(seed)
    for _ in range(8):
        box = covering.random_box()
        relaxed, expected = covering.lp.solve(box, np.inf), covering.optimum(box)
        assert (relaxed.x is not None) == (expected < np.inf)
        assert relaxed.bound == pytest.approx(expected, rel=1e-5)


def test_a_nodes_basis_gives_its_bound_again_with_no_further_pivot():
    covering = Covering(1)
    lp = covering.lp
    solved = [lp.solve(covering.random_box(), np.inf) for _ in range(20)]
    solved = [each for each in solved if each.x is not None]
    assert len(solved) > 3
    for earlier in solved:
        again = lp.solve(earlier.domain, np.inf)
        assert again.bound == pytest.approx(earlier.bound, rel=1e-6)
        rows_in_basis = (earlier.domain.basis >= lp.size).sum()
        assert lp.tableau.counters[PIVOTS] == lp.tableau.counters[ROWS] == rows_in_basis


@pytest.mark.parametrize("seed", range(10))
def test_the_basis_of_another_pool_does_no_harm(seed):
    ours, theirs = Covering(seed), Covering(seed + 100)
    for turn in range(8):
        basis = theirs.lp.solve(theirs.random_box(), np.inf).domain.basis
        basis[basis.argmax()] += 1000 * (turn % 2)  # a cut that the pool lacks
        box = ours.random_box()._replace(basis=basis)
        assert ours.lp.solve(box, np.inf).bound == pytest.approx(ours.optimum(box), rel=1e-5)


def test_strong_branching_gives_children_a_bound_that_holds():
    raised = cut_off = 0
    for seed in range(30):
        covering = Covering(seed)
        rule = ReliabilityBranching(covering, ReliabilityParameters())
        box = covering.random_box()
        cutoff = covering.optimum(box) * (1.01 if seed % 2 else np.inf)
        relaxed = covering.lp.solve(box, cutoff)
        for child in rule.branch(relaxed, relaxed.bound) or ():
            assert child.bound <= covering.optimum(child.part) * (1 + 1e-9)
            raised += child.bound > relaxed.bound * 1.001
            cut_off += child.bound >= cutoff
    assert raised > 10 and cut_off > 2


def zero_half_of(lp):
    return ZeroHalf(SimpleNamespace(lp=lp, clock=WorkClock(), seed=0), ZeroHalfParameters())


def test_zero_half_finds_the_partition_inequality_of_a_triangle():
    lp = new_lp(np.ones(3), np.ones((1, 3)), 9.0, 3.0, 0)
    lp.add_rows(Rows("cutset", 1 - np.eye(3), np.ones(3), list("abc")))
    rows = zero_half_of(lp).separate(lp.solve_root(np.inf).x)
    assert (rows.coefficients.round(9).tolist(), rows.rhs.tolist()) == ([[1, 1, 1]], [2])
    (derivation,) = rows.derivations
    assert (sorted(derivation.parents), derivation.rank) == (list("abc"), 1)
    assert pickle.loads(pickle.dumps(derivation)) == Given("zero-half")


def test_zero_half_removes_no_integer_point():
    n, ranks = 7, set()
    grid = np.array(list(itertools.product(range(3), repeat=n)), dtype=float)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        sums = (rng.random((2, n)) < 0.4).astype(float)
        # Coefficients that are no integers, and some right-hand sides that are none.
        cuts = rng.choice([0, 0, 0, 1, 1, 1, 2, 0.7, 1.5], (15, n))
        needs = rng.choice([1, 1, 2, 3, 3, 2.5], 15)
        points = grid[
            (grid @ cuts.T >= needs - 1e-9).all(axis=1) & (grid @ sums.T <= 3).all(axis=1)
        ]
        lp = new_lp(rng.uniform(1, 3, n), sums, 3.0, 2.0, seed)
        lp.add_rows(Rows("random", cuts, needs, [None] * 15))
        separator = zero_half_of(lp)
        for _ in range(10):
            if (x := lp.solve_root(np.inf).x) is not None:
                lp.add_rows(rows := separator.separate(x))
                assert (points @ rows.coefficients.T >= rows.rhs - 1e-9).all()
                assert all(isinstance(each, Halved) for each in rows.derivations)
                assert [(each.sides.sum() + 1) / 2 for each in rows.derivations] == list(rows.rhs)
                ranks |= {each.rank for each in rows.derivations}
    assert ranks == set(range(1, ZeroHalfParameters.rank + 1))
