"""Dives on the subproblem, first from nothing and then from parts of a good relaxed solution.

It suits links that fill several modules, where a tree is slow to reach a leaf.
"""

import math
from dataclasses import dataclass

import numpy as np

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.link_rounding import LinkRounding
from anyroute.solving.design.neighbourhoods import around_node
from anyroute.solving.design.routing.gub_simplex import SplitFlow
from anyroute.solving.design.routing.subproblem import copy_flow
from anyroute.solving.mip.parameters import Factor, Share, TaskParameters, Work
from anyroute.solving.mip.plugins import PrimalHeuristic


@dataclass(frozen=True)
class DivingParameters(TaskParameters):
    repeat_delay: Work = 0.3  # the delay of all dives but the first
    least_freed: Factor = 0.04  # the share of the links that a dive frees lies between these
    most_freed: Factor = 0.4
    drift: Work = 0.5  # the walk goes on from a point that costs so many modules more than the best
    noise: Share = 0.1  # on the prices
    idle_surcharge: Factor = 1.5  # a linear price hides that a first module is seldom filled
    least_fill: Share = (
        0.2  # an idle link's setup is spread over at least this share of a mean load
    )


class Diving(PrimalHeuristic):
    """Walks from point to point. The ``centre`` has the capacities from which a dive starts."""

    name = "diving"
    supports = MASTER_FEATURES
    requires = frozenset({"one_state", "modules"})
    Parameters = DivingParameters

    def __init__(self, context: SearchContext, parameters: DivingParameters) -> None:
        self.parameters: DivingParameters = parameters
        self._context, self._subproblem = context, context.benders.subproblem
        self._rounding, self._rng = LinkRounding(context), np.random.default_rng(context.seed)
        self._centre, self._best_cost = context.master.installed, math.inf
        self._centre_flow: SplitFlow | None = None
        self._dived = False
        smallest = [each.modules[0].cost for each in context.master.model.tariffs if each.modules]
        self._module_cost = float(np.mean(smallest)) if smallest else 0.0

    def ready(self) -> bool:
        context = self._context
        if not self._dived:
            return context.master.has_integers
        late = context.clock.now >= self.parameters.repeat_delay
        return late and context.root.cuts_ended and context.incumbents.relaxed.x is not None

    def step(self) -> None:
        rounding, best = self._rounding, self._context.incumbents.relaxed
        (state,) = self._subproblem.states
        if self._dived:
            if self._centre_flow is not None:  # the tree's cuts have moved the flow far from it
                self._subproblem.resume(state, self._centre_flow)
            if best.x is not None and best.cost < self._best_cost:
                self._centre, self._best_cost = self._context.master.capacity(best.x), best.cost
            self._free_some_links()
        self._dived = True
        cost = rounding.dive()
        leeway = self.parameters.drift * self._rng.random() * self._module_cost
        if cost < math.inf and cost <= self._best_cost + leeway:
            links = range(len(self._centre))
            self._centre = np.array([rounding.steps_around(link)[1] for link in links])
            self._centre_flow = copy_flow(self._subproblem.flow(state))

    def _free_some_links(self) -> None:
        """Those around a node or any, at prices that spread their setups over their capacities."""
        rounding, rng, parameters, centre = self._rounding, self._rng, self.parameters, self._centre
        count = len(centre)
        if rng.random() < 0.5:
            rank = around_node(self._context.problem.graph, rng)
        else:
            rank = rng.random(count)
        freed = np.exp(rng.uniform(np.log(parameters.least_freed), np.log(parameters.most_freed)))
        rounding.rounded = rank > np.quantile(rank, min(1.0, freed))
        rounding.capacity = np.where(rounding.rounded, centre, self._context.master.installed)
        rounding.shunned = rounding.rounded & (rounding.capacity <= 0)
        guessed = (centre.mean() or 1.0) * rng.uniform(parameters.least_fill, 1, count)
        price = rounding.unit_cost + rounding.setup_cost / np.where(centre > 0, centre, guessed)
        price *= rng.uniform(1 - parameters.noise, 1 + parameters.noise, count)
        price[centre <= 0] *= 1 + rng.random() * (parameters.idle_surcharge - 1)
        rounding.price = price
