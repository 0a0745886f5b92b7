"""Random small problems with extreme numbers, solved from weak starts, against brute force.

ANYROUTE_CASES=500 makes the set long.
"""

import math
import os
from dataclasses import replace

import numpy as np
import pytest

import anyroute as ar
from anyroute.instances.two_layer import problem as problem_module
from anyroute.solving.two_layer.first_bound import first_bound
from tests.two_layer.small import chain, optimum_of, small_problem

CASES = range(100, 100 + int(os.environ.get("ANYROUTE_CASES", 6)))


def with_odd_prices(problem, rng):
    """In any unit of money; some rows are free or priced out, and some largest types are gone."""
    unit, prices = rng.choice([1, 1, 1e-6, 1e9]), []
    odd, share = rng.choice([0, 1e-5, 1e7, 1e12]), rng.choice([0, 0.1, 0.25])
    for price in problem.prices:
        if price.capacity < 30 or rng.random() < 0.9:
            cost = unit * price.cost * (odd if rng.random() < share else 1)
            prices.append(replace(price, cost=float(cost)))
    return replace(problem, prices=tuple(prices))


def in_another_unit(problem, unit):
    demands = [
        replace(each, volume=unit * each.volume, upstream=unit * each.upstream)
        for each in problem.network.demands
    ]
    prices = [
        replace(each, capacity=unit * each.capacity) if each.layer == "upper" else each
        for each in problem.prices
    ]
    network = replace(problem.network, demands=demands)
    return replace(problem, network=network, prices=tuple(prices), lightpath_capacity=10 * unit)


@pytest.mark.parametrize("case", CASES)
def test_each_exact_method_agrees_with_brute_force(case, monkeypatch):
    rng = np.random.default_rng([case, 1])
    priced = with_odd_prices(small_problem(case), rng)
    optimum = optimum_of(priced)
    problem = in_another_unit(priced, float(rng.choice([1, 1e-3, 1 / 3, 1e9])))
    assert first_bound(problem.layout) <= optimum

    def check(**settings):
        result = ar.solve(problem, gap=1e-6, **settings)
        if optimum == math.inf:
            assert result.status == "infeasible"
            return
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, rel=2e-6, abs=0)
        assert max(result.bound, result.root_bound_after or 0) <= optimum * (1 + 1e-7)

    check(warm_start="none", cuts=str(rng.choice(["none", "auto"])))
    check(method="plain", cuts=str(rng.choice(["none", "auto", "cutset,npi-rounded"])))
    check(warm_start="fd", parameters={"off": "enumeration,annealing,diving"})
    monkeypatch.setattr(problem_module, "FEW_PATHS", (0, 0))
    problem = replace(problem)
    assert first_bound(problem.layout) <= optimum
    check(warm_start=str(rng.choice(["none", "fd"])))


@pytest.mark.parametrize(("wavelengths", "fibres"), [(1, 1.5), (4, 1)])
def test_the_first_bound_prices_types_wavelengths_and_traffic(wavelengths, fibres):
    """Each link carries 15: halfway between its two types, which take 1 and 2 wavelengths."""
    prices = ar.Price("upper", 10, 5), ar.Price("upper", 20, 9), ar.Price("lower", wavelengths, 8)
    problem = replace(chain(15), prices=prices, links="directed")
    assert first_bound(problem.layout) == pytest.approx(2 * (7 + fibres * 8))


def test_an_endless_type_does_not_hide_the_small_ones():
    types = ar.Price("upper", 10, 5), ar.Price("upper", 20, 9), ar.Price("upper", 1e15, 100)
    problem = replace(chain(15), prices=(*types, ar.Price("lower", 4, 8)), lightpath_capacity=1e15)
    result = ar.solve(problem, warm_start="none", cuts="none")
    assert result.bound <= result.objective == 2 * (9 + 8)
