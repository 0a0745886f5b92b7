"""Finds the single node or link that keeps a demand from being protected."""

from collections import deque
from collections.abc import Collection

from anyroute.budget import checkpoint
from anyroute.instances.survivable.problem import Leg, Service, Survivable

_NAMED = 3


def unprotectable(problem: Survivable) -> dict[str, str]:
    """For each demand that has no two disjoint paths even when alone, what is in the way.

    By Menger's theorem two such paths exist unless one node or link lies on every path.
    """
    everywhere = _two_connected(problem)
    reasons: dict[Service, str | None] = {}
    for service in problem.services:
        if service not in reasons:
            checkpoint()
            safe = everywhere and service.end_pairs
            reasons[service] = None if safe else _obstacle(problem, service)
    pairs = zip(problem.demands, problem.services, strict=True)
    return {demand.id: reason for demand, service in pairs if (reason := reasons[service])}


def describe_unprotectable(problem: Survivable) -> str | None:
    """A proof of infeasibility that names the first few such demands, or None if there are none."""
    found = unprotectable(problem)
    sentences: list[str] = []
    for demand in problem.demands:
        if demand.id in found and len(sentences) < _NAMED:
            ends = f"{demand.source} to {demand.target or 'anycast'}"
            sentences.append(
                f"demand {demand.id!r} ({ends}) cannot be protected: {found[demand.id]}"
            )
    if len(found) > _NAMED:
        sentences.append(f"nor can {len(found) - _NAMED} more")
    return "; ".join(sentences) or None


def _two_connected(problem: Survivable) -> bool:
    """Whether every link serves every connection both ways, and no node separates the others."""
    import networkx as nx

    network = problem.network
    widest = max((leg.channels for each in problem.services for leg in each.legs), default=1)
    if problem.link_rule == "directed" or (problem.link_channels < widest).any():
        return False
    graph = nx.Graph([(link.source, link.target) for link in network.links])
    return len(graph) == len(network.nodes) > 2 and nx.is_biconnected(graph)


def _obstacle(problem: Survivable, service: Service) -> str | None:
    if not service.end_pairs:
        only = problem.graph.node_name(service.working_ends[0])
        return f"node {only!r} is its only replica, and the backup needs another"
    return next(filter(None, (_leg_obstacle(problem, service, leg) for leg in service.legs)), None)


def _leg_obstacle(problem: Survivable, service: Service, leg: Leg) -> str | None:
    narrow = {int(link) for link in (problem.link_channels < leg.channels).nonzero()[0]}
    reason = _separator(problem, service, leg, narrow)
    if reason and narrow and not _separator(problem, service, leg, ()):
        # Open the narrow links one by one, and name the one that completes the second path.
        closed = set(narrow)
        for link in sorted(narrow):
            closed.remove(link)
            if not _separator(problem, service, leg, closed):
                break
        offered = int(problem.link_channels[link])
        return (
            f"it needs {leg.channels} channel{'s' * (leg.channels > 1)}, and link "
            f"{problem.network.links[link].id!r} has {offered}, "
            f"which is {leg.channels - offered} short"
        )
    return reason


def _separator(
    problem: Survivable, service: Service, leg: Leg, closed: Collection[int]
) -> str | None:
    network = problem.network
    hosted = service.working_ends == (service.home,)
    steps = _find_path(problem, service, leg, closed)
    if steps is None:
        goal = ("another replica" if hosted else "a replica") if service.anycast else "its target"
        return f"no path leads {'from' if leg.direction == 'down' else 'to'} {goal}"
    if hosted:
        return None
    for _, node in steps if service.anycast else steps[:-1]:
        if _find_path(problem, service, leg, closed, node) is None:
            return f"every path crosses node {network.nodes[node].id!r}"
    link = network.links[steps[0][0]]
    if len(steps) == 1 and _find_path(problem, service, leg, {*closed, steps[0][0]}) is None:
        return f"every path uses link {link.id!r} between {link.source} and {link.target}"
    return None


def _find_path(
    problem: Survivable, service: Service, leg: Leg, closed: Collection[int], failed: int = -1
) -> list[tuple[int, int]] | None:
    """The (link, node) steps from the demand's home to the nearest far end, by breadth."""
    graph = problem.graph
    inward = leg.direction == "down"
    arcs_at, beyond = (graph.incoming, graph.tail) if inward else (graph.outgoing, graph.head)
    reached: dict[int, list[tuple[int, int]]] = {service.home: []}
    queue = deque(reached)
    while queue:
        node = queue.popleft()
        if node in service.backup_ends:
            return reached[node]
        for arc in arcs_at[node]:
            link, other = int(graph.link[arc]), int(beyond[arc])
            if other not in reached and other != failed and link not in closed:
                reached[other] = [*reached[node], (link, other)]
                queue.append(other)
    return None
