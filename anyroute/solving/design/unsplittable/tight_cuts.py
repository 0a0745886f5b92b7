"""The node cuts with the least spare capacity, as metrics for the search for single paths."""

import numpy as np

from anyroute.arrays import Floats, Floats2
from anyroute.cuts.capacity import LayerCapacity
from anyroute.cuts.crossing import ENUMERATED_NODES, all_subsets
from anyroute.cuts.family import CutContext
from anyroute.cuts.set_kernel import UNROUNDED
from anyroute.cuts.set_search import deepest_sets
from anyroute.solving.design.context import SearchContext

# Work for a search for cuts, for each link.
SEARCH_WORK = 3e-5
FOUND_SETS = 80


class TightCuts:
    """It chooses among all cuts of a small network, or else among those that it has found."""

    def __init__(self, context: SearchContext) -> None:
        self._context, self._graph = context, context.problem.graph
        self._paired = context.benders.subproblem.commodities.paired
        self._memory: dict[object, object] = {}
        self._crossing, self._traffic = np.zeros((0, self._graph.resource_count)), np.zeros(0)
        self._complete = False

    def search_near(self, x: Floats) -> None:
        """Learn of the cuts that are tight at this point of the master problem."""
        if self._complete:
            return
        master, graph = self._context.master, self._graph
        request = CutContext(
            master.model, master.matrix.values(x), seed=self._context.seed, memory=self._memory
        )
        layer = LayerCapacity(request, len(master.model.layers) - 1 if self._paired else 0)
        self._complete = graph.node_count <= ENUMERATED_NODES
        if self._complete:
            sets = all_subsets(graph.node_count)
        else:
            sets = deepest_sets(request, layer, [UNROUNDED], FOUND_SETS)
            sets = np.vstack([sets, ~sets])
            self._context.clock.book(SEARCH_WORK * graph.link_count)
        cut, arc = np.nonzero(sets[:, graph.tail] & ~sets[:, graph.head])
        crossing = np.zeros((len(sets), graph.resource_count))
        crossing[cut, graph.resource[arc]] = 1.0
        traffic = np.append(self._traffic, layer.traffic.must_cross(sets))
        crossing, first = np.unique(
            np.vstack([self._crossing, crossing]), axis=0, return_index=True
        )
        used = crossing.any(axis=1)
        self._crossing, self._traffic = crossing[used], traffic[first][used]

    def at(self, room: Floats, count: int) -> Floats2:
        """So many of them, for a room on each resource. A resource in the cut has the length 1."""
        spare = self._crossing @ room - self._traffic
        return self._crossing[np.argsort(spare, kind="stable")[:count]]
