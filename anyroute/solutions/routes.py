"""Routes in the user's names, and the checks on them that all verifiers share."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from anyroute.instances.candidates import Direction
from anyroute.instances.network import Demand, LinkRule, Network, Record
from anyroute.tolerance import fits

# A link id and whether it is used from source to target; always True where directions share.
Channel = tuple[str, bool]


@dataclass(frozen=True)
class Route(Record):
    """``volume`` of a demand on one path. An anycast route starts or ends at its replica."""

    demand: str
    source: str
    target: str
    links: tuple[str, ...]
    volume: float
    direction: Direction = "unicast"

    @property
    def replica(self) -> str | None:
        return {"down": self.source, "up": self.target}.get(self.direction)


class Violation(Exception):
    """A broken rule that leaves nothing more to check about a route."""


def walk(
    network: Network, rule: LinkRule, source: str, target: str, links: Sequence[str], owner: str
) -> tuple[list[str], list[Channel]]:
    """The nodes and channels of a path. Raises `Violation` unless it is simple and joins its ends.

    ``owner`` starts the message, as in "demand 'D1'".
    """
    nodes = [source]
    channels = []
    for name in links:
        if name not in network.link_index:
            raise Violation(f"{owner} uses the unknown link {name!r}")
        link = network.links[network.link_index[name]]
        forward = link.source == nodes[-1]
        if not forward and link.target != nodes[-1]:
            raise Violation(f"{owner}: link {name!r} does not continue from node {nodes[-1]!r}")
        if not forward and rule == "directed":
            raise Violation(f"{owner} uses link {name!r} against its direction")
        nodes.append(link.target if forward else link.source)
        channels.append((name, forward or rule == "undirected"))
    if nodes[-1] != target:
        raise Violation(f"{owner} ends at node {nodes[-1]!r}, not at {target!r}")
    if len(set(nodes)) < len(nodes):
        raise Violation(f"{owner} visits a node twice")
    return nodes, channels


def check_ends(demand: Demand, replicas: Collection[str], route: Route) -> None:
    """Raise `Violation` unless the route joins the demand's ends, or its client and a replica."""
    owner = f"demand {demand.id!r}"
    if demand.anycast == (route.direction == "unicast"):
        raise Violation(f"{owner} cannot have a route of direction {route.direction!r}")
    if not demand.anycast:
        if (route.source, route.target) != (demand.source, demand.target):
            raise Violation(f"{owner} is routed from {route.source!r} to {route.target!r}")
        return
    client = route.target if route.direction == "down" else route.source
    if client != demand.source:
        raise Violation(f"{owner} is routed for node {client!r}, not for its client")
    if route.replica not in replicas:
        raise Violation(f"{owner} may not be served from node {route.replica!r}")


def check_single_paths(
    network: Network, rule: LinkRule, routes: Iterable[Route], *, upstream: bool = True
) -> tuple[dict[Channel, float], list[str]]:
    """Check that each connection has one whole path, and each anycast demand one replica.

    Returns the load of each channel and the violations. The connections are those of
    `list_connections`.
    """
    by_demand: dict[str, list[Route]] = defaultdict(list)
    for route in routes:
        by_demand[route.demand].append(route)
    load: dict[Channel, float] = defaultdict(float)
    violations = []
    for demand in network.demands:
        owner = f"demand {demand.id!r}"
        own = by_demand.pop(demand.id, [])
        volumes = {"down" if demand.anycast else "unicast": demand.volume}
        if upstream and demand.upstream > 0:
            volumes["up"] = demand.upstream
        if not own and not any(volumes.values()):
            continue
        try:
            if sorted(route.direction for route in own) != sorted(volumes):
                raise Violation(f"{owner} needs exactly one route each for: {', '.join(volumes)}")
            for route in own:
                check_ends(demand, network.replicas_of(demand), route)
                volume = volumes[route.direction]
                if not (fits(volume, route.volume) and fits(route.volume, volume)):
                    raise Violation(f"{owner} carries {route.volume:.10g}, not {volume:.10g}")
                _, channels = walk(network, rule, route.source, route.target, route.links, owner)
                for channel in channels:
                    load[channel] += volume
            if len({route.replica for route in own}) > 1:
                raise Violation(f"{owner} uses different replicas downstream and upstream")
        except Violation as violation:
            violations.append(str(violation))
    violations += [f"a route serves the unknown demand {name!r}" for name in by_demand]
    return dict(load), violations


def route_row(network: Network, route: Route) -> dict[str, Any]:
    """A feasible route as a row of the routes table."""
    links, index, nodes = network.links, network.link_index, [route.source]
    for name in route.links:
        link = links[index[name]]
        nodes.append(link.target if link.source == nodes[-1] else link.source)
    return {
        "demand": route.demand,
        "direction": route.direction,
        "source": route.source,
        "target": route.target,
        "replica": route.replica,
        "volume": route.volume,
        "hops": len(route.links),
        "nodes": tuple(nodes),
        "links": route.links,
    }
