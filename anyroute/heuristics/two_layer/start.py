"""Shortest-path routing from the top layer down. It needs no kernel, so it is there at once."""

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.budget import Budget
from anyroute.heuristics import Search
from anyroute.heuristics.two_layer.arrays import LayerArrays, LayerDesign
from anyroute.instances.two_layer.problem import TwoLayer, shortest_layout
from anyroute.solutions.two_layer.plans import solution_of
from anyroute.solutions.two_layer.records import TwoLayerSolution


def link_metric(arrays: LayerArrays, level: Ints) -> Floats:
    """The price of each link's type; a link with no capacity shows its next type's price."""
    upper = arrays.upper
    links = np.arange(len(level))
    unbuilt = upper.lightpaths[links, level] == 0
    shown = np.minimum(level + unbuilt, upper.top)
    unusable = upper.lightpaths[links, shown] == 0
    return upper.price[links, shown] + unusable * upper.price.sum()


def shortest_routes(arrays: LayerArrays, metric: Floats) -> Ints:
    """Each demand's shortest paths; an anycast demand takes the replica with the shortest pair."""
    upper = arrays.upper
    length = arrays.path_sums(metric).tolist()
    spans = upper.span.tolist()
    route = np.zeros(upper.volume.shape, dtype=np.int64)
    for demand in range(len(route)):
        services = spans[upper.first_service[demand] : upper.first_service[demand + 1]]
        pairs = [[min(range(*side), key=length.__getitem__) for side in each] for each in services]
        route[demand] = min(pairs, key=lambda pair: length[pair[0]] + length[pair[1]])
    return route


def top_down(arrays: LayerArrays) -> LayerDesign:
    """Shortest routes, the cheapest types that carry them, and shortest lightpaths."""
    metric = link_metric(arrays, np.zeros_like(arrays.upper.top))
    return routed_by(arrays, metric, arrays.lower.price)


def routed_by(arrays: LayerArrays, metric: Floats, lower_metric: Floats) -> LayerDesign:
    """The same under given weights for the links of both layers."""
    upper, lower = arrays.upper, arrays.lower
    design = arrays.empty_design()
    design.route[:] = shortest_routes(arrays, metric)
    design.load[:] = arrays.load_of(design.route)
    cheapest_types(arrays, design)
    length = arrays.lower_path_sums(lower_metric)
    for link, level in enumerate(design.level):
        first, last = lower.first_path[link : link + 2]
        if first < last:
            path = first + length[first:last].argmin()
            design.lit[path] = upper.lightpaths[link, level]
            links = lower.links[lower.first_link[path] : lower.first_link[path + 1]]
            design.used[links] += design.lit[path]
    return design


def cheapest_types(arrays: LayerArrays, design: LayerDesign) -> None:
    """Give each link the lowest level that holds its load, or else its highest."""
    upper = arrays.upper
    needed = design.load[upper.sides].max(axis=1)
    design.level[:] = np.minimum((upper.capacity < needed[:, None]).sum(axis=1), upper.top)


def first_solution(problem: TwoLayer, budget: Budget) -> TwoLayerSolution | None:
    """On the shortest routes alone, since listing the candidates of a large network takes long."""
    arrays = LayerArrays(shortest_layout(problem))
    lengths = np.zeros(arrays.layout.upper.link_count)
    lengths[arrays.layout.upper.link] = arrays.layout.upper.length
    design = routed_by(arrays, lengths, arrays.lower.price)
    return report(arrays, design, Search(budget=budget))


def report(arrays: LayerArrays, design: LayerDesign, search: Search) -> TwoLayerSolution | None:
    """Offer a design and return its solution, unless it overloads a link."""
    if not arrays.fits(design):
        search.details["message"] = "every routing that was tried overloads a link's largest type"
        return None
    solution = solution_of(arrays.layout, arrays.plan(design))
    search.offer(solution)
    return solution
