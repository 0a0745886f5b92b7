"""A Lagrangean bound that needs neither an LP nor a kernel, so that it is there at once.

A price is split into a fixed charge and a rate per unit. The rates are paid along shortest paths.
The fixed charges are paid by links that connect what must be connected, in each layer. Any rates of
zero or more give a valid bound, so a few are tried.
"""

from collections.abc import Iterator

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.cuts.shrinking import components
from anyroute.instances.graph import Graph
from anyroute.instances.two_layer.layout import TwoLayerLayout
from anyroute.solving.two_layer.metrics import weighted_lightpaths, weighted_traffic
from anyroute.tolerance import BOUND_SLACK

# The shares of the highest sensible rates that are tried.
RATES = (1.0, 0.5, 0.0)

Pairs = list[tuple[int, int]]


def first_bound(layout: TwoLayerLayout) -> float:
    """A wavelength costs at most its share of a full fibre."""
    price = np.array(layout.fibre_cost, dtype=float)
    connected = least_connection(layout, layout.lower, price)
    per_lightpath = weighted_lightpaths(layout, price / layout.wavelengths)
    bounds = (
        (1 - share) * connected + _upper_bound(layout, share * per_lightpath) for share in RATES
    )
    return max(bounds) * (1 - 1e-12)


def _upper_bound(layout: TwoLayerLayout, per_lightpath: Floats) -> float:
    """A link's load costs at most the least rate at which a larger type adds capacity."""
    menus = [
        [(each.capacity, each.cost + price * each.lightpaths) for each in types]
        for types, price in zip(layout.types, per_lightpath.tolist(), strict=True)
    ]
    rates = np.array([_least_rate(menu) for menu in menus])
    owner = layout.upper.resource_link
    traffic = weighted_traffic(layout, (rates / np.bincount(owner, minlength=len(rates)))[owner])
    best = 0.0
    for share in RATES:
        net = [
            [cost - share * rate * size * (1 + BOUND_SLACK) for size, cost in menu]
            for menu, rate in zip(menus, rates.tolist(), strict=True)
        ]
        least = np.array([min(own) for own in net])
        built = [own[not menu[0][0] :] for own, menu in zip(net, menus, strict=True)]
        charge = np.array([min(own, default=np.inf) for own in built]) - least
        connected = least_connection(layout, layout.upper, charge)
        best = max(best, least.sum() + share * traffic * (1 - BOUND_SLACK) + connected)
    return best


def _least_rate(menu: list[tuple[float, float]]) -> float:
    """From the smallest type, and from the next if that one is "no link"."""
    steps = (
        (menu[start], other) for start in range(1 + (not menu[0][0])) for other in menu[start + 1 :]
    )
    return max(0.0, min(((b[1] - a[1]) / (b[0] - a[0]) for a, b in steps), default=0.0))


def least_connection(layout: TwoLayerLayout, graph: Graph, charge: Floats) -> float:
    """No links of the graph that join the ends of all demands have a lower sum of charges."""
    return sum(rise * need for rise, _, need in partitions(layout, graph, charge))


def partitions(
    layout: TwoLayerLayout, graph: Graph, charge: Floats
) -> Iterator[tuple[float, Ints, int]]:
    """The dual of Kruskal's algorithm: each rise of the charge, each node's part below it, and the
    links that must join these parts. Between them run only links with at least that charge.
    """
    glued, talking = _ends_of_demands(layout, graph)
    source, target = graph.link_ends
    part = components(np.array(glued, dtype=int).reshape(-1, 2), graph.node_count)
    group = components(np.array(glued + talking, dtype=int).reshape(-1, 2), graph.node_count)
    need, level = int(part.max(initial=0) - group.max(initial=0)), 0.0
    for link in np.argsort(charge, kind="stable").tolist():
        a, b = source[link], target[link]
        if part[a] == part[b] or not need or charge[link] == np.inf:
            continue
        if charge[link] > level:
            yield float(charge[link] - level), part, need
            level = charge[link]
        need -= int(group[a] == group[b])
        part = np.where(part == part[a], part[b], part)
        group = np.where(group == group[a], group[b], group)


def _ends_of_demands(layout: TwoLayerLayout, graph: Graph) -> tuple[Pairs, Pairs]:
    """The pairs that count as one node, since a client may use either; and those to be joined.

    The lower layer must also join the ends of each link that must be built.
    """
    network, index = layout.upper.network, graph.network.node_index
    glued, talking = [], []
    for demand in (each.demand for each in layout.connections if each.volume):
        others = [demand.target] if demand.target is not None else network.replicas_of(demand)
        glued += [(index[others[0]], index[name]) for name in others[1:]]
        talking.append((index[demand.source], index[others[0]]))
    if graph is layout.lower:
        links = zip(layout.lower_ends(), layout.types, strict=True)
        talking += [ends for ends, types in links if types[0].lightpaths]
    return glued, talking
