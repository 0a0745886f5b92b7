"""Asks each layer's subproblem about a point of the master, and writes its cut as a row."""

from itertools import groupby

import numpy as np

from anyroute.arrays import Floats, Floats2
from anyroute.graphs.arrays import arc_graph, new_forest
from anyroute.heuristics.two_layer.arrays import LayerArrays
from anyroute.heuristics.two_layer.traffic import LayerTraffic, lower_traffic, upper_traffic
from anyroute.instances.candidates import Connection
from anyroute.instances.graph import Graph
from anyroute.solutions.routes import Route
from anyroute.solving.mip.rows import Given, Rows
from anyroute.solving.two_layer.lifting import lift
from anyroute.solving.two_layer.master import MasterProblem
from anyroute.solving.two_layer.projection import PathFlow, Scratch, Supply, find_tensions
from anyroute.tolerance import BOUND_SLACK

# The routes that a demand keeps.
SLOTS = 12
# The traffic fits if its squared distance from the polymatroids is below this share of its volume.
TOLERANCE = 2e-8
# Work for a call, and for an operation that the kernels count.
CALL_WORK, OPERATION_WORK = 3e-4, 1.3e-9


class _Subproblem:
    def __init__(self, traffic: LayerTraffic, graph: Graph, resources: int, types: int) -> None:
        self.traffic, self._backward = traffic, arc_graph(graph, backward=True)
        demands, route = len(traffic.volume), (2, graph.node_count)
        by_slot, by_resource = (demands, SLOTS), (2 * demands, resources)
        self.flow = PathFlow(
            routes=np.zeros((*by_slot, *route), dtype=np.int32),
            slots=np.zeros(demands, dtype=np.int64),
            share=np.zeros(by_slot),
            previous=np.zeros(by_slot),
            crossing=np.zeros(by_resource),
            tension=np.zeros(by_resource),
            critical=np.zeros((resources, types)),
            floor=np.zeros(resources),
            members=np.zeros(by_resource[::-1], dtype=np.int64),
            member_count=np.zeros(resources, dtype=np.int64),
            is_member=np.zeros(by_resource, dtype=bool),
            work=np.zeros(1, dtype=np.int64),
        )
        self._scratch = Scratch(
            by_resource=np.zeros(resources),
            by_arc=np.zeros(graph.arc_count),
            tree=new_forest(traffic.graph, 1)[0],
            routes=np.zeros((2, *route), dtype=np.int32),
            blocks=np.zeros((4, 2 * demands + SLOTS)),
            by_type=np.zeros((2, types)),
        )
        self._lifted = np.zeros(by_resource)
        self._calls = 0

    def work(self) -> float:
        return CALL_WORK * self._calls + OPERATION_WORK * int(self.flow.work[0])

    def is_violated(self, supply: Supply, rounds: int) -> bool:
        self._calls += 1
        tolerance = TOLERANCE * float(supply.required @ self.traffic.volume.sum(axis=1))
        return bool(
            find_tensions(self.traffic, supply, self.flow, self._scratch, rounds, tolerance)
        )

    def lifted(self, supply: Supply) -> tuple[Floats2, Floats]:
        """K_r and p of `lifting`, for the last tensions."""
        gains, needs = np.zeros(supply.capacity.shape), np.zeros(len(supply.required))
        parts = supply, self.flow, self._scratch, self._lifted
        lift(self.traffic, self._backward, *parts, gains, needs)
        return gains, needs


