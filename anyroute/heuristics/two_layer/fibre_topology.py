"""Chooses the lower links anew for given link types, where lightpaths may take any path.

Where a fibre holds many lightpaths, the cheapest lower layer is nearly a Steiner tree. Exchanging
one of its links moves all lightpaths there at once, which ruin and recreate in a pool seldom does.
"""

from dataclasses import replace

import networkx as nx
import numpy as np

from anyroute.arrays import Bools, Floats
from anyroute.heuristics.annealing import random_state
from anyroute.heuristics.two_layer.arrays import LayerArrays, LayerDesign
from anyroute.heuristics.two_layer.generation import CLOSED, ShortestPaths, in_pool, positive
from anyroute.heuristics.two_layer.topology import ARC_WORK, weighted_layer
from anyroute.heuristics.two_layer.topology_moves import anneal_fibres
from anyroute.heuristics.two_layer.traffic import lower_traffic
from anyroute.instances.graph import Graph
from anyroute.solutions.two_layer.plans import solution_of
from anyroute.solutions.two_layer.records import Lightpaths

# For each start: the moves for each lower link, and the most work.
MOVES_PER_LINK, MOST_WORK = 4, 0.1
# In mean prices of a fibre.
TEMPERATURE = 0.02


def with_cheaper_fibres(
    arrays: LayerArrays, design: LayerDesign, rng: np.random.Generator
) -> tuple[LayerArrays, LayerDesign, float]:
    """Anneal link weights from a minimum spanning tree, and from the links in use.

    Returns the design, changed only if that saves, in a pool with its paths, and the work.
    """
    layout, lower = arrays.layout, arrays.lower
    counts = arrays.upper.lightpaths[np.arange(len(design.level)), design.level]
    built, base = np.flatnonzero(counts), positive(lower.price)
    if not len(built):
        return arrays, design, 0.0
    layer = weighted_layer(
        lower_traffic(arrays, built, counts[built].astype(float)), base, len(base)
    )
    move_work = ARC_WORK * len(layer.trees) * len(layer.by_arc)
    moves = min(MOVES_PER_LINK * len(base), int(MOST_WORK / move_work))
    present = float(lower.price @ np.ceil(design.used / lower.wavelengths))
    least, best = present * (1 - 1e-9), np.zeros(len(base))
    random, heat = random_state(int(rng.integers(2**31))), TEMPERATURE * float(base.mean())
    for is_open in (_spanning_tree(layout.lower, base), design.used > 0):
        layer.weight[:] = base * np.where(is_open, 1.0, CLOSED)
        least = anneal_fibres(lower, layer, random, heat, moves, best, least)
    if best.any():
        arrays, design = _on_shortest_paths(arrays, design, best)
    return arrays, design, 2 * (moves + 1) * move_work


def _spanning_tree(graph: Graph, price: Floats) -> Bools:
    links = nx.MultiGraph()
    for link, ends in enumerate(np.column_stack(graph.link_ends).tolist()):
        links.add_edge(*ends, key=link, weight=price[link])
    kept = [link for *_, link in nx.minimum_spanning_edges(links, data=False)]
    return np.isin(np.arange(len(price)), kept)


def _on_shortest_paths(
    arrays: LayerArrays, design: LayerDesign, weight: Floats
) -> tuple[LayerArrays, LayerDesign]:
    layout, graph = arrays.layout, arrays.layout.lower
    trees = ShortestPaths(graph, weight[graph.link])
    counts = arrays.upper.lightpaths[np.arange(len(design.level)), design.level].tolist()
    lightpaths = tuple(
        Lightpaths(link.id, graph.link_ids(trees.between(*ends)[0]), count)
        for link, ends, count in zip(
            layout.upper.network.links, layout.lower_ends(), counts, strict=True
        )
        if count
    )
    return in_pool(layout, replace(solution_of(layout, arrays.plan(design)), lightpaths=lightpaths))
