"""The primal heuristics of the branch and bound. Each starts from a node's relaxed routing."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from anyroute.instances.cfa.layout import PathTable
from anyroute.solving.cfa.decomposition import Branch, Multipliers, Subproblem
from anyroute.solving.cfa.lagrangean import LagrangeanDecomposition
from anyroute.solving.mip.parameters import Count, Factor, PositiveCount
from anyroute.solving.mip.plugins import NodeHeuristic, Relaxed
from anyroute.solving.mip.tree import Node, Tree


class _BackingOff(NodeHeuristic[Branch]):
    """Each fruitless call makes the wait for the next ``backoff`` nodes longer."""

    supports = None

    def __init__(self, relaxation: LagrangeanDecomposition, backoff: int, first: int = 0) -> None:
        self._relaxation, self._backoff = relaxation, backoff
        self._wait, self._left = 0, first

    def is_due(self) -> bool:
        self._left -= 1
        return self._left < 0

    def run(self, relaxed: Relaxed[Branch]) -> None:
        best = self._relaxation.best
        before = best.cost
        self.search(self._relaxation.part, relaxed.bound)
        self._left = self._wait = 0 if best.cost < before else self._wait + self._backoff

    def search(self, part: Subproblem, bound: float) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class AnnealingParameters:
    moves: PositiveCount = 20  # for each demand, at a node
    heat: Factor = 0.4
    backoff: Count = 3


class Annealing(_BackingOff):
    """``anneal(start, moves, heat)`` cools a routing down."""

    name = "annealing"
    Parameters = AnnealingParameters

    def __init__(
        self,
        relaxation: LagrangeanDecomposition,
        anneal: Callable[[PathTable, int, float], object],
        parameters: AnnealingParameters,
    ) -> None:
        super().__init__(relaxation, parameters.backoff)
        self._anneal, self._parameters = anneal, parameters

    def search(self, part: Subproblem, bound: float) -> None:
        moves = self._parameters.moves * part.whole.layout.demand_count
        self._anneal(part.routing(), moves, self._parameters.heat)


@dataclass(frozen=True)
class LnsParameters:
    nodes: PositiveCount = 15  # of each small tree, and of the main tree before the first
    freed: PositiveCount = 40  # demands at first; it follows whether the small trees finish
    backoff: Count = 3


class LargeNeighbourhoodSearch(_BackingOff):
    """Frees some demands that the node is unsure of, and keeps the others on their best paths.

    ``solve(tree, nodes)`` searches a small tree, whose bounds are not used.
    """

    name = "lns"
    Parameters = LnsParameters

    def __init__(
        self,
        relaxation: LagrangeanDecomposition,
        solve: Callable[[Tree[Branch], int], object],
        seed: int,
        parameters: LnsParameters,
    ) -> None:
        super().__init__(relaxation, parameters.backoff, first=parameters.nodes)
        self._solve, self._nodes, self._freed = solve, parameters.nodes, float(parameters.freed)
        self._rng = np.random.default_rng(seed)

    def search(self, part: Subproblem, bound: float) -> None:
        relaxation, before = self._relaxation, np.inf
        while relaxation.best.cost < before:
            before = relaxation.best.cost
            root = self._neighbourhood(part, bound)
            tree = Tree([Node(bound, root)], plunge_share=1.0)
            self._solve(tree, self._nodes)
            self._freed *= 1.1 if tree.finished(relaxation.cutoff()) else 1 / 1.1
            self._freed = min(self._freed, part.whole.layout.demand_count)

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
