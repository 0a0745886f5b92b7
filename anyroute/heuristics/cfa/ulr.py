"""The nearest-replica baseline: ULR of Walkowiak (2010), section 5."""

from dataclasses import replace

from anyroute.heuristics import Search
from anyroute.heuristics.cfa.clr import clr
from anyroute.instances.cfa import CFA
from anyroute.instances.paths import PathFinder
from anyroute.solutions.cfa import FlowAssignment


def ulr(
    problem: CFA, search: Search, *, iterations: int = 100, rho: float = 2.0, patience: int = 3
) -> FlowAssignment | None:
    """CLR with each client tied to the replica that is fewest hops away.

    Its bound holds only for those replicas, so it is not reported.
    """
    unbounded = replace(search, raise_bound=lambda _: None)
    tied = with_nearest_replicas(problem)
    return clr(tied, unbounded, iterations=iterations, rho=rho, patience=patience)


def with_nearest_replicas(problem: CFA) -> CFA:
    """Of equally near replicas, the one listed first serves."""
    layout, graph = problem.layout, problem.graph
    finder = PathFinder(graph, [1.0] * graph.arc_count)
    demands = list(problem.network.demands)
    for number, demand in enumerate(demands):
        if demand.anycast and layout.volume[number].any():
            hops = finder.distances_to(int(layout.traffic.client[number]))
            origins = layout.traffic.origin[layout.options_of(number)].tolist()
            nearest = graph.node_name(min(origins, key=hops.__getitem__))
            demands[number] = replace(demand, replicas=(nearest,))
    return replace(problem, network=replace(problem.network, demands=tuple(demands)))
