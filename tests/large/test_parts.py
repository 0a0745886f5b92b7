"""The parts for large networks, each against something that shares no code with it."""

import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import anyroute as ar
from anyroute.instances.design.prices import list_tariffs
from anyroute.solutions.design.verifier import Audit
from anyroute.solutions.design.walks import Walks
from anyroute.solutions.routes import Route, Violation, walk
from anyroute.solving.design.large.costs import LinkCosts
from anyroute.solving.design.large.cut_rows import CutSets
from anyroute.solving.design.large.forced_links import forced_rows
from anyroute.solving.design.large.known_cuts import KnownCuts
from anyroute.solving.design.large.naming import name_design
from anyroute.solving.design.large.paths import fill_distances
from anyroute.solving.design.large.routing import Routing, RoutingParameters
from anyroute.solving.design.large.soft_maximum import SoftMaximum, Softness
from anyroute.solving.design.large.sparse_lp import SparseLP
from anyroute.solving.mip.work import WorkClock
from tests.large.test_stage import CASES, case, ring_with_chords


def started(problem, threads=1, executor=None, **parameters):
    routing = Routing(problem, WorkClock(), executor, threads, seed=0)
    assert routing.start(RoutingParameters(**parameters))
    return routing


def many_demands(model, nodes):
    network, rng = ring_with_chords(1, model.startswith("D-D"), nodes), random.Random(2)
    ends = [(a, (a + rng.randrange(1, nodes)) % nodes) for a in range(nodes) for _ in range(4)]
    demands = [
        ar.Demand(f"D{d}", f"n{a}", f"n{b}", rng.uniform(1, 3)) for d, (a, b) in enumerate(ends)
    ]
    return ar.Design(replace(network, demands=demands), model)


@pytest.mark.parametrize("links", ["U-U", "D-B", "D-D"])
def test_the_distances_from_more_than_one_block_of_sources_are_dijkstras(links):
    problem = many_demands(f"{links}-M-N-C-A-N-N", 70)
    routing, graph = started(problem), problem.graph
    net, scratch, distance = routing.net, routing.scratches[0], np.zeros(routing.demands)
    scratch.weight[:] = np.random.default_rng(0).random(len(scratch.weight)).round(1)
    fill_distances(net, scratch, distance)
    arcs = nx.DiGraph()
    arcs.add_weighted_edges_from(
        zip(graph.tail, graph.head, scratch.weight[graph.resource], strict=True)
    )
    expected = dict(nx.all_pairs_dijkstra_path_length(arcs))
    assert distance == pytest.approx([expected[d.source][d.target] for d in net.demands])


@pytest.mark.parametrize("exceptions", [0, 1500, 10**6])
def test_the_loads_stay_those_of_the_named_design_on_any_number_of_threads(exceptions):
    """Random prices fill the regions and have them compacted."""
    problem, designs = many_demands("D-B-M-N-C-A-N-U", 16), []
    for threads in (1, 3):
        with ThreadPoolExecutor(threads) as executor:
            routing = started(problem, threads, executor, exceptions=exceptions)
            soft, rng = SoftMaximum(routing, Softness()), np.random.default_rng(0)
            for sweep in range(30):
                soft.sweep(rng.lognormal(sigma=2, size=routing.links), np.full(routing.links, 30.0))
                (routing.undo if sweep % 7 == 3 else routing.commit)()
        designs.append(design := name_design(routing, routing.kept, routing.peak()))
    audit = Audit(problem, design)
    assert designs[0] == design and not audit.violations
    assert routing.peak() == pytest.approx([peak.load for peak in audit.peak.values()])
    moved = sum(len(route.links) for each in design.restorations for route in each.routes)
    assert exceptions / 1000 <= moved <= 3 * exceptions + 4 * 16 * routing.states


