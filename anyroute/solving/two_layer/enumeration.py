"""Logic-based Benders decomposition: list minimal types, for each minimal fibres, and then route.

Both layers cost more as a link grows, so only minimal choices matter. Each layer's search knows
its demands through metric inequalities alone, and learns more of them where a routing fails.
"""

import math
from itertools import pairwise

import numpy as np

from anyroute.arrays import Floats
from anyroute.cuts.two_layer.link_sets import cuts_of
from anyroute.cuts.two_layer.type_graph import common_divisor
from anyroute.instances.two_layer.layout import TwoLayerLayout, TwoLayerPlan
from anyroute.models.two_layer.capacities import LayerCapacities
from anyroute.solutions.two_layer.plans import solution_of
from anyroute.solving.run import Run
from anyroute.solving.settings import OPTIMALITY_GAP
from anyroute.solving.two_layer.cover import MAX_ROWS, Cover
from anyroute.solving.two_layer.cover_kernel import DONE, LEAF, Coupling, next_pair
from anyroute.solving.two_layer.master import type_tables
from anyroute.solving.two_layer.metrics import small_barriers, weighted_lightpaths, weighted_traffic
from anyroute.solving.two_layer.routing_check import Answer, LightpathCheck, RouteCheck
from anyroute.tolerance import BOUND_SLACK

# The number of minimal choices grows exponentially with the links, and the tree then does better.
MAX_LINKS = 26
MAX_LOWER_LINKS = 64
MAX_FIBRES = 1000
MAX_LOWER_PATHS = 30

# The kernel counts the links and rows of each node. One takes about so many seconds.
COUNT_WORK, COUNT_PER_STEP = 7e-8, 1_500_000
NO_LIMIT = 1e200


def can_enumerate(layout: TwoLayerLayout) -> bool:
    """Whether the problem is small, and no link type is cheaper than a smaller one."""
    return (
        not layout.generated
        and 0 < layout.upper.link_count <= MAX_LINKS
        and 0 < layout.lower.link_count <= MAX_LOWER_LINKS
        and max(map(len, layout.lower_paths)) <= MAX_LOWER_PATHS
        and all(a.cost <= b.cost for types in layout.types for a, b in pairwise(types))
        and sum(types[-1].lightpaths for types in layout.types)
        <= MAX_FIBRES * min(layout.wavelengths)
    )


