"""Solves the LP of shared protection as a saddle-point problem, by regret matching.

    min_x max_w  sum_e sum_s w[e, s] (slope[e] load[e, s](x) - offset[e])

A routing x mixes each demand's working paths, and backups for the states that hit them. Each
link's prices w mix its states and cost segments. Every x is a routing and every w gives a bound,
and the means of both approach the LP's optimum. The simplex method is too slow on it.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.solving.design.routing.commodities import Commodities, TrafficState
from anyroute.solving.design.shared_protection.cost_segments import CostSegments
from anyroute.solving.design.shared_protection.pricer import Pricer
from anyroute.solving.design.shared_protection.regret_matching import (
    PathRegretMatching,
    RegretMatching,
)

# New paths are looked for after so many moves. Move t counts t to this power in the means.
MOVES, RECENCY = 20, 4
# The steps for each leg in a guess at its cheapest working path.
GUESS_STEPS = 300


class SharedProtectionLP:
    """A backup's owner is state x legs + leg, and ``needs`` says which working paths it backs."""

    def __init__(
        self, commodities: Commodities, states: Sequence[TrafficState], segments: CostSegments
    ) -> None:
        self._graph = graph = commodities.problem.graph
        self._pricer = Pricer(commodities, states)
        self.volume = np.array(commodities.demands.demands["volume"])
        self._weight = np.array([state.weight for state in states])
        self._shape = graph.resource_count, len(states)
        self._slope, self._offset, group = segments
        self._charges = (*self._slope.shape[:2], np.prod(self._shape) // graph.link_count)
        self._links = RegretMatching(np.repeat(group, np.prod(self._charges[1:])))
        self.working, self.backups = (
            PathRegretMatching(graph.node_count),
            PathRegretMatching(graph.node_count),
        )
        self._floor = 1e-9 * self._slope.mean()  # so that short paths win ties
        self._best = self._pricer.paths(
            self._length(self._links.share), np.arange(len(self.volume))
        )
        self._moves, self._work = 0, 0.0

    @property
    def work(self) -> float:
        return self._work + self._pricer.work

    def set_segments(self, segments: CostSegments) -> None:
        """Go on from the present mixtures under as many other segments, and begin new means."""
        self._slope, self._offset, self._moves = segments.slope, segments.offset, 0
        for side in (self._links, self.working, self.backups):
            side.total_share[:] = 0.0

    def iterate(self) -> None:
        """One round: add the best answers to the last prices, and let both sides move."""
        links, working, backups = self._links, self.working, self.backups
        self._renew(self._length(links.share))
        for _ in range(MOVES):
            length = self._length(links.share).ravel()
            restored = backups.answer(self._detours @ length)
            change = self.needs.T @ restored - self._released @ length
            working.answer(self._normal @ length.reshape(self._shape).sum(axis=1) + change)
            self._moves += 1
            weight = self._moves**RECENCY
            reach = (self.needs @ working.share)[backups.group] * backups.share
            links.total_share += weight * links.share
            working.total_share += weight * working.share
            backups.total_share += weight * reach
            links.answer(-self._charged(working.share, reach).ravel())
        entries = self._detours.nnz + self._released.nnz
        self._work += (MOVES + 10) * (2e-4 + 2e-9 * entries + 2e-8 * len(backups.owner))

    def cost(self) -> float:
        """That of the mean routing, by the segments."""
        working = self.working.mean
        reach = (self.needs @ working)[self.backups.group] * self.backups.mean
        charged = self._charged(working, reach).ravel()
        return float(np.maximum.reduceat(charged, self._links.starts).sum())

    def metric(self, work: float) -> tuple[Floats2, float, float]:
        """A length per resource and state, and the least that the loads must weigh under it.

        Last comes the bound that this gives for `cost`. More ``work`` can only raise both.
        """
        mean = self._links.mean
        length = self._length(mean)
        steps = max(GUESS_STEPS * len(self.volume), self._pricer.steps_in(work))
        need = float(self.volume @ self._pricer.improve(length, self._best, steps, guess=False))
        offset = (mean.reshape(self._charges) * self._offset).sum()
        return length / self._weight, need, need - float(offset)

    def _length(self, mixture: Floats) -> Floats2:
        """What a unit of volume pays on each resource in each state."""
        price = (mixture.reshape(self._charges) * self._slope).sum(axis=1).reshape(self._shape)
        return (price + self._floor) * self._weight

    def _charged(self, working: Floats, backups: Floats) -> Floats:
        """What each link would charge, by line and by resource and state."""
        working = working * self.volume[self.working.owner]
        backups = backups * self.volume[self.backups.owner % len(self.volume)]
        change = self._detours.T @ backups - self._released.T @ working
        load = ((self._normal.T @ working)[:, None] + change.reshape(self._shape)) * self._weight
        return self._slope * load.reshape(self._graph.link_count, 1, -1) - self._offset

    def _renew(self, length: Floats2) -> None:
        pricer, legs = self._pricer, len(self.volume)
        pricer.improve(length, self._best, GUESS_STEPS * legs, guess=True)
        self.working.renew(np.arange(legs), self._best)
        leg, (row, arc) = self.working.owner, self.working.arcs()
        on_arcs = csr_array((np.ones(len(row)), (row, arc)), (len(leg), self._graph.arc_count))
        hit, present = on_arcs @ pricer.down > 0, pricer.present[leg]
        path, state = np.nonzero(hit & present)
        owners, needed = np.unique(state * legs + leg[path], return_inverse=True)
        self.backups.renew(owners, pricer.paths(length, owners))
        self.needs = csr_array((np.ones(len(path)), (needed, path)), (len(owners), len(leg)))
        self._normal = self._on_resources(self.working)
        self._detours = self._in_states(
            self._on_resources(self.backups), self.backups.owner // legs
        )
        path, state = np.nonzero(hit | ~present)
        summing = csr_array(
            (np.ones(len(path)), (path, np.arange(len(path)))), (len(leg), len(path))
        )
        self._released = summing @ self._in_states(self._normal[path], state)

    def _on_resources(self, mixtures: PathRegretMatching) -> csr_array:
        starts = np.append(0, mixtures.paths[:, 0].cumsum())
        resources = self._graph.resource[mixtures.arcs()[1]]
        shape = len(mixtures.owner), self._shape[0]
        return csr_array((np.ones(len(resources)), resources, starts), shape)

    def _in_states(self, paths: csr_array, state: Ints) -> csr_array:
        """Move each row from the resources to the pairs of a resource and its state."""
        columns = paths.indices * self._shape[1] + np.repeat(state, np.diff(paths.indptr))
        return csr_array((paths.data, columns, paths.indptr), (len(state), np.prod(self._shape)))
