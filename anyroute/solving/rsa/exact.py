"""The exact method: bound by routing alone, pack to meet the bound, and close what is left.

The scheduler shares counted work among these tasks, so the answer depends on the clock only when
the time limit cuts in.
"""

from typing import Any

from anyroute.errors import InputError
from anyroute.solutions.rsa.plans import solution_of
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.scheduler import SchedulerParameters, WorkScheduler
from anyroute.solving.rsa.blocking import block_least
from anyroute.solving.rsa.bounding import Flows, Routing, SlotSearch
from anyroute.solving.rsa.catalogue import BOUNDING, HEURISTICS
from anyroute.solving.rsa.context import SearchContext
from anyroute.solving.rsa.large import is_large, start_large
from anyroute.solving.rsa.primal import Wavelengths
from anyroute.solving.run import Run
from anyroute.solving.steps import run_heuristic

# About what loading a kernel takes, in the scheduler's units.
LOADING_WORK = 1.0


def exact(run: Run) -> None:
    if not run.problem.requests:
        run.offer(solution_of(run.problem, []))
    elif not run.problem.may_block:
        _minimise_highest_slot(run)
    elif run.settings.tuning:
        raise InputError("the method for the objective blocked has no plug-ins to tune")
    else:
        block_least(run)


def _minimise_highest_slot(run: Run) -> None:
    context, tuning = SearchContext(run), Tuning(run.settings.tuning)
    off = tuning.off | (set() if tuning.fallback else {SlotSearch.name})

    def made(kinds: list[type[Any]]) -> dict[str, Any]:
        admitted = (kind for kind in kinds if kind.name not in off)
        return {
            kind.name: kind(context, tuning.of(kind.name, kind.Parameters)) for kind in admitted
        }

    bounding, heuristics = made(BOUNDING), made(HEURISTICS)
    scheduler = WorkScheduler(
        list(bounding.values()),
        list(heuristics.values()),
        context,
        context.clock,
        run.statistics,
        tuning.of("scheduler", SchedulerParameters),
    )
    # HiGHS settles a small model in less time than it takes to load the ejection kernel.
    opening = [name for name in (Flows.name, Routing.name, SlotSearch.name) if name in bounding]
    if not is_large(run.problem):
        run_heuristic(run)
    elif (search := start_large(run, context.pool)) and Wavelengths.name in heuristics:
        heuristics[Wavelengths.name].search = search
        opening = [Wavelengths.name] * len(run.problem.requests)
    for name in opening:
        if not run.over:
            scheduler.step({name: 1.0})
    # What the opening has taken beyond that time is owed to the heuristics.
    until, equal = 2 * context.clock.now - LOADING_WORK, dict.fromkeys(heuristics, 1.0)
    while not run.over and context.clock.now < until and scheduler.step(equal):
        pass
    while not run.over and scheduler.step():
        pass
