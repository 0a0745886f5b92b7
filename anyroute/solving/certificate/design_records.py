"""A design as records of the file: its counts, and every demand's flows in every state."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from anyroute.checker.instance import Instance
from anyroute.instances.design import Design
from anyroute.instances.design.failures import list_failures
from anyroute.instances.network import Demand
from anyroute.solutions.design.solution import DesignSolution, ScenarioRouting
from anyroute.solutions.routes import Route

ByDemand = dict[str, dict[str, list[Route]]]  # and then by direction


def module_counts(problem: Design, instance: Instance, solution: DesignSolution) -> list[list[str]]:
    counts = [[0.0] * len(link.modules) for link in instance.links]
    for each in (each for each in solution.modules if each.count):
        e = problem.network.link_index[each.link]
        distances = [
            math.fabs(size - Fraction(each.capacity)) for size, _ in instance.links[e].modules
        ]
        counts[e][distances.index(min(distances))] += each.count
    linear = problem.rules.capacity == "linear"
    return [[repr(float(n)) if linear else str(round(n)) for n in own] for own in counts]


def flow_records(problem: Design, solution: DesignSolution) -> Iterator[list[Any]]:
    routings = {each.name: each for each in solution.routings}
    for matrix in problem.matrices:
        routing = routings.get(matrix.name, ScenarioRouting(matrix.name, ()))
        normal, backups = _by_demand(routing.routes), _by_demand(routing.backups)
        listed: dict[tuple[str, str], list[Route]] = defaultdict(list)
        for kind, name, routes in routing.by_failure():
            listed[kind, name] += routes
        if problem.rules.survivability == "dedicated":
            spare = _by_demand([*routing.backups, *(r for own in listed.values() for r in own)])
            for demand in matrix.demands:
                both = [*normal[demand.id].get("unicast", ()), *spare[demand.id].get("unicast", ())]
                yield _record(problem, demand, {route.links: route for route in both}.values())
            continue
        for demand in matrix.demands:
            yield _record(problem, demand, (r for own in normal[demand.id].values() for r in own))
        for failure in list_failures(problem):
            down = {problem.network.links[e].id for e in failure.links}
            restored = _by_demand(listed[failure.kind, failure.name])
            for demand in matrix.demands:
                now = dict(normal[demand.id])
                for way, working in normal[demand.id].items():
                    if any(down.intersection(route.links) for route in working):
                        now[way] = backups[demand.id].get(way, working)
                excused = failure.node is not None and failure.name in (
                    demand.source,
                    demand.target,
                )
                now = {} if excused else now | restored[demand.id]
                yield _record(problem, demand, (route for own in now.values() for route in own))


def _by_demand(routes: Iterable[Route]) -> ByDemand:
    found: ByDemand = defaultdict(dict)
    for route in (route for route in routes if route.volume > 0):
        found[route.demand].setdefault(route.direction, []).append(route)
    return found


def _record(problem: Design, demand: Demand, routes: Iterable[Route]) -> list[Any]:
    network, unit = problem.network, demand.routing_unit
    volumes: dict[tuple[int, int, tuple[str, ...]], float] = defaultdict(float)
    for route in routes:
        server = network.node_index[route.replica or route.source]
        volumes[server, int(route.direction == "up"), tuple(route.links)] += route.volume
    if problem.rules.routing == "integer":
        volumes = {key: unit * round(volume / unit) for key, volume in volumes.items()}
    return [
        [server, way, repr(float(volume)), [network.link_index[name] for name in links]]
        for (server, way, links), volume in volumes.items()
        if volume
    ]
