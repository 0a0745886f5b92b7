import csv
import json
import os
from dataclasses import replace

import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.heuristics.rsa.ejection import fit_below
from anyroute.instances.rsa.options import PathLister, highest_slot, list_requests
from anyroute.models.rsa.pairwise import PairwiseModel
from anyroute.models.rsa.slots import SlotModel
from anyroute.solutions.rsa.plans import solution_of
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import compile_model
from anyroute.solving.rsa.routing import LoadSolver, bound_by_flows
from anyroute.solving.run import Run
from anyroute.solving.settings import Settings
from tests.conftest import with_another_hash_seed
from tests.rsa.instances import brute_force, network, tiny

SEEDS = range(int(os.environ.get("ANYROUTE_CASES", 40)))


def ring(size, volume=1):
    """Each request spans two links of an odd ring: all loads are 2, yet 3 colours are needed."""
    links = [(f"n{k}", f"n{(k + 1) % size}") for k in range(size)]
    demands = [(f"n{k}", f"n{(k + 2) % size}", volume) for k in range(size)]
    return ar.RSA(network(links, demands), guard=0, links="directed")


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_and_plain_agree_with_brute_force(seed):
    problem = tiny(seed)
    optimum = brute_force(problem)
    for options in ({}, {"method": "plain"}, {"warm_start": "none", "cuts": "none"}):
        result = ar.solve(problem, **options)
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert result.objective == optimum
    for method in ("sp", "bl1", "bl2", "bl3", "bl4"):
        found = ar.solve(problem, method=method).objective
        assert found is None or found >= optimum


@pytest.mark.parametrize("seed", SEEDS)
def test_no_strengthening_removes_the_optimum(seed):
    problem = tiny(seed)
    optimum = brute_force(problem)
    if not optimum:
        return
    requests = list_requests(PathLister(problem), problem.path_count)
    run = Run(problem, Settings(), Budget())
    for integral in (False, True) if problem.paths == "all" else ():
        bound_by_flows(run, requests, {}, integral=integral, nodes=100)
    loads = LoadSolver(run, requests)
    fibres = range(problem.graph.resource_count)
    triples = [(a, b, c) for a in fibres for b in fibres[:a] for c in fibres[:b]]
    loads.mip.add_rows(loads.mip.matrix.sparse(map(loads.model.clique_row, triples)), -1e9, 0)
    loads.raise_floor(100)
    assert run.bound <= optimum and not run.infeasible
    kept = loads.within(optimum)
    for model in (SlotModel(kept, 0, optimum), PairwiseModel(kept, optimum)):
        mip = Mip(compile_model(model.pyomo))
        outcome = mip.solve(Budget())
        verdict = ar.verify(problem, model.decode(mip.matrix.values(outcome.x)))
        assert verdict.feasible and verdict.cost == optimum == round(outcome.objective)
    plan = fit_below(kept, optimum, None, 1, seed, Budget())
    assert highest_slot(plan) == optimum
    assert ar.verify(problem, solution_of(problem, plan)).feasible


def test_clique_rows_lift_the_bound_at_a_star():
    links = [("hub", leaf) for leaf in "abc"]
    demands = [(*pair, 3) for pair in ("ab", "bc", "ca")]
    problem = ar.RSA(network(links, demands), links="undirected")
    result = ar.solve(problem, parameters={"off": "flows"})  # whose parity rows would come first
    assert (result.status, result.objective, result.cuts) == ("optimal", 12, {"clique": 1})


@pytest.mark.parametrize("volume", [1, 5000])
def test_a_model_closes_what_loads_and_cliques_leave_open(volume):
    result = ar.solve(ring(5, volume))
    assert (result.status, result.objective) == ("optimal", 3 * volume)
    assert "search" in result.phases
    assert ar.solve(replace(ring(5, volume), slots=3 * volume - 1)).status == "infeasible"


def test_free_routing_finds_paths_beyond_the_first_few():
    links = [link for k in range(8) for link in (("s", f"m{k}"), (f"m{k}", "t"))]
    problem = ar.RSA(network(links, [("s", "t", 3)] * 8))
    free, few = ar.solve(problem), ar.solve(replace(problem, paths=3))
    assert (free.status, free.objective, free.scope) == ("optimal", 4, "all_paths")
    assert (few.status, few.objective, few.scope) == ("optimal", 12, "candidate_paths")


