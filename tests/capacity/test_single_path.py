"""The exact search for single paths and pairs, against the reference's model of all paths."""

import functools
import math
import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import anyroute as ar
from anyroute.cuts.crossing import all_subsets
from anyroute.solving.design.routing.commodities import Commodities
from anyroute.solving.design.unsplittable.conflicts import Conflict
from anyroute.solving.design.unsplittable.nogoods import Nogoods
from anyroute.solving.design.unsplittable.packing import FITS, REFUTED, UNDECIDED
from anyroute.solving.design.unsplittable.routings import Routings
from anyroute.solving.design.unsplittable.search import UnsplittableSearch
from anyroute.solving.design.unsplittable.tight_cuts import TightCuts
from anyroute.solving.mip.box import Box
from tests.capacity.debug_solution import prove_with_debug_solution
from tests.capacity.instances import bulky
from tests.capacity.support import NO_HEURISTICS, new_search, statistics_of
from tests.design.tiny import network
from tests.differential import reference
from tests.differential.cases import draw_model, draw_network
from tests.differential.checks import examine
from tests.differential.planning import draw_planning_case

WEAK = {"fallback": 0, "off": [*NO_HEURISTICS, "rounding", "routing-mip", "arc-flows"]}


def single_path_model(rng, capacities="MES", protections="NNPU"):
    letters = draw_model(rng).split("-")
    letters[2], letters[4], letters[7] = rng.choice(capacities), "S", rng.choice(protections)
    return "-".join(letters)


def drawn(seed):
    """Any link rule, path lists, hop limits and anycast; no costs on the loads."""
    rng = random.Random(f"single path {seed}")
    model = single_path_model(rng)
    made = draw_network(rng, model, most_nodes=5)
    return ar.Design(replace(made, links=[replace(e, routing_cost=0) for e in made.links]), model)


def built(problem, capacity):
    links = zip(problem.network.links, capacity.tolist(), strict=True)
    links = [replace(link, capacity=size, modules=()) for link, size in links]
    return replace(problem, network=replace(problem.network, links=links))


@functools.cache
def fixed_case(seed):
    """A problem without modules, its capacities, and whether the demands fit."""
    problem, rng = drawn(seed), np.random.default_rng(seed)
    capacity = (rng.uniform(0.1, 1.1, problem.graph.link_count) * problem.total_volume).round()
    problem = built(problem, capacity := capacity.clip(min=0.5))
    return problem, capacity, reference.optimum(problem) < math.inf


@pytest.mark.parametrize("seed", range(60))
def test_the_search_decides_as_the_reference_does(seed):
    (problem, capacity, fits), rng = fixed_case(seed), np.random.default_rng(seed)
    commodities = Commodities(problem)
    search = UnsplittableSearch(Routings(commodities), 20_000)
    cuts = rng.integers(0, 3, (seed % 6, problem.graph.resource_count)) * rng.random()
    answers = {search.decide(capacity, state, cuts, 1000.0, 20_000) for state in commodities.states}
    assert answers <= {FITS, REFUTED}
    assert (answers == {FITS}) == fits


def tight_case(seed):
    """Its capacities are about those that split traffic needs."""
    problem, rng = bulky(seed), np.random.default_rng(seed)
    scale = 1.0 if problem.model.endswith("N") else 2.0
    capacity = (rng.uniform(4, 15, problem.graph.link_count) * scale).round()
    return built(problem, capacity), capacity


def test_with_few_routes_the_large_demands_refute_and_a_dive_routes_the_rest():
    counts = Counter()
    for problem, capacity, *known in [*map(fixed_case, range(60)), *map(tight_case, range(30))]:
        commodities, no_cuts = Commodities(problem), np.zeros((0, problem.graph.resource_count))
        (fits,) = known or [reference.optimum(problem) < math.inf]
        for routes in (8, 25):
            search = UnsplittableSearch(Routings(commodities), routes)
            states = commodities.states
            answers = {search.decide(capacity, each, no_cuts, 1000.0, routes) for each in states}
            assert not (REFUTED in answers and fits) and (fits or answers != {FITS})
            for state, routing in search.routings.last.items():
                assert routing.demands.tolist() == np.flatnonzero(state.present).tolist()
                assert (routing.load <= capacity[problem.graph.resource_link] * (1 + 1e-8)).all()
            counts.update(answers if search.rest.work() else ())
    assert counts[FITS] > 10 and counts[REFUTED] > 10


def test_no_capacity_on_the_other_links_mends_a_conflict():
    fewer = Counter()
    for problem, capacity, *_ in [*map(fixed_case, range(60)), *map(tight_case, range(20))]:
        commodities, graph = Commodities(problem), problem.graph
        search, sets = (
            UnsplittableSearch(Routings(commodities), 20_000),
            all_subsets(graph.node_count),
        )
        cuts = graph.links_leaving(sets)[:, graph.resource_link].astype(float)
        for state in commodities.states:
            if search.decide(capacity, state, cuts, 1000.0, 20_000) == REFUTED:
                for count in (0, len(cuts)):
                    blamed = Conflict(search, capacity, state, cuts[:count]).links_to_blame()
                    ample = np.where(blamed, capacity, 10 * problem.total_volume)
                    assert reference.optimum(built(problem, ample)) == math.inf
                    fewer[count > 0] += not blamed.all()
                break
    assert min(fewer[False], fewer[True]) > 10


