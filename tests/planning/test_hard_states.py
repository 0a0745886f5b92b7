"""The search and the diagnosis with risk groups, node failures and scenarios."""

import random
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.heuristics import Search
from anyroute.heuristics.design.annealer import DesignAnnealer
from anyroute.instances.design.legs import list_legs
from anyroute.instances.design.prices import list_tariffs
from tests.differential.planning import draw_planning_case

FIXTURES = Path(__file__).parent.parent / "design" / "fixtures"


@pytest.mark.parametrize("survivability", "PSU")
@pytest.mark.parametrize("wanted", ["risk_groups", "failures", "scenario"])
def test_the_annealer_pays_what_the_verifier_does(wanted, survivability):
    """So its loads are right in every state, and its backups avoid what fails."""
    found = 0
    for number in range(24):
        routing = "S" if survivability == "P" else "CIS"[number % 3]
        model = f"{('U-U', 'D-B')[number % 2]}-M-Y-{routing}-A-N-{survivability}"
        problem = draw_planning_case(5, number, [wanted], lambda _: None, model).problem
        annealer = DesignAnnealer(problem, list_legs(problem), list_tariffs(problem), number)
        annealer.run(3000, Search(0, Budget()), quiet=True)
        if (design := annealer.solution()) is not None:
            verdict = ar.verify(problem, design)
            assert verdict.violations == ()
            assert verdict.cost == pytest.approx(annealer.cost)
            found += 1
    assert found >= 8


def backbone(data, **options):
    folder = data / "backbone"
    demands = [folder / "uni.csv", folder / "cdn.csv"]
    options |= {"sites": folder / "sites.csv", "demands": demands, "max_utilisation": 0.7}
    options |= {"replicas": ["Frankfurt", "Berlin"], "risk_groups": folder / "ducts.csv"}
    return ar.load_problem("design", folder / "links.csv", model="D-B-M-N-C-A-N-U", **options)


def test_the_search_comes_near_the_optimum_of_a_backbone_with_ducts(data):
    problem = backbone(data, prices=data / "backbone" / "prices.csv")
    result = ar.solve(problem, method="search", parameters={"rounds": 500}, time_limit=600)
    assert 263_610 <= result.objective <= 1.1 * 263_610


def shortfall_in(result):
    assert result.status == "infeasible"
    return float(result.message.rpartition("a shortfall of ")[2])


def test_the_backbone_without_prices_names_its_worst_cut(data):
    assert shortfall_in(ar.solve(backbone(data))) >= 111.4 - 0.05


@pytest.mark.parametrize("seed", range(4))
def test_the_named_cut_lacks_the_most_of_all_cuts_and_failures(seed):
    rng, nodes = random.Random(seed), "abcdefg"
    pairs = [*zip(nodes, nodes[1:] + "a", strict=True), *(rng.sample(nodes, 2) for _ in range(5))]
    links = [ar.Link(f"L{e}", *ends, capacity=rng.randint(1, 9)) for e, ends in enumerate(pairs)]
    demands = [ar.Demand(f"D{d}", *rng.sample(nodes, 2), rng.randint(3, 9)) for d in range(12)]
    duct = ar.RiskGroup("duct", ("L0", "L7", "L8"))
    network = ar.Network("n", map(ar.Node, nodes), links, demands)
    problem = ar.Design(network, "U-U-M-N-C-A-N-U", risk_groups=[duct])
    worst = 0
    for sides in product([0, 1], repeat=len(nodes)):
        side = dict(zip(nodes, sides, strict=True))
        traffic = sum(d.volume for d in demands if side[d.source] != side[d.target])
        across = [link for link in links if side[link.source] != side[link.target]]
        for down in (duct.links, *([link.id] for link in links)):
            worst = max(worst, traffic - sum(e.capacity for e in across if e.id not in down))
    assert shortfall_in(ar.solve(problem)) == worst


def test_on_a_large_network_the_cut_grows_from_a_short_node():
    """A chain whose capacity falls off from the second link on; the first lacks only 1."""
    nodes = [f"v{v}" for v in range(30)]
    sizes = np.r_[99, 99, 98:80:-1, [200] * 9].tolist()
    links = [
        ar.Link(f"L{e}", *nodes[e : e + 2], capacity=size - e % 2 / 2)
        for e, size in enumerate(sizes)
    ]
    network = ar.Network("n", map(ar.Node, nodes), links, [ar.Demand("d", "v0", "v29", 100)])
    assert shortfall_in(ar.solve(ar.Design(network))) == 19.5


@pytest.mark.parametrize(("name", "links_only"), [("cheaper", 102), ("feasible", None)])
def test_a_backup_moves_to_another_replica_only_where_nodes_fail(name, links_only):
    problem = ar.load_problem("design", FIXTURES / f"more-failures-{name}.json")
    both = replace(problem, failures=("links", "nodes"))
    shared = replace(both, model=both.model[:-1] + "S")
    for method in ("exact", "plain"):
        optima = [ar.solve(each, method=method).objective for each in (problem, both, shared)]
        assert optima == [links_only, 2, links_only]
