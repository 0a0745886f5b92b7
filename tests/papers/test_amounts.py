"""Units, unlimited capacities, loads at the edge of a capacity, and demands without a volume."""

import json
from dataclasses import replace

import networkx as nx
import pytest

import anyroute as ar
from anyroute.instances.paths import PathFinder
from anyroute.instances.rsa import Modulation
from anyroute.instances.survivable.centrality import normalised_betweenness
from anyroute.instances.two_layer import Price
from tests.cfa.instances import network as flow_network
from tests.papers.changes import (
    FAULTS,
    KINDS,
    assert_proves,
    brute_force,
    drawn,
    in_length_unit,
    in_traffic_unit,
    times,
    with_network,
    with_unlimited_links,
)
from tests.rsa.instances import network as rsa_network
from tests.survivable.reference import network as protected_network
from tests.two_layer.small import network as layer

both_methods = pytest.mark.parametrize("method", ["exact", "plain"])


@both_methods
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("lfl-unlimited-link", 4.5),
        ("cfa-zero-volume", 0.25),
        ("survivable-zero-volume", 3),
        ("centrality-small-lengths", 4.5455),
        ("two-layer-small-units", 350),
        ("two-layer-tiny-demand", 300),
        ("two-layer-tiny-demand-exact", 300),
    ],
)
def test_known_optima(name, optimum, method):
    assert_proves(FAULTS / f"{name}.json", optimum, method=method)


@both_methods
@pytest.mark.parametrize("name", ["cfa-no-bound-1082", "cfa-undecided-1053"])
def test_a_wide_link_costs_no_proof(name, method):
    problem = ar.load_problem("cfa", FAULTS / f"{name}.json")
    links = [replace(link, capacity=min(link.capacity, 1e3)) for link in problem.network.links]
    usual = ar.solve(with_network(problem, links=links))
    result = ar.solve(problem, method=method)
    assert result.status == usual.status == ("infeasible" if "1053" in name else "optimal")
    assert result.objective == pytest.approx(usual.objective)


def test_an_overload_in_small_units_is_rejected():
    saved = ar.Result.load(FAULTS / "two-layer-small-units.result.json")
    routes = tuple(replace(route, volume=1.5e-6) for route in saved.solution.routes)
    problem = ar.load_problem("two-layer", FAULTS / "two-layer-small-units.json")
    assert not ar.verify(problem, saved).feasible
    (violation,) = ar.verify(problem, replace(saved.solution, routes=routes)).violations
    assert "above its capacity" in violation


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("seed", "factor"), [(1, 3.7e-12), (4, 1e12 / 3)])
def test_the_unit_of_traffic_changes_nothing(kind, seed, factor):
    problem, on_cost = in_traffic_unit(drawn(kind, seed), factor)
    for method in ("exact", "plain"):
        assert_proves(problem, brute_force(drawn(kind, seed)) * on_cost, method=method)


@pytest.mark.parametrize("factor", [3.7e-12, 1e12 / 3])
def test_the_unit_of_cost_changes_nothing(factor):
    problem = drawn("two-layer", 1)
    dearer = replace(problem, prices=tuple(times(each, factor, "cost") for each in problem.prices))
    for method in ("exact", "plain"):
        assert_proves(dearer, brute_force(problem) * factor, method=method)


@pytest.mark.parametrize("factor", [3.7e-13, 1e12 / 3])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("cfa", {"paths": 1, "objective": "del"}),
        ("rsa", {"paths": 1, "modulation": (Modulation("a", 2, 2000), Modulation("b", 1, 9000))}),
        ("rsa", {"paths": 2, "path_order": "hops"}),
        ("survivable", {"centrality": "length"}),
        ("survivable", {"scheme": "na"}),
        ("two-layer", {"paths": 1, "lower_paths": 1}),
    ],
)
def test_the_unit_of_length_changes_nothing(kind, options, factor):
    network = ar.read("nsfnet")
    ends = zip(network.nodes[:4], network.nodes[::-3], strict=False)
    demands = [ar.Demand(a.id, a.id, b.id, 3.0) for a, b in ends]
    links = [replace(link, capacity=20.0 if kind == "cfa" else None) for link in network.links]
    make = {"cfa": ar.CFA, "rsa": ar.RSA, "survivable": ar.Survivable, "two-layer": ar.TwoLayer}
    if kind == "two-layer":
        prices = Price("upper", 0, 0), Price("upper", 20, 5), Price("lower", 4, 7)
        options = options | {"prices": prices}
    problem = make[kind](replace(network, demands=demands, links=links), **options)
    assert_proves(in_length_unit(problem, factor), ar.solve(problem).objective)


