"""Generated paths, the Benders cuts and the first bound, against brute force and closed forms."""

from dataclasses import replace
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest

import anyroute as ar
from anyroute.cuts.two_layer.barrier import minimum_cut
from anyroute.graphs.arrays import arc_graph
from anyroute.heuristics.two_layer.arrays import LayerArrays
from anyroute.instances.graph import Graph
from anyroute.instances.two_layer import Price
from anyroute.instances.two_layer import problem as problem_module
from anyroute.models.two_layer.master import MasterModel
from anyroute.solutions.routes import check_single_paths
from anyroute.solving.two_layer import branch_and_cut
from anyroute.solving.two_layer.benders import LowerSubproblem, UpperSubproblem
from anyroute.solving.two_layer.first_bound import first_bound
from anyroute.solving.two_layer.master import MasterProblem
from tests.two_layer.small import (
    RULES,
    brute_force,
    network,
    optimum_of,
    routings,
    simple_paths,
    small_problem,
)

TREE_ALONE = {"off": "annealing,diving,upper-design", "fallback": 0}
PRICES = (
    *(Price("upper", *each) for each in [(0, 0), (100, 10), (200, 17)]),
    Price("lower", 80, 20, 1),
)


@pytest.fixture
def generated(monkeypatch):
    """Makes a small problem whose paths count as too many to list."""

    def make(seed, **options):
        # Not before, since the problems of `small_problem` are shared and keep their layouts.
        monkeypatch.setattr(problem_module, "FEW_PATHS", (0, 0))
        problem = replace(small_problem(seed), **options)
        assert problem.layout.generated
        return problem

    return make


def grid(side):
    """Each node sends 1 to the first. From five nodes a side, the paths are too many to list."""
    edges = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).edges
    lengths = np.random.default_rng(side).integers(1, 30, len(edges)).tolist()
    links = [
        ar.Link(f"L{a}-{b}", str(a), str(b), km) for (a, b), km in zip(edges, lengths, strict=True)
    ]
    demands = [ar.Demand(f"D{node}", str(node), "0", 1) for node in range(1, side**2)]
    nodes = [ar.Node(str(node)) for node in range(side**2)]
    return ar.TwoLayer(ar.Network("grid", nodes, links, demands), None, PRICES, None, "all", "all")


def spanning_tree_cost(problem):
    graph = nx.Graph()
    graph.add_weighted_edges_from(
        (k.source, k.target, 30 + k.length) for k in problem.network.links
    )
    return nx.minimum_spanning_tree(graph).size("weight")


@pytest.mark.parametrize("seed", range(8))
def test_the_tree_proves_the_optimum_over_generated_paths(seed, generated):
    result = ar.solve(generated(seed), warm_start="none", gap=1e-6, parameters=TREE_ALONE)
    assert (result.status, result.scope) == ("optimal", "all_paths")
    assert result.objective == pytest.approx(brute_force(seed))
    assert result.root_bound_after <= brute_force(seed) + 1e-6


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_the_upper_layers_design_gives_a_bound_and_a_solution(seed, generated):
    """With free fibres it is the whole problem. The first link must be built."""
    prices = tuple(
        replace(price, cost=0) if price.layer == "lower" else price
        for price in small_problem(seed).prices
        if price.capacity or price.link != "L0"
    )
    problem = generated(seed, prices=prices)
    alone = {"off": "annealing,diving,tree,root", "fallback": 0}
    result = ar.solve(problem, warm_start="none", parameters=alone)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum_of(problem))


def test_a_network_too_large_for_the_master_is_annealed(generated, monkeypatch):
    monkeypatch.setattr(branch_and_cut, "MOST_COLUMNS", 0)
    monkeypatch.setattr("anyroute.solving.two_layer.exact.MOST_MOVES", 10_000)
    result = ar.solve(generated(1), warm_start="none")
    assert [row["name"] for row in result.statistics] == ["annealing"]
    assert 0 < result.bound <= brute_force(1) <= result.objective <= 1.02 * brute_force(1)


@pytest.mark.parametrize("options", [{"paths": 1}, {"lower_paths": 1}])
def test_one_layer_may_keep_to_its_candidates(options, generated):
    problem = generated(1, **options)
    result = ar.solve(problem, gap=1e-6, parameters={"moves": 500})
    assert result.status == "optimal"
    assert result.objective == pytest.approx(ar.solve(problem, method="plain").objective)
    assert result.bound_all_paths <= brute_force(1) + 1e-6


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("method", "parameters", "most"),
    [("fd", {}, 2), ("tabu", {"iterations": 50}, 2), ("search", {"moves": 10_000}, 1.02)],
)
def test_each_heuristic_generates_its_paths(method, parameters, most, seed, generated):
    result = ar.solve(generated(seed), method=method, parameters=parameters)
    assert brute_force(seed) - 1e-6 <= result.objective <= most * brute_force(seed)


