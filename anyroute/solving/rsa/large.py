"""Free routing on a network whose flow LP is slow: a bound from prices, and a search beside it."""

import math
from collections.abc import Iterator
from itertools import islice

from anyroute.arrays import Floats
from anyroute.budget import Budget
from anyroute.instances.rsa import RSA
from anyroute.solutions.rsa import RSASolution
from anyroute.solving.rsa.routing import TIME_SHARE, whole_bound
from anyroute.solving.run import Run
from anyroute.solving.steps import run_heuristic

# The flow LP has a variable for each source and arc.
LARGE_FLOWS = 10_000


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


def start_large(run: Run) -> Iterator[RSASolution | None]:
    """Offer a start and raise the bound. Returns the wavelength search, where there is one."""
    problem, settings = run.problem, run.settings
    by_default = settings.warm_start == "auto" and not settings.parameters
    if not by_default:  # the default start lists three paths a pair, which takes long here
        run_heuristic(run)

    from anyroute.heuristics.rsa.wavelengths import common_width, descend  # this loads Numba

    width, price = common_width(problem), bound_by_multipliers(run, run.budget.part(2 * TIME_SHARE))
    if width is None or price is None:
        if by_default:
            run_heuristic(run)
        return iter(())
    fewest = whole_bound(run.bound / width)
    most = min(2 * run.bound + width, run.objective - 1, max(problem.slot_limits))
    wavelengths = range(math.floor(most / width), fewest - 1, -1)
    return descend(problem, width, price, wavelengths, settings.seed)


def search_wavelengths(run: Run, search: Iterator[RSASolution | None], effort: int) -> None:
    """Go on for a slice of work per request and unit of effort."""
    with run.phase("packing"):
        for solution in islice(search, effort * len(run.problem.requests)):
            run.offer(solution)
            if run.over:
                return
