"""A load fits if it is at most the capacity, up to a relative 1e-9, whatever the method."""

import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.solving.design_polishing import DesignPolisher
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import compile_model
from anyroute.tolerance import BOUND_SLACK, bound_slack, fits
from tests.differential.checks import examine
from tests.differential.thresholds import draw_threshold_case

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FIXTURES = Path(__file__).parent.parent / "design" / "fixtures"
WAYS = [{"method": "exact"}, {"method": "plain"}, {"method": "plain", "cuts": "auto"}]


def triangle(volume, model="U-U-M-N-C-A-N-N", size=1000.0, **installed):
    """Modules cost 1 on ab and bc, and 5 on ac. One demand joins a and b."""
    links = [
        ar.Link(ends, *ends, capacity=installed.get(ends, 0.0), modules=(ar.Module(size, cost),))
        for ends, cost in (("ab", 1.0), ("bc", 1.0), ("ac", 5.0))
    ]
    network = ar.Network("t", map(ar.Node, "abc"), links, [ar.Demand("d", "a", "b", volume)])
    return ar.Design(network, model)


def direct(volume, count, size=1000.0):
    route = ar.Route("d", "a", "b", ("ab",), volume)
    return ar.DesignSolution((ar.Installation("ab", size, count),), (route,))


def proved(problem, **way):
    result = ar.solve(problem, **way)
    assert result.status == "optimal"
    return result.objective


def test_the_allowance_is_relative_and_nothing_fits_into_nothing():
    assert fits(0.1 + 0.2, 0.3) and fits(1e12 + 100, 1e12) and fits(0, 0)
    assert not any((fits(1e-300, 0), fits(1.1e-12, 1e-12), fits(math.nan, 1)))


def test_only_data_with_many_digits_need_slack():
    assert bound_slack([155, 622, 0.25, 1e30], total=9000) == 0
    assert bound_slack([1000, 1000.00001], total=1000.00001) == BOUND_SLACK
    assert bound_slack([1e10, 1e10 + 1], total=1e10 + 1) == BOUND_SLACK


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_verifier_allows_noise_and_no_more(unit):
    def accepts(asked, sent, count):
        size = 1000 * unit
        return ar.verify(
            triangle(asked * unit, size=size), direct(sent * unit, count, size)
        ).feasible

    assert accepts(1000.0000005, 1000.0000005, 1) and accepts(1000.0000005, 1000, 1)
    assert accepts(1000.00001, 1000.00001, 2)
    assert not accepts(1000.00001, 1000.00001, 1)
    assert not accepts(1000.00001, 1000, 2)
    assert not accepts(1e-7, 1e-7, 1e-9)


@pytest.mark.parametrize("way", WAYS, ids=str)
@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (triangle(1000.00001), 2),
        (triangle(1000.0005), 2),
        (triangle(1000.00001, "U-U-M-N-S-A-N-N"), 2),
        (triangle(1000.00001, "U-U-E-N-C-A-N-N"), 7),
        (triangle(1000.00001, "U-U-M-N-C-A-N-U"), 14),
        (triangle(1000.00001, bc=1.0, ac=1.0), 1),
        (triangle(1.00000001e-6, size=1e-6), 2),
        (triangle(1000.0000005), 1),
        (triangle(500_000.00025, "U-U-E-N-C-A-N-N", size=500_000.0), 1),
        (triangle(500_001.00025, size=1.0, ab=500_000.0), 1),
    ],
)
def test_all_methods_prove_the_same_near_a_threshold(problem, optimum, way):
    assert proved(problem, **way) == optimum


def test_both_methods_take_an_overload_by_noise():
    problem = ar.Design(ar.read(FIXTURES / "tiny-overload.txt"), "U-U-S-Y-C-A-N-U")
    assert proved(problem) == pytest.approx(proved(problem, method="plain"), rel=1e-4)


def test_another_solver_is_held_to_it():
    pytest.importorskip("pyscipopt")
    assert proved(triangle(1000.00001), method="plain", solver="scip") == 2


