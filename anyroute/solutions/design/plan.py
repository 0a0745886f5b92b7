"""A design's routing in numbered legs and arcs, and its conversion to and from the user's names.

Models and heuristics use this module. The verifier does not.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from anyroute.instances.design import Design
from anyroute.instances.design.failures import Failure, list_failures
from anyroute.instances.design.legs import Flows, Leg, by_matrix, list_legs
from anyroute.instances.design.prices import Tariff
from anyroute.instances.graph import ArcPath
from anyroute.solutions.design.solution import (
    DesignSolution,
    Installation,
    Outage,
    Restoration,
    ScenarioRouting,
)
from anyroute.solutions.routes import Route

Counts = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Plan:
    """``backup`` holds the second paths of 1+1 protection.

    ``failures[f]`` holds the flows of the legs that change in failure f of `list_failures`; a leg
    that is given up has an empty entry. What a failure excuses needs none. All flows have the
    legs' whole volumes; a failure or a backup carries only the share ``protect`` of them.
    """

    normal: Flows
    backup: Flows = field(default_factory=dict)
    failures: dict[int, Flows] = field(default_factory=dict)


def link_loads(problem: Design, plan: Plan) -> list[float]:
    """Each link's largest load over its directions and the states, by `Design.failure_weight`."""
    graph, legs, failures = problem.graph, list_legs(problem), list_failures(problem)
    resource, owner = graph.resource.tolist(), graph.resource_link.tolist()

    def add(load: list[float], flows: Iterable[dict[ArcPath, float]], sign: float) -> list[float]:
        for paths in flows:
            for arcs, volume in paths.items():
                for arc in arcs:
                    load[resource[arc]] += sign * volume
        return load

    normal = by_matrix(problem, legs, plan.normal)
    backup = by_matrix(problem, legs, _reserved(problem, legs, plan))
    bases = [
        add([0.0] * len(owner), [*working.values(), *spare.values()], 1.0)
        for working, spare in zip(normal, backup, strict=True)
    ]
    peak, weight = list(map(max, zip(*bases, strict=True))), problem.failure_weight
    for number, flows in plan.failures.items():
        carried = _protected(problem, legs, flows, plan.normal)
        carried |= _excused(failures[number], legs, [*plan.normal, *flows])
        changes = by_matrix(problem, legs, carried)
        for base, moved in zip(bases, changes, strict=True):
            left = add(base.copy(), (plan.normal.get(leg, {}) for leg in moved), -1.0)
            load = add(left, moved.values(), 1.0)
            peak = list(map(max, peak, load if weight == 1 else [weight * x for x in load]))
    loads = [0.0] * graph.link_count
    for link, load in zip(owner, peak, strict=True):
        loads[link] = max(loads[link], load)
    return loads


def _excused(failure: Failure, legs: Sequence[Leg], numbers: Iterable[int]) -> Flows:
    return {n: {} for n in numbers if failure.excuses(legs[n])} if failure.may_excuse else {}


def _protected(problem: Design, legs: Sequence[Leg], moved: Flows, staying: Flows) -> Flows:
    """The ``moved`` flows, and the ``staying`` ones that shrink, at their protected shares."""
    if "protect" not in problem.demand_rules:
        return dict(moved)
    return moved | {
        n: {arcs: share * volume for arcs, volume in paths.items() if share}
        for n, paths in (staying | moved).items()
        if (share := legs[n].demand.protect) < 1
    }


def _reserved(problem: Design, legs: Sequence[Leg], plan: Plan) -> Flows:
    """What 1+1 backups add to the loads: nothing where they must go along their working paths."""
    backup = _protected(problem, legs, plan.backup, {})
    if problem.unprotectable == "refuse":
        return backup
    working: dict[object, set[int]] = defaultdict(set)
    for n, paths in plan.normal.items():
        working[_connection(legs[n])] |= {arc for arcs in paths for arc in arcs}
    return {
        n: {
            tuple(arc for arc in arcs if arc not in working[_connection(legs[n])]): volume
            for arcs, volume in paths.items()
        }
        for n, paths in backup.items()
    }


def equip(
    problem: Design, legs: Sequence[Leg], plan: Plan, tariffs: Sequence[Tariff]
) -> DesignSolution | None:
    """The plan with the cheapest modules that carry it, or None if it overloads a link."""
    counts = []
    for tariff, load in zip(tariffs, link_loads(problem, plan), strict=True):
        if (cover := tariff.cover(load)) is None:
            return None
        counts.append(cover)
    return name_solution(problem, legs, plan, counts)


