"""Every method against brute force. Chords, planes and fixing must keep the optimum."""

import math
from dataclasses import replace
from functools import cache

import pytest

import anyroute as ar
from anyroute.budget import OutOfTime
from anyroute.heuristics.cfa.cfd import idle_network_routing
from anyroute.heuristics.cfa.search import Annealer
from anyroute.instances.cfa.spreading import spread_out
from anyroute.solutions.cfa.arrays import named
from anyroute.solving.cfa import strategy
from tests.cfa.instances import brute_force, network, random_problem

OBJECTIVES = ("del", "lfl", "rcl")
CASES = [(seed, objective) for seed in range(12) for objective in OBJECTIVES]


@cache
def solved(seed, objective):
    problem = random_problem(seed, objective)
    return problem, brute_force(problem)


def check_proof(result, optimum):
    if optimum == math.inf:
        assert result.status == "infeasible"
        assert "link" in result.message or "no path" in result.message
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, rel=1e-4, abs=0)
        assert result.bound <= optimum * (1 + 1e-6)


def test_the_cases_cover_congestion_and_overload():
    optima = [solved(seed, "lfl")[1] for seed in range(12)]
    assert sum(0 < optimum < math.inf for optimum in optima) >= 5
    assert math.inf in optima


@pytest.mark.parametrize(("seed", "objective"), CASES)
@pytest.mark.parametrize("options", [{}, {"warm_start": "none"}, {"method": "plain"}], ids=str)
def test_proofs_agree_with_brute_force(seed, objective, options):
    problem, optimum = solved(seed, objective)
    check_proof(ar.solve(problem, time_limit=math.inf, **options), optimum)


@pytest.mark.parametrize(("seed", "objective"), CASES)
@pytest.mark.parametrize("tree_demands", [0, 100])
def test_the_trees_find_the_optimum_without_annealing(seed, objective, tree_demands, monkeypatch):
    """A perfect start would hide a bound or a fixing that cuts the optimum off."""

    def poor_start(problem, search):
        solution = named(problem.layout, spread_out(problem.layout, passes=1, batches=1))
        return solution if ar.verify(problem, solution).feasible else None

    monkeypatch.setattr(Annealer, "cool", lambda self, start, *_, **__: start)
    monkeypatch.setattr(strategy, "TREE_DEMANDS", tree_demands)
    monkeypatch.setattr(strategy, "MODEL_PATHS", 1 + seed % 3)
    problem, optimum = solved(seed, objective)
    check_proof(ar.solve(problem, warm_start=poor_start, time_limit=math.inf), optimum)


@pytest.mark.parametrize(("seed", "objective"), CASES)
def test_heuristics_and_the_lagrangean_bound_bracket_the_optimum(seed, objective):
    problem, optimum = solved(seed, objective)
    results = {
        name: ar.solve(problem, method=name, parameters={"iterations": 15} if "lr" in name else {})
        for name in ("search", "cfd", "clr", "ulr")
    }
    costs = {name: math.inf if r.objective is None else r.objective for name, r in results.items()}
    assert costs["search"] == pytest.approx(optimum, rel=1e-9, abs=0)
    assert optimum * (1 - 1e-9) <= costs["clr"] <= costs["cfd"] * (1 + 1e-9)
    assert optimum * (1 - 1e-9) <= costs["ulr"]
    assert (results["clr"].bound or 0) <= optimum * (1 + 1e-6)
    assert not results["ulr"].bound


@pytest.mark.parametrize("volume", [3, 4, 5])
def test_lfl_chords_keep_the_optimum(volume):
    """With equal volumes, the kinks of LFL lie between the possible flows."""
    links = [("A", "B", 17), ("B", "C", 14), ("A", "C", 13), ("C", "D", 19), ("B", "D", 11)]
    demands = [(*ends, volume) for ends in ("AD", "AD", "AB", "AC", "BD", "CD")]
    problem = ar.CFA(network(links, demands), "lfl", "directed")
    optimum = brute_force(problem)
    assert 0 < optimum < math.inf
    for method in ("exact", "plain"):
        check_proof(ar.solve(problem, method=method), optimum)


@pytest.mark.parametrize("objective", ["del", "rcl"])
def test_branching_keeps_the_optimum(objective, monkeypatch):
    """With weak bounds and no annealing, the tree has to do all the work."""
    monkeypatch.setattr(Annealer, "cool", lambda self, start, *_, **__: start)
    few_steps = {"decomposition.root_steps": 3, "decomposition.node_steps": 2}
    demands = [("A", "B", volume) for volume in (11, 9, 8, 7, 5, 3, 2)]
    problem = ar.CFA(network([("A", "B", c) for c in (17, 20, 23)], demands), objective)
    result = ar.solve(problem, warm_start="cfd", parameters=few_steps)
    check_proof(result, brute_force(problem))
    assert result.nodes > 5
    rows = {row["name"]: row for row in result.statistics}
    assert rows["tree"]["nodes"] == result.nodes and rows["item"]["calls"] > 2
    stopped = ar.solve(problem, node_limit=2, parameters=few_steps | {"off": "annealing,lns"})
    assert (stopped.stop, stopped.nodes) == ("node_limit", 2)
    assert stopped.bound <= result.objective
    assert "annealing" not in [row["name"] for row in stopped.statistics]
    in_highs = ar.solve(problem, parameters={"off": "tree"})
    check_proof(in_highs, result.objective)
    assert "textbook" in [row["name"] for row in in_highs.statistics]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_own_tree_and_highs_agree_on_a_congested_mesh(objective):
    options = {"unicast_demands": 9, "anycast_demands": 3, "paths": 2, "objective": objective}
    problem = ar.generate("cfa", preset="small", seed=3, load=0.9, **options)
    ours, plain = ar.solve(problem), ar.solve(problem, method="plain")
    assert (ours.status, plain.status, ours.scope) == ("optimal", "optimal", "candidate_paths")
    assert ours.objective == pytest.approx(plain.objective, rel=2e-4)


