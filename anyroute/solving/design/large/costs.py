"""`Tariff.cover` and its cost, for all links at once."""

import numpy as np

from anyroute.arrays import Bools, Floats, Floats2
from anyroute.instances.design import Design
from anyroute.instances.design.prices import list_tariffs
from anyroute.tolerance import USABLE_NOISE

# A link has so many levels of capacity, of which at most half are below its load.
LEVELS = 32


class LinkCosts:
    """A load beyond a link's ``limit`` gets a cost too, with a high penalty."""

    def __init__(self, problem: Design) -> None:
        tariffs, links = list_tariffs(problem), problem.network.links
        width = max(len(tariff.steps) for tariff in tariffs)
        steps = [t.steps + t.steps[-1:] * (width - len(t.steps)) for t in tariffs]
        self._sizes = np.array([[step.capacity for step in own] for own in steps])
        self._prices = np.array([[step.cost for step in own] for own in steps])
        bulk = [t.modules[t.bulk] if t.repeats else None for t in tariffs]
        self._bulk_size = np.array([each.capacity if each else 1.0 for each in bulk])
        self._bulk_price = np.array([each.cost if each else 0.0 for each in bulk])
        self._linear = problem.rules.capacity == "linear"
        self._least = np.array([tariff.least_cost for tariff in tariffs])
        self._required = np.array([tariff.required for tariff in tariffs])
        self._setup = np.array([problem.setup_cost(link) for link in links])
        self._fixed = problem.fixed_cost
        self._penalty = 10 * (self._prices[:, -1] + self._setup).max() or 1.0
        self.routing = np.array([link.routing_cost for link in links])
        self.installed = np.array([tariff.installed for tariff in tariffs])
        self.limit = np.array([tariff.limit for tariff in tariffs])
        self.smallest = np.array([t.modules[0].capacity if t.modules else 0.0 for t in tariffs])

    def cover(self, load: Floats) -> tuple[Floats, Floats]:
        """The capacity that each link would have for its load, and what buying that costs."""
        need = load * (1 - USABLE_NOISE) - self.installed
        copies = (need - self._sizes[:, -1]).clip(min=0) / self._bulk_size
        copies = copies if self._linear else np.ceil(copies)
        bulk = copies * self._bulk_size
        step = (self._sizes[:, :-1] < (need - bulk)[:, None]).sum(axis=1)
        at = np.arange(len(load)), step
        cost = np.where(need > 0, self._prices[at] + copies * self._bulk_price, self._least)
        cost += self._setup * ((need > 0) | self._required)
        return self.installed + self._sizes[at] + bulk, cost + self._penalty * self.overloaded(load)

    def overloaded(self, load: Floats) -> Bools:
        return load * (1 - USABLE_NOISE) > self.limit

    def total(self, load: Floats) -> float:
        return float(self._fixed + self.cover(load)[1].sum() + self.routing @ load)

    def levels(self, peak: Floats) -> tuple[Floats2, Floats2]:
        """Rising capacities around each link's load, and their self. The last may be repeated."""
        low = np.where(np.isinf(self.limit), (peak - LEVELS / 2 * self.smallest).clip(min=0), 0.0)
        top = np.maximum(self.limit, peak)
        capacity, cost = np.zeros((2, len(peak), LEVELS))
        load = low
        for j in range(LEVELS):
            capacity[:, j], cost[:, j] = self.cover(load)
            capacity[:, j] = np.where(self.overloaded(load), top, capacity[:, j])
            evenly = low + (peak - low) * (j + 1) / (LEVELS / 2)
            load = np.minimum(
                top, np.maximum(capacity[:, j] * (1 + 1e-6) + 1e-3 * self.smallest, evenly)
            )
        return capacity, cost + self.routing[:, None] * capacity
