"""The Benders subproblem: a multicommodity flow for each state, in which traffic may split."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from anyroute.arrays import Bools, Floats, Floats2
from anyroute.budget import checkpoint
from anyroute.graphs.arrays import new_forest
from anyroute.instances.design.prices import list_tariffs, unit_prices
from anyroute.records import new_records
from anyroute.solving.design.routing.commodities import (
    ARCS,
    END,
    LEG,
    SPLIT,
    Commodities,
    RouteColumns,
    TrafficState,
)
from anyroute.solving.design.routing.gub_simplex import (
    WORK,
    FlowBasis,
    FlowPricing,
    FlowVariable,
    SplitFlow,
    StaticColumn,
    mend_flow,
    optimise_flow,
)

# The simplex starts afresh after so many steps per row, which ends any drift, and so often.
STEPS_PER_ROW = 30
RESTARTS = 10
# A step takes up to the square of the rows, so with many rows an impatient solve has fewer.
STEP_WORK = 300_000_000
# Against a typical cost, a higher one would drown the others in rounding. Capping it only makes
# the proposed lengths less sharp.
HIGHEST_COST = 1e6


@dataclass(frozen=True)
class Metric:
    """A length per resource, from which a Benders cut for one state follows."""

    state: TrafficState
    length: Floats


def copy_flow(flow: SplitFlow) -> SplitFlow:
    return SplitFlow(*(np.copy(array) for array in flow))  # type: ignore


class FlowSubproblem:
    """Keeps each state's last flow, since successive capacities are alike."""

    def __init__(self, commodities: Commodities) -> None:
        self.commodities = commodities
        self.graph = graph = commodities.problem.graph
        self.states = commodities.states.copy()
        rows, links = graph.resource_count, graph.link_count
        # The slacks, one excess on all rows, and two stretches of capacity for each link.
        columns = new_records(StaticColumn, rows + 1 + 2 * links)
        first = np.searchsorted(graph.resource_link, np.arange(links + 1))
        columns["first"] = [*range(rows), 0, *first[:-1], *first[:-1]]
        columns["last"] = [*range(1, rows + 1), rows, *first[1:], *first[1:]]
        columns["sign"] = np.where(np.arange(len(columns)) < rows, 1.0, -1.0)
        columns["upper"] = np.inf
        self._basis = FlowBasis(
            columns,
            np.zeros(rows),
            np.zeros(rows, dtype=np.int64),
            np.zeros((rows, rows)),
            np.zeros(rows),
            np.zeros(rows),
            np.zeros(graph.arc_count),
            np.zeros(3, dtype=np.int64),
        )
        self.pricing = FlowPricing(
            np.zeros(graph.arc_count),
            new_forest(commodities.net.graph, 1)[0],
            np.zeros((1 + commodities.paired, graph.node_count), dtype=np.int32),
            np.zeros(commodities.route_width, dtype=np.int32),
        )
        self._guide = np.array(unit_prices(commodities.problem, list_tariffs(commodities.problem)))
        self._flows: dict[TrafficState, SplitFlow] = {}
        self._latest: tuple[TrafficState, SplitFlow] | None = None
        self._calls = 0
        self.other_work = 0.0
        self._turn = 0

    @property
    def work(self) -> float:
        """About the seconds spent, from counted operations."""
        return 1e-9 * float(self._basis.counts[WORK]) + 6e-5 * self._calls + self.other_work

    def relevant(self, capacity: Floats) -> list[TrafficState]:
        """The states that matter: the failure of links without capacity changes nothing."""
        kept = [s for s in self.states if not s.failed or any(capacity[e] > 0 for e in s.failed)]
        return kept or self.states[:1]

    def next_state(self, capacity: Floats) -> TrafficState:
        """Each of those states in turn."""
        states = sorted(self.relevant(capacity), key=lambda state: state.failed)
        self._turn += 1
        return states[self._turn % len(states)]

    def violated_metrics(self, capacity: Floats) -> Iterator[Metric]:
        """The lengths of each state that falls short, starting with the last that did."""
        for state in self.relevant(capacity):
            if lengths := self.violated_metric(capacity, state):
                self.states.remove(state)
                self.states.insert(0, state)
                yield lengths

    def violated_metric(
        self, capacity: Floats, state: TrafficState, *, patient: bool = True
    ) -> Metric | None:
        """None if the state's traffic fits; else the prices at the least overload.

        Unless ``patient``, a long solve is cut short, and the next call goes on from its flow.
        """
        return self.overloaded(capacity[self.graph.resource_link], state, patient=patient)

    def overloaded(
        self, room: Floats, state: TrafficState, *, patient: bool = True
    ) -> Metric | None:
        """The same for a ``room`` on each resource."""
        flow = self.flow(state)
        if (flow.load - room).max() <= self.commodities.noise:
            return None
        price = self._optimise(state, room, None, patient=patient)
        return None if (flow.load - room).max() <= self.commodities.noise else Metric(state, price)

    def cheapest(
        self, size: Floats2, cost: Floats2, state: TrafficState, shunned: Bools | None = None
    ) -> Metric:
        """Route at least cost, where link e has two stretches of ``size[:, e]`` at ``cost[:, e]``.

        The state's traffic must have been found to fit them. No new route takes a ``shunned`` link.
        """
        paid = cost[(cost > 0) & (size > 0)]
        typical = float(np.quantile(paid, 0.25)) if len(paid) else 1.0
        stretches = size.ravel(), np.minimum(cost.ravel() / typical, HIGHEST_COST)
        price = self._optimise(state, np.zeros(self.graph.resource_count), stretches, shunned)
        return Metric(state, price * typical)

    def link_loads(self, states: list[TrafficState]) -> Floats:
        """Each link's largest load in the last flows of these states."""
        return self.commodities.link_peaks(
            np.max([self.flow(state).load for state in states], axis=0)
        )

    def flow(self, state: TrafficState) -> SplitFlow:
        """The state's last flow. The first is that of another state, off the failed links."""
        if state not in self._flows:
            flow = self._flows[state] = self._first_flow(state)
            self.close(state)
            self.commodities.net.weight[:] = self._guide[self.graph.link] + self.pricing.closed
            if not mend_flow(self.commodities.net, self.commodities.tables, self.pricing, flow):
                flow.load[:] = np.inf
        return self._flows[state]

    def resume(self, state: TrafficState, flow: SplitFlow) -> None:
        """Let the state's next solve start from an earlier flow of its own."""
        self._flows[state] = copy_flow(flow)

    def forget(self, state: TrafficState) -> None:
        self._flows.pop(state, None)

    def shortest_routes(self, lengths: Metric) -> RouteColumns:
        """Each commodity's cheapest route. The state's flow stays as it is."""
        commodities, known = self.commodities, self.flow(lengths.state)
        routes = np.zeros_like(known.routes[: len(known.volume)])
        self.close(lengths.state)
        commodities.net.weight[:] = lengths.length[self.graph.resource] + self.pricing.closed
        flow = known._replace(routes=routes, load=known.load.copy())
        mend_flow(commodities.net, commodities.tables, self.pricing, flow)
        return routes

    def fitting_flow(self, state: TrafficState, relevant: list[TrafficState]) -> SplitFlow:
        """The flow that serves a state among those that are ``relevant``, without its weight."""
        if state not in relevant:
            intact = self.commodities.intact[state.matrix]
            state = intact if intact in relevant else relevant[0]
        flow = self.flow(state)
        if state.weight == 1:
            return flow
        variables: Any = np.copy(flow.variables)  # type: ignore[call-overload]
        variables["value"] /= state.weight
        return flow._replace(variables=variables)

    def _first_flow(self, state: TrafficState) -> SplitFlow:
        if self._latest is not None and self._latest[0].volume is state.volume:
            return copy_flow(self._latest[1])
        commodities, rows = len(state.volume), self.graph.resource_count
        routes = np.zeros(
            (commodities + 2 * rows + 2, self.commodities.route_width), dtype=np.int32
        )
        variables = new_records(FlowVariable, len(routes) + len(self._basis.columns))
        variables["owner"] = -1
        variables["owner"][:commodities] = np.arange(commodities)
        variables["value"][:commodities] = state.volume
        # An absent commodity gets a route without arcs, which no failure breaks and no price beats.
        tables, absent = self.commodities.tables, np.flatnonzero(state.volume == 0)
        routes[absent, LEG] = tables.options["first"][tables.demands["first"][absent]]
        routes[absent, SPLIT] = routes[absent, END] = ARCS
        return SplitFlow(routes, variables, np.zeros(rows), state.volume)

    def close(self, state: TrafficState) -> None:
        self.pricing.closed[:] = 0.0
        for link in state.failed:
            self.pricing.closed[self.graph.link == link] = np.inf

    def _optimise(
        self,
        state: TrafficState,
        room: Floats,
        stretches: tuple[Floats, Floats] | None,
        shunned: Bools | None = None,
        *,
        patient: bool = True,
    ) -> Floats:
        basis, flow, commodities, rows = self._basis, self.flow(state), self.commodities, len(room)
        if flow.load[0] == np.inf:  # some demand has no route at all
            return np.ones(rows)
        self.close(state)
        if shunned is not None:
            self.pricing.closed[shunned[self.graph.link]] = np.inf
        basis.room[:] = room
        upper, cost = basis.columns["upper"][rows:], basis.columns["cost"][rows:]
        upper[0], cost[0] = (np.inf, 1.0) if stretches is None else (0.0, 0.0)
        upper[1:], cost[1:] = stretches or (0.0, 0.0)
        steps = STEPS_PER_ROW * rows
        if not patient:
            steps = min(steps, max(3 * rows, STEP_WORK // rows**2))
        steps += len(state.volume)
        for _ in range(RESTARTS if patient else 1):
            checkpoint()
            self._calls += 1
            if optimise_flow(
                commodities.net,
                commodities.tables,
                self.pricing,
                basis,
                flow,
                commodities.noise,
                steps,
            ):
                break
        self._latest = state, flow
        return basis.price.clip(min=0)
