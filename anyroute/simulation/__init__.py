"""Simulations: online RSA, online routing, link failures and attacks."""

import os
from pkgutil import resolve_name
from typing import Any

from anyroute.budget import Budget
from anyroute.errors import InputError, unknown
from anyroute.files import FilePath
from anyroute.instances.formats.documents import parse_json
from anyroute.instances.formats.text import read_text
from anyroute.instances.naming import as_problem
from anyroute.instances.problem import Problem
from anyroute.instances.strictness import obeys_strict
from anyroute.parameters import checked
from anyroute.simulation.result import Simulation
from anyroute.solving.result import RESULT_FORMAT, Result

# Each simulation's problem, and its function ``(problem, *, option=default, ...) -> Simulation``.
SIMULATIONS = {
    "rsa": ("rsa", "rsa:simulate"),
    "routing": ("cfa", "routing:simulate"),
    "failures": ("cfa", "failures:simulate"),
    "attacks": ("survivable", "attacks:simulate"),
}
# The problems whose solutions `failures` tests, besides flow assignment.
_FAILURES = {
    "design": "design_failures:simulate",
    "survivable": "layer_failures:simulate_protected",
    "two-layer": "layer_failures:simulate_two_layers",
}


def simulated_problem(kind: str) -> str:
    """The kind of problem that a simulation runs on."""
    if kind not in SIMULATIONS:
        raise InputError(unknown("simulation", kind, SIMULATIONS))
    return SIMULATIONS[kind][0]


def network_result(given: Any) -> Result | None:
    """``given`` or the result that it is the file of, if `_FAILURES` has its problem."""
    if isinstance(given, str | os.PathLike) and _holds_such_a_result(given):
        given = Result.load(given)
    return given if isinstance(given, Result) and given.problem.kind in _FAILURES else None


def design_result(given: Any) -> Result | None:
    result = network_result(given)
    return result if result and result.problem.kind == "design" else None


def _holds_such_a_result(path: FilePath) -> bool:
    try:
        document = parse_json(read_text(path), path)
        return document["format"] == RESULT_FORMAT and document["problem"] in _FAILURES
    except (ValueError, LookupError, TypeError, InputError):
        return False  # whoever reads it as an instance will say what is wrong with it


@obeys_strict
def simulate(
    kind: str, problem: Problem | Result | FilePath, *, strict: bool = False, **options: Any
) -> Simulation:
    """Run the simulation ``rsa``, ``routing``, ``failures`` or ``attacks`` on a problem.

    ``failures`` also takes a design, two-layer or survivable result, or the file that holds one.
    """
    clock = Budget()
    wanted = simulated_problem(kind)
    place = SIMULATIONS[kind][1]
    if kind == "failures" and (result := network_result(problem)):
        problem, options = result.problem, {"solution": result} | options
    if kind == "failures" and (own := getattr(problem, "kind", "")) in _FAILURES:
        wanted, place = own, _FAILURES[own]
    problem = as_problem(problem, wanted)
    if problem.kind != wanted:
        raise InputError(f"the simulation {kind} needs a problem of kind {wanted}")
    function = resolve_name(f"{__name__}.{place}")
    return function(problem, **checked(function, options, f"simulate {kind}")).timed(clock.elapsed)
