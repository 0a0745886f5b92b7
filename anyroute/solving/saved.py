"""Verifies a solution that was saved to a file."""

import math
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from anyroute.errors import InputError
from anyroute.files import FilePath
from anyroute.instances.formats.documents import from_plain, is_json, read_document
from anyroute.instances.formats.text import read_text
from anyroute.instances.naming import as_problem
from anyroute.instances.problem import Problem
from anyroute.instances.strictness import obeys_strict
from anyroute.solutions import Verdict
from anyroute.solutions import verify as verify_solution
from anyroute.solving.result import (
    RESULT_FORMAT,
    RESULT_VERSION,
    Result,
    Status,
    relative_gap,
    solution_of_result,
)
from anyroute.solving.settings import OPTIMALITY_GAP

# Root bounds are saved as the solver gave them, within its tolerances.
_ROOM = {
    "bound": 1e-6,
    "bound_all_paths": 1e-6,
    "root_bound_before": 1e-4,
    "root_bound_after": 1e-4,
}
_CLAIMS = ("status", "objective", "problem_cost", "gap", *_ROOM)


@obeys_strict
def verify(problem: Problem | FilePath, solution: Any, *, strict: bool = False) -> Verdict:
    """Recompute feasibility and cost of a solution, a result, or a file that holds either.

    A result's bound is not proved again. It is only held against the result's other figures.
    """
    problem = as_problem(problem)
    if isinstance(solution, str | os.PathLike):
        return verify_file(problem, solution)
    verdict = verify_solution(problem, solution)
    if isinstance(solution, Result):
        claims = {name: getattr(solution, name) for name in _CLAIMS}
        return replace(verdict, violations=(*verdict.violations, *_contradictions(claims)))
    return verdict


def verify_file(problem: Any, path: FilePath) -> Verdict:
    """Check a saved result, whose stated figures must also agree, or an SNDlib solution."""
    solution, claims = solution_in(problem, path)
    verdict = verify_solution(problem, solution)
    faults, stated = [*verdict.violations], claims.get("objective")
    if claims.get("problem_cost") is not None:  # the objective is the user's own
        stated = claims["problem_cost"]
    if stated is not None and not math.isclose(stated, verdict.cost, rel_tol=1e-6):
        cost = f"{verdict.cost:.10g}"
        faults.append(f"the stated objective is {stated:.10g}, but the solution costs {cost}")
    faults += _contradictions({"objective": verdict.cost} | claims)
    return replace(verdict, violations=tuple(faults))


def solution_in(problem: Any, path: FilePath) -> tuple[Any, dict[str, Any]]:
    """The solution in a saved result or an SNDlib file, and what the file claims about it."""
    if problem.kind == "design" and not is_json(read_text(path)):
        from anyroute.solutions.design.sndlib import read_solution as read_sndlib_solution

        return read_sndlib_solution(problem, path), {}
    document = read_document(path, RESULT_FORMAT, RESULT_VERSION)
    if document.get("problem") != problem.kind:
        raise InputError(f"is a result for {document.get('problem')}, not {problem.kind}", path)
    solution = solution_of_result(problem.kind, document, path)
    if solution is None:
        raise InputError(f"holds no solution; its status is {document.get('status')}", path)
    return solution, {
        name: from_plain(Status if name == "status" else float | None, document[name], path, name)
        for name in _CLAIMS
        if name in document
    }


def _contradictions(claims: dict[str, Any]) -> Iterator[str]:
    """What a result that holds a solution cannot say at once. A claim may be missing."""
    status, objective = claims.get("status"), claims["objective"]
    if status in ("infeasible", "no_solution"):
        yield f"the stated status is {status}, but the result holds a solution"
    if objective is None:
        if status == "optimal":
            yield "the stated status is optimal, but no objective is stated"
        return
    for name, room in _ROOM.items():
        bound = claims.get(name)
        if bound is not None and not bound <= objective + room * (abs(objective) or 1):
            label = name.replace("_", " ")
            yield f"the stated {label} {bound:.10g} is above the objective {objective:.10g}"
    if "bound" not in claims:
        return
    gap, stated = relative_gap(objective, claims["bound"]), claims.get("gap")
    if status == "optimal" and (gap is None or gap > OPTIMALITY_GAP * (1 + 1e-6)):
        left = "no bound is stated" if gap is None else f"the bound leaves a gap of {gap:.4g}"
        yield f"the stated status is optimal, but {left}"
    elif stated is not None and (gap is None or not abs(stated - gap) <= 1e-6):
        yield f"the stated gap {stated:.4g} does not follow from the objective and the bound"
