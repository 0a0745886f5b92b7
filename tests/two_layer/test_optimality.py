"""Every method and cut choice against brute force."""

import pytest

import anyroute as ar
from anyroute.cuts import families_of
from anyroute.solving.two_layer.enumeration import can_enumerate
from tests.two_layer.small import brute_force, small_problem

QUICK = {"moves": 2000}
CUT_CHOICES = ["none", "auto", *families_of("two-layer"), "uri,dri,npi,ub"]
CUT_CHOICES.append(",".join(families_of("two-layer")))


def check(seed, **settings):
    result = ar.solve(small_problem(seed), gap=1e-6, **settings)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(brute_force(seed))
    assert (result.root_bound_after or 0) <= brute_force(seed) + 1e-6
    return result


@pytest.mark.parametrize("cuts", CUT_CHOICES)
def test_the_papers_model_finds_the_optimum_under_each_cut_choice(cuts):
    for seed in range(3):
        check(seed, method="plain", cuts=cuts, parameters=QUICK if "ub" in cuts else None)


@pytest.mark.parametrize("cuts", CUT_CHOICES)
def test_exact_finds_the_optimum_under_each_cut_choice(cuts):
    check(3, cuts=cuts, warm_start="fd")


@pytest.mark.parametrize("seed", range(12))
def test_the_enumeration_finds_the_optimum_with_no_start_and_no_cuts(seed):
    """Where a larger type is cheaper than a smaller, it leaves the problem to the tree."""
    applies = can_enumerate(small_problem(seed).layout)
    alone = {"off": "annealing,diving" + ",tree" * applies, "fallback": 0}
    check(seed, warm_start="none", cuts="none", parameters=alone)


@pytest.mark.parametrize("seed", range(8))
def test_the_tree_finds_the_optimum_from_a_poor_start(seed):
    alone = {"off": "enumeration,annealing,diving", "fallback": 0}
    assert "enumeration" not in check(seed, warm_start="fd", parameters=alone).phases


@pytest.mark.parametrize("links", ["bidirected", "undirected"])
def test_the_enumeration_agrees_with_the_papers_model_on_a_preset(links):
    problem = ar.generate("two-layer", preset="tiny", seed=2, links=links, paths=3)
    result = ar.solve(problem, warm_start="fd")
    assert (result.status, "enumeration" in result.phases) == ("optimal", True)
    assert result.objective == pytest.approx(ar.solve(problem, method="plain").objective, rel=1e-4)


@pytest.mark.parametrize("start", ["fd", "tabu", "search"])
def test_each_heuristic_is_a_start_that_highs_accepts(start):
    parameters = QUICK if start == "search" else None
    result = check(0, method="plain", warm_start=start, parameters=parameters)
    assert result.start_accepted
    assert result.objective <= result.start_cost


def test_a_loose_gap_gives_a_valid_bound():
    result = ar.solve(small_problem(1), gap=0.1, warm_start="fd", cuts="none")
    assert result.gap <= 0.1
    assert result.bound <= brute_force(1) + 1e-6


def test_a_users_constraint_holds():
    model = ar.build(small_problem(1))
    model.pyomo.u[0].fix(3)
    result = ar.solve(model, parameters=QUICK)
    assert result.rows["fibres"][0]["fibres"] == 3
    assert result.objective > brute_force(1)
