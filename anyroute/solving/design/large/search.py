"""Lets the scheduler run the plug-ins for large networks, until they stall or time is up."""

import math
from bisect import bisect_right
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from anyroute.budget import OutOfTime, within
from anyroute.solving.design import plugins
from anyroute.solving.design.features import features_of
from anyroute.solving.design.large.admission import LargeNetworks, LargeParameters
from anyroute.solving.design.large.context import LargeContext
from anyroute.solving.design.large.routing import RoutingParameters
from anyroute.solving.design.link_price_bound import LinkMultipliers, LinkPrices
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.scheduler import SchedulerParameters, WorkScheduler
from anyroute.solving.result import relative_gap
from anyroute.solving.run import Run


def search_large(run: Run, may_give_way: Callable[[], bool]) -> bool:
    """Whether this has settled the run or reached its limit, less what verifying a design takes.

    ``may_give_way`` is asked once the search has stalled.
    """
    tuning = Tuning(run.settings.tuning)
    with ThreadPoolExecutor(run.settings.threads) as executor, run.phase("search"):
        with run.statistics.record("start", "primal heuristic"):
            context = LargeContext(run, executor)
            if not context.routing.start(tuning.of("large-routing", RoutingParameters)):
                return False
            context.offer()
        if tuning.admits(LinkPrices, features_of(run.problem)):
            _bound_without_failures(context)
        with suppress(OutOfTime):
            _schedule(context, tuning, may_give_way)
    expired = context.budget.expired
    with run.phase("verify"):
        run.settle()
    return expired or run.over


def _bound_without_failures(context: LargeContext) -> None:
    """The first iteration of `LinkPrices`, by the kernels."""
    with context.run.statistics.record(LinkPrices.name, LinkPrices.role):
        prices = LinkMultipliers(context.problem)
        (paid,) = context.routing.least_payments(prices.by_resource()[None])
        context.raise_bound(context.problem.fixed_cost + paid + prices.link_terms())


def _schedule(context: LargeContext, tuning: Tuning, may_give_way: Callable[[], bool]) -> None:
    run, clock, features = context.run, context.clock, features_of(context.problem)
    bounding, heuristics = (
        [
            kind(context, tuning.of(kind.name, kind.Parameters))
            for kind in kinds
            if tuning.admits(kind, features)
        ]
        for kinds in (plugins.LARGE_BOUNDING, plugins.LARGE_HEURISTICS)
    )
    shares = tuning.of("scheduler", SchedulerParameters)
    scheduler = WorkScheduler(bounding, heuristics, context, clock, run.statistics, shares)
    parameters = tuning.of(LargeNetworks.name, LargeParameters)
    works, gaps = [clock.now], [_gap(context)]
    while True:
        left = max(0.0, run.budget.remaining - context.verification_work())
        context.budget = run.budget.part(at_most=left)
        gap = relative_gap(run.incumbent, run.bound)
        if run.closed or context.budget.expired or (gap is not None and gap <= run.settings.gap):
            return
        with within(context.budget):
            if not scheduler.step():
                return
        works.append(clock.now)
        gaps.append(_gap(context))
        earlier = gaps[max(0, bisect_right(works, clock.now / 2) - 1)]
        stalled = gaps[-1] >= (1 - parameters.stall_gain) * earlier
        if stalled and clock.now >= parameters.least_work and may_give_way():
            return


def _gap(context: LargeContext) -> float:
    """Until there is a design, a routing that overloads some links stands in for one."""
    run = context.run
    cost = context.best.cost if run.incumbent == math.inf else run.incumbent
    return max(0.0, cost - max(0.0, run.bound))
