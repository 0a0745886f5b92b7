"""From a design that was read with SNDlib's tolerance to one that a solve may hold."""

from typing import Any

from anyroute.solutions.design.solution import ImportedDesign, as_own


def tightened(problem: Any, solution: Any) -> Any:
    """Any solution but an `ImportedDesign` is returned as it is."""
    return as_own(solution) if isinstance(solution, ImportedDesign) else solution
