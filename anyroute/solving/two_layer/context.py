"""The parts of one two-layer search that its plug-ins work with."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anyroute.arrays import Floats
from anyroute.heuristics import Search
from anyroute.heuristics.two_layer.arrays import LayerArrays
from anyroute.heuristics.two_layer.ruin_recreate import Race
from anyroute.models.two_layer.master import MasterModel
from anyroute.solutions.two_layer.records import TwoLayerSolution
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.box import box_tree
from anyroute.solving.mip.dense_lp import DenseLP, LpParameters
from anyroute.solving.mip.driving import TreeDriver
from anyroute.solving.mip.node_loop import NodeLoop, NodeParameters
from anyroute.solving.mip.parameters import Work
from anyroute.solving.mip.rows import Rows
from anyroute.solving.mip.separation import Separation, SeparationParameters
from anyroute.solving.mip.work import WorkClock
from anyroute.solving.run import Run
from anyroute.solving.run_progress import RunProgress
from anyroute.solving.two_layer.benders import LowerSubproblem, UpperSubproblem
from anyroute.solving.two_layer.master import MasterProblem

# Designs that save less than this share of the best one's cost are not looked for.
RESOLUTION = 1e-7
# A higher price than so many first bounds would drown the others in rounding.
HIGHEST_PRICE = 1e4
# The heuristics find the designs, so the tree is nearly best first.
PLUNGE_SHARE = 0.02


@dataclass(frozen=True)
class SeparationRations(SeparationParameters):
    tree_share: Work = 0.8


class LayerSearch(RunProgress):
    """It is also the scheduler's `Progress`. ``root`` is the last point of the root's cuts."""

    def __init__(self, run: Run) -> None:
        self.run, self.seed = run, run.settings.seed
        self.tuning = tuning = Tuning(run.settings.tuning)
        self.rng = np.random.default_rng(self.seed)
        highest = min(2 * run.objective, HIGHEST_PRICE * run.bound if run.bound > 0 else math.inf)
        self.master = master = MasterProblem(MasterModel(run.problem, highest))
        arrays = LayerArrays(master.layout)
        self.upper, self.lower = UpperSubproblem(master, arrays), LowerSubproblem(master, arrays)
        self.lp = lp = DenseLP(master.matrix, self.seed, tuning.of("lp", LpParameters))
        lp.pool.listeners.append(lambda rows: run.cuts.update({rows.family: len(rows)}))
        self.clock = clock = WorkClock()
        for counter in (lp.work, self.upper.work, self.lower.work):
            clock.watch(counter)
        rations = tuning.of("separation", SeparationRations)
        self.separation = Separation(lp.add_rows, lp.work, clock, run.statistics, rations)
        rounds = tuning.of("node", NodeParameters)
        self.loop = NodeLoop(lp, self.cutoff, run.statistics, self.separation, parameters=rounds)
        self.tree = box_tree(lp.root_bounds, PLUNGE_SHARE)
        self.driver = TreeDriver(run, clock)
        self.root: Floats = np.zeros(master.width)
        self.root_ended = True
        self.is_starved = False  # the last round has found no cut, so no separator is rationed

    def cutoff(self) -> float:
        return self.run.objective * (1 - RESOLUTION)

    def race_from_best(self) -> Race:
        if self.run.solution is not None:
            self._race.adopt(self.run.solution, self.run.objective)
        return self._race

    @cached_property
    def _race(self) -> Race:
        """That of `search`, with other random numbers than the warm start has had."""
        race = Race(self.run.problem, Search(self.seed + 1, self.run.budget, self.offer))
        self.clock.watch(lambda: race.work)
        return race

    def offer(self, solution: TwoLayerSolution) -> None:
        run, before = self.run, self.run.objective
        run.offer(solution)
        run.statistics.current.solutions += run.objective < before

    def raise_bound(self, bound: float) -> None:
        run = self.run
        run.statistics.current.bounds += bound > run.bound
        if bound == math.inf:
            run.prove_infeasible()
        run.raise_bound(bound)

    def add_rows(self, rows: Rows) -> None:
        """For a task that finds cuts. Those of separators and handlers are added by the core."""
        self.run.statistics.current.cuts += len(rows)
        self.lp.add_rows(rows)
