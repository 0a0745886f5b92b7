"""Large neighbourhood search: small trees in which most links keep what a good solution buys.

It walks from one relaxed solution to the next, and shares the main tree's LP and cuts.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import ANY_ROWS
from anyroute.solving.design.neighbourhoods import AdaptiveSize, around_node
from anyroute.solving.mip.box import Box, box_tree
from anyroute.solving.mip.parameters import Count, PositiveCount, Share, TaskParameters, Work
from anyroute.solving.mip.plugins import (
    ConstraintHandler,
    Feasible,
    PrimalHeuristic,
    Relaxed,
    Verdict,
)


@dataclass(frozen=True)
class LnsParameters(TaskParameters):
    """A kicked tree must do without one of the centre's modules, and may cost a little more."""

    delay: Work = 0.3
    nodes: PositiveCount = 50
    longest: Work = 0.25  # a tree takes at most this share of all work so far
    first_share: Share = 0.4  # of the links that are free
    reach: Count = 2  # a free link may gain or lose so many modules of each size
    kicked_share: Share = 0.6
    temperature: Work = 0.15  # a kick costs on average so many modules more than the centre...
    drift: Work = 1.0  # ...and at most so many more than the best solution


class LargeNeighbourhoodSearch(PrimalHeuristic, ConstraintHandler[Box]):
    """It is the last handler of its own trees, and so learns of each solution in them."""

    name = "lns"
    supports = ANY_ROWS
    Parameters = LnsParameters

    def __init__(self, context: SearchContext, parameters: LnsParameters) -> None:
        self.parameters: LnsParameters = parameters
        self._context, self._master = context, context.master
        self._rng = np.random.default_rng(context.seed)
        self._rankings = [self._around_node, self._links_in_use, self._unlike_root]
        self._sizes = [AdaptiveSize(parameters.first_share) for _ in self._rankings]
        self._turn = 0
        self._centre = np.zeros(context.master.width)
        self._centre_cost = self._best_cost = self._cutoff = math.inf

    def ready(self) -> bool:
        context = self._context
        has_centre = context.incumbents.relaxed.x is not None
        return context.root.branched and has_centre and context.master.has_integers

    def step(self) -> None:
        context, best = self._context, self._context.incumbents.relaxed
        if best.x is not None and best.cost < self._best_cost:
            self._centre = best.x * self._master.matrix.integer
            self._centre_cost = self._best_cost = best.cost
        self._turn = (self._turn + 1) % len(self._rankings)
        size = self._sizes[self._turn]
        free, kept = map(self._module_columns, size.split(self._rankings[self._turn]()))
        bounds = self._neighbourhood(free, kept)
        self._cutoff = context.incumbents.objective.below(self._centre_cost)
        if self._rng.random() < self.parameters.kicked_share:
            self._kick(bounds, free)
        loop = context.loop.for_heuristics()
        loop = replace(loop, current_cutoff=lambda: self._cutoff, handlers=[*loop.handlers, self])
        tree = box_tree(bounds, plunge_share=1.0)
        until = context.clock.now * (1 + self.parameters.longest)
        for _ in range(self.parameters.nodes):
            if not context.search(tree, loop, 1) or context.clock.now > until:
                break
        size.adapt(finished=tree.finished(self._cutoff))

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        assert relaxed.x is not None
        matrix = self._master.matrix
        self._centre = np.where(matrix.integer, relaxed.x.round(), 0.0)
        self._centre_cost = float(matrix.cost @ relaxed.x + matrix.offset)
        self._cutoff = self._context.incumbents.objective.below(self._centre_cost)
        return Feasible()

    def _module_columns(self, links: Ints) -> Ints:
        columns = self._master.module_columns[links]
        return columns[columns < self._master.width]

    def _neighbourhood(self, free: Ints, kept: Ints) -> Floats2:
        """The steps of a run stay free on all links."""
        root, reach = self._context.lp.root_bounds, self.parameters.reach
        bounds = root.copy()
        bounds[:, free] = (self._centre[free] + [[-reach], [reach]]).clip(*root[:, free])
        bounds[:, kept] = self._centre[kept]
        steps = self._master.columns[self._master.step_slots]
        bounds[:, steps] = root[:, steps]
        return bounds

    def _kick(self, bounds: Floats2, free: Ints) -> None:
        centre, parameters = self._centre, self.parameters
        bought = free[centre[free] > 0]
        if len(bought):
            dropped = self._rng.choice(bought[: 1 + len(bought) // 2])
            bounds[1, dropped] = centre[dropped] - 1
            module_cost = self._master.matrix.cost @ centre / centre.sum()
            leeway = parameters.temperature * module_cost * self._rng.exponential()
            furthest = self._best_cost + parameters.drift * module_cost
            self._cutoff = min(self._centre_cost + leeway, furthest)

    def _around_node(self) -> Floats:
        return around_node(self._context.problem.graph, self._rng)

    def _links_in_use(self) -> Floats:
        """At random, and rather those that the centre or the root uses."""
        master = self._master
        idle = master.capacity(self._centre + self._context.root.x) <= master.free + 1e-9
        return self._rng.random(len(idle)) + 0.3 * idle

    def _unlike_root(self) -> Floats:
        """Rather those on which the root differs from the centre, as RINS does."""
        apart = self._master.module_counts(np.abs(self._centre - self._context.root.x)).sum(axis=1)
        return -(np.minimum(apart, 1.0) + 0.1) * self._rng.uniform(0.3, 1.0, len(apart))
