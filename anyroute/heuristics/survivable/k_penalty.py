"""The k-Penalty algorithm for two disjoint paths (Rak and Walkowiak 2011, figure 6)."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from anyroute.budget import Budget
from anyroute.errors import InputError
from anyroute.heuristics import Search
from anyroute.instances.graph import ArcPath
from anyroute.instances.paths import PathFinder
from anyroute.instances.survivable import Leg, Service, Survivable
from anyroute.solutions.survivable import ProtectedRouting
from anyroute.solutions.survivable.plans import (
    PathPair,
    Protection,
    arc_costs,
    resource_limits,
    to_routing,
)

CONFLICT_LIMIT = 10
WORKING, BACKUP = 0, 1
_NAMED = 5


def k_penalty(
    problem: Survivable, search: Search, *, conflict_limit: int = CONFLICT_LIMIT
) -> ProtectedRouting | None:
    """Route the demands in order, each on the channels that are left.

    A demand is blocked at its ``conflict_limit``-th conflict, or when no path has free channels.
    With any demand blocked there is no solution, and the details name them all.
    """
    router = PenaltyRouter(problem, conflict_limit)
    plans = router.route_all(search.budget)
    if plans is None:
        return None
    demands = problem.demands
    blocked = [demand.id for demand, plan in zip(demands, plans, strict=True) if plan is None]
    search.details.update(
        conflict_limit=conflict_limit,
        conflicts=router.conflicts,
        blocked=blocked,
        blocking=len(blocked) / max(1, len(demands)),
    )
    if not blocked:
        return to_routing(problem, plans)
    names = ", ".join(map(repr, blocked[:_NAMED])) + (", ..." if len(blocked) > _NAMED else "")
    search.details["message"] = (
        f"k-penalty blocked {len(blocked)} of {len(demands)} demands ({names}) with a conflict "
        f"limit of {conflict_limit}; the method exact routes them all or proves that none can"
    )
    return None


class PenaltyRouter:
    """Holds the free channels while demands are routed one after another."""

    def __init__(self, problem: Survivable, conflict_limit: int = CONFLICT_LIMIT) -> None:
        if conflict_limit < 1:
            raise InputError(f"the conflict limit must be at least 1, not {conflict_limit}")
        self.problem = problem
        self.conflict_limit = conflict_limit
        self.conflicts = 0
        self._graph = graph = problem.graph
        self._costs = arc_costs(problem)
        self._finders = [PathFinder(graph, costs) for costs in self._costs]
        self._free: list[float] = resource_limits(problem).tolist()
        self._resource: list[int] = graph.resource.tolist()
        self._head: list[int] = graph.head.tolist()
        self._tail: list[int] = graph.tail.tolist()

    def route_all(self, budget: Budget) -> list[Protection | None] | None:
        """A plan for each demand that is not blocked; None if time runs out."""
        plans = []
        for service in self.problem.services:
            if budget.expired:
                return None
            plans.append(self.route(service))
        return plans

    def route(self, service: Service) -> Protection | None:
        """The first leg chooses the replicas, and the second leg keeps them."""
        choices = service.working_ends, service.backup_ends
        pairs: list[PathPair] = []
        for leg in service.legs:
            found = self._mirrored(pairs[0], leg) if pairs else None
            if found is None:
                routed = self._disjoint_pair(service, leg, choices)
                if routed is None:
                    for taken, pair in zip(service.legs, pairs, strict=False):
                        self._reserve(pair, -taken.channels)
                    return None
                ends, found = routed
                choices = (ends[WORKING],), (ends[BACKUP],)
            pairs.append(found)
            self._reserve(found, leg.channels)
        return Protection(ends, tuple(pairs))

    def _disjoint_pair(
        self, service: Service, leg: Leg, choices: tuple[Sequence[int], Sequence[int]]
    ) -> tuple[tuple[int, int], PathPair] | None:
        """Steps 1 to 7. ``raised`` is what conflicts have added to the two cost matrices."""
        raised: tuple[dict[int, float], ...] = (defaultdict(float), defaultdict(float))
        for _ in range(self.conflict_limit):
            first = self._cheapest(WORKING, service.home, leg, choices[WORKING], raised[WORKING])
            if first is None:
                return None
            end, working = first
            transit = self._transit(service, working)
            temporary = defaultdict(float, raised[BACKUP])
            penalty = self._cost(BACKUP, working, raised[BACKUP])
            for arc in self._incident(transit).union(working):
                temporary[arc] += penalty
            others = [far for far in choices[BACKUP] if far != end or not service.anycast]
            second = self._cheapest(BACKUP, service.home, leg, others, temporary)
            if second is None:
                return None
            backup_end, backup = second
            shared = transit & self._transit(service, backup)
            conflicting = self._incident(shared) | (set(working) & set(backup))
            if not conflicting:
                return (end, backup_end), (working, backup)
            self.conflicts += 1
            for role, matrix in enumerate(raised):
                penalty = self._cost(role, backup, matrix)
                for arc in conflicting:
                    matrix[arc] += penalty
        return None

    def _cheapest(
        self, role: int, home: int, leg: Leg, far_ends: Sequence[int], extra: Mapping[int, float]
    ) -> tuple[int, ArcPath] | None:
        """The cheapest path over free channels, with its far end; ties go to fewer hops.

        Penalties only raise costs, so the unpenalised distances guide an A* search. Downstream
        it starts from all far ends at once.
        """
        if not far_ends:
            return None
        if leg.direction == "up" and len(far_ends) > 1:
            found = filter(None, (self._cheapest(role, home, leg, [x], extra) for x in far_ends))
            return min(found, key=lambda each: self._spent(role, each[1], extra), default=None)
        target = leg.ends(home, far_ends[0])[1]
        ahead = self._finders[role].distances_to(target)
        costs, free, resource, heads = self._costs[role], self._free, self._resource, self._head
        starts = [(leg.ends(home, far)[0], far) for far in far_ends]
        queue: list[tuple[float, int, ArcPath, int, int, float]]
        queue = sorted((round(ahead[node], 9), 0, (), far, node, 0.0) for node, far in starts)
        settled = set()
        while queue:
            _, hops, path, far, node, spent = heapq.heappop(queue)
            if node == target:
                return far, path
            if node in settled:
                continue
            settled.add(node)
            for arc in self._graph.outgoing[node]:
                head = heads[arc]
                if head in settled or free[resource[arc]] < leg.channels or ahead[head] == math.inf:
                    continue
                cost = spent + costs[arc] + extra.get(arc, 0.0)
                estimate = round(cost + ahead[head], 9)
                heapq.heappush(queue, (estimate, hops + 1, (*path, arc), far, head, cost))
        return None

    def _mirrored(self, pair: PathPair, leg: Leg) -> PathPair | None:
        """The same links the other way, at the same cost, if their channels are free."""
        if self._graph.rule == "directed":
            return None
        working, backup = (tuple(arc ^ 1 for arc in reversed(path)) for path in pair)
        fits = all(self._free[self._resource[arc]] >= leg.channels for arc in working + backup)
        return (working, backup) if fits else None

    def _transit(self, service: Service, path: ArcPath) -> set[int]:
        """The nodes that the other path must avoid. A replica counts as one."""
        nodes = {end for arc in path for end in (self._tail[arc], self._head[arc])}
        return nodes - {service.home, *(() if service.anycast else service.working_ends)}

    def _incident(self, nodes: set[int]) -> set[int]:
        graph = self._graph
        return {arc for node in nodes for arc in graph.outgoing[node] + graph.incoming[node]}

    def _cost(self, role: int, path: ArcPath, extra: Mapping[int, float]) -> float:
        """A path's cost as a penalty. That of a free path would change nothing, so it is 1."""
        return self._spent(role, path, extra) or 1.0

    def _spent(self, role: int, path: ArcPath, extra: Mapping[int, float]) -> float:
        return sum(self._costs[role][arc] + extra.get(arc, 0.0) for arc in path)

    def _reserve(self, pair: PathPair, channels: int) -> None:
        for arc in pair[WORKING] + pair[BACKUP]:
            self._free[self._resource[arc]] -= channels
