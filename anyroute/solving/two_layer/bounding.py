"""The bounding tasks: the cutting-plane loop at the root, the tree, and the enumeration."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anyroute.arrays import Floats
from anyroute.heuristics.two_layer.start import first_solution
from anyroute.solving.mip.dense_lp import DenseLP, LpParameters
from anyroute.solving.mip.driving import RootRounds, TreeParameters, TreeTask
from anyroute.solving.mip.parameters import Count, Factor, Share, TaskParameters
from anyroute.solving.mip.plugins import BoundingTask
from anyroute.solving.two_layer.context import LayerSearch
from anyroute.solving.two_layer.enumeration import Enumeration, can_enumerate
from anyroute.solving.two_layer.first_rows import price_rows, spanning_rows
from anyroute.solving.two_layer.separators import is_chosen


@dataclass(frozen=True)
class RootParameters(TaskParameters):
    """The rounds end when a window adds less than ``stall_gain`` to what all have gained."""

    weight: Factor = 4.0
    rounds: Count = 5000
    step: Share = 0.1  # of the way to the LP's solution, by which the separated point moves
    columns_per_round: Factor = 4.0  # the window has a round for so many columns
    stall_gain: Share = 0.003
    time_share: Share = 0.25


class RootCuts(BoundingTask):
    """In-out separation (Ben-Ameur and Neto, 2007): the LP's solutions zigzag, so the separators
    get a point that starts at a design and trails them.
    """

    name = "root"
    supports = None
    Parameters = RootParameters

    def __init__(self, search: LayerSearch, parameters: RootParameters) -> None:
        self.parameters: RootParameters = parameters
        self._search = search
        search.root_ended = False
        budget = search.run.budget.part(parameters.time_share)
        window = 10 + search.master.width / parameters.columns_per_round
        self._rounds = RootRounds(parameters.rounds, budget, window, parameters.stall_gain)
        self._step = parameters.step

    @property
    def bound(self) -> float:
        return self._rounds.best

    def ready(self) -> bool:
        return not self._search.root_ended

    def step(self) -> None:
        search, run = self._search, self._search.run
        if not self._rounds.count:
            design = run.solution or first_solution(run.problem, run.budget)
            search.root = search.master.inner_point(design)
            search.add_rows(price_rows(search.master))
            if is_chosen(search, "connectivity"):
                search.add_rows(spanning_rows(search.master))
        with run.statistics.running(search.lp):
            relaxed = search.lp.solve_root(search.cutoff())
        search.raise_bound(relaxed.bound)
        self._rounds.note(relaxed.bound)
        if math.isfinite(relaxed.bound):
            if run.root_bound_before is None:
                run.root_bound_before = relaxed.bound
            run.root_bound_after = max(relaxed.bound, run.root_bound_after or 0.0)
        x = None if self._rounds.tail_off() else relaxed.x
        search.root_ended = x is None or not self._separate(x)
        search.is_starved &= not search.root_ended

    def _separate(self, x: Floats) -> bool:
        """Whether there is more to do. While no cut is found, the point moves ever faster."""
        search, step = self._search, self._step
        search.root = search.root + step * (x - search.root)
        found = search.separation.at_root(search.root)
        self._step = self.parameters.step if found else min(1.0, 2 * step or 1.0)
        was_starved, search.is_starved = search.is_starved, not found
        return found or step < 1 or not was_starved


class MasterTree(TreeTask):
    def __init__(self, search: LayerSearch, parameters: TreeParameters) -> None:
        super().__init__(search, parameters)
        self._search = search

    def is_open(self) -> bool:
        return self._search.root_ended

    def report(self, nodes: int) -> None:
        self._search.raise_bound(self.bound)


@dataclass(frozen=True)
class EnumerationParameters(TaskParameters):
    """Its bound rises only at its end, so it never shows any promise, and needs this weight."""

    weight: Factor = 1000.0


class MinimalCapacities(BoundingTask):
    name = "enumeration"
    supports = None
    Parameters = EnumerationParameters

    def __init__(self, search: LayerSearch, parameters: EnumerationParameters) -> None:
        self.parameters: EnumerationParameters = parameters
        self._search = search
        self._goes_on = can_enumerate(search.master.layout)

    @property
    def bound(self) -> float:
        return -math.inf

    def ready(self) -> bool:
        return self._goes_on and self._search.root_ended and self._search.run.nodes_left > 1

    def step(self) -> None:
        run, record = self._search.run, self._search.run.statistics.current
        cost, bound, nodes = run.objective, run.bound, run.nodes
        with run.phase("enumeration"):
            self._enumeration.step()
        self._goes_on = not self._enumeration.ended
        record.solutions += run.objective < cost
        record.bounds += run.bound > bound
        record.nodes += run.nodes - nodes

    @cached_property
    def _enumeration(self) -> Enumeration:
        search = self._search
        enumeration = Enumeration(search.run, search.master.model, self._least_fibre_cost())
        search.clock.watch(enumeration.work)
        return enumeration

    def _least_fibre_cost(self) -> float:
        """A bound on the lower layer's cost alone, from the root's cuts."""
        search, master = self._search, self._search.master
        cost = master.matrix.cost * (np.arange(master.width) >= master.first_fibre)
        lp = DenseLP(replace(master.matrix, cost=cost, offset=0.0), search.seed, LpParameters())
        lp.add_rows(search.lp.pool.snapshot())
        bound = lp.solve_root(search.cutoff()).bound
        return max(0.0, bound * (1 - 1e-6)) if math.isfinite(bound) else 0.0