def test_a_search_that_is_cut_short_refutes_nothing():
    demands = [(f"AB{n}", 2) for n in range(13)]
    problem = ar.Design(network([(f"AB{n}", 9) for n in range(3)], demands), "U-U-M-N-S-A-N-N")
    commodities = Commodities(problem)
    search, (state,) = UnsplittableSearch(Routings(commodities), 100), commodities.states
    answers = [
        search.decide(np.full(3, 9.0), state, np.zeros((0, 3)), w, 100) for w in (1e-5, 100.0)
    ]
    assert answers == [UNDECIDED, REFUTED]


@pytest.mark.parametrize("make", [bulky, drawn])
@pytest.mark.parametrize("seed", range(15))
def test_the_tree_alone_proves_the_optimum(make, seed):
    problem = make(seed)
    optimum = reference.optimum(problem)
    result = ar.solve(problem, warm_start="none", parameters=WEAK, gap=0, time_limit=600)
    assert result.status == ("optimal" if optimum < math.inf else "infeasible")
    assert (result.objective or 0) == pytest.approx(optimum if optimum < math.inf else 0)


@pytest.mark.parametrize("seed", range(15, 21))
def test_the_tree_is_right_where_only_some_demands_are_listed(seed):
    problem = bulky(seed)
    parameters = WEAK | {"single-path.first_routes": 10}
    result = ar.solve(problem, warm_start="none", parameters=parameters, gap=0, time_limit=600)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(reference.optimum(problem))


def test_a_nogood_rules_out_the_points_below_it_and_no_other():
    context = new_search(replace(bulky(0), model="U-U-M-N-S-A-N-N")).context
    master, nogoods = context.master, Nogoods(context)
    nogood = np.array([20, 25, *[np.inf] * 5])
    nogoods.add(nogood)
    root, rng = Box(context.lp.root_bounds.astype(np.float32)), np.random.default_rng(0)
    points = (rng.random((300, master.width)) < 0.3) * master.matrix.integer * 1.0
    below = [x for x in points if (master.capacity(x) <= nogood).all()]
    assert len(below) == sum(nogoods.violated(x) is not None for x in points) > 20
    for refuted in below[:10]:
        assert nogoods.violated(refuted) is not None
        boxes = [
            each.part.bounds[:, : master.width]
            for each in nogoods.children(root, refuted, nogood).nodes
        ]
        for x in [refuted, *points]:
            holders = sum(((lower <= x) & (x <= upper)).all() for lower, upper in boxes)
            assert holders == (x is not refuted and (x > refuted)[master.module_columns[:2]].any())


def test_no_refutation_removes_the_optimum_and_some_are_needed(monkeypatch):
    cuts = needed = 0
    for problem in map(bulky, range(16, 24)):
        run, best = prove_with_debug_solution(problem, monkeypatch, **WEAK)
        cuts += run.cuts["single-path"]
        without = ar.solve(problem, parameters={**WEAK, "off": [*WEAK["off"], "single-path"]})
        needed += without.bound < 0.999 * best.objective
    assert cuts > 0 and needed >= 2


@pytest.mark.parametrize("number", range(16))
def test_every_claim_is_true_under_a_planners_options(number):
    model = single_path_model(random.Random(number), protections="NPSU")
    case = draw_planning_case(25, number, model=model)
    finding = examine(case, "exact", warm_start="none", parameters=WEAK, node_limit=500)
    assert finding.faults == []


def test_tight_cuts_refute_without_search_what_unit_lengths_leave_open(data):
    """Polska's optimum for split traffic has no routing on single paths."""
    polska = ar.read(data / "sndlib" / "native" / "polska.txt")
    split = ar.solve(ar.Design(polska, "U-U-M-N-C-A-N-N"), time_limit=600)
    context = new_search(ar.Design(polska, "U-U-M-N-S-A-N-N"), split.objective).context
    x = context.master.point_of(context.master.model.encode(split.solution))
    commodities, capacity = context.benders.subproblem.commodities, context.master.capacity(x)
    search, cuts, (state,) = (
        UnsplittableSearch(Routings(commodities), 5000),
        TightCuts(context),
        commodities.states,
    )
    cuts.search_near(x)
    answers = [search.decide(capacity, state, cuts.at(capacity, n), 1e-3, 5000) for n in (0, 40)]
    assert answers == [UNDECIDED, REFUTED]


def test_a_point_that_stays_open_keeps_the_bound(monkeypatch):
    monkeypatch.setattr(UnsplittableSearch, "decide", lambda *_: UNDECIDED)
    problem = bulky(19)
    starved = {**WEAK, "single-path.most_work": 0.05}
    result = ar.solve(problem, parameters=starved)
    assert statistics_of(result)["single-path"]["calls"] > 1
    assert result.bound <= reference.optimum(problem) and "single-path" not in result.cuts
