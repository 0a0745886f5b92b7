"""Draws all loads at once to the capacities just below them, by descent on smoothed steps.

A step of cost F and length L at the capacity c is replaced by

    F log(1 + (u - c) / d) / log(1 + L / d),

which is steep just above c. Below c its slope dies away exponentially. d shrinks with each sweep.
"""

from dataclasses import dataclass

import numpy as np

from anyroute.arrays import Floats
from anyroute.heuristics.annealing import cooled
from anyroute.solving.design.large.admission import LARGE_FEATURES
from anyroute.solving.design.large.context import LargeContext
from anyroute.solving.design.large.routing import StateCopy
from anyroute.solving.design.large.soft_maximum import SoftMaximum, Softness, sweep_work
from anyroute.solving.mip.parameters import Count, Factor, Share, TaskParameters
from anyroute.solving.mip.plugins import PrimalHeuristic


@dataclass(frozen=True)
class SmoothingParameters(TaskParameters, Softness):
    sweeps: Count = 200
    time_share: Share = 0.2  # fewer sweeps are made if they would take more of the time limit
    first_width: Factor = 0.6  # d, in a link's smallest modules...
    last_width: Factor = 0.05  # ...but no less than the mean demand
    softness: Share = 0.02  # the soft maximum's width is 2 d, or this share of the load


class Smoothing(PrimalHeuristic):
    name = "smoothing"
    supports = LARGE_FEATURES
    requires = frozenset({"modules"})
    Parameters = SmoothingParameters

    def __init__(self, context: LargeContext, parameters: SmoothingParameters) -> None:
        self.parameters: SmoothingParameters = parameters
        self._context, self._soft = context, SoftMaximum(context.routing, parameters)
        affordable = parameters.time_share * context.horizon / sweep_work(context.routing)
        self._sweeps, self._done = int(min(parameters.sweeps, affordable)), 0
        self._states: list[StateCopy] = []
        self._budget = self._soft.unit_price
        # With one module from a list, the steps are too few and too long for this.
        context.smoothing = self._sweeps > 2 and context.problem.rules.capacity != "explicit"

    def ready(self) -> bool:
        return self._context.smoothing

    def least_promise(self) -> float:
        return 0.5  # the local search waits for it

    def step(self) -> None:
        context, routing, parameters = self._context, self._context.routing, self.parameters
        routing.return_to(self._states or context.best.states)
        peak, volume = routing.peak(), routing.volume.mean()
        share = cooled(
            parameters.first_width, parameters.last_width, self._done / (self._sweeps - 1)
        )
        smooth = np.maximum(share * context.link_costs.smallest, volume)
        width = np.maximum(2 * smooth, parameters.softness * peak)
        slope = self._slope(peak, smooth)
        wall = np.exp((2 * (peak - context.link_costs.limit) / smooth).clip(-50, 3))
        self._budget = np.sqrt(self._budget * (slope + (0.05 + wall) * self._soft.unit_price))
        self._soft.sweep(self._budget, width)
        context.offer()
        self._states, self._done = routing.kept.copy(), self._done + 1
        if self._done == self._sweeps:
            context.smoothing, self._states = False, []

    def _slope(self, load: Floats, smooth: Floats) -> Floats:
        capacity, cost = self._context.link_costs.levels(load)
        above, d = load[:, None] - capacity[:, :-1], smooth[:, None]
        length = np.diff(capacity).clip(min=1e-9 * d)
        shape = np.where(above > 0, (above <= length) / (above.clip(min=0) + d), 0.0)
        shape += (above <= 0) * np.exp(2 * above.clip(max=0) / d) / d
        return (shape * np.diff(cost) / np.log1p(length / d)).sum(axis=1)
