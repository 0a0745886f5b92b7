"""From what a user gives to `assess` to the problem whose installed network is assessed."""

import os
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from anyroute.arrays import Floats
from anyroute.errors import InputError, InputWarning, unknown
from anyroute.instances.design import Design
from anyroute.instances.design.option_values import failing_in
from anyroute.instances.reading import WITH_FAILURES, load_problem
from anyroute.simulation import design_result
from anyroute.solving.result import Result

METRICS = ("hops", "length", "metric")
_OF_FAILURES = ("failures", "risk_groups", "failure_utilisation", "unprotectable")
# ECMP tells paths apart only if their metrics are within this factor of each other.
_WIDEST_METRICS = 1e9


def posed(source: Any, options: dict[str, Any]) -> Design:
    """Any option about failures makes links fail, also where the model has no failures."""
    options = {name.replace("-", "_"): v for name, v in options.items() if v is not None}
    if "installed" not in options and _bought_something(source):
        cause = "what this result bought is left out; to assess its plan, give it as installed too"
        warnings.warn(InputWarning(cause), stacklevel=4)
    chosen = _chosen_replicas(options.get("installed"))
    calm = "failures" in options and not failing_in(options["failures"])
    calm = calm and "risk_groups" not in options
    if calm:
        del options["failures"]
    if options.keys() & _OF_FAILURES:
        options.setdefault("model", WITH_FAILURES)
    source = source.problem if isinstance(source, Result) else source
    problem: Any = load_problem("design", source, **options)
    if calm and not problem.risk_groups:
        problem = problem.under(replace(problem.rules, survivability="none"))
    elif calm:
        problem = replace(problem, failures=())
    if chosen and (problem.place_replicas or not problem.network.replicas):
        problem = problem.placed(chosen)
    _check(problem)
    return problem


def _bought_something(source: Any) -> bool:
    is_file = isinstance(source, str | os.PathLike) and os.fspath(source).endswith(".json")
    result = design_result(source) if is_file or isinstance(source, Result) else None
    return bool(result and result.solution and result.solution.modules)


def _chosen_replicas(installed: Any) -> tuple[str, ...]:
    result = design_result(installed)
    return result.solution.replicas if result and result.solution else ()


def _check(problem: Design) -> None:
    if problem.place_replicas is not None:
        raise InputError(
            "assess cannot place replicas; name them with --replicas, "
            "or give the result that chose them with --installed"
        )
    if not any(map(problem.installed, problem.network.links)):
        raise InputError(
            f"no link of {problem.network.name} has capacity installed; "
            "give the column capacity, or --installed RESULT.json"
        )
    problem.under(
        replace(problem.rules, routing="continuous", survivability="none")
    ).check_solvable()


def link_metrics(problem: Design, name: str, capacity: Floats) -> Floats:
    """A link without capacity routes nothing, and needs no metric."""
    if name not in METRICS:
        raise InputError(unknown("metric", name, METRICS))
    values = np.ones(len(capacity))
    for e in np.flatnonzero(capacity) if name != "hops" else ():
        link = problem.network.links[e]
        if not (value := getattr(link, name)):
            raise InputError(
                f"ECMP by {name} needs a {name} above zero, and link {link.id!r} has none; "
                f"give the column {name}, or --metric hops"
            )
        values[e] = value
    if values[capacity > 0].max() > _WIDEST_METRICS * values[capacity > 0].min():
        raise InputError(f"the links differ in {name} by a factor above {_WIDEST_METRICS:g}")
    return values