@pytest.mark.parametrize("number", range(len(CASES)))
def test_no_row_of_the_sparse_master_cuts_off_a_design(number):
    problem, _ = case(number)
    result = ar.solve(problem, node_limit=20, parameters={"fallback": 0})
    routing, lp = started(problem), SparseLP(problem, 0)
    design = np.zeros(lp.width)
    lp.loads(design)[:] = result.links["load"]
    for each in result.solution.modules:
        e = problem.network.link_index[each.link]
        lp.counts(design)[e, np.isclose(lp.sizes[e], problem.usable(each.capacity))] = each.count
        lp.opened(design)[e] = 1
    cuts, rng = CutSets(problem, routing.net, lp, KnownCuts(problem), 0), np.random.default_rng(0)
    sets = np.arange(1, 63)[:, None] >> np.arange(6) & 1 > 0
    points = design * rng.random((8, lp.width)) + 0.02 * rng.random((8, lp.width))
    batches = [forced_rows(routing, lp), *(cuts.violated(x, sets) for x in points)]
    assert sum(len(rows.sides) for rows in batches) > 20
    for rows in batches:
        assert (rows.matrix @ design >= rows.sides * (1 - 1e-9)).all()


def test_a_link_that_the_last_listed_path_needs_is_forced():
    network = ring_with_chords(0)
    demand = ar.Demand("D", "n0", "n2", 7, paths=(("L0", "L1"), ("L6", "L2"), ("L5", "L8")))
    demands = [demand, replace(demand, id="E", volume=5, paths=demand.paths[:2])]
    problem = ar.Design(replace(network, demands=demands), "U-U-M-N-C-E-N-U")
    lp = SparseLP(problem, 0)
    rows = forced_rows(started(problem), lp)
    assert lp.loads(rows.sides @ rows.matrix) == pytest.approx([5, 5, 5, 0, 0, 0, 5, 0, 0])


@pytest.mark.parametrize("number", [1, 2, 3, 4, 6])
def test_the_costs_of_all_links_at_once_are_the_tariffs(number):
    problem, _ = case(number)
    tariffs, costs = list_tariffs(problem), LinkCosts(problem)
    for load in (0, 4, 10, 10.01, 44, 45) + (300, 1234.5) * tariffs[0].repeats:
        expected = []
        for link, tariff in zip(problem.network.links, tariffs, strict=True):
            counts = tariff.cover(load)
            paid = sum(n * module.cost for n, module in zip(counts, tariff.modules, strict=True))
            expected.append(paid + problem.setup_cost(link) * any(counts))
        assert costs.cover(np.full(len(tariffs), load))[1] == pytest.approx(expected)


@pytest.mark.parametrize("rule", ["undirected", "bidirected", "directed"])
def test_walking_all_routes_at_once_agrees_with_walking_each(rule):
    network, rng, routes = ring_with_chords(0), random.Random(0), []
    for _ in range(1500):
        source = node = f"n{rng.randrange(7)}"
        links = []
        for _ in range(rng.randrange(6)):
            own = [k for k in network.links if node in (k.source, k.target) or rng.random() < 0.02]
            link = rng.choice(own or network.links)
            links.append(link.id if rng.random() < 0.98 else "unknown")
            node = link.target if link.source == node else link.source
        routes.append(Route("D", source, node if rng.random() < 0.9 else "n0", tuple(links), 2.0))
    walks, paths, load = Walks(network, rule, routes), [], np.zeros(2 * len(network.links))
    for route in (each for each in routes if each.source != "n6"):
        try:
            _, channels = walk(network, rule, route.source, route.target, route.links, "")
        except Violation:
            continue
        paths.append(route)
        for name, forward in channels:
            load[2 * network.link_index[name] + (not forward)] += 2.0
    assert [id(each) for each in routes if walks.is_path(each)] == [*map(id, paths)]
    assert 200 < len(paths) < 1200 and (walks.load([paths]) == load).all()


def test_a_known_cut_refutes_capacities_that_need_its_largest_link():
    cuts, capacity = KnownCuts(ar.Design(ring_with_chords(0), "U-U-M-N-C-A-N-U")), np.arange(9.0)
    links = np.isin(np.arange(9), [1, 4, 8])
    cuts.add(np.array([links, ~links]), np.array([6.0, 16.0]))
    ((lengths, side),) = cuts.violated(capacity, 5)
    assert np.flatnonzero(lengths).tolist() == [1, 4] and side == 6