class Enumeration:
    """No design's fibres cost less than ``least_fibre_cost``."""

    def __init__(self, run: Run, model: LayerCapacities, least_fibre_cost: float) -> None:
        self._run = run
        self._layout = layout = model.layout
        capacity, price, lightpaths = type_tables(layout)
        self._step = common_divisor(tuple(capacity.ravel().tolist()))
        self._types = Cover(capacity, price, np.array([len(each) - 1 for each in layout.types]))
        self._coupling = _coupling(layout, lightpaths, least_fibre_cost)
        top = np.ceil(self._coupling.reach @ lightpaths[:, -1] / layout.wavelengths).astype(int)
        counts = np.arange(top.max() + 1.0)
        self._fibres = Cover(
            np.outer(layout.wavelengths, counts).astype(float),
            np.outer(layout.fibre_cost, counts),
            top,
        )
        self._fibres.clear()
        self._routes, self._lightpaths = RouteCheck(run, layout), LightpathCheck(run, layout)
        self._routed: tuple[bytes, Answer[list[int]]] | None = None
        self.ended = False
        self._undecided = math.inf  # the least cost of capacities that HiGHS could not settle
        links, needs, _ = cuts_of(model)
        for cut in np.argsort(-needs / links.sum(axis=1) ** 1.5, kind="stable"):
            self._types.add_row(links[cut], self._rounded(needs[cut]))
        for weights in small_barriers(layout):
            self._add_fibre_row(weights)

    def work(self) -> float:
        counted = COUNT_WORK * (self._types.work + self._fibres.work)
        return counted + self._routes.work + self._lightpaths.work

    def step(self) -> None:
        """The bound rises only at the end, when every cheaper choice has been ruled out."""
        run, types, fibres = self._run, self._types, self._fibres
        gap = run.settings.gap
        proved = run.objective * (1 - 0.99 * gap if gap > OPTIMALITY_GAP else 1)
        reached = next_pair(
            types.table,
            types.stack,
            fibres.table,
            fibres.stack,
            self._coupling,
            min(NO_LIMIT, proved * (1 - 1e-9)),
            types.work + fibres.work + COUNT_PER_STEP,
        )
        if reached == LEAF and not self._learn_row():
            self._route()
        elif reached == DONE:
            self.ended = True
            run.raise_bound(min(proved, self._undecided))
            if proved == self._undecided == math.inf:
                run.prove_infeasible()

    def _learn_row(self) -> bool:
        """Add a metric inequality that the present leaf violates in either layer, if any does."""
        layout, types, fibres = self._layout, self._types, self._fibres
        if (weights := self._routes.metric(types.levels)) is not None:
            by_link = np.bincount(layout.upper.resource_link, weights).astype(float)
            need = self._rounded(weighted_traffic(layout, weights))
            if by_link @ types.capacities < need * (1 - 1e-12) and types.add_row(by_link, need):
                fibres.clear()
                return True
        if (weights := self._lightpaths.metric(fibres.capacities, self._coupling.needed)) is None:
            return False
        needed = weighted_lightpaths(layout, weights) @ self._coupling.needed
        return bool(weights @ fibres.capacities < needed) and self._add_fibre_row(weights)

    def _route(self) -> None:
        """Route unsplit connections and lightpaths over the present leaf, and move on from it."""
        types, fibres = self._types, self._fibres
        if self._routed is None or self._routed[0] != types.levels.tobytes():
            self._routed = types.levels.tobytes(), self._routes.route(types.levels)
            self._run.nodes += 1
        routed = self._routed[1]
        if routed.found is None:
            if not routed.refuted:
                least = types.cost + self._coupling.least_fibre_cost
                self._undecided = min(self._undecided, least)
            types.reject()
            fibres.clear()
            return
        lit = self._lightpaths.route(fibres.capacities, self._coupling.needed)
        if not lit.refuted and not self._offer(routed.found, lit.found):
            self._undecided = min(self._undecided, types.cost + fibres.cost)
        fibres.reject()

    def _offer(self, choice: list[int], lightpaths: list[list[int]] | None) -> bool:
        if lightpaths is None:
            return False
        plan = TwoLayerPlan(choice, self._types.levels.tolist(), lightpaths)
        return self._run.offer(solution_of(self._layout, plan)) is not None

    def _rounded(self, need: float) -> float:
        """With integer weights, capacity comes in steps. Both margins allow for rounding."""
        need *= 1 - BOUND_SLACK
        return math.ceil(need / self._step) * self._step * (1 - 1e-9) if self._step else need

    def _add_fibre_row(self, weights: Floats) -> bool:
        fibres, coupling = self._fibres, self._coupling
        crossings = weighted_lightpaths(self._layout, weights)
        need = math.ceil(crossings @ coupling.needed / coupling.step) * coupling.step
        if not fibres.add_row(weights, need):
            return False
        coupling.crossings[fibres.rows - 1] = crossings
        sizes = np.diff(fibres.table.first[: fibres.rows + 1])
        coupling.order[: fibres.rows] = np.argsort(sizes, kind="stable")
        return True


def _coupling(layout: TwoLayerLayout, lightpaths: Floats, least_fibre_cost: float) -> Coupling:
    links = layout.upper.link_count
    reach = np.zeros((layout.lower.link_count, links))
    for link, paths in enumerate(layout.lower_paths):
        reach[[lower for path in paths for lower in path], link] = 1.0
    return Coupling(
        lightpaths,
        np.zeros((MAX_ROWS, links)),
        float(math.gcd(*layout.wavelengths)),
        np.zeros(MAX_ROWS, np.int64),
        reach,
        least_fibre_cost,
        np.zeros(links),
    )
