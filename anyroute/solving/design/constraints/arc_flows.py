"""Decides the points that `single-path` has left open, by a MIP with the largest demands whole.

A MIP that fits is followed by one with more whole demands, and an undecided one by one with more
nodes. The two handlers take turns on a point, with work that grows from visit to visit.
It would not pay under shared protection, where a routing of each state is no design, nor with
path lists, which leave few routes.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from anyroute.arrays import Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.repair.driver import ENDLESS_PATIENCE, RepairDriver
from anyroute.solving.design.routing.commodities import TrafficState
from anyroute.solving.design.unsplittable.arc_search import ArcSearch
from anyroute.solving.design.unsplittable.packing import FITS, REFUTED, UNDECIDED
from anyroute.solving.design.unsplittable.points import OpenPoint, Points, Trial
from anyroute.solving.mip.box import Box, postpone
from anyroute.solving.mip.parameters import Factor, PositiveCount, Work
from anyroute.solving.mip.plugins import ConstraintHandler, Feasible, Relaxed, Verdict

# The local search is asked after so much work which states fit.
REPAIR_STEP = 0.05
WAITING_WORK = 0.02


@dataclass(frozen=True)
class ArcFlowParameters:
    """At a visit it gets ``weight`` times the work of `single-path`, once that is as much as its
    own decisions have taken on average. Where that handler has given up, it goes on alone and
    doubles its work, up to ``most_work``.

    A dive cannot pause, and the heuristics settle most problems sooner. So it begins only after
    the ``delay``, and a further one for each demand.
    """

    delay: Work = 5.0
    delay_per_demand: Work = 0.01
    weight: Factor = 4.0
    most_work: Work = 100.0
    first_whole: PositiveCount = 12  # demands in a point's first MIP
    whole_growth: Factor = 2.5
    first_nodes: PositiveCount = 50
    node_growth: Factor = 4.0
    batch: PositiveCount = 30  # relax and fix makes so many demands whole at a time


class ArcFlowHandler(ConstraintHandler[Box]):
    name = "arc-flows"
    supports = MASTER_FEATURES - {"shared_protection", "path_lists"}
    requires = frozenset({"single_path", "modules"})
    expensive = True
    Parameters = ArcFlowParameters

    def __init__(self, context: SearchContext, parameters: ArcFlowParameters) -> None:
        self._context, self._master, self._parameters = context, context.master, parameters
        self._points = context.shared(Points)
        self._points.has_arc_flows = True
        self._first = Trial(parameters.first_whole, parameters.first_nodes)
        self._last_refutation: tuple[TrafficState, Trial] | None = None
        self._decisions = 0
        demands = len(self._points.routings.commodities.demands.demands)
        self._delay = parameters.delay + parameters.delay_per_demand * demands

    @cached_property
    def _search(self) -> ArcSearch:
        search = ArcSearch(self._points.routings, self._context.seed, self._context.run.budget)
        self._context.clock.watch(lambda: search.work)
        return search

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        """A point that it does not refute goes on to `single-path`, with the routings found."""
        assert relaxed.x is not None
        points, parameters, x = self._points, self._parameters, self._master.rounded(relaxed.x)
        capacity = self._master.capacity(x)
        if (point := points.open.get(capacity.tobytes())) is None:
            return Feasible()
        if self._context.clock.now < self._delay:
            return Feasible() if point.routes else self._wait(relaxed.domain)
        work = parameters.weight * point.work
        if point.routes and work < self._search.work / (1 + self._decisions):
            return Feasible()
        if refutation := self._like_the_last(point, capacity) or self._visit(point, x, work):
            self._last_refutation, self._decisions = refutation, self._decisions + 1
            return points.exclude(relaxed.domain, x, refutation[0])
        has_given_up = work > parameters.most_work or point.credit == -math.inf
        if point.routes or has_given_up or not points.unfitted(capacity):
            return Feasible()
        point.work *= 2
        return postpone(relaxed.domain)

    def _wait(self, box: Box) -> Verdict:
        """The work that it books gives the other tasks their turn."""
        self._context.clock.book(WAITING_WORK)
        return postpone(box)

    def _like_the_last(
        self, point: OpenPoint, capacity: Floats
    ) -> tuple[TrafficState, Trial] | None:
        """Most points fail as the one before did, so their first MIP is the one that refuted it."""
        if point.trials or self._last_refutation is None:
            return None
        (state, trial), routings = self._last_refutation, self._points.routings
        if routings.still_fits(capacity, state):
            return None
        point.trials[state] = self._first
        room, demands = routings.room(capacity, state), routings.demands(state)
        answer, _ = self._search.pack(demands, trial.whole, room, self._first.nodes)
        return (state, trial) if answer == REFUTED else None

    def _visit(self, point: OpenPoint, x: Floats, work: float) -> tuple[TrafficState, Trial] | None:
        """Spend this ``work`` on each state without a routing. Returns the MIP that refutes one."""
        capacity = self._master.capacity(x)
        if len(self._points.unfitted(capacity)) > 1:
            self._repair(x, work)
        states = self._points.unfitted(capacity)
        point.credit += work * len(states)
        while states and point.credit > 0 and not self._context.run.over:
            state = min(states, key=lambda each: point.trials.get(each, self._first))
            trial, before = point.trials.get(state, self._first), self._search.work
            answer = self._decide(point, capacity, state, trial)
            point.credit -= self._search.work - before
            if answer == REFUTED:
                return state, trial
            if answer == FITS:
                self._decisions += 1
                states.remove(state)
        return None

    def _repair(self, x: Floats, patience: float) -> None:
        """Most states are not tight, and the local search fits those much sooner than a MIP.

        It ends when so much work has fitted no further state.
        """
        context, points, capacity = self._context, self._points, self._master.capacity(x)
        if not context.benders.route(x):
            return
        driver, states, left = context.shared(RepairDriver), points.unfitted(capacity), patience
        driver.begin_attempt()
        driver.round_flows(capacity, 0.0, 0.0)
        while states and left > 0 and not context.run.over:
            driver.search.fit(math.inf, REPAIR_STEP, ENDLESS_PATIENCE, frozen=True)
            left -= REPAIR_STEP
            for state, routes in driver.search.single_paths_within(capacity):
                if state in states:
                    points.routings.keep(state, routes[points.routings.demands(state)])
                    states.remove(state)
                    left = patience

    def _decide(self, point: OpenPoint, capacity: Floats, state: TrafficState, trial: Trial) -> int:
        parameters, routings, (whole, nodes) = self._parameters, self._points.routings, trial
        room, demands = routings.room(capacity, state), routings.demands(state)
        answer, routes = self._search.pack(demands, whole, room, nodes)
        if answer == REFUTED:
            return REFUTED
        if routes is not None:
            self._search.relax_and_fix(state, room, routes, parameters.batch)
        if routings.still_fits(capacity, state):
            return FITS
        if answer == UNDECIDED:
            nodes = int(nodes * max(1.0, parameters.node_growth)) + 1
        elif whole < len(demands):
            whole = int(whole * max(1.0, parameters.whole_growth)) + 1
        else:  # its solution breaks a hop limit, or fits only within the tolerances
            point.credit = -math.inf
        point.trials[state] = Trial(whole, nodes)
        return UNDECIDED
