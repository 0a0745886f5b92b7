"""Annealing and large neighbourhood search, as the exact method uses them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from anyroute.heuristics.cfa.search import usual_moves
from anyroute.instances.cfa.layout import PathTable
from anyroute.solving.cfa.context import FlowSearch
from anyroute.solving.cfa.decomposition import Branch, Multipliers, Subproblem
from anyroute.solving.cfa.lagrangean import LagrangeanDecomposition
from anyroute.solving.mip.parameters import Count, Factor, PositiveCount, TaskParameters
from anyroute.solving.mip.plugins import NodeHeuristic, PrimalHeuristic, Relaxed
from anyroute.solving.mip.tree import Node, Tree

# The work of a move of the annealing, for each resource.
MOVE_WORK = 8e-7
# The heat of a run that stays near its start, and of one that forgets it.
WARM, HOT = 0.3, 1.0


@dataclass(frozen=True)
class AnnealingParameters(TaskParameters):
    moves: PositiveCount = 20  # for each demand, at a node
    heat: Factor = 0.4
    backoff: Count = 3  # each fruitless run makes the wait for the next so many nodes longer
    longest: PositiveCount = 64  # without a tree, in runs of `search`


class Annealing(PrimalHeuristic):
    """Short runs from the nodes' routings. Without a tree it starts from the rounded splittable
    routing, and each run has twice the ``length`` of the last.
    """

    name = "annealing"
    supports = None
    Parameters = AnnealingParameters

    def __init__(self, search: FlowSearch, parameters: AnnealingParameters) -> None:
        self.parameters: AnnealingParameters = parameters
        self._search, self._moves = search, usual_moves(search.layout)
        self.length = 4 if search.small else 1
        self._wait = self._due = 0

    def open(self, rough: PathTable | None) -> None:
        """The first runs. ``rough`` is a start that has not been annealed yet."""
        self._search.anneal(self._search.splittable.rounded, self._moves, WARM)
        if rough is not None:
            self._search.anneal(rough, self._moves, HOT)

    def ready(self) -> bool:
        search = self._search
        if search.has_tree:
            return search.node is not None and search.run.nodes >= self._due
        return self.length <= self.parameters.longest

    def step(self) -> None:
        search, before = self._search, self._search.best.cost
        if search.node is not None:
            moves = self.parameters.moves * search.layout.demand_count
            search.anneal(search.node[0].routing(), moves, self.parameters.heat)
            self._wait = 0 if search.best.cost < before else self._wait + self.parameters.backoff
            self._due = search.run.nodes + self._wait
        else:
            moves, is_first = self.length * self._moves, search.small and self.length == 4
            search.anneal(search.splittable.rounded, moves, HOT if is_first else WARM)
            self.length *= 2
        search.clock.book(MOVE_WORK * moves * search.layout.graph.resource_count)


@dataclass(frozen=True)
class LnsParameters:
    nodes: PositiveCount = 15  # of each small tree, and of the main tree before the first
    freed: PositiveCount = 40  # demands at first; it follows whether the small trees finish
    backoff: Count = 3  # each fruitless call makes the wait for the next so many nodes longer


class LargeNeighbourhoodSearch(NodeHeuristic[Branch]):
    """Frees some demands that the node is unsure of, and keeps the others on their best paths.

    ``solve(tree, nodes)`` searches a small tree, whose bounds are not used.
    """

    name = "lns"
    supports = None
    Parameters = LnsParameters

    def __init__(
        self,
        relaxation: LagrangeanDecomposition,
        solve: Callable[[Tree[Branch], int], object],
        seed: int,
        parameters: LnsParameters,
    ) -> None:
        self._relaxation, self._solve, self._parameters = relaxation, solve, parameters
        self._rng, self._freed = np.random.default_rng(seed), float(parameters.freed)
        self._wait, self._left = 0, parameters.nodes

    def is_due(self) -> bool:
        self._left -= 1
        return self._left < 0

    def run(self, relaxed: Relaxed[Branch]) -> None:
        relaxation, part, bound = self._relaxation, self._relaxation.part, relaxed.bound
        first, before = relaxation.best.cost, np.inf
        while relaxation.best.cost < before:
            before = relaxation.best.cost
            tree = Tree([Node(bound, self._neighbourhood(part, bound))], plunge_share=1.0)
            self._solve(tree, self._parameters.nodes)
            self._freed *= 1.1 if tree.finished(relaxation.cutoff()) else 1 / 1.1
            self._freed = min(self._freed, part.whole.layout.demand_count)
        self._left = self._wait = 0 if before < first else self._wait + self._parameters.backoff

    def _neighbourhood(self, part: Subproblem, bound: float) -> Branch:
        whole, layout, routing = part.whole, part.whole.layout, self._relaxation.best.routing
        assert routing is not None
        own = whole.paths_of(routing)
        listed = np.bincount(whole.connection[own] // 2, minlength=layout.demand_count)
        freed = listed < layout.traffic.sides
        doubt = (0.05 + part.doubt().clip(max=0.5)) * self._rng.random(len(freed))
        freed[np.argsort(-doubt)[: int(self._freed)]] = True
        alive = np.union1d(own, part.alive[freed[whole.connection[part.alive] // 2]])
        capacity, flow = layout.usable_capacity, layout.flows(routing)
        marginal = part.cost.weight * capacity / (capacity - flow) ** 2
        amounts = marginal[whole.resource] * whole.volume
        amounts[part.free] = part.multipliers.amounts
        return Branch(alive, Multipliers(np.arange(len(amounts)), amounts), part.cost, bound)
