"""What both solution formats hold, and how it maps to a `DesignSolution`.

SNDlib has no anycast. The downstream paths of an anycast demand stand under its id, and the
upstream paths under the id with ``.up``. A client that hosts a replica has no path, so no entry.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from anyroute.errors import InputError
from anyroute.instances.candidates import Direction
from anyroute.instances.design import Design
from anyroute.instances.network import Demand, Network
from anyroute.solutions.design.solution import DesignSolution, Installation, Restoration
from anyroute.solutions.routes import Route

NORMAL = "NOS"
DEFAULT_BACKUP = "DEFAULT_BACKUP"
UPSTREAM = ".up"

# For each demand id: (routing units, link ids) of its paths.
Paths = dict[str, list[tuple[float, tuple[str, ...]]]]


@dataclass
class Listing:
    """``modules`` has each link's (capacity, count) pairs, with what is pre-installed as one."""

    modules: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    states: dict[str, Paths] = field(default_factory=dict)


def decimal(value: float) -> str:
    """A number in full precision and without an exponent, which SNDlib's parser refuses."""
    return np.format_float_positional(float(value), trim="-")


def check_expressible(problem: Design) -> None:
    beyond = {"scenario", "risk_groups", "place_replicas"}
    beyond |= {"failures"} if "nodes" in problem.failing else set()
    if options := [name for name in problem.options_in_use if name in beyond]:
        raise InputError(
            f"SNDlib's solution format cannot express {' and '.join(options)}; "
            "save the result with -o FILE.json"
        )


def to_listing(problem: Design, solution: DesignSolution) -> Listing:
    check_expressible(problem)
    network = problem.network
    installed = {link.id: problem.installed(link) for link in network.links}
    counts = {name: {capacity: 1.0} if capacity else {} for name, capacity in installed.items()}
    for each in solution.modules:
        counts[each.link][each.capacity] = counts[each.link].get(each.capacity, 0) + each.count
    states = {NORMAL: solution.routes}
    if solution.backups:
        states[DEFAULT_BACKUP] = solution.backups
    for each_failure in solution.restorations:
        if each_failure.link in (NORMAL, DEFAULT_BACKUP):
            raise InputError(f"SNDlib's solution format reserves the link id {each_failure.link}")
        states[each_failure.link] = each_failure.routes
    demands = {demand.id: demand for demand in network.demands}
    return Listing(
        {link: list(own.items()) for link, own in counts.items()},
        {state: _paths(demands, routes) for state, routes in states.items()},
    )


def from_listing(problem: Design, listing: Listing) -> DesignSolution:
    check_expressible(problem)
    network = problem.network
    routes = {state: tuple(_routes(problem, paths)) for state, paths in listing.states.items()}
    local = [
        Route(demand.id, demand.source, demand.source, (), volume, direction)
        for demand in problem.matrices[0].demands
        if demand.anycast and demand.source in network.replicas_of(demand)
        for direction, volume in _directions(demand)
        if volume > 0
    ]
    return DesignSolution(
        tuple(_bought(problem, listing)),
        (*routes.pop(NORMAL, ()), *local),
        routes.pop(DEFAULT_BACKUP, ()),
        tuple(Restoration(link, own) for link, own in routes.items()),
    )


def _directions(demand: Demand) -> list[tuple[Direction, float]]:
    return [("down", demand.volume), ("up", demand.upstream)]


def _paths(demands: dict[str, Demand], routes: Iterable[Route]) -> Paths:
    paths: Paths = {}
    for route in routes:
        name = route.demand + UPSTREAM * (route.direction == "up")
        if name != route.demand and name in demands:
            raise InputError(f"the upstream paths of {route.demand!r} need the id {name!r}; rename")
        if route.links:
            units = route.volume / demands[route.demand].routing_unit
            paths.setdefault(name, []).append((units, route.links))
    return paths


def _bought(problem: Design, listing: Listing) -> Iterator[Installation]:
    """The listed modules, less the one that stands for pre-installed capacity."""
    installed = {
        link.id: problem.installed(link) or link.capacity for link in problem.network.links
    }
    for link, modules in listing.modules.items():
        for capacity, listed in modules:
            count = listed
            if listed >= 1 and math.isclose(capacity, installed.get(link) or math.nan):
                count, installed[link] = listed - 1, None
            if count:
                yield Installation(link, capacity, count)


def _routes(problem: Design, paths: Paths) -> Iterator[Route]:
    network = problem.network
    demands = {demand.id: demand for demand in network.demands}
    for name, own in paths.items():
        upstream = name not in demands and name.endswith(UPSTREAM)
        demand = demands.get(name.removesuffix(UPSTREAM) if upstream else name)
        for units, links in own:
            if demand is None or (upstream and not demand.anycast):
                yield Route(name, "", "", links, units)
                continue
            volume, client = units * demand.routing_unit, demand.source
            if demand.target is not None:
                backward = _end_of(network, client, links[::-1]) == demand.target
                forward = _end_of(network, client, links) == demand.target
                turn = problem.link_rule == "undirected" and backward and not forward
                yield Route(name, client, demand.target, links[::-1] if turn else links, volume)
            elif upstream:
                yield Route(demand.id, client, _end_of(network, client, links), links, volume, "up")
            else:
                replica = _end_of(network, client, links[::-1])
                yield Route(name, replica, client, links, volume, "down")


def _end_of(network: Network, node: str, links: Iterable[str]) -> str:
    """Where a walk from ``node`` ends, or breaks off."""
    for name in links:
        if name not in network.link_index:
            break
        link = network.links[network.link_index[name]]
        if node not in (link.source, link.target):
            break
        node = link.target if node == link.source else link.source
    return node
