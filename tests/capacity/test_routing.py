"""The routing LP against linprog, and the local search and the cuts against the reference."""

import math
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import anyroute as ar
from anyroute.models.design.offers import useful_offer
from anyroute.solving.design.repair.local_search import RoutingLocalSearch
from anyroute.solving.design.routing.commodities import Commodities
from anyroute.solving.design.routing.subproblem import FlowSubproblem, Metric
from anyroute.solving.run import Run
from tests.capacity.support import new_search, point_of_design, textbook_optimum
from tests.design.brute_force import simple_paths
from tests.design.tiny import network
from tests.differential import reference
from tests.differential.cases import draw_model, draw_network


def mesh(seed, model):
    return ar.generate("design", preset="tiny", seed=seed, model=model, anycast=0)


def path_columns(problem, failed):
    """For each demand, the resources of each simple path off the failed links."""
    graph, links = problem.graph, problem.network.links
    usable = [link for e, link in enumerate(links) if e not in failed]
    for demand in problem.network.demands:
        paths = simple_paths(usable, problem.link_rule, demand.source, demand.target)
        arcs = (graph.arcs_along(demand.source, [link for link, _ in path]) for path in paths)
        yield [np.bincount(graph.resource[list(a)], minlength=graph.resource_count) for a in arcs]


def least_cost(problem, failed, own_columns, cost, room):
    """The optimum of the path LP with these further columns."""
    by_demand = list(path_columns(problem, failed))
    paths = np.array([column for own in by_demand for column in own]).T
    served = np.repeat(np.eye(len(by_demand)), list(map(len, by_demand)), axis=1)
    return linprog(
        np.append(np.zeros(paths.shape[1]), cost),
        np.hstack([paths, -own_columns]),
        room,
        np.hstack([served, np.zeros((len(served), len(cost)))]),
        [demand.volume for demand in problem.network.demands],
    ).fun


