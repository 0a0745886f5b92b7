"""Flow deviation: CFD of Walkowiak (2010), section 4.1, which is ANBFD in the 2006 paper."""

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import Budget
from anyroute.errors import InputError
from anyroute.heuristics import Search
from anyroute.heuristics.cfa.costs import Goal, evaluate, fits, goal_of, gradient
from anyroute.heuristics.cfa.incumbent import offer_start
from anyroute.heuristics.cfa.shortest import BulkRouter, Navigator, copy_row, differs, shift
from anyroute.instances.cfa import CFA
from anyroute.instances.cfa.layout import FlowLayout, PathTable, Resources
from anyroute.instances.cfa.spreading import PricedRouter
from anyroute.kernels import entry, strict_inline
from anyroute.solutions.cfa import FlowAssignment
from anyroute.solutions.cfa.arrays import named

EPSILON = 0.5
THETA = 1e-3

NO_START = "flow deviation found no routing that fits, and ruled none out; try --method exact"


def cfd(
    problem: CFA, search: Search, *, epsilon: float = EPSILON, theta: float = THETA
) -> FlowAssignment | None:
    """``epsilon`` and ``theta`` are the tolerances of the phase that finds a feasible start."""
    if not (0 < epsilon < 1 and theta > 0):
        raise InputError("cfd: epsilon must lie between 0 and 1, and theta above 0")
    layout = problem.layout
    routing = idle_network_routing(layout)
    offer_start(layout, search, routing)
    if Deviation(layout, search.budget, epsilon, theta).improve(routing):
        return named(layout, routing)
    search.details["message"] = NO_START
    return None


def idle_network_routing(layout: FlowLayout) -> PathTable:
    """Step 1 of CFD_INI: shortest paths under the metric 1 / c of equation 9."""
    router = PricedRouter(layout, 1 / layout.usable_capacity)
    routing = layout.empty_routing()
    router.place(routing, np.arange(layout.demand_count))
    return routing


class Deviation:
    """Both phases of CFD, on routings that it changes in place.

    A descent ends with the first pass that gains no more than the share ``tolerance``.
    """

    def __init__(
        self,
        layout: FlowLayout,
        budget: Budget,
        epsilon: float = EPSILON,
        theta: float = THETA,
        tolerance: float = 0.0,
    ) -> None:
        self._layout = layout
        self._budget = budget
        self._epsilon, self._theta, self._tolerance = epsilon, theta, tolerance
        self._router = BulkRouter(layout)
        self._spare = np.zeros(len(layout.resources.star_capacity))

    def improve(self, routing: PathTable) -> bool:
        """Make the routing fit, then descend to a local optimum. Returns whether it fits."""
        layout = self._layout
        flow = layout.flows(routing)
        if not self._make_fit(routing, flow):
            return False
        self._descend(routing, flow, layout.resources, goal_of(layout.problem.objective))
        return True

    def _make_fit(self, routing: PathTable, flow: Floats) -> bool:
        """CFD_INI: scale the traffic down until it fits, lower the delay, scale it up again.

        Dividing the capacities by the scale is the same as multiplying the volumes by it.
        """
        resources, capacity = self._layout.resources, self._layout.usable_capacity
        scale = 0.0
        while not fits(resources, flow):
            peak = (flow / capacity).max()
            headroom = 1 - scale * peak if scale else 0.2
            previous, scale = scale, (1 - self._epsilon * headroom) / peak
            if (previous and scale - previous < self._theta) or self._budget.expired:
                return False
            widened = capacity / scale
            scaled = resources._replace(capacity=widened, limit=widened * (1 - 1e-9))
            self._descend(routing, flow, scaled, goal_of("del"))
        return True

    def _descend(self, routing: PathTable, flow: Floats, resources: Resources, goal: Goal) -> None:
        """Steps 2 to 4 of CFD_DEL."""
        router, gain = self._router, np.inf
        closed = np.where(resources.capacity > 0, 0.0, 1e30)
        while gain > self._tolerance and not self._budget.expired:
            router.route(gradient(resources, goal, flow) + closed, jointly=False)
            gain = _deviate(
                router.navigator, resources, goal, router.routing, routing, flow, self._spare
            )


@strict_inline
def _move(
    nav: Navigator, resources: Resources, routing: PathTable, demand: int, sign: float, flow: Floats
) -> float:
    """Like `shift`, and returns the change of the delay, which means nothing beyond a capacity."""
    change = 0.0
    for side in range(nav.demands.sides[demand]):
        volume = sign * nav.demands.volume[demand, side]
        for hop in range(routing.hops[demand, side] * (volume != 0)):
            r = nav.resource[routing.arcs[demand, side, hop]]
            free = resources.capacity[r] - flow[r]
            change += resources.capacity[r] * volume / (free * (free - volume))
            flow[r] += volume
    return change


@entry
def _deviate(
    nav: Navigator,
    resources: Resources,
    goal: Goal,
    shortest: PathTable,
    routing: PathTable,
    flow: Floats,
    spare: Floats,
) -> float:
    """Step 3: move each demand in turn to its shortest route, if that fits and costs less.

    Returns the share of the cost that was saved.
    """
    cost = before = evaluate(resources, goal, flow, spare)
    for demand in range(len(routing.option)):
        if not differs(routing, shortest, demand):
            continue
        trial = cost + _move(nav, resources, routing, demand, -1.0, flow)
        trial += _move(nav, resources, shortest, demand, 1.0, flow)
        if goal.lost:
            trial = evaluate(resources, goal, flow, spare)
        if trial < cost * (1 - 1e-11) and fits(resources, flow):
            copy_row(shortest, demand, routing, demand)
            cost = trial
        else:
            shift(nav, shortest, demand, -1.0, flow)
            shift(nav, routing, demand, 1.0, flow)
    return 1 - cost / before if before > 0 else 0.0
