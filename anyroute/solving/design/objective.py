"""Objective integrality: where all prices are integers, designs' costs are a step apart."""

import math

from anyroute.solving.design.master import MasterProblem

# Designs that save less than this share of the best one's cost are not looked for.
RESOLUTION = 1e-6


class Objective:
    def __init__(self, master: MasterProblem) -> None:
        prices = master.matrix.cost[master.matrix.integer]
        integral = not master.load_has_cost.any() and not (prices % 1).any()
        self._step = float(math.gcd(*map(int, prices))) if integral else 0.0
        self._offset = master.matrix.offset

    def below(self, cost: float) -> float:
        """The cutoff that admits just the designs that are cheaper than ``cost``."""
        cutoff = cost * (1 - RESOLUTION)
        if self._step and math.isfinite(cost):
            return min(cutoff, self._next_cost(cost) - 0.99 * self._step)
        return cutoff

    def rounded_up(self, bound: float) -> float:
        """The least cost from ``bound`` up that a design can have."""
        if self._step and math.isfinite(bound):
            return max(bound, self._next_cost(bound))
        return bound

    def _next_cost(self, cost: float) -> float:
        steps = (cost - self._offset) / self._step
        return self._offset + self._step * math.ceil(steps * (1 - 1e-9) - 1e-6)
