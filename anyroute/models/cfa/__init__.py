"""The flow assignment model (Walkowiak 2010, equations 1 to 6)."""

from functools import partial
from itertools import chain
from operator import ge
from typing import Any

import pyomo.environ as pyo

from anyroute.errors import InputError, unknown
from anyroute.instances.cfa import CFA
from anyroute.instances.cfa.layout import PathTable
from anyroute.models.cfa.objective import CostBlock
from anyroute.models.cfa.routing import DemandChoices, ListedRouting, OpenRouting, every_choice
from anyroute.models.covers import Item, minimal_cover
from anyroute.models.model import Assignment, Model, Row, Values, Variable
from anyroute.models.path_selection import linear
from anyroute.solutions.cfa import FlowAssignment
from anyroute.solutions.cfa.arrays import named, numbered

LEAST_SHARE = 2e-7


class FlowModel(Model):
    """Routes each demand within its ``choices``, by default all that the problem allows.

    The upper bounds of ``flow`` are the capacity constraints (equation 5).
    """

    def __init__(self, problem: CFA, choices: DemandChoices | None = None) -> None:
        super().__init__(problem)
        self.layout = problem.layout
        merge = choices is not None
        choices = choices or every_choice(self.layout)
        self.costs = CostBlock(self.pyomo, self.layout)
        self.listed = ListedRouting(self.pyomo, self.layout, choices.listed)
        self.open = OpenRouting(self.pyomo, self.layout, choices.open, merge=merge)
        self.add_flow_rows()

    def add_flow_rows(self) -> None:
        """flow[r] is the volume of the connections that use resource r (equation 4).

        A volume below a solver's tolerance beside the largest would spoil the row. Leaving it out
        gives a relaxation, and `broken_rows` still sees it.
        """
        pyomo, unit = self.pyomo, self.costs.unit
        least = LEAST_SHARE * self.layout.volume.max(initial=0.0)
        rows: list[list[tuple[Variable, float]]] = [[(var, -1.0)] for var in pyomo.flow.values()]
        for part in (self.listed, self.open):
            for resource, volume, var in part.uses():
                if volume >= least:
                    rows[resource].append((var, volume / unit))
        pyomo.link_flow = pyo.Constraint(range(len(rows)), rule=lambda _, r: linear(rows[r]) == 0)

    def flow(self, link: str, source: str | None = None) -> Any:
        """A link's flow in the problem's units: from its end ``source``, or else in total."""
        graph, network = self.layout.graph, self.problem.network
        if link not in network.link_index:
            raise InputError(unknown("link", link, network.link_index))
        arcs = (graph.link == network.link_index[link]).nonzero()[0].tolist()
        if source is not None:
            arcs = [arc for arc in arcs if graph.node_name(graph.tail[arc]) == source]
            if not arcs or graph.rule == "undirected":
                raise InputError(f"link {link!r} has no flow of its own from node {source!r}")
        resources = sorted({int(graph.resource[arc]) for arc in arcs})
        return linear([(self.pyomo.flow[r], self.costs.unit) for r in resources])

    def encode(self, solution: FlowAssignment) -> Assignment | None:
        routing = numbered(self.layout, solution)
        if routing is None:
            return None
        listed, opened = self.listed.encode(routing), self.open.encode(routing)
        return None if listed is None or opened is None else listed + opened

    def point(self, solution: FlowAssignment) -> Assignment:
        if (routing := numbered(self.layout, solution)) is not None:
            yield from self.costs.true_values(self.layout.flows(routing))
            yield from self.encode(solution) or ()

    def decode(self, value: Values) -> FlowAssignment:
        return named(self.layout, self.routing(value))

    def overloads(self, value: Values) -> list[int]:
        """The resources whose limit the routing breaks."""
        flow, limit = self.layout.flows(self.routing(value)), self.layout.resources.limit
        return (flow > limit * (1 + 1e-13)).nonzero()[0].tolist()

    def broken_rows(self, value: Values) -> list[Row]:
        """A cover of the connections on each overloaded resource."""
        items: dict[int, list[Item]] = {resource: [] for resource in self.overloads(value)}
        for resource, volume, var in chain(self.listed.uses(), self.open.uses()) if items else ():
            if resource in items:
                items[resource].append(Item(volume, [var], var.ub or 1.0))
        most = self.layout.resources.limit * (1 + 1e-13)
        covers = (minimal_cover(own, value, partial(ge, most[r])) for r, own in items.items())
        return [row for row, _ in filter(None, covers)]

    def routing(self, value: Values) -> PathTable:
        routing = self.layout.empty_routing()
        self.listed.decode(value, routing)
        self.open.decode(value, routing)
        return routing
