"""The rules by which rows  sum_j a[j] x[j] >= b  are derived. No variable is negative."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from math import ceil
from typing import Any, NamedTuple

from .relaxation import Relaxation, Terms
from .routes import Routes, Traffic
from .values import Refused, decimal, listed, pairs, require, whole, wholes

BITS = 80  # a derived row has its numbers as multiples of 2 ** -BITS
BY_MODULES, BY_SETUP, BY_BOTH = range(3)


class Row(NamedTuple):
    terms: Terms
    rhs: int


class Rules:
    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.instance, unit = relaxation, relaxation.instance, relaxation.unit
        offers = relaxation.offers
        self.free = [int(offer.free * unit) for offer in offers]
        self.enough = [max(0, int(offer.enough * unit)) for offer in offers]
        self.sizes = [[int(size * unit) for size in offer.sizes] for offer in offers]
        self.before = [[int(size * unit) for size in offer.before] for offer in offers]
        self.loads = [[int(size * unit) for size, _ in offer.loads] for offer in offers]
        self.state = lru_cache(maxsize=200)(self._state)

    def derive(self, rule: Any, arguments: Sequence[Any], earlier: Sequence[Row]) -> Row:
        match rule, arguments:
            case "metric" | "capacity" | "connect" | "packing", _:
                row = getattr(self, rule)(*arguments)
            case "sum", [weights]:
                row = self.sum([(earlier[i], w) for i, w in pairs(weights, len(earlier)).items()])
            case "spare", [parents]:
                row = self.spare([earlier[i] for i in wholes(parents, None, len(earlier) - 1)])
            case "round", [parent, divisor]:
                row = self.round(earlier[whole(parent, 0, len(earlier) - 1)], divisor)
            case _:
                raise Refused(f"there is no rule {rule!r:.40} with {len(arguments)} arguments")
        return self.normalised(row)

    def normalised(self, row: Row) -> Row:
        """Coefficient reduction, and scaling to a largest number of 1, safely rounded."""
        terms, rhs = row
        if rhs > 0 and min(terms.values(), default=0) >= 0:
            integer = self.relaxation.integer
            terms = {j: rhs if a > rhs and integer[j] else a for j, a in terms.items()}
        largest = max(map(abs, [rhs, *terms.values()])) or 1
        scaled = {j: -((-a << BITS) // largest) for j, a in terms.items() if a}
        return Row(scaled, (rhs << BITS) // largest)

    def sum(self, weighted: list[tuple[Row, int]]) -> Row:
        terms: dict[int, int] = defaultdict(int)
        for row, weight in weighted:
            for j, a in row.terms.items():
                terms[j] += weight * a
        return Row(terms, sum(weight * row.rhs for row, weight in weighted))

    def round(self, row: Row, divisor: Any) -> Row:
        """Mixed-integer rounding, with b = (n - 1) d + r and 0 < r <= d."""
        d, integer = whole(ceil(decimal(divisor) * 2**BITS), 1), self.relaxation.integer
        n = -(-row.rhs // d)
        r = row.rhs - (n - 1) * d
        terms = {
            j: r * (a // d) + min(a % d, r) if integer[j] else max(a, 0)
            for j, a in row.terms.items()
        }
        return Row(terms, r * n)

    def spare(self, rows: list[Row]) -> Row:
        """For rows that each do without some variables, as a cut does without a failed link.

        Scale each to a right side of 1, and let w[j] be the largest coefficient of j. If u is the
        part of U = wx that one row lacks, then U - u >= 1, so u / U <= u / (1 + u). The parts u / U
        add up to 1, and u / (1 + u) is subadditive. So an integer that some row lacks needs only
        the coefficient w / (1 + w).
        """
        require(rows and all(row.rhs > 0 for row in rows), "a row asks for nothing")
        one, terms = 2**BITS, {}
        for j in set().union(*(row.terms for row in rows)):
            own = [max(0, -(-row.terms.get(j, 0) * one // row.rhs)) for row in rows]
            w, lacking = max(own), self.relaxation.integer[j] and 0 in own
            terms[j] = -(-w * one // (one + w)) if lacking else w
        return Row(terms, one)

    def capacity(self, link: Any) -> Row:
        """The link's load is at most its capacity."""
        e = whole(link, 0, len(self.free) - 1)
        factors = [*self.sizes[e], 0, *(-size for size in self.loads[e])]
        return Row(dict(enumerate(factors, self.relaxation.first[e])), -self.free[e])

    def metric(self, state: Any, lengths: Any, kept: Any, forms: Any, tensions: Any) -> Row:
        """The traffic's total length, on its shortest routes, is at most what the links can hold.

        With ``tensions``, each flow has lengths of its own. What they have beyond ``lengths`` is
        bounded by a fractional knapsack, since a flow loads a channel by at most its volume.
        """
        links, ways = len(self.free), self.instance.ways
        state = whole(state, 0, len(self.instance.states) - 1)
        lengths, kept = wholes(lengths, ways * links), wholes(kept or [0] * links, links)
        forms = wholes(forms or [0] * links, links, BY_BOTH)
        volumes = [volume for _, own in self.state(state)[1] for volume in own if volume]
        count = len(volumes) if tensions else 0
        tensions = [wholes(own, len(lengths)) for own in listed(tensions, count)]
        if (rhs := self.traffic(state, lengths, tensions)) is None:
            return Row({}, 1)
        terms: dict[int, int] = {}
        for e, form in enumerate(forms):
            length = sum(lengths[ways * e : ways * e + ways])
            paid, free, sizes = min(length, kept[e]), self.free[e], self.sizes[e]
            rate = length - paid
            gains = [0 if form == BY_SETUP else rate * size for size in sizes]
            of_setup = rate * self.enough[e] if form == BY_SETUP else 0
            rhs -= rate * free
            for r in range(ways * e, ways * e + ways) if tensions else ():
                beyond = zip((own[r] - lengths[r] for own in tensions), volumes, strict=True)
                items = sorted((item for item in beyond if item[0] > 0), reverse=True)
                rhs -= (of_free := _knapsack(items, free))
                if form != BY_MODULES:
                    of_setup += _knapsack(items, free + self.enough[e]) - of_free
                for j, before in enumerate(self.before[e] if form == BY_MODULES else ()):
                    start = free + before
                    gains[j] += _knapsack(items, start + sizes[j]) - _knapsack(items, start)
            if length or tensions:
                factors = [*gains, of_setup, *(paid * size for size in self.loads[e])]
                terms.update(enumerate(factors, self.relaxation.first[e]))
        return Row(terms, rhs)

    def traffic(self, state: int, lengths: list[int], tensions: list[list[int]]) -> int | None:
        routes, demands = self.state(state)
        return routes.total(demands, lengths, tensions)

    def connect(self, cut: Any, by_setup: Any) -> Row:
        """The parts that the ``cut`` leaves must be joined, wherever traffic passes between them.

        A group of k parts needs k - 1 links in use, and k if any link may fail. A link is in use
        by its setup if it is in ``by_setup``, and else by the sum of its counts.
        """
        instance, last = self.instance, len(self.free) - 1
        cut, by_setup = set(wholes(cut, None, last)), set(wholes(by_setup, None, last))
        require(not any(self.free[e] for e in cut), "a link of the cut has capacity of its own")
        demands = [d for matrix in instance.matrices for d in matrix if any(d.volumes)]
        joined = [link[:2] for e, link in enumerate(instance.links) if e not in cut]
        joined += [(d.servers[0], server) for d in demands for server in d.servers[1:]]
        part = _components(instance.node_count, joined)
        apart = {(part[d.client], part[d.servers[0]]) for d in demands}
        apart = {(a, b) for a, b in apart if a != b}
        group, active = _components(instance.node_count, list(apart)), set().union(*apart)
        survives = all(((e,), None) in instance.failures for e in cut) and bool(cut)
        terms: dict[int, int] = {}
        for e in cut:
            first, setup = self.relaxation.first[e], self.relaxation.first[e] + len(self.sizes[e])
            terms |= dict.fromkeys([setup] if e in by_setup else range(first, setup), 1)
        return Row(terms, len(active) - (0 if survives else len({group[a] for a in active})))

    def _state(self, number: int) -> tuple[Routes, Traffic]:
        state = self.instance.states[number]
        factor = self.relaxation.weight(state) * self.relaxation.unit
        demands = [(d, [int(v * factor) for v in d.volumes]) for d in self.instance.demands(state)]
        return Routes(self.instance, state), demands


def _knapsack(items: list[tuple[int, int]], room: int) -> int:
    """The most that ``room`` gains from items of a rate and an amount, the best rate first."""
    gain = 0
    for rate, amount in items:
        if amount >= room:
            return gain + rate * room
        gain, room = gain + rate * amount, room - amount
    return gain


def _components(count: int, edges: list[tuple[int, int]]) -> list[int]:
    """A label for each node, which is the same for those that the edges join."""
    label = list(range(count))
    for a, b in edges:
        if (old := label[a]) != (new := label[b]):
            label = [new if each == old else each for each in label]
    return label