@pytest.mark.parametrize("factor", [1, 1e-13, 1 / 3, 1e9 / 7])
def test_equally_long_paths_stay_ties_in_any_unit(factor):
    network = protected_network("a-b:0.1 b-c:0.2 a-c:0.3 c-d:0.7 d-e:0.1 e-a:1.1 b-e:1", "")
    whole = nx.Graph()
    whole.add_weighted_edges_from((e.source, e.target, round(10 * e.length)) for e in network.links)
    expected = nx.betweenness_centrality(whole, weight="weight")
    scaled = replace(network, links=[times(link, factor, "length") for link in network.links])
    found = normalised_betweenness(scaled, directed=False, by_length=True)
    assert found == pytest.approx([expected[v.id] / max(expected.values()) for v in network.nodes])
    listed = [PathFinder(ar.RSA(each).graph).paths(0, 4, 5) for each in (network, scaled)]
    assert listed[0] == listed[1]


@pytest.mark.parametrize("directed", [False, True])
def test_centrality_agrees_with_networkx(directed, monkeypatch):
    monkeypatch.setattr("anyroute.instances.survivable.centrality._BATCH", 500)
    graph = nx.gnm_random_graph(40, 55, seed=1, directed=directed)
    links = [ar.Link(f"{a}-{b}", str(a), str(b)) for a, b in graph.edges]
    network = ar.Network("random", [ar.Node(str(node)) for node in graph], links)
    expected = list(nx.betweenness_centrality(graph).values())
    found = normalised_betweenness(network, directed=directed, by_length=False)
    assert found == pytest.approx([each / max(expected) for each in expected])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("seed", "huge"), [(5, 1e13), (6, 1e30), (8, 1e308)])
def test_a_huge_capacity_is_unlimited(kind, seed, huge):
    problem, links = drawn(kind, seed), {seed % 4, 3}
    wide = with_unlimited_links(problem, huge, links)
    # The enumerations take no huge numbers, and for them a large one is the same.
    plenty = 300 * max(1, problem.network.demands[0].volume)
    optimum = brute_force(
        with_unlimited_links(problem, plenty, links) if kind in ("lfl", "rsa") else wide
    )
    for method in ("exact", "plain"):
        assert_proves(wide, optimum, method=method)


@both_methods
def test_delay_is_least_on_the_fewest_hops_if_all_links_are_unlimited(method):
    links = [(a, b, 1e13) for a, b in ("AB", "BC", "CD", "DA")]
    problem = ar.CFA(flow_network(links, [("A", "B", 2), ("A", "C", 3)]))
    assert_proves(problem, (2 + 2 * 3) / 5 / 1e13, method=method)


@both_methods
@pytest.mark.parametrize("huge", [10**13, 10**30])
def test_huge_options_are_unlimited(huge, method):
    spectrum, protected = drawn("rsa", 3), drawn("survivable", 1)
    free = ar.solve(replace(spectrum, slots=1000, servers=None)).objective
    assert_proves(replace(spectrum, slots=huge, servers=huge), free, method=method)
    free = ar.solve(replace(protected, channels=None, channel_capacity=None)).objective
    assert_proves(replace(protected, channels=huge, channel_capacity=None), free, method=method)


@both_methods
@pytest.mark.parametrize("excess", [0.9e-9, 1.1e-9, 1e-7])
def test_a_link_type_holds_noise_and_no_more(excess, method):
    demands = [ar.Demand("D", "A", "B", 600), ar.Demand("E", "A", "B", 400 + 1000 * excess)]
    prices = Price("upper", 1000, 100), Price("upper", 2000, 300), Price("lower", 8, 50)
    problem = ar.TwoLayer(layer("L", ["AB"], demands), prices=prices)
    assert_proves(problem, 150 if excess < 1e-9 else 350, method=method, warm_start="none")


@both_methods
@pytest.mark.parametrize("excess", [0.9e-9, 1.1e-9, 1e-7])
def test_parallel_links_hold_noise_and_no_more(excess, method):
    demands = [("A", "B", volume) for volume in (6, 4 + 10 * excess, 7)]
    problem = ar.CFA(flow_network([("A", "B", 10), ("A", "B", 10)], demands), "lfl")
    assert_proves(problem, 14 if excess < 1e-9 else float("inf"), method=method, warm_start="none")


