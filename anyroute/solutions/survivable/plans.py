"""Protected routings in arc numbers, as the methods hold them. The verifier uses none of this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from anyroute.instances.graph import ArcPath, Floats
from anyroute.instances.survivable import Service, Survivable
from anyroute.solutions.routes import Route
from anyroute.solutions.survivable.routing import ProtectedConnection, ProtectedRouting

# A source and a target.
Ends = tuple[int, int]
PathPair = tuple[ArcPath, ArcPath]
# What each arc costs a working path and a backup path.
ArcCosts = tuple[list[float], list[float]]


@dataclass(frozen=True)
class Protection:
    """How one demand is carried: its (working, backup) far ends, and a path pair for each leg."""

    ends: tuple[int, int]
    pairs: tuple[PathPair, ...]

    def cost(self, service: Service, costs: ArcCosts) -> float:
        legs = zip(service.legs, self.pairs, strict=True)
        return sum(leg.channels * pair_cost(pair, costs) for leg, pair in legs)

    def usage(self, service: Service) -> Iterator[tuple[int, int]]:
        """Each (arc, channels) that the plan takes."""
        for leg, (working, backup) in zip(service.legs, self.pairs, strict=True):
            for arc in working + backup:
                yield arc, leg.channels


def pair_cost(pair: PathPair, costs: ArcCosts) -> float:
    return sum(map(costs[0].__getitem__, pair[0])) + sum(map(costs[1].__getitem__, pair[1]))


def arc_costs(problem: Survivable) -> ArcCosts:
    working, backup = problem.link_costs
    return working[problem.graph.link].tolist(), backup[problem.graph.link].tolist()


def resource_limits(problem: Survivable) -> Floats:
    """A limit that no routing comes near is left out, as it would drown the other numbers."""
    limits = problem.link_channels[problem.graph.resource_link]
    needed = sum(leg.channels for service in problem.services for leg in service.legs)
    return np.where(limits > 1000 * needed, np.inf, limits)


def shorter_first(problem: Survivable, plans: Sequence[Protection]) -> list[Protection]:
    """Under NA both roles cost the same, so let the shorter paths be the working ones."""
    if problem.scheme != "na":
        return list(plans)
    length = problem.link_costs[1][problem.graph.link].tolist()
    difference = length, [-each for each in length]
    tidied = []
    for service, plan in zip(problem.services, plans, strict=True):
        if plan.cost(service, difference) > 1e-12:
            plan = Protection(plan.ends[::-1], tuple(pair[::-1] for pair in plan.pairs))
        tidied.append(plan)
    return tidied


def to_routing(problem: Survivable, plans: Sequence[Protection | None]) -> ProtectedRouting:
    """Plans in the user's names. A demand without one is left out, which the verifier refuses."""
    graph = problem.graph
    connections = []
    for demand, service, plan in zip(problem.demands, problem.services, plans, strict=True):
        if plan is None:
            continue
        for leg, pair in zip(service.legs, plan.pairs, strict=True):
            routes = []
            for far, arcs in zip(plan.ends, pair, strict=True):
                source, target = map(graph.node_name, leg.ends(service.home, far))
                links, channels = graph.link_ids(arcs), float(leg.channels)
                routes.append(Route(demand.id, source, target, links, channels, leg.direction))
            connections.append(ProtectedConnection(*routes))
    return ProtectedRouting(tuple(connections))


def to_plans(problem: Survivable, routing: ProtectedRouting) -> list[Protection]:
    """The plans of a routing that has passed the verifier."""
    graph, index = problem.graph, problem.network.node_index
    found = {(each.working.demand, each.working.direction): each for each in routing.connections}
    plans = []
    for demand, service in zip(problem.demands, problem.services, strict=True):
        pairs = []
        for leg in service.legs:
            own = found[demand.id, leg.direction]
            routes = own.working, own.backup
            working, backup = (graph.arcs_along(each.source, each.links) or () for each in routes)
            pairs.append((working, backup))
        first, second = (
            each.source if each.direction == "down" else each.target for each in routes
        )
        plans.append(Protection((index[first], index[second]), tuple(pairs)))
    return plans
