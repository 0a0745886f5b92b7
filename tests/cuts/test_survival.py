"""The cuts for link failures, against all designs of three nodes, where cut conditions decide."""

from itertools import combinations, product

import numpy as np
import pytest

import anyroute as ar
from anyroute.cuts import FAMILIES
from anyroute.cuts.family import CutContext
from anyroute.models.design.capacity_only import CapacityModel
from anyroute.solving.design.master import MasterProblem

ENDS = ["ab", "ab", "bc", "bc", "ac"]
OFFERS = {
    "M": [(4, 10), (13, 25)],
    "S": [(5, 10)],
    "E": [(9 + 2 * step, 30 + step) for step in range(6)],  # a run of equal steps
}


def triangle(seed, letter):
    rng = np.random.default_rng(seed)
    modules = [ar.Module(*each) for each in OFFERS[letter]]
    links = [
        ar.Link(f"L{e}", *ends, capacity=3.0 * (e == seed), modules=modules)
        for e, ends in enumerate(ENDS)
    ]
    demands = [ar.Demand(a + b, a, b, int(rng.integers(1, 9))) for a, b in combinations("abc", 2)]
    network = ar.Network("triangle", map(ar.Node, "abc"), links, demands)
    return ar.Design(network, f"U-U-{letter}-N-C-A-N-U")


def purchases(offer):
    counts = np.array(list(product(*(range(min(most, 5) + 1) for most in offer.most))))
    if offer.extends:
        return counts[(counts[:, 0] > 0) | (counts[:, 1] == 0)]
    return counts[counts @ [each.capacity for each in offer.modules] <= 21]


def surviving_points(problem, master):
    each = list(map(purchases, master.model.offers))
    chosen = np.indices([len(own) for own in each]).reshape(len(each), -1)
    points = np.zeros((chosen.shape[1], master.width))
    capacity = np.tile(master.free, (len(points), 1))
    for e, (own, picks) in enumerate(zip(each, chosen, strict=True)):
        slots = own.shape[1]
        points[:, master.module_columns[e, :slots]] = own[picks]
        capacity[:, e] += own[picks] @ master.module_sizes[e, :slots]
    survives = np.ones(len(points), dtype=bool)
    for node in "abc":
        cut = capacity[:, [node in ends for ends in ENDS]]
        traffic = sum(each.volume for each in problem.network.demands if node in each.id)
        survives &= cut.sum(axis=1) - cut.max(axis=1) >= traffic
    return points[survives]


@pytest.mark.parametrize("letter", OFFERS)
@pytest.mark.parametrize("seed", [0, 3, 6, 7])
def test_no_cut_removes_a_design_that_survives(seed, letter):
    problem, rng = triangle(seed, letter), np.random.default_rng(seed)
    master = MasterProblem(CapacityModel(problem))
    points = surviving_points(problem, master)
    for family in ("survival", "partition", "cutset"):
        slacks = []
        for scale in np.linspace(0.05, 1.2, 12):
            x = scale * rng.uniform(0.7, 1, master.width) * (rng.random(master.width) < 0.8)
            cuts = list(
                FAMILIES[family].generator(CutContext(master.model, master.matrix.values(x)))
            )
            rows = master.matrix.sparse(cut.terms for cut in cuts).toarray()
            slacks += list((points @ rows.T).min(axis=0) - [cut.lower for cut in cuts])
        assert min(slacks) > -1e-9
        assert family != "survival" or min(slacks) < 1e-9


@pytest.mark.parametrize(("links", "volume", "modules"), [(6, 10, 2), (6, 20, 3), (3, 50, 8)])
def test_the_root_knows_the_optimum_of_one_cut(links, volume, modules):
    parallel = [ar.Link(f"L{e}", "a", "b", modules=[ar.Module(10, 1)]) for e in range(links)]
    network = ar.Network("cut", map(ar.Node, "ab"), parallel, [ar.Demand("d", "a", "b", volume)])
    problem = ar.Design(network, "U-U-M-N-C-A-N-U")
    result = ar.solve(problem, method="plain", cuts="survival", warm_start="none")
    assert result.root_bound_before < modules - 0.4
    assert result.root_bound_after == pytest.approx(modules) == result.objective
