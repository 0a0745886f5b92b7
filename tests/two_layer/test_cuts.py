"""The two-layer cut families hold for every design, not only for optimal ones."""

import math
from itertools import product

import numpy as np
import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.cuts import FAMILIES
from anyroute.cuts.family import CutContext
from anyroute.cuts.two_layer.barrier import lightest_barrier
from anyroute.cuts.two_layer.hull_kernel import separate
from anyroute.cuts.two_layer.type_graph import type_graph
from anyroute.models.two_layer.paper import PaperModel
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import compile_model
from tests.two_layer.small import small_problem

OWN_FAMILIES = ["hull", "link-knapsack", "fibre-knapsack"]


@pytest.mark.parametrize("family", OWN_FAMILIES)
@pytest.mark.parametrize("seed", [0, 2])
def test_no_design_violates_a_cut(family, seed):
    model = PaperModel(small_problem(seed))
    matrix = compile_model(model.pyomo)
    mip = Mip(matrix, mip_heuristic_run_feasibility_jump=False)
    context = CutContext(model, matrix.values(mip.relax(Budget()).x))
    cuts = list(FAMILIES[family].generator(context))
    assert cuts
    for cut in cuts[:: 1 + len(cuts) // 5]:
        sign, side = (1, cut.lower) if math.isfinite(cut.lower) else (-1, -cut.upper)
        mip.set_costs(range(len(matrix.cost)), sign * matrix.sparse([cut.terms]).toarray()[0])
        assert mip.solve(Budget(), gap=0).objective >= side - 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_a_hull_cut_touches_the_hull_and_spares_its_inside(seed):
    rng = np.random.default_rng(seed)
    menu = ((0.0, 0), (2.5, 1), (10.0, 1), (25.0, 3), (40.0, 4))
    need, wavelengths = rng.uniform(0, 90), int(rng.integers(2, 7))
    vertices = np.array(
        [
            [kind >= least for kind in kinds for least in range(1, 5)]
            + [math.ceil(sum(menu[kind][1] for kind in kinds) / wavelengths)]
            for kinds in product(range(5), repeat=3)
            if sum(menu[kind][0] for kind in kinds) >= need
        ],
        dtype=float,
    )
    graph, weights = type_graph((menu,) * 3, need, wavelengths), np.empty(13)
    inside = rng.dirichlet(np.ones(len(vertices))) @ vertices
    assert separate(graph, inside, weights) <= weights @ inside + 1e-4
    outside = np.append(inside[:-1], 0.0)
    least = separate(graph, outside, weights)
    assert least == pytest.approx((vertices @ weights).min())
    assert weights @ outside < least - 0.1


@pytest.mark.parametrize("seed", range(5))
def test_the_barrier_is_the_lightest_set_that_meets_all_paths(seed):
    rng = np.random.default_rng(seed)
    paths, weight = np.array([rng.choice(8, 3, replace=False) for _ in range(6)]), rng.random(8)
    barrier = lightest_barrier(np.arange(0, 19, 3), paths.ravel(), weight)
    sets = [np.array(each) for each in product([False, True], repeat=8)]
    assert np.isin(paths, barrier).any(axis=1).all()
    lightest = min(weight[each].sum() for each in sets if each[paths].any(axis=1).all())
    assert weight[barrier].sum() == pytest.approx(lightest, abs=1e-4)


def test_printed_cuts_leave_the_root_bound_and_rounded_ones_lift_it():
    def bounds(cuts):
        result = ar.solve(small_problem(0), method="plain", cuts=cuts)
        return result.root_bound_before, result.root_bound_after

    before, after = bounds("uri,dri,npi")
    assert after == pytest.approx(before)
    assert bounds("npi-rounded")[1] > before + 1
    assert bounds("auto")[1] > bounds("npi-rounded")[1]
