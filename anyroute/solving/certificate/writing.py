"""Certifies a result: proves its bound again, and writes a file that the checker has accepted."""

import gzip
import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from decimal import ROUND_FLOOR, Context
from fractions import Fraction
from io import BytesIO
from pathlib import Path
from typing import Any

from anyroute.budget import Budget
from anyroute.checker.certificate import FORMAT, Checked, FallsShort, check
from anyroute.checker.design import covers_design
from anyroute.checker.instance import Instance
from anyroute.checker.relaxation import Relaxation
from anyroute.checker.values import Refused, in_decimals
from anyroute.files import FilePath, replacing, write_or_rescue
from anyroute.instances.design import Design
from anyroute.solving.certificate.design_records import flow_records, module_counts
from anyroute.solving.certificate.proving import BELOW_COST, ProofTree, prove
from anyroute.solving.certificate.tree_records import TreeRecords, line_of
from anyroute.solving.design.context import SearchContext
from anyroute.solving.result import Result, relative_gap
from anyroute.solving.settings import OPTIMALITY_GAP

# The tree may take this share of the time. Writing and checking it take the rest.
TREE_SHARE = 0.7
SECONDS_AFTER_INTERRUPT = 3.0
# About what it takes to write and check the flows of one demand in one state.
FLOW_SECONDS = 1e-4
_NO_DESIGN: tuple[Any, list[bytes]] = None, []
_RELAXED_RULES = {
    "integer": "integer routing",
    "dedicated": "1+1 protection",
    "shared": "shared protection",
}


class _UntilSignal(Budget):
    def __init__(self, whole: Budget, signalled: Callable[[], bool]) -> None:
        super().__init__(parent=whole.part(TREE_SHARE))
        self._signalled = signalled

    @property
    def remaining(self) -> float:
        return 0.0 if self._signalled() else super().remaining


def certified(
    result: Result,
    instance: Instance,
    path: FilePath,
    budget: Budget,
    signalled: Callable[[], bool],
    earlier: SearchContext | None = None,
) -> Result:
    """Write the certificate. The result's ``details`` then say what it proves."""
    problem: Any = result.problem
    clock, design = Budget(), _design(problem, instance, result, budget)
    time = (
        budget.part(TREE_SHARE, SECONDS_AFTER_INTERRUPT)
        if signalled()
        else _UntilSignal(budget, signalled)
    )
    tree = prove(result, instance, time, earlier)
    content, checked = _most_accepted(tree, design, instance)
    facts = checked.report()
    details = {f"certificate_{name}": facts[name] for name in ("status", "bound", "leaves")}
    details["certificate_bytes"] = len(content)
    if note := _shortfall(result, instance, facts):
        details["certificate_note"] = note

    def write(place: Path) -> None:
        with replacing(place) as scratch:
            scratch.write_bytes(content)

    if failure := write_or_rescue(path, write):
        details["certificate_error"] = failure
        warnings.warn(failure, RuntimeWarning, stacklevel=3)
    return replace(
        _with_bound(result, facts["bound"]),
        seconds=result.seconds + clock.elapsed,
        phases=result.phases | {"certificate": clock.elapsed},
        details=result.details | details,
    )


def _with_bound(result: Result, bound: float | None) -> Result:
    """A proof that has passed the search's bound raises it."""
    if bound is None or result.status == "infeasible" or bound <= (result.bound or 0.0):
        return result
    bound = bound if result.objective is None else min(bound, result.objective)
    gap = relative_gap(result.objective, bound)
    status = "optimal" if gap is not None and gap <= OPTIMALITY_GAP else result.status
    trace = (*result.trace[:-1], (result.seconds, result.objective, bound))
    return replace(result, bound=bound, status=status, trace=trace)


def _shortfall(result: Result, instance: Instance, facts: dict[str, Any]) -> str | None:
    """Why the certificate says less than the result does."""
    problem: Any = result.problem
    claimed = math.inf if result.status == "infeasible" else result.bound or 0.0
    notes = []
    if facts["bound"] is not None and facts["bound"] < claimed * (1 - 4 * BELOW_COST):
        rules = problem.rules.routing, problem.rules.survivability
        relaxed = [_RELAXED_RULES[each] for each in rules if each in _RELAXED_RULES]
        if relaxed := [*relaxed, *instance.ignored]:
            notes.append(f"its bound is that of the relaxation without {' and '.join(relaxed)}")
        elif problem.rules.routing == "single_path":
            notes.append("its proof ended below the search's bound, for lack of time or of a rule")
        else:
            notes.append("its proof ended below the search's bound, and may need more time")
    if result.solution is not None and facts["objective"] is None:
        notes.append("it holds no design, which the checker or the time did not allow")
    return "; ".join(notes) or None


def _design(
    problem: Design, instance: Instance, result: Result, budget: Budget
) -> tuple[Any, list[bytes]]:
    """A design that is not optimal is left out if it would take most of the time."""
    if result.solution is None or not covers_design(instance):
        return _NO_DESIGN
    seconds = FLOW_SECONDS * len(instance.states) * max(map(len, instance.matrices))
    if result.status != "optimal" and seconds > max(1.0, (1 - TREE_SHARE) * budget.remaining):
        return _NO_DESIGN
    flows = flow_records(problem, result.solution)
    return module_counts(problem, instance, result.solution), list(map(line_of, flows))


def _claim(least: float, relaxation: Relaxation) -> str | None:
    """What the leaves should prove in exact arithmetic, if they prove ``least`` in floats."""
    if least > relaxation.dearest:
        return None
    above = max(Fraction(0), Fraction(least - 1e-11 * abs(least)) - relaxation.fixed_cost)
    if step := relaxation.step:
        return in_decimals(relaxation.fixed_cost + step * math.ceil(above / step))
    return _rounded_down(relaxation.fixed_cost + above)


def _rounded_down(bound: Fraction) -> str:
    return str(Context(12, ROUND_FLOOR).divide(bound.numerator, bound.denominator))


def _most_accepted(
    tree: ProofTree, design: tuple[Any, list[bytes]], instance: Instance
) -> tuple[bytes, Checked]:
    """The verifier allows a little more noise than the checker, and a tree may pass its limits."""
    for own in (design, _NO_DESIGN) if design != _NO_DESIGN else (design,):
        with suppress(Refused):
            return _accepted(tree, own, instance)
    warnings.warn("the certificate has only the root of its tree", RuntimeWarning, stacklevel=4)
    tree.root.children.clear()
    return _accepted(tree, _NO_DESIGN, instance)


def _accepted(
    tree: ProofTree, design: tuple[Any, list[bytes]], instance: Instance
) -> tuple[bytes, Checked]:
    """The file's content, and what the checker has found it to prove."""
    records, (counts, flows) = TreeRecords(tree.relaxation, tree.columns, tree.root), design
    body = b"".join([*flows, line_of(tree.offers), *records.lines()])
    header = {"format": FORMAT, "version": records.version, "model": instance.model}
    header |= {"instance": instance.fingerprint(), "design": counts}

    def claiming(bound: str | None) -> tuple[bytes, Checked]:
        # Without a time in it, the same proof is the same file.
        content = gzip.compress(line_of(header | {"bound": bound}) + body, 6, mtime=0)
        return content, check(instance, BytesIO(content))

    try:
        return claiming(_claim(records.least, tree.relaxation))
    except FallsShort as short:
        return claiming(_rounded_down(short.proved))
