"""Metric inequalities: weighted capacity must cover each demand's lightest candidate path."""

import numpy as np

from anyroute.arrays import Floats
from anyroute.instances.two_layer.layout import TwoLayerLayout
from anyroute.tolerance import BOUND_SLACK

BARRIERS_PER_LINK = 30


def weighted_traffic(layout: TwoLayerLayout, weights: Floats) -> float:
    """The least weighted load of any routing, for weights on the upper layer's resources."""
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


def priced_bound(layout: TwoLayerLayout) -> float:
    """A Lagrangean bound that needs neither an LP nor a kernel, so that it is there at once.

    A wavelength is priced at its share of a full fibre, and a link's load at the least rate at
    which a larger type adds capacity. Each link then takes its best type, and each demand its
    lightest path. Any prices of zero or more would give a valid bound.
    """
    per_lightpath = weighted_lightpaths(layout, np.divide(layout.fibre_cost, layout.wavelengths))
    rates, unloaded, net = [], 0.0, 0.0
    for types, share in zip(layout.types, per_lightpath.tolist(), strict=True):
        offers = [(each.capacity, each.cost + share * each.lightpaths) for each in types]
        smallest, base = offers[0]
        slopes = ((cost - base) / (size - smallest) for size, cost in offers[1:])
        rates.append(max(0.0, min(slopes, default=0.0)))
        unloaded += min(cost for _, cost in offers)
        net += min(cost - rates[-1] * size * (1 + BOUND_SLACK) for size, cost in offers)
    owner = layout.upper.resource_link
    traffic = weighted_traffic(layout, (np.array(rates) / np.bincount(owner))[owner])
    return max(unloaded, net + traffic) * (1 - 1e-12)


def weighted_lightpaths(layout: TwoLayerLayout, weights: Floats) -> Floats:
    """The least weight of one lightpath of each upper link, for weights on the lower links."""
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
