"""The shared tree, on a covering knapsack that brute force can check."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest

from anyroute.budget import Budget
from anyroute.solving.mip.tree import Node, Tree

ITEMS = 10
ROOT = Node(-math.inf, ())


class Covering:
    """Take items of least cost whose sizes reach a need. A part is the choices made so far."""

    def __init__(self, seed, share=0.5, undecided=None):
        self.cost, self.size = np.random.default_rng(seed).integers(1, 50, (2, ITEMS))
        self.need, self.undecided, self.cutoff = share * self.size.sum(), undecided, math.inf

    def optimum(self):
        choices = np.array(list(product((0, 1), repeat=ITEMS)))
        return (choices @ self.cost)[choices @ self.size >= self.need].min()

    def expand(self, bound, taken, budget):
        depth = len(taken)
        if taken == self.undecided:
            return [Node(bound, None)]
        if self.size[:depth] @ taken + self.size[depth:].sum() < self.need:
            return []
        cost = self.cost[:depth] @ taken
        if depth == ITEMS:
            self.cutoff = min(self.cutoff, cost)
            return []
        return [Node(cost, (*taken, 0)), Node(cost + self.cost[depth], (*taken, 1))]


@pytest.mark.parametrize("options", [{}, {"plunge_share": 0}, {"plunge_share": 1}, {"memory": 900}])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_holds_after_every_node_and_ends_at_the_optimum(seed, options):
    problem, tree = Covering(seed), Tree([ROOT], **options)
    optimum = problem.optimum()
    while tree.advance(problem, 1, Budget()):
        assert tree.bound() <= optimum
    assert tree.finished(problem.cutoff)
    assert tree.bound() == problem.cutoff == optimum


def test_without_a_solution_the_bound_is_infinite():
    tree = Tree([ROOT])
    tree.advance(Covering(0, share=1.1), 100, Budget())
    assert tree.bound() == math.inf


def test_an_undecided_node_keeps_its_bound_even_through_a_snapshot():
    problem, tree = Covering(0, undecided=(0, 0)), Tree([ROOT])
    tree.advance(problem, 10**4, Budget())
    assert tree.finished(problem.cutoff)
    assert tree.bound() == Tree(tree.snapshot()).bound() == 0


def test_a_search_goes_on_from_its_snapshot():
    problem, tree = Covering(1), Tree([ROOT])
    while tree.advance(problem, 25, Budget()):
        tree = Tree(pickle.loads(pickle.dumps(tree.snapshot())))
    assert tree.bound() == problem.optimum()


def test_a_full_queue_stops_growing():
    problem, tree = Covering(2), Tree([ROOT], plunge_share=0, size=lambda _: 700, memory=5000)
    while tree.advance(problem, 1, Budget()):
        assert len(tree.snapshot()) <= 5 + 2 + ITEMS + 1


def test_workers_with_cutoffs_of_their_own_share_a_tree():
    workers, tree = [Covering(3) for _ in range(3)], Tree([ROOT])
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda worker: tree.advance(worker, 10**4, Budget()), workers))
    assert tree.bound() == workers[0].optimum()
