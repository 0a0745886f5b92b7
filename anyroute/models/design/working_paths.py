"""The working paths of shared path protection, which no compact arc model can express."""

from collections.abc import Sequence
from dataclasses import replace

from anyroute.instances.design import Design
from anyroute.instances.design.legs import Flows, Leg
from anyroute.instances.design.router import Router
from anyroute.instances.paths import PathFinder

# With more simple paths than this for any leg, each leg gets only its few shortest.
ALL_PATHS_LIMIT = 100
FEW_PATHS = 4


def with_working_paths(
    problem: Design, legs: Sequence[Leg], known: Flows
) -> tuple[list[Leg], bool]:
    """The legs with their candidate paths, and whether these are all admissible paths.

    Paths in ``known`` are always among them.
    """
    if problem.rules.path_lists:
        return list(legs), True
    hops = [1.0] * problem.graph.arc_count
    finder = PathFinder(problem.graph, hops)
    complete = []
    for leg in legs:
        if leg.paths is not None:
            complete.append(leg)
            continue
        # Paths come by rising hops, so one past the hop limit shows that none within it is missing.
        found = finder.paths(leg.source, leg.target, ALL_PATHS_LIMIT + 1)
        paths = tuple(arcs for arcs in found if len(arcs) <= (leg.max_hops or len(arcs)))
        if len(paths) > ALL_PATHS_LIMIT:
            break
        complete.append(replace(leg, paths=paths))
    else:
        return complete, True
    router = Router(problem.graph, hops)
    few = ([*known.get(n, ()), *router.paths(leg, FEW_PATHS)] for n, leg in enumerate(legs))
    pairs = zip(legs, few, strict=True)
    return [replace(leg, paths=tuple(dict.fromkeys(paths))) for leg, paths in pairs], False
