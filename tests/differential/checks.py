"""Solves a case from a weak start, and holds each claim of the result against the optimum."""

import math
import random
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import anyroute as ar
from anyroute.solving.certificate.checking import exact_instance

# The reference's own tolerances make its costs no sharper than this.
TOLERANCE = 1e-6
OPTIMALITY_GAP = 1e-4

# A good start hides a wrong bound, which then merely ends the search at the right design.
WEAK_STARTS = {
    "exact": [{"warm_start": "none"}, {"parameters": {"rounds": 0}}],
    "plain": [{}, {}, {"cuts": "auto", "warm_start": "search", "parameters": {"rounds": 0}}],
}


@dataclass(frozen=True)
class Finding:
    """``faults`` are false claims. A case is ``proved`` if it ends optimal or infeasible."""

    faults: list[str]
    proved: bool
    summary: str


def weak_start(method, seed, number):
    return random.Random(f"{seed} {number} start").choice(WEAK_STARTS[method])


def examine(case, method, time_limit=20, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = ar.solve(case.problem, method=method, time_limit=time_limit, **options)
        except Exception as error:
            return Finding([f"raised {error!r}"], False, "no result")
    faults = [*false_claims(case, result), *(f"warned: {each.message}" for each in caught)]
    summary = f"{result.status} {result.objective}, bound {result.bound}, {result.stop}"
    summary += f" ({result.message})" if result.message else ""
    return Finding(faults, result.status in ("optimal", "infeasible"), summary)


def examine_with_certificate(case, method, time_limit=20, **options):
    """The certificate must pass, claim nothing false, and prove as much as it says."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "certificate")
        finding = examine(case, method, time_limit, certificate=path, **options)
        if not path.exists():
            return Finding([*finding.faults, "no certificate was written"], False, finding.summary)
        checked = ar.check(case.problem, path)
    faults = [] if checked.valid else [f"the certificate is refused: {checked.cause}"]
    if checked.valid and (math.inf if checked.bound is None else checked.bound) > case.high * (
        1 + TOLERANCE
    ):
        faults.append(f"the certified bound, {checked.bound}, is above the optimum")
    if checked.objective is not None and checked.objective < case.low * (1 - TOLERANCE):
        faults.append("the certificate's design costs less than the optimum")
    rules = case.problem.rules
    relaxed = rules.routing != "continuous" or rules.survivability == "shared"
    relaxed = relaxed or bool(exact_instance(case.problem).ignored)
    proved = finding.proved and (relaxed or checked.status != "bound")
    summary = f"{finding.summary}; certified {checked.status} {checked.bound}"
    return Finding([*finding.faults, *faults], proved, summary)


def false_claims(case, result):
    low, high = case.low * (1 - TOLERANCE), case.high * (1 + TOLERANCE)
    bounds = {
        "the bound": result.bound,
        "the root bound before cuts": result.root_bound_before,
        "the root bound after cuts": result.root_bound_after,
        "a bound on the way": max((bound or 0.0 for _, _, bound in result.trace), default=0.0),
    }
    for name, bound in bounds.items():
        if bound is not None and bound > high:
            yield f"{name}, {bound}, is above the optimum"
    if (result.root_bound_after or math.inf) < (result.root_bound_before or 0.0):
        yield "the root bound is lower after cuts than before"
    if result.status == "infeasible" and high < math.inf:
        yield "a feasible problem is called infeasible"
    if result.objective is not None and result.objective < low:
        yield "the objective is below the optimum"
    if result.status == "optimal" and result.objective * (1 - OPTIMALITY_GAP) > high:
        yield "the objective is called optimal, and is not"
