"""The MIP with the largest demands on single paths, against the reference's model of all paths."""

import math
import random
from collections import Counter

import numpy as np
import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.solving.design.routing.commodities import Commodities
from anyroute.solving.design.unsplittable.arc_search import ArcSearch
from anyroute.solving.design.unsplittable.packing import FITS, REFUTED
from anyroute.solving.design.unsplittable.routings import Routings
from anyroute.solving.design.unsplittable.search import TOO_LARGE, UnsplittableSearch
from tests.capacity.debug_solution import prove_with_debug_solution
from tests.capacity.instances import bulky
from tests.capacity.support import NO_HEURISTICS, new_search, textbook_optimum
from tests.capacity.test_single_path import drawn, fixed_case, single_path_model, tight_case
from tests.design.tiny import network
from tests.differential import reference
from tests.differential.checks import examine
from tests.differential.planning import draw_planning_case

NODES = 10**6
ALONE = {
    "fallback": 0,
    "off": [*NO_HEURISTICS, "rounding", "routing-mip"],
    "arc-flows.first_whole": 2,
    "arc-flows.batch": 2,
    "arc-flows.delay": 0,
    "single-path.routes": 1,
}


@pytest.fixture
def no_listing(monkeypatch):
    monkeypatch.setattr(UnsplittableSearch, "decide", lambda *_: TOO_LARGE)


def searched(problem):
    routings = Routings(Commodities(problem))
    return routings, ArcSearch(routings, 0, Budget())


def is_exact(problem):
    """The model knows no path lists, and only the sum of a pair's hops."""
    rules = problem.rules
    return not rules.path_lists and not (rules.hop_limits and rules.survivability == "dedicated")


def cases():
    yield from map(fixed_case, range(60))
    for problem, capacity in map(tight_case, range(20)):
        yield problem, capacity, reference.optimum(problem) < math.inf


def test_it_refutes_nothing_that_fits_and_with_all_demands_whole_it_decides():
    counts = Counter()
    for problem, capacity, fits in cases():
        (routings, search), refuted = searched(problem), {}
        for whole in (0, 2, 1000):
            packed = (
                search.pack(routings.demands(state), whole, routings.room(capacity, state), NODES)
                for state in routings.commodities.states
            )
            refuted[whole] = any(answer == REFUTED for answer, _ in packed)
        assert refuted[0] <= refuted[2] <= refuted[1000] <= (not fits)
        assert refuted[1000] != fits or not is_exact(problem)
        counts[sum(refuted.values())] += 1
    assert len(counts) == 4


def test_relax_and_fix_routes_every_demand_within_the_capacities():
    routed = 0
    for problem, capacity, fits in (case for case in cases() if is_exact(case[0])):
        routings, search = searched(problem)
        for state in routings.commodities.states:
            room = routings.room(capacity, state)
            if (routes := search.pack(routings.demands(state), 1, room, NODES)[1]) is not None:
                search.relax_and_fix(state, room, routes, 1)
        for state, routing in routings.last.items():
            assert routing.demands.tolist() == np.flatnonzero(state.present).tolist()
            assert routings.still_fits(capacity, state)
        is_routed = len(routings.last) == len(routings.commodities.states)
        assert fits or not is_routed
        routed += is_routed
    assert routed > 10


@pytest.mark.parametrize(("size", "answer"), [(9.0, REFUTED), (10.0, FITS), (0.0, REFUTED)])
def test_loads_are_multiples_of_the_volumes_even_where_all_demands_split(size, answer):
    demands = [(f"AB{n}", 2) for n in range(13)]
    problem = ar.Design(network([(f"AB{n}", 9) for n in range(3)], demands), "U-U-M-N-S-A-N-N")
    _, search = searched(problem)
    assert search.pack(np.arange(13), 0, np.full(3, size), NODES)[0] == answer


@pytest.mark.parametrize("make", [bulky, drawn])
@pytest.mark.parametrize("seed", range(15))
def test_the_tree_and_this_handler_prove_the_optimum(make, seed, no_listing):
    problem = make(seed)
    optimum = reference.optimum(problem)
    result = ar.solve(problem, warm_start="none", parameters=ALONE, gap=0, time_limit=600)
    assert (result.bound or 0) <= optimum * (1 + 1e-7)
    if is_exact(problem):
        assert result.status == ("optimal" if optimum < math.inf else "infeasible")
        assert (result.objective or math.inf) == pytest.approx(optimum) or optimum == 0


def test_it_keeps_a_point_open_while_it_waits_and_solves_no_mip(monkeypatch, no_listing):
    solved_at, pack = [], ArcSearch.pack
    problem = bulky(1)
    search = new_search(
        problem, textbook_optimum(problem).objective, **ALONE | {"arc-flows.delay": 2}
    )

    def noted(*arguments):
        solved_at.append(search.context.clock.now)
        return pack(*arguments)

    monkeypatch.setattr(ArcSearch, "pack", noted)
    search.search(has_fallback=False)
    assert min(solved_at) >= 2
    assert search.context.run.bound == pytest.approx(reference.optimum(problem), rel=1e-4)


def test_it_loses_no_optimum_and_is_needed(monkeypatch, no_listing):
    needed = 0
    for problem in map(bulky, range(6)):
        prove_with_debug_solution(problem, monkeypatch, **ALONE)
        without = ALONE | {"off": [*ALONE["off"], "arc-flows"]}
        needed += ar.solve(problem, warm_start="none", parameters=without).status != "optimal"
    assert needed


@pytest.mark.parametrize("number", range(24))
def test_every_claim_is_true_under_a_planners_options(number, no_listing):
    model = single_path_model(random.Random(number), protections="NPU").split("-")
    model[5] = "A"
    case = draw_planning_case(26, number, model="-".join(model))
    finding = examine(case, "exact", warm_start="none", parameters=ALONE, node_limit=500)
    assert finding.faults == []
