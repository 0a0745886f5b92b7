"""The tree for DEL and RCL: its plug-ins in a node loop, and its steps as a task."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from anyroute.models.cfa.routing import Listed
from anyroute.solving.cfa.branching import ItemBranching
from anyroute.solving.cfa.context import FlowSearch
from anyroute.solving.cfa.decomposition import Branch, Decomposition, Multipliers
from anyroute.solving.cfa.lagrangean import ROOT_ROUNDS, FixedFlow, LagrangeanDecomposition
from anyroute.solving.cfa.primal import LargeNeighbourhoodSearch
from anyroute.solving.mip.driving import TreeDriver, TreeParameters, TreeTask
from anyroute.solving.mip.node_loop import NodeLoop
from anyroute.solving.mip.parameters import Share
from anyroute.solving.mip.statistics import Statistics
from anyroute.solving.mip.tree import Node, Tree


@dataclass(frozen=True)
class FlowTreeParameters(TreeParameters):
    hope: Share = 0.2  # its bound rises in leaps, so it always counts on this share of the gap
    plunge_share: Share = 0.5


class BranchAndBound(TreeTask):
    """Its first steps are long rounds of ascent at the root, from the splittable duals."""

    Parameters = FlowTreeParameters
    parameters: FlowTreeParameters

    def __init__(self, search: FlowSearch, listed: dict[int, Listed]) -> None:
        run, tuning, splittable = search.run, search.tuning, search.splittable
        super().__init__(self, tuning.of(self.name, FlowTreeParameters))
        self._search, self.driver = search, TreeDriver(run, search.clock)
        whole = Decomposition(search.layout, listed, splittable.cost, splittable.flow)
        kind, lns = LagrangeanDecomposition, LargeNeighbourhoodSearch
        self._relaxation = relaxation = kind(whole, search, tuning.of(kind.name, kind.Parameters))
        self.loop = self._node_loop(relaxation, run.statistics)
        if lns.name not in tuning.off:
            values = tuning.of(lns.name, lns.Parameters)
            self.loop.heuristics = [lns(relaxation, self._search_small, run.settings.seed, values)]
        duals = splittable.duals / search.scale - splittable.cost.slope
        start = Multipliers(np.arange(len(whole.volume)), duals[whole.resource] * whole.volume)
        paths, bound = np.arange(len(whole.leg)), splittable.bound / search.scale
        self._root, self._rounds = Branch(paths, start, splittable.cost, bound), 0
        share = self.parameters.plunge_share
        self.tree = Tree([Node(bound, self._root)], size=Branch.size, plunge_share=share)

    @property
    def bound(self) -> float:
        return super().bound * self._search.scale

    def is_open(self) -> bool:
        return self._search.run.nodes_left > 0

    def ready(self) -> bool:
        """Its first step reports its bound in any case."""
        return not self._rounds or super().ready()

    def least_promise(self) -> float:
        return self.parameters.hope

    def step(self) -> None:
        with self._search.run.phase("search"):
            if self._rounds < len(ROOT_ROUNDS):
                self._ascend_at_root()
            else:
                super().step()
        self._search.node = self._relaxation.last_open

    def report(self, nodes: int) -> None:
        self._search.raise_bound(super().bound)

    def _ascend_at_root(self) -> None:
        run, relaxation = self._search.run, self._relaxation
        with run.statistics.running(relaxation):
            relaxed = relaxation.solve_root_round(self._root, self._rounds)
        self._root = relaxed.domain._replace(bound=relaxed.bound)
        self.tree.replace([Node(relaxed.bound, self._root)])
        self._rounds = (
            len(ROOT_ROUNDS) if relaxed.x is None or relaxed.integral else self._rounds + 1
        )
        run.root_bound_after = self.bound
        self.report(0)

    def _search_small(self, tree: Tree[Branch], nodes: int) -> None:
        """With a relaxation of its own, since the main node has yet to be branched on."""
        run, loop = self._search.run, self._node_loop(copy(self._relaxation), Statistics())
        run.statistics.current.nodes += tree.advance(loop, nodes, run.budget)

    def _node_loop(
        self, relaxation: LagrangeanDecomposition, statistics: Statistics
    ) -> NodeLoop[Branch]:
        values = self._search.tuning.of(ItemBranching.name, ItemBranching.Parameters)
        handlers, rules = FixedFlow(relaxation), ItemBranching(relaxation, values)
        return NodeLoop(relaxation, relaxation.cutoff, statistics, None, [handlers], [rules])
