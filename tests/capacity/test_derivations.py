"""Each row of the pool carries the data from which it follows."""

import math

import numpy as np
import pytest

import anyroute as ar
from anyroute.cuts.derivations import Connectivity, CutSet, Partition, Rounded
from anyroute.solving.design.derivations import LiftedMetric, MetricTensions
from anyroute.solving.design.routing.subproblem import Metric
from tests.capacity.support import new_search


@pytest.fixture(scope="module")
def root():
    problem = ar.generate("design", preset="tiny", seed=2, anycast=0)
    search = new_search(problem, node_limit=1, off=["zero-half"])
    search.search(has_fallback=False)
    cuts = search.context.lp.pool.snapshot()
    return search.context, list(zip(cuts.coefficients, cuts.rhs, cuts.derivations, strict=True))


def is_multiple(row, rhs, expected, expected_rhs):
    return np.allclose(row / rhs, np.asarray(expected) / expected_rhs, rtol=1e-6)


def rounded(sizes, need, divisor):
    remainder = need - (math.ceil(need / divisor) - 1) * divisor
    steps = math.ceil(need / divisor)
    return [min(steps, c // divisor + min(1, c % divisor / remainder)) for c in sizes], steps


def test_every_row_has_a_derivation(root):
    kinds = {type(derivation) for _, _, derivation in root[1]}
    assert {CutSet, Partition, LiftedMetric} <= kinds
    assert kinds <= {CutSet, Partition, Connectivity, LiftedMetric, Rounded}


def test_a_cut_set_row_follows_from_its_nodes_and_its_divisor(root):
    context, rows = root
    network, master = context.problem.network, context.master
    once = [each for each in rows if isinstance(each[2], CutSet) and len(each[2].sizes) == 1]
    assert once
    for row, rhs, derivation in once:
        inside = {name for name, v in network.node_index.items() if derivation.inside[v]}
        need = sum(d.volume for d in network.demands if len({d.source, d.target} & inside) == 1)
        expected = np.zeros(master.width + 1)
        for e, link in enumerate(network.links):
            if len({link.source, link.target} & inside) == 1:
                sizes = master.module_sizes[e].clip(max=need)
                weights, steps = rounded(sizes, need, min(need, derivation.sizes[0]))
                expected[master.module_columns[e]] = weights
        assert is_multiple(row, rhs, expected[:-1], steps)


def test_a_benders_cut_follows_from_its_lengths(root):
    context, rows = root
    (state,), origin = context.benders.subproblem.states, np.zeros(context.master.width)
    lifted = [each for each in rows if isinstance(each[2], LiftedMetric)]
    for row, rhs, derivation in lifted:
        source = derivation.tensions
        assert isinstance(source, MetricTensions)
        again = context.benders.cuts.feasibility_cuts(
            origin, Metric(state, source.length), source.opened
        )
        assert is_multiple(row, rhs, again.coefficients[0], again.rhs[0])
