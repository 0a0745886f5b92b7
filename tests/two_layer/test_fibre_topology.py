"""The search for cheaper lower links, by itself."""

import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import anyroute as ar
from anyroute.heuristics.two_layer.arrays import LayerArrays
from anyroute.heuristics.two_layer.fibre_topology import with_cheaper_fibres
from anyroute.heuristics.two_layer.start import top_down
from anyroute.solutions.two_layer.plans import solution_of


def fibre_costs(seed, wavelengths):
    """Before and after the search, and of a minimum spanning tree, on a complete graph."""
    rng = random.Random(seed)
    pairs = {pair: rng.randint(50, 100) for pair in combinations("abcdefghi", 2)}
    links = [ar.Link(a + b, a, b, length=km) for (a, b), km in pairs.items()]
    demands = [ar.Demand(a + b, a, b, 1) for a, b in pairs]
    network = ar.Network("complete", [ar.Node(name) for name in "abcdefghi"], links, demands)
    prices = ar.Price("upper", 10, 0), ar.Price("lower", wavelengths, 0, 1.0)
    problem = ar.TwoLayer(network, None, prices, None, 1, "all")
    arrays = LayerArrays(problem.layout)
    start = arrays, top_down(arrays)
    costs = []
    for pool, design in (start, with_cheaper_fibres(*start, np.random.default_rng(seed))[:2]):
        verdict = ar.verify(problem, solution_of(pool.layout, pool.plan(design)))
        assert verdict.feasible
        costs.append(verdict.cost)
    graph = nx.Graph([(*pair, {"weight": km}) for pair, km in pairs.items()])
    return *costs, nx.minimum_spanning_tree(graph).size("weight")


@pytest.mark.parametrize("seed", range(3))
def test_ample_fibres_form_a_minimum_spanning_tree(seed):
    before, after, tree = fibre_costs(seed, 100)
    assert after == pytest.approx(tree) and after < before


def test_small_fibres_save_though_a_tree_would_need_several_on_a_link():
    before, after, tree = fibre_costs(0, 6)
    assert tree < after < 0.6 * before
