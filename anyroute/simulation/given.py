"""A solution of the user's that a simulation is to test."""

import os
from typing import Any

from anyroute.errors import InputError
from anyroute.instances.problem import Problem
from anyroute.solutions import solution_kind, verify
from anyroute.solving.saved import solution_in


def accepted(problem: Problem, given: Any) -> Any:
    """The verified solution that a file, a result or a solution stands for."""
    path = given if isinstance(given, str | os.PathLike) else None
    solution = getattr(given, "solution", given) if path is None else solution_in(problem, path)[0]
    if not isinstance(solution, solution_kind(problem.kind).type):
        held = "a design" if problem.kind == "design" else "routes"
        raise InputError(f"the solution must be a {problem.kind} result that holds {held}")
    if violations := verify(problem, solution).violations:
        raise InputError(f"the solution does not fit this instance: {violations[0]}", path)
    return solution
