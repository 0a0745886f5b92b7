"""The bound over all paths that a result over candidate paths carries."""

import json
import math
from dataclasses import replace
from importlib import import_module

import pytest

import anyroute as ar
from anyroute.instances.paths import PathFinder
from anyroute.report.summary import summarise_result
from anyroute.solving.solver import solver_of
from tests.cfa import instances as cfa
from tests.rsa import instances as rsa


def detour(requests=4, **options):
    """The only candidate is the direct link, and a longer path could take half of the requests."""
    links = [("a", "b", 1.0), ("a", "c", 1.0), ("c", "b", 1.0)]
    return ar.RSA(rsa.network(links, [("a", "b", 2)] * requests), guard=0, paths=1, **options)


def top_line(result):
    return summarise_result(result).splitlines()[0]


@pytest.mark.parametrize("method", ["exact", "plain", "sp"])
def test_the_summary_begins_with_what_the_candidates_cost(method):
    result = ar.solve(detour(), method=method)
    assert (result.objective, result.bound_all_paths) == (8, 4)
    assert "50" in top_line(result) and "--paths all" in top_line(result)


def test_no_warning_where_the_candidates_are_enough():
    result = ar.solve(replace(detour(), paths=2))
    assert result.objective == result.bound_all_paths == 4
    assert "--paths" not in summarise_result(result)
    assert ar.solve(replace(detour(), paths="all")).bound_all_paths is None


def test_infeasible_only_over_the_candidates():
    result = ar.solve(detour(slots=5))
    assert (result.status, result.bound_all_paths) == ("infeasible", 4)
    assert "--paths all" in top_line(result)


@pytest.mark.parametrize("problem", [detour(slots=3), detour(3, slots=3)], ids=["split", "whole"])
def test_infeasible_over_all_paths_too(problem):
    result = ar.solve(problem)
    assert (result.status, result.bound_all_paths) == ("infeasible", None)
    assert "--paths" not in summarise_result(result)


def test_the_bound_is_saved_and_held_against_the_objective(tmp_path):
    problem, path = detour(), tmp_path / "result.json"
    ar.solve(problem).save(path)
    assert ar.Result.load(path).bound_all_paths == 4
    path.write_text(json.dumps(json.loads(path.read_text()) | {"bound_all_paths": 9}))
    assert "bound all paths 9 is above" in ar.verify(problem, path).violations[0]


@pytest.mark.parametrize("seed", range(25))
def test_rsa_against_brute_force(seed):
    problem = replace(rsa.tiny(seed), paths=1)
    optimum, bound = (
        rsa.brute_force(replace(problem, paths="all")),
        ar.solve(problem).bound_all_paths,
    )
    assert bound <= optimum if optimum is not None else bound is None


@pytest.mark.parametrize("objective", ["del", "lfl", "rcl"])
@pytest.mark.parametrize("seed", range(4))
def test_cfa_against_brute_force(seed, objective):
    problem = replace(cfa.random_problem(seed, objective), paths=1)
    optimum = cfa.brute_force(replace(problem, paths="all", max_hops=None))
    bound = ar.solve(problem).bound_all_paths
    assert bound <= optimum * (1 + 1e-9) if optimum < math.inf else bound is None


def test_cfa_reaches_the_split_optimum():
    """Half of the traffic on each of two like paths: four links at 4 / (10 - 4), over T = 8."""
    links = [("A", "B", 10), ("B", "D", 10), ("A", "C", 10), ("C", "D", 10)]
    result = ar.solve(ar.CFA(cfa.network(links, [("A", "D", 4)] * 2), paths=1))
    assert result.objective == pytest.approx(1.0)
    assert result.bound_all_paths == pytest.approx(1 / 3, rel=1e-4)


def test_design_over_listed_paths_names_the_model():
    links = [ar.Link(a + b, a, b, modules=(ar.Module(1.0, 1.0),)) for a, b in ("AB", "AC", "CB")]
    demand = ar.Demand("D", "A", "B", 3.0, paths=(("AC", "CB"),))
    network = ar.Network("triangle", [ar.Node(name) for name in "ABC"], links, [demand])
    result = ar.solve(ar.Design(network, "U-U-L-N-C-E-N-N"))
    assert (result.objective, result.bound_all_paths) == pytest.approx((6, 3))
    assert "--model U-U-L-N-C-A-N-N" in top_line(result)


@pytest.mark.parametrize("policy", ["ksp-ff", lambda request, network: None], ids=["ours", "own"])
def test_the_simulator_lists_only_the_pairs_that_requests_join(policy, monkeypatch):
    listed, routes = set(), PathFinder.routes

    def noted(finder, source, target, *limits):
        listed.add((source, target))
        return routes(finder, source, target, *limits)

    monkeypatch.setattr(PathFinder, "routes", noted)
    problem = ar.RSA("nsfnet", modulation=[{"name": "far", "rate": 25, "reach": 9000}])
    ar.simulate("rsa", problem, policy=[policy], anycast=0, requests=20, warmup=0)
    assert 0 < len(listed) <= 20


@pytest.mark.parametrize("kind", ["rsa", "cfa", "survivable"])
def test_a_solution_comes_before_the_exact_method(kind, monkeypatch):
    solver = solver_of(kind)
    module = import_module(f"anyroute.solving.{kind}")
    monkeypatch.setattr(module, "SOLVER", replace(solver, exact=lambda run: None))
    presets = {"rsa": "nsfnet-15", "cfa": "small", "survivable": "ba15"}
    problem = ar.generate(kind, preset=presets[kind], seed=1)
    assert ar.verify(problem, ar.solve(problem)).feasible
    assert ar.solve(problem, warm_start="none").solution is None
