"""No proof rests on the success of a subsolver, and no false bound passes in silence."""

import math
import random

import pytest

import anyroute as ar
from anyroute.solving.design import exact
from anyroute.solving.design.incumbents import Incumbents
from anyroute.solving.design.routing import decoding, subproblem
from anyroute.solving.mip import dense_lp, rows
from anyroute.solving.path_lp import PathLP
from tests.capacity.instances import random_design, survivable_design, unicast_design
from tests.capacity.support import NO_DELAYS, NO_HEURISTICS, textbook_optimum
from tests.capacity.test_blocks import glued_design
from tests.design.tiny import network

ALONE = {"warm_start": "none", "node_limit": 300, "time_limit": 600}


def test_a_stalled_subproblem_leaves_a_feasible_network_undecided(monkeypatch):
    made = network(
        [(ends, 0) for ends in ("AB", "BC", "CA")], [("AB", 15)], modules=(ar.Module(10, 1),)
    )
    problem = ar.Design(made, "U-U-E-N-C-A-N-N")
    monkeypatch.setattr(subproblem, "optimise_flow", lambda *_: False)
    alone = ar.solve(problem, parameters={"fallback": 0}, **ALONE)
    assert alone.status == "no_solution" and alone.bound <= 3
    helped = ar.solve(problem, warm_start="none")
    assert (helped.status, helped.objective) == ("optimal", 3)


def sometimes(function, failure, seed):
    rng = random.Random(seed)
    return lambda *arguments: failure(*arguments) if rng.random() < 0.4 else function(*arguments)


FAILURES = {
    "routing simplex": (subproblem, "optimise_flow", lambda *_: False),
    "dual simplex": (dense_lp, "solve_node", lambda *_: (-math.inf, False)),
    "dual simplex with no number": (dense_lp, "solve_node", lambda *_: (math.nan, False)),
    "HiGHS": (PathLP, "solve", lambda *_: False),
}


@pytest.mark.parametrize("part", FAILURES)
@pytest.mark.parametrize("seed", range(6))
def test_every_claim_is_true_when_a_part_fails_now_and_then(part, seed, monkeypatch):
    problem = (random_design, survivable_design, unicast_design)[seed % 3](seed)
    optimum = textbook_optimum(problem).objective or math.inf
    owner, name, failure = FAILURES[part]
    monkeypatch.setattr(owner, name, sometimes(getattr(owner, name), failure, seed))
    result = ar.solve(problem, parameters={"fallback": 0, **NO_DELAYS}, **ALONE)
    assert (result.bound or 0) <= optimum * (1 + 1e-7)
    assert result.status != "infeasible" or optimum == math.inf
    assert result.status != "optimal" or result.objective == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("off", ["blocks", "none"])
def test_after_a_false_bound_nothing_is_optimal_also_in_a_block(off, monkeypatch):
    raise_bound = exact.raise_link_price_bound

    def too_high(run, *arguments):
        raise_bound(run, *arguments)
        run.raise_bound(2 * run.objective)

    monkeypatch.setattr(exact, "raise_link_price_bound", too_high)
    with pytest.warns(RuntimeWarning, match="contradicts"):
        result = ar.solve(glued_design(1), parameters={"off": off})
    assert (result.status, result.bound) == ("feasible", None)


def test_a_design_that_the_verifier_rejects_warns_and_prunes_nothing(monkeypatch):
    problem, equip, cutoffs = random_design(1), decoding.equip, []
    cutoff = Incumbents.cutoff

    def without_modules(*arguments):
        return ar.DesignSolution((), equip(*arguments).routes)

    monkeypatch.setattr(decoding, "equip", without_modules)
    monkeypatch.setattr(
        Incumbents, "cutoff", lambda self: cutoffs.append(cutoff(self)) or cutoffs[-1]
    )
    with pytest.warns(RuntimeWarning, match="the verifier rejected"):
        result = ar.solve(problem, parameters={"fallback": 0, "off": "rounding,repair"}, **ALONE)
    assert result.status == "no_solution"
    assert set(cutoffs) == {math.inf}


@pytest.mark.parametrize("volume", [15, 10.0000001, 25])
def test_cuts_too_shallow_for_the_lp_are_branched_on(volume, monkeypatch):
    links = [(ends, 0) for ends in ("AB", "BC", "CA")]
    made = network(links, [("AB", volume), ("BC", 4)], modules=(ar.Module(10, 1),))
    optimum = ar.solve(ar.Design(made), method="plain").objective
    monkeypatch.setattr(rows, "LEAST_VIOLATION", math.inf)
    parameters = {"fallback": 0, "off": ["root", "link-prices", "most-fractional", *NO_HEURISTICS]}
    result = ar.solve(ar.Design(made), parameters=parameters, **ALONE)
    assert (result.status, result.objective) == ("optimal", optimum)