@pytest.mark.skipif(not shutil.which("cbc"), reason="needs CBC")
def test_cbc_does_not_take_a_nearly_whole_point_for_a_dead_end():
    assert proved(triangle(1000.00001), method="plain", solver="cbc") == 2


@pytest.mark.parametrize("way", WAYS[:2], ids=str)
def test_a_hair_too_much_is_infeasible(way):
    assert ar.solve(triangle(1000.00001, "U-U-E-N-S-A-N-N"), **way).status == "infeasible"
    assert ar.solve(triangle(2000.0001, "U-U-E-N-C-A-N-N"), **way).status == "infeasible"


def test_a_users_row_holds_when_more_must_be_bought():
    model = ar.build(triangle(1000.00001))
    model.pyomo.duct = pyo.Constraint(expr=model.capacity("ab") <= 1000)
    assert proved(model) == 7
    assert pyo.value(model.capacity("ac")) == 1000


def test_noisy_flows_are_routed_again_without_buying_more():
    model = ar.build(triangle(1500.0, bc=500.0, ac=500.0))
    mip = Mip(compile_model(model.pyomo))
    x = mip.solve(Budget()).x
    detour = np.isclose(x, 500)
    noisy = x + 1e-4 * np.isclose(x, 1000) - 1e-4 * detour
    assert not model.decode_and_check(mip.matrix.values(noisy))[1]
    polished = DesignPolisher(model, mip, Mip, extended=False).polish(noisy, Budget())
    assert polished.fits
    verdict = ar.verify(model.problem, polished.solution)
    assert verdict.feasible and verdict.cost == 1


def test_millions_of_whole_units_are_rounded_so_that_they_fit():
    problem = triangle(10_000_001.0, "U-U-M-N-I-A-N-N", size=5e6, bc=1.0, ac=1.0)
    assert proved(problem, method="plain") == 2


# Whole flows, a cover and several cuts are among these.
@pytest.mark.parametrize("number", [68, 214, 576, *range(6)])
def test_random_cases_near_thresholds(number):
    finding = examine(draw_threshold_case(2, number), "plain")
    assert finding.proved and not finding.faults


def saved_earlier(path, problem, solution):
    """A result file as the versions wrote it that state no tolerance."""
    cost = ar.verify(problem, solution).cost
    ar.Result(problem, "feasible", "finished", cost, None, solution, 0.0).save(path)
    assert not ar.verify(problem, path).feasible
    document = json.loads(path.read_text())
    del document["tolerance"]
    path.write_text(json.dumps(document))
    assert ar.verify(problem, path).feasible
    assert ar.verify(problem, ar.Result.load(path)).feasible
    return path


@pytest.mark.parametrize("way", WAYS[:2], ids=str)
def test_an_earlier_result_verifies_and_is_mended_as_a_start(tmp_path, way):
    problem = triangle(1000.00001)
    start = saved_earlier(tmp_path / "short.json", problem, direct(1000.00001, 1))
    result = ar.solve(problem, start=start, **way)
    assert (result.status, result.objective, result.bound) == ("optimal", 2, pytest.approx(2))

    problem, noisy = triangle(1500.0, bc=500.0, ac=500.0), direct(1000.0005, 1)
    detour = ar.Route("d", "a", "b", ("ac", "bc"), 499.9995)
    noisy = replace(noisy, routes=(*noisy.routes, detour))
    start = saved_earlier(tmp_path / "noisy.json", problem, noisy)
    result = ar.solve(problem, start=start, **way)
    assert result.start_cost == result.objective == 1
    result.save(start)
    assert "tolerance" in json.loads(start.read_text()) and ar.verify(problem, start).feasible


def test_a_start_that_cannot_be_mended_is_left_out(tmp_path):
    problem = triangle(1000.00001, "U-U-E-N-C-A-N-N")
    start = saved_earlier(tmp_path / "short.json", problem, direct(1000.00001, 1))
    with pytest.warns(RuntimeWarning, match="left out"):
        assert proved(problem, start=start) == 7
