"""One state's routing as flows on arcs, in which only the largest demands must keep to one path.

A *flow* k carries some legs from one source, and counts in their whole volume h[k]:

    outflow[k, v] - inflow[k, v]  =  copies * (the share of h[k] that starts at v, less what ends)
    sum_k h[k] x[k, a] over the arcs a of resource r  <=  room[r]
    0 <= x[k, a] <= 1.

``copies`` is 2 under 1+1 protection, where x <= 1 keeps the two paths apart. Each leg of a *whole*
demand is a flow of its own, and binary. The other legs may split, and share a flow with those of
their source, or under 1+1 with those of both their ends. Only whole legs have a hop limit,

    sum_a x[k, a]  <=  copies * hops.

So every routing is a solution. The objective, the sum of all loads, only steers the search.
"""

from typing import Any

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array, kron

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.instances.graph import ArcPath
from anyroute.models.design.decomposition import Decomposition
from anyroute.solving.design.routing.commodities import (
    ARCS,
    END,
    LEG,
    SPLIT,
    Commodities,
    RouteColumns,
)
from anyroute.solving.design.unsplittable.routings import reachable
from anyroute.solving.matrix import Matrix


class ArcModel:
    """The first ``count`` of the ``demands`` are whole.

    The columns are x by [flow, open arc], and then the share of each option of a demand.
    """

    def __init__(self, commodities: Commodities, demands: Ints, count: int, room: Floats) -> None:
        self._graph, self._width = commodities.problem.graph, commodities.route_width
        self._count, self._copies = count, 1 + commodities.paired
        tables: Any = commodities.demands
        self._arcs = np.flatnonzero(room[self._graph.resource] > 0)
        self._demand_of_option, options = _members(tables.demands[demands])
        self._option_of_leg, self._leg_numbers = _members(tables.options[options])
        self._legs = tables.legs[self._leg_numbers]
        # The whole legs come first, and leg k is flow k.
        self._whole = int((self._demand_of_option[self._option_of_leg] < count).sum())
        self._flow_of_leg = self._group()
        self._volume = np.bincount(self._flow_of_leg, self._legs["rate"]).astype(float)
        self.matrix = self._matrix(reachable(room, self._legs["rate"]), len(demands))

    def routes(self, x: Floats) -> RouteColumns | None:
        """Each whole demand's route in the solution x. None if one of a pair is too long."""
        flows, shares = np.split(x, [len(self._volume) * len(self._arcs)])
        used = flows.reshape(len(self._volume), len(self._arcs)) > 0.5
        routes = np.zeros((self._count, self._width), dtype=np.int32)
        for k in np.flatnonzero(shares[self._option_of_leg[: self._whole]] > 0.5).tolist():
            paths = self._paths(k, self._arcs[used[k]])
            if len(paths) < self._copies or max(map(len, paths)) > self._legs["hops"][k]:
                return None
            route = routes[self._demand_of_option[self._option_of_leg[k]]]
            arcs, start = sum(paths, ()), route[END] or ARCS
            if not route[END]:
                route[LEG], route[SPLIT] = self._leg_numbers[k], start + len(arcs)
            route[END] = start + len(arcs)
            route[start : route[END]] = arcs
        return routes if routes[:, END].all() else None

    def _group(self) -> Ints:
        rest = self._legs[self._whole :]
        ends = rest["source"] * self._graph.node_count + rest["target"] * (self._copies > 1)
        shared = np.unique(ends, return_inverse=True)[1]
        return np.concatenate([np.arange(self._whole), self._whole + shared])

    def _matrix(self, room: Floats, demand_count: int) -> Matrix:
        graph, arcs, volume = self._graph, self._arcs, self._volume
        flows, options, unit = len(volume), len(self._demand_of_option), volume.max()
        served = _table(1.0, self._demand_of_option, np.arange(options), (demand_count, options))
        loads = _table(1.0, graph.resource[arcs], np.arange(len(arcs)), (len(room), len(arcs)))
        hops = self._legs["hops"][: self._whole]
        limited = np.flatnonzero(hops < graph.node_count - 1)
        of_limited = _table(1.0, np.arange(len(limited)), limited, (len(limited), flows))
        rows = [
            [kron(eye_array(flows), self._incidence()), -self._supply()],
            [None, served],
            [kron(volume[None] / unit, loads), None],
            [kron(of_limited, np.ones((1, len(arcs)))), None],
        ]
        equal = np.append(np.zeros(flows * graph.node_count), np.ones(demand_count))
        most = np.append(room / unit, self._copies * hops[limited])
        is_whole = np.repeat(np.arange(flows) < self._whole, len(arcs))
        return Matrix(
            cost=np.append(np.repeat(volume / unit, len(arcs)), np.zeros(options)),
            offset=0.0,
            rows=block_array(rows, format="csr"),
            row_lower=np.append(equal, np.full(len(most), -np.inf)),
            row_upper=np.append(equal, most),
            lower=np.zeros(len(is_whole) + options),
            upper=np.append(self._usable(room), np.ones(options)),
            integer=np.append(is_whole, self._demand_of_option < self._count),
        )

    def _incidence(self) -> csr_array:
        """By [node, open arc]: 1 where it leaves, and -1 where it enters."""
        graph, arcs = self._graph, self._arcs
        place, shape = np.arange(len(arcs)), (graph.node_count, len(arcs))
        leaving = _table(1.0, graph.tail[arcs], place, shape)
        return leaving - _table(1.0, graph.head[arcs], place, shape)

    def _supply(self) -> csr_array:
        """By [flow and node, option]: what starts there if the option serves its whole demand."""
        legs, nodes = self._legs, self._graph.node_count
        share = self._copies * legs["rate"] / self._volume[self._flow_of_leg]
        first_row = self._flow_of_leg * nodes
        shape = len(self._volume) * nodes, len(self._demand_of_option)
        starting = _table(share, first_row + legs["source"], self._option_of_leg, shape)
        return starting - _table(share, first_row + legs["target"], self._option_of_leg, shape)

    def _usable(self, room: Floats) -> Floats2:
        """A whole leg takes no arc that is too small, that enters its source or leaves its end."""
        graph, arcs, legs = self._graph, self._arcs, self._legs[: self._whole, None]
        usable = np.ones((len(self._volume), len(arcs)))
        usable[: self._whole] = (
            (room[graph.resource[arcs]] >= legs["rate"])
            & (graph.head[arcs] != legs["source"])
            & (graph.tail[arcs] != legs["target"])
        )
        return usable

    def _paths(self, k: int, arcs: Ints) -> list[ArcPath]:
        """A link that is used in both directions is on no path."""
        graph, source, target = self._graph, self._legs["source"][k], self._legs["target"][k]
        if source == target:
            return [()] * self._copies
        arcs = arcs[np.bincount(graph.link[arcs])[graph.link[arcs]] == 1]
        edges = ((graph.tail[arc], graph.head[arc], arc, 1.0) for arc in arcs.tolist())
        return [path for path, _ in Decomposition(source, edges).take(target, self._copies)]


def _members(owners: Any) -> tuple[Ints, Ints]:
    """For records that own range(first, last): each member's owner, and the member."""
    counts = owners["last"] - owners["first"]
    owner = np.repeat(np.arange(len(owners)), counts)
    return owner, np.arange(len(owner)) + (owners["last"] - counts.cumsum())[owner]


def _table(values: Floats | float, rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.broadcast_to(values, len(rows)), (rows, columns)), shape=shape)
