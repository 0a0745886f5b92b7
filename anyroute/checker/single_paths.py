"""The rules for flows that take one path each, or two disjoint ones under 1+1 protection.

Let x[k, r] be 1 if flow k uses channel r, which has the capacity c[r]. Then

    sum_k h[k] x[k, r] <= c[r],   and so   sum_k a[k] x[k, r] <= K(c[r])

for any weights a, where K is the most weight of whole flows that fit. Add up such rows. The left
side then gives each flow lengths of its own, and is at least the sum of the flows' distances.
"""

from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache
from math import inf
from typing import Any

from .rows import Row, Rules
from .values import listed, pairs, require, whole, wholes

# These limits bound the memory, whatever a file holds.
MAX_WEIGHT, MAX_FIXED, MAX_LENGTHS = 2000, 1000, 2_000_000

Fixed = dict[tuple[int, int], bool]  # whether a flow uses a channel


class SinglePathRules(Rules):
    def capacities(self, counts: list[int]) -> list[int]:
        links = zip(self.free, self.sizes, self.relaxation.first, strict=True)
        return [free + sum(s * counts[j] for j, s in enumerate(own, at)) for free, own, at in links]

    def refute(self, read: Callable[[], Any], capacities: list[int], state: Any) -> None:
        """Read a tree which shows that the state's flows do not fit these capacities."""
        nodes: list[Fixed] = [{}]
        while nodes:
            fixed, (kind, first, second) = nodes.pop(), listed(read(), 3)
            if kind == "use":
                key = whole(first), whole(second)
                require(key not in fixed and len(fixed) < MAX_FIXED, "a flow is fixed too often")
                nodes += [fixed | {key: True}, fixed | {key: False}]
            else:
                require(kind == "overload", "expected a branch on a flow, or an overload")
                row = self.packing_beyond(capacities, fixed, state, first, second)
                require(row.rhs > 0, "the flows may fit")

    def packing(self, state: Any, lengths: Any, knapsacks: Any) -> Row:
        return self.packing_beyond(self.free, {}, state, lengths, knapsacks)

    def packing_beyond(
        self, capacities: list[int], fixed: Fixed, state: Any, lengths: Any, knapsacks: Any
    ) -> Row:
        """What the links must buy on top of these capacities."""
        instance, ways, first = self.instance, self.instance.ways, self.relaxation.first
        require(instance.routing == "S", "the demands may split")
        routes, demands = self.state(whole(state, 0, len(instance.states) - 1))
        volumes = [volume for _, own in demands for volume in own if volume]
        rooms = [capacity for capacity in capacities for _ in range(ways)]
        require(len(volumes) * len(rooms) <= MAX_LENGTHS, "there are too many flows")
        lengths, sizes = wholes(lengths, len(rooms)), [[h] * len(rooms) for h in volumes]
        for (k, r), uses in fixed.items():  # it has its room already, or is too large for any
            sizes[k][r] = 0 if uses else capacities[r // ways] + volumes[k]
            rooms[r] -= volumes[k] if uses else 0
        own = [list(map(int.__mul__, lengths, each)) for each in sizes]
        supply, terms = sum(map(int.__mul__, lengths, rooms)), dict[int, int]()
        for e, offered in enumerate(self.sizes):
            length = sum(lengths[ways * e : ways * e + ways])
            terms |= {j: length * size for j, size in enumerate(offered, first[e])}
        for r, multiplier, weights in (listed(each, 3) for each in listed(knapsacks)):
            e, weights = whole(r, 0, len(rooms) - 1) // ways, pairs(weights, len(volumes), 1)
            multiplier = whole(multiplier) * self.relaxation.unit
            least = _least_loads(tuple((sizes[k][r], weight) for k, weight in weights.items()))
            for k, weight in weights.items():
                own[k][r] += multiplier * weight
            supply += multiplier * (fits := bisect_right(least, rooms[r]))
            for j, size in enumerate(self.sizes[e], first[e]):
                room = rooms[r] + size if self.relaxation.offers[e].takes_one else inf
                terms[j] += multiplier * (bisect_right(least, room) - fits)
        copies = 2 if instance.paired and instance.states[state].intact else 1
        paths = [(d, [bool(h) * (1 if d.anycast else copies) for h in hs]) for d, hs in demands]
        total = routes.total(paths, [], own)
        return Row({}, 1) if total is None else Row(terms, total - supply)


@lru_cache(maxsize=256)
def _least_loads(items: tuple[tuple[int, int], ...]) -> list[int]:
    """The least size of items, each a size and a weight, that weigh at least 1, 2, and so on."""
    require(sum(weight for _, weight in items) <= MAX_WEIGHT, "a knapsack is too heavy")
    least: list[int] = []
    for size, weight in items:
        taken = [size] * weight + [load + size for load in least]
        least = [*map(min, least, taken), *taken[len(least) :]]
    return least
