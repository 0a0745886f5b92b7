"""Capacities first: list the minimal link types, for each the minimal fibres, and then route.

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
from anyroute.models.two_layer.base import TwoLayerModel
from anyroute.models.two_layer.fit import LightpathFit, RouteFit
from anyroute.solutions.two_layer.plans import solution_of
from anyroute.solving.highs import Outcome
from anyroute.solving.run import Run
from anyroute.solving.settings import OPTIMALITY_GAP
from anyroute.solving.two_layer.cover import MAX_ROWS, Cover
from anyroute.solving.two_layer.cover_kernel import DONE, LEAF, Coupling, next_pair
from anyroute.solving.two_layer.metrics import small_barriers, weighted_lightpaths, weighted_traffic
from anyroute.solving.two_layer.routing_check import RoutingCheck
from anyroute.tolerance import BOUND_SLACK, fits

# The number of minimal choices grows exponentially with the links, and the tree then does better.
MAX_LINKS = 26
MAX_LOWER_LINKS = 64
MAX_FIBRES = 1000
MAX_LOWER_PATHS = 30

# Work counts the links and rows of each node; a million take about 0.07 s.
WORK_PER_SLICE = 1_500_000
SHARE = 0.85
NO_LIMIT = 1e200


def can_enumerate(layout: TwoLayerLayout) -> bool:
    """Whether the problem is small, and no link type is cheaper than a smaller one."""
    return (
        0 < layout.upper.link_count <= MAX_LINKS
        and 0 < layout.lower.link_count <= MAX_LOWER_LINKS
        and max(map(len, layout.lower_paths)) <= MAX_LOWER_PATHS
        and all(a.cost <= b.cost for types in layout.types for a, b in pairwise(types))
        and sum(types[-1].lightpaths for types in layout.types)
        <= MAX_FIBRES * min(layout.wavelengths)
    )


class Enumeration:
    """No design's fibres cost less than ``least_fibre_cost``."""

    def __init__(self, run: Run, model: TwoLayerModel, least_fibre_cost: float) -> None:
        self._run = run
        self._layout = layout = model.layout
        capacity, price, lightpaths = _type_tables(layout)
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
        self._route_model, self._lightpath_model = RouteFit(layout), LightpathFit(layout)
        self._routes = RoutingCheck(run, self._route_model)
        self._lightpaths = RoutingCheck(run, self._lightpath_model, self._lightpath_model.needed)
        self._routed: tuple[bytes, Outcome] | None = None
        self._undecided = math.inf  # the least cost of capacities that HiGHS could not settle
        links, needs = cuts_of(model)
        for cut in np.argsort(-needs / links.sum(axis=1) ** 1.5, kind="stable"):
            self._types.add_row(links[cut], self._rounded(needs[cut]))
        for weights in small_barriers(layout):
            self._add_fibre_row(weights)

    def search(self) -> None:
        """The bound rises only at the end, when every cheaper choice has been ruled out."""
        run, types, fibres = self._run, self._types, self._fibres
        budget, gap = run.budget.part(SHARE), run.settings.gap
        while not run.closed and not budget.expired:
            proved = run.objective * (1 - 0.99 * gap if gap > OPTIMALITY_GAP else 1)
            reached = next_pair(
                types.table,
                types.stack,
                fibres.table,
                fibres.stack,
                self._coupling,
                min(NO_LIMIT, proved * (1 - 1e-9)),
                types.work + fibres.work + WORK_PER_SLICE,
            )
            if reached == LEAF and not self._learn_row():
                self._route()
            elif reached == DONE:
                run.raise_bound(min(proved, self._undecided))
                if proved == self._undecided == math.inf:
                    run.prove_infeasible()
                return

    @property
    def _room(self) -> Floats:
        layout = self._layout
        room = [types[k].room for types, k in zip(layout.types, self._types.levels, strict=True)]
        return np.array(room)[layout.upper.resource_link] / layout.lightpath_capacity

    @property
    def _fibre_data(self) -> Floats:
        return np.concatenate([self._fibres.capacities, self._coupling.needed])

    def _learn_row(self) -> bool:
        """Add a metric inequality that the present leaf violates in either layer, if any does."""
        layout, types, fibres = self._layout, self._types, self._fibres
        if (weights := self._routes.bottleneck(self._room)) is not None:
            by_link = np.bincount(layout.upper.resource_link, weights).astype(float)
            need = self._rounded(weighted_traffic(layout, weights))
            if by_link @ types.capacities < need * (1 - 1e-12) and types.add_row(by_link, need):
                fibres.clear()
                return True
        if (weights := self._lightpaths.bottleneck(self._fibre_data)) is None:
            return False
        needed = weighted_lightpaths(layout, weights) @ self._coupling.needed
        return bool(weights @ fibres.capacities < needed) and self._add_fibre_row(weights)

    def _route(self) -> None:
        """Route whole connections and lightpaths over the present leaf, and move on from it."""
        types, fibres = self._types, self._fibres
        if self._routed is None or self._routed[0] != types.levels.tobytes():
            self._routed = types.levels.tobytes(), self._routes.fit(self._room)
            self._run.nodes += 1
        routed = self._routed[1]
        choice = self._choice(routed)
        if choice is None:
            if routed.status != "infeasible":
                least = types.cost + self._coupling.least_fibre_cost
                self._undecided = min(self._undecided, least)
            types.reject()
            fibres.clear()
            return
        lit = self._lightpaths.fit(self._fibre_data)
        if lit.status != "infeasible" and not self._offer(choice, lit.x):
            self._undecided = min(self._undecided, types.cost + fibres.cost)
        fibres.reject()

    def _choice(self, routed: Outcome) -> list[int] | None:
        """The paths, unless there are none, or they fit only within HiGHS's tolerance."""
        if routed.x is None:
            return None
        choice = self._route_model.selection.decode(self._routes.matrix.values(routed.x))
        graph = self._layout.upper
        load = np.zeros(graph.resource_count)
        for connection, path in zip(self._layout.connections, choice, strict=True):
            load[graph.resource[list(connection.candidates[path].arcs)]] += connection.volume
        return choice if all(map(fits, load, self._types.capacities[graph.resource_link])) else None

    def _offer(self, choice: list[int], lit: Floats | None) -> bool:
        if lit is None:
            return False
        value = self._lightpaths.matrix.values(lit)
        counts = [[round(value(z)) for z in each] for each in self._lightpath_model.z]
        plan = TwoLayerPlan(choice, self._types.levels.tolist(), counts)
        return self._run.offer(solution_of(self._layout, plan)) is not None

    def _rounded(self, need: float) -> float:
        """With whole weights, capacity comes in steps. Both margins allow for rounding."""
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


def _type_tables(layout: TwoLayerLayout) -> list[Floats]:
    """Capacity, price and lightpaths by link and type; the largest type pads a row."""
    width = max(map(len, layout.types))
    rows = [types + types[-1:] * (width - len(types)) for types in layout.types]
    table = np.array([[(t.capacity, t.cost, t.lightpaths) for t in row] for row in rows], float)
    return [table[:, :, column].copy() for column in range(3)]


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
