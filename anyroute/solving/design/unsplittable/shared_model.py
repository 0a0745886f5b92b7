"""Single paths under shared protection as a MIP over listed paths, with only some of the loads.

Demand d takes one working path p, and one backup q in each state s that hits p:

    sum_p x[p] = 1,        sum_q z[q, s] = sum of x[p] over the p that s hits,

    load[r, s]  =  sum of h[d] x[p] over the p through r that s spares
                   + sum of h[d] z[q, s] over the q through r               <=  room[r, s].

The last row is there only for *chosen* pairs of a resource r and a state s, so the MIP is a
relaxation. It is also small, since most paths then differ in no row: a path is left out if another
of its demand is in no row that it is not in, and so is a backup that need be in no row at all.
The objective, the sum of those loads, only steers the search.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array, hstack, vstack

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

# A backup that the MIP leaves open pays exp(this x utilisation) on each link, to spread the load.
STEEPNESS = 8.0


class MetricRow(NamedTuple):
    """sum_r length[r] load[r, state] <= most."""

    state: int
    length: Floats
    most: float

    def is_like(self, other: "MetricRow") -> bool:
        return self.state == other.state and np.allclose(self.length, other.length)


@dataclass
class LoadRows:
    """``chosen`` is by resource and state, and has all that the ``metrics`` give a length."""

    chosen: Bools
    metrics: list[MetricRow] = field(default_factory=list)


class ListedPaths:
    """All paths of some demands, which must be unicast: by demand, and the shortest first.

    ``owner`` is the place of a path's demand among these. ``uses`` is by path and resource.
    ``hit`` and ``spared`` are by path and state, and both are false where the demand is absent.
    """

    def __init__(
        self,
        commodities: Commodities,
        states: Sequence[TrafficState],
        demands: Ints,
        routes: RouteColumns,
    ) -> None:
        graph, legs = commodities.problem.graph, commodities.demands.legs
        self.routes = routes = routes[np.lexsort((routes[:, END], routes[:, LEG]))]
        self.owner = np.searchsorted(np.sort(demands), routes[:, LEG])
        self.demand_count = len(demands)
        self.volume: Floats = legs["rate"][routes[:, LEG]]
        path, arc, _ = route_arcs(legs, routes)
        self.uses = np.zeros((len(routes), graph.resource_count), dtype=bool)
        self.uses[path, graph.resource[arc]] = True
        broken = csr_array(self.uses) @ (1 - links_up(graph, states)[graph.resource_link]) > 0
        self._present = np.transpose([state.present for state in states])[np.sort(demands)]
        present = self._present[self.owner]
        self.hit, self.spared = broken & present, ~broken & present

    def survive(self) -> bool:
        """Whether each demand has a path in each state in which it is present."""
        spared = self.by_demand(np.arange(len(self.owner))) @ self.spared.astype(float)
        return bool((spared[self._present] > 0).all())

    def undominated(self, paths: Ints, rows: Bools) -> Ints:
        """Those of the ``paths`` whose ``rows`` include those of no other path of their demand.

        Of paths with the same rows, the first stays.
        """
        kept, bits = [paths[:0]], np.packbits(rows, axis=1)
        for a, b in pairwise(np.searchsorted(self.owner[paths], range(self.demand_count + 1))):
            left = a + np.argsort(rows[a:b].sum(axis=1), kind="stable")
            while len(left):
                kept.append(paths[left[:1]])
                left = left[(bits[left[0]] & ~bits[left]).any(axis=1)]
        return np.sort(np.concatenate(kept))

    def by_demand(self, paths: Ints, values: Bools | float = 1.0) -> csr_array:
        """A row for each demand, with the values of its own among the ``paths``."""
        entries = values * np.ones(len(paths)), (self.owner[paths], np.arange(len(paths)))
        return csr_array(entries, shape=(self.demand_count, len(paths)))

    def load(self, paths: Ints) -> Floats:
        return self.volume[paths] @ self.uses[paths]


class SharedModel:
    """``room`` is by resource and state. The columns are x, and then z by state."""

    def __init__(self, paths: ListedPaths, room: Floats2, rows: LoadRows) -> None:
        self._paths, self._room, self._chosen = paths, room, rows.chosen.copy()
        self._states: list[int] = np.flatnonzero(rows.chosen.any(axis=0)).tolist()
        self._backups = [self._needed_backups(state) for state in self._states]
        resource, state = np.nonzero(rows.chosen)
        loaded = paths.uses[:, resource] & paths.spared[:, state]
        count, every = len(self._states), np.arange(len(paths.owner))
        needs_backup = np.zeros((len(every), count), dtype=bool)
        for k, s in enumerate(self._states):
            needs_backup[:, k] = paths.hit[:, s] & ~self._has_free_backup(s)
        self._working = x = paths.undominated(every, np.hstack([loaded, needs_backup]))
        blocks = [[paths.by_demand(x), *[None] * count]]
        parts = [csr_array(loaded[x].T * paths.volume[x])]
        for k, (s, z) in enumerate(zip(self._states, self._backups, strict=True)):
            own = [paths.by_demand(z) if j == k else None for j in range(count)]
            blocks.append([-paths.by_demand(x, needs_backup[x, k]), *own])
            parts.append(csr_array((loaded[z] & (state == s)).T * paths.volume[z]))
        loads = csr_array(hstack(parts))
        lengths = [each.length[resource] * (state == each.state) for each in rows.metrics]
        metrics = csr_array(np.reshape(lengths, (len(lengths), len(state)))) @ loads
        matrix = csr_array(vstack([block_array(blocks), loads, metrics]))
        matrix.eliminate_zeros()
        equal = np.repeat([1.0, *[0.0] * count], paths.demand_count)
        most = np.append(room[rows.chosen], [each.most for each in rows.metrics])
        self.matrix = Matrix(
            cost=loads.sum(axis=0) / paths.volume.max(),
            offset=0.0,
            rows=matrix,
            row_lower=np.append(equal, np.full(len(most), -np.inf)),
            row_upper=np.append(equal, most),
            lower=np.zeros(matrix.shape[1]),
            upper=np.ones(matrix.shape[1]),
            integer=np.ones(matrix.shape[1], dtype=bool),
        )

    def routing(self, solution: Floats) -> tuple[PathFlows, Floats2]:
        """And its loads by resource and state. The first state must be the intact one."""
        paths, sizes = self._paths, list(map(len, [self._working, *self._backups]))
        x, *z = np.split(solution > 0.5, np.cumsum(sizes)[:-1])
        taken = {s: own[used] for s, own, used in zip(self._states, self._backups, z, strict=True)}
        working, load = self._working[x], np.zeros_like(self._room)
        by_state = []
        for s in range(load.shape[1]):
            backups = taken.get(s, working[:0])
            load[:, s] = paths.load(np.append(working[paths.spared[working, s]], backups))
            left = np.setdiff1d(np.flatnonzero(paths.hit[working, s]), paths.owner[backups])
            largest_first = left[np.argsort(-paths.volume[working[left]], kind="stable")]
            by_state.append(np.append(backups, self._free_backups(largest_first, s, load[:, s])))
        by_state[0] = working
        state = np.repeat(np.arange(len(by_state)), list(map(len, by_state)))
        routes = paths.routes[np.concatenate(by_state)]
        return PathFlows(state, routes[:, LEG].astype(np.int64), np.ones(len(state)), routes), load

    def _free_backups(self, owners: Ints, state: int, load: Floats) -> Ints:
        """For each of these demands one that is in no row. They are added to the ``load``."""
        paths, room = self._paths, self._room[:, state].clip(min=1e-300)
        free, backups = np.flatnonzero(self._is_free(state)) if len(owners) else owners, []
        for owner in owners:
            own = free[paths.owner[free] == owner]
            utilisation = np.minimum(load + paths.volume[own[0]], 3 * room) / room
            backups.append(own[(paths.uses[own] @ np.exp(STEEPNESS * utilisation)).argmin()])
            load += paths.load(np.array(backups[-1:]))
        return np.array(backups, dtype=np.int64)

    def _is_free(self, state: int) -> Bools:
        """By path: whether it could be a backup that is in no row of the state."""
        paths = self._paths
        return paths.spared[:, state] & ~paths.uses[:, self._chosen[:, state]].any(axis=1)

    def _has_free_backup(self, state: int) -> Bools:
        """By path: whether its demand has such a backup."""
        owner = self._paths.owner
        return (np.bincount(owner, self._is_free(state)) > 0)[owner]

    def _needed_backups(self, state: int) -> Ints:
        paths = self._paths
        spared = np.flatnonzero(paths.spared[:, state] & ~self._has_free_backup(state))
        return paths.undominated(spared, paths.uses[spared][:, self._chosen[:, state]])
