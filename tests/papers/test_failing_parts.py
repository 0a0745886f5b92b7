"""No proof rests on a part that failed, and a solution of our own that is rejected warns."""

import math
from importlib import import_module
from itertools import count

import highspy
import pytest

import anyroute as ar
from anyroute.solutions import Verdict
from anyroute.solving.highs import Mip
from anyroute.solving.survivable.pricing import Priced, Pricer
from tests.cfa.instances import network
from tests.papers.changes import KINDS, brute_force, drawn

# Feasible problems on which the exact method needs HiGHS.
SEEDS = {"two-layer": 0, "del": 1, "lfl": 1, "rcl": 1, "rsa": 3, "survivable": 74}


def assert_claims_hold(problem, **options):
    optimum, result = brute_force(problem), ar.solve(problem, **options)
    assert result.status != "infeasible" or optimum == math.inf
    assert (result.bound or 0) <= optimum * (1 + 1e-6)
    assert result.status != "optimal" or result.objective == pytest.approx(optimum, rel=1e-4)
    return result


def break_highs(monkeypatch, fails):
    """``fails(number, integral)`` picks the runs that end in an error. Returns those so far."""
    run, numbers, failed = Mip._run, count(), []

    def unreliable(mip, budget, callbacks):
        if not fails(number := next(numbers), mip._integral):
            return run(mip, budget, callbacks)
        failed.append(number)
        mip.highs.clearSolver()
        return highspy.HighsModelStatus.kSolveError

    monkeypatch.setattr(Mip, "_run", unreliable)
    # The method for spectrum would try again until its time is up.
    spectrum = import_module("anyroute.solving.rsa.exact")

    class Brief(spectrum.WorkScheduler):
        def step(self, shares=None):
            self.steps = getattr(self, "steps", 0) + 1
            return self.steps <= 6 and super().step(shares)

    monkeypatch.setattr(spectrum, "WorkScheduler", Brief)
    return failed


FAILURES = {
    "all": lambda number, integral: True,
    "trees": lambda number, integral: integral,
    "relaxations": lambda number, integral: not integral,
    "some": lambda number, integral: number % 3 != 2,
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("failure", FAILURES)
def test_when_highs_fails(kind, failure, monkeypatch):
    failed = break_highs(monkeypatch, FAILURES[failure])
    for method in ("exact", "plain"):
        assert_claims_hold(drawn(kind, SEEDS[kind]), method=method, warm_start="none")
        assert failed or failure != "all"


@pytest.mark.parametrize("seed", [2, 29, 30, 66, 74, 81])
def test_when_the_pricing_gives_up(seed, monkeypatch):
    price = Pricer.price

    def at_once(pricer, service, cutoff=math.inf):
        return price(pricer, service) if cutoff == math.inf else Priced(0.0)

    monkeypatch.setattr(Pricer, "price", at_once)
    monkeypatch.setattr("anyroute.solving.survivable.pricing.BRANCH_LIMIT", 0)
    break_highs(monkeypatch, lambda number, integral: integral and seed % 2)
    assert_claims_hold(drawn("survivable", seed), warm_start="none")


@pytest.mark.parametrize("objective", ["del", "lfl", "rcl"])
def test_when_column_generation_gets_no_new_column(objective, monkeypatch):
    from anyroute.solving.cfa.relaxation import _Classes

    pricing = _Classes.pricing
    monkeypatch.setattr(_Classes, "pricing", lambda self, p, worth: pricing(self, p, 0 * worth))
    assert assert_claims_hold(drawn(objective, 1), warm_start="none").status == "optimal"


@pytest.mark.parametrize("objective", ["del", "rcl"])
def test_when_the_knapsack_runs_out_of_states(objective, monkeypatch):
    monkeypatch.setattr("anyroute.solving.cfa.decomposition.MOST_STATES", 2)
    monkeypatch.setattr("anyroute.solving.cfa.decomposition.MOST_CELLS", 0)
    assert assert_claims_hold(drawn(objective, 1), warm_start="none").status == "optimal"


@pytest.mark.parametrize("seed", [0, 1])
def test_when_the_enumeration_can_learn_and_route_nothing(seed, monkeypatch):
    from anyroute.solving.outcome import Outcome
    from anyroute.solving.two_layer.routing_check import RoutingCheck

    monkeypatch.setattr(RoutingCheck, "bottleneck", lambda *_: None)
    monkeypatch.setattr(RoutingCheck, "fit", lambda *_: Outcome("stopped"))
    result = assert_claims_hold(drawn("two-layer", seed), warm_start="none", cuts="none")
    assert result.status == "optimal"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["exact", "plain"])
def test_a_rejected_solution_warns(kind, method, monkeypatch):
    def reject(*_):
        ar.budget.current_budget.get().cancel()
        return Verdict(1.0, ("it is made to fail",))

    monkeypatch.setattr("anyroute.solving.run.verify", reject)
    with pytest.warns(RuntimeWarning, match="the verifier rejected"):
        result = ar.solve(drawn(kind, SEEDS[kind]), method=method, warm_start="none")
    assert result.status == "no_solution"


def test_a_failed_rerouting_reports_no_loss_figure(monkeypatch):
    links = [(a, b, 9) for a, b in ("AB", "BC", "AC")]
    result = ar.solve(ar.Design(network(links, [("A", "B", 1)])))
    break_highs(monkeypatch, FAILURES["all"])
    with pytest.raises(ar.InputError, match="could not reroute"):
        ar.simulate("failures", result)
