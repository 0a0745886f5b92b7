"""What it costs to give a link a certain capacity."""

import heapq
import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

from anyroute.instances.design import Design, kept_with_problem
from anyroute.instances.network import Link
from anyroute.tolerance import USABLE_NOISE

MAX_STEPS = 2000


@dataclass(frozen=True)
class Step:
    """A choice of modules: the capacity that it adds, its cost, and each module's count."""

    capacity: float
    cost: float
    counts: tuple[int, ...]


class Tariff:
    """The cheapest modules for each load of one link. Its capacities are `Design.usable` ones.

    ``steps`` start at buying nothing and rise in capacity and cost. Where modules may repeat,
    loads beyond the last step add copies of the module ``bulk``, the cheapest per unit. That is
    close to the cheapest choice but not always equal, so bounds rest on ``unit_cost`` there.
    """

    def __init__(self, problem: Design, link: Link) -> None:
        self.installed = problem.usable(problem.installed(link))
        self.modules = modules = problem.usable_modules(link)
        self.required = problem.must_buy(link)
        self.least_cost = min(module.cost for module in modules) if self.required else 0.0
        self.linear = bool(modules) and problem.rules.capacity == "linear"
        self.repeats = bool(modules) and problem.rules.capacity != "explicit"
        rates = [module.cost / module.capacity for module in modules]
        self.unit_cost = min(rates, default=0.0)
        self.bulk = rates.index(self.unit_cost) if modules else 0
        self.steps = [Step(0.0, 0.0, (0,) * len(modules))]
        if not self.repeats:
            self._add_single_modules()
        elif not self.linear:
            reach = modules[0].capacity if len(modules) == 1 else 4 * modules[-1].capacity
            self._add_combinations(min(reach, problem.total_volume))
        self.limit = math.inf if self.repeats else self.installed + self.steps[-1].capacity

    def need(self, load: float) -> float:
        """The least capacity that must be bought for ``load``."""
        return load * (1 - USABLE_NOISE) - self.installed

    def cover(self, load: float) -> tuple[float, ...] | None:
        """The count of each module that carries ``load``, or None if no choice does."""
        need = self.need(load)
        counts: list[float] = [0] * len(self.modules)
        if self.required and need <= 0:
            counts[[module.cost for module in self.modules].index(self.least_cost)] = 1
            return tuple(counts)
        beyond = need - self.steps[-1].capacity
        if beyond > 0 and not self.repeats:
            return None
        if beyond > 0:
            size = self.modules[self.bulk].capacity
            copies = (load - self.installed) / size if self.linear else math.ceil(beyond / size)
            counts[self.bulk] = copies
            need -= copies * size
        position = bisect_left(self.steps, need, key=lambda step: step.capacity)
        step = self.steps[min(position, len(self.steps) - 1)]
        return tuple(sum(pair) for pair in zip(counts, step.counts, strict=True))

    def _add_single_modules(self) -> None:
        for m in range(len(self.modules)):
            self._add(self._plus(self.steps[0], m))

    def _add_combinations(self, reach: float) -> None:
        """Visit choices by rising cost; only one that beats all before it is worth extending."""
        queue = [(0.0, 0.0, self.steps[0].counts)]
        while queue and self.steps[-1].capacity < reach and len(self.steps) < MAX_STEPS:
            cost, negative_capacity, counts = heapq.heappop(queue)
            step = Step(-negative_capacity, cost, counts)
            if any(counts):
                if step.capacity <= self.steps[-1].capacity:
                    continue
                self.steps.append(step)
            for m in range(len(self.modules)):
                larger = self._plus(step, m)
                heapq.heappush(queue, (larger.cost, -larger.capacity, larger.counts))
        bulk = self._plus(self.steps[0], self.bulk)
        if bulk.capacity > self.steps[-1].capacity:
            self._add(bulk)

    def _plus(self, step: Step, m: int) -> Step:
        counts = tuple(count + (position == m) for position, count in enumerate(step.counts))
        module = self.modules[m]
        return Step(step.capacity + module.capacity, step.cost + module.cost, counts)

    def _add(self, step: Step) -> None:
        """Append a step larger than all others, and drop those that cost no less."""
        while len(self.steps) > 1 and self.steps[-1].cost >= step.cost:
            self.steps.pop()
        self.steps.append(step)


@kept_with_problem
def list_tariffs(problem: Design) -> list[Tariff]:
    return [Tariff(problem, link) for link in problem.network.links]


def unit_prices(problem: Design, tariffs: Sequence[Tariff]) -> list[float]:
    """Each link's cost per unit of load, above zero so that short paths win ties."""
    prices = [
        tariff.unit_cost + link.routing_cost
        for tariff, link in zip(tariffs, problem.network.links, strict=True)
    ]
    floor = 1e-3 * max(prices, default=0.0) or 1.0
    return [max(price, floor) for price in prices]
