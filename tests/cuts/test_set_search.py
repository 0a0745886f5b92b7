"""The kernel's search for node sets, against a look at every set."""

import numpy as np
import pytest

import anyroute as ar
from anyroute.cuts.capacity import LayerCapacity
from anyroute.cuts.crossing import all_subsets
from anyroute.cuts.family import CutContext
from anyroute.cuts.set_kernel import CUT_SET
from anyroute.cuts.set_search import deepest_sets
from anyroute.models.design.capacity_only import CapacityModel
from tests.capacity.instances import random_design


def greatest_depth(capacity, sets, value):
    links, need = capacity.inequalities(sets)
    sets = sets[links.any(axis=1) & (need > 0)]
    depths = [0.0]
    for cut in capacity.rounded(sets):
        violation = cut.lower - sum(value(var) * factor for var, factor in cut.terms)
        depths.append(violation / np.sqrt(cut.derivation.links.sum()))
    return max(depths)


# Eight nodes are enumerated, and thirteen are searched.
@pytest.mark.parametrize("nodes", [8, 13])
@pytest.mark.parametrize("links", ["U-U", "D-B", "D-D"])
@pytest.mark.parametrize("seed", range(4))
def test_it_finds_the_deepest_rounded_cut_set_inequality(seed, links, nodes):
    problem = random_design(seed, nodes, f"{links}-M-N-C-A-N-N")
    model, rng = (
        CapacityModel(ar.Design(problem.network, problem.model)),
        np.random.default_rng(seed),
    )
    point = {id(var): rng.uniform(0.0, 0.5) / len(own) for own in model.count for var in own}

    def value(var):
        return point[id(var)]

    context = CutContext(model, value)
    capacity = LayerCapacity(context, 0)
    found = np.vstack([deepest_sets(context, capacity, [CUT_SET]) for _ in range(3)])
    deepest = greatest_depth(capacity, all_subsets(nodes), value)
    assert deepest > 0
    assert greatest_depth(capacity, found, value) == pytest.approx(deepest)
