"""The kernel of `topology`: annealing on link weights, by which all traffic is routed."""

from math import exp
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.graphs.arrays import EVERY_NODE, Forest, Tree
from anyroute.graphs.shortest import grow_tree, weigh_arcs
from anyroute.heuristics.annealing import tolerated_rise
from anyroute.heuristics.chance import below, uniform
from anyroute.heuristics.two_layer.arrays import LowerLayer, UpperLayer
from anyroute.heuristics.two_layer.generation import CLOSED
from anyroute.heuristics.two_layer.traffic import LayerTraffic, lightest_listed
from anyroute.kernels import entry, strict

# The chances that a move is on the lower layer, that it closes an open link, and that opening a
# link closes another on the cycle that it makes.
LOWER_MOVES = 0.3
CLOSING = 0.35
SWAPPING = 0.7
# A new weight is within this power of e of the link's base weight.
SPREAD = 0.9
# Load above the largest type costs so many times that type's price per unit.
OVERLOAD = 4.0


class WeightedLayer(NamedTuple):
    traffic: LayerTraffic
    base: Floats  # [link]
    weight: Floats  # [link]: about the base, or `CLOSED` times that
    by_resource: Floats  # the weights under which ``trees`` have grown
    by_arc: Floats
    trees: Forest  # [source][node], if the layer is generated
    tree: Tree  # scratch
    load: Floats  # [resource]


@entry
def anneal_weights(
    upper: UpperLayer,
    lower: LowerLayer,
    above: WeightedLayer,
    beneath: WeightedLayer,
    lit: Ints,
    rng: Ints,
    temperature: float,
    softness: float,
    moves: int,
) -> float:
    """Returns the smoothed cost. ``lit`` lists the upper links that are the lower demands.

    A type or a last fibre is cheaper by ``softness`` times its empty share, which draws it empty.
    """
    lower_moves = int(LOWER_MOVES * moves)
    cost = np.inf
    for move in range(moves + 2):
        # The lower layer's moves come last, so that the other layer's routes stay valid throughout.
        on_upper = move <= moves - lower_moves
        layer = above if on_upper else beneath
        link = other = below(rng, len(layer.weight))
        before = other_before = layer.weight[link]
        if move == 0:
            _grow_trees(beneath)
        elif move == moves - lower_moves + 1:  # undoes the last move above, if it was refused
            _grow_trees(above)
            _route(above)
        else:
            other, other_before = _change_weights(layer, link, rng)
        _grow_trees(layer)
        if on_upper:
            _route(above)
        changed = _type_cost(upper, above.load, beneath.traffic, lit, softness)
        _route(beneath)
        changed += _fibre_cost(lower, beneath.load, softness)
        if changed - cost <= tolerated_rise(rng, temperature):
            cost = changed
        else:
            layer.weight[other], layer.weight[link] = other_before, before
    return cost


@entry
def anneal_fibres(
    lower: LowerLayer,
    layer: WeightedLayer,
    rng: Ints,
    temperature: float,
    moves: int,
    best: Floats,
    least: float,
) -> float:
    """The lower layer alone. Returns the ``least`` cost; ``best`` gets weights that lower it."""
    cost = np.inf
    for move in range(moves + 1):
        link = other = below(rng, len(layer.weight))
        before = other_before = layer.weight[link]
        if move:
            other, other_before = _change_weights(layer, link, rng)
        _grow_trees(layer)
        _route(layer)
        changed = _fibre_cost(lower, layer.load, 0.0)
        if changed < least:
            least = changed
            for each in range(len(best)):
                best[each] = layer.weight[each]
        if not move or changed - cost <= tolerated_rise(rng, temperature):
            cost = changed
        else:
            layer.weight[other], layer.weight[link] = other_before, before
    return least


@strict
def _change_weights(layer: WeightedLayer, link: int, rng: Ints) -> tuple[int, float]:
    """Close, open or reweigh a link. Returns the one that gives way, or itself, as it weighed."""
    other, other_before = link, layer.weight[link]
    is_open = layer.weight[link] < 0.1 * CLOSED * layer.base[link]
    if is_open and uniform(rng) < CLOSING:
        layer.weight[link] = CLOSED * layer.base[link]
        return other, other_before
    if not is_open and uniform(rng) < SWAPPING:
        other = _link_on_detour(layer, link, rng)
        other_before, layer.weight[other] = layer.weight[other], CLOSED * layer.base[other]
    layer.weight[link] = layer.base[link] * exp(SPREAD * (2 * uniform(rng) - 1))
    return other, other_before


