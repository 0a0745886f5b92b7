"""Each ingredient of a bound, against enumeration."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.heuristics.cfa.costs import goal_of, gradient, true_cost
from anyroute.heuristics.cfa.stars import star_minimum
from anyroute.instances.cfa.spreading import spread_out
from anyroute.solving.cfa.decomposition import Branch, Decomposition, Multipliers, Subproblem
from anyroute.solving.cfa.knapsack import Knapsacks, fill_penalties
from anyroute.solving.cfa.outer_approximation import delay_plane, star_plane, tangent_cost
from anyroute.solving.cfa.reduced_cost_fixing import unfixed_paths
from anyroute.solving.cfa.relaxation import SplittableLP, least_overload
from tests.cfa.instances import network

STAR = [("A", "B", 12), ("A", "C", 9), ("A", "D", 12)]


def star_cost(capacity, flows, share=1.0):
    lost = np.maximum(0, flows.sum(axis=1, keepdims=True) - (capacity.sum() - capacity))
    return ((share * flows + lost) / (capacity - flows)).sum(axis=1) / 2


@pytest.mark.parametrize("on_grid", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_knapsacks_and_penalties_match_all_subsets(seed, on_grid):
    rng = np.random.default_rng(seed)
    volume = -np.sort(-rng.uniform(1, 30, 10).round(seed % 3))
    multiplier = volume * (0.06 + rng.normal(0, [0, 0.005, 0.05][seed % 3], 10))
    base, one = rng.uniform(0, 60), np.ones(1)
    tables = on_grid * 0.1 ** (seed % 3), np.zeros(10**5), np.zeros((11, 4), dtype=np.int64)
    scratch = np.zeros((11, 5)), np.zeros((5000, 4)), *tables
    sizes = (100 * one, 95 * one, one, base * one, np.array([0, 10]))
    penalty = np.zeros((10, 2))
    last = rng.integers(0, 2, 10).astype(float)  # any earlier answer may be in its place
    least = fill_penalties(Knapsacks(*sizes, volume, multiplier, last, 0.0, *scratch), 2.0, penalty)
    subsets = np.array(list(itertools.product([0, 1], repeat=10)))
    flow = base + subsets @ volume
    costs = np.where(flow <= 95, flow / (100 - flow.clip(max=95)), np.inf) - subsets @ multiplier
    assert least == pytest.approx(costs.min())
    for item, taken in itertools.product(range(10), (0, 1)):
        rise = costs[subsets[:, item] == taken].min() - least
        assert penalty[item, taken] == pytest.approx(min(rise, 2.0), abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_the_star_minimum_is_a_tight_lower_bound(seed):
    rng = np.random.default_rng(seed)
    capacity, slopes, share = rng.uniform(5, 15, 2), rng.uniform(-0.1, 3, 2), rng.uniform(0.03, 1)
    limit = 0.97 * capacity
    bound, flow = star_minimum(capacity, limit, slopes, share)
    flows = np.array([*itertools.product(*np.linspace(0, limit, 150).T), flow])
    values = star_cost(capacity, flows, share) - flows @ slopes
    assert bound <= values.min() + 1e-12
    assert bound == pytest.approx(values[-1], rel=1e-3, abs=1e-5)


@pytest.mark.parametrize("touch", [(9, 6, 9), (11, 1, 11), (11, 8, 3), (8.5, 7.25, 10)])
def test_a_star_plane_stays_below_rcl(touch):
    layout = ar.CFA(network(STAR, [("A", "B", 1)]), "rcl", "directed").layout
    plane, capacity = star_plane(layout, 0, np.array(touch, float)), layout.resources.capacity
    flows = np.array(list(itertools.product(range(12), range(9), range(12))), float)
    delay = (flows / (capacity - flows)).sum(axis=1)
    heights = plane.constant + flows @ plane.slopes + plane.weight * delay
    assert (heights <= star_cost(capacity, flows) + 1e-9).all()


def test_a_chord_is_exact_at_two_possible_flows_and_below_the_others():
    layout = ar.CFA(network(STAR, [("A", "B", 2), ("A", "B", 4)]), links="directed").layout
    plane, flows = delay_plane(layout, 0, 6.5), np.arange(0, 12, 2)
    excess = flows / (12 - flows) - (plane.constant + plane.slopes[0] * flows)
    assert list(flows[excess < 1e-12]) == [6, 8]
    assert excess.min() > -1e-12


@pytest.mark.parametrize("objective", ["del", "lfl", "rcl"])
def test_the_metric_is_the_derivative(objective):
    problem = replace(ar.CFA(network(STAR, [("A", "B", 1)]), links="directed"), objective=objective)
    resources, flow = problem.layout.resources, np.array([9.0, 5.0, 8.5])
    cost = true_cost(resources, objective, flow)
    slopes = [(true_cost(resources, objective, flow + h) - cost) / 1e-6 for h in 1e-6 * np.eye(3)]
    assert gradient(resources, goal_of(objective), flow) == pytest.approx(slopes, rel=1e-4)


def test_the_tangent_cost_touches_rcl_and_stays_below_it():
    layout = ar.CFA(network(STAR, [("A", "B", 1)]), "rcl", "directed").layout
    touch, capacity = np.array([9.0, 6.0, 9.0]), layout.resources.capacity
    cost = tangent_cost(layout, touch)
    flows = np.array([touch, *itertools.product(range(12), range(9), range(12))], float)
    entering = (2 * flows / (capacity - flows)).sum(axis=1) / 2  # a lone link loses all its flow
    below = np.array([cost.at(capacity, flow) for flow in flows])
    assert (below <= star_cost(capacity, flows) + entering + 1e-9).all()
    assert below[0] == pytest.approx((star_cost(capacity, flows) + entering)[0], rel=0.02)


@pytest.mark.parametrize(("volume", "overload"), [(7, 1), (9, 7), (6, 0)])
def test_the_least_overload_of_parallel_links(volume, overload):
    problem = ar.CFA(network([("A", "B", 10)] * 2, [("A", "B", volume)] * 2), "lfl", "directed")
    demands = (*problem.network.demands, ar.Demand("odd", "A", "B", volume + 1e-7))
    layout = replace(problem, network=replace(problem.network, demands=demands)).layout
    bound = least_overload(layout, spread_out(layout), Budget()).bound
    assert max(bound, 0) == pytest.approx(overload, abs=1e-6)


def test_a_path_is_ruled_out_only_by_the_cost_of_its_best_routing():
    volumes, capacity = np.array([11, 9, 7, 5, 3.0]), np.array([4.0, 20, 23, 30])
    made = network([("A", "B", c) for c in capacity], [("A", "B", v) for v in volumes])
    layout = ar.CFA(made, links="directed", message_rate=1).layout
    choices = np.array(list(itertools.product(range(4), repeat=5)))
    flows = np.stack([(choices == link) @ volumes for link in range(4)], axis=1)
    costs = (flows / (capacity - flows).clip(min=1e-9)).sum(axis=1)
    best = np.array([[costs[choices[:, d] == link].min() for link in range(4)] for d in range(5)])
    relaxed = SplittableLP(layout, spread_out(layout)).solve(Budget())
    prices = relaxed.duals * [3, 1, 1, 1]  # the first link's paths now lose much
    loss = np.outer(volumes, prices - prices.min())
    listed = unfixed_paths(layout, prices, 1.0001 * loss[3, 0], 1000)
    assert [len(listed[demand][0]) for demand in range(5)] == [3, 3, 3, 4, 4]
    whole = Decomposition(
        layout, unfixed_paths(layout, prices, 1e9, 1000), relaxed.cost, flows[-1] * 0
    )
    rng, every = np.random.default_rng(0), np.arange(20)
    least = best[whole.connection // 2, [path[0] for path in whole.arcs]]
    for spread in (0.0, 0.1, 0.5):
        multipliers = relaxed.duals[whole.resource] * whole.volume * rng.lognormal(0, spread, 20)
        part = Subproblem(whole, Branch(every, Multipliers(every, multipliers), relaxed.cost), 0.0)
        assert (part.path_bounds(100.0) <= least + 1e-9).all()
        assert (
            0.97 * costs.min()
            < part.ascend(300, [1.0, 0.1], costs.min(), 1e9)
            <= costs.min() + 1e-9
        )
