"""Every demand on its cheapest path at fixed unit prices: a first design, at once."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from anyroute.heuristics import Search
from anyroute.heuristics.design.siting import at_good_sites
from anyroute.instances.design import Design
from anyroute.instances.design.failures import failures_by_link, list_failures
from anyroute.instances.design.legs import Flows, Leg, list_legs, list_options
from anyroute.instances.design.prices import Tariff, list_tariffs, unit_prices
from anyroute.instances.design.protection import Protector
from anyroute.instances.design.router import Router
from anyroute.instances.graph import ArcPath
from anyroute.solutions.design.plan import Plan, equip
from anyroute.solutions.design.solution import DesignSolution
from anyroute.tolerance import USABLE_NOISE

# Working paths that are tried in turn when the cheapest one has no disjoint backup.
PROTECTED_TRIES = 20

Paths = dict[int, ArcPath]


def shortest(problem: Design, search: Search) -> DesignSolution | None:
    """Route on cheapest paths, then buy the cheapest modules that carry the loads."""
    if problem.place_replicas is not None:
        return at_good_sites(problem, search, shortest)
    return shortest_design(problem, list_legs(problem), list_tariffs(problem))


def shortest_design(
    problem: Design, legs: Sequence[Leg], tariffs: Sequence[Tariff]
) -> DesignSolution | None:
    """If the cheapest paths overload a link, the demands take turns and avoid full links."""
    for careful in (False, True):
        chosen = _Chooser(problem, legs, tariffs).choose_all(careful=careful)
        if chosen is None:
            return None
        if solution := equip(problem, legs, _plan(legs, chosen), tariffs):
            return solution
    return None


def cheap_router(problem: Design, tariffs: Sequence[Tariff]) -> Router:
    prices = unit_prices(problem, tariffs)
    dearest = max(prices, default=1.0)
    return Router(problem.graph, [prices[link] / dearest for link in problem.graph.link.tolist()])


def cheapest_option(
    router: Router, legs: Sequence[Leg], options: list[list[int]], avoid: Sequence[int]
) -> Paths | None:
    """The paths of the option that is cheapest off these links."""
    routed = [{n: router.path(legs[n], avoid) for n in option} for option in options]
    usable = [{n: arcs or () for n, arcs in o.items()} for o in routed if None not in o.values()]
    return min(usable, key=lambda paths: _weight(router, legs, paths), default=None)


def _weight(router: Router, legs: Sequence[Leg], paths: Paths) -> float:
    return sum(legs[n].volume * router.weigh(arcs) for n, arcs in paths.items())


class _Routing(NamedTuple):
    """One demand's paths. ``restored`` has those that change in each failure."""

    working: Paths
    backup: Paths
    restored: dict[int, Paths]


class _Chooser:
    def __init__(self, problem: Design, legs: Sequence[Leg], tariffs: Sequence[Tariff]) -> None:
        self.problem, self.legs, self.tariffs = problem, legs, tariffs
        self.router = cheap_router(problem, tariffs)
        self._failures, self._by_link = list_failures(problem), failures_by_link(problem)
        self._dedicated = problem.rules.survivability == "dedicated"
        self._protector = Protector(problem, legs, self.router)

    def choose_all(self, *, careful: bool) -> list[_Routing] | None:
        """Largest demand first; None if one finds no path."""
        graph, legs = self.problem.graph, self.legs
        resource, owner = graph.resource.tolist(), graph.resource_link.tolist()
        limits = [self.tariffs[link].limit * (1 + USABLE_NOISE) for link in owner]
        rooms = [limits.copy() for _ in self.problem.matrices]
        full = {link for link, left in zip(owner, rooms[0], strict=True) if left == 0}
        chosen = []
        for options in sorted(list_options(legs), key=lambda each: -legs[each[0][0]].volume):
            room = rooms[legs[options[0][0]].matrix]
            if careful:
                volume = sum(legs[n].volume for n in options[0])
                full = {link for link, left in zip(owner, room, strict=True) if left < volume}
            if (best := self._choose(options, full)) is None:
                return None
            chosen.append(best)
            sides = (best.working, best.backup, *best.restored.values()) if careful else ()
            used = {(n, resource[a]) for side in sides for n in side for a in side[n]}
            for n, r in used:
                room[r] -= legs[n].volume
        return chosen

    def _choose(self, options: list[list[int]], full: set[int]) -> _Routing | None:
        if self._dedicated and not self.problem.only_links_fail:
            ways = self._protector.ways(options, 1, full)
            return _Routing(*ways[0], {}) if ways else None
        routed = (self._route(option, options, full) for option in options)
        usable = [each for each in routed if each is not None]
        return min(usable, key=lambda o: _weight(self.router, self.legs, o.working), default=None)

    def _route(
        self, option: list[int], options: list[list[int]], full: set[int]
    ) -> _Routing | None:
        found = _Routing({}, {}, defaultdict(dict))
        for n in option:
            if (working := self.router.path(self.legs[n], full)) is None:
                return None
            found.working[n] = working
            if self._dedicated:
                if (pair := self._pair(self.legs[n], working, full)) is None:
                    return None
                found.working[n], found.backup[n] = pair
            elif self._failures and not self._restore(found, n, options, full):
                return None
        return found

    def _restore(self, found: _Routing, n: int, options: list[list[int]], full: set[int]) -> bool:
        """Give a leg a path for each failure that hits it. It leaves a replica that has failed."""
        leg, links = self.legs[n], self.router.links(found.working[n])
        for number in dict.fromkeys(f for link in links for f in self._by_link[link]):
            if (failure := self._failures[number]).excuses(leg):
                continue
            choices = options if failure.takes_replica_of(leg) else [[n]]
            paths = cheapest_option(self.router, self.legs, choices, [*full, *failure.links])
            if paths is None:
                return False
            found.restored[number] |= paths
        return True

    def _pair(self, leg: Leg, working: ArcPath, full: set[int]) -> tuple[ArcPath, ArcPath] | None:
        router = self.router
        if (spare := router.path(leg, [*full, *router.links(working)])) is not None:
            return working, spare
        for other in router.paths(leg, PROTECTED_TRIES, full):
            if (spare := router.path(leg, [*full, *router.links(other)])) is not None:
                return other, spare
        return None


def _plan(legs: Sequence[Leg], chosen: list[_Routing]) -> Plan:
    def flows(paths: Paths) -> Flows:
        return {n: {arcs: legs[n].volume} for n, arcs in paths.items()}

    normal: Flows = {}
    backup: Flows = {}
    failures: dict[int, Flows] = defaultdict(dict)
    for working, spare, restored in chosen:
        normal |= flows(working)
        backup |= flows({n: arcs for n, arcs in spare.items() if arcs})
        for number, paths in restored.items():
            moves = working.keys().isdisjoint(paths)
            failures[number] |= {n: {} for n in working if moves} | flows(paths)
    return Plan(normal, backup, dict(failures))
