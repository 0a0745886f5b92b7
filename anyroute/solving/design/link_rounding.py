"""Dives on the subproblem: route at linear prices, round a few links to modules, and repeat."""

import math
from dataclasses import dataclass

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.routing.subproblem import Metric
from anyroute.solving.mip.parameters import Factor, Share
from anyroute.tolerance import NOISE

# Work for a step, and for each link that it looks at.
STEP_WORK, LINK_WORK = 1e-4, 1e-5


@dataclass(frozen=True)
class LinkRoundingParameters:
    """Prices are multiples of a link's price per unit."""

    rounded_share: Share = 0.25  # of the links that are still open, in each step
    inside_price: Factor = 0.02  # of capacity that is paid for, so that paths stay short
    beyond_price: Factor = 4.0  # of further capacity on a rounded link


class LinkRounding:
    """For one state. The links that are ``rounded`` have their ``capacity``, and may still grow.

    No new route takes a link that is ``shunned``: idle links make the LP degenerate.
    """

    def __init__(self, context: SearchContext) -> None:
        problem, master = context.problem, context.master
        self._context, self._tariffs = context, master.model.tariffs
        self._parameters = context.tuning.of("link-rounding", LinkRoundingParameters)
        self.load = self.capacity = master.installed.copy()
        self.price = self.unit_cost = np.array([tariff.unit_cost for tariff in self._tariffs])
        self.setup_cost = np.array([problem.setup_cost(link) for link in problem.network.links])
        self._limit = np.minimum(master.limit, self.capacity + problem.total_volume)
        self.rounded = np.zeros(len(self._tariffs), dtype=bool)
        self.shunned = self.rounded.copy()

    def route(self) -> tuple[Metric, bool]:
        """Route at least cost on what is rounded so far: the duals, and whether all fits."""
        subproblem, parameters = self._context.benders.subproblem, self._parameters
        (state,) = subproblem.states
        if violated := subproblem.violated_metric(self._limit, state):
            return violated, False
        sizes = np.array([self.capacity, (self._limit - self.capacity).clip(min=0)])
        if_rounded = [[parameters.inside_price], [parameters.beyond_price]]
        factors = np.where(self.rounded, if_rounded, [[0.0], [1.0]])
        costs = self._context.master.unit_routing_cost + factors * self.price
        metric = subproblem.cheapest(sizes, costs, state, self.shunned)
        self.load = subproblem.link_loads([state])
        return metric, True

    def dive(self) -> float:
        """Round the links that are nearest to a step first. Returns the cost of the point."""
        for _ in range(2 * len(self._tariffs)):
            if self._context.run.over or not self.route()[1]:
                return math.inf
            self.shunned = (self.load <= 0) & (self.capacity <= 0)
            growing = np.flatnonzero(self.load > self.capacity + NOISE * self.load.max())
            if not len(growing):
                break
            self._round(growing)
        return self._context.incumbents.add_flows(self.load)

    def complete(self, capacity: Floats) -> None:
        """Keep these capacities, and buy more only where the traffic does not fit."""
        self._parameters = LinkRoundingParameters(self._parameters.rounded_share, 1e-6, 1e3)
        self.capacity, self.rounded[:], self.shunned[:] = capacity, True, False
        self.price = self.unit_cost + self.setup_cost / self._limit.clip(1e-100)
        self.dive()

    def steps_around(self, link: int) -> tuple[float, float]:
        """The capacity with one module too few for the link's load, and the one that covers it."""
        tariff = self._tariffs[link]
        counts = tariff.cover(self.load[link])
        if counts is None:
            return tariff.limit, tariff.limit
        sizes: Floats = np.array([module.capacity for module in tariff.modules])
        high = tariff.installed + float(sizes @ counts)
        return high - sizes[np.flatnonzero(counts)].min(initial=high - tariff.installed), high

    def _round(self, links: Ints) -> None:
        """A link is rounded down only once: if it grows again, then up."""
        low, high = np.array([self.steps_around(link) for link in links.tolist()]).T
        load = self.load[links]
        down = (load - low < high - load) & ~self.rounded[links]
        distance = np.where(down, load - low, high - load) * self.unit_cost[links]
        count = 1 + int(self._parameters.rounded_share * len(links))
        chosen = np.argsort(distance, kind="stable")[:count]
        self.capacity = self.capacity.copy()
        self.capacity[links[chosen]] = np.where(down, low, high)[chosen]
        self.rounded[links[chosen]] = True
        self._context.clock.book(STEP_WORK + LINK_WORK * len(links))