def test_light_traffic_on_a_grid_costs_a_spanning_tree():
    problem = grid(5)
    assert problem.layout.upper_generated and problem.layout.lower_generated
    assert first_bound(problem.layout) == pytest.approx(spanning_tree_cost(problem))
    result = ar.solve(problem)
    assert (result.status, result.objective) == ("optimal", spanning_tree_cost(problem))
    assert (
        ar.solve(problem, method="search", parameters={"moves": 20_000}).objective
        == result.objective
    )
    bought = ar.buy_capacity(replace(problem, lower_paths=1), result.solution.routes)
    assert ar.verify(problem, bought).feasible and bought.capacities == result.solution.capacities
    assert ar.solve(problem, start=result, warm_start="none").start_cost == result.objective


def test_express_links_make_no_design_dearer():
    problem = grid(3)
    upper = problem.network
    express = [ar.Link(f"X{a}-{b}", str(a), str(b), 1) for a, b in combinations(range(9), 2)]
    offered = replace(problem, network=replace(upper, links=(*upper.links, *express)), lower=upper)
    result = ar.solve(offered)
    assert (result.status, result.objective) == ("optimal", spanning_tree_cost(problem))


def test_a_result_over_candidates_has_a_bound_over_all_paths():
    problem = replace(grid(4), paths=1, lower_paths=1)
    for method in ("fd", "exact"):
        result = ar.solve(problem, method=method)
        assert result.bound_all_paths == pytest.approx(spanning_tree_cost(problem))
        assert result.objective > result.bound_all_paths + 1


def test_the_root_over_all_paths_beats_the_first_bound():
    problem = replace(small_problem(0), paths=1)
    quick = ar.solve(problem, method="fd").bound_all_paths
    assert quick + 1 < ar.solve(problem, warm_start="fd").bound_all_paths <= brute_force(0) + 1e-6


def test_the_first_solution_needs_no_list_of_candidates(monkeypatch):
    problem = replace(grid(4), paths=5, lower_paths=3)

    def runs_out_of_time(*_):
        raise ar.budget.OutOfTime

    monkeypatch.setattr(problem_module, "_candidates", runs_out_of_time)
    result = ar.solve(problem)
    assert result.status == "feasible" and ar.verify(problem, result).feasible


def test_a_demand_too_large_for_every_path_is_named():
    problem = grid(5)
    demands = (*problem.network.demands, ar.Demand("huge", "3", "9", 201))
    result = ar.solve(replace(problem, network=replace(problem.network, demands=demands)))
    assert result.status == "infeasible" and "'huge' needs 201" in result.message


def test_too_much_traffic_for_a_cut_is_proved_infeasible():
    problem = grid(5)
    demands = [replace(each, volume=17) for each in problem.network.demands]  # 408 into 2 links
    crowded = replace(problem, network=replace(problem.network, demands=demands))
    assert ar.solve(crowded, warm_start="fd").status == "infeasible"


def test_a_parallel_link_pushes_no_candidate_out():
    upper = network("L", ["AB", "AB", "AC", "CB"], [ar.Demand("D", "A", "B", 5)])
    layout = ar.TwoLayer(upper, paths=2, lower_paths=2).layout
    assert len(layout.connections[0].candidates) == len(layout.lower_paths[0]) == 3


