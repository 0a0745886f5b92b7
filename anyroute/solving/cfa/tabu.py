"""Tabu search over the paths that a node of the tree finds nearly as good as its cheapest."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.heuristics.annealing import random_state
from anyroute.heuristics.cfa.costs import goal_of, gradient
from anyroute.heuristics.cfa.exchanges import Exchanges, exchange
from anyroute.instances.cfa.layout import FlowLayout, PathTable
from anyroute.solving.cfa.context import FlowSearch
from anyroute.solving.cfa.decomposition import Decomposition, Subproblem
from anyroute.solving.mip.parameters import PositiveCount, Share, TaskParameters, Work
from anyroute.solving.mip.plugins import PrimalHeuristic

# The work of setting up, and of a pair of routes in an iteration.
SETUP_WORK, PAIR_WORK = 0.015, 2.5e-10

# The paths of one demand, one for each side.
Route = tuple[int, ...]


@dataclass(frozen=True)
class TabuParameters(TaskParameters):
    delay: Work = 0.2
    hope: Share = 0.1  # it gains in rare leaps, so it always counts on this share of the gap
    routes: PositiveCount = 250  # beside those of the start
    iterations: PositiveCount = 3000
    fresh_share: Share = 0.5  # of the steps, which start from the node's routing


class TabuSearch(PrimalHeuristic):
    name = "tabu"
    supports = None
    Parameters = TabuParameters

    def __init__(self, search: FlowSearch, parameters: TabuParameters) -> None:
        self.parameters: TabuParameters = parameters
        self._search, seed = search, search.run.settings.seed
        self._rng, self._random = np.random.default_rng(seed), random_state(seed)

    def ready(self) -> bool:
        return self._search.node is not None

    def least_promise(self) -> float:
        return self.parameters.hope

    def step(self) -> None:
        search, parameters, layout = self._search, self.parameters, self._search.layout
        assert search.node is not None and search.best.routing is not None
        (part, bounds), best = search.node, search.best.routing
        whole, centre = part.whole, layout.flows(best)
        routing = best.copy()
        if self._rng.random() < parameters.fresh_share:
            routing = part.routing()
        menus = _menus(part, bounds, routing, parameters.routes)
        routes = [route for menu in menus for route in menu]
        search.clock.book(SETUP_WORK + PAIR_WORK * len(routes) ** 2 * parameters.iterations)
        if not routes:
            return
        state = self._state(menus, _loads(whole, routes), layout.flows(routing), centre)
        gap = search.best.cost - search.bound / search.scale
        goal = goal_of(layout.problem.objective)
        if exchange(layout.resources, goal, state, parameters.iterations, gap) < search.best.cost:
            for path in (path for number in state.best.tolist() for path in routes[number]):
                demand, side = divmod(int(whole.connection[path]), 2)
                routing.option[demand] = whole.leg[path] // 2
                routing.set_path(demand, side, whole.arcs[path])
            search.best.consider(routing)

    def _state(
        self, menus: list[list[Route]], loads: Floats2, flow: Floats, centre: Floats
    ) -> Exchanges:
        layout, sizes = self._search.layout, [len(menu) for menu in menus]
        slope, hessian = _quadratic_model(layout, centre)
        first: Ints = np.cumsum([0, *sizes], dtype=np.int64)
        return Exchanges(
            first=first,
            demand=np.repeat(np.arange(len(sizes), dtype=np.int64), sizes),
            loads=loads,
            gram=loads @ hessian @ loads.T,
            slope=loads @ (slope + hessian @ (flow - centre)),
            flow=flow,
            taken=first[:-1].copy(),
            best=first[:-1].copy(),
            tabu_until=np.zeros(len(sizes), dtype=np.int64),
            alone=np.zeros(len(loads)),
            paired=np.zeros((len(loads), len(loads))),
            spare=np.zeros(len(layout.resources.star_capacity)),
            random=self._random,
        )


def _menus(part: Subproblem, bounds: Floats, start: PathTable, most: int) -> list[list[Route]]:
    """For each demand with a choice, its route in the start and others of low reduced cost."""
    whole, sides = part.whole, part.whole.layout.traffic.sides.tolist()
    held: dict[int, Route] = {}
    for path in whole.paths_of(start).tolist():
        demand = int(whole.connection[path]) // 2
        held[demand] = (*held.get(demand, ()), path)
    # The paths of each demand's option, by side, each with its bound.
    legs: dict[tuple[int, int], list[list[tuple[float, int]]]] = {}
    for place in np.argsort(bounds, kind="stable")[: 2 * most + sum(sides)].tolist():
        path = int(part.alive[place])
        demand, side = divmod(int(whole.connection[path]), 2)
        key = demand, int(whole.leg[path]) // 2
        legs.setdefault(key, [[] for _ in range(sides[demand])])[side].append((bounds[place], path))
    least = float(bounds.min())
    ranked = sorted(
        (sum(bound - least for bound, _ in pairs), demand, tuple(path for _, path in pairs))
        for (demand, _), paths in legs.items()
        if len(held.get(demand, ())) == sides[demand]
        for pairs in product(*paths)
    )
    menus: dict[int, list[Route]] = {}
    for _, demand, route in [each for each in ranked if each[2] != held[each[1]]][:most]:
        menus.setdefault(demand, [held[demand]]).append(route)
    return list(menus.values())


def _loads(whole: Decomposition, routes: list[Route]) -> Floats2:
    loads = np.zeros((len(routes), whole.layout.graph.resource_count))
    for row, route in zip(loads, routes, strict=True):
        for path in route:
            items = whole.items[whole.first[path] : whole.first[path + 1]]
            row[whole.resource[items]] += whole.volume[items]
    return loads


def _quadratic_model(layout: FlowLayout, flow: Floats) -> tuple[Floats, Floats2]:
    """The gradient and the Hessian, by central differences that smooth the kinks of RCL."""
    resources, goal = layout.resources, goal_of(layout.problem.objective)
    steps = np.minimum(0.05 * (layout.usable_capacity - flow), 0.2 * layout.volume.max())
    hessian = np.array(
        [
            gradient(resources, goal, flow + shift) - gradient(resources, goal, flow - shift)
            for shift in np.diag(steps)
        ]
    ) / (2 * steps[:, None])
    return gradient(resources, goal, flow), (hessian + hessian.T) / 2
