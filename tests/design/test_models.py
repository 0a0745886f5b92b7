import csv
from dataclasses import replace

import pyomo.environ as pyo
import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.instances.design.prices import Tariff
from anyroute.models.design import working_paths
from anyroute.models.design.decomposition import Decomposition
from anyroute.solving.design import master_search
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import compile_model
from tests.design.brute_force import optimum
from tests.design.tiny import network, random_problem

SHORT = {"rounds": 100}


def official(data, name):
    return ar.Design(ar.read(data / "sndlib" / "native" / f"{name.split('--')[0]}.txt"), name)


def rescaled(problem, factor, money=1.0):
    links = [
        replace(
            link,
            capacity=link.capacity * factor,
            capacity_cost=link.capacity_cost * money,
            setup_cost=link.setup_cost * money,
            routing_cost=link.routing_cost * money / factor,
            modules=tuple(ar.Module(m.capacity * factor, m.cost * money) for m in link.modules),
        )
        for link in problem.network.links
    ]
    demands = [
        replace(each, volume=each.volume * factor, upstream=each.upstream * factor)
        for each in problem.network.demands
    ]
    return replace(problem, network=replace(problem.network, links=links, demands=demands))


def test_the_plain_model_has_every_published_lp_bound(data):
    with (data / "sndlib" / "known.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        model = ar.build(official(data, row["problem"]))
        bound = Mip(compile_model(model.pyomo)).relax(Budget()).objective
        assert bound == pytest.approx(float(row["lp_bound"]), rel=5e-6), row["problem"]
    assert len(rows) == 7


def test_polska_is_solved_and_its_solution_file_verifies(data, cli, tmp_path):
    files = data / "sndlib" / "native" / "polska.txt", tmp_path / "polska.sol"
    options = ("--time-limit", "inf", "--sndlib-solution", files[1])
    code, out, _ = cli("solve", "design", files[0], *options)
    assert code == 0
    assert {"optimal", "23619"} <= set(out.split())
    assert cli("verify", "design", *files)[1].rstrip().endswith("objective 23619")


@pytest.mark.parametrize("factor", [1e-6, 1e7, 1e10])
@pytest.mark.parametrize("model", ["U-U-M-Y-C-A-N-N", "D-B-L-Y-C-A-Y-U", "D-B-E-N-C-A-N-S"])
def test_the_unit_of_volume_does_not_matter(model, factor):
    problem = next(
        each for seed in range(20) if optimum(each := random_problem(model, seed)) < float("inf")
    )
    scaled = rescaled(problem, factor)
    for method in ("plain", "exact"):
        result = ar.solve(
            scaled, method=method, gap=0, parameters=SHORT if method == "exact" else {}
        )
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(problem)))


@pytest.mark.parametrize("money", [1e-9, 1e13])
@pytest.mark.parametrize("model", ["U-U-M-Y-C-A-N-N", "U-U-L-N-C-A-N-U", "D-B-E-N-S-A-N-N"])
def test_the_unit_of_money_does_not_matter(model, money):
    for problem in (random_problem(model, seed) for seed in range(4)):
        if (best := optimum(problem) * money) < float("inf"):
            result = ar.solve(rescaled(problem, 1e3, money), method="plain", gap=0)
            assert result.status == "optimal"
            assert [result.objective, result.bound] == pytest.approx([best, best], abs=0, rel=1e-5)


@pytest.mark.parametrize("method", ["plain", "exact"])
def test_a_tiny_demand_beside_a_huge_one_gets_its_module(method):
    made = network([("AB", 0), ("BC", 0)], [("AB", 1e10), ("AC", 1)], modules=(ar.Module(1e9, 7),))
    result = ar.solve(ar.Design(made), method=method)
    assert result.objective in (7 * 11, 7 * 12)  # one unit in ten billion is within tolerance
    assert result.bound <= 7 * 12


def test_decomposition_passes_cycles_and_dead_ends():
    edges = [(0, 1, 0, 5.0), (1, 2, 1, 14.0), (2, 1, 2, 9.0), (2, 3, 3, 5.0), (4, 3, 4, 6.0)]
    assert Decomposition(0, edges).take(3, 5.0) == [((0, 1, 3), 5.0)]


