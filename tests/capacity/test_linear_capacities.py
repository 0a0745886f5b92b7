"""Linear capacities under whole loads: unit modules, and the kernel search on single paths."""

import math
import random
from dataclasses import replace

import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.heuristics import Search
from anyroute.heuristics.design.shortest import shortest
from anyroute.models.design.textbook import DesignModel
from anyroute.solving.design import kernel_search
from anyroute.solving.design.decomposition.unit_modules import with_unit_modules
from anyroute.solving.design.kernel_search import KernelParameters, search_kernels
from anyroute.solving.run import Run
from anyroute.solving.settings import Settings
from tests.capacity.instances import bulky
from tests.capacity.support import statistics_of, textbook_optimum
from tests.differential import reference
from tests.differential.cases import draw_model, draw_network


def drawn(seed, routings="IS", survivabilities="NPSU"):
    """Any link rule, with setups, path lists, hop limits, routing costs and anycast."""
    rng = random.Random(f"linear {seed}")
    letters = draw_model(rng).split("-")
    letters[2], letters[7] = "L", rng.choice(survivabilities)
    letters[4] = "S" if letters[7] == "P" else rng.choice(routings)
    model = "-".join(letters)
    return ar.Design(draw_network(rng, model, most_nodes=4), model)


def whole(problem, **options):
    """With volumes of whole routing units, and nothing installed."""
    links = [replace(link, capacity=0.0, capacity_cost=0.0) for link in problem.network.links]
    demands = [
        replace(each, volume=2.0 * (1 + d % 3), upstream=2.0 * bool(each.upstream), routing_unit=2)
        for d, each in enumerate(problem.network.demands)
    ]
    network = replace(problem.network, links=links, demands=demands)
    return ar.Design(network, problem.model, **options)


def unbalanced(seed, model="D-B-L-N-S-A-N-N"):
    """Split traffic would load both directions of each link alike, and whole demands cannot."""
    return ar.Design(bulky(seed).network, model)


@pytest.mark.parametrize("seed", range(30))
def test_unit_modules_keep_the_optimum(seed):
    options = [{}, {"scale": 3}, {"max_utilisation": 0.7}, {"forbid": ["aL1"]}][seed % 4]
    problem = whole(drawn(seed), **options)
    modular = with_unit_modules(problem)
    assert modular.rules.capacity == "modular"
    assert textbook_optimum(modular).objective == pytest.approx(textbook_optimum(problem).objective)


@pytest.mark.parametrize("seed", range(30, 50))
def test_unit_modules_prove_the_optimum_without_the_textbook_model(seed):
    problem = whole(drawn(seed))
    optimum = reference.optimum(problem)
    result = ar.solve(problem, warm_start="none", parameters={"fallback": 0}, time_limit=600)
    assert result.status == ("optimal" if optimum < math.inf else "infeasible")
    if optimum < math.inf:
        assert result.bound <= optimum * (1 + 1e-7) <= result.objective * (1 + 1e-6)


def test_without_unit_modules_the_bound_stops_at_split_traffic():
    problem = unbalanced(0, "U-U-L-N-S-A-N-U")
    results = [
        ar.solve(problem, parameters={"fallback": 0, "off": off}, time_limit=600)
        for off in ("none", "unit-modules")
    ]
    assert [result.status for result in results] == ["optimal", "feasible"]
    assert results[0].objective == pytest.approx(textbook_optimum(problem).objective)


def test_loads_without_a_common_step_get_no_unit_modules():
    problem = unbalanced(0)
    first, *others = problem.network.links
    installed = replace(problem.network, links=[replace(first, capacity=2.5), *others])
    assert with_unit_modules(replace(problem, network=installed)) is None
    assert with_unit_modules(replace(problem, scale=math.pi)) is None


@pytest.mark.parametrize(
    "problem",
    [*(drawn(seed, "S", "NP") for seed in range(20)), *map(unbalanced, range(8))],
    ids=lambda problem: problem.model,
)
def test_each_kernels_bound_holds_and_the_last_proves_the_optimum(problem):
    run = Run(problem, Settings(gap=0), Budget())
    run.offer(shortest(problem, Search()))
    optimum = textbook_optimum(problem)
    assert (run.solution is None) == (optimum.status == "infeasible")
    if run.solution is not None and optimum.objective > 0:
        search_kernels(run, DesignModel(problem), KernelParameters())
        assert not run.contradicted
        assert run.objective == pytest.approx(optimum.objective, rel=1e-6)
        assert run.bound == pytest.approx(optimum.objective, rel=1e-5)


def test_a_kernel_without_some_links_flows_is_no_relaxation(monkeypatch):
    network = bulky(0).network
    links = [replace(link, modules=(ar.Module(2e6, 1e5),)) for link in network.links]
    links[0] = replace(links[0], modules=(ar.Module(2e6, 1e7),))
    demands = [replace(d, volume=d.volume * 10 ** (1 + k)) for k, d in enumerate(network.demands)]
    problem = ar.Design(replace(network, links=links, demands=demands), "D-B-L-N-S-A-N-N")
    loosened = []
    monkeypatch.setattr(kernel_search, "branch", lambda *a, **_: loosened.append(a[2].loosened))
    run = Run(problem, Settings(), Budget())
    run.offer(shortest(problem, Search()))
    search_kernels(run, DesignModel(problem), KernelParameters())
    assert loosened and not any(loosened)


def test_the_kernel_search_follows_the_branch_and_cut():
    problem = unbalanced(0)
    result = ar.solve(problem, parameters={"kernel-search.patience": 0}, time_limit=600)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(textbook_optimum(problem).objective)
    assert statistics_of(result)["kernel-search"]["bounds"]
    assert "textbook" not in statistics_of(result)
