"""A bound on F over all paths that needs no LP, and multipliers that tell which fibres are scarce.

No fibre's load exceeds F. So for any multipliers w >= 0 on the fibres, F sum(w) is at least the
weighted load of all requests, and that is at least their load on the cheapest paths.
"""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np

from anyroute.arrays import Floats, Ints2
from anyroute.budget import Budget, checkpoint
from anyroute.graphs.arrays import EVERY_NODE, ArcGraph, Paths, Tree, arc_graph, new_forest
from anyroute.graphs.shortest import grow_tree, weigh_arcs, write_path
from anyroute.heuristics.annealing import cooled, stages
from anyroute.instances.graph import ArcPath
from anyroute.instances.paths import PathFinder
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.options import narrowest_trips
from anyroute.kernels import entry
from anyroute.records import Records, new_records

STAGES = 60
PASSES = 10  # in each stage

# A pass multiplies the multiplier of a fibre that is as full as the bound by e to this power.
FIRST_STEP, LAST_STEP = 1.0, 0.03

GREEDY_PASSES = 3
# In those passes, a load of one more bound multiplies a fibre's weight by e to this power.
STEEPNESS = 10.0


class Trip:
    """One destination of a request. Trips are sorted by source, and then by request."""

    source: int
    target: int
    slots: float
    last: int  # whether no further destination of the request follows


def ascend(problem: RSA, budget: Budget) -> Iterator[tuple[float, Floats]]:
    """After each stage, the best bound so far and its multipliers per resource.

    As in Garg and Könemann's method, each path that is taken makes its fibres dearer. The
    multipliers swing about the best ones, so the bound is taken at their mean.
    """
    graph, trips = arc_graph(problem.graph), _trips(problem)
    tree, weight = new_forest(graph, 1)[0], np.zeros(len(graph.arcs))
    multiplier = np.ones(problem.graph.resource_count)
    mean, best = multiplier.copy(), (0.0, multiplier.copy())
    for progress in stages(STAGES, budget):
        bound = _route(graph, trips, mean, 0.0, weight, tree) / mean.sum() * (1 - 1e-9)
        if not 0 < bound < math.inf:
            return
        if bound > best[0]:
            best = bound, mean
        yield best
        step, mean = cooled(FIRST_STEP, LAST_STEP, progress) / best[0], 0.5 * mean / mean.mean()
        for _ in range(PASSES):
            _route(graph, trips, multiplier, step, weight, tree)
            multiplier = np.maximum(multiplier / multiplier.mean(), 1e-6)
            mean += 0.5 * multiplier / PASSES


def route_greedily(
    problem: RSA, multiplier: Floats, bound: float
) -> list[tuple[int, int, ArcPath]]:
    """Each request's ends and path, under weights that grow exponentially with the fibres' loads.

    The weights begin at the ``multiplier`` per resource, and each pass routes every request anew.
    """
    graph, finder = arc_graph(problem.graph), PathFinder(problem.graph)
    trips = [narrowest_trips(problem, finder, demand) for demand in problem.requests]
    tree, path = new_forest(graph, 1)[0], np.zeros(problem.graph.node_count, np.int32)
    resource, load = problem.graph.resource, np.zeros(len(multiplier))
    base, chosen = 1 + multiplier / multiplier.mean(), [(0, 0, 0, path[:0])] * len(trips)
    for _ in range(GREEDY_PASSES):
        for request, own in enumerate(trips):
            checkpoint()
            _, _, slots, arcs = chosen[request]
            load[resource[arcs]] -= slots
            weight = base + np.exp(np.minimum(STEEPNESS * (load / bound - 0.6), 200.0))
            ends = np.array(own, dtype=np.int64)
            taken = _cheapest_trip(graph, weight[resource], ends, tree, path)
            (source, target, slots), arcs = own[taken], path[1 : path[0] + 1].copy()
            chosen[request] = source, target, slots, arcs
            load[resource[arcs]] += slots
    return [(source, target, tuple(arcs.tolist())) for source, target, _, arcs in chosen]


@entry
def _cheapest_trip(
    graph: ArcGraph, weight: Floats, trips: Ints2, tree: Tree, path: Annotated[Paths, 1]
) -> int:
    """Of the rows of source, target and slots, the cheapest; its path is stored."""
    grow_tree(graph, weight, tree, trips[0, 0], EVERY_NODE)
    best, least = 0, math.inf
    for trip in range(len(trips)):
        cost = trips[trip, 2] * tree[trips[trip, 1]].distance
        if cost < least:
            best, least = trip, cost
    path[0] = 0
    write_path(graph, tree, trips[best, 1], path)
    return best


def _trips(problem: RSA) -> Records[Trip]:
    finder, rows = PathFinder(problem.graph), []
    for demand in sorted(problem.requests, key=lambda each: each.source):
        own = narrowest_trips(problem, finder, demand)
        rows += [(*trip, trip is own[-1]) for trip in own]
    trips = new_records(Trip, len(rows))
    trips["source"], trips["target"], trips["slots"], trips["last"] = np.array(rows).T
    return trips


@entry
def _route(
    graph: ArcGraph,
    trips: Records[Trip],
    multiplier: Floats,
    step: float,
    weight: Floats,
    tree: Tree,
) -> float:
    """The cost of all requests' cheapest trips. Each slot raises a multiplier by ``step``."""
    total, root, least, chosen = 0.0, -1, math.inf, trips[0]
    for trip in trips:
        if trip.source != root:
            root = trip.source
            weigh_arcs(graph, multiplier, weight)
            grow_tree(graph, weight, tree, trip.source, EVERY_NODE)
        cost = trip.slots * tree[trip.target].distance
        if cost < least:
            least, chosen = cost, trip
        if trip.last:
            if least == math.inf:
                return least
            total, least, node = total + least, math.inf, chosen.target
            while node != root:
                arc = graph.arcs[tree[node].via]
                multiplier[arc.resource] = min(
                    multiplier[arc.resource] * (1 + step * chosen.slots), 1e100
                )
                node = arc.tail
    return total
