"""RSA over all paths: no spectrum assignment ends below the load of the fullest fibre."""

from collections import Counter
from dataclasses import replace

from anyroute.instances.paths import PathFinder
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.options import PathLister, list_requests, narrowest_trips
from anyroute.solving.rsa import blocking
from anyroute.solving.rsa.large import bound_by_multipliers, is_large
from anyroute.solving.rsa.routing import bound_by_flows, whole_bound
from anyroute.solving.run import Run


def relaxed(problem: RSA) -> RSA:
    return replace(problem, paths="all")


def quick_bound(run: Run) -> None:
    """F is at least each request's width, and the mean load of all fibres or of those at a node."""
    problem, graph = run.problem, run.problem.graph
    if problem.may_block:
        return
    by_length, by_hops = PathFinder(graph), PathFinder(graph, [1.0] * graph.arc_count)
    area, leaving = 0.0, Counter[int]()
    for demand in problem.requests:
        trips = narrowest_trips(problem, by_length, demand)
        if all(source != target for source, target, _ in trips):
            area += min(width * by_hops.distances_to(end)[start] for start, end, width in trips)
            width = min(width for *_, width in trips)
            leaving[trips[0][0]] += width
            run.raise_bound(width)
    if area == float("inf"):
        run.prove_infeasible()
    elif area:
        at_nodes = [slots / len(graph.outgoing[node]) for node, slots in leaving.items()]
        run.raise_bound(whole_bound(max(area / graph.resource_count, *at_nodes)))


def strong_bound(run: Run) -> None:
    problem = run.problem
    if not problem.requests:
        return
    if is_large(problem) and not problem.may_block:
        bound_by_multipliers(run, run.budget)
        return
    requests = list_requests(PathLister(problem), 1)
    if problem.may_block:
        blocking.bound_by_flows(run, requests, {})
    else:
        bound_by_flows(run, requests, None, integral=False, nodes=1)
