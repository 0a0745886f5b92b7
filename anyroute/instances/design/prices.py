"""What it costs to give a link a certain capacity."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from anyroute.instances.design import Design, kept_with_problem
from anyroute.instances.network import Link, Module
from anyroute.tolerance import USABLE_NOISE

MAX_STEPS = 2000

# Sums of prices or of sizes that differ by less than this share are the same.
_SAME = 1e-13


@dataclass(frozen=True)
class Step:
    """A choice of modules: the capacity that it adds, its cost, and the counts by module."""

    capacity: float
    cost: float
    counts: dict[int, int]

    def plus(self, modules: Sequence[Module], m: int) -> "Step":
        counts = self.counts | {m: self.counts.get(m, 0) + 1}
        return Step(self.capacity + modules[m].capacity, self.cost + modules[m].cost, counts)


NOTHING = Step(0.0, 0.0, {})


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
        self.steps = [NOTHING]
        if not self.repeats:
            for m in range(len(modules)):
                _add(self.steps, NOTHING.plus(modules, m))
        elif not self.linear:
            reach = modules[0].capacity if len(modules) == 1 else 4 * modules[-1].capacity
            self.steps = [*_staircase(modules, min(reach, problem.total_volume), self.bulk)]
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
        for m, count in step.counts.items():
            counts[m] += count
        return tuple(counts)


@lru_cache(maxsize=256)
def _staircase(modules: tuple[Module, ...], reach: float, bulk: int) -> tuple[Step, ...]:
    """The cheapest mixes up to ``reach``, and at least up to the ``bulk`` module."""
    steps = [NOTHING]
    mixes = cheapest_mixes(modules)
    while steps[-1].capacity < reach and len(steps) < MAX_STEPS:
        steps.append(next(mixes))
    if modules[bulk].capacity > steps[-1].capacity:
        _add(steps, NOTHING.plus(modules, bulk))
    return tuple(steps)


def cheapest_mixes(modules: Sequence[Module], favourite: int = 0) -> Iterator[Step]:
    """Without end, each mix of modules that has more capacity than all cheaper ones.

    Each is an earlier one and one more module, which is the ``favourite`` where there is a choice.
    """
    sizes, prices = np.array([(each.capacity, each.cost) for each in modules], dtype=float).T
    steps, capacities, costs = [NOTHING], np.zeros(64), np.zeros(64)
    while True:
        count = len(steps)
        if count == len(costs):
            capacities, costs = np.tile(capacities, 2), np.tile(costs, 2)
        # For each module, the cheapest mix that it takes past the last one.
        passing = steps[-1].capacity * (1 + _SAME) - sizes
        base = capacities[:count].searchsorted(passing, side="right").clip(max=count - 1)
        cost = costs[base] + prices
        capacity = np.where(cost <= cost.min() * (1 + _SAME), capacities[base] + sizes, 0.0)
        m = int(capacity.argmax())
        m = favourite if capacity[favourite] >= capacity[m] * (1 - _SAME) else m
        steps.append(steps[base[m]].plus(modules, m))
        capacities[count], costs[count] = steps[-1].capacity, steps[-1].cost
        yield steps[-1]


def _add(steps: list[Step], step: Step) -> None:
    """Append a step larger than all others, and drop those that cost no less."""
    while len(steps) > 1 and steps[-1].cost >= step.cost:
        steps.pop()
    steps.append(step)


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
