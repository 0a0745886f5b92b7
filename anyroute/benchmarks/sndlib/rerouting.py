"""Finds a design's routing in each failure again, where traffic may be split at will.

Once the capacities and the working paths are fixed, each failure is an LP of its own. The routing
that was left out is a solution of it, so any version of HiGHS finds one.
"""

from collections import defaultdict
from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from anyroute.arrays import Floats
from anyroute.instances.design import Design
from anyroute.instances.graph import ArcPath
from anyroute.solutions.design.solution import DesignSolution, Restoration
from anyroute.solutions.routes import Route
from anyroute.tolerance import NOISE

Links = tuple[str, ...]
Flows = dict[Links, float]
# A demand's number, a path and its volume.
_PathFlow = tuple[int, ArcPath, float]

# The design may have used the verifier's tolerance itself, on the capacities and on the demands.
_ALLOWANCES = (0.0, 0.3 * NOISE, 0.9 * NOISE)
_FINEST_TOLERANCE = 1e-10  # that HiGHS takes
_TRACE = 1e-12


def with_restorations(
    problem: Design, design: DesignSolution, peaks: dict[str, float]
) -> DesignSolution:
    """No link carries more than its capacity, or than its entry in ``peaks``.

    A failure whose LP has no solution gets no restoration, which the verifier then reports.
    """
    network, graph = problem.network, problem.graph
    capacity = {link.id: link.capacity or 0.0 for link in network.links}
    for each in design.modules:
        capacity[each.link] += each.capacity * each.count
    limit = np.array(list((capacity | peaks).values()))[graph.resource_link]
    numbers = {demand.id: number for number, demand in enumerate(network.demands)}
    working = [
        (numbers[route.demand], graph.arcs_along(route.source, route.links) or (), route.volume)
        for route in design.routes
    ]
    lp = _ListedPaths(problem) if problem.rules.path_lists else _SourceFlows(problem)
    shared, restorations = problem.rules.survivability == "shared", []
    for number, link in enumerate(network.links):
        down = set(np.flatnonzero(graph.link == number).tolist())
        kept = [flow for flow in working if down.isdisjoint(flow[1])]
        if len(kept) < len(working):
            room = np.where(graph.resource_link == number, 0.0, limit)
            flows = _restored(lp, working, kept if shared else [], room)
            restorations.append(Restoration(link.id, _routes(problem, flows)))
    return replace(design, restorations=tuple(restorations))


def _restored(
    lp: "_RoutingLP", working: list[_PathFlow], kept: list[_PathFlow], limit: Floats
) -> list[_PathFlow]:
    """All flows of the demands that have lost any."""
    volumes, staying = np.zeros(len(lp.problem.network.demands)), set(kept)
    for demand, _, volume in (flow for flow in working if flow not in staying):
        volumes[demand] += volume
    kept_load = _load(lp.problem, kept)
    for allowance in _ALLOWANCES:
        room = np.maximum(limit * (1 + allowance) - kept_load, 0.0)
        if (flows := lp.route(volumes * (1 - allowance), room)) is not None:
            most = np.maximum(limit * (1 + _ALLOWANCES[-1]) - kept_load, 0.0)
            return [flow for flow in kept if volumes[flow[0]]] + _within(lp.problem, flows, most)
    return []


def _within(problem: Design, flows: list[_PathFlow], room: Floats) -> list[_PathFlow]:
    """The LP's tolerance is absolute. That is little to a demand, but much to a tiny capacity."""
    load, resource = _load(problem, flows), problem.graph.resource
    share = np.divide(room, load, out=np.ones(len(load)), where=load > room)[resource].tolist()
    return [(demand, arcs, volume * min(share[a] for a in arcs)) for demand, arcs, volume in flows]


def _load(problem: Design, flows: list[_PathFlow]) -> Floats:
    graph = problem.graph
    arcs = [arc for _, path, _ in flows for arc in path]
    volumes = [volume for _, path, volume in flows for _ in path]
    return np.bincount(graph.resource[arcs], volumes, graph.resource_count).astype(float)


def _routes(problem: Design, flows: list[_PathFlow]) -> tuple[Route, ...]:
    joined: dict[tuple[int, ArcPath], float] = defaultdict(float)
    for number, arcs, volume in flows:
        joined[number, arcs] += volume
    demands, link_ids = problem.network.demands, problem.graph.link_ids
    return tuple(
        Route(demands[n].id, demands[n].source, str(demands[n].target), link_ids(arcs), volume)
        for (n, arcs), volume in sorted(joined.items())
        if volume > 0
    )