@pytest.mark.parametrize("is_generated", [False, True])
@pytest.mark.parametrize("seed", [0, 1, 2, 3])
def test_benders_cuts_hold_for_every_design(seed, is_generated, generated):
    problem = generated(seed) if is_generated else small_problem(seed)
    master, rng = MasterProblem(MasterModel(problem, np.inf)), np.random.default_rng(seed)
    arrays, links = LayerArrays(problem.layout), np.arange(len(master.top))
    upper, lower = UpperSubproblem(master, arrays), LowerSubproblem(master, arrays)

    def point(types, fibres):
        return np.append(
            (np.arange(master.is_column.shape[1]) < types[:, None])[master.is_column], fibres
        )

    no_fibres = np.zeros(len(problem.fibres))
    types = [(master.capacity < np.array(load)[:, None]).sum(axis=1) for load in routings(problem)]
    routed = np.array([point(each, no_fibres) for each in types if (each <= master.top).all()])
    index, lit = problem.lower.link_index, []
    ends = [(link.source, link.target) for link in problem.network.links]
    paths = [simple_paths(problem.lower, problem.link_rule, *pair) for pair in ends]
    for _ in range(300):
        chosen, used = rng.integers(0, master.top + 1), np.zeros(len(index))
        for own, count in zip(paths, master.lightpaths[links, chosen], strict=True):
            for path in rng.integers(len(own), size=int(count)):
                used[[index[name] for name, _ in own[path]]] += 1
        lit.append(point(chosen, np.ceil(used / problem.layout.wavelengths)))
    found = [0, 0]
    for by_type in (True, False) * 10:
        x = rng.random(master.width) ** 3
        for layer, (subproblem, designs) in enumerate([(upper, routed), (lower, np.array(lit))]):
            rows = subproblem.cuts(x, 6, by_type=by_type)
            found[layer] += len(rows)
            assert (designs @ rows.coefficients.T >= rows.rhs - 1e-9).all()
        assert not check_single_paths(problem.network, problem.link_rule, upper.draw_routes(rng))[1]
    assert min(found) >= 3


@pytest.mark.parametrize("rule", RULES[:2])
@pytest.mark.parametrize("seed", range(4))
def test_the_minimum_cut_is_the_lightest_set_that_parts_two_sets_of_nodes(seed, rule):
    rng = np.random.default_rng(seed)
    graph = Graph(network("F", [rng.choice(list("ABCDEF"), 2, False) for _ in range(16)]), rule)
    weight, last = rng.random(16).round(1), graph.node_count - 1
    cut = minimum_cut(arc_graph(graph), np.array([0, 1]), np.array([last]), weight)
    sides = np.array([(1, 1, *rest, 0) for rest in product([0, 1], repeat=last - 2)], dtype=bool)
    crossing = graph.links_leaving(sides)
    assert set(cut.tolist()) in [set(np.flatnonzero(row).tolist()) for row in crossing]
    assert weight[cut].sum() == pytest.approx((crossing @ weight).min())


def test_the_search_has_statistics_a_node_limit_and_switches():
    problem = ar.generate("two-layer", preset="tiny", seed=1)
    parameters = {"off": "hull,annealing,diving"}
    result = ar.solve(problem, warm_start="fd", node_limit=1, parameters=parameters)
    assert (result.stop, result.nodes) == ("node_limit", 1)
    rows = {row["name"]: row for row in result.statistics}
    assert rows["metric"]["cuts"] and rows["fibre-metric"]["cuts"] and "hull" not in rows
    with pytest.raises(ar.InputError, match="unknown plug-in 'lns'"):
        ar.solve(problem, parameters={"off": "lns"})


def test_a_dive_gives_a_design():
    problem = ar.generate("two-layer", preset="tiny", seed=1, paths="all")
    parameters = {"off": "annealing,enumeration", "diving.delay": 0, "diving.weight": 100}
    result = ar.solve(problem, warm_start="none", node_limit=5, parameters=parameters)
    assert next(row for row in result.statistics if row["name"] == "diving")["solutions"]


def test_both_options_of_tabu_search_lower_its_cost():
    problems = [ar.generate("two-layer", preset="polska", seed=1, replicas=n) for n in (2, 3)]

    def cost(**options):
        parameters = {"iterations": 60, **options}
        return sum(ar.solve(p, method="tabu", parameters=parameters).objective for p in problems)

    assert max(cost(concave_ties=True), cost(exact_lower=True)) < cost()


@pytest.mark.parametrize("method", ["exact", "plain"])
def test_auto_takes_connectivity_where_links_may_be_left_out(method):
    optional, required = (
        ar.solve(small_problem(seed), method=method, cuts="auto", warm_start="fd")
        for seed in (1, 0)
    )
    assert "connectivity" in optional.cuts and "connectivity" not in required.cuts


@pytest.mark.parametrize(("volume", "upstream"), [(0, 0), (0, 7), (7, 0)])
def test_connections_without_volume_trouble_no_plug_in(volume, upstream, generated):
    upper = small_problem(2).network
    demands = (ar.Demand("anycast", "B", None, volume, upstream),)
    problem = generated(2, network=replace(upper, demands=demands))
    parameters = {"diving.delay": 0, "annealing.delay": 0}
    result = ar.solve(problem, warm_start="fd", parameters=parameters)
    assert result.bound <= optimum_of(problem) + 1e-6
    assert result.objective == pytest.approx(optimum_of(problem))
