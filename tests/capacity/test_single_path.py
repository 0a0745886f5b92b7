"""The exact search for single paths and pairs, against the reference's model of all paths."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

import anyroute as ar
from anyroute.solving.design.routing.commodities import Commodities
from anyroute.solving.design.unsplittable.packing import FITS, REFUTED, UNDECIDED
from anyroute.solving.design.unsplittable.search import UnsplittableSearch
from anyroute.solving.design.unsplittable.tight_cuts import TightCuts
from tests.capacity.debug_solution import DebugSolution
from tests.capacity.instances import bulky
from tests.capacity.support import NO_HEURISTICS, new_search, statistics_of, textbook_optimum
from tests.design.tiny import network
from tests.differential import reference
from tests.differential.cases import draw_model, draw_network
from tests.differential.checks import examine
from tests.differential.planning import draw_planning_case

WEAK = {"fallback": 0, "off": [*NO_HEURISTICS, "rounding"]}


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


@pytest.mark.parametrize("seed", range(60))
def test_the_search_decides_as_the_reference_does(seed):
    problem, rng = drawn(seed), np.random.default_rng(seed)
    capacity = (rng.uniform(0.1, 1.1, problem.graph.link_count) * problem.total_volume).round()
    links = zip(problem.network.links, capacity.tolist(), strict=True)
    built = [replace(link, capacity=size or 0.5, modules=()) for link, size in links]
    problem = replace(problem, network=replace(problem.network, links=built))
    commodities = Commodities(problem)
    search, sizes = UnsplittableSearch(commodities, 20_000), np.array([e.capacity for e in built])
    metrics = rng.integers(0, 3, (seed % 6, problem.graph.resource_count)) * rng.random()
    answers = {search.decide(sizes, state, metrics, 1000.0) for state in commodities.states}
    assert answers <= {FITS, REFUTED}
    assert (answers == {FITS}) == (reference.optimum(problem) < math.inf)


def test_a_search_that_is_cut_short_refutes_nothing():
    demands = [(f"AB{n}", 2) for n in range(13)]
    problem = ar.Design(network([(f"AB{n}", 9) for n in range(3)], demands), "U-U-M-N-S-A-N-N")
    commodities = Commodities(problem)
    search, (state,) = UnsplittableSearch(commodities, 100), commodities.states
    answers = [search.decide(np.full(3, 9.0), state, np.zeros((0, 3)), w) for w in (1e-5, 100.0)]
    assert answers == [UNDECIDED, REFUTED]


@pytest.mark.parametrize("make", [bulky, drawn])
@pytest.mark.parametrize("seed", range(15))
def test_the_tree_alone_proves_the_optimum(make, seed):
    problem = make(seed)
    optimum = reference.optimum(problem)
    result = ar.solve(problem, warm_start="none", parameters=WEAK, gap=0, time_limit=600)
    assert result.status == ("optimal" if optimum < math.inf else "infeasible")
    assert (result.objective or 0) == pytest.approx(optimum if optimum < math.inf else 0)


def test_no_refutation_removes_the_optimum_and_some_are_needed(monkeypatch):
    cuts = needed = 0
    for problem in map(bulky, range(16, 24)):
        best = textbook_optimum(problem)
        search = new_search(problem, best.objective, **WEAK)
        with monkeypatch.context() as patch:
            DebugSolution(search, best, patch)
            search.search(has_fallback=False)
        cuts += search.context.run.cuts["single-path"]
        assert search.context.run.bound == pytest.approx(best.objective, rel=1e-4)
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
        UnsplittableSearch(commodities, 5000),
        TightCuts(context),
        commodities.states,
    )
    cuts.search_near(x)
    answers = [search.decide(capacity, state, cuts.at(capacity, n), 1e-3) for n in (0, 40)]
    assert answers == [UNDECIDED, REFUTED]


def test_a_point_that_stays_open_keeps_the_bound(monkeypatch):
    monkeypatch.setattr(UnsplittableSearch, "decide", lambda *_: UNDECIDED)
    problem = bulky(19)
    starved = {**WEAK, "single-path.most_work": 0.05}
    result = ar.solve(problem, parameters=starved)
    assert statistics_of(result)["single-path"]["calls"] > 1
    assert result.bound <= reference.optimum(problem) and "single-path" not in result.cuts
