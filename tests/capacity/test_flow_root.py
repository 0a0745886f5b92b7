"""Cuts from the LP with flows, and dives, against HiGHS on the textbook model."""

from dataclasses import replace

import pytest

import anyroute as ar
from anyroute.solving.design.capacity import root
from anyroute.solving.design.capacity.diving import Dive
from anyroute.solving.design.capacity.flow_root import cut_with_flows
from anyroute.solving.mip.node_loop import THOROUGH_SCANS
from tests.capacity.instances import random_design
from tests.capacity.test_link_choices import fresh_referee
from tests.capacity.test_tree import assert_agrees_with_highs


def modular_design(seed):
    return random_design(seed, model=f"{('U-U', 'D-B', 'D-D')[seed % 3]}-M-N-C-A-N-N")


def bounds_by_round(problem):
    referee = fresh_referee(problem)
    relaxation = referee.relaxation
    return [
        relaxation.solve(relaxation.box.copy(), 1e6, THOROUGH_SCANS)[0]
        for _ in cut_with_flows(referee)
    ]


@pytest.mark.parametrize("seed", range(15))
def test_one_cut_gives_the_lp_bound_and_none_passes_the_optimum(seed):
    problem = modular_design(seed)
    plain = ar.solve(problem, method="plain", gap=0, cuts=[lambda context: []])
    bounds = bounds_by_round(problem)
    assert bounds[0] >= 0.999 * plain.root_bound_before
    assert max(bounds) <= plain.objective * (1 + 1e-7)


def test_the_families_lift_the_bound():
    gains = [
        bounds[-1] / bounds[0] for bounds in map(bounds_by_round, map(modular_design, range(6)))
    ]
    assert sum(gains) / len(gains) > 1.1


@pytest.mark.parametrize("seed", range(500, 524))
def test_same_optimum_when_the_root_has_flows_from_the_start(seed, monkeypatch):
    monkeypatch.setattr(root, "LATE", -1)
    problem = random_design(seed)
    if seed % 4 == 0:
        problem = replace(problem, model=problem.model[:8] + "S-A-N-P")
    assert_agrees_with_highs(problem, warm_start="none")


@pytest.mark.parametrize("seed", range(9))
def test_further_dives_come_near_the_optimum_and_never_below(seed):
    problem = modular_design(seed)
    optimum = ar.solve(problem, method="plain", gap=0).objective
    referee = fresh_referee(problem)
    dive = Dive(referee)
    first = dive.finish()
    for _ in range(100):
        dive.again()
    assert optimum * (1 - 1e-7) <= referee.best.cost <= min(first, 1.5 * optimum)
