"""A start of the user's: read, verified, and held against the problem's candidate paths."""

import os
from collections.abc import Callable, Iterator
from typing import Any

from anyroute.errors import InputError
from anyroute.instances.problem import Problem
from anyroute.solutions import verify
from anyroute.solving.result import Result
from anyroute.solving.saved import solution_in


def checked_start(problem: Problem, start: Any) -> Any:
    """The solution that a file, a result or a solution stands for, if it fits the problem.

    It may stem from another problem, such as one with other prices or stricter rules.
    """
    path = start if isinstance(start, str | os.PathLike) else None
    if isinstance(start, Result) and start.solution is None:
        raise InputError(f"the start holds no solution; its status is {start.status}")
    solution = getattr(start, "solution", start) if path is None else solution_in(problem, path)[0]
    faults = list(verify(problem, solution).violations)
    if not faults and problem.scope == "candidate_paths" and problem.kind in _STRAYS:
        # These verifiers take any path, but bounds speak of the candidates only.
        strays = _STRAYS[problem.kind](problem, solution)
        faults = [f"{each} takes a path that is no candidate" for each in strays]
    if faults:
        more = f" (and {len(faults) - 1} more)" if faults[1:] else ""
        raise InputError(f"the start does not fit {problem.describe()}: {faults[0]}{more}", path)
    return solution


def _two_layer_strays(problem: Any, solution: Any) -> Iterator[str]:
    layout = problem.layout
    upper, lower = layout.upper, layout.lower.network
    taken = {(route.demand, route.direction): route.links for route in solution.routes}
    for each in () if layout.upper_generated else layout.connections:
        listed = (upper.link_ids(candidate.arcs) for candidate in each.candidates)
        if tuple(taken[each.demand.id, each.direction]) not in listed:
            yield f"demand {each.demand.id!r}"
    for bundle in () if layout.lower_generated else solution.lightpaths:
        path = tuple(lower.link_index[name] for name in bundle.path)
        if path not in layout.lower_paths[upper.network.link_index[bundle.link]]:
            yield f"a lightpath of link {bundle.link!r}"


def _cfa_strays(problem: Any, solution: Any) -> Iterator[str]:
    from anyroute.solutions.cfa import FlowAssignment
    from anyroute.solutions.cfa.arrays import numbered

    if numbered(problem.layout, solution) is None:
        for route in solution.routes:
            if numbered(problem.layout, FlowAssignment((route,))) is None:
                yield f"demand {route.demand!r}"


def _rsa_strays(problem: Any, solution: Any) -> Iterator[str]:
    from anyroute.instances.rsa.options import PathLister

    lister = PathLister(problem)
    taken = {lightpath.demand: tuple(lightpath.links) for lightpath in solution.lightpaths}
    for demand in problem.requests:
        paths, _ = lister.paths(demand, problem.path_count)
        listed = (problem.graph.link_ids(path.arcs) for path in paths)
        if demand.id in taken and taken[demand.id] not in listed:
            yield f"demand {demand.id!r}"


_STRAYS: dict[str, Callable[[Any, Any], Iterator[str]]] = {
    "two-layer": _two_layer_strays,
    "cfa": _cfa_strays,
    "rsa": _rsa_strays,
}
