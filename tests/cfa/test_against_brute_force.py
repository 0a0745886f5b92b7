"""Seeded cases with extreme numbers and weak starts. ANYROUTE_CASES=N runs N of them."""

import math
import os
import random

import pytest

import anyroute as ar
from anyroute.heuristics.cfa.search import Annealer
from anyroute.solving.cfa import strategy
from tests.cfa.instances import brute_force, network

CASES = int(os.environ.get("ANYROUTE_CASES", "24"))


def extreme_problem(seed):
    """Returns a problem, and whether its numbers are so far apart that a proof may fail."""
    rng = random.Random(seed)
    rule = rng.choice(["bidirected", "undirected", "directed"])
    pairs = ["AB", "BC", "CD", "DA", rng.choice(["AC", "BA", "DB"])]
    pairs += ["CB", "AD", "DC"] if rule == "directed" else []
    unit = rng.choice([1e-6, 1e-3, 1, 1e6, 1e9, 1e12]) * rng.choice([1, 1, math.pi])
    room = {"bidirected": 1, "undirected": 1.6, "directed": 1.2}[rule]
    capacities = [unit * round(room * rng.randint(7, 16)) for _ in pairs]
    volumes = [unit * rng.randint(2, 7) for _ in range(6)]
    twist = rng.choice(["none", "none", "wide link", "tiny demand", "idle", "closed link"])
    spread = 10.0 ** rng.randint(3, 9)
    if twist in ("wide link", "closed link"):
        capacities[rng.randrange(len(pairs))] *= spread * (twist == "wide link")
    elif twist == "tiny demand":
        volumes[rng.randrange(6)] /= spread
    elif twist == "idle":
        volumes = [volume / spread for volume in volumes]
    demands = [(*rng.sample("ABCD", 2), volume) for volume in volumes[: rng.randint(2, 4)]]
    demands.append((rng.choice("BBD"), None, volumes[4], volumes[5] * rng.choice([0, 0.5])))
    links = [(*pair, capacity) for pair, capacity in zip(pairs, capacities, strict=True)]
    objective, hops = ("del", "lfl", "rcl")[seed % 3], rng.choice([None, None, 2])
    problem = ar.CFA(network(links, demands, ("A", "C")), objective, rule, max_hops=hops)
    return problem, twist in ("wide link", "tiny demand", "idle")


@pytest.mark.parametrize("seed", range(CASES))
def test_no_method_claims_more_than_holds(seed, monkeypatch):
    problem, spread_out = extreme_problem(seed)
    optimum = brute_force(problem)
    monkeypatch.setattr(Annealer, "cool", lambda self, start, *_, **__: start)
    monkeypatch.setattr(strategy, "TREE_DEMANDS", 0 if seed % 4 == 0 else 100)
    ways = {
        "no start": {"warm_start": "none"},
        "weak start": {},
        "plain": {"method": "plain"},
        "clr": {"method": "clr", "parameters": {"iterations": 10}},
    }
    for name, options in ways.items():
        result = ar.solve(problem, **options)
        assert (result.bound or 0) <= optimum * (1 + 1e-6), name
        assert result.status != "infeasible" or optimum == math.inf, name
        if name != "clr" and not spread_out:
            assert result.status == ("optimal" if optimum < math.inf else "infeasible"), name
