"""The cheapest plan for one demand alone, under any costs of the arcs."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import checkpoint
from anyroute.instances.graph import ArcPath
from anyroute.instances.paths import PathFinder
from anyroute.instances.survivable import Leg, Service, Survivable
from anyroute.solutions.survivable.plans import ArcCosts, Ends, PathPair, Protection, pair_cost

if TYPE_CHECKING:
    from anyroute.solving.survivable.disjoint_flow import DisjointFlow

# Conflicts to branch on for one connection. Where both paths pay alike a flow ends the search.
BRANCH_LIMIT = 300
BRANCH_LIMIT_BEFORE_FLOW = 3

# Costs within this share of each other count as equal.
TOLERANCE = 1e-9

# The nodes, and the arcs, that a path may not use.
_Bans = tuple[frozenset[int], frozenset[int]]


@dataclass(frozen=True)
class Priced:
    """No plan costs less than ``bound``. ``plan`` is the best one found below the cutoff."""

    bound: float
    plan: Protection | None = None
    cost: float = math.inf

    @property
    def proved(self) -> bool:
        return self.cost * (1 - TOLERANCE) <= self.bound


class Pricer:
    """With different costs for the two paths even one connection is NP-hard.

    Shortest paths that share a node are split into two cases, as one or the other must give way.
    """

    def __init__(self, problem: Survivable, costs: ArcCosts) -> None:
        self.problem = problem
        self.costs = costs
        graph = problem.graph
        self._symmetric = costs[0] == costs[1]
        working, backup = (PathFinder(graph, each) for each in costs)
        self._finders = working, working if self._symmetric else backup
        self._head: list[int] = graph.head.tolist()
        self._arc_channels = problem.link_channels[graph.link]
        self._closed: dict[int, frozenset[int]] = {}

    def price(self, service: Service, cutoff: float = math.inf) -> Priced:
        """Try the pairs of far ends from the most promising on, until none can do better."""
        checkpoint()
        options = [
            ([self._floor(service, leg, ends) for leg in service.legs], ends)
            for ends in service.end_pairs
        ]
        best, best_cost, bound = None, cutoff, cutoff
        for floors, ends in sorted(options, key=lambda option: sum(option[0])):
            if sum(floors) >= best_cost * (1 - TOLERANCE):
                bound = min(bound, sum(floors))
                break
            pairs = []
            for position, leg in enumerate(service.legs):
                room = (best_cost - sum(floors) + floors[position]) / leg.channels
                trips = leg.ends(service.home, ends[0]), leg.ends(service.home, ends[1])
                floor, pair = self._cheapest_pair(trips, self._too_narrow(leg.channels), room)
                floors[position] = leg.channels * floor
                if pair is None:
                    break
                pairs.append(pair)
            else:
                plan = Protection(ends, tuple(pairs))
                if (cost := plan.cost(service, self.costs)) < best_cost:
                    best, best_cost = plan, cost
            bound = min(bound, sum(floors))
        return Priced(bound) if best is None else Priced(min(bound, best_cost), best, best_cost)

    def floors_via_arcs(self, service: Service, position: int) -> tuple[Floats, Floats]:
        """For each arc, the least cost of a plan whose working or backup leg uses it."""
        graph, leg = self.problem.graph, service.legs[position]
        floors = np.full(graph.arc_count, np.inf), np.full(graph.arc_count, np.inf)
        for ends in service.end_pairs:
            base = sum(self._floor(service, each, ends) for each in service.legs)
            for role in (0, 1) if base < math.inf else ():
                source, target = leg.ends(service.home, ends[role])
                between = self._distances[role]
                via = between[source, graph.tail] + self.costs[role] + between[graph.head, target]
                reduced = leg.channels * (via - between[source, target])
                np.minimum(floors[role], base + reduced, out=floors[role])
        return floors

    def _floor(self, service: Service, leg: Leg, ends: tuple[int, int]) -> float:
        """What a leg costs if its paths may cross."""
        (s, t), (u, v) = leg.ends(service.home, ends[0]), leg.ends(service.home, ends[1])
        working, backup = self._finders
        return leg.channels * (working.distances_to(t)[s] + backup.distances_to(v)[u])

    def _cheapest_pair(
        self, trips: tuple[Ends, Ends], closed: frozenset[int], cutoff: float
    ) -> tuple[float, PathPair | None]:
        """A lower bound for one connection, and the best pair found unless it misses the cutoff."""
        limit = BRANCH_LIMIT_BEFORE_FLOW if self._symmetric else BRANCH_LIMIT
        bound, pair = self._branch(trips, closed, cutoff, limit)
        if pair is not None or bound >= cutoff * (1 - TOLERANCE):
            return bound, pair
        pair = self._flow.cheapest(*trips, closed)
        if pair is None:
            return math.inf, None
        if trips[0] == trips[1]:
            pair = min(pair, pair[::-1], key=lambda each: pair_cost(each, self.costs))
        return (pair_cost(pair, self.costs) if self._symmetric else bound), pair

    def _branch(
        self, trips: tuple[Ends, Ends], closed: frozenset[int], cutoff: float, limit: int
    ) -> tuple[float, PathPair | None]:
        """Best-first search over the conflicts; a pair that it returns is the cheapest."""

        @cache
        def shortest(role: int, bans: _Bans) -> ArcPath | None:
            return self._finders[role].shortest(*trips[role], *bans)

        def push(bans: tuple[_Bans, _Bans]) -> None:
            working, backup = shortest(0, bans[0]), shortest(1, bans[1])
            if bans not in seen and working is not None and backup is not None:
                seen.add(bans)
                cost = pair_cost((working, backup), self.costs)
                # Among equals the newest goes first, which dives through plateaus of cost zero.
                heapq.heappush(queue, (cost, -next(order), bans, (working, backup)))

        queue: list[tuple[float, int, tuple[_Bans, _Bans], PathPair]] = []
        seen: set[tuple[_Bans, _Bans]] = set()
        order = count()
        first, second = frozenset(trips[0]), frozenset(trips[1])
        push(((second - first, closed), (first - second, closed)))
        while queue:
            cost, _, bans, pair = heapq.heappop(queue)
            if cost >= cutoff * (1 - TOLERANCE):
                return cost, None
            nodes, arcs = self._conflict(pair)
            if not nodes and not arcs:
                return cost, pair
            if (limit := limit - 1) < 0:
                return cost, None
            working, backup = ((own[0].union(nodes), own[1].union(arcs)) for own in bans)
            push((working, bans[1]))
            push((bans[0], backup))
        return math.inf, None

    def _conflict(self, pair: PathPair) -> tuple[Sequence[int], Sequence[int]]:
        """One node that both paths cross, or else the direct arc that both consist of."""
        working, backup = pair
        crossed = {self._head[arc] for arc in backup[:-1]}
        shared = [self._head[arc] for arc in working[:-1] if self._head[arc] in crossed]
        if shared:
            return [shared[len(shared) // 2]], ()
        return (), working if working == backup else ()

    def _too_narrow(self, channels: int) -> frozenset[int]:
        if channels not in self._closed:
            narrow = np.flatnonzero(self._arc_channels < channels)
            self._closed[channels] = frozenset(narrow.tolist())
        return self._closed[channels]

    @cached_property
    def _flow(self) -> "DisjointFlow":
        # Imported late: most small problems never get here, and need not wait for Numba.
        from anyroute.solving.survivable.disjoint_flow import DisjointFlow

        mean = [(working + backup) / 2 for working, backup in zip(*self.costs, strict=True)]
        return DisjointFlow(self.problem.graph, mean)

    @cached_property
    def _distances(self) -> list[Floats]:
        nodes = range(self.problem.graph.node_count)
        tables = ([each.distances_to(node) for node in nodes] for each in self._finders)
        return [np.array(table).T for table in tables]
