"""Parity inequalities for the flow model, which are the facets of the cycle polytope.

A lightpath with both ends on one side of a cut crosses it an even number of times. So in a slot
that no request with its ends apart uses, an even number of the cut's fibres is taken. With D the
slots of those other requests, and T an odd set of the cut's fibres, the sum over all slots is

    sum_{r in T} load[r] - sum_{r in cut - T} load[r] <= (|T| - 1) F + D.

They are separated as Letchford, Reinelt and Theis (2008) separate blossom inequalities.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import networkx as nx
import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.budget import checkpoint
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.formats import slots_for

# The cut tree gets whole capacities, in this many parts of a slot.
_PARTS = 100
_LEAST_VIOLATION = 0.05


@dataclass(frozen=True)
class ParityRow:
    """``signs @ load[fibres] - factor * F <= crossing``."""

    fibres: Ints
    signs: Ints
    factor: int
    crossing: int


def has_parity_rows(problem: RSA) -> bool:
    """They need each request's two ends, and its width whatever the path."""
    unicast = not any(demand.anycast for demand in problem.requests)
    fixed = not problem.formats and not problem.may_block
    return problem.link_rule == "undirected" and unicast and fixed


def violated_parity_rows(problem: RSA, load: Floats, highest: float) -> Iterator[ParityRow]:
    """The best row on each cut of a Gomory-Hu tree, if the loads violate it at F = ``highest``."""
    index, (tails, heads) = problem.network.node_index, problem.graph.link_ends
    requests = [
        (index[each.source], index[str(each.target)], slots_for(each.volume, 1.0) + problem.guard)
        for each in problem.requests
    ]
    sources, targets, widths = np.array(requests).T
    slack = np.minimum(load, highest - load).clip(min=0)
    graph = nx.empty_graph(problem.graph.node_count)
    for a, b, weight in [*zip(tails.tolist(), heads.tolist(), slack, strict=True), *requests]:
        known = graph.edges[a, b]["capacity"] if graph.has_edge(a, b) else 0
        graph.add_edge(a, b, capacity=known + int(_PARTS * weight))
    tree = nx.gomory_hu_tree(graph)
    for edge in list(tree.edges):
        checkpoint()
        inside = np.zeros(len(tree), dtype=bool)
        side = nx.node_connected_component(nx.restricted_view(tree, [], [edge]), edge[0])
        inside[list(side)] = True
        fibres = np.flatnonzero(inside[tails] != inside[heads])
        if not len(fibres):
            continue
        signs = np.where(load[fibres] > highest / 2, 1, -1)
        if np.count_nonzero(signs > 0) % 2 == 0:
            signs[np.abs(load[fibres] - highest / 2).argmin()] *= -1
        factor = int(np.count_nonzero(signs > 0)) - 1
        crossing = int(widths[inside[sources] != inside[targets]].sum())
        if signs @ load[fibres] - factor * highest > crossing + _LEAST_VIOLATION:
            yield ParityRow(fibres, signs, factor, crossing)
