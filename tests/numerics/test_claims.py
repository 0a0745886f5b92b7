"""What a result may claim when a bound is refuted, or when the numbers are too far apart."""

import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.solving.conclusion import conclude
from anyroute.solving.run import HEURISTIC, Run
from anyroute.solving.settings import Settings


def path(*volumes):
    """A to B to C, with one demand on each link and three modules to buy for each."""
    links, demands = [], []
    for ends, volume in zip(("AB", "BC"), volumes, strict=True):
        links.append(ar.Link(ends, *ends, modules=(ar.Module(0.4 * volume, 1.0),)))
        demands.append(ar.Demand(ends, *ends, volume))
    return ar.Design(ar.Network("path", map(ar.Node, "ABC"), links, demands))


@pytest.fixture
def run():
    return Run(path(5, 5), Settings(), Budget())


@pytest.fixture(scope="module")
def design():
    return ar.solve(path(5, 5), method="plain").solution


@pytest.mark.parametrize("design_first", [False, True])
def test_a_refuted_source_loses_all_its_bounds_and_the_other_keeps_its(run, design, design_first):
    if design_first:
        run.offer(design)
    run.raise_bound(3, HEURISTIC)
    for bound in (2, 50, 4):
        run.raise_bound(bound)
    run.root_bound_before, run.root_bound_after = 2, 50
    run.offer(design)
    run.raise_bound(6)
    assert (run.objective, run.bound, run.closed) == (6, 3, False)
    run.raise_bound(5, HEURISTIC)
    with pytest.warns(RuntimeWarning, match="contradicts"):
        result = conclude(run, None)
    assert (result.status, result.bound) == ("feasible", 5)
    assert (result.root_bound_before, result.root_bound_after) == (None, None)
    assert max(bound or 0 for _, _, bound in result.trace) == 5


@pytest.mark.parametrize("design_first", [False, True])
def test_a_design_refutes_infeasibility(run, design, design_first):
    if design_first:
        run.offer(design)
    run.prove_infeasible("no way")
    run.offer(design)
    assert (run.closed, run.contradicted, run.message) == (False, True, None)


def test_the_root_bound_does_not_fall_with_cuts(run):
    run.root_bound_before, run.root_bound_after = 5.0, 3.0
    assert conclude(run, None).root_bound_after == 5


@pytest.mark.parametrize("volume", [5e-12, 5e15, 5e21])
def test_any_unit_of_traffic_is_proved(volume):
    result = ar.solve(path(volume, volume), method="plain", cuts="npi,cutset")
    assert (result.status, result.objective) == ("optimal", 6)


def test_numbers_too_far_apart_are_named_and_not_called_optimal():
    result = ar.solve(path(5, 5e15), method="plain")
    assert result.status == "feasible"
    assert "too far apart" in result.message
    assert 0 < result.bound <= 6 <= result.objective
