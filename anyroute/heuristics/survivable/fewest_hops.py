"""A first solution at any size: two breadth-first searches for each connection."""

from collections.abc import Collection, Sequence

from anyroute.budget import Budget
from anyroute.heuristics.survivable.k_penalty import BACKUP, WORKING, PenaltyRouter
from anyroute.instances.graph import ArcPath
from anyroute.instances.survivable import Leg, Service, Survivable
from anyroute.solutions.survivable import ProtectedRouting
from anyroute.solutions.survivable.plans import PathPair, to_routing


def fewest_hops(problem: Survivable, budget: Budget) -> ProtectedRouting | None:
    """Costs play no part, so no distances are computed. It gives up at the first blocked demand."""
    router, plans = _HopRouter(problem), []
    for service in problem.services:
        if budget.expired or (plan := router.route(service)) is None:
            return None
        plans.append(plan)
    return to_routing(problem, plans)


class _HopRouter(PenaltyRouter):
    """Where the working path leaves no backup, k-Penalty takes over."""

    def _disjoint_pair(
        self, service: Service, leg: Leg, choices: tuple[Sequence[int], Sequence[int]]
    ) -> tuple[tuple[int, int], PathPair] | None:
        if first := self._search(service.home, leg, choices[WORKING], (), ()):
            end, working = first
            transit = self._transit(service, working)
            others = [far for far in choices[BACKUP] if far not in transit]
            if second := self._search(service.home, leg, others, transit, working):
                return (end, second[0]), (working, second[1])
        return super()._disjoint_pair(service, leg, choices)

    def _search(
        self, home: int, leg: Leg, far_ends: Sequence[int], nodes: Collection[int], arcs: ArcPath
    ) -> tuple[int, ArcPath] | None:
        """A far end and its path over free channels, off these nodes and arcs.

        The search grows from both ends, always on the side with the smaller frontier.
        """
        if home in far_ends:
            return home, ()
        down = leg.direction == "down"
        frontiers = [list(far_ends), [home]] if down else [[home], list(far_ends)]
        reached_by = [dict.fromkeys(each, -1) for each in frontiers]
        steps = (self._graph.outgoing, self._head), (self._graph.incoming, self._tail)
        free, resource, channels = self._free, self._resource, leg.channels
        while all(frontiers):
            side = int(len(frontiers[1]) < len(frontiers[0]))
            (arcs_at, beyond), own, other = steps[side], reached_by[side], reached_by[1 - side]
            frontier, frontiers[side] = frontiers[side], []
            for node in frontier:
                for arc in arcs_at[node]:
                    new = beyond[arc]
                    if new in own or new in nodes or free[resource[arc]] < channels or arc in arcs:
                        continue
                    own[new] = arc
                    if new in other:
                        source, before = _trace(reached_by[0], new, self._tail)
                        target, after = _trace(reached_by[1], new, self._head)
                        return source if down else target, (*reversed(before), *after)
                    frontiers[side].append(new)
        return None


def _trace(reached_by: dict[int, int], node: int, onward: list[int]) -> tuple[int, list[int]]:
    """The root of a search, and the arcs from the node to it."""
    arcs = []
    while (arc := reached_by[node]) >= 0:
        arcs.append(arc)
        node = onward[arc]
    return node, arcs
