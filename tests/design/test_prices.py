"""Tariffs and `buy_capacity` against a dynamic program over whole capacities."""

import random
from pathlib import Path

import numpy as np
import pytest

import anyroute as ar
from anyroute.instances.design.prices import Tariff, cheapest_mixes


def least_costs(modules, most):
    """The cost of each need up to ``most``."""
    sizes, prices = np.array([(int(each.capacity), each.cost) for each in modules]).T
    costs = np.zeros(most + 1)
    for need in range(1, most + 1):
        costs[need] = (prices + costs[(need - sizes).clip(0).astype(int)]).min()
    return costs


def one_link(modules, volume, model="U-U-M-N-C-A-N-N"):
    link, demand = ar.Link("L", "a", "b", modules=modules), ar.Demand("d", "a", "b", volume)
    return ar.Design(ar.Network("n", map(ar.Node, "ab"), [link], [demand]), model)


def bought(problem):
    route = ar.Route("d", "a", "b", ("L",), problem.network.demands[0].volume)
    verdict = ar.verify(problem, ar.buy_capacity(problem, [route]))
    assert verdict.feasible
    return verdict.cost


@pytest.mark.parametrize("seed", range(12))
def test_buying_is_exact_for_any_load_and_starts_no_solver(seed, monkeypatch):
    monkeypatch.delattr("scipy.optimize.milp")
    rng = random.Random(seed)
    power = rng.choice([0.7, 0.95, 1.0])
    sizes = sorted(rng.sample(range(2, 40), rng.randint(2, 5)))
    modules = tuple(ar.Module(size, round(10 * size**power) / 10) for size in sizes)
    costs = least_costs(modules, 3000)
    for load in rng.sample(range(1, 200), 10) + rng.sample(range(200, 3001), 15):
        assert bought(one_link(modules, load)) == pytest.approx(costs[load])


def test_buying_is_exact_for_sizes_that_no_table_spans():
    modules = (ar.Module(1, 1), ar.Module(1_000_000, 500_000))
    assert bought(one_link(modules, 2_030_000)) == 1_030_000


@pytest.mark.parametrize("capacity", "ME")
def test_a_long_price_list_makes_few_and_small_steps(capacity):
    modules = tuple(ar.Module(size, size**0.8) for size in range(1, 3000))
    problem = one_link(modules, 2500, f"U-U-{capacity}-N-C-A-N-N")
    tariff = Tariff(problem, problem.network.links[0])
    assert sum(len(step.counts) for step in tariff.steps) < 3000
    assert bought(one_link(modules, 1234.5, problem.model)) == pytest.approx(1235**0.8)


def test_each_mix_is_the_cheapest_for_its_capacity():
    modules = (ar.Module(3, 4), ar.Module(7, 8.5), ar.Module(12, 15))
    costs, before = least_costs(modules, 400), 0
    for step, _ in zip(cheapest_mixes(modules), range(100), strict=False):
        assert costs[before + 1 : int(step.capacity) + 1] == pytest.approx(step.cost)
        assert sum(modules[m].capacity * n for m, n in step.counts.items()) == step.capacity
        before = int(step.capacity)


def test_the_cost_table_shows_what_a_forbidden_link_refunds():
    network = ar.read(Path(__file__).parent / "fixtures" / "forbid-is-cheaper.txt")
    rows = ar.solve(ar.Design(network, forbid=["OLD"]), method="plain").rows["costs"]
    costs = {row["part"]: row["cost"] for row in rows if row["cost"]}
    assert costs == {"modules": 10, "installed": 100, "given up": -100}