def test_planes_that_follow_the_nodes_prove_rcl_in_a_small_tree():
    """With the root's planes throughout, this takes thousands of nodes."""
    options = {"unicast_demands": 30, "anycast_demands": 10, "objective": "rcl"}
    result = ar.solve(ar.generate("cfa", preset="small", seed=26, **options), time_limit=math.inf)
    assert result.status == "optimal"
    assert result.nodes < 200


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_routing_and_a_bound_come_before_any_annealing(objective, monkeypatch):
    """A first run may spend the rest of its time limit on compiling the annealing."""

    def never_compiled(*_, **__):
        raise OutOfTime

    monkeypatch.setattr(Annealer, "cool", never_compiled)
    result = ar.solve(ar.generate("cfa", preset="small", seed=20, objective=objective))
    assert result.status == "feasible"
    assert 0.3 * result.objective < result.bound < result.objective


def test_the_congested_preset_is_the_small_one_at_a_higher_load():
    congested, small = (ar.generate("cfa", preset=name, seed=4) for name in ("congested", "small"))
    assert congested == ar.generate("cfa", preset="small", seed=4, load=0.95) != small


def test_clr_and_cfd_descend_on_a_generated_mesh():
    """Shortest paths fit here, so all of the gain is from accepted moves and from iterates."""
    # The load leaves room for SciPy's versions, which break ties between paths differently.
    options = {"unicast_demands": 25, "anycast_demands": 8, "load": 0.4}
    problem = ar.generate("cfa", preset="small", seed=2, **options)
    start = ar.verify(problem, named(problem.layout, idle_network_routing(problem.layout)))
    cfd, clr = (ar.solve(problem, method=name) for name in ("cfd", "clr"))
    assert start.feasible
    assert 0.9 * clr.objective < clr.bound < clr.objective < cfd.objective < start.cost


def test_fewer_paths_are_a_narrower_scope():
    links = [("A", "B", 10), ("A", "C", 10), ("C", "B", 10)]
    problem = ar.CFA(network(links, [("A", "B", 6), ("A", "B", 6)]))
    assert (ar.solve(problem).status, problem.scope) == ("optimal", "all_paths")
    for narrow in (replace(problem, paths=1), replace(problem, max_hops=1)):
        result = ar.solve(narrow)
        assert (result.status, result.scope) == ("infeasible", "candidate_paths")
        assert "'A-B#0'" in result.message
        assert "shortfall of 2" in result.message


def test_a_demand_has_its_own_hop_limit():
    links = [("A", "B", 7), ("A", "C", 100), ("C", "B", 100)]
    problem = ar.CFA(network(links, [("A", "B", 6, 0, (), 1, 1), ("A", "B", 5)]))
    result = ar.solve(problem)
    assert (result.scope, list(result.routes.hops)) == ("candidate_paths", [1, 2])


def test_ulr_keeps_the_nearest_replica_where_clr_leaves_it():
    links = [("A", "B", 10), ("B", "C", 100), ("C", "D", 100)]
    problem = ar.CFA(network(links, [("B", None, 9, 1)], ("D", "A")))
    assert set(ar.solve(problem, method="ulr").routes.replica) == {"A"}
    assert set(ar.solve(problem, method="clr").routes.replica) == {"D"}


def test_cfd_finds_a_feasible_start_when_shortest_paths_overflow():
    links = [("A", "B", 10), ("A", "C", 10), ("C", "B", 10)]
    result = ar.solve(ar.CFA(network(links, [("A", "B", 4)] * 4)), method="cfd")
    assert result.objective == pytest.approx(3 * (8 / 2) / 16)


def test_clr_nearly_closes_the_gap_with_many_small_demands():
    problem = ar.generate("cfa", preset="small", unicast_demands=1000, anycast_demands=200)
    result = ar.solve(problem, method="clr")
    assert result.details["iterations"] == 100
    assert result.gap < 0.01


@pytest.mark.parametrize("method", ["exact", "search", "clr"])
def test_the_seed_decides_the_routes(method):
    options = {"preset": "small", "unicast_demands": 15, "anycast_demands": 5}
    first, second = (ar.solve(ar.generate("cfa", **options), method=method, seed=5) for _ in "12")
    assert first.solution == second.solution


@pytest.mark.parametrize("method", ["exact", "plain", "search", "cfd", "clr", "ulr"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_traffic_that_needs_no_capacity_costs_nothing(method, objective):
    demands = [("A", None, 5, 1), ("A", "B", 0), ("Z", None, 0, 0, ("Z",))]
    problem = ar.CFA(network([("A", "B", 10)], demands, ("A", "B")), objective)
    result = ar.solve(problem, method=method)
    assert (result.status, result.objective) == ("optimal", 0)
    assert list(result.routes.hops) == [0, 0, 1, 0]


@pytest.mark.parametrize(
    ("method", "parameters"),
    [("search", {"rounds": 0}), ("cfd", {"epsilon": 1}), ("clr", {"rho": 3})],
)
def test_bad_parameters_are_refused(method, parameters):
    with pytest.raises(ar.InputError, match=method):
        ar.solve(random_problem(0, "del"), method=method, parameters=parameters)
