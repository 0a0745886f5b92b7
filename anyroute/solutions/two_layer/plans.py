"""Converts between a solution and its positions in a layout. The verifier does not use this."""

from anyroute.instances.two_layer.layout import TwoLayerLayout, TwoLayerPlan
from anyroute.solutions.choices import choice_of, chosen_routes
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
