"""Converts between a solution and its positions in a layout. The verifier does not use this."""

from collections.abc import Iterable
from dataclasses import replace

from anyroute.instances.candidates import Candidate
from anyroute.instances.two_layer.layout import TwoLayerLayout, TwoLayerPlan
from anyroute.solutions.choices import choice_of, chosen_routes
from anyroute.solutions.routes import Route
from anyroute.solutions.two_layer.records import Fibres, Lightpaths, LinkCapacity, TwoLayerSolution


def solution_of(
    layout: TwoLayerLayout, plan: TwoLayerPlan, fibres: list[int] | None = None
) -> TwoLayerSolution:
    """``fibres`` default to the fewest that carry the plan's lightpaths."""
    upper, lower = layout.upper.network.links, layout.lower.network.links
    capacities = tuple(
        LinkCapacity(link.id, types[chosen].listed)
        for link, types, chosen in zip(upper, layout.types, plan.types, strict=True)
    )
    lightpaths = tuple(
        Lightpaths(link.id, tuple(lower[each].id for each in path), count)
        for link, paths, counts in zip(upper, layout.lower_paths, plan.lightpaths, strict=True)
        for path, count in zip(paths, counts, strict=True)
        if count
    )
    counts = layout.fibres_for(plan.lightpaths) if fibres is None else fibres
    laid = tuple(Fibres(link.id, count) for link, count in zip(lower, counts, strict=True) if count)
    routes = chosen_routes(layout.upper, layout.connections, plan.choice)
    return TwoLayerSolution(capacities, routes, lightpaths, laid)


def plan_of(layout: TwoLayerLayout, solution: TwoLayerSolution) -> TwoLayerPlan | None:
    """A feasible solution's plan, or None if it uses a path that is no candidate."""
    choice = choice_of(layout.upper, layout.connections, solution.routes)
    if choice is None:
        return None
    upper, lower = layout.upper.network.link_index, layout.lower.network.link_index
    types = [0] * len(upper)
    for each in solution.capacities:
        offered = [kind.listed for kind in layout.types[upper[each.link]]]
        types[upper[each.link]] = offered.index(each.capacity)
    lightpaths = [[0] * len(paths) for paths in layout.lower_paths]
    for bundle in solution.lightpaths:
        link, path = upper[bundle.link], tuple(lower[name] for name in bundle.path)
        if path not in layout.lower_paths[link]:
            return None
        lightpaths[link][layout.lower_paths[link].index(path)] += bundle.count
    return TwoLayerPlan(choice, types, lightpaths)


def with_paths_of(layout: TwoLayerLayout, solution: TwoLayerSolution) -> TwoLayerLayout:
    """The lists of the generated layers take in the solution's paths."""
    layout = with_routes(layout, solution.routes)
    if not layout.lower_generated:
        return layout
    upper, lower = layout.upper.network.link_index, layout.lower.network.link_index
    paths = [dict.fromkeys(own) for own in layout.lower_paths]
    for bundle in solution.lightpaths:
        paths[upper[bundle.link]][tuple(lower[name] for name in bundle.path)] = None
    return replace(layout, lower_paths=[list(own) for own in paths])


def with_routes(layout: TwoLayerLayout, routes: Iterable[Route]) -> TwoLayerLayout:
    """The same for the upper layer alone. The paths of one replica stay together."""
    if not layout.upper_generated:
        return layout
    graph, index = layout.upper, layout.upper.network.node_index
    taken = {(route.demand, route.direction): route for route in routes}
    connections = []
    for connection in layout.connections:
        route, listed = taken[connection.demand.id, connection.direction], connection.candidates
        arcs = graph.arcs_along(route.source, route.links)
        if arcs is not None and all(arcs != each.arcs for each in listed):
            replica = None if route.replica is None else index[route.replica]
            place = [each.replica for each in listed].index(replica)
            added = Candidate(arcs, index[route.source], index[route.target], replica)
            listed = (*listed[:place], added, *listed[place:])
        connections.append(replace(connection, candidates=listed))
    return replace(layout, connections=connections)
