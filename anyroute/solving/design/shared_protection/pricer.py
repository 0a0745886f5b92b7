"""Finds working paths and backups under a length for each resource and state."""

from collections.abc import Sequence

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.budget import checkpoint
from anyroute.graphs.arrays import Paths, arc_graph, new_forest
from anyroute.solving.design.routing.commodities import Commodities, TrafficState
from anyroute.solving.design.shared_protection.beam_search import Beam, improve_by_beam
from anyroute.solving.design.shared_protection.exact_pricing import Corridor, least_excess
from anyroute.solving.design.shared_protection.leg_volumes import LegVolumes, NoPathError
from anyroute.solving.design.shared_protection.pricing import (
    StateLengths,
    best_known,
    fill_state_distances,
    price_paths,
)

BEAM_WIDTH = 6
# Most exact searches are short, so one may take this many times its share of the rounds left.
GREED = 10


class Pricer:
    """``down`` is by arc and state, and ``present`` by leg and state."""

    def __init__(
        self, commodities: Commodities, states: Sequence[TrafficState], legs: LegVolumes
    ) -> None:
        self._net, self._legs = commodities.net, legs.rows
        self._graph = graph = commodities.problem.graph
        nodes, count = graph.node_count, len(states)
        self.down = np.transpose([np.isin(graph.link, state.failed) for state in states])
        self.present = legs.present
        total, spared = np.zeros((2, count))
        self._lengths = StateLengths(
            np.zeros(self.down.shape),
            np.ascontiguousarray(~self.down, dtype=float),
            np.ascontiguousarray(self.present, dtype=float),
            np.zeros((nodes, nodes, count)),
            np.zeros((nodes, nodes)),
            np.zeros(self.present.shape),
            total,
            spared,
            np.zeros(1, dtype=np.int64),
        )
        self._corridor = Corridor(
            arc_graph(graph, backward=True),
            np.append(0, self.down.sum(axis=0).cumsum()),
            np.ascontiguousarray(np.nonzero(self.down.T)[1]),
            np.zeros((count, graph.arc_count)),
            np.zeros((nodes + 1, graph.arc_count)),
            np.zeros(nodes + 1),
            np.zeros(nodes + 1),
            np.zeros((nodes + 1, count), dtype=bool),
            new_forest(self._net.graph, 2),
            np.zeros((nodes + 1, 2), dtype=np.int64),
            np.zeros(nodes + 1, dtype=np.int32),
            np.zeros(1, dtype=np.int64),
        )
        self._unlisted = np.flatnonzero(self._legs["first"] < 0)
        self._listed = not len(self._unlisted)
        self._beam = Beam.of(nodes, count, BEAM_WIDTH)
        # A leg's first state tells its matrix.
        keys = (self.present.argmax(axis=1) * nodes + self._legs["source"])[self._unlisted]
        self._by_source = [self._unlisted[keys == key] for key in np.unique(keys)]
        # The seconds for one path's search, one pass over the states, and one of the exact rounds.
        listed_arcs = self._net.listed.size / len(self._legs)
        self._search = 1e-9 * listed_arcs if self._listed else 1e-8 * graph.arc_count
        self._pass = 1e-9 * (12 + count * 0.6)
        self._round = 1.4e-8 * graph.arc_count
        self._work = 0.0

    @property
    def work(self) -> float:
        """About the seconds spent, from counted operations."""
        passes, rounds = self._lengths.passes[0], self._corridor.rounds[0]
        return self._work + float(self._pass * passes + self._round * rounds)

    def paths(self, length: Floats2, owners: Ints) -> Paths:
        """The cheapest path for each owner, which is state x legs + leg."""
        weights = np.where(self.down, np.inf, length[self._graph.resource])
        paths = np.zeros((len(owners), self._graph.node_count), dtype=np.int32)
        self._work += len(owners) * self._search
        if not price_paths(self._net, self._legs, np.ascontiguousarray(weights), owners, paths):
            raise NoPathError
        return paths * (np.arange(paths.shape[1]) <= paths[:, :1])

    def guess(self, length: Floats2, paths: Paths, others: Paths) -> Floats:
        """Replace working ``paths`` by the ``others`` or by new ones where those are cheaper.

        Returns their prices with backups.
        """
        lengths, excess = self._lengths, np.zeros(len(paths))
        lengths.length[:] = length[self._graph.resource]
        if not self._listed:
            fill_state_distances(self._net, self._legs, lengths, float(lengths.length.sum()))
            self._work += 4e-10 * lengths.distance.size * self._graph.node_count
        best_known(self._net, self._legs, lengths, others, paths, excess)
        for group in self._by_source:
            checkpoint()
            improve_by_beam(self._net.graph, self._legs, lengths, self._beam, group, paths, excess)
        return lengths.least.sum(axis=1) + excess

    def bound(self, paths: Paths, price: Floats, slack: Floats, work: float) -> Floats:
        """Improve the ``paths`` of the last `guess` and their ``price`` by the exact search.

        No leg has a path below what this returns. If the ``work`` suffices, that is within the
        leg's ``slack`` of its price.
        """
        lengths, corridor = self._lengths, self._corridor
        least = lengths.least.sum(axis=1)
        excess = np.array([price - least] * 2)
        corridor.length[:] = lengths.length.T
        # Searches with little excess are short, and leave their rounds to the others.
        order = self._unlisted[np.argsort(excess[0, self._unlisted], kind="stable")]
        end = int(corridor.rounds[0] + min(work / self._round, 2**50))
        for k, n in enumerate(order.tolist()):
            checkpoint()
            own = max(0, end - int(corridor.rounds[0])) * GREED // (GREED + len(order) - k - 1)
            if excess[0, n] <= slack[n]:
                excess[1, n] = 0.0
                continue
            self._work += 1e-5
            arguments = lengths, corridor, n, float(slack[n]), own, paths[n]
            excess[:, n] = least_excess(self._net.graph, self._legs, *arguments)
        price[:] = least + excess[0]
        return least + excess[1]
