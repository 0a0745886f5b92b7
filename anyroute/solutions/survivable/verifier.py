"""Checks a protected routing by failing every node and every link in turn."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from anyroute.instances.network import Demand
from anyroute.instances.survivable import Survivable
from anyroute.solutions import Verdict
from anyroute.solutions.routes import Channel, Violation, check_ends, walk
from anyroute.solutions.survivable.routing import ProtectedConnection, ProtectedRouting

# ("node", id) or ("link", id)
Element = tuple[str, str]


@dataclass(frozen=True)
class _Exposure:
    """What a connection's two paths depend on, apart from the ends that it cannot do without."""

    owner: str
    working: frozenset[Element]
    backup: frozenset[Element]


def verify(problem: Survivable, solution: ProtectedRouting) -> Verdict:
    """The cost is the sum of zeta over working channels and xi over backup ones (equation 6)."""
    by_demand: dict[str, list[ProtectedConnection]] = defaultdict(list)
    for connection in solution.connections:
        by_demand[connection.working.demand].append(connection)
    load: Counter[Channel] = Counter()
    exposures, violations = [], []
    for demand in problem.network.demands:
        own = by_demand.pop(demand.id, [])
        try:
            _check_demand(problem, demand, own)
            exposures += [_trace(problem, demand, connection, load) for connection in own]
        except Violation as violation:
            violations.append(str(violation))
    violations += [f"a route serves the unknown demand {name!r}" for name in by_demand]
    violations += _fail_each_element(problem, exposures)
    violations += _overloads(problem, load)
    return Verdict(_cost(problem, solution), tuple(violations))


def _check_demand(problem: Survivable, demand: Demand, own: list[ProtectedConnection]) -> None:
    owner = f"demand {demand.id!r}"
    volumes = {"down" if demand.anycast else "unicast": demand.volume}
    if demand.upstream > 0:
        volumes["up"] = demand.upstream
    given = sorted(each.working.direction for each in own)
    # A connection without a volume may be left out.
    volumes = {way: volume for way, volume in volumes.items() if volume or way in given}
    if given != sorted(volumes):
        raise Violation(f"{owner} needs exactly one connection each for: {', '.join(volumes)}")
    for each in own:
        if (each.backup.demand, each.backup.direction) != (demand.id, each.working.direction):
            raise Violation(f"{owner} has a backup route that belongs to another connection")
        channels = problem.channels_for(volumes[each.working.direction])
        for route in (each.working, each.backup):
            if route.volume != channels:
                raise Violation(f"{owner} takes {route.volume:g} channels, not {channels}")
            check_ends(demand, demand.replicas or problem.replicas, route)
    if demand.anycast and own:
        _check_replicas(problem, demand, own)


def _check_replicas(problem: Survivable, demand: Demand, own: list[ProtectedConnection]) -> None:
    owner = f"demand {demand.id!r}"
    pairs = {(each.working.replica, each.backup.replica) for each in own}
    if len(pairs) > 1:
        raise Violation(f"{owner} uses different replicas downstream and upstream")
    working, backup = pairs.pop()
    if working == backup:
        raise Violation(f"{owner} has node {working!r} as its working and its backup replica")
    if demand.source in (demand.replicas or problem.replicas) and working != demand.source:
        raise Violation(f"{owner} is served from node {working!r}, though its client is a replica")


def _trace(
    problem: Survivable, demand: Demand, connection: ProtectedConnection, load: Counter[Channel]
) -> _Exposure:
    """Follow both paths, and add their channels to ``load``."""
    direction = {"down": " downstream", "up": " upstream"}.get(connection.working.direction, "")
    owner = f"demand {demand.id!r}{direction}"
    elements = []
    for role, route in (("working", connection.working), ("backup", connection.backup)):
        nodes, channels = walk(
            problem.network,
            problem.link_rule,
            route.source,
            route.target,
            route.links,
            f"the {role} path of {owner}",
        )
        for channel in channels:
            load[channel] += int(route.volume)
        crossed = [("node", node) for node in nodes if node not in (demand.source, demand.target)]
        elements.append(frozenset([*crossed, *(("link", link) for link in route.links)]))
    return _Exposure(owner, *elements)


def _fail_each_element(problem: Survivable, exposures: list[_Exposure]) -> Iterator[str]:
    broken_by: dict[Element, list[_Exposure]] = defaultdict(list)
    for exposure in exposures:
        for element in exposure.working:
            broken_by[element].append(exposure)
    network = problem.network
    failures = [("node", node.id) for node in network.nodes]
    failures += [("link", link.id) for link in network.links]
    for failure in failures:
        for exposure in broken_by[failure]:
            if failure in exposure.backup:
                what, name = failure
                yield f"{exposure.owner} does not survive the failure of {what} {name!r}"


def _overloads(problem: Survivable, load: Counter[Channel]) -> Iterator[str]:
    network = problem.network
    for (name, forward), channels in load.items():
        index = network.link_index[name]
        link, limit = network.links[index], problem.link_channels[index]
        if channels > limit:
            start = link.source if forward else link.target
            way = f" from node {start!r}" if problem.link_rule == "bidirected" else ""
            yield f"link {name!r} carries {channels} channels{way}, and has {limit:.0f}"


def _cost(problem: Survivable, solution: ProtectedRouting) -> float:
    names = problem.network.link_index
    zeta, xi = (dict(zip(names, costs.tolist(), strict=True)) for costs in problem.link_costs)
    return float(
        sum(
            route.volume * cost.get(link, 0.0)
            for each in solution.connections
            for route, cost in ((each.working, zeta), (each.backup, xi))
            for link in route.links
        )
    )