@strict
def _weigh(layer: WeightedLayer) -> None:
    graph = layer.traffic.graph
    for arc in graph.arcs:
        layer.by_resource[arc.resource] = layer.weight[arc.link]
    weigh_arcs(graph, layer.by_resource, layer.by_arc)


@strict
def _grow_trees(layer: WeightedLayer) -> None:
    _weigh(layer)
    for source in range(len(layer.trees)):
        grow_tree(layer.traffic.graph, layer.by_arc, layer.trees[source], source, EVERY_NODE)


@strict
def _link_on_detour(layer: WeightedLayer, link: int, rng: Ints) -> int:
    """A random link of the shortest path between the ends of this one."""
    graph = layer.traffic.graph
    arc = graph.arcs[link * (len(graph.arcs) // len(layer.weight))]
    _weigh(layer)
    grow_tree(graph, layer.by_arc, layer.tree, arc.tail, arc.head)
    node, seen = arc.head, 0
    while node != arc.tail:
        step = graph.arcs[layer.tree[node].via]
        node, seen = step.tail, seen + 1
        if uniform(rng) * seen < 1:
            link = step.link
    return link


@strict
def _route(layer: WeightedLayer) -> None:
    """Load each demand's shortest paths. An anycast demand takes the replica with the shortest."""
    traffic, load = layer.traffic, layer.load
    for resource in range(len(load)):
        load[resource] = 0.0
    for demand in range(len(traffic.volume)):
        best, last, least = traffic.first_service[demand], traffic.first_service[demand + 1], np.inf
        for service in range(best, last if last > best + 1 else best):
            total = 0.0
            for side in range(2):
                if traffic.generated:
                    source, target = traffic.ends[service, side, 0], traffic.ends[service, side, 1]
                    total += layer.trees[source][target].distance
                else:
                    total += lightest_listed(traffic, service, side, layer.by_resource)[0]
            if total < least:
                best, least = service, total
        for side in range(2):
            volume = traffic.volume[demand, side]
            if volume and traffic.generated:
                source, node = traffic.ends[best, side, 0], traffic.ends[best, side, 1]
                while node != source:
                    arc = traffic.graph.arcs[layer.trees[source][node].via]
                    load[arc.resource] += volume
                    node = arc.tail
            elif volume:
                path = lightest_listed(traffic, best, side, layer.by_resource)[1]
                for k in range(traffic.first_resource[path], traffic.first_resource[path + 1]):
                    load[traffic.resources[k]] += volume


@strict
def _type_cost(
    upper: UpperLayer, loads: Floats, beneath: LayerTraffic, lit: Ints, softness: float
) -> float:
    """That of the types that hold the loads. Their lightpaths become the volumes ``beneath``."""
    cost = 0.0
    for demand in range(len(lit)):
        link, level = lit[demand], 0
        load = max(loads[upper.sides[link, 0]], loads[upper.sides[link, 1]])
        while level < upper.top[link] and load > upper.capacity[link, level]:
            level += 1
        spare = upper.capacity[link, level] - load
        cost += upper.price[link, level]
        if spare < 0:
            cost -= OVERLOAD * upper.unit_price[link] * spare
        elif level:
            empty = spare / (upper.capacity[link, level] - upper.capacity[link, level - 1])
            cost -= softness * empty * (upper.price[link, level] - upper.price[link, level - 1])
        beneath.volume[demand, 0] = upper.lightpaths[link, level]
    return cost


@strict
def _fibre_cost(lower: LowerLayer, loads: Floats, softness: float) -> float:
    """The first fibre of a link has no discount: its price is a fixed charge."""
    cost = 0.0
    for link in range(len(loads)):
        filled = loads[link] / lower.wavelengths[link]
        fibres = np.ceil(filled)
        cost += lower.price[link] * (fibres - softness * (fibres - max(filled, min(fibres, 1.0))))
    return cost
