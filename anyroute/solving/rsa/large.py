"""Free routing on a network whose flow LP is slow: a Lagrangean bound, and paths from it."""

import math
from collections.abc import Iterator

from anyroute.arrays import Floats
from anyroute.budget import Budget
from anyroute.heuristics.rsa.filling import area
from anyroute.heuristics.rsa.ordering import pack_in_order
from anyroute.instances.graph import ArcPath
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.options import PathLister, list_requests
from anyroute.solutions.rsa import RSASolution
from anyroute.solutions.rsa.plans import solution_of
from anyroute.solving.rsa.routing import TIME_SHARE, PathPool, whole_bound
from anyroute.solving.run import Run
from anyroute.solving.steps import run_heuristic

# The flow LP has a variable for each source and arc.
LARGE_FLOWS = 10_000
# First fit packs the first routing in so many orders.
ORDERS = 5


def is_large(problem: RSA) -> bool:
    sources = {demand.source for demand in problem.requests}
    return problem.path_count is None and len(sources) * problem.graph.arc_count > LARGE_FLOWS


def bound_by_multipliers(run: Run, budget: Budget) -> Floats | None:
    """Raise the Lagrangean bound, and return the best multipliers of the fibres' load rows."""
    from anyroute.heuristics.rsa.congestion import ascend  # most solves end without Numba
    from anyroute.heuristics.rsa.wavelengths import common_width

    # Blocks of one width can all move down to a multiple of it, so some optimum is a multiple.
    width, multipliers = common_width(run.problem) or 1, None
    with run.phase("bound"):
        for bound, multipliers in ascend(run.problem, budget):  # noqa: B007
            run.raise_bound(width * whole_bound(bound / width))
    return multipliers


def start_large(run: Run, pool: PathPool) -> Iterator[RSASolution | None] | None:
    """Raise the bound. Returns the wavelength search, or else puts priced paths into the pool."""
    problem, settings = run.problem, run.settings
    if settings.warm_start != "auto" or settings.parameters:  # the default lists too many paths
        run_heuristic(run)

    from anyroute.heuristics.rsa.congestion import route_greedily  # this loads Numba
    from anyroute.heuristics.rsa.wavelengths import common_width, descend

    width = common_width(problem)
    multipliers = bound_by_multipliers(run, run.budget.part(2 * TIME_SHARE))
    if multipliers is None:
        return None
    if width is None:
        with run.phase("heuristic"):
            _offer_routing(run, route_greedily(problem, multipliers, run.bound), pool)
        return None
    fewest = whole_bound(run.bound / width)
    most = min(2 * run.bound + width, run.objective - 1, max(problem.slot_limits))
    wavelengths = range(math.floor(most / width), fewest - 1, -1)
    return descend(problem, width, multipliers, wavelengths, settings.seed)


def _offer_routing(run: Run, paths: list[tuple[int, int, ArcPath]], pool: PathPool) -> None:
    """Pack each request on its path, or on a shortest one where a rule forbids that."""
    for source, target, arcs in paths:
        pool.setdefault((source, target), []).append(arcs)
    requests = list_requests(PathLister(run.problem, variants=1), 1, pool)
    if requests.routable:
        routing = [
            min(group.options, key=lambda each: (each.path.arcs != arcs, area(each)))
            for group, (_, _, arcs) in zip(requests.group_of, paths, strict=True)
        ]
        target, budget = whole_bound(run.bound), run.budget.part(TIME_SHARE)
        if plan := pack_in_order(routing, target, ORDERS, run.settings.seed, budget):
            run.offer(solution_of(run.problem, plan), may_fail=True)  # servers were left out
