"""Runs the tree for DEL and RCL, and looks for better routings beside it."""

from collections.abc import Callable

import numpy as np

from anyroute.heuristics.cfa.costs import cost_scale
from anyroute.heuristics.cfa.incumbent import Incumbent
from anyroute.instances.cfa.layout import PathTable
from anyroute.solving.cfa.decomposition import Branch, Decomposition, Fees, Subproblem
from anyroute.solving.cfa.relaxation import Relaxed
from anyroute.solving.cfa.tree import FeeBrancher
from anyroute.solving.mip.tree import Node, Tree
from anyroute.solving.run import Run

# Each fruitless look for a better routing makes the wait for the next this many nodes longer.
BACKOFF = 3
# A small tree has this many nodes, and frees this many demands at first.
SMALL_NODES, FIRST_FREED = 15, 40.0


class TreeSearch:
    """``polish`` tries to turn a routing into a better one."""

    def __init__(
        self, run: Run, whole: Decomposition, best: Incumbent, polish: Callable[[PathTable], object]
    ) -> None:
        self._run, self._whole, self._best, self._polish = run, whole, best, polish
        self._brancher = FeeBrancher(whole, best, run.settings.gap, self._visit)
        self._tree = Tree[Branch]([], size=Branch.size)
        self._rng = np.random.default_rng(run.settings.seed)
        self._wait, self._due, self._freed = 0, 0, FIRST_FREED

    def search(self, relaxed: Relaxed) -> None:
        """Start from the splittable bound and its prices, and report to the run."""
        run, whole, tree, scale = self._run, self._whole, self._tree, cost_scale(self._run.problem)
        amounts = (relaxed.prices / scale - relaxed.cost.slope)[whole.resource] * whole.volume
        fees = Fees(np.arange(len(amounts)), amounts)
        tree.add(
            [Node(relaxed.bound / scale, Branch(np.arange(len(whole.leg)), fees, relaxed.cost))]
        )
        while not run.over and tree.advance(self._brancher, 1, run.budget):
            run.nodes += 1
            run.raise_bound(tree.bound(self._brancher.cutoff) * scale)

    def _visit(self, part: Subproblem) -> None:
        nodes, before = self._tree.nodes, self._best.cost
        if nodes < self._due:
            return
        self._polish(part.routing())
        while nodes > SMALL_NODES and self._search_nearby(part):
            pass
        self._wait = 0 if self._best.cost < before or not nodes else self._wait + BACKOFF
        self._due = nodes + max(self._wait, nodes > 0)

    def _search_nearby(self, part: Subproblem) -> bool:
        """Free some demands that the node is unsure of, and keep the others on their best paths.

        Returns whether that gave a better routing. The small tree's bounds are not used.
        """
        whole, layout, best = self._whole, self._whole.layout, self._best
        assert best.routing is not None
        before, own = best.cost, whole.paths_of(best.routing)
        listed = np.bincount(whole.connection[own] // 2, minlength=layout.demand_count)
        freed = listed < layout.traffic.sides
        doubt = (0.05 + part.doubt().clip(max=0.5)) * self._rng.random(len(freed))
        freed[np.argsort(-doubt)[: int(self._freed)]] = True
        alive = np.union1d(own, part.alive[freed[whole.connection[part.alive] // 2]])
        capacity, flow = layout.usable_capacity, layout.flows(best.routing)
        fees = (part.cost.weight * capacity / (capacity - flow) ** 2)[whole.resource] * whole.volume
        fees[part.free] = part.fees.amounts
        root = Branch(alive, Fees(np.arange(len(fees)), fees), part.cost)
        tree = Tree([Node(self._tree.bound(), root)], plunge_share=1.0)
        brancher = FeeBrancher(whole, best, self._brancher.gap)
        brancher.pace, brancher.at_root = self._brancher.pace, False
        tree.advance(brancher, SMALL_NODES, self._run.budget)
        self._freed *= 1.1 if tree.finished(brancher.cutoff) else 1 / 1.1
        self._freed = min(self._freed, len(freed))
        return best.cost < before
