"""The handler that decides a point by a MIP, with no other help, against the reference."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest

import anyroute as ar
from anyroute.solving.mip.box import Box, set_apart
from tests.capacity.debug_solution import prove_with_debug_solution
from tests.capacity.instances import bulky
from tests.capacity.support import NO_HEURISTICS
from tests.differential import reference
from tests.differential.cases import draw_model, draw_network
from tests.differential.checks import examine
from tests.differential.planning import draw_planning_case

ALONE = {"fallback": 0, "off": [*NO_HEURISTICS, "rounding", "single-path", "lagrangian-tree"]}


def whole_model(rng):
    letters = draw_model(rng).split("-")
    letters[2], letters[4] = rng.choice("MES"), rng.choice("IS")
    letters[7] = rng.choice("NNSU" if letters[4] == "I" else "NPSU")
    return "-".join(letters)


def drawn(seed):
    """Any link rule and protection, with path lists, hop limits, routing costs and anycast."""
    rng = random.Random(f"routing MIP {seed}")
    model = whole_model(rng)
    return ar.Design(draw_network(rng, model, most_nodes=4), model)


def tolled(seed):
    """Split traffic would fill the cheap links exactly, and whole demands cannot."""
    problem, rng = bulky(seed), random.Random(seed)
    links = [
        replace(link, routing_cost=rng.choice([0, 0.1, 0.3])) for link in problem.network.links
    ]
    return ar.Design(replace(problem.network, links=links), problem.model[:-1] + "N")


@pytest.mark.parametrize(("make", "seed"), [*((drawn, n) for n in range(24)), (tolled, 1)])
def test_the_tree_and_this_handler_prove_the_optimum(make, seed):
    problem = make(seed)
    optimum = reference.optimum(problem)
    result = ar.solve(problem, warm_start="none", parameters=ALONE, time_limit=600)
    assert result.status == ("optimal" if optimum < math.inf else "infeasible")
    if optimum < math.inf:
        assert result.bound <= optimum * (1 + 1e-7) <= result.objective * (1 + 1e-6)


def test_it_loses_no_optimum_and_is_needed(monkeypatch):
    needed = 0
    for problem in map(tolled, range(2, 6)):
        prove_with_debug_solution(problem, monkeypatch, **ALONE)
        without = ar.solve(
            problem, parameters={"fallback": 0, "off": "routing-mip,lagrangian-tree"}
        )
        needed += without.status != "optimal"
    assert needed


def test_it_refutes_capacities_that_only_half_units_fit():
    """Two crossing demands on a ring: each link carries half of both, or else all of both."""
    links = [ar.Link(a + b, a, b, modules=(ar.Module(1, 1),)) for a, b in ("AB", "BC", "CD", "DA")]
    demands = [ar.Demand("AC", "A", "C", 1), ar.Demand("BD", "B", "D", 1)]
    links = [replace(link, capacity=1) for link in links]
    problem = ar.Design(ar.Network("ring", map(ar.Node, "ABCD"), links, demands), "U-U-M-N-I-A-N-N")
    result = ar.solve(problem, warm_start="none", parameters=ALONE)
    assert (result.status, result.objective) == ("optimal", 1)
    assert ar.solve(problem, parameters={"fallback": 0, "off": "routing-mip"}).status == "feasible"


@pytest.mark.parametrize("number", range(10))
def test_every_claim_is_true_under_a_planners_options(number):
    case = draw_planning_case(26, number, model=whole_model(random.Random(number)))
    finding = examine(case, "exact", warm_start="none", parameters=ALONE, node_limit=300)
    assert finding.faults == []


@pytest.mark.parametrize("point", [(0, 1, 0), (1, 2, 1), (2, 3, 2)])
def test_the_children_hold_each_other_point_once(point):
    box = Box(np.array([[0, 1, 0], [2, 3, 2]], dtype=np.float32))
    leaf, *children = set_apart(box, np.array(point, dtype=float), [0, 1, 2], 7.0).nodes
    assert (leaf.bound, leaf.part) == (7.0, None)
    for other in itertools.product(range(3), range(1, 4), range(3)):
        bounds = [child.part.bounds for child in children]
        assert sum((low <= other).all() and (other <= high).all() for low, high in bounds) == (
            other != point
        )
