"""A Lagrangean bound with a price on each resource in each state.

With prices w[s, r] >= 0, and W[e] their sum over the states and the directions of link e, every
design costs at least

    fixed cost + sum_s (all traffic of state s on its cheapest paths under w[s])
               + sum_e min_u (cost_e(u) - W[e] u).

The prices are running means of those under which the flows descend. Each state's term is also a
metric inequality for the sparse master, which may weigh them better.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from anyroute.arrays import Floats, Floats2
from anyroute.heuristics.annealing import cooled
from anyroute.solving.design.large.admission import LARGE_FEATURES
from anyroute.solving.design.large.context import LargeContext
from anyroute.solving.design.large.soft_maximum import SoftMaximum, Softness, sweep_work
from anyroute.solving.design.large.sparse_lp import SparseRows
from anyroute.solving.design.link_price_bound import LinkMultipliers
from anyroute.solving.mip.parameters import Count, Factor, PositiveCount, Share, TaskParameters
from anyroute.solving.mip.plugins import BoundingTask


@dataclass(frozen=True)
class StatePriceParameters(TaskParameters, Softness):
    """The width of the soft maximum is a share of the loads."""

    memory: Share = 0.9
    base: Factor = 0.005
    loyalty: Factor = 0.01
    first_width: Factor = 0.3
    last_width: Factor = 0.2
    sweeps: PositiveCount = 30  # until the last width
    least_sweeps: Count = 50  # with failures, the time limit must have room for so many
    averaging: Share = 0.85
    interval: PositiveCount = 4  # the sweeps between two bounds
    entries: Count = 50_000  # the master gets no rows if they would have more nonzeros


class StatePrices(BoundingTask):
    name = "state-prices"
    supports = LARGE_FEATURES
    Parameters = StatePriceParameters

    def __init__(self, context: LargeContext, parameters: StatePriceParameters) -> None:
        self.parameters: StatePriceParameters = parameters
        self._context, self._soft = context, SoftMaximum(context.routing, parameters)
        self._links = LinkMultipliers(context.problem)
        routing = context.routing
        quick = parameters.least_sweeps * sweep_work(routing) <= context.horizon
        self._affordable = routing.flows.free and (quick or routing.states == 1)
        self._states = context.best.states if self._affordable else []
        self._mean: Floats2 = np.zeros((1, 1))
        self._done, self._bound = 0, 0.0

    @property
    def bound(self) -> float:
        return self._bound

    def ready(self) -> bool:
        return self._affordable

    def step(self) -> None:
        context, routing, parameters = self._context, self._context.routing, self.parameters
        routing.return_to(self._states)
        for _ in range(parameters.interval):
            peak, progress = routing.peak(), min(1.0, self._done / parameters.sweeps)
            share = cooled(parameters.first_width, parameters.last_width, progress)
            self._links.follow(peak, 1.0)
            width = share * np.sqrt(peak.mean() * (peak + 0.1 * peak.mean()))
            price = self._soft.sweep(self._links.price, width)
            self._mean, self._done = parameters.averaging * self._mean + price, self._done + 1
            context.offer()
        self._states = routing.kept.copy()
        price = self._mean.reshape(routing.states, routing.links, routing.directions)
        price = price * (self._links.price / price.sum(axis=(0, 2)).clip(min=1e-100))[:, None]
        paid = routing.least_payments(price.reshape(routing.states, -1))
        self._bound = max(
            self._bound, context.problem.fixed_cost + paid.sum() + self._links.link_terms()
        )
        context.raise_bound(self._bound)
        if price[:, :, 0].size <= parameters.entries:
            self._add_rows(price.sum(axis=2), paid)

    def _add_rows(self, lengths: Floats2, paid: Floats) -> None:
        """A short length is raised, which only weakens the row, or is paid for at all traffic."""
        lp, total = self._context.lp, self._context.routing.volume.sum()
        longest = lengths.max(axis=1, keepdims=True).clip(min=1e-100)
        short = lengths < 1e-4 * longest
        sides = (paid - total * (lengths * short).sum(axis=1)) / longest[:, 0]
        rows = lp.on_loads(csr_array(lengths * ~short / longest))
        violated = np.flatnonzero(rows @ lp.x < sides * (1 - 1e-4))
        self._context.run.statistics.current.cuts += len(violated)
        lp.add(SparseRows(rows[violated], sides[violated], [None] * len(violated)))
        if len(violated):
            bound = lp.solve(self._context.budget)
            self._bound = max(self._bound, bound)
            self._context.raise_bound(bound)
