"""Cuts from the LP with flows, and dives, against HiGHS on the textbook model."""

from dataclasses import replace

import pytest

import anyroute as ar
from tests.capacity.instances import random_design
from tests.capacity.support import assert_agrees_with_highs, new_search, task, textbook_optimum


def modular_design(seed):
    return random_design(seed, model=f"{('U-U', 'D-B', 'D-D')[seed % 3]}-M-N-C-A-N-N")


def bounds_by_round(problem, cuts=("auto",)):
    paths = task(new_search(problem, cuts=cuts, **{"path-master.window": 100}), "path-master")
    bounds = []
    while paths.ready():
        paths.step()
        bounds.append(paths.bound)
    return bounds


@pytest.mark.parametrize("seed", range(15))
def test_one_cut_gives_the_lp_bound_and_none_passes_the_optimum(seed):
    problem = modular_design(seed)
    plain = ar.solve(problem, method="plain", gap=0, cuts=[lambda context: []])
    bounds = bounds_by_round(problem)
    assert bounds_by_round(problem, ("none",))[0] >= 0.999 * plain.root_bound_before
    assert max(bounds) <= plain.objective * (1 + 1e-7)


def test_the_families_lift_the_bound():
    problems = map(modular_design, range(6))
    gains = [bounds_by_round(each)[-1] / bounds_by_round(each, ("none",))[0] for each in problems]
    assert sum(gains) / len(gains) > 1.1


@pytest.mark.parametrize("seed", range(500, 524))
def test_same_optimum_when_the_root_has_flows_from_the_start(seed):
    problem = random_design(seed)
    if seed % 4 == 0:
        problem = replace(problem, model=problem.model[:8] + "S-A-N-P")
    assert_agrees_with_highs(problem, {"path-master.delay": 0}, warm_start="none")


@pytest.mark.parametrize("seed", range(9))
def test_further_dives_come_near_the_optimum_and_never_below(seed):
    problem = modular_design(seed)
    optimum = textbook_optimum(problem).objective
    search = new_search(problem)
    diving, incumbents = task(search, "diving"), search.context.incumbents
    diving.step()
    first = incumbents.relaxed.cost
    for _ in range(100):
        diving.step()
    assert optimum * (1 - 1e-7) <= incumbents.relaxed.cost <= min(first, 1.5 * optimum)
