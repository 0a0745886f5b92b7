"""Puts the plug-ins for DEL and RCL into a node loop, and searches the tree."""

from collections.abc import Callable
from copy import copy

import numpy as np

from anyroute.heuristics.cfa.costs import cost_scale
from anyroute.heuristics.cfa.incumbent import Incumbent
from anyroute.instances.cfa.layout import PathTable
from anyroute.solving.cfa.decomposition import Branch, Decomposition, Multipliers
from anyroute.solving.cfa.lagrangean import (
    ROOT_ROUNDS,
    FixedFlow,
    ItemBranching,
    LagrangeanDecomposition,
)
from anyroute.solving.cfa.primal import Annealing, LargeNeighbourhoodSearch
from anyroute.solving.cfa.relaxation import Relaxed
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.node_loop import NodeLoop
from anyroute.solving.mip.statistics import Statistics
from anyroute.solving.mip.tree import Node, Tree
from anyroute.solving.run import Run

TREE = "tree"


class BranchAndBound:
    """``anneal(start, moves, heat)`` tries to turn a routing into a better one."""

    def __init__(
        self,
        run: Run,
        whole: Decomposition,
        best: Incumbent,
        anneal: Callable[[PathTable, int, float], object],
    ) -> None:
        tuning, kind = Tuning(run.settings.tuning), LagrangeanDecomposition
        self._run, self._scale = run, cost_scale(run.problem)
        self._relaxation = relaxation = kind(
            whole, best, run.settings.gap, run.budget, tuning.of(kind.name, kind.Parameters)
        )
        lns = LargeNeighbourhoodSearch
        self._annealing = Annealing(
            relaxation, anneal, tuning.of(Annealing.name, Annealing.Parameters)
        )
        nearby = lns(
            relaxation, self._search_small, run.settings.seed, tuning.of(lns.name, lns.Parameters)
        )
        self._loop = _node_loop(relaxation, run.statistics)
        self._loop.heuristics = [
            each for each in (self._annealing, nearby) if each.name not in tuning.off
        ]
        self._tree = Tree[Branch]([], size=Branch.size)

    def search(self, splittable: Relaxed) -> None:
        """Start from the splittable bound and its duals, and report to the run."""
        run, tree, loop = self._run, self._tree, self._loop
        record = run.statistics.record(TREE, "bounding")
        with record:
            root = self._root(splittable)
            tree.add([Node(root.bound, root)])
            run.root_bound_after = min(root.bound, loop.cutoff) * self._scale
            while not run.over and run.nodes_left > 0 and tree.advance(loop, 1, run.budget):
                run.nodes += 1
                record.nodes += 1
                self._raise_bound(tree.bound(loop.cutoff))
            self._raise_bound(tree.bound(loop.cutoff))

    def _root(self, splittable: Relaxed) -> Branch:
        """Long rounds of ascent, with a look for a better routing after each."""
        run, relaxation, whole = self._run, self._relaxation, self._relaxation.whole
        duals = splittable.duals / self._scale - splittable.cost.slope
        multipliers = Multipliers(
            np.arange(len(whole.volume)), duals[whole.resource] * whole.volume
        )
        root = Branch(
            np.arange(len(whole.leg)), multipliers, splittable.cost, splittable.bound / self._scale
        )
        for number in range(len(ROOT_ROUNDS)):
            with run.statistics.running(relaxation):
                relaxed = relaxation.solve_root_round(root, number)
            root = relaxed.domain._replace(bound=relaxed.bound)
            self._raise_bound(min(relaxed.bound, relaxed.cutoff))
            if run.over or relaxed.x is None or relaxed.integral:
                break
            if self._annealing in self._loop.heuristics:
                with run.statistics.running(self._annealing):
                    self._annealing.search(relaxation.part, relaxed.bound)
        return root

    def _search_small(self, tree: Tree[Branch], nodes: int) -> None:
        """With a relaxation of its own, since the main node has yet to be branched on."""
        loop = _node_loop(copy(self._relaxation), Statistics())
        self._run.statistics.current.nodes += tree.advance(loop, nodes, self._run.budget)

    def _raise_bound(self, bound: float) -> None:
        run, before = self._run, self._run.bound
        run.raise_bound(bound * self._scale)
        run.statistics.current.bounds += run.bound > before


def _node_loop(relaxation: LagrangeanDecomposition, statistics: Statistics) -> NodeLoop[Branch]:
    handlers, rules = FixedFlow(relaxation), ItemBranching(relaxation)
    return NodeLoop(relaxation, relaxation.cutoff, statistics, None, [handlers], [rules])
