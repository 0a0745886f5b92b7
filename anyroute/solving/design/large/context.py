"""What the plug-ins for large networks have in common."""

import math
from concurrent.futures import Executor
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats
from anyroute.instances.design import Design
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.design.large.costs import LinkCosts
from anyroute.solving.design.large.known_cuts import KnownCuts
from anyroute.solving.design.large.naming import name_design
from anyroute.solving.design.large.routing import Routing, StateCopy
from anyroute.solving.design.large.sparse_lp import SparseLP
from anyroute.solving.mip.work import WorkClock
from anyroute.solving.run import Run

# Work to name and verify a route, each link on it, and each use of a backup.
ROUTE_WORK, HOP_WORK, SWITCH_WORK = 1.5e-5, 4e-7, 8e-6


class Candidate(NamedTuple):
    """It is a design if it has no ``overloads``, which are links with more load than can fit."""

    overloads: float
    cost: float
    states: list[StateCopy]
    peak: Floats


class LargeContext:
    """``best`` is the cheapest routing so far. The local search waits while it is ``smoothing``."""

    def __init__(self, run: Run, executor: Executor) -> None:
        self.run, self.clock = run, WorkClock()
        self.problem: Design = run.problem
        settings = run.settings
        self.routing = Routing(run.problem, self.clock, executor, settings.threads, settings.seed)
        self.link_costs = LinkCosts(run.problem)
        self.cuts = KnownCuts(run.problem)
        self.best = self._design = Candidate(math.inf, math.inf, [], np.zeros(0))
        self.smoothing = False
        self.budget = run.budget  # less the time that verifying the design will take

    @cached_property
    def lp(self) -> SparseLP:
        lp = SparseLP(self.problem, self.run.settings.seed)
        self.clock.watch(lambda: lp.work)
        return lp

    @property
    def bound(self) -> float:
        return self.run.bound

    @property
    def costs(self) -> tuple[float, float]:
        return self.run.incumbent, self.best.cost

    @property
    def horizon(self) -> float:
        """The work that the time limit allows. A schedule of passes must end well within it."""
        return self.run.allowed

    def raise_bound(self, bound: float) -> None:
        before = self.run.bound
        self.run.raise_bound(bound)
        self.run.statistics.current.bounds += self.run.bound > before

    def offer(self) -> None:
        """Commit the routing, and keep it if it is the best."""
        routing, run = self.routing, self.run
        routing.commit()
        peak = routing.peak()
        overloads = int(self.link_costs.overloaded(peak).sum())
        found = Candidate(overloads, self.link_costs.total(peak), routing.kept.copy(), peak)
        if (overloads, found.cost) < (self.best.overloads, self.best.cost):
            self.best = found
        if found.cost < run.incumbent and not overloads:
            self._design = found
            run.statistics.current.solutions += 1
            run.offer_later(found.cost, self._named, may_fail=False)

    def verification_work(self) -> float:
        routing, states = self.routing, self._design.states
        if not states:
            return 0.0
        hops = max(1.0, float(states[0].load.sum() / routing.volume.sum()))
        if len(states) == 1:
            return routing.demands * (ROUTE_WORK + HOP_WORK * hops)
        exceptions = max(sum(each.live for each in states), len(states) * states[0].live) / (
            1 + hops
        )
        most = len(states) * routing.demands
        routes = 2 * routing.demands + (most if len(routing.net.listed) else min(most, exceptions))
        return routes * (ROUTE_WORK + HOP_WORK * hops) + SWITCH_WORK * routing.demands * hops

    def _named(self) -> DesignSolution | None:
        """The latest design stands for all that await the verifier, so only one is held."""
        design = self._design
        return name_design(self.routing, design.states, design.peak)