class UpperSubproblem:
    """sum_e sum_l K_e(c[e, l]) y[e, l] >= sum_d p[d]."""

    def __init__(self, master: MasterProblem, arrays: LayerArrays) -> None:
        self._master, self._graph = master, master.layout.upper
        capacity = master.capacity[self._graph.resource_link] * (1 + BOUND_SLACK)
        self._inner = _Subproblem(upper_traffic(arrays), self._graph, *capacity.shape)
        self._supply = Supply(capacity, capacity, np.ones(len(arrays.upper.volume)), True)
        self.work = self._inner.work

    def cuts(self, x: Floats, rounds: int, *, by_type: bool = True) -> Rows:
        """Unless ``by_type``, the traffic is held against each link's mean capacity only."""
        master, link_of = self._master, self._graph.resource_link
        weight = -np.diff(master.at_least(x), append=0.0)[link_of]
        supply = self._supply._replace(weight=np.where(weight > 1e-9, weight, 0.0))
        if not self._inner.is_violated(supply if by_type else _averaged(supply), rounds):
            return Rows.none("metric", master.width)
        by_resource, needs = self._inner.lifted(supply)
        gains = np.zeros(master.capacity.shape)
        np.add.at(gains, link_of, by_resource)
        rhs = needs.sum() * (1 - BOUND_SLACK) - gains[:, 0].sum()
        row = master.row((gains - gains[:, :1]).clip(0.0, max(rhs, 0.0)), 0.0)[0]
        return _violated("metric", row, rhs, x)

    def draw_routes(self, rng: np.random.Generator) -> list[Route]:
        """One route of the last flow for each demand, with its share as its chance."""
        flow, graph = self._inner.flow, self._graph
        share = flow.share.clip(min=0.0) * (np.arange(SLOTS) < flow.slots[:, None])
        slot = (share / rng.exponential(size=share.shape)).argmax(axis=1)
        drawn = iter(flow.routes[np.arange(len(slot)), slot].tolist())
        names = [graph.network.links[link].id for link in graph.resource_link]
        step = -1 if self._inner.traffic.generated else 1  # a tree is read from the target
        routes: list[Route] = []
        for _, own in groupby(self._master.layout.connections, lambda each: each.demand.id):
            paths = [tuple(names[r] for r in row[1 : row[0] + 1][::step]) for row in next(drawn)]
            routes += _routes_along(graph, list(own), paths)
        return routes


def _routes_along(
    graph: Graph, connections: list[Connection], paths: list[tuple[str, ...]]
) -> list[Route]:
    """Of one demand. A connection without volume has no path in the flow, and takes any."""
    client, last = connections[-1].demand.source, connections[-1]
    replica = None
    if last.demand.anycast:
        links, replica = paths[len(connections) - 1], graph.network.node_index[client]
        for name in links if last.direction == "up" else links[::-1]:
            link = graph.network.link_index[name]
            replica = sum(int(end[link]) for end in graph.link_ends) - replica
    routes = []
    for connection, links in zip(connections, paths, strict=False):
        some = next(each for each in connection.candidates if each.replica == replica)
        ends = graph.node_name(some.source), graph.node_name(some.target)
        taken = links if connection.volume else graph.link_ids(some.arcs)
        routes.append(
            Route(connection.demand.id, *ends, taken, connection.volume, connection.direction)
        )
    return routes


class LowerSubproblem:
    """Each step from a type to the next is a demand for the lightpaths that it adds:

        sum_g (K_g(k N) + (u[g] - k) (K_g(k N + N) - K_g(k N)))  >=  sum_el p[e, l] t[e, l].

    K_g is concave, so its secant between any k and k + 1 fibres lies above it at every integer.
    """

    def __init__(self, master: MasterProblem, arrays: LayerArrays) -> None:
        self._master, layout = master, master.layout
        added = np.diff(master.lightpaths, prepend=0.0)
        self._steps = np.nonzero(added)
        traffic = lower_traffic(arrays, self._steps[0], added[self._steps])
        self._inner = _Subproblem(traffic, layout.lower, layout.lower.link_count, 2)
        self._wavelengths = np.array(layout.wavelengths, dtype=float)
        self.work = self._inner.work

    def cuts(self, x: Floats, rounds: int, *, by_type: bool = True) -> Rows:
        master, fibres = self._master, self._master.fibres(x)
        floor = np.floor(fibres + 1e-9)
        part = np.where(fibres - floor > 1e-9, fibres - floor, 0.0)
        capacity = (floor[:, None] + [0, 1]) * self._wavelengths[:, None]
        required = master.at_least(x)[self._steps]
        required[required < 1e-9] = 0.0
        supply = Supply(capacity, np.column_stack([1 - part, part]), required, False)
        if not self._inner.is_violated(supply if by_type else _averaged(supply), rounds):
            return Rows.none("fibre-metric", master.width)
        gains, needs = self._inner.lifted(supply)
        slope, by_step = gains[:, 1] - gains[:, 0], np.zeros(master.capacity.shape)
        by_step[self._steps] = needs * (1 - BOUND_SLACK)
        row, constant = master.row(-by_step.cumsum(axis=1), slope)
        return _violated("fibre-metric", row, slope @ floor - gains[:, 0].sum() - constant, x)


def _averaged(supply: Supply) -> Supply:
    capacity, weight = np.zeros((2, *supply.capacity.shape))
    capacity[:, 0], weight[:, 0] = (supply.capacity * supply.weight).sum(axis=1), 1.0
    return Supply(capacity, weight, supply.required, False)


def _violated(family: str, row: Floats, rhs: float, x: Floats) -> Rows:
    return Rows(family, row[None], np.array([rhs]), [Given(family)]).violated_by(x)
