"""The modules of a link that some optimal design uses, and how many of each at most."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product

import numpy as np

from anyroute.instances.design import Design
from anyroute.instances.network import Link, Module
from anyroute.tolerance import BOUND_SLACK

MAX_COMBINATIONS = 20_000
# In a longer list, a module is compared with mixes of the last few before it only.
LONG_LIST = 100
MAX_COPIES_TRIED = 64
SHORTEST_RUN = 4
# Listed prices are rounded, so a run may miss them by this share.
PRICE_ROUNDING = 2e-6


@dataclass(frozen=True)
class Offer:
    """At most ``most[m]`` copies of each module, and one module in all if ``exclusive``.

    With a ``limit``, the link really takes one module from a long list, and that list is just
    the best combinations of these modules up to that capacity. Or the list has runs of evenly
    spaced modules. A run is then its first module, and copies of a step that ``extends`` it.
    """

    modules: tuple[Module, ...]
    most: tuple[int, ...]
    exclusive: bool = False
    limit: float | None = None
    extends: Mapping[int, int] = field(default_factory=dict)

    def below(self, m: int) -> float:
        """The capacity of the module that step m extends; 0 if it is no step."""
        return self.modules[self.extends[m]].capacity if m in self.extends else 0.0

    def closest_to(self, bought: Mapping[Module, float]) -> list[int]:
        """Counts within this offer that match the ``bought`` ones, or else their capacity."""
        counts = [round(bought.get(module, 0)) for module in self.modules]
        if self.extends:
            return self._within_runs(sum(each.capacity * count for each, count in bought.items()))
        if sum(counts) == round(sum(bought.values())) and all(map(int.__le__, counts, self.most)):
            return counts
        missing = sum(module.capacity * count for module, count in bought.items())
        for m in reversed(range(len(counts))):
            smaller = list(zip(self.modules[:m], self.most, strict=False))
            reach = (max if self.exclusive else sum)([0, *(s.capacity * top for s, top in smaller)])
            size = self.modules[m].capacity
            wanted = max(missing // size, math.ceil((missing - reach) / size), 0)
            counts[m] = min(self.most[m], int(wanted))
            missing = 0 if self.exclusive and counts[m] else missing - counts[m] * size
        return counts

    def _within_runs(self, capacity: float) -> list[int]:
        counts = [0] * len(self.modules)
        firsts = [m for m in range(len(counts)) if m not in self.extends]
        first = max((m for m in firsts if self.modules[m].capacity <= capacity), default=0)
        counts[first] = int(capacity > 0)
        if first + 1 in self.extends:
            steps = (capacity - self.modules[first].capacity) / self.modules[first + 1].capacity
            counts[first + 1] = min(max(0, round(steps)), self.most[first + 1])
        return counts


def useful_offer(problem: Design, link: Link) -> Offer:
    """Leave out what other modules match at no more cost. No load exceeds all traffic."""
    installed, modules = problem.usable(problem.installed(link)), problem.usable_modules(link)
    enough = problem.total_volume - installed
    if enough <= 0:
        return Offer((), ())
    if problem.rules.capacity == "linear":  # the load pays for the capacity, and this for the setup
        setup = problem.setup_cost(link) if modules else 0.0
        return Offer((Module(enough, setup),), (1,)) if setup else Offer((), ())
    whole = problem.rules.capacity == "explicit" and problem.rules.routing == "single_path"
    if whole and not problem.must_buy(link):
        least = problem.least_volume * problem.failure_weight * (1 - BOUND_SLACK) - installed
        modules = tuple(module for module in modules if module.capacity >= least)
    listed = _undominated(modules, enough)
    basic = _not_composed(listed, enough)
    if problem.rules.capacity != "explicit":
        return Offer(basic, tuple(_most_copies(basic, enough)))
    if len(listed) > 2 * len(basic):
        limit = listed[-1].capacity
        most = tuple(int(limit // module.capacity) for module in basic)
        if _combine_to(basic, most, listed):
            return Offer(basic, most, limit=limit)
    return _in_runs(listed)


def _in_runs(listed: Sequence[Module]) -> Offer:
    """One module of the list. A step costs the least of its run, so no design is overpriced."""
    modules: list[Module] = []
    most: list[int] = []
    extends = {}
    start = 0
    while start < len(listed):
        steps, step = _run_from(listed[start:])
        modules.append(listed[start])
        most.append(1)
        if steps >= SHORTEST_RUN:
            extends[len(modules)] = len(modules) - 1
            modules.append(step)
            most.append(steps)
            start += steps
        start += 1
    return Offer(tuple(modules), tuple(most), exclusive=True, extends=extends)


def _run_from(listed: Sequence[Module]) -> tuple[int, Module]:
    """How many equal steps lead on from the first module, and that step."""
    first, steps, step = listed[0], 0, listed[0]
    for before, module in pairwise(listed):
        rise = Module(module.capacity - before.capacity, module.cost - before.cost)
        longer = Module(step.capacity, min(step.cost, rise.cost)) if steps else rise
        saved = module.cost - first.cost - (steps + 1) * longer.cost
        if rise.capacity != longer.capacity or saved > PRICE_ROUNDING * module.cost:
            break
        steps, step = steps + 1, longer
    return steps, step


def _undominated(modules: Sequence[Module], enough: float) -> tuple[Module, ...]:
    """The modules that offer more useful capacity than every one that costs no more."""
    kept: list[Module] = []
    for module in sorted(modules, key=lambda module: (module.cost, -module.capacity)):
        if not kept or min(module.capacity, enough) > kept[-1].capacity:
            kept.append(module)
    return tuple(kept)


def _not_composed(modules: Sequence[Module], enough: float) -> tuple[Module, ...]:
    """The modules that copies of two smaller ones do not replace."""
    kept: list[Module] = []
    tried, least_rate = len(modules) if len(modules) <= LONG_LIST else 3, math.inf
    for module in modules:
        wanted = min(module.capacity, enough)
        replacements = (
            copies * first.cost
            + max(0, math.ceil((wanted - copies * first.capacity) / second.capacity)) * second.cost
            for first, second in product(kept[-tried:], repeat=2)
            for copies in range(min(MAX_COPIES_TRIED, math.ceil(wanted / first.capacity)) + 1)
        )
        cheapest = module.cost < wanted * least_rate
        if cheapest or not any(cost <= module.cost for cost in replacements):
            kept.append(module)
            least_rate = min(least_rate, module.cost / module.capacity)
    return tuple(kept)


def _most_copies(modules: Sequence[Module], enough: float) -> Iterator[int]:
    """For each module, one copy fewer than the first number that a single larger one replaces."""
    sizes, costs = (
        np.array([(each.capacity, each.cost) for each in modules], float).reshape(-1, 2).T
    )
    for module in modules:
        most = math.ceil(enough / module.capacity)
        if module.cost > 0:
            copies = np.ceil(costs / module.cost)
            replaces = (sizes > module.capacity) & (
                sizes >= (copies * module.capacity).clip(max=enough)
            )
            most = min(most, int(copies[replaces].min()) - 1) if replaces.any() else most
        yield most


def _combine_to(basic: Sequence[Module], most: Sequence[int], listed: Sequence[Module]) -> bool:
    """Whether the best combinations of the basic modules are exactly the listed ones."""
    if math.prod(copies + 1 for copies in most) > MAX_COMBINATIONS:
        return False
    combined = []
    for counts in product(*(range(copies + 1) for copies in most)):
        capacity = sum(count * each.capacity for count, each in zip(counts, basic, strict=True))
        cost = sum(count * each.cost for count, each in zip(counts, basic, strict=True))
        if 0 < capacity <= listed[-1].capacity:
            combined.append(Module(capacity, cost))
    return _undominated(combined, math.inf) == tuple(listed)
