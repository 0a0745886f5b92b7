"""Chooses which links to build in both layers, and where the trunks run.

Closing a link moves hundreds of demands at once, which rerouting a few at a time never does. So
this anneals a weight for each link, and routes all traffic and all lightpaths on shortest paths.
"""

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import Budget
from anyroute.graphs.arrays import new_forest
from anyroute.heuristics.annealing import cooled, random_state, stages
from anyroute.heuristics.two_layer.arrays import LayerArrays, LayerDesign
from anyroute.heuristics.two_layer.generation import CLOSED, positive, under_metrics, upper_weights
from anyroute.heuristics.two_layer.start import routed_by
from anyroute.heuristics.two_layer.topology_moves import WeightedLayer, anneal_weights
from anyroute.heuristics.two_layer.traffic import LayerTraffic, lower_traffic, upper_traffic

STAGES = 60
# In mean prices of a link's smallest type with any capacity.
TEMPERATURES = (0.25, 0.01)
# Work, in about seconds, for an arc of a shortest-path tree and for a hop of a path.
ARC_WORK, HOP_WORK = 1.5e-8, 4e-9


class TopologySearch:
    """``move_work`` is about the seconds that a move takes."""

    def __init__(self, arrays: LayerArrays) -> None:
        self._arrays, layout, upper, lower = arrays, arrays.layout, arrays.upper, arrays.lower
        self._lit = np.flatnonzero(upper.lightpaths[:, -1] > 0)
        beneath = lower_traffic(arrays, self._lit, np.zeros(len(self._lit)))
        self._above = weighted_layer(upper_traffic(arrays), upper_weights(arrays), len(upper.link))
        self._beneath = weighted_layer(beneath, positive(lower.price), len(lower.price))
        smallest = (upper.lightpaths[self._lit] > 0).argmax(axis=1)
        self._price = float(upper.price[self._lit, smallest].mean() or lower.price.mean())
        hops = np.array([min(map(len, paths), default=0) for paths in layout.lower_paths])
        self._is_express = (hops > 1) & (upper.lightpaths[:, 0] == 0)
        trees = max(len(each.trees) * len(each.by_arc) for each in (self._above, self._beneath))
        self.move_work = ARC_WORK * trees + HOP_WORK * (len(upper.resources) + len(lower.links))

    def run(
        self, moves: int, softness: float, rng: np.random.Generator, budget: Budget
    ) -> tuple[LayerArrays, LayerDesign]:
        """It starts without express links, so that offering them cannot lead it astray."""
        arrays, above, beneath = self._arrays, self._above, self._beneath
        above.weight[:] = above.base * np.where(self._is_express, CLOSED, 1.0)
        beneath.weight[:] = beneath.base
        random = random_state(int(rng.integers(2**31)))
        layers = arrays.upper, arrays.lower, above, beneath, self._lit
        for progress in stages(STAGES, budget):
            temperature = self._price * cooled(*TEMPERATURES, progress)
            anneal_weights(*layers, random, temperature, softness, 1 + moves // STAGES)
        if arrays.layout.generated:
            arrays = LayerArrays(under_metrics(arrays.layout, [above.weight], [beneath.weight]))
        return arrays, routed_by(arrays, above.weight, beneath.weight)


def weighted_layer(traffic: LayerTraffic, base: Floats, resources: int) -> WeightedLayer:
    graph = traffic.graph
    trees = new_forest(graph, len(graph.first) - 1 if traffic.generated else 0)
    by_resource, by_arc, load = np.zeros(resources), np.zeros(len(graph.arcs)), np.zeros(resources)
    scratch = new_forest(graph, 1)[0]
    return WeightedLayer(traffic, base, base.copy(), by_resource, by_arc, trees, scratch, load)
