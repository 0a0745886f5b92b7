"""The verifier's check of one traffic matrix, in normal operation and in each failure."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats
from anyroute.instances.design import Design
from anyroute.instances.network import Demand, Network
from anyroute.solutions.design.cut_off import Connectivity
from anyroute.solutions.design.solution import ScenarioRouting
from anyroute.solutions.design.walks import Walks
from anyroute.solutions.routes import Route, Violation, check_ends, walk
from anyroute.tolerance import NOISE, fits

# A demand id and a direction.
Connection = tuple[str, str]
RoutesByConnection = dict[Connection, list[Route]]


class Peak(NamedTuple):
    """A link's largest load. ``state`` is the failure, if any, and ``words`` end a message."""

    load: float = 0.0
    state: str = ""
    words: str = ""


class _Peaks:
    """A link's load is the largest over its directions and over the states."""

    def __init__(self, network: Network) -> None:
        self._names = [link.id for link in network.links]
        self._load, self._state = np.zeros(len(self._names)), np.zeros(len(self._names), dtype=int)
        self._states = [("", "")]

    def note(self, channels: Floats, state: str, words: str) -> None:
        load = np.maximum(channels[::2], channels[1::2])
        higher = load > self._load
        self._load[higher], self._state[higher] = load[higher], len(self._states)
        self._states.append((state, words))

    def by_link(self) -> dict[str, Peak]:
        found = zip(self._names, self._load.tolist(), self._state.tolist(), strict=True)
        return {name: Peak(load, *self._states[state]) for name, load, state in found}


class _Down(NamedTuple):
    kind: str
    name: str
    links: frozenset[str]


class Tolerance(NamedTuple):
    """An amount may pass a limit by the ``relative`` share of it, or by the ``absolute`` amount.

    The parts of an anycast demand that a replica serves in each direction may differ by ``shares``.
    """

    relative: float = NOISE
    absolute: float = 0.0
    shares: float = NOISE

    def exceeds(self, amount: float, limit: float, whole: float | None = None) -> bool:
        """Where both are parts of a ``whole``, the share is of that. NaN exceeds everything."""
        size = abs(limit) if whole is None else whole
        return not amount <= limit + max(self.absolute, self.relative * size)


