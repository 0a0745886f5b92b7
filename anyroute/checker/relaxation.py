"""The variables of the proof. Each design has a point among them that costs no more than it does.

A link has a count for each *column* that the certificate declares for it, a binary setup, and two
continuous variables from 0 to 1 that measure its largest load. Capacities are integers in ``unit``,
and costs in ``cost_unit``.
"""

from fractions import Fraction
from math import ceil, gcd, lcm
from typing import Any

from .instance import Instance, Link, State
from .values import decimal, listed, pairs, require

# The bound is for so much of each volume. It then holds for all designs that fit up to noise.
SHARE_OF_TRAFFIC = 1 - Fraction(3, 10**9)
MAX_VARIABLES = 200_000

Terms = dict[int, int]  # the coefficient of each variable


class Offer:
    """What the proof may buy for one link: ``sizes`` on top of ``free``, at most ``most`` of each.

    Where a link takes at most one module, ``choices`` has the counts that stand for each.
    """

    def __init__(self, relaxation: "Relaxation", link: Link, record: Any) -> None:
        instance, total = relaxation.instance, relaxation.total
        installed = link.installed * instance.utilisation
        modules = [(size * instance.utilisation, cost) for size, cost in link.modules]
        self.free, self.setup_cost = installed, link.setup_cost
        self.loads = [(total, link.routing_cost), (Fraction(0), Fraction(0))]  # size, unit price
        if instance.capacity_model == "L" and modules and installed < total:
            price = link.routing_cost + min(cost / size for size, cost in modules)
            self.loads = [(installed, link.routing_cost), (total - installed, price)]
            # The load pays for the capacity, and one module that holds all traffic for the setup.
            self.free, self.setup_cost = installed if link.setup_cost else total, Fraction(0)
            modules = [(total - installed, link.setup_cost)]
        self.enough = enough = total - self.free
        modules = modules if enough > 0 else []
        self.required = link.required and bool(modules) and instance.capacity_model != "L"
        # Where a link takes one module and a demand one path, a module may be too small for any.
        alone = instance.routing == "S" and instance.capacity_model == "E" and not self.required
        self.idle = sum(alone and installed + size < relaxation.smallest for size, _ in modules)
        columns, choices = modules, [{j: 1} for j in range(len(modules))]
        if record is not None:
            declared, covers = listed(record, 2)
            columns = [(decimal(size), decimal(cost)) for size, cost in map(listed, declared)]
            choices = [pairs(each, len(columns), 1) for each in listed(covers)]
        self.sizes, self.costs = [size for size, _ in columns], [cost for _, cost in columns]
        require(all(self.sizes) and len(columns) <= len(modules), "too many or empty columns")
        left_out = len(modules) - len(choices)
        require(0 <= left_out <= self.idle, f"expected a list of {len(modules)} entries")
        for (size, cost), choice in zip(modules[left_out:], choices, strict=True):
            held, paid = _value(choice, self.sizes), _value(choice, self.costs)
            require(held >= min(size, enough) and paid <= cost, "a module is not covered")
        self.choices = choices if instance.capacity_model in "EL" else None
        self.takes_one = self.choices is not None and all(sum(c.values()) == 1 for c in choices)
        # The capacity that the earlier columns are sure to have where a column is bought.
        self.before = [Fraction(0)] * len(columns)
        if self.choices is None:
            self.most = [self._most_copies(j) for j in range(len(columns))]
            return
        self.most = [0] * len(columns)
        for choice in choices:
            held = Fraction(0)
            for j, count in sorted(choice.items()):
                self.before[j] = min(self.before[j], held) if self.most[j] else held
                self.most[j], held = max(self.most[j], count), held + count * self.sizes[j]

    def _most_copies(self, j: int) -> int:
        """More copies hold nothing more, or one larger column replaces them at no more cost."""
        most = ceil(self.enough / self.sizes[j])
        for size, cost in zip(self.sizes, self.costs, strict=True):
            if size > self.sizes[j] and self.costs[j]:
                copies = max(1, ceil(cost / self.costs[j]))
                if min(copies * self.sizes[j], self.enough) <= size:
                    most = min(most, copies - 1)
        return most

    def least(self, factors: list[int]) -> int:
        """The least value of a sum over the link's counts and, last, its setup."""
        if self.choices is not None:
            bought = [_value(choice, factors) for choice in self.choices]
        else:
            negative = sum(min(0, a) * most for a, most in zip(factors, self.most, strict=False))
            bought = [negative or a for a, most in zip(factors, self.most, strict=False) if most]
        return min([value + factors[-1] for value in bought] + ([] if self.required else [0]))


class Relaxation:
    """Link e has the variables from ``first[e]``: its counts, its setup, and its two loads."""

    def __init__(self, instance: Instance, offers: Any) -> None:
        self.instance = instance
        self.total = Fraction(max(sum(sum(d.volumes) for d in m) for m in instance.matrices))
        volumes = {v for matrix in instance.matrices for d in matrix for v in d.volumes if v}
        weights = set(map(self.weight, instance.states))
        amounts = [weight * volume for weight in weights for volume in volumes]
        self.smallest = min(amounts, default=Fraction(0))
        records = zip(instance.links, listed(offers, len(instance.links)), strict=True)
        self.offers = [Offer(self, link, record) for link, record in records]
        self.fixed_cost = sum((link.fixed_cost for link in instance.links), Fraction(0))
        self.first, self.upper, self.integer = [], [], []
        costs: list[Fraction] = []
        for offer in self.offers:
            self.first.append(len(costs))
            costs += [*offer.costs, offer.setup_cost, *(size * p for size, p in offer.loads)]
            self.upper += [*offer.most, 1, 1, 1]
            self.integer += [True] * (len(offer.most) + 1) + [False, False]
            amounts += [offer.free, *offer.sizes, *(size for size, _ in offer.loads)]
        require(len(costs) <= MAX_VARIABLES, "the proof has too many variables")
        self.cost_unit = lcm(*(cost.denominator for cost in costs))
        self.costs = [int(cost * self.cost_unit) for cost in costs]
        # Where loads cost nothing, the costs of any two points are a multiple of the step apart.
        loads_cost = any(c for c, whole in zip(costs, self.integer, strict=True) if not whole)
        self.step = Fraction(0 if loads_cost else gcd(*self.costs), self.cost_unit)
        self.dearest = sum(map(Fraction.__mul__, costs, self.upper), self.fixed_cost)
        self.unit = lcm(*(amount.denominator for amount in amounts))

    def weight(self, state: State) -> Fraction:
        """What a unit of the state's volume counts against the capacities."""
        return SHARE_OF_TRAFFIC * self.instance.utilisation / state.utilisation

    def bounds(self, terms: Terms) -> tuple[int, int]:
        """The least and the largest value of a sum of integer variables."""
        require(all(self.integer[j] for j in terms), "a form has a continuous variable")
        dense, least, most = [terms.get(j, 0) for j in range(len(self.costs))], 0, 0
        for first, offer in zip(self.first, self.offers, strict=True):
            if any(factors := dense[first : first + len(offer.sizes) + 1]):
                least += offer.least(factors)
                most -= offer.least([-factor for factor in factors])
        return least, most


def _value(counts: Terms, factors: list[Any]) -> Any:
    return sum(count * factors[j] for j, count in counts.items())
