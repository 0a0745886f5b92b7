"""How much traffic must cross a cut. Every family asks here."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from anyroute.instances.graph import Floats
from anyroute.models.model import CapacityLayer

# One row per node set, one column per node.
NodeSets = NDArray[np.bool_]

# Up to so many nodes, all cuts are few enough to list.
ENUMERATED_NODES = 12
# Among so many of the largest demands, nearly every cut has one of its own.
LARGEST_DEMANDS = 60


def all_subsets(count: int) -> NodeSets:
    """Every subset of ``count`` items but the empty and the full one."""
    return (np.arange(1, 2**count - 1)[:, None] >> np.arange(count) & 1).astype(bool)


class CrossingTraffic:
    """A layer's demands: a unicast matrix, and one per set of admissible replicas."""

    def __init__(self, layer: CapacityLayer) -> None:
        network = layer.graph.network
        index, count = network.node_index, layer.graph.node_count
        self.shared = layer.graph.rule == "undirected"
        self.unicast = np.zeros((count, count))
        volumes: dict[tuple[int, ...], Floats] = defaultdict(lambda: np.zeros((2, count)))
        for demand in layer.demands:
            if demand.target is not None:
                self.unicast[index[demand.source], index[demand.target]] += demand.volume
            else:
                replicas = tuple(sorted(index[name] for name in network.replicas_of(demand)))
                volumes[replicas][:, index[demand.source]] += demand.volume, demand.upstream
        self.anycast = [(list(replicas), down, up) for replicas, (down, up) in volumes.items()]
        unicast = [each for each in layer.demands if each.target and layer.spares_largest]
        largest = sorted(unicast, key=lambda demand: -demand.volume)[:LARGEST_DEMANDS]
        self.largest = np.array([each.volume for each in largest])
        self.largest_ends = [[index[each.source], index[str(each.target)]] for each in largest]
        self._graph = layer.graph
        self.scenarios = [
            CrossingTraffic(replace(layer, demands=demands, scenarios=()))
            for demands in layer.scenarios
        ]

    def leaving(self, inside: NodeSets) -> Floats:
        """The traffic that must leave each node set.

        Anycast traffic counts only where the cut parts a client from all its replicas.
        """
        within, beyond = inside.astype(float), (~inside).astype(float)
        total = ((within @ self.unicast) * beyond).sum(axis=1)
        for replicas, down, up in self.anycast:
            total += inside[:, replicas].all(axis=1) * (beyond @ down)
            total += ~inside[:, replicas].any(axis=1) * (within @ up)
        return total

    def must_cross(self, inside: NodeSets) -> Floats:
        """The traffic on the capacity that leaves each set: both ways where they share it.

        Of several scenarios, each cut has the one that is worst for it.
        """
        total = self._own(inside)
        for scenario in self.scenarios:
            total = np.maximum(total, scenario.must_cross(inside))
        return total

    def _own(self, inside: NodeSets) -> Floats:
        total = self.leaving(inside) + (self.leaving(~inside) if self.shared else 0.0)
        if not self.largest_ends:
            return total
        source, target = inside[:, self.largest_ends].transpose(2, 0, 1)
        crosses = source & ~target if self._graph.rule == "directed" else source != target
        return total + np.where(crosses.any(axis=1), self.largest[crosses.argmax(axis=1)], 0.0)
