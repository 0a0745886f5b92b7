"""Single paths with shared protection at a point, against the reference's model of all paths."""

import functools
import math
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.solving.design.repair.local_search import RoutingLocalSearch
from anyroute.solving.design.routing.commodities import Commodities
from anyroute.solving.design.unsplittable.feasibility_mips import FeasibilityMips
from anyroute.solving.design.unsplittable.packing import FITS, REFUTED
from anyroute.solving.design.unsplittable.routings import Routings
from anyroute.solving.design.unsplittable.shared_model import LoadRows
from anyroute.solving.design.unsplittable.shared_search import SharedSearch
from tests.capacity.debug_solution import prove_with_debug_solution
from tests.capacity.instances import bulky
from tests.capacity.support import NO_HEURISTICS
from tests.capacity.test_single_path import built, single_path_model
from tests.differential import reference
from tests.differential.cases import draw_network
from tests.differential.checks import examine
from tests.differential.planning import OPTIONS, draw_planning_case

OTHERS = ["rounding", "single-path", "routing-mip", "shared-protection", "shared-lp"]
ALONE = {"fallback": 0, "off": [*NO_HEURISTICS, *OTHERS], "shared-paths.first_rows": 3}
# Of the largest demand's volume. With 0 every demand has single paths from the start.
FIRST_VOLUMES = [0, 0.9]


def shared(seed):
    problem = bulky(seed)
    network = replace(problem.network, demands=problem.network.demands[:5])
    return ar.Design(network, problem.model[:-1] + "S")


def drawn(seed):
    """Any link rule, path lists and hop limits; unicast, and no costs on the loads."""
    rng = random.Random(f"shared paths {seed}")
    while True:
        made = draw_network(rng, model := single_path_model(rng, protections="S"), most_nodes=5)
        links = [replace(link, routing_cost=0) for link in made.links]
        if not any(demand.anycast for demand in made.demands):
            return ar.Design(replace(made, links=links), model)


@functools.cache
def fixed_case(seed):
    """A problem without modules, capacities that are tight for it, and whether it fits them."""
    problem, rng = shared(seed), np.random.default_rng(seed)
    least, most = (9, 22) if problem.link_rule == "undirected" else (7, 16)
    capacity = rng.uniform(least, most, problem.graph.link_count).round()
    problem = built(problem, capacity)
    return problem, capacity, reference.optimum(problem) < math.inf


def generate_rows(problem, capacity, count):
    """The answer for the ``count`` largest demands, the rows, and the last solution."""
    commodities = Commodities(problem)
    routings, states = Routings(commodities), RoutingLocalSearch(commodities, 0).states
    room = np.transpose([routings.room(capacity, state) for state in states])
    search = SharedSearch(commodities, states, FeasibilityMips(0, Budget()), 10_000)
    paths, rest = search.listed(routings.by_volume[:count], room), routings.by_volume[count:]
    rows = LoadRows(np.zeros_like(room, dtype=bool))
    while True:
        answer, solution = search.solve(paths, room, rows, 10**6)
        if solution is None or not search.add_violated(rows, rest, room, solution.load):
            return answer, rows, solution


def test_it_refutes_nothing_that_fits_and_with_all_demands_it_decides():
    counts = Counter()
    for problem, capacity, fits in map(fixed_case, range(40)):
        (few, rows, _), (every, *_) = (generate_rows(problem, capacity, count) for count in (3, 5))
        assert every == (FITS if fits else REFUTED)
        assert few == FITS or not fits
        counts[few, every] += 1
        counts["metrics"] += bool(rows.metrics)
    assert min(counts[FITS, FITS], counts[FITS, REFUTED], counts[REFUTED, REFUTED]) > 0
    assert counts["metrics"]


def test_a_solution_has_the_loads_that_the_local_search_counts():
    fitting = [case for case in map(fixed_case, range(40)) if case[2]]
    assert len(fitting) > 5
    for problem, capacity, _ in fitting:
        solution = generate_rows(problem, capacity, 5)[2]
        search = RoutingLocalSearch(Commodities(problem), 0)
        search.adopt(solution.flows, capacity)
        assert search.loads() == pytest.approx(solution.load.reshape(len(capacity), -1).max(axis=1))
        assert ar.verify(problem, search.design_later()()).feasible


@pytest.mark.parametrize("make", [shared, drawn])
@pytest.mark.parametrize("seed", range(12))
def test_the_tree_and_this_handler_prove_the_optimum(make, seed):
    problem = make(seed)
    optimum = reference.optimum(problem)
    parameters = ALONE | {"shared-paths.first_volume": FIRST_VOLUMES[seed % 2]}
    result = ar.solve(problem, warm_start="none", parameters=parameters, gap=0, time_limit=600)
    assert result.status == ("optimal" if optimum < math.inf else "infeasible")
    assert (result.bound or 0) <= optimum * (1 + 1e-7)
    assert (result.objective or math.inf) == pytest.approx(optimum) or optimum == 0


@pytest.mark.parametrize("first_volume", FIRST_VOLUMES)
def test_it_loses_no_optimum_and_is_needed(first_volume, monkeypatch):
    needed = 0
    for problem in map(shared, range(12, 15)):
        tuning = ALONE | {"shared-paths.first_volume": first_volume}
        prove_with_debug_solution(problem, monkeypatch, **tuning)
        without = ALONE | {"off": [*ALONE["off"], "shared-paths"]}
        needed += ar.solve(problem, warm_start="none", parameters=without).status != "optimal"
    assert needed


def test_a_point_with_too_many_paths_keeps_its_bound():
    problem = shared(0)
    result = ar.solve(problem, warm_start="none", parameters=ALONE | {"shared-paths.paths": 2})
    assert result.status != "optimal" and result.bound <= reference.optimum(problem)


@pytest.mark.parametrize("number", range(30))
def test_every_claim_is_true_under_a_planners_options(number):
    rng = random.Random(number)
    options = rng.sample([name for name in OPTIONS if name != "place_replicas"], 3)
    case = draw_planning_case(26, number, options, model=single_path_model(rng, protections="S"))
    parameters = ALONE | {"shared-paths.first_volume": FIRST_VOLUMES[number % 2]}
    finding = examine(case, "exact", warm_start="none", parameters=parameters, node_limit=300)
    assert finding.faults == []


@pytest.mark.parametrize(
    "options",
    [
        {"failures": ("links", "nodes")},
        {"max_utilisation": 0.7, "failure_utilisation": 1.0},
        {"risk_groups": (ar.RiskGroup("duct", ("L0", "L2")),)},
    ],
    ids=lambda options: next(iter(options)),
)
@pytest.mark.parametrize("seed", range(2))
def test_it_proves_the_optimum_under_other_failures(options, seed):
    problem = replace(shared(seed), **options)
    parameters = ALONE | {"shared-paths.first_volume": FIRST_VOLUMES[seed]}
    result = ar.solve(problem, warm_start="none", parameters=parameters, gap=0, time_limit=600)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(reference.optimum(problem))
