"""The parts of one search that its plug-ins work with."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np

from anyroute.arrays import Floats
from anyroute.instances.design import Design
from anyroute.solving.design.benders import Benders
from anyroute.solving.design.incumbents import Incumbents, VerificationParameters
from anyroute.solving.design.master import MasterProblem
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.box import Box, box_tree
from anyroute.solving.mip.dense_lp import DenseLP, LpParameters
from anyroute.solving.mip.driving import TreeDriver
from anyroute.solving.mip.node_loop import NodeLoop, NodeParameters
from anyroute.solving.mip.plugins import Relaxed
from anyroute.solving.mip.rows import Rows
from anyroute.solving.mip.separation import Separation, SeparationParameters
from anyroute.solving.mip.tree import NodeProcessor, Tree
from anyroute.solving.mip.work import WorkClock
from anyroute.solving.run import Run

Part = TypeVar("Part")


@dataclass
class Root:
    """``x`` is the root's last LP solution. Its cuts end first, and then it is branched on."""

    x: Floats
    cuts_ended: bool = True
    branched: bool = True


class Search(Protocol):
    """A branch and cut with all its plug-ins."""

    context: "SearchContext"

    def step(self) -> bool: ...


class SearchContext:
    """Each process has its own. ``loop`` and ``tree`` are those of the master problem's LP.

    With ``new_search`` a heuristic can run a whole search of its own, on a changed problem.
    """

    def __init__(
        self, run: Run, master: MasterProblem, new_search: Callable[[Run, MasterProblem], Search]
    ) -> None:
        self.run, self.master, self.new_search = run, master, new_search
        self.problem: Design = run.problem
        self.seed = run.settings.seed
        self.tuning = tuning = Tuning(run.settings.tuning)
        self.clock = clock = WorkClock()
        self.benders = Benders(master, clock)
        self.lp = lp = DenseLP(master.matrix, self.seed, tuning.of("lp", LpParameters))
        clock.watch(lp.work)
        lp.add_rows(self.benders.cuts.load_limits())
        verification = tuning.of("verification", VerificationParameters)
        self.incumbents = Incumbents(run, master, self.benders, clock, verification)
        rations = tuning.of("separation", SeparationParameters)
        self.separation = Separation(lp.add_rows, lp.work, clock, run.statistics, rations)
        self.loop = NodeLoop(
            lp,
            self.incumbents.cutoff,
            run.statistics,
            self.separation,
            parameters=tuning.of("node", NodeParameters),
        )
        self.tree = box_tree(lp.root_bounds)
        self.driver = TreeDriver(run, clock)
        self.root = Root(np.zeros(master.width))
        self._shared: dict[Any, Any] = {}

    def shared(self, make: Callable[["SearchContext"], Part]) -> Part:
        """A part that several plug-ins use, made when the first one asks for it."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]

    def search(
        self, tree: Tree[Part], loop: NodeProcessor[Part], nodes: int, estimate: float = math.inf
    ) -> int:
        """Advance a tree by so many nodes, within the run's limits, and count them."""
        return self.driver.advance(tree, loop, nodes, work=0.0, batch=nodes, estimate=estimate)

    def add_rows(self, rows: Rows) -> None:
        """For a task that finds cuts. Those of separators and handlers are added by the core."""
        self.run.statistics.current.cuts += len(rows)
        self.lp.add_rows(rows)

    def solve_root(self) -> Relaxed[Box]:
        """Solve the LP with the whole pool and no branching, and report its bound."""
        run = self.run
        with run.statistics.running(self.lp):
            relaxed = self.lp.solve_root(self.incumbents.cutoff())
        bound = relaxed.bound
        self.incumbents.raise_bound(bound)
        if math.isfinite(bound) and not self.root.branched:
            run.root_bound_before = min(bound, run.root_bound_before or math.inf)
            run.root_bound_after = max(bound, run.root_bound_after or 0.0)
        return relaxed
