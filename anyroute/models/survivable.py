"""The arc-flow model of Rak and Walkowiak (2011), mended so that every connection survives."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import pyomo.environ as pyo

from anyroute.budget import checkpoint
from anyroute.instances.graph import ArcPath
from anyroute.instances.survivable import Leg, Service, Survivable
from anyroute.models.model import Assignment, Model, Row, Values, Variable, check_size
from anyroute.models.path_selection import linear
from anyroute.solutions.survivable import ProtectedRouting
from anyroute.solutions.survivable.plans import (
    Protection,
    arc_costs,
    resource_limits,
    shorter_first,
    to_plans,
    to_routing,
)

# For (demand, leg), the arcs that its working path and its backup path may use.
ArcChoice = Callable[[int, int], tuple[Sequence[int], Sequence[int]]]


@dataclass(frozen=True)
class _Path:
    """One path's variables by arc, and those that choose its far end; None is no choice."""

    arcs: dict[int, Variable]
    ends: Mapping[int, Variable | None]

    @property
    def replica_choices(self) -> dict[int, Variable]:
        return {node: chosen for node, chosen in self.ends.items() if chosen is not None}


@dataclass(frozen=True)
class _Connection:
    demand: int
    service: Service
    leg: Leg
    paths: tuple[_Path, _Path]