@pytest.mark.parametrize("links", ["U-U", "D-B"])
@pytest.mark.parametrize("seed", range(4))
def test_the_least_overload_matches_linprog_from_state_to_state(seed, links):
    problem, rng = mesh(seed, f"{links}-M-N-C-A-N-U"), np.random.default_rng(seed)
    router, owner = FlowSubproblem(Commodities(problem)), problem.graph.resource_link
    for state in [*router.states[:4]] * 2:
        capacity = rng.uniform(0, 0.3, problem.graph.link_count) * problem.total_volume
        expected = least_cost(problem, state.failed, np.ones((len(owner), 1)), [1], capacity[owner])
        short = router.violated_metric(capacity, state)
        excess = max(0.0, (router.flow(state).load - capacity[owner]).max())
        assert excess == pytest.approx(expected, abs=1e-6)
        assert (short is None) == (expected < 1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_least_cost_of_the_larger_directions_matches_linprog(seed):
    problem, rng = mesh(seed, "D-B-L-N-C-A-N-N"), np.random.default_rng(seed)
    router, count = FlowSubproblem(Commodities(problem)), problem.graph.link_count
    size = np.array([np.zeros(count), np.full(count, problem.total_volume)])
    for _ in range(3):
        price = rng.uniform(1, 9, count)
        router.cheapest(size, np.array([price, price]), router.states[0])
        expected = least_cost(problem, (), np.eye(count).repeat(2, axis=0), price, [0] * 2 * count)
        assert price @ router.link_loads(router.states) == pytest.approx(expected, rel=1e-7)


def solvable(seed):
    """A random problem of any model that has a design, and its optimum."""
    rng = random.Random(f"routing {seed}")
    while True:
        model = draw_model(rng)
        problem = ar.Design(draw_network(rng, model, most_nodes=5), model)
        travels = any(each.source != each.target for each in Commodities(problem).legs)
        if travels and (best := reference.optimum(problem)) < math.inf:
            return problem, best


@pytest.mark.parametrize("seed", range(40))
def test_no_lengths_cut_off_an_optimal_design(seed):
    problem, best = solvable(seed)
    result, rng = textbook_optimum(problem), np.random.default_rng(seed)
    assert result.objective == pytest.approx(best, rel=1e-6)
    context = new_search(problem, best or 1.0).context
    master, cuts = context.master, context.benders.cuts
    optimal = point_of_design(master, result)
    makers = [cuts.feasibility_cuts, *[cuts.optimality_cuts] * master.has_routing_variable]
    for state, by_flows in product(context.benders.subproblem.states, (False, True, True)):
        x = rng.random(len(optimal)) * master.matrix.upper.clip(max=1.5)
        length = rng.exponential(size=problem.graph.resource_count).round(1)
        for make_rows in makers:
            rows = make_rows(x, Metric(state, length), master.opened(x) if by_flows else None)
            assert (rows.coefficients @ optimal >= rows.rhs - 1e-6 * (1 + rows.rhs)).all()


def test_the_search_alone_finds_nearly_every_optimum():
    """Without a start, annealing or HiGHS, only the subproblem's flows can become a design."""
    optimal, parameters = 0, {"fallback": 0}
    for problem, best in map(solvable, range(100, 140)):
        result = ar.solve(problem, warm_start="none", time_limit=math.inf, parameters=parameters)
        assert (result.bound or 0.0) <= best * (1 + 1e-6)
        optimal += result.objective == pytest.approx(best, rel=1e-4)
    assert optimal >= 36


def started(problem, capacity):
    router = FlowSubproblem(Commodities(problem))
    assert not any(router.violated_metrics(capacity))
    whole = RoutingLocalSearch(router.commodities, 0)
    whole.start(capacity, router.flow)
    return whole


def test_single_paths_are_packed_into_links_that_they_fill_exactly():
    sizes = [17, 13, 11, 9, 8, 7, 7, 6, 5, 4, 2, 1]
    demands = [(f"AB{number}", size) for number, size in enumerate(sizes)]
    made = network([("AB1", 30), ("AB2", 30), ("AB3", 30)], demands)
    problem = ar.Design(made, "U-U-M-N-S-A-N-N")
    whole = started(problem, np.full(3, 30.0))
    assert whole.cost() == math.inf
    assert whole.fit(math.inf, 1.0, 10, frozen=True)
    assert ar.verify(problem, whole.design_later()()).feasible


def test_smoothing_brings_shared_protection_near_its_bound():
    problem = ar.generate("design", preset="small", seed=1, model="U-U-L-N-C-A-N-S", anycast=0)
    free = ar.solve(replace(problem, model="U-U-L-N-C-A-N-U"))
    whole = started(problem, free.links["capacity"].to_numpy() * (1 + 1e-9))
    before = whole.cost()
    for softness in np.geomspace(0.1, 0.005, 40):
        whole.smooth(softness)
    assert whole.cost() - free.bound < 0.5 * (before - free.bound)
    assert ar.verify(problem, whole.design_later()()).cost == pytest.approx(whole.cost())


def test_a_failure_moves_only_the_demands_that_must_move():
    ring = [(ends, 100) for ends in ("AB", "BC", "CD", "DA")]
    problem = ar.Design(network(ring, [("AB", 1), ("BC", 1), ("CD", 1)]), "U-U-M-N-C-A-N-U")
    design = started(problem, np.full(4, 100.0)).design_later()()
    assert ar.verify(problem, design).feasible
    normal = {route.demand: route.links for route in design.routes}
    moves = [(each.link, route) for each in design.restorations for route in each.routes]
    assert moves
    assert all(route.links != normal[route.demand] for _, route in moves)


def test_a_whole_demand_needs_a_second_link_of_its_own_size():
    """Split over four links, 12 units survive on 16. On one path they need 24."""
    made = network([(f"AB{n}", 0) for n in range(4)], [("AB", 12)], modules=(ar.Module(1, 1),))
    for model, optimum in (("U-U-M-N-C-A-N-U", 16), ("U-U-M-N-S-A-N-U", 24)):
        result = ar.solve(ar.Design(made, model), warm_start="none", parameters={"fallback": 0})
        assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize("seed", range(6))
def test_runs_of_evenly_spaced_modules_keep_the_optimum(seed):
    problem = mesh(seed, ["U-U-E-N-C-A-N-N", "D-B-E-Y-C-A-N-N"][seed % 2])
    problem = replace(
        problem, network=replace(problem.network, demands=problem.network.demands[:6])
    )
    unit = math.ceil(problem.total_volume / 16)

    def modules(price):
        costs = np.cumsum([5, *[1.0] * 6, *[0.4] * 7])
        return tuple(ar.Module(unit * (3 + k), price * cost) for k, cost in enumerate(costs))

    links = [replace(e, modules=modules(e.modules[0].cost)) for e in problem.network.links]
    problem = replace(problem, network=replace(problem.network, links=links))
    assert len(useful_offer(problem, links[0]).modules) == 4
    result = ar.solve(problem, warm_start="none", gap=0)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(reference.optimum(problem), rel=1e-5)


def test_rounding_errors_in_a_flow_do_not_outlive_one_solve():
    router = FlowSubproblem(Commodities(mesh(0, "U-U-M-N-C-A-N-N")))
    (state,) = router.states
    flow, commodities = router.flow(state), len(state.volume)
    flow.variables["value"][:commodities] *= 1.1
    router.violated_metric(np.zeros(router.graph.link_count), state)
    ways = flow.variables[: len(flow.routes)]
    used = ways[ways["owner"] >= 0]
    assert np.bincount(used["owner"], used["value"]) == pytest.approx(state.volume)


@pytest.mark.parametrize("name", ["newyork--U-U-M-N-C-A-N-U", "newyork--D-B-M-N-C-A-N-U"])
def test_rounding_noise_on_idle_links_buys_no_module(name, data, monkeypatch):
    noted, offer_later = [], Run.offer_later

    def note(run, cost, decode, **options):
        noted.append((cost, ar.verify(run.problem, decode()).cost))
        offer_later(run, cost, decode, **options)

    monkeypatch.setattr(Run, "offer_later", note)
    network, model = name.split("--")
    problem = ar.load_problem("design", data / "sndlib" / "native" / f"{network}.txt", model=model)
    result = ar.solve(problem, warm_start="none", time_limit=300)
    assert result.status == "optimal"
    assert [promised for promised, _ in noted] == pytest.approx(
        [cost for _, cost in noted], rel=1e-3
    )


def test_potentials_know_that_every_listed_path_needs_a_setup():
    """The two listed links are a quarter open each, and the open one is not listed."""
    module = (ar.Module(100, 1),)
    links = [ar.Link(name, "a", "b", setup_cost=50, modules=module) for name in "xyz"]
    demand = ar.Demand("d", "a", "b", 1, paths=(("x",), ("y",)))
    network = ar.Network("three", map(ar.Node, "ab"), links, [demand])
    context = new_search(ar.Design(network, "U-U-M-Y-C-E-N-N")).context
    master, model, state = (
        context.master,
        context.master.model,
        context.benders.subproblem.states[0],
    )

    def point(*shares):
        own = zip(model.count, model.opened, shares, strict=True)
        return master.point_of((var, s) for count, opened, s in own for var in (*count, opened))

    x = point(0.25, 0.25, 1)
    lengths = Metric(state, np.ones(3))
    cuts = context.benders.cuts.feasibility_cuts(x, lengths, master.opened(x))
    rows, needs = cuts.coefficients, cuts.rhs
    assert (rows @ x < 0.51 * needs).any()
    for design in (point(1, 0, 0), point(0, 1, 0)):
        assert (rows @ design >= needs).all()
