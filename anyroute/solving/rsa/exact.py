"""The exact method: bound by routing alone, pack to meet the bound, and close what is left.

The scheduler shares counted work among these tasks, so the answer depends on the clock only when
the time limit cuts in.
"""

from typing import Any

from anyroute.heuristics.rsa.filling import filled
from anyroute.solutions.rsa.plans import solution_of
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.scheduler import SchedulerParameters, WorkScheduler
from anyroute.solving.rsa.blocking import BlockingContext
from anyroute.solving.rsa.bounding import Flows, Routing, SlotSearch
from anyroute.solving.rsa.catalogue import (
    BLOCKED_BOUNDING,
    BLOCKED_HEURISTICS,
    BOUNDING,
    HEURISTICS,
)
from anyroute.solving.rsa.context import SearchContext
from anyroute.solving.rsa.large import is_large, start_large
from anyroute.solving.rsa.primal import Wavelengths
from anyroute.solving.run import Run
from anyroute.solving.steps import run_heuristic

# About what loading a kernel takes, in the scheduler's units.
LOADING_WORK = 1.0
# HiGHS settles a small model in less time than that, so these come first.
OPENING = (Flows.name, Routing.name, SlotSearch.name)


def exact(run: Run) -> None:
    if not run.problem.requests:
        run.offer(solution_of(run.problem, []))
    elif run.problem.may_block:
        _block_least(run)
    else:
        _minimise_highest_slot(run)


def _minimise_highest_slot(run: Run) -> None:
    context, opening = SearchContext(run), list(OPENING)
    bounding, heuristics = _made(context, BOUNDING), _made(context, HEURISTICS)
    if not is_large(run.problem):
        run_heuristic(run)
    elif (search := start_large(run, context.pool)) and Wavelengths.name in heuristics:
        heuristics[Wavelengths.name].search = search
        opening = [Wavelengths.name] * len(run.problem.requests)
    _schedule(context, bounding, heuristics, opening)


def _block_least(run: Run) -> None:
    run_heuristic(run)
    context = BlockingContext(run)
    run.offer(solution_of(run.problem, filled(context.requests, {})))
    bounding, heuristics = _made(context, BLOCKED_BOUNDING), _made(context, BLOCKED_HEURISTICS)
    _schedule(context, bounding, heuristics, [Flows.name, SlotSearch.name, Routing.name])


def _made(context: SearchContext, kinds: list[type[Any]]) -> dict[str, Any]:
    tuning = Tuning(context.run.settings.tuning)
    off = tuning.off | (set() if tuning.fallback else {SlotSearch.name})
    admitted = (kind for kind in kinds if kind.name not in off)
    return {kind.name: kind(context, tuning.of(kind.name, kind.Parameters)) for kind in admitted}


def _schedule(
    context: SearchContext, bounding: dict[str, Any], heuristics: dict[str, Any], opening: list[str]
) -> None:
    run, tasks = context.run, (list(bounding.values()), list(heuristics.values()))
    parameters = Tuning(run.settings.tuning).of("scheduler", SchedulerParameters)
    scheduler = WorkScheduler(*tasks, context, context.clock, run.statistics, parameters)
    for name in opening:
        if not run.over and name in bounding | heuristics:
            scheduler.step({name: 1.0})
    # What the opening has taken beyond that time is owed to the heuristics.
    until, equal = 2 * context.clock.now - LOADING_WORK, dict.fromkeys(heuristics, 1.0)
    while not run.over and context.clock.now < until and scheduler.step(equal):
        pass
    while not run.over and scheduler.step():
        pass