@both_methods
@pytest.mark.parametrize("excess", [0.9e-9, 1.1e-9, 1e-7])
def test_a_data_centre_holds_noise_and_no_more(excess, method):
    """Once B is full, a request must share the fibre to C with the unicast one."""
    demands = [("A", None, 6), ("A", None, 4 + 10 * excess), *[("A", "C", 10)] * 2]
    network = rsa_network([("A", "B"), ("A", "C")], demands, ("B", "C"))
    problem = ar.RSA(network, guard=0, servers=10, modulation=(Modulation("only", 10),))
    assert_proves(problem, 2 if excess < 1e-9 else 3, method=method, warm_start="none")


@pytest.mark.parametrize(("excess", "units"), [(0.9e-9, 100), (1.1e-9, 101)])
def test_slots_and_channels_hold_noise_and_no_more(excess, units):
    network = rsa_network([("A", "B"), ("B", "A")], [("A", "B", 100 * (1 + excess))])
    assert_proves(ar.RSA(network, guard=0), units)
    assert_proves(ar.Survivable(network, "na", channel_capacity=1), 2 * units)


@pytest.mark.parametrize("objective", ["del", "lfl", "rcl"])
@both_methods
def test_a_tiny_demand_costs_no_proof(objective, method):
    problem = drawn(objective, 0)
    first, *rest = problem.network.demands
    problem = with_network(problem, demands=[times(first, 1e-8, "volume"), *rest])
    assert_proves(problem, brute_force(problem), method=method)


def with_idle_demands(problem, demands):
    """Two demands without a volume come first; no link reaches the end of one."""
    nodes = [*problem.network.nodes, ar.Node("island")]
    idle = [ar.Demand("idle", nodes[0].id, "island", 0), ar.Demand("asleep", nodes[1].id, None, 0)]
    if problem.kind == "two-layer":
        lower = replace(problem.lower, nodes=[*problem.lower.nodes, nodes[-1]])
        problem = replace(problem, lower=lower)
    return with_network(problem, nodes=nodes, demands=[*idle, *demands])


HEURISTICS = {"two-layer": "fd tabu search", "cfa": "cfd clr ulr search", "survivable": "k-penalty"}


@pytest.mark.parametrize("kind", KINDS)
def test_a_demand_without_a_volume_is_ignored(kind, cli, tmp_path):
    problem = drawn(kind, 1)
    more, alone = (
        with_idle_demands(problem, problem.network.demands),
        with_idle_demands(problem, []),
    )
    for method in ("exact", "plain"):
        result = assert_proves(more, brute_force(problem), method=method)
        assert "idle" not in json.dumps(result.rows)
        assert_proves(alone, 0, method=method)
    assert_proves(more, result.objective, start=result)
    ar.save_problem(more, tmp_path / "more.json")
    assert cli("export", problem.kind, tmp_path / "more.json", "-o", tmp_path / "model.lp")[0] == 0
    for method in HEURISTICS.get(problem.kind, "bl4").split():
        assert ar.solve(alone, method=method).objective == 0


@pytest.mark.parametrize("kind", ["two-layer", "del", "survivable"])
def test_a_route_for_a_demand_without_a_volume_is_still_a_start(kind):
    """Earlier releases routed such demands."""
    problem = drawn(kind, 1)
    old = ar.solve(problem).solution
    first, *rest = problem.network.demands
    problem = with_network(problem, demands=[times(first, 0, "volume", "upstream"), *rest])
    if kind != "survivable":
        routes = [times(r, 0, "volume") if r.demand == first.id else r for r in old.routes]
        old = replace(old, routes=tuple(routes))
    assert_proves(problem, ar.solve(problem).objective, start=old)


@pytest.mark.parametrize("method", ["exact", "plain", "k-penalty"])
def test_an_anycast_demand_may_only_send(method):
    network = protected_network("c-a:1 c-b:2 c-d:4", "", ("d", "a", "b"))
    network = replace(network, demands=[ar.Demand("up", "c", None, 0, 1)])
    result = ar.solve(ar.Survivable(network, "na", channels=1, links="undirected"), method=method)
    assert result.objective == pytest.approx(3 / 4)
