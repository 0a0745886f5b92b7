"""Designs from the LP with linear costs: round a few links, route again, and repeat."""

import math

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.solving.design.capacity.neighbourhoods import around_node
from anyroute.solving.design.capacity.referee import DesignReferee
from anyroute.solving.design.routing.commodities import TrafficState
from anyroute.solving.design.routing.gub_simplex import SplitFlow
from anyroute.solving.design.routing.subproblem import Metric, copy_flow

# Each step rounds this share of the links that are still open.
ROUNDED_SHARE = 0.25
# A rounded link may still grow, at this multiple of its price per unit. Its capacity is paid
# for, and costs only so much that paths stay short.
REGRET, THRIFT = 4.0, 0.02
# Capacities that another search has chosen are kept unless the traffic does not fit.
KEPT_REGRET, KEPT_THRIFT = 1000.0, 1e-6
# A further dive frees this share of the links, and goes on from its end if that costs at most so
# many mean modules more than the best point.
FREED_SHARE, DRIFT = (0.04, 0.4), 0.5
# A linear price hides that a link's first module is seldom filled, so idle links seem dearer.
IDLE_SURCHARGE = 1.5


class Dive:
    """Suits one state and links that fill several modules, where a tree is slow to reach a leaf."""

    def __init__(self, referee: DesignReferee) -> None:
        self.referee = referee
        self.run = run = referee.run
        self.tariffs = referee.model.tariffs
        self.capacity = referee.metric.installed.copy()
        self.load = self.capacity
        self._unit_cost = self._price = np.array([tariff.unit_cost for tariff in self.tariffs])
        self._setup = np.array([run.problem.setup_cost(link) for link in run.problem.network.links])
        limit = np.array([tariff.limit for tariff in self.tariffs])
        self._limit = np.minimum(limit, self.capacity + run.problem.total_volume)
        self._rounded = np.zeros(len(self.tariffs), dtype=bool)
        # Idle links make the LP degenerate, so a dive that has left one idle does not try it again.
        self._shunned = self._rounded.copy()
        self._rng = np.random.default_rng(referee.seed)
        self._centre, self._best = self.capacity, math.inf
        self._centre_flow: SplitFlow | None = None

    @property
    def applies(self) -> bool:
        referee = self.referee
        return len(referee.router.states) == 1 and not referee.model.linear

    def price_lengths(self, state: TrafficState) -> Metric:
        price = self._unit_cost + self.referee.metric.toll
        return Metric(state, price[self.run.problem.graph.resource_link])

    def route(self, thrift: float = THRIFT, regret: float = REGRET) -> tuple[Metric, bool]:
        """Route at least cost on what is rounded so far: the lengths, and whether all fits."""
        router, toll = self.referee.router, self.referee.metric.toll
        (state,) = router.states
        if short := router.violated_metric(self._limit, state):
            return short, False
        size = np.array([self.capacity, (self._limit - self.capacity).clip(min=0)])
        factors = np.where(self._rounded, [[thrift], [regret]], [[0.0], [1.0]])
        lengths = router.cheapest(size, toll + factors * self._price, state, self._shunned)
        self.load = router.link_loads([state])
        return lengths, True

    def finish(self, thrift: float = THRIFT, regret: float = REGRET) -> float:
        """Round the links that are nearest to a step first. Returns the cost of the point."""
        for _ in range(2 * len(self.tariffs)):
            if self.run.over or not self.route(thrift, regret)[1]:
                return math.inf
            self._shunned = (self.load <= 0) & (self.capacity <= 0)
            growing = np.flatnonzero(self.load > self.capacity + 1e-9 * self.load.max())
            if not len(growing):
                break
            self._round(growing)
        router, best = self.referee.router, self.referee.best.cost
        cost = self.referee.offer_loads(self.load)
        if cost < best:
            self._centre_flow = copy_flow(router.flow(router.states[0]))
        return cost

    def complete(self, capacity: Floats) -> None:
        """Start from these capacities, and buy more only where the traffic does not fit."""
        self.capacity, self._rounded[:] = capacity, True
        self._shunned[:] = False
        self._price = self._unit_cost + self._setup / self._limit.clip(1e-100)
        self.finish(KEPT_THRIFT, KEPT_REGRET)

    def again(self) -> None:
        """Free some links of a good point, at prices that spread their setups, and dive."""
        referee, rng, installed = self.referee, self._rng, self.referee.metric.installed
        best, router = referee.best, referee.router
        if self._centre_flow is not None:  # the tree's cuts have moved the router far from it
            router.resume(router.states[0], self._centre_flow)
        if best.x is not None and best.cost < self._best:
            self._centre, self._best = referee.metric.capacity(best.x), best.cost
        rank = around_node(self.run.problem.graph, rng) if rng.random() < 0.5 else None
        rank = rng.random(len(installed)) if rank is None else rank
        self._rounded = rank > np.quantile(rank, np.exp(rng.uniform(*np.log(FREED_SHARE))))
        self.capacity = np.where(self._rounded, self._centre, installed)
        self._shunned = self._rounded & (self.capacity <= 0)
        typical = self._centre.mean() or 1.0
        spread = np.where(self._centre > 0, self._centre, typical * rng.uniform(0.2, 1, len(rank)))
        self._price = (self._unit_cost + self._setup / spread) * rng.uniform(0.9, 1.1, len(rank))
        self._price[self._centre <= 0] *= rng.uniform(1, IDLE_SURCHARGE)
        modules = [each.modules[0].cost for each in self.tariffs if each.modules]
        if self.finish() <= self._best + DRIFT * rng.random() * np.mean(modules):
            self._centre = np.array([self._steps(e)[1] for e in range(len(rank))])
            self._centre_flow = copy_flow(router.flow(router.states[0]))

    def _round(self, links: Ints) -> None:
        """A link is rounded down only once: if it grows again, then up."""
        low, high = np.array([self._steps(link) for link in links.tolist()]).T
        load = self.load[links]
        down = (load - low < high - load) & ~self._rounded[links]
        distance = np.where(down, load - low, high - load) * self._unit_cost[links]
        chosen = np.argsort(distance, kind="stable")[: 1 + int(ROUNDED_SHARE * len(links))]
        self.capacity = self.capacity.copy()
        self.capacity[links[chosen]] = np.where(down, low, high)[chosen]
        self._rounded[links[chosen]] = True
        self.referee.metric.work += 1e-4 + 1e-5 * len(links)

    def _steps(self, link: int) -> tuple[float, float]:
        """The capacity that covers the link's load, and before it that with one module fewer."""
        tariff = self.tariffs[link]
        counts = tariff.cover(self.load[link])
        if counts is None:
            return tariff.limit, tariff.limit
        sizes: Floats = np.array([module.capacity for module in tariff.modules])
        high = tariff.installed + float(sizes @ counts)
        return high - sizes[np.flatnonzero(counts)].min(initial=high - tariff.installed), high