@pytest.mark.parametrize("requests", [15, 50, 1000])
def test_the_papers_setting_is_proved(requests):
    result = ar.solve(ar.generate("rsa", ar.read("nsfnet"), seed=1, requests=requests))
    assert result.status == "optimal" and result.objective <= result.start_cost


def test_published_wavelength_optima(data, cli):
    with (data / "rwa" / "optima.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        stem = data / "rwa" / row["instance"]
        files = f"{stem}_edges.csv", "--demands", f"{stem}_demands.csv"
        code, out, _ = cli("solve", "rsa", *files, "--guard", 0, "--json")
        result = json.loads(out)
        assert (code, result["status"], result["scope"]) == (0, "optimal", "all_paths")
        assert result["objective"] == int(row["optimum"])


def test_a_users_constraint_holds():
    problem = ar.RSA(network([("a", "b"), ("a", "c")], [("a", None, 2)] * 2, ("b", "c")))
    assert ar.solve(problem).objective == 3
    model = ar.build(problem)
    for request in (0, 1):
        model.pyomo.d[request, problem.network.node_index["c"]].setub(0)
    result = ar.solve(model)
    assert (result.status, result.objective) == ("optimal", 6)


def test_highs_accepts_the_warm_start():
    problem = ar.generate("rsa", preset="nsfnet-10", seed=3, paths=1)
    result = ar.solve(problem, method="plain", warm_start="sp")
    assert result.start_accepted and result.objective < result.start_cost


def test_the_papers_model_is_refused_where_it_would_not_fit():
    with pytest.raises(ar.InputError, match="--method exact"):
        ar.build(ar.generate("rsa", preset="nsfnet-1000"))


def test_the_answer_does_not_depend_on_hashing(capsys):
    code = (
        "import anyroute as ar;"
        "problem = ar.generate('rsa', preset='nsfnet-15', seed=10, links='undirected');"
        "print(ar.solve(problem).solution)"
    )
    exec(code, {})
    assert capsys.readouterr().out == with_another_hash_seed("-c", code)


CHAIN = [("A", "B", 1, 100), ("B", "C", 1, 10)]


@pytest.mark.filterwarnings("ignore::anyroute.errors.InputWarning")
@pytest.mark.parametrize(
    ("demands", "options", "words"),
    [
        ([("A", "C", 15)], {"slots": "capacity"}, ["link 'BC'", "5 short"]),
        ([("A", "C", 15)], {"slots": "capacity", "paths": 2}, ["link 'BC'", "5 short"]),
        ([("A", "B", 11)], {"slots": 10}, ["link 'AB'", "1 short"]),
        ([("A", "B", 6), ("B", "A", 6)], {"slots": 10, "links": "undirected"}, ["12", "2 short"]),
        ([("C", "A", 1)], {"links": "directed"}, ["demand 'd0' has no path"]),
        ([("B", None, 5)], {"servers": 4}, ["demand 'd0' needs 5 servers"]),
        ([("B", None, 3)] * 3, {"servers": 4}, ["9 servers", "8"]),
        ([("B", None, 3)] * 3, {"servers": 5}, ["servers"]),
    ],
)
def test_infeasibility_is_explained(demands, options, words):
    result = ar.solve(ar.RSA(network(CHAIN, demands, ("A", "C")), guard=0, **options))
    assert result.status == "infeasible"
    assert all(word in result.message for word in words), result.message


def test_each_direction_has_its_own_spectrum_unless_shared():
    both_ways = network([("A", "B")], [("A", "B", 6), ("B", "A", 6)])
    assert ar.solve(ar.RSA(both_ways, guard=0, slots=10)).objective == 6


@pytest.mark.parametrize("method", ["exact", "plain", "sp", "bl1"])
@pytest.mark.parametrize("demand", [("A", None, 4), ("A", "B", 0)])
def test_requests_that_need_no_spectrum(method, demand):
    result = ar.solve(ar.RSA(network([("A", "B")], [demand], ("A",))), method=method)
    assert (result.status, result.objective) == ("optimal", 0)
    assert result.links["load"].sum() == 0
