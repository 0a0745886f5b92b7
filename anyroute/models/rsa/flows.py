"""Routing alone over all paths, as flows on arcs. It gives the bound under free routing."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import pyomo.environ as pyo

from anyroute.budget import checkpoint
from anyroute.instances.graph import ArcPath
from anyroute.instances.paths import PathFinder
from anyroute.instances.rsa.options import Requests, narrowest_trips
from anyroute.models.model import Terms, Values, Variable, check_size
from anyroute.models.path_selection import linear
from anyroute.models.rsa.rows import limit_loads

_NOISE = 1e-6

# A source node, and the slots that one unit of its flow takes.
Commodity = tuple[int, int]


class FlowModel:
    """``flow[k, a]`` is commodity k on arc a, and ``served[g, v]`` the requests of g ending at v.

    If ``integral``, a commodity counts whole lightpaths of one source and width. Otherwise it is
    all the slots from one source. Hop limits are relaxed, and a request has the width of its
    shortest path, so the bound holds in every case. ``blocked[g]`` counts lost requests.
    """

    def __init__(self, requests: Requests, *, integral: bool) -> None:
        self.requests = requests
        self.graph = graph = requests.problem.graph
        self._finder = PathFinder(graph)
        problem = requests.problem
        ends = [
            (g, *trip)
            for g, group in enumerate(requests.groups)
            for trip in narrowest_trips(problem, self._finder, problem.requests[group.members[0]])
        ]
        self._sinks: dict[Commodity, list[tuple[int, int, int]]] = defaultdict(list)
        for g, source, target, width in ends:
            if source != target:
                unit = width if integral else 1
                self._sinks[source, unit].append((g, target, width // unit))
        check_size(len(self._sinks) * graph.arc_count, "give a number of --paths")
        model = self.pyomo = pyo.ConcreteModel(name="rsa flows")
        domain = pyo.NonNegativeIntegers if integral else pyo.NonNegativeReals
        model.flow = pyo.Var(range(len(self._sinks)), range(graph.arc_count), domain=domain)
        model.served = pyo.Var([(g, target) for g, _, target, _ in ends], domain=domain)
        model.F = pyo.Var(domain=domain)
        groups = requests.groups if problem.may_block else ()
        model.blocked = pyo.Var(range(len(groups)), domain=domain)
        lost = [(model.blocked[g], group.options[-1].lost) for g, group in enumerate(groups)]
        model.cost = pyo.Objective(expr=linear(lost) if problem.may_block else model.F)
        self.add_request_rows()
        self.add_conservation_rows()
        self.add_load_rows()

    def add_request_rows(self) -> None:
        """Every request ends somewhere (equation 4), within the servers there (equation 19)."""
        model, groups = self.pyomo, self.requests.groups
        of_group, at_centre = defaultdict(list), defaultdict(list)
        for (g, target), variable in model.served.items():
            of_group[g].append((variable, 1))
            if groups[g].servers and target in self.requests.server_limits:
                at_centre[target].append((variable, groups[g].servers))
        for g, variable in model.blocked.items():
            of_group[g].append((variable, 1))
        model.requests = pyo.ConstraintList()
        for g, terms in of_group.items():
            model.requests.add(linear(terms) == len(groups[g].members))
        for node, own in at_centre.items():
            model.requests.add(linear(own) <= self.requests.server_limits[node])

    def add_conservation_rows(self) -> None:
        """Inflow less outflow is what ends at a node, for each node but the source."""
        model, graph = self.pyomo, self.graph
        model.conservation = pyo.ConstraintList()
        for k, ((source, _), sinks) in enumerate(self._sinks.items()):
            checkpoint()
            ending = defaultdict(list)
            for g, target, units in sinks:
                ending[target].append((model.served[g, target], -units))
            for node in range(graph.node_count):
                terms = [(model.flow[k, arc], 1) for arc in graph.incoming[node]]
                terms += [(model.flow[k, arc], -1) for arc in graph.outgoing[node]]
                if node != source and (terms or ending[node]):
                    model.conservation.add(linear(terms + ending[node]) == 0)

    def add_load_rows(self) -> None:
        """The slots on a fibre sum to at most F, and to at most the slots that it has."""
        limit_loads(self.pyomo, self.requests.problem, self.loads)

    @cached_property
    def loads(self) -> dict[int, Terms]:
        """The slots on each fibre."""
        terms = defaultdict(list)
        for arc, variable, slots in self.arc_slots():
            terms[int(self.graph.resource[arc])].append((variable, slots))
        return dict(terms)

    def arc_slots(self) -> Iterator[tuple[int, Variable, int]]:
        """Each flow variable with its arc and the slots that one unit of it takes."""
        for k, (_, unit) in enumerate(self._sinks):
            for arc in range(self.graph.arc_count):
                yield arc, self.pyomo.flow[k, arc], unit

    def paths(self, value: Values) -> Iterator[tuple[int, int, ArcPath]]:
        """Split a solution's flows into paths, each with its source and target."""
        model = self.pyomo
        for k, ((source, _), sinks) in enumerate(self._sinks.items()):
            checkpoint()
            left = [value(model.flow[k, arc]) for arc in range(self.graph.arc_count)]
            wanted: dict[int, float] = defaultdict(float)
            for g, target, units in sinks:
                wanted[target] += units * value(model.served[g, target])
            for target, amount in wanted.items():
                while amount > _NOISE:
                    empty = {arc for arc, flow in enumerate(left) if flow <= _NOISE}
                    arcs = self._finder.shortest(source, target, avoid_arcs=empty)
                    if arcs is None:
                        break
                    sent = min(amount, *(left[arc] for arc in arcs))
                    for arc in arcs:
                        left[arc] -= sent
                    amount -= sent
                    yield source, target, arcs
