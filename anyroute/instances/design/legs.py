"""Demands as legs: traffic between two fixed nodes, which is what models and heuristics route."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from anyroute.instances.candidates import Direction
from anyroute.instances.design import Design, kept_with_problem
from anyroute.instances.design.short_paths import ShortPaths
from anyroute.instances.graph import ArcPath
from anyroute.instances.network import Demand

# For each leg, by its position in the list of legs: the volume on each of its paths.
Flows = dict[int, dict[ArcPath, float]]


@dataclass(frozen=True)
class Leg:
    """A unicast demand, or one direction of an anycast demand if ``replica`` serves all of it.

    ``paths`` are the admissible paths within its limits, or None if any path will do.
    ``matrix`` is the demand's place in `Design.matrices`.
    """

    demand: Demand
    direction: Direction
    source: int
    target: int
    volume: float
    replica: int | None = None
    max_hops: int | None = None
    paths: tuple[ArcPath, ...] | None = None
    matrix: int = 0


@kept_with_problem
def list_legs(problem: Design) -> list[Leg]:
    """The legs that carry traffic, by matrix, demand and replica, downstream before upstream."""
    legs, short = [], ShortPaths(problem.graph)
    for matrix, demand in ((k, d) for k, each in enumerate(problem.matrices) for d in each.demands):
        hops, listed = problem.hop_limit(demand), problem.rules.path_lists
        for direction, source, target, volume, replica in _ends(problem, demand):
            if volume > 0:
                paths = _listed_paths(problem, demand, source, target) if listed else None
                paths = short.admissible(demand, (source, target), hops, paths)
                ends = direction, source, target
                legs.append(Leg(demand, *ends, volume, replica, hops, paths, matrix))
    return legs


def list_options(legs: Sequence[Leg]) -> list[list[list[int]]]:
    """For each demand the ways to serve it, one per replica, each as its one or two legs."""
    if all(leg.replica is None for leg in legs):
        return [[[number]] for number in range(len(legs))]
    options: dict[object, dict[int | None, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number, leg in enumerate(legs):
        options[leg.matrix, leg.demand.id][leg.replica].append(number)
    return [list(by_replica.values()) for by_replica in options.values()]


def legs_per_state(problem: Design, legs: Sequence[Leg]) -> int:
    """The most legs that are routed together. Shared protection keeps all working paths so."""
    if problem.rules.survivability == "shared":
        return len(legs)
    return max(Counter(leg.matrix for leg in legs).values(), default=0)


def by_matrix(problem: Design, legs: Sequence[Leg], flows: Flows) -> list[Flows]:
    """The flows of each matrix, which never load a link at the same time."""
    if len(problem.matrices) == 1:
        return [flows]
    parts: list[Flows] = [{} for _ in problem.matrices]
    for number, paths in flows.items():
        parts[legs[number].matrix][number] = paths
    return parts


def _ends(
    problem: Design, demand: Demand
) -> Iterator[tuple[Direction, int, int, float, int | None]]:
    index = problem.network.node_index
    client = index[demand.source]
    if demand.target is not None:
        yield "unicast", client, index[demand.target], demand.volume, None
        return
    for replica in (index[name] for name in problem.replicas_of(demand)):
        yield "down", replica, client, demand.volume, replica
        yield "up", client, replica, demand.upstream, replica


def _listed_paths(problem: Design, demand: Demand, source: int, target: int) -> tuple[ArcPath, ...]:
    if source == target:
        return ((),)
    graph, limit = problem.graph, problem.hop_limit(demand)
    reversible = demand.anycast or problem.link_rule == "undirected"
    start = graph.node_name(source)
    found: dict[ArcPath, None] = {}
    for links in demand.paths:
        for order in (links, links[::-1]) if reversible else (links,):
            arcs = graph.arcs_along(start, order)
            if not arcs or graph.head[arcs[-1]] != target or len(arcs) > (limit or len(arcs)):
                continue
            if len({source, *(graph.head[arc] for arc in arcs)}) > len(arcs):
                found[arcs] = None
    return tuple(found)