class RoutingAudit:
    """The ``violations`` of a routing, and each link's peak ``intact`` and in ``failures``.

    ``network`` has the replicas that serve the ``demands``, whose volumes are yet to be scaled.
    ``cut_off`` has each demand that the option ``unprotectable`` excuses, with the failure.
    """

    def __init__(
        self,
        problem: Design,
        network: Network,
        demands: Iterable[Demand],
        routing: ScenarioRouting,
        tolerance: Tolerance,
    ) -> None:
        self.problem = problem
        self.network = network
        self.rules = problem.rules
        self.violations: list[str] = []
        self._intact, self._failed = _Peaks(network), _Peaks(network)
        self._demands = {demand.id: demand for demand in demands}
        self._tolerance = tolerance
        self.cut_off: list[tuple[Demand, str, str]] = []
        self._unprotected = {name for name, demand in self._demands.items() if not demand.protect}
        excuses = problem.unprotectable == "excuse"
        self._connectivity = Connectivity(problem, network) if excuses else None
        listed = (route for *_, routes in routing.by_failure() for route in routes)
        self._walks = Walks(network, self.rules.links, [*routing.routes, *routing.backups, *listed])
        self._admitted: set[tuple[object, ...]] = set()
        self._limits_paths = bool(problem.forbid) or self.rules.hop_limits or self.rules.path_lists
        self._backups_move = self.rules.survivability == "dedicated" and (
            "nodes" in (problem.failures or ())
        )
        normal = self._admit(routing.routes, "")
        for demand in self._demands.values():
            self._check_demand(demand, normal, "")
        load = self._walks.load(normal.values())
        self._intact.note(load, "", "")
        if self.rules.survivable:
            self._check_failures(routing, normal, load)
        self.intact, self.failures = self._intact.by_link(), self._failed.by_link()

    def _failures(self) -> Iterator[_Down]:
        kinds, links = self.problem.failures, self.network.links
        if kinds is None or "links" in kinds or self.rules.survivability == "dedicated":
            yield from (_Down("link", link.id, frozenset([link.id])) for link in links)
        for node in self.network.nodes if "nodes" in (kinds or ()) else ():
            own = frozenset(link.id for link in links if node.id in (link.source, link.target))
            yield _Down("node", node.id, own)
        for group in self.problem.risk_groups:
            yield _Down("risk group", group.name, frozenset(group.links))

    def _check_failures(
        self, routing: ScenarioRouting, normal: RoutesByConnection, load: Floats
    ) -> None:
        backups = self._admit(routing.backups, " on its backup")
        known = {"link": self.network.link_index, "node": self.network.node_index}
        listed: dict[tuple[str, str], list[Route]] = defaultdict(list)
        for kind, name, routes in routing.by_failure():
            if kind in known and name not in known[kind]:
                self.violations.append(f"a restoration is for unknown {kind} {name!r}")
            listed[kind, name] += routes
        switched = self._switched(normal, backups)
        reserved: RoutesByConnection = {}
        for down in self._failures():
            label = f"{down.kind} {down.name!r}"
            state = f" while {label} is down"
            moved = {c: r for name in sorted(down.links) for c, r in switched[name].items()}
            moved |= self._admit(listed[down.kind, down.name], state)
            excused = self._excused(down, normal, moved)
            moved = {c: r for c, r in moved.items() if c not in excused} if excused else moved
            self._check_failure(down, normal, moved, state)
            if self.rules.survivability == "dedicated":
                self._reserve(reserved, normal, moved)
                continue
            gone = self._walks.load(normal.get(each, ()) for each in (*moved, *excused))
            now = load - gone + self._walks.load(moved.values())
            self._failed.note(now, f"{down.kind} {down.name}", state)
        load = load + self._walks.load(reserved.values())
        for connection, backup in reserved.items() if self._connectivity else ():
            # Where the two paths must share a link, it carries the demand once.
            working = self._walks.load([normal.get(connection, [])])
            load -= np.minimum(self._walks.load([backup]), working)
        self._intact.note(load, "", " with its backups")

    def _switched(
        self, normal: RoutesByConnection, backups: RoutesByConnection
    ) -> dict[str, RoutesByConnection]:
        """The connections that each link's failure hits, on their backups if they have any."""
        switched: dict[str, RoutesByConnection] = defaultdict(dict)
        for connection, routes in normal.items():
            together = {connection: backups.get(connection, routes)}
            if connection[1] != "unicast" and self._shares_differ(routes, together[connection]):
                both = ((connection[0], way) for way in ("down", "up"))
                together = {each: backups[each] for each in both if each in backups}
            for route in routes:
                for name in route.links:
                    switched[name] |= together
        return switched

    def _excused(
        self, down: _Down, normal: RoutesByConnection, moved: RoutesByConnection
    ) -> dict[Connection, None]:
        """The failure has hit any demand that it cuts off, so that is among the ``moved``."""
        names = set(self._unprotected)
        for demand in self._demands.values() if down.kind == "node" else ():
            if down.name in (demand.source, demand.target):
                names.add(demand.id)
        for name in dict.fromkeys(name for name, _ in moved) if self._connectivity else ():
            if name not in names and self._is_cut_off(name, down.links):
                names.add(name)
                self.cut_off.append((self._demands[name], down.kind, down.name))
        return {each: None for each in ((*normal, *moved) if names else ()) if each[0] in names}

    def _is_cut_off(self, name: str, links: frozenset[str]) -> bool:
        return bool(self._connectivity and self._connectivity.cuts_off(links, self._demands[name]))

    def _admit(self, routes: Iterable[Route], state: str) -> RoutesByConnection:
        """Group the routes by connection, without those that break a rule by themselves."""
        routing: RoutesByConnection = defaultdict(list)
        for route in routes:
            try:
                self._check_route(route)
            except Violation as violation:
                self.violations.append(f"{violation}{state}")
                continue
            if route.volume > 0:
                routing[route.demand, route.direction].append(route)
        return dict(routing)

    def _check_route(self, route: Route) -> None:
        if route.demand not in self._demands:
            raise Violation(f"a route serves the unknown demand {route.demand!r}")
        demand = self._demands[route.demand]
        check_ends(demand, self.network.replicas_of(demand) if demand.anycast else (), route)
        if not self._walks.is_path(route):
            owner = f"demand {route.demand!r}"
            walk(self.network, self.rules.links, route.source, route.target, route.links, owner)
            raise Violation(f"{owner} has a route that is no path")
        if self._limits_paths or demand.max_length is not None:
            # The states share most of their paths, so each is checked once.
            path = (route.demand, route.direction, route.source, route.target, tuple(route.links))
            if path not in self._admitted:
                self._check_limits(demand, route)
                self._admitted.add(path)
        if not 0 <= route.volume < math.inf:
            raise Violation(f"demand {route.demand!r} has a route of volume {route.volume:g}")
        if self.rules.routing == "integer":
            units = route.volume / demand.routing_unit
            if abs(units - round(units)) > min(1e-6, self._tolerance.relative * max(1.0, units)):
                cause = f"has {units:.10g} routing units on a path, no whole number"
                raise Violation(f"demand {route.demand!r} {cause}")

    def _check_limits(self, demand: Demand, route: Route) -> None:
        links, owner = tuple(route.links), f"demand {route.demand!r}"
        for name in (name for name in self.problem.forbid if name in links and route.volume > 0):
            raise Violation(f"{owner} uses the forbidden link {name!r}")
        if self.rules.hop_limits and demand.max_hops and len(links) > demand.max_hops:
            raise Violation(f"{owner} takes {len(links)} hops, and may take {demand.max_hops}")
        if demand.max_length is not None:
            every, index = self.network.links, self.network.link_index
            lengths = [every[index[name]].length for name in links]
            length = sum(math.inf if each is None else each for each in lengths)
            if not fits(length, demand.max_length):
                limit = f"its max_length is {demand.max_length:.10g}"
                raise Violation(f"{owner} takes a path of length {length:.10g}, and {limit}")
        if self.rules.path_lists and links and links not in demand.paths:
            reversible = demand.anycast or self.rules.links == "undirected"
            if not (reversible and links[::-1] in demand.paths):
                raise Violation(f"{owner} takes the path {' '.join(links)}, which is not listed")

    def _check_demand(self, demand: Demand, routing: RoutesByConnection, state: str) -> None:
        factor = self.problem.scale * (demand.protect if state else 1.0)
        own = routing.get((demand.id, "unicast"), ())
        if len(own) == 1 and own[0].volume >= factor * demand.volume:  # by far the usual case
            return
        owner = f"demand {demand.id!r}"
        for direction, volume in _volumes(demand, factor).items():
            routes = routing.get((demand.id, direction), [])
            routed = sum(route.volume for route in routes)
            way = "" if direction == "unicast" else f" {direction}stream"
            if self._tolerance.exceeds(volume, routed):
                self.violations.append(f"{owner} gets {routed:.10g} of {volume:.10g}{way}{state}")
            paths = {tuple(route.links) for route in routes}
            if self.rules.routing == "single_path" and len(paths) > 1:
                self.violations.append(f"{owner} is split over {len(paths)} paths{way}{state}")
        if demand.anycast and demand.volume > 0 and demand.upstream > 0:
            down, up = (routing.get((demand.id, way), []) for way in ("down", "up"))
            if self._shares_differ(down, up):
                cause = "uses its replicas differently downstream and upstream"
                self.violations.append(f"{owner} {cause}{state}")

    def _check_failure(
        self, down: _Down, normal: RoutesByConnection, moved: RoutesByConnection, state: str
    ) -> None:
        for connection, routes in moved.items():
            for route in routes:
                if not down.links.isdisjoint(route.links):
                    cause = f"does not survive the failure of {down.kind} {down.name!r}"
                    self.violations.append(f"demand {connection[0]!r} {cause}")
                    break
            if self.rules.survivability == "unrestricted":
                continue
            owner, working = f"demand {connection[0]!r}", normal.get(connection, [])
            if (share := self._demands[connection[0]].protect) < 1:
                working = [replace(route, volume=share * route.volume) for route in working]
            if connection[1] != "unicast" and self._shares_differ(working, routes):
                if self._backups_move:
                    continue
                if not (down.kind == "node" and self._only_leaves(down.name, working, routes)):
                    self.violations.append(f"{owner} changes its replica{state}")
            now, whole = _by_path(routes), sum(route.volume for route in working)
            for links, volume in _by_path(working).items():
                shrinks = self._tolerance.exceeds(volume, now.get(links, 0.0), whole)
                if shrinks and down.links.isdisjoint(links):
                    self.violations.append(f"{owner} leaves an intact working path{state}")
        routing = normal | moved
        for name in dict.fromkeys(name for name, _ in moved):
            self._check_demand(self._demands[name], routing, state)

    def _only_leaves(self, replica: str, before: list[Route], after: list[Route]) -> bool:
        """Whether traffic has left this replica, and no other."""
        served: dict[str | None, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for side, routes in enumerate((before, after)):
            for route in routes:
                served[route.replica][side] += route.volume
        whole, exceeds = sum(route.volume for route in before), self._tolerance.exceeds
        losing = (name for name, (was, now) in served.items() if exceeds(was, now, whole))
        return served[replica][0] > 0 and all(name == replica for name in losing)

    def _shares_differ(self, first: list[Route], second: list[Route]) -> bool:
        """Whether two sets of anycast routes spread over the replicas in different proportions."""
        difference: dict[str | None, float] = defaultdict(float)
        for routes, sign in ((first, 1.0), (second, -1.0)):
            total = sum(route.volume for route in routes)
            for route in routes:
                difference[route.replica] += sign * route.volume / total
        return (
            bool(first and second) and max(map(abs, difference.values())) > self._tolerance.shares
        )

    def _reserve(
        self, reserved: RoutesByConnection, normal: RoutesByConnection, moved: RoutesByConnection
    ) -> None:
        """Note the one backup path of each connection under 1+1 protection."""
        for connection, routes in moved.items():
            working, backup = _by_path(normal.get(connection, [])), _by_path(routes)
            owner = f"demand {connection[0]!r}"
            if backup == working:
                continue
            if _by_path(reserved.setdefault(connection, routes)) != backup:
                self.violations.append(f"{owner} has more than one backup path")
            used = {name for links in working for name in links}
            for name in (name for links in backup for name in links if name in used):
                if not self._is_cut_off(connection[0], frozenset([name])):
                    cause = f"has link {name!r} on its working and backup path"
                    self.violations.append(f"{owner} {cause}")


def _volumes(demand: Demand, scale: float) -> dict[str, float]:
    if demand.anycast:
        return {"down": scale * demand.volume, "up": scale * demand.upstream}
    return {"unicast": scale * demand.volume}


def _by_path(routes: Iterable[Route]) -> dict[tuple[str, ...], float]:
    volumes: dict[tuple[str, ...], float] = defaultdict(float)
    for route in routes:
        volumes[tuple(route.links)] += route.volume
    return volumes
