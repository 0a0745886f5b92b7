"""The solution of a flow assignment problem, its verifier and its tables."""

import math
from collections import defaultdict
from dataclasses import dataclass

from anyroute.instances.cfa import CFA, FULL_MARGIN
from anyroute.instances.network import Record
from anyroute.solutions import SolutionKind, Table, Verdict
from anyroute.solutions.routes import Channel, Route, check_single_paths, route_row
from anyroute.tolerance import fits


@dataclass(frozen=True)
class FlowAssignment(Record):
    """One route for each connection."""

    routes: tuple[Route, ...]


@dataclass(frozen=True)
class LinkLoad:
    """One capacity with its flow: a direction of a link, or both if they share it."""

    link: str
    source: str
    target: str
    load: float
    capacity: float


def link_loads(problem: CFA, solution: FlowAssignment) -> tuple[list[LinkLoad], list[str]]:
    """The loads that the routes cause, and what is wrong with the routes themselves."""
    network, rule = problem.network, problem.link_rule
    load: dict[Channel, float]
    load, violations = check_single_paths(
        network, rule, solution.routes, upstream=problem.has_upstream
    )
    loads = []
    for link, capacity in zip(network.links, problem.capacities, strict=True):
        for forward in (True, False) if rule == "bidirected" else (True,):
            ends = (link.source, link.target) if forward else (link.target, link.source)
            loads.append(LinkLoad(link.id, *ends, load.get((link.id, forward), 0.0), capacity))
    return loads, violations


def lost_in_link(problem: CFA, loads: list[LinkLoad]) -> list[float]:
    """LA(a): the mean, over both ends of a, of the flow that the end's other links cannot take."""
    leaving: dict[str, list[int]] = defaultdict(list)
    entering = leaving if problem.link_rule == "undirected" else defaultdict(list)
    for number, each in enumerate(loads):
        leaving[each.source].append(number)
        entering[each.target].append(number)
    lost = [0.0] * len(loads)
    for star in (*leaving.values(), *(() if entering is leaving else entering.values())):
        flow = math.fsum(loads[number].load for number in star)
        # No link takes more than all the flow, and a huge capacity would drown the others.
        room = [min(loads[number].capacity, flow) for number in star]
        total = math.fsum(room)
        for number, own in zip(star, room, strict=True):
            if not fits(flow, total - own):
                lost[number] += (flow - (total - own)) / 2
    return lost


def objectives(problem: CFA, loads: list[LinkLoad]) -> dict[str, float]:
    """DEL, LFL and RCL. The first and the last are infinite if a link is full."""
    lost = lost_in_link(problem, loads)
    if any(_is_full(each) for each in loads):
        return {"del": math.inf, "lfl": math.fsum(lost), "rcl": math.inf}
    usable = [(each, loss) for each, loss in zip(loads, lost, strict=True) if each.capacity]
    delay = math.fsum(each.load / (each.capacity - each.load) for each, _ in usable)
    risk = math.fsum(loss / (each.capacity - each.load) for each, loss in usable)
    return {"del": delay / problem.total_rate, "lfl": math.fsum(lost), "rcl": delay + risk}


def _is_full(each: LinkLoad) -> bool:
    return each.load > each.capacity * (1 - FULL_MARGIN)


def verify(problem: CFA, solution: FlowAssignment) -> Verdict:
    loads, violations = link_loads(problem, solution)
    for each in loads:
        owner = f"link {each.link!r} from {each.source!r} to {each.target!r}"
        if not fits(each.load, each.capacity):
            violations.append(
                f"{owner} carries {each.load:.10g}, above its capacity of {each.capacity:.10g}"
            )
        elif problem.objective != "lfl" and _is_full(each):
            violations.append(f"{owner} is full at {each.load:.10g}, so its delay is infinite")
    limits = {demand.id: problem.hop_limit(demand) for demand in problem.network.demands}
    for route in solution.routes:
        if (limit := limits.get(route.demand)) and len(route.links) > limit:
            violations.append(
                f"demand {route.demand!r} takes {len(route.links)} hops, above the limit of {limit}"
            )
    return Verdict(objectives(problem, loads)[problem.objective], tuple(violations))


def tables(problem: CFA, solution: FlowAssignment) -> dict[str, Table]:
    loads, _ = link_loads(problem, solution)
    links = [
        vars(each) | {"utilisation": each.load / (each.capacity or 1.0), "lost_in_link": lost}
        for each, lost in zip(loads, lost_in_link(problem, loads), strict=True)
    ]
    return {
        "links": links,
        "routes": [route_row(problem.network, route) for route in solution.routes],
        "replicas": _replica_rows(problem, solution),
    }


def _replica_rows(problem: CFA, solution: FlowAssignment) -> Table:
    served: dict[str | None, list[Route]] = {name: [] for name in problem.network.replicas}
    for route in solution.routes:
        if route.replica is not None:
            served.setdefault(route.replica, []).append(route)
    return [
        {
            "replica": name,
            "demands": len({route.demand for route in routes}),
            "downstream": math.fsum(each.volume for each in routes if each.direction == "down"),
            "upstream": math.fsum(each.volume for each in routes if each.direction == "up"),
        }
        for name, routes in served.items()
    ]


KIND = SolutionKind(FlowAssignment, verify, tables)