class _RoutingLP:
    """min hops · x, with balance · x = the traffic and usage · x <= the room.

    Only the right-hand sides change, so each failure starts from the basis of the last.
    """

    def __init__(self, problem: Design, balance: sparse.sparray, usage: sparse.sparray) -> None:
        self.problem, self._highs = problem, highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("primal_feasibility_tolerance", _FINEST_TOLERANCE)
        matrix = sparse.vstack([balance, usage], format="csr")
        rows, columns = matrix.shape
        self._highs.addVars(columns, np.zeros(columns), np.full(columns, np.inf))
        self._highs.changeColsCost(columns, np.arange(columns), usage.sum(axis=0))
        zeros = np.zeros(rows)
        self._highs.addRows(
            rows, zeros, zeros, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )

    def route(self, volumes: Floats, room: Floats) -> list[_PathFlow] | None:
        raise NotImplementedError

    def _solve(self, traffic: Floats, room: Floats) -> Floats | None:
        lower, upper = np.r_[traffic, np.full(len(room), -np.inf)], np.r_[traffic, room]
        self._highs.changeRowsBounds(len(lower), np.arange(len(lower)), lower, upper)
        self._highs.run()
        solved = self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(self._highs.getSolution().col_value) if solved else None


class _ListedPaths(_RoutingLP):
    def __init__(self, problem: Design) -> None:
        graph = problem.graph
        self._paths = [
            (number, arcs)
            for number, demand in enumerate(problem.network.demands)
            for links in demand.paths
            if (arcs := graph.arcs_along(demand.source, links))
        ]
        served = [(number, j) for j, (number, _) in enumerate(self._paths)]
        used = [(graph.resource[a], j) for j, (_, arcs) in enumerate(self._paths) for a in arcs]
        balance = _ones(served, len(problem.network.demands), len(self._paths))
        super().__init__(problem, balance, _ones(used, graph.resource_count, len(self._paths)))

    def route(self, volumes: Floats, room: Floats) -> list[_PathFlow] | None:
        if (x := self._solve(volumes, room)) is None:
            return None
        return [(*self._paths[j], float(x[j])) for j in np.flatnonzero(x > 0)]


class _SourceFlows(_RoutingLP):
    """One flow for each source. Any cycle would cost hops, so an optimal one has none."""

    def __init__(self, problem: Design) -> None:
        graph, index = problem.graph, problem.network.node_index
        nodes, arcs = graph.node_count, graph.arc_count
        self._ends = [(index[d.source], index[str(d.target)]) for d in problem.network.demands]

        def incidence(rows: np.ndarray, count: int) -> sparse.sparray:
            return _ones(list(zip(rows.tolist(), range(arcs), strict=True)), count, arcs)

        inflow = incidence(graph.head, nodes) - incidence(graph.tail, nodes)
        # A source's own row follows from the others, and would only differ from them by rounding.
        self._rows = np.flatnonzero(~np.eye(nodes, dtype=bool))
        balance = sparse.csr_array(sparse.block_diag([inflow] * nodes))[self._rows]
        usage = sparse.hstack([incidence(graph.resource, graph.resource_count)] * nodes)
        super().__init__(problem, balance, usage)

    def route(self, volumes: Floats, room: Floats) -> list[_PathFlow] | None:
        graph = self.problem.graph
        traffic = np.zeros((graph.node_count, graph.node_count))
        np.add.at(traffic, tuple(np.transpose(self._ends)), volumes)
        if (x := self._solve(traffic.ravel()[self._rows], room)) is None:
            return None
        left, tail = x.reshape(graph.node_count, -1).tolist(), graph.tail.tolist()
        flows: list[_PathFlow] = []
        for number, (source, target) in enumerate(self._ends):
            flow, wanted = left[source], float(volumes[number])
            while wanted > _TRACE:
                node, path = target, list[int]()
                while node != source and len(path) < graph.node_count:
                    path.append(max(graph.incoming[node], key=flow.__getitem__))
                    node = tail[path[-1]]
                volume = min(wanted, *(flow[arc] for arc in path))
                if node != source or volume <= _TRACE:  # only rounding is left
                    break
                for arc in path:
                    flow[arc] -= volume
                wanted -= volume
                flows.append((number, tuple(reversed(path)), volume))
        return flows


def _ones(entries: list[tuple[int, int]], rows: int, columns: int) -> sparse.sparray:
    return sparse.csr_array((np.ones(len(entries)), tuple(np.transpose(entries))), (rows, columns))
