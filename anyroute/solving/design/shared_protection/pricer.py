"""Finds working paths and backups under a length for each resource and state."""

from collections.abc import Sequence

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.graphs.arrays import Paths
from anyroute.solving.design.routing.commodities import Commodities, TrafficState
from anyroute.solving.design.shared_protection.pricing import (
    PASSES_PER_STEP,
    StateLengths,
    fill_state_distances,
    price_paths,
    price_working,
)


class NoPathError(Exception):
    """A demand has no admissible path in some state."""


class Pricer:
    """For unicast traffic, where each demand is one leg. ``present`` is by leg and state."""

    def __init__(self, commodities: Commodities, states: Sequence[TrafficState]) -> None:
        self._net, self._legs = commodities.net, commodities.demands.legs
        self._graph = graph = commodities.problem.graph
        nodes, count = graph.node_count, len(states)
        self.down = np.transpose([np.isin(graph.link, state.failed) for state in states])
        self.present = np.transpose([state.present for state in states])
        every = np.arange(nodes)[:, None]
        elsewhere = (graph.tail != every) & (graph.head != every)
        total, spared, passed = np.zeros((3, nodes + 1, count))
        self._lengths = StateLengths(
            np.zeros(self.down.shape),
            np.ascontiguousarray(~self.down, dtype=float),
            np.ascontiguousarray(self.present, dtype=float),
            np.ascontiguousarray(~(elsewhere @ self.down), dtype=float),
            np.zeros((nodes, nodes, count)),
            np.zeros((nodes, nodes)),
            np.zeros(count),
            total,
            spared,
            passed,
            np.zeros((nodes + 1, 3), dtype=np.int64),
            np.zeros(nodes, dtype=np.int64),
            np.zeros(1, dtype=np.int64),
        )
        self._listed = commodities.problem.rules.path_lists
        # The seconds for one path's search, and for one pass over the states.
        listed_arcs = self._net.listed.size / len(self._legs)
        self._search = 1e-9 * listed_arcs if self._listed else 1e-8 * graph.arc_count
        self._pass = 1e-9 * (12 + count * 0.6)
        self._work = 0.0

    @property
    def work(self) -> float:
        """About the seconds spent, from counted operations."""
        return self._work + self._pass * float(self._lengths.passes[0])

    def steps_in(self, work: float) -> int:
        return int(work / self._pass / PASSES_PER_STEP)

    def paths(self, length: Floats2, owners: Ints) -> Paths:
        """The cheapest path for each owner, which is state x legs + leg."""
        weights = np.where(self.down, np.inf, length[self._graph.resource])
        paths = np.zeros((len(owners), self._graph.node_count), dtype=np.int32)
        self._work += len(owners) * self._search
        if not price_paths(self._net, self._legs, np.ascontiguousarray(weights), owners, paths):
            raise NoPathError
        return paths * (np.arange(paths.shape[1]) <= paths[:, :1])

    def improve(self, length: Floats2, paths: Paths, steps: int, *, guess: bool) -> Floats:
        """Replace working ``paths`` by cheaper ones, and return the prices of `price_working`."""
        lengths, price = self._lengths, np.zeros(len(paths))
        lengths.length[:] = length[self._graph.resource]
        if not self._listed:
            fill_state_distances(self._net, lengths, float(lengths.length.sum()))
            self._work += 4e-10 * lengths.distance.size * self._graph.node_count
        price_working(self._net, self._legs, lengths, guess, steps, paths, price)
        return price
