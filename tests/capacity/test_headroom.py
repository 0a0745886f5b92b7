"""The search for capacities with headroom, with no other heuristic."""

import random
from dataclasses import replace

import pytest

import anyroute as ar
from anyroute.solving.design.primal.headroom import with_headroom
from tests.capacity.instances import bulky
from tests.capacity.support import NO_HEURISTICS, statistics_of
from tests.capacity.test_single_path import drawn, single_path_model
from tests.design.tiny import network
from tests.differential import reference
from tests.differential.checks import examine
from tests.differential.planning import draw_planning_case

OTHERS = ["rounding", "single-path", "arc-flows", "routing-mip", "lagrangian-tree", *NO_HEURISTICS]
WITHOUT = {"fallback": 0, "off": OTHERS, "stalling.patience": 0.0005}
ALONE = WITHOUT | {"off": [name for name in OTHERS if name != "headroom"], "headroom.delay": 0}


def solved(problem, parameters, **options):
    return ar.solve(problem, warm_start="none", parameters=parameters, time_limit=600, **options)


def test_it_finds_the_optimum_where_the_cheapest_split_capacities_hold_no_single_paths():
    """Three demands of 6 fill two links of 9 if they split, and else need a link of 12."""
    modules = ar.Module(9, 10), ar.Module(12, 11), ar.Module(18, 40)
    made = network([("AB0", 9), ("AB1", 9)], [(f"AB{n}", 6) for n in range(3)])
    links = [replace(link, capacity=0, modules=modules) for link in made.links]
    problem = ar.Design(replace(made, links=links), "U-U-E-N-S-A-N-N")
    result = solved(problem, ALONE)
    assert (result.objective, result.bound) == (21, 20)
    assert statistics_of(result)["headroom"]["solutions"]
    assert solved(problem, WITHOUT).status != "optimal"


def test_it_finds_designs_and_its_dearer_capacities_raise_no_bound():
    optimal = 0
    for problem in [*map(bulky, range(5)), *map(drawn, range(5))]:
        optimum, result, plain = (
            reference.optimum(problem),
            *map(solved, [problem] * 2, [ALONE, WITHOUT]),
        )
        assert (result.bound or 0) <= (plain.bound or 0) * (1 + 1e-6) <= optimum * (1 + 1e-5)
        found = statistics_of(result).get("headroom", {}).get("solutions", 0)
        optimal += found and result.objective == pytest.approx(optimum)
    assert optimal >= 3


def test_headroom_scales_both_utilisations():
    problem = bulky(0).under(replace(bulky(0).rules, survivability="unrestricted"))
    changed = with_headroom(replace(problem, max_utilisation=0.5, failure_utilisation=1.0), 0.1)
    assert (changed.max_utilisation, changed.failure_utilisation) == pytest.approx((0.45, 0.9))
    assert with_headroom(problem, 0.1).failure_utilisation is None


def test_its_nodes_count_against_the_limit():
    result = solved(bulky(1), ALONE | {"headroom.weight": 100}, node_limit=40)
    assert statistics_of(result)["headroom"]["calls"] and result.nodes <= 40


@pytest.mark.parametrize("number", range(12))
def test_every_claim_is_true_under_a_planners_options(number):
    model = single_path_model(random.Random(number), protections="NPU")
    case = draw_planning_case(27, number, model=model)
    finding = examine(case, "exact", warm_start="none", parameters=ALONE, node_limit=300)
    assert finding.faults == []