def name_solution(
    problem: Design, legs: Sequence[Leg], plan: Plan, counts: Counts
) -> DesignSolution:
    """``counts[e][m]`` is how many of `Design.modules` m link e gets."""
    graph, links = problem.graph, problem.network.links
    link_of = [links[e].id for e in graph.link.tolist()]
    siblings = defaultdict(list)
    for number, leg in enumerate(legs):
        siblings[_connection(leg)].append(number)

    def routes(flows: Flows) -> tuple[Route, ...]:
        return tuple(
            Route(
                leg.demand.id,
                graph.node_name(leg.source),
                graph.node_name(leg.target),
                tuple([link_of[arc] for arc in arcs]),
                float(volume),
                leg.direction,
            )
            for leg, paths in ((legs[number], flows[number]) for number in sorted(flows))
            for arcs, volume in paths.items()
        )

    def whole_connections(moved: Flows) -> Flows:
        return {
            other: moved.get(other, plan.normal.get(other, {}))
            for number in moved
            for other in siblings[_connection(legs[number])]
        }

    modules = tuple(
        Installation(link.id, module.capacity, count)
        for link, own in zip(links, counts, strict=True)
        for module, count in zip(problem.modules(link), own, strict=True)
        if count > 0
    )
    failures = list_failures(problem)
    changes = [
        (
            failures[number],
            by_matrix(
                problem, legs, _protected(problem, legs, whole_connections(moved), plan.normal)
            ),
        )
        for number, moved in sorted(plan.failures.items())
    ]
    normal = by_matrix(problem, legs, plan.normal)
    backup = by_matrix(problem, legs, _protected(problem, legs, plan.backup, {}))

    def routing(matrix: int) -> ScenarioRouting:
        restorations, outages = [], []
        for failure, parts in changes:
            own = routes(parts[matrix] | _excused(failure, legs, parts[matrix]))
            if own and failure.kind == "link":
                restorations.append(Restoration(failure.name, own))
            elif own and failure.kind != "link":
                outages.append(Outage(failure.kind, failure.name, own))
        name, spare = problem.matrices[matrix].name, routes(backup[matrix])
        return ScenarioRouting(name, routes(normal[matrix]), spare, (*restorations,), (*outages,))

    scenarios = [routing(matrix) for matrix in range(len(problem.matrices))]
    own = ScenarioRouting("", ()) if scenarios[0].name else scenarios.pop(0)
    return DesignSolution(
        modules, own.routes, own.backups, own.restorations, own.outages, tuple(scenarios)
    )


def _connection(leg: Leg) -> tuple[int, str, str]:
    return leg.matrix, leg.demand.id, leg.direction


def _in_full(legs: Sequence[Leg], flows: Flows) -> Flows:
    """Flows that carry a protected share, as the whole volumes."""
    carried: dict[object, float] = defaultdict(float)
    for n, paths in flows.items():
        carried[_connection(legs[n])] += sum(paths.values())
    return flows | {
        n: {arcs: legs[n].volume * (x / carried[_connection(legs[n])]) for arcs, x in paths.items()}
        for n, paths in flows.items()
        if legs[n].demand.protect < 1
    }


def counts_of(problem: Design, solution: DesignSolution) -> list[list[float]]:
    """A feasible solution's count of each of `Design.modules`, per link."""
    bought: dict[tuple[str, float], float] = defaultdict(float)
    for each in solution.modules:
        bought[each.link, each.capacity] += each.count
    return [
        [bought[link.id, module.capacity] for module in problem.modules(link)]
        for link in problem.network.links
    ]


def plan_of(problem: Design, legs: Sequence[Leg], solution: DesignSolution) -> Plan:
    """The plan of a feasible solution."""
    graph, link_of = problem.graph, problem.graph.link.tolist()
    names = [each.name for each in problem.matrices]
    node = graph.node_name
    number_of = {
        (names[leg.matrix], leg.demand.id, leg.direction, node(leg.source), node(leg.target)): n
        for n, leg in enumerate(legs)
    }

    def flows(matrix: str, routes: Iterable[Route]) -> Flows:
        found: Flows = {}
        for route in routes:
            key = matrix, route.demand, route.direction, route.source, route.target
            number, arcs = number_of.get(key), graph.arcs_along(route.source, route.links)
            if number is not None and arcs is not None and route.volume > 0:
                paths = found.setdefault(number, {})
                paths[arcs] = paths.get(arcs, 0.0) + route.volume
        return _in_full(legs, found) if "protect" in problem.demand_rules else found

    normal: Flows = {}
    backup: Flows = {}
    listed: dict[tuple[str, str], Flows] = defaultdict(dict)
    for each in solution.routings:
        normal |= flows(each.name, each.routes)
        backup |= flows(each.name, each.backups)
        for kind, name, routes in each.by_failure():
            listed[kind, name] |= flows(each.name, routes)
    if problem.rules.survivability == "dedicated":
        for moved in listed.values():
            backup |= {leg: paths for leg, paths in moved.items() if paths != normal.get(leg)}
        if not problem.protects_all:  # what needs no backup has its working path for one
            backed = {_connection(legs[n]) for n in backup}
            bare = (n for n in normal if _connection(legs[n]) not in backed)
            backup |= {n: normal[n] for n in bare if () not in normal[n]}
        return Plan(normal, backup)
    connection = list(map(_connection, legs))
    failures = {}
    for number, failure in enumerate(list_failures(problem)):
        moved = listed[failure.kind, failure.name]
        given = {connection[leg] for leg in moved}
        hit = {
            connection[leg]
            for leg, paths in (normal.items() if backup else ())
            if any(link_of[arc] in failure.links for arcs in paths for arc in arcs)
        } - given
        given_up: Flows = {
            leg: {} for leg in normal if connection[leg] in given or connection[leg] in hit
        }
        moved = given_up | moved | {n: p for n, p in backup.items() if connection[n] in hit}
        failures[number] = moved | _excused(failure, legs, [*normal, *moved])
    return Plan(normal, {}, failures)
