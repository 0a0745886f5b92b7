"""Where demands may split, the subproblem's flows are a design as they stand."""

import numpy as np

from anyroute.arrays import Floats
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import ANY_ROWS, ROUTING_RULES
from anyroute.solving.design.incumbents import FlowRounding
from anyroute.solving.design.routing.commodities import ARCS, END, LEG, TrafficState
from anyroute.solving.design.routing.cost import design_cost
from anyroute.solving.design.routing.decoding import FlowList, design_of, links_up
from anyroute.solving.design.routing.gub_simplex import SplitFlow
from anyroute.solving.design.routing.subproblem import copy_flow
from anyroute.solving.mip.parameters import NoParameters

# Work for a call, and for each state.
CALL_WORK, STATE_WORK = 2e-4, 5e-5


class SplitRouting(FlowRounding):
    """Each demand takes all the routes of its commodity, in the same proportions."""

    name = "split-routing"
    supports = ANY_ROWS - ROUTING_RULES

    def __init__(self, context: SearchContext, _: NoParameters) -> None:
        self._context, self._subproblem = context, context.benders.subproblem
        self._commodities = self._subproblem.commodities

    def round(self, levels: Floats, cost: float) -> None:
        context, commodities, states = self._context, self._commodities, self._commodities.states
        relevant = self._subproblem.relevant(levels)
        flows = [copy_flow(self._flow(state, relevant)) for state in states]
        load = np.ascontiguousarray(np.transpose([flow.load for flow in flows]))
        tariffs = context.master.model.tariffs
        context.clock.book(CALL_WORK + STATE_WORK * len(states))

        def design() -> DesignSolution | None:
            parts = [self._path_flows(number, flow) for number, flow in enumerate(flows)]
            state, demand, amount, routes = map(np.concatenate, zip(*parts, strict=True))
            routes = np.ascontiguousarray(routes[:, : routes[:, END].max(initial=ARCS)])
            up = links_up(context.problem.graph, states)
            listed = FlowList(state, demand, amount, routes, load.copy(), up)
            return design_of(commodities, states, listed)

        context.incumbents.add_design(design_cost(commodities, tariffs, states, load), design)

    def _flow(self, state: TrafficState, relevant: list[TrafficState]) -> SplitFlow:
        """A state in which only idle links fail takes another's flow, if that leaves them idle."""
        flow = self._subproblem.fitting_flow(state, relevant)
        if state not in relevant:
            failed = np.isin(self._subproblem.graph.resource_link, state.failed)
            if flow.load[failed].max(initial=0) >= 0.5 * self._context.problem.least_volume > 0:
                return self._subproblem.flow(state)
        return flow

    def _path_flows(self, number: int, flow: SplitFlow) -> tuple[np.ndarray, ...]:
        """The state, demand, amount and route of each path flow. Mere noise is left out."""
        commodities = self._commodities
        owner, value = (flow.variables[name][: len(flow.routes)] for name in ("owner", "value"))
        places = np.flatnonzero((owner >= 0) & (value > 0))
        largest = np.zeros(len(flow.volume))
        np.maximum.at(largest, owner[places], value[places])
        places = places[
            (value[places] > commodities.noise) | (value[places] == largest[owner[places]])
        ]
        share = value[places] / np.bincount(owner[places], value[places])[owner[places]]
        members, first = commodities.members_in(commodities.states[number])
        counts = np.diff(first)[owner[places]]
        within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        commodity = np.repeat(owner[places], counts)
        demand = members[first[commodity] + within]
        routes = np.repeat(flow.routes[places], counts, axis=0)
        routes[:, LEG] += commodities.first_leg_of_demand[demand] - commodities.first_leg[commodity]
        return np.full(len(demand), number), demand, np.repeat(share, counts), routes
