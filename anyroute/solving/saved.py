"""Verifies a solution that was saved to a file."""

import math
import os
from dataclasses import replace
from typing import Any

from anyroute.errors import InputError
from anyroute.files import FilePath
from anyroute.instances.formats.documents import from_plain, is_json, read_document
from anyroute.instances.formats.text import read_text
from anyroute.instances.naming import as_problem
from anyroute.instances.problem import Problem
from anyroute.solutions import Verdict
from anyroute.solutions import verify as verify_solution
from anyroute.solving.result import RESULT_FORMAT, RESULT_VERSION, solution_of_result


def verify(problem: Problem | FilePath, solution: Any) -> Verdict:
    """Recompute feasibility and cost of a solution, a result, or a file that holds either."""
    check = verify_file if isinstance(solution, str | os.PathLike) else verify_solution
    return check(as_problem(problem), solution)


def verify_file(problem: Any, path: FilePath) -> Verdict:
    """Check a saved result, whose stated objective must also be right, or an SNDlib solution."""
    solution, stated = solution_in(problem, path)
    verdict = verify_solution(problem, solution)
    if stated is None or math.isclose(stated, verdict.cost, rel_tol=1e-6):
        return verdict
    wrong = f"the stated objective is {stated:.10g}, but the solution costs {verdict.cost:.10g}"
    return replace(verdict, violations=(*verdict.violations, wrong))


def solution_in(problem: Any, path: FilePath) -> tuple[Any, float | None]:
    """The solution in a saved result or an SNDlib file, and the objective that the file states."""
    if problem.kind == "design" and not is_json(read_text(path)):
        from anyroute.solutions.design.sndlib import read_solution as read_sndlib_solution

        return read_sndlib_solution(problem, path), None
    document = read_document(path, RESULT_FORMAT, RESULT_VERSION)
    if document.get("problem") != problem.kind:
        raise InputError(f"is a result for {document.get('problem')}, not {problem.kind}", path)
    solution = solution_of_result(problem.kind, document, path)
    if solution is None:
        raise InputError(f"holds no solution; its status is {document.get('status')}", path)
    return solution, from_plain(float | None, document.get("objective"), path, "objective")
