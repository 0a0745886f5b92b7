"""Metric inequalities: weighted capacity must cover each demand's lightest admissible path."""

from dataclasses import replace

import numpy as np

from anyroute.arrays import Floats
from anyroute.heuristics.two_layer.generation import ShortestPaths
from anyroute.instances.two_layer.layout import TwoLayerLayout, list_upper_paths

BARRIERS_PER_LINK = 30


def weighted_traffic(layout: TwoLayerLayout, weights: Floats) -> float:
    """The least weighted load of any routing, for weights on the upper layer's resources."""
    if layout.upper_generated:
        trees = ShortestPaths(layout.upper, weights[layout.upper.resource])
        layout = replace(layout, connections=list_upper_paths(layout.upper, trees.between))
    of_arc = weights[layout.upper.resource].tolist()
    demands: list[dict[int | None, float]] = []
    for connection in layout.connections:
        lightest: dict[int | None, float] = {}
        for path in connection.candidates:
            weight = connection.volume * sum(of_arc[arc] for arc in path.arcs)
            lightest[path.replica] = min(weight, lightest.get(path.replica, weight))
        if connection.direction == "up":
            lightest = {
                replica: down + lightest[replica] for replica, down in demands.pop().items()
            }
        demands.append(lightest)
    return sum(min(by_replica.values()) for by_replica in demands)


def weighted_lightpaths(layout: TwoLayerLayout, weights: Floats) -> Floats:
    """The least weight of one lightpath of each upper link, for weights on the lower links."""
    if layout.lower_generated:
        distance = ShortestPaths(layout.lower, weights[layout.lower.link]).distance
        return np.nan_to_num([distance[ends] for ends in layout.lower_ends()], posinf=0.0)
    of_link = weights.tolist()
    return np.array(
        [
            min((sum(of_link[link] for link in path) for path in paths), default=0.0)
            for paths in layout.lower_paths
        ]
    )


def small_barriers(layout: TwoLayerLayout) -> list[Floats]:
    """Minimal sets of lower links that meet all paths of one upper link, as weights of 0 and 1."""
    found: set[frozenset[int]] = set()
    for paths in filter(None, layout.lower_paths):
        sets = [frozenset[int]()]
        for path in paths:
            grown = {s if s.intersection(path) else s | {link} for s in sets for link in path}
            minimal = [s for s in grown if not any(other < s for other in grown)]
            sets = sorted(minimal, key=lambda s: (len(s), sorted(s)))[:BARRIERS_PER_LINK]
        found.update(sets)
    links = np.arange(layout.lower.link_count)
    return [np.isin(links, barrier).astype(float) for barrier in sorted(map(sorted, found))]