class SurvivableModel(Model):
    """``x[d, l, a]`` and ``y[d, l, a]`` put leg l of demand d on arc a, as working and as backup.

    ``z[d, n]`` and ``v[d, n]`` make node n its working and its backup replica. Both legs share
    them, which is equation 10. The exact method builds parts of the model: for some ``demands``
    only, or on a choice of ``arcs``.
    """

    problem: Survivable

    def __init__(
        self,
        problem: Survivable,
        demands: Sequence[int] | None = None,
        arcs: ArcChoice | None = None,
    ) -> None:
        super().__init__(problem)
        self.graph = problem.graph
        self.demands = range(len(problem.services)) if demands is None else demands
        self.restricted = arcs is not None
        self.shorter_first = False
        self.forbids_cycles = False
        self._head: list[int] = self.graph.head.tolist()
        self._tail: list[int] = self.graph.tail.tolist()
        if arcs is None:
            legs = sum(len(problem.services[d].legs) for d in self.demands)
            check_size(2 * legs * self.graph.arc_count, "use the method exact")
        self._connections = self._add_variables(arcs)
        self.add_cost()
        self.add_flow_rows()
        self.add_replica_rows()
        self.add_disjoint_node_rows()
        self.add_disjoint_link_rows()
        self.add_channel_rows()

    def add_cost(self) -> None:
        """Minimise sum of zeta x + xi y over connections and arcs (equation 6)."""
        costs = arc_costs(self.problem)
        terms = [
            (var, each.leg.channels * cost[arc])
            for each in self._connections
            for path, cost in zip(each.paths, costs, strict=True)
            for arc, var in path.arcs.items()
        ]
        self.pyomo.cost = pyo.Objective(expr=linear(terms))

    def add_flow_rows(self) -> None:
        """Flow out minus flow in is 1 at a path's source and -1 at its target (equations 7 to 9).

        At a replica, z or v takes the place of the 1.
        """
        self.pyomo.flow = pyo.ConstraintList()
        for each in self._connections:
            checkpoint()
            sign = -1.0 if each.leg.direction == "down" else 1.0
            for path in each.paths:
                balance: dict[int, list[tuple[Variable, float]]] = defaultdict(list)
                for arc, var in path.arcs.items():
                    balance[self._tail[arc]].append((var, 1.0))
                    balance[self._head[arc]].append((var, -1.0))
                supply = defaultdict(float, {each.service.home: sign})
                for node, chosen in path.ends.items():
                    if chosen is None:
                        supply[node] -= sign
                    else:
                        balance[node].append((chosen, sign))
                for node in sorted({*balance, *supply}):
                    if balance[node] or supply[node]:
                        self.pyomo.flow.add(linear(balance[node]) == supply[node])

    def add_replica_rows(self) -> None:
        """sum z = sum v = 1 (equation 11), and z + v <= 1 at each replica (equation 16, mended)."""
        self.pyomo.one_replica = pyo.ConstraintList()
        self.pyomo.different_replicas = pyo.ConstraintList()
        for each in self._connections:
            if not each.service.anycast or each.leg != each.service.legs[0]:
                continue
            working, backup = (path.replica_choices for path in each.paths)
            for ends in (working, backup):
                self.pyomo.one_replica.add(linear([(var, 1.0) for var in ends.values()]) == 1)
            for node in sorted(working.keys() & backup.keys()):
                both = linear([(working[node], 1.0), (backup[node], 1.0)])
                self.pyomo.different_replicas.add(both <= 1)

    def add_disjoint_node_rows(self) -> None:
        """The two paths together visit a node at most once (equations 13 and 14, mended).

        Replica nodes are not exempt, and starting at one is a visit. Only a unicast demand's ends
        and an anycast client are.
        """
        self.pyomo.disjoint_nodes = pyo.ConstraintList()
        for each in self._connections:
            checkpoint()
            visits: dict[int, list[tuple[Variable, float]]] = defaultdict(list)
            for path in each.paths:
                for arc, var in path.arcs.items():
                    visits[self._head[arc]].append((var, 1.0))
                for node, chosen in path.replica_choices.items():
                    if each.leg.direction == "down":
                        visits[node].append((chosen, 1.0))
            service = each.service
            for node in (service.home, *(() if service.anycast else service.working_ends)):
                visits.pop(node, None)
            for terms in visits.values():
                if len(terms) > 1:
                    self.pyomo.disjoint_nodes.add(linear(terms) <= 1)

    def add_disjoint_link_rows(self) -> None:
        """x + y <= 1 on a link that joins a unicast demand's ends; the paper lacks these rows."""
        self.pyomo.disjoint_links = pyo.ConstraintList()
        for each in self._connections:
            working, backup = (path.arcs for path in each.paths)
            for arc in () if each.service.anycast else self.graph.outgoing[each.service.home]:
                if (
                    self._head[arc] in each.service.working_ends
                    and arc in working
                    and arc in backup
                ):
                    both = linear([(working[arc], 1.0), (backup[arc], 1.0)])
                    self.pyomo.disjoint_links.add(both <= 1)

    def add_channel_rows(self) -> None:
        """The working and backup channels on an arc are at most its limit (equation 12)."""
        limits, resource = resource_limits(self.problem).tolist(), self.graph.resource.tolist()
        users: dict[int, list[tuple[Variable, float]]] = defaultdict(list)
        for each in self._connections:
            for path in each.paths:
                for arc, var in path.arcs.items():
                    if limits[resource[arc]] < math.inf:
                        users[resource[arc]].append((var, each.leg.channels))
        self.pyomo.channels = pyo.Constraint(sorted(users))
        for index in sorted(users):
            checkpoint()
            self.pyomo.channels[index] = linear(users[index]) <= limits[index]

    def encode(self, solution: ProtectedRouting) -> Assignment | None:
        plans = to_plans(self.problem, solution)
        assignment: list[tuple[Variable, float]] = []
        for each in self._connections:
            plan = plans[each.demand]
            pair = plan.pairs[each.service.legs.index(each.leg)]
            for path, far, arcs in zip(each.paths, plan.ends, pair, strict=True):
                if not path.arcs.keys() >= set(arcs):
                    return None
                assignment += [(var, float(arc in arcs)) for arc, var in path.arcs.items()]
                assignment += [(var, float(node == far)) for node, var in _choices(path)]
        return assignment

    def decode(self, value: Values) -> ProtectedRouting:
        plans = self.plans(value)
        tidied = shorter_first(self.problem, plans) if self.shorter_first else plans
        return to_routing(self.problem, tidied)

    def broken_rows(self, value: Values) -> list[Row]:
        """A user's rows or prices may ask for a detached cycle, which is no part of a routing."""
        rows: list[Row] = []
        for each in self._connections if self.forbids_cycles else ():
            for path in each.paths:
                used = {arc for arc, var in path.arcs.items() if value(var) > 0.5}
                if spare := used - set(self._follow(each, path, value)[1]):
                    nodes = {self._tail[arc] for arc in spare}
                    inside = [a for a in path.arcs if {self._tail[a], self._head[a]} <= nodes]
                    rows.append(([(path.arcs[arc], 1.0) for arc in inside], len(nodes) - 1))
        return rows

    def plans(self, value: Values) -> list[Protection]:
        """One plan for each of the model's demands."""
        plans: dict[int, Protection] = {}
        for each in self._connections:
            (first, working), (second, backup) = (self._follow(each, p, value) for p in each.paths)
            earlier = plans[each.demand].pairs if each.demand in plans else ()
            plans[each.demand] = Protection((first, second), (*earlier, (working, backup)))
        return list(plans.values())

    def _follow(self, connection: _Connection, path: _Path, value: Values) -> tuple[int, ArcPath]:
        """The far end and the arcs from source to target, without any detached cycle."""
        far = next(node for node, var in path.ends.items() if var is None or value(var) > 0.5)
        onward = {self._tail[arc]: arc for arc, var in path.arcs.items() if value(var) > 0.5}
        node, target = connection.leg.ends(connection.service.home, far)
        arcs = []
        while node != target:
            arcs.append(onward.pop(node))
            node = self._head[arcs[-1]]
        return far, tuple(arcs)

    def _add_variables(self, choice: ArcChoice | None) -> list[_Connection]:
        """All variables are binary (equation 15, mended)."""
        block = self.pyomo
        for name in "xyzv":
            block.add_component(name, pyo.Var(pyo.Any, domain=pyo.Binary, dense=False))
        every = range(self.graph.arc_count)
        connections = []
        for d in self.demands:
            checkpoint()
            service = self.problem.services[d]
            ends = [
                {node: var[d, node] if service.anycast else None for node in nodes}
                for var, nodes in ((block.z, service.working_ends), (block.v, service.backup_ends))
            ]
            for position, leg in enumerate(service.legs):
                offered = choice(d, position) if choice else (every, every)
                working, backup = (
                    _Path(
                        {a: var[d, position, a] for a in self._useful(service, leg, far, arcs)}, far
                    )
                    for var, far, arcs in zip((block.x, block.y), ends, offered, strict=True)
                )
                connections.append(_Connection(d, service, leg, (working, backup)))
        return connections

    def _useful(
        self, service: Service, leg: Leg, far_ends: Mapping[int, object], arcs: Sequence[int]
    ) -> Iterator[int]:
        """No simple path enters its source or leaves its target; an empty path has no arcs."""
        if service.home in far_ends:
            return
        source, target = leg.ends(service.home, -1 if service.anycast else service.working_ends[0])
        yield from (arc for arc in arcs if self._head[arc] != source and self._tail[arc] != target)


def _choices(path: _Path) -> list[tuple[int, Variable]]:
    return [(node, var) for node, var in path.ends.items() if var is not None]
