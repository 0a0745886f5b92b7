"""Single paths under shared protection as a MIP over listed paths, with only some of the loads.

Demand d takes one working path p, and one backup q in each state s that hits p:

    sum_p x[p] = 1,        sum_q z[q, s] = sum of x[p] over the p that s hits,

    sum of h[d] x[p] over the p through r that s spares
        + sum of h[d] z[q, s] over the q through r     <=  room[r, s].

The last row is there only for the *chosen* pairs of a resource r and a state s, so the MIP is a
relaxation. It is also small, since most paths then differ in no row: a path is left out if another
of its demand is in no row that it is not in, and so is a backup that need be in no row at all.
The objective, the sum of those loads, only steers the search.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import block_array, csr_array, hstack

from anyroute.arrays import Bools, Floats, Floats2, Ints
from anyroute.solving.design.repair.routing_state import PathFlows
from anyroute.solving.design.routing.commodities import (
    END,
    LEG,
    Commodities,
    RouteColumns,
    TrafficState,
    route_arcs,
)
from anyroute.solving.design.routing.decoding import links_up
from anyroute.solving.matrix import Matrix


class ListedPaths:
    """All paths of the demands, which must be unicast: by demand, and the shortest first.

    ``uses`` is by path and resource. ``hit`` and ``spared`` are by path and state, and both are
    false where the path's demand is absent.
    """

    def __init__(
        self, commodities: Commodities, states: Sequence[TrafficState], routes: RouteColumns
    ) -> None:
        graph = commodities.problem.graph
        self.routes = routes = routes[np.lexsort((routes[:, END], routes[:, LEG]))]
        self.demand: Ints = routes[:, LEG].astype(np.int64)
        self.demand_count = len(commodities.demands.demands)
        self.volume: Floats = commodities.demands.legs["rate"][self.demand]
        path, arc, _ = route_arcs(commodities.demands.legs, routes)
        self.uses = np.zeros((len(routes), graph.resource_count), dtype=bool)
        self.uses[path, graph.resource[arc]] = True
        broken = csr_array(self.uses) @ (1 - links_up(graph, states)[graph.resource_link]) > 0
        present = np.transpose([state.present for state in states])[self.demand]
        self.hit, self.spared = broken & present, ~broken & present

    def undominated(self, paths: Ints, rows: Bools) -> Ints:
        """Those of the ``paths`` whose ``rows`` include those of no other path of their demand.

        Of paths with the same rows, the first stays.
        """
        kept = [paths[:0]]
        for a, b in pairwise(np.searchsorted(self.demand[paths], range(self.demand_count + 1))):
            left = a + np.argsort(rows[a:b].sum(axis=1), kind="stable")
            while len(left):
                kept.append(paths[left[:1]])
                left = left[~rows[left][:, rows[left[0]]].all(axis=1)]
        return np.sort(np.concatenate(kept))

    def by_demand(self, paths: Ints, values: Floats | Bools | float = 1.0) -> csr_array:
        """A row for each demand, with the values of its own among the ``paths``."""
        entries = values * np.ones(len(paths)), (self.demand[paths], np.arange(len(paths)))
        return csr_array(entries, shape=(self.demand_count, len(paths)))


class SharedModel:
    """``room`` and ``chosen`` are by resource and state. The columns are x, and z by state."""

    def __init__(self, paths: ListedPaths, room: Floats2, chosen: Bools) -> None:
        self._paths, self._chosen = paths, chosen
        self._states = np.flatnonzero(chosen.any(axis=0))
        self._backups = [self._needed_backups(state) for state in self._states]
        resource, state = np.nonzero(chosen)
        loaded = paths.uses[:, resource] & paths.spared[:, state]
        needs_backup = np.zeros((len(paths.demand), len(self._states)), dtype=bool)
        for k, s in enumerate(self._states):
            needs_backup[:, k] = paths.hit[:, s] & ~self._has_free_backup(s)[paths.demand]
        every = np.arange(len(paths.demand))
        self._working = x = paths.undominated(every, np.hstack([loaded, needs_backup]))
        count = len(self._states)
        blocks = [[paths.by_demand(x), *[None] * count]]
        loads = [csr_array(loaded[x].T * paths.volume[x])]
        for k, (s, z) in enumerate(zip(self._states, self._backups, strict=True)):
            own = [paths.by_demand(z) if j == k else None for j in range(count)]
            blocks.append([-paths.by_demand(x, needs_backup[x, k]), *own])
            loads.append(csr_array((loaded[z] & (state == s)).T * paths.volume[z]))
        rows = csr_array(block_array([*blocks, loads]))
        rows.eliminate_zeros()
        equal = np.repeat([1.0, *[0.0] * count], paths.demand_count)
        self.matrix = Matrix(
            cost=hstack(loads).sum(axis=0) / paths.volume.max(),
            offset=0.0,
            rows=rows,
            row_lower=np.append(equal, np.full(len(state), -np.inf)),
            row_upper=np.append(equal, room[chosen]),
            lower=np.zeros(rows.shape[1]),
            upper=np.ones(rows.shape[1]),
            integer=np.ones(rows.shape[1], dtype=bool),
        )

    def routing(self, solution: Floats) -> PathFlows:
        """A backup that the MIP leaves open is the shortest of those that are in no row.

        The first state must be the intact one.
        """
        paths, sizes = self._paths, list(map(len, [self._working, *self._backups]))
        x, *z = np.split(solution > 0.5, np.cumsum(sizes)[:-1])
        taken = {s: own[used] for s, own, used in zip(self._states, self._backups, z, strict=True)}
        by_state = [working := self._working[x]]
        for s in range(1, self._chosen.shape[1]):
            offered = np.append(taken.get(s, working[:0]), np.flatnonzero(self._is_free(s)))
            demands, first = np.unique(paths.demand[offered], return_index=True)
            by_state.append(offered[first[paths.hit[working[demands], s]]])
        state = np.repeat(np.arange(len(by_state)), list(map(len, by_state)))
        used = np.concatenate(by_state)
        return PathFlows(state, paths.demand[used], np.ones(len(used)), paths.routes[used])

    def _is_free(self, state: int) -> Bools:
        """By path: whether it could be a backup that is in no row of the state."""
        paths = self._paths
        return paths.spared[:, state] & ~paths.uses[:, self._chosen[:, state]].any(axis=1)

    def _has_free_backup(self, state: int) -> Bools:
        paths = self._paths
        return np.bincount(paths.demand, self._is_free(state), paths.demand_count) > 0

    def _needed_backups(self, state: int) -> Ints:
        paths = self._paths
        spared = np.flatnonzero(
            paths.spared[:, state] & ~self._has_free_backup(state)[paths.demand]
        )
        return paths.undominated(spared, paths.uses[spared][:, self._chosen[:, state]])