@pytest.mark.parametrize("model", ["U-U-M-N-C-A-N-N", "U-U-E-N-C-A-N-N"])
def test_tariffs_buy_the_cheapest_cover(model):
    modules = (ar.Module(7, 6), ar.Module(3, 4), ar.Module(5, 9), ar.Module(20, 15))
    problem = ar.Design(network([("AB", 2)], [("AB", 500)], modules=modules), model)
    tariff = Tariff(problem, problem.network.links[0])
    cheapest = [0.0] * 3
    for load in range(3, 200):
        options = [m.cost + cheapest[max(0, load - int(m.capacity))] for m in modules]
        single = [m.cost for m in modules if m.capacity + 2 >= load]
        cheapest.append(min(options if "M" in model else single, default=float("inf")))
        counts = tariff.cover(load)
        if counts is None:
            assert cheapest[load] == float("inf")
            continue
        bought = list(zip(tariff.modules, counts, strict=True))
        assert 2 + sum(m.capacity * count for m, count in bought) >= load
        assert sum(m.cost * count for m, count in bought) == cheapest[load]


def test_a_restricted_model_lends_no_bound(monkeypatch):
    monkeypatch.setattr(working_paths, "ALL_PATHS_LIMIT", 1)
    monkeypatch.setattr(working_paths, "FEW_PATHS", 1)
    missed = 0
    for seed in range(5):
        problem = random_problem("U-U-M-Y-C-A-N-S", seed)
        if (best := optimum(problem)) == float("inf"):
            continue
        plain, default = (
            ar.solve(problem, method="plain"),
            ar.solve(problem, time_limit=float("inf"), parameters=SHORT),
        )
        assert ar.build(problem).restricted
        assert plain.bound is None
        assert default.bound <= best * (1 + 1e-6)
        missed += plain.objective is None or plain.objective > best + 1e-6
    assert missed


@pytest.mark.parametrize("model", ["U-U-M-N-S-A-N-P", "D-B-S-Y-I-A-N-S", "U-U-M-Y-C-A-N-U"])
def test_a_model_too_large_to_build_still_gets_a_design_and_a_bound(monkeypatch, model):
    problem = ar.generate("design", preset="tiny", seed=1, model=model, demands=4, anycast=0)
    best = ar.solve(problem, method="plain", time_limit=float("inf")).objective
    monkeypatch.setattr(master_search, "MAX_VARIABLES", 0)
    result = ar.solve(
        problem, time_limit=float("inf"), parameters=SHORT | {"textbook.variables": 0}
    )
    assert "search" not in result.phases
    # That bound leaves failures out, but counts both paths of 1+1 protection.
    assert (0.6 if model.endswith("P") else 0.4) * best <= result.bound <= best * (1 + 1e-6)
    assert best * (1 - 1e-4) <= result.objective <= 1.2 * best


def test_users_constrain_capacity_and_flow_by_link_name():
    triangle = network([("AB", 0), ("BC", 0), ("AC", 0)], [("AB", 10)], modules=(ar.Module(10, 1),))
    model = ar.build(ar.Design(triangle))
    model.pyomo.spread = pyo.Constraint(expr=model.flow("AB") <= 4)
    model.pyomo.reserve = pyo.Constraint(expr=model.capacity("AB") >= 50)
    result = ar.solve(model)
    assert result.objective == 5 + 2
    assert result.links.set_index("link")["load"]["AB"] <= 4 + 1e-6


@pytest.mark.parametrize("model", ["U-U-M-N-C-A-N-N", "U-U-M-N-S-A-N-P", "D-B-M-N-I-A-N-S"])
@pytest.mark.parametrize("method", ["exact", "plain", "search"])
def test_traffic_that_needs_no_link_is_free(model, method):
    local = ar.Demand("local", "A", None, 5, 1)
    for demands in ([local, ("AB", 0)], [("AB", 0)]):
        made = network([("AB", 0)], demands, ("A",), modules=(ar.Module(1, 1),))
        result = ar.solve(ar.Design(made, model), method=method)
        assert (result.status, result.objective) == ("optimal", 0)
