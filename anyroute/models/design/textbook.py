"""The textbook model of every SNDlib problem type, put together from the blocks."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import pyomo.environ as pyo

from anyroute.errors import InputError, unknown
from anyroute.instances.design import Design
from anyroute.instances.design.failures import list_failures
from anyroute.instances.design.legs import Flows, Leg, list_legs
from anyroute.instances.design.prices import list_tariffs
from anyroute.models.design.capacity import Capacities
from anyroute.models.design.layers import surviving_layers
from anyroute.models.design.matrix_routing import MatrixRouting
from anyroute.models.design.working_paths import FEW_PATHS, with_working_paths
from anyroute.models.model import Assignment, Model, Values, Variable, check_size
from anyroute.models.path_selection import linear
from anyroute.solutions.design.plan import Plan, counts_of, link_loads, name_solution, plan_of
from anyroute.solutions.design.solution import DesignSolution


def variable_count(problem: Design, legs: Sequence[Leg]) -> int:
    """About how many flow variables `DesignModel` has."""
    rules, graph = problem.rules, problem.graph
    listed, every = sum(len(leg.paths or ()) for leg in legs), len(legs)
    legs = [leg for leg in legs if leg.paths is None]
    if rules.routing == "single_path":
        doubled, apart = rules.survivability == "dedicated", not problem.only_links_fail
        count = graph.arc_count * sum(
            2 if doubled and (apart or leg.max_hops) else 1 for leg in legs
        )
    else:
        layers: dict[tuple[int, int, bool, float], int] = {}
        for leg in legs:
            key = (leg.matrix, leg.source, leg.max_hops is None, leg.demand.protect)
            layers[key] = max(layers.get(key, 1), leg.max_hops or 1)
        count = graph.arc_count * sum(layers.values())
    if rules.survivability == "shared":
        count += FEW_PATHS * every  # working paths, which recur in every state's rows
    return (listed + count) * (1 + len(list_failures(problem)) * rules.reroutes)


class DesignModel(Model):
    """Modules and flows at least cost.

    ``pyomo.normal`` routes normal operation, and ``pyomo.failure[f]`` failure f: those of the links
    come first, then nodes, then risk groups. Each further matrix k has both in ``scenario[k]``.
    Where shared path protection has too many working paths to list, the model is restricted to a
    few short ones and those of the ``known`` solution.
    """

    problem: Design

    def __init__(self, problem: Design, known: DesignSolution | None = None) -> None:
        super().__init__(problem)
        self.legs = legs = list_legs(problem)
        check_size(variable_count(problem, legs), "the exact method solves it without this model")
        self.capacities = Capacities(self.pyomo, problem)
        self.layers = surviving_layers(problem, self.capacities.layer)
        self.sites = {} if problem.place_replicas is None else self.add_sites()
        working = legs
        if problem.rules.survivability == "shared":
            paths = {} if known is None else plan_of(problem, legs, known).normal
            working, complete = with_working_paths(problem, legs, paths)
            self.restricted = not complete
        self.pyomo.scenario = pyo.Block(range(1, len(problem.matrices)))
        self.routings = [
            MatrixRouting(block, problem, matrix, legs, working, self.sites)
            for matrix, block in enumerate([self.pyomo, *self.pyomo.scenario.values()])
        ]
        self.capacities.add_capacity_rows(
            [each.intact_loads for each in self.routings],
            [state.loads for each in self.routings for state in each.failures.values()],
        )
        self.pyomo.cost = self.capacities.objective()

    def add_sites(self) -> dict[int, Variable]:
        """sum_v site[v] = K, where site[v] says that node v gets one of the K replicas."""
        problem, block = self.problem, self.pyomo
        nodes = [problem.network.node_index[name] for name in problem.sites]
        block.site = pyo.Var(nodes, domain=pyo.Binary)
        placed = linear([(var, 1.0) for var in block.site.values()])
        block.replicas = pyo.Constraint(expr=placed == problem.place_replicas)
        return dict(block.site.items())

    def capacity(self, link: str) -> Any:
        """A link's pre-installed and bought capacity, as a Pyomo expression."""
        e = self._link_number(link)
        return linear(self.capacities.bought(e)) + self.capacities.installed[e]

    def flow(self, link: str) -> Any:
        """A link's traffic in normal operation, both directions together, as a Pyomo expression.

        Under 1+1 protection the backup paths count too.
        """
        e = self._link_number(link)
        pairs = zip(self.problem.graph.resource_link, self.routings[0].intact_loads, strict=True)
        return linear([term for owner, terms in pairs if owner == e for term in terms])

    def encode(self, solution: DesignSolution) -> Assignment | None:
        problem = self.problem
        assignment = list(self.capacities.encode(counts_of(problem, solution)))
        for node, site in self.sites.items():
            assignment.append((site, float(problem.graph.node_name(node) in solution.replicas)))
        if problem.rules.routing == "continuous" and not problem.rules.reroutes:
            return assignment
        plan = plan_of(problem, self.legs, solution)
        for routing in self.routings:
            if (values := routing.encode(plan)) is None:
                return None
            assignment += values
        return assignment

    def point(self, solution: DesignSolution) -> Assignment:
        """Purchases come first, since most rows of users need no more."""
        problem, capacities = self.problem, self.capacities
        counts = counts_of(problem, solution)
        yield from capacities.encode(counts)
        if problem.rules.capacity == "linear":
            yield from zip(chain(*capacities.count), chain(*counts), strict=True)
        for node, site in self.sites.items():
            yield site, float(problem.graph.node_name(node) in solution.replicas)
        plan = plan_of(problem, self.legs, solution)
        if len(self.pyomo.peak) and problem.failure_weight == 1:
            loads = link_loads(problem, plan)
            yield from ((var, loads[e] / capacities.unit) for e, var in self.pyomo.peak.items())
        for routing in self.routings:
            yield from routing.point(plan)

    def decode(self, value: Values) -> DesignSolution:
        return self.decode_and_check(value)[0]

    def decode_and_check(self, value: Values) -> tuple[DesignSolution, bool]:
        """The design, and whether its flows fit. Where they do not, it buys more if it can."""
        counts = self.capacities.decode(value)
        closed = {e for e, each in enumerate(self.capacities.capacities(counts)) if each == 0}
        plan = _joined([routing.decode(value, closed) for routing in self.routings])
        loads = link_loads(self.problem, plan)
        short = self.capacities.short(counts, loads)
        for e in short:
            counts[e] = list(list_tariffs(self.problem)[e].cover(loads[e]) or counts[e])
        name = self.problem.graph.node_name
        replicas = tuple(name(node) for node, site in self.sites.items() if value(site) > 0.5)
        solution = name_solution(self.problem, self.legs, plan, counts)
        return replace(solution, replicas=replicas), not short

    def _link_number(self, link: str) -> int:
        index = self.problem.network.link_index
        if link not in index:
            raise InputError(unknown("link", link, index))
        return index[link]


def _joined(plans: Sequence[Plan]) -> Plan:
    """The plans of several matrices, which have no leg in common, as one."""
    normal: Flows = {}
    backup: Flows = {}
    failures: dict[int, Flows] = defaultdict(dict)
    for plan in plans:
        normal |= plan.normal
        backup |= plan.backup
        for number, moved in plan.failures.items():
            failures[number] |= moved
    return Plan(normal, backup, dict(failures))
