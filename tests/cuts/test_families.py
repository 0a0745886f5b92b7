"""No cut family removes any solution: HiGHS minimises each cut's left side over the model."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.cuts import families_of
from anyroute.cuts.crossing import CrossingTraffic
from anyroute.cuts.family import CutContext
from anyroute.cuts.rounding import roundings
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import compile_model
from tests.capacity.instances import random_design

FAMILIES = families_of("design")
CASES = [
    (1, 5, "U-U-M-N-C-A-N-N"),
    (4, 5, "D-B-M-Y-C-A-N-N"),
    (7, 5, "D-D-M-N-C-A-N-N"),
    (9, 5, "U-U-E-Y-C-A-N-N"),
    (12, 4, "U-U-M-N-C-A-N-U"),
    (14, 5, "D-B-S-N-C-A-N-N"),
]


def with_anycast(problem):
    network = problem.network
    demands = [*network.demands, ar.Demand("any", "n1", None, 3, 1)]
    network = replace(network, demands=demands, replicas=network.replicas or ("n0", "n2"))
    return replace(problem, network=network)


@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "ub"])
def test_every_solution_satisfies_the_cuts(family):
    checked = 0
    for seed, nodes, name in CASES:
        model = ar.build(with_anycast(random_design(seed, nodes, name)))
        matrix = compile_model(model.pyomo)
        rng = np.random.default_rng(seed)
        point = rng.random(len(matrix.cost)) * 0.1
        cuts = list(FAMILIES[family].generator(CutContext(model, matrix.values(point))))
        for index in rng.permutation(len(cuts))[:4]:
            left_side = matrix.sparse([cuts[index].terms]).toarray()[0]
            lowest = Mip(replace(matrix, cost=left_side, offset=0.0)).solve(Budget(), gap=0)
            assert lowest.objective >= cuts[index].lower - 1e-6
            checked += lowest.x is not None
    assert checked >= 3


@cache
def with_optimum(case):
    problem = with_anycast(random_design(*case))
    return problem, ar.solve(problem, method="plain", warm_start="none", gap=0).objective


@pytest.mark.parametrize("family", [*FAMILIES, "auto", "uri,dri,npi,ub"])
def test_the_optimum_stays(family):
    """With no start, which could bring back an optimum that the cuts have removed."""
    options = {"cuts": family, "warm_start": "none", "gap": 0, "time_limit": 600}
    for problem, expected in map(with_optimum, CASES[:3]):
        for method in ("plain", "exact"):
            result = ar.solve(problem, method=method, **options)
            assert result.status == "optimal"
            assert result.objective == pytest.approx(expected, rel=2e-6)


def test_cut_sets_on_a_large_network_lift_the_bound_but_not_past_the_optimum(data):
    problem = ar.Design(ar.read(data / "sndlib" / "native" / "atlanta.txt"))
    result = ar.solve(problem, method="plain", cuts="auto", gap=0.1, time_limit=600)
    assert result.root_bound_before == pytest.approx(80132400, rel=1e-5)
    assert 85_000_000 < result.root_bound_after <= 86492550.3


def test_printed_cuts_are_added_although_the_lp_implies_them():
    result = ar.solve(
        with_anycast(random_design(1, 5, CASES[0][2])), method="plain", cuts="uri,npi"
    )
    assert result.cuts["uri"] == 1
    assert result.cuts["npi"] >= 3
    assert result.root_bound_after == pytest.approx(result.root_bound_before)


@pytest.mark.parametrize("seed", range(10))
def test_rounding_keeps_every_whole_point(seed):
    rng = np.random.default_rng(seed)
    sizes, needs = np.sort(rng.uniform(1, 9, 3).round(1)), rng.uniform(0.5, 25, 6).round(1)
    counts = np.array(list(product(range(26), range(12), range(12))), dtype=float)
    enough = counts @ sizes >= needs[:, None]
    for weights, steps, _ in roundings(np.minimum(sizes, needs[:, None]), needs, [0, 1, 2]):
        assert (weights @ counts.T >= steps[:, None] - 1e-9)[enough].all()


def test_anycast_traffic_crosses_only_where_the_client_is_parted_from_all_replicas():
    links = [ar.Link(ends, *ends, capacity=9) for ends in ("ab", "bc")]
    demands = [ar.Demand("u", "a", "c", 1), ar.Demand("any", "b", None, 4, 2)]
    network = ar.Network("n", map(ar.Node, "abc"), links, demands, ["a", "c"])
    traffic = CrossingTraffic(ar.build(ar.Design(network, links="bidirected")).layers[0])
    sets = np.array([[1, 0, 0], [0, 1, 0], [1, 0, 1], [1, 1, 0]], dtype=bool)
    assert traffic.leaving(sets).tolist() == [1, 2, 4, 1]


def test_a_users_own_generator_is_called_and_counted():
    def every_link_is_built(context):
        for purchases in context.model.layers[0].purchases:
            yield ar.Cut([term for each in purchases for term in each.count], lower=1)

    problem = random_design(1, 5, CASES[0][2])
    with pytest.warns(RuntimeWarning, match="removes a known solution"):
        result = ar.solve(problem, cuts=every_link_is_built, warm_start="none")
    assert result.cuts["every_link_is_built"] > 0
    assert result.status == "feasible"  # the cuts remove the optimum, so they prove nothing
