"""One traffic matrix on its cheapest paths, without regard to hop limits, lists or failures."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from anyroute.arrays import Floats, Floats2, Ints, Ints2
from anyroute.instances.design import Design
from anyroute.instances.design.legs import list_legs, list_options
from anyroute.instances.graph import Graph


def lightest_arcs(graph: Graph, price: Floats) -> tuple[csr_array, Ints, Ints]:
    """The matrix of prices between neighbours, and each such pair with its cheapest arc."""
    nodes, weight = graph.node_count, price[graph.resource]
    order = np.argsort(weight, kind="stable")
    pairs, first = np.unique((graph.tail * nodes + graph.head)[order], return_index=True)
    arcs = order[first]
    matrix = csr_array((weight[arcs], (graph.tail[arcs], graph.head[arcs])), (nodes, nodes))
    return matrix, pairs, arcs


class CheapestPaths:
    """Under 1+1 protection each demand counts twice."""

    def __init__(self, problem: Design, matrix: int) -> None:
        self.graph, self._site_count = problem.graph, len(problem.sites)
        legs = [leg for leg in list_legs(problem) if leg.matrix == matrix]
        copies = 2 if problem.rules.survivability == "dedicated" else 1
        self.volume = copies * np.array([leg.volume for leg in legs])
        self.roots, self.root = np.unique([leg.source for leg in legs], return_inverse=True)
        self.target = np.array([leg.target for leg in legs])
        by_demand = list_options(legs)
        options = [option for own in by_demand for option in own]
        self.option = np.repeat(np.arange(len(options)), list(map(len, options)))
        self.demand = np.repeat(np.arange(len(by_demand)), list(map(len, by_demand)))
        self._placed = np.array([problem.is_placed(legs[own[0][0]].demand) for own in by_demand])

    def by_site(self, price: Floats) -> tuple[float, Floats2]:
        """What the traffic with fixed ends costs, and each other demand at each of the sites.

        A demand without a path counts as if it crossed every link.
        """
        if not len(self.volume):
            return 0.0, np.zeros((0, self._site_count))
        distance = np.minimum(self._trees(price)[0], price.sum())
        cost = np.bincount(self.option, self.volume * distance[self.root, self.target])
        cheapest = np.minimum.reduceat(cost, np.unique(self.demand, return_index=True)[1])
        by_site = cost[self._placed[self.demand]].reshape(-1, self._site_count)
        return float(cheapest[~self._placed].sum()), by_site

    def _trees(self, price: Floats) -> tuple[Floats2, Ints2, Ints, Ints]:
        """Distances and predecessors from each root, and each pair of neighbours with its arc."""
        matrix, pairs, arcs = lightest_arcs(self.graph, price)
        distance, previous = dijkstra(matrix, indices=self.roots, return_predecessors=True)
        return distance, previous, pairs, arcs

    def route(self, price: Floats) -> tuple[float, Floats]:
        """The cost of all traffic under these prices per resource, and each resource's load."""
        graph, nodes = self.graph, self.graph.node_count
        distance, previous, pairs, arcs = self._trees(price)
        cost = np.bincount(self.option, self.volume * distance[self.root, self.target])
        ranked = np.lexsort((cost, self.demand))
        chosen = ranked[np.unique(self.demand[ranked], return_index=True)[1]]
        legs = np.flatnonzero(np.isin(self.option, chosen))
        load, node = np.zeros(graph.resource_count), self.target[legs]
        while len(legs):
            before = previous[self.root[legs], node]
            legs, node, before = (each[before >= 0] for each in (legs, node, before))
            crossed = arcs[np.searchsorted(pairs, before.astype(np.int64) * nodes + node)]
            load += np.bincount(graph.resource[crossed], self.volume[legs], len(load))
            node = before
        return float(cost[chosen].sum()), load
