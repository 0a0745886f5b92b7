"""Simulated annealing over moves that reroute a few related demands at their marginal cost."""

import math

import numpy as np

from anyroute.budget import Budget
from anyroute.errors import InputError
from anyroute.heuristics import Search
from anyroute.heuristics.annealing import cooled, random_state, stages, steered
from anyroute.heuristics.cfa.costs import goal_of
from anyroute.heuristics.cfa.incumbent import Incumbent, offer_start
from anyroute.heuristics.cfa.moves import Walk, anneal
from anyroute.heuristics.cfa.shortest import new_navigator
from anyroute.instances.cfa import CFA
from anyroute.instances.cfa.layout import FlowLayout, PathTable
from anyroute.instances.cfa.spreading import spread_out
from anyroute.solutions.cfa import FlowAssignment

# The share of worse moves that is taken falls from HOT to COLD. With many demands, each of which
# must settle, it ends lower.
HOT = 0.25
COLD = 0.05
SMALL_DEMANDS = 200
MOST_REMOVED = 20


def search(
    problem: CFA, search: Search, *, rounds: int | None = None, moves: int | None = None
) -> FlowAssignment | None:
    """Cool down ``rounds`` times over ``moves`` moves each; both defaults follow the demands."""
    if min(1 if count is None else count for count in (rounds, moves)) < 1:
        raise InputError("search: rounds and moves must be at least 1")
    layout = problem.layout
    routing = start = spread_out(layout)
    offer_start(layout, search, routing)
    best = Incumbent(layout, search)
    best.consider(routing)
    annealer = Annealer(best, search.seed)
    small = layout.demand_count <= SMALL_DEMANDS
    for number in range(rounds or (8 if small else 2)):
        # A small instance has deep local optima, which only a fresh, hotter start leaves.
        afresh = small and number % 2 == 1
        routing = annealer.cool(
            start if afresh else best.routing or routing,
            moves or usual_moves(layout),
            search.budget,
            heat=2.0 if afresh else 1.0,
        )
    if best.routing is None:
        search.details["message"] = "the search found no routing that fits, and ruled none out"
    return best.solution()


def usual_moves(layout: FlowLayout) -> int:
    return min(250 * layout.demand_count, 20_000 + 10 * layout.demand_count)


class Annealer:
    """Each stage sets the temperature so that a falling share of worse moves is taken."""

    def __init__(self, best: Incumbent, seed: int) -> None:
        self._best = best
        self._layout = layout = best.layout
        self._navigator = new_navigator(layout)
        self._random = random_state(seed)
        traffic = layout.traffic
        elsewhere = traffic.origin[traffic.first_option[:-1]] != traffic.client
        self._movable = np.flatnonzero(elsewhere & layout.volume.any(axis=1))

    def cool(
        self,
        start: PathTable,
        moves: int,
        budget: Budget,
        *,
        heat: float = 1.0,
        enough: float = 0.0,
    ) -> PathTable:
        """Anneal until the incumbent costs ``enough``, and return the last routing.

        A low ``heat`` keeps the search near ``start``.
        """
        layout, best = self._layout, self._best
        best.consider(start)
        if not len(self._movable):
            return start
        volume = float(layout.volume[self._movable].max(axis=1).mean())
        goal = goal_of(layout.problem.objective)
        exact = goal._replace(hop=0.0)
        price = 1 / layout.reachable_capacity.mean() if goal.delay else 0.1
        walk = self._walk(start, 30 * price)
        size = min(1.0, SMALL_DEMANDS / len(self._movable))
        hot, cold = HOT * heat * size**0.5, COLD * min(heat, 1.0) * size
        temperature = 0.1 * price * volume * heat**2 * size
        count = max(10, min(moves // 300, 100), moves * len(walk.flow) // 300_000)
        network, each = (self._navigator, layout.resources), math.ceil(moves / count)
        for progress in stages(count, budget):
            if best.cost <= enough:
                break
            soft = goal._replace(knee=self._knee(), width=2 * volume * heat**0.5 * 0.01**progress)
            walk.flow[:] = layout.flows(walk.routing)
            record, tried, taken = anneal(*network, soft, exact, walk, temperature, each, best.cost)
            if record < best.cost:
                best.consider(walk.best)
            temperature = steered(temperature, cooled(hot, cold, progress), tried, taken)
            over = walk.flow > layout.resources.limit + 1e-12 * layout.resources.capacity
            walk.penalty[:] = np.clip(walk.penalty * np.where(over, 1.5, 0.98), price, 1e12 * price)
        return walk.routing

    def _knee(self) -> float:
        """Soften the delay only beyond the best routing's fullest link."""
        layout, routing = self._layout, self._best.routing
        if routing is None:
            return 0.05
        return min(0.05, (1 - (layout.flows(routing) / layout.usable_capacity).max()) / 2)

    def _walk(self, start: PathTable, penalty: float) -> Walk:
        layout = self._layout
        count, stars = layout.demand_count, len(layout.resources.star_capacity)
        flow = layout.flows(start)
        routings = start.copy(), start.copy(), start.copy()
        removed = np.zeros(min(MOST_REMOVED, len(self._movable)), np.int64)
        lists = self._movable, removed, np.zeros(count + 1, np.int64), np.zeros(count, np.int64)
        scratch = np.zeros(len(flow)), np.zeros(stars), np.zeros(stars)
        return Walk(*routings, flow, np.full(len(flow), penalty), *lists, *scratch, self._random)
