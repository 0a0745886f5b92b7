"""What the large neighbourhood searches have in common."""

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.instances.graph import Graph

# The number of free links changes by this factor, within these shares of all.
RESIZE, LEAST_SHARE, MOST_SHARE = 1.1, 0.02, 0.9
FEWEST_LINKS = 3
# Distances from a node are followed over so many links.
REACH = 20


class AdaptiveSize:
    """The share of the links to free. It grows while small trees finish, and else shrinks."""

    def __init__(self, share: float) -> None:
        self._share = share

    def split(self, rank: Floats) -> tuple[Ints, Ints]:
        """The links of lowest rank, and the others."""
        order = np.argsort(rank, kind="stable")
        count = max(FEWEST_LINKS, round(self._share * len(order)))
        return order[:count], order[count:]

    def adapt(self, *, finished: bool) -> None:
        share = self._share * RESIZE if finished else self._share / RESIZE
        self._share = min(MOST_SHARE, max(LEAST_SHARE, share))


def around_node(graph: Graph, rng: np.random.Generator) -> Floats:
    """Rank links by their distance from a random node, under random lengths."""
    length = rng.uniform(0.3, 1.0, graph.link_count)[graph.link]
    distance = np.full(graph.node_count, np.inf)
    distance[rng.integers(graph.node_count)] = 0
    for _ in range(min(graph.node_count, REACH)):
        np.minimum.at(distance, graph.head, distance[graph.tail] + length)
        np.minimum.at(distance, graph.tail, distance[graph.head] + length)
    rank = np.zeros(graph.link_count)
    rank[graph.link] = distance[graph.tail] + distance[graph.head]
    return rank
