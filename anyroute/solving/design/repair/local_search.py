"""A routing by all the rules, with the arrays and the kernels of the local search on it."""

import math
from collections.abc import Callable, Iterator
from itertools import compress

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints, Ints2
from anyroute.heuristics.annealing import random_state
from anyroute.heuristics.design.arrays import committed_cost, make_costs
from anyroute.heuristics.design.shortest import cheap_router, cheapest_option
from anyroute.instances.design import Design
from anyroute.instances.design.failures import list_failures
from anyroute.instances.design.legs import legs_per_state, list_options
from anyroute.instances.design.prices import list_tariffs
from anyroute.records import new_records, new_table
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.design.repair.breakout_search import (
    put_all,
    repair_routing,
    round_flow,
    serve_missing,
)
from anyroute.solving.design.repair.listed_pairs import ListedPairs
from anyroute.solving.design.repair.routing_state import (
    Change,
    PathFlow,
    PathFlows,
    RoutingScalars,
    RoutingState,
    StateRow,
)
from anyroute.solving.design.repair.smoothing import smooth_routing
from anyroute.solving.design.routing.commodities import (
    ARCS,
    END,
    Commodities,
    RouteColumns,
    TrafficState,
)
from anyroute.solving.design.routing.cost import design_cost
from anyroute.solving.design.routing.decoding import FlowList, design_of, links_up
from anyroute.solving.design.routing.gub_simplex import SplitFlow
from anyroute.tolerance import NOISE

JOURNAL = 4096
# A demand may lack this share of its volume, which is within the verifier's tolerance.
CRUMB = NOISE / 10
# Any overload counts this share of a mean demand more than it is, so that overloads gather.
OVERLOAD_STEP = 0.3
# While missing demands are routed, an arc with room weighs this share of its penalty.
FIRST_THRIFT = 0.3
# A link's soft price stays within these multiples of its price per unit: above, it would grow.
PRICE_RANGE = 0.1, 1.5


class RoutingLocalSearch:
    """One routing of all states, with a level of capacity for each link."""

    def __init__(self, commodities: Commodities, seed: int) -> None:
        self.problem = problem = commodities.problem
        listed = commodities.paired and not problem.only_links_fail
        self.commodities = commodities = ListedPairs(problem) if listed else commodities
        self.tariffs = list_tariffs(problem)
        self.shared = problem.rules.survivability == "shared"
        self.states = list(dict.fromkeys(commodities.intact[: self.shared] + commodities.states))
        self._follows_flows = not (self.shared or listed)
        self._committed = committed_cost(problem, self.tariffs)
        graph, demands = problem.graph, commodities.demands.demands
        self._costs = make_costs(problem, self.tariffs, random_state(seed))
        price = self._costs.links["price"][graph.resource_link]
        self._base = (price + np.median(price)) / 2
        self._order = np.argsort(-demands["volume"], kind="stable")
        self._moved_at = np.zeros(graph.link_count, dtype=np.int64)
        count, rows, width = len(self.states), graph.resource_count, commodities.route_width
        self.places = places = flow_places(problem, legs_per_state(problem, commodities.legs))
        self._routing = RoutingState(
            np.zeros((count, places, width), dtype=np.int32),
            new_table(PathFlow, count, places),
            np.zeros((count, len(demands)), dtype=np.int64),
            new_records(StateRow, count),
            np.zeros((rows, count)),
            np.zeros((rows, count)),
            np.zeros(rows),
            links_up(graph, self.states),
            np.array([state.weight for state in self.states]),
            self._backing() if self.shared else np.zeros((0, count), dtype=np.int64),
            np.zeros(count),
            np.zeros((graph.node_count * self.shared, graph.node_count, count)),
            new_records(Change, JOURNAL),
            np.zeros((JOURNAL, width), dtype=np.int32),
            np.zeros((3, width), dtype=np.int32),
            np.zeros((1 + commodities.paired, (1 + listed) * graph.node_count), dtype=np.int32),
            new_records(RoutingScalars, 1),
            self._costs.random,
        )
        self._common = common = self._routing.common[0]
        common.shared, common.integral = self.shared, commodities.integral
        common.noise, common.step = commodities.noise, OVERLOAD_STEP * demands["volume"].mean()
        self.complete = False
        self._calls = 0

    def _backing(self) -> Ints2:
        """A backup keeps to its leg, or takes the cheapest other replica if its own has failed."""
        problem, legs = self.problem, self.commodities.legs
        by_demand, failures = list_options(legs), list_failures(problem)
        counts = [sum(map(len, options)) for options in by_demand]
        present = np.repeat(np.transpose([state.present for state in self.states]), counts, axis=0)
        backing = np.full((len(legs) + 1, len(self.states)), -1)  # a route may lack a second leg
        backing[:-1] = np.where(present, np.arange(len(legs))[:, None], -1)
        router = cheap_router(problem, self.tariffs)
        closed = [e for e, tariff in enumerate(self.tariffs) if tariff.limit == 0]
        for s, state in enumerate(self.states):
            if state.failure is None or (failure := failures[state.failure]).node is None:
                continue
            for options in compress(by_demand, state.present):
                for option in (o for o in options if failure.takes_replica_of(legs[o[0]])):
                    other = cheapest_option(router, legs, options, [*closed, *failure.links])
                    backing[option, s] = list(other or option)
        return backing

    @property
    def work(self) -> float:
        """About the seconds spent, from counted operations."""
        return 1.4e-9 * self._common.work + 1e-4 * self._calls

    @property
    def turn(self) -> int:
        """How often a level has risen."""
        return int(self._common.turn)

    def start(self, capacity: Floats, flow_of: Callable[[TrafficState], SplitFlow]) -> None:
        """Begin at these capacities, from the states' split flows.

        Those say nothing of shared protection, which keeps the routing that it has.
        """
        routing, commodities = self._routing, self.commodities
        self.set_levels(capacity)
        if self.shared and self.complete:
            return
        self._clear()
        self._common.thrift, self._common.frozen, self.complete = FIRST_THRIFT, 0, True
        for number, state in enumerate(self.states[: 1 if self.shared else None]):
            self._calls += 1
            if self._follows_flows:
                flow = flow_of(state)
                round_flow(
                    routing,
                    commodities.net,
                    commodities.demands,
                    commodities.tables,
                    *commodities.members_in(state),
                    flow,
                    number,
                    np.zeros(len(flow.routes)),
                )
            order = self._order if self.shared else self._order[state.present[self._order]]
            self.complete &= serve_missing(
                routing, commodities.net, commodities.demands, order, number
            )

    def adopt(
        self, path_flows: PathFlows, levels: Floats | None, lacking: Ints | None = None
    ) -> None:
        """Begin with this routing, at the ``levels`` or else at those that its loads pay for.

        Under shared protection, the demands that it is ``lacking`` are routed in their order.
        """
        routing, commodities = self._routing, self.commodities
        self._clear()
        self.complete = put_all(routing, commodities.net, commodities.demands, path_flows)
        self.set_levels(self._paid_for(self.loads()) if levels is None else levels)
        if lacking is not None and self.complete:
            self._common.thrift, self._common.frozen = FIRST_THRIFT, 1
            self.complete = serve_missing(routing, commodities.net, commodities.demands, lacking, 0)

    def set_levels(self, levels: Floats) -> None:
        """Keep the routing, and begin again with the least penalties."""
        self._routing.level[:] = levels[self.problem.graph.resource_link]
        self._routing.penalty[:] = self._base[:, None]

    def pressure(self) -> Floats2:
        """By resource and state: how often the penalty has grown by its least value, or else a
        little for a load that comes near its level.
        """
        routing = self._routing
        utilisation = routing.load / routing.level.clip(min=self.commodities.noise)[:, None]
        return routing.penalty / self._base[:, None] - 1 + 1e-3 * utilisation.clip(max=1)

    def _paid_for(self, loads: Floats) -> Floats:
        levels = loads.copy()
        for e, (link, tariff) in enumerate(
            zip(self.problem.network.links, self.tariffs, strict=True)
        ):
            if (counts := tariff.cover(loads[e])) is None:
                levels[e] = tariff.limit
            elif not link.routing_cost:
                levels[e] = tariff.installed + np.dot(counts, [m.capacity for m in tariff.modules])
        return levels

    def fit(self, target: float, work: float, patience: int, *, frozen: bool) -> bool:
        """Search this long for a routing that fits levels which cost at most ``target``.

        A level rises after every ``patience`` sweeps; if ``frozen``, only within its modules.
        """
        commodities, until = self.commodities, self._common.work + int(work / 1.4e-9)
        self._calls += 1
        self._common.frozen = frozen
        return self.complete and repair_routing(
            self._routing,
            commodities.net,
            commodities.demands,
            self._costs,
            self._moved_at,
            self._base,
            float(target - self._committed),
            patience,
            until,
        )

    def smooth(self, softness: float) -> None:
        """One sweep under prices that grow e-fold with this share of a typical level.

        A link at its level has its price per unit, shared among its resources and the states.
        """
        routing, commodities, graph = self._routing, self.commodities, self.problem.graph
        levels = routing.level[routing.level > 0]
        softness *= (levels if len(levels) else commodities.volume).mean()
        over = (routing.load - routing.level[:, None]).reshape(graph.link_count, -1) / softness
        top = over.max(axis=1, keepdims=True)
        share = np.exp((over - top).clip(min=-30))
        total = share.sum(axis=1, keepdims=True)
        links = self._costs.links
        factor = (total * np.exp(top.clip(-30, 30))).clip(*PRICE_RANGE)
        price = np.where(links["linear"][:, None], 1.0, factor) * links["price"][:, None]
        routing.penalty[:] = (share * price / total).reshape(routing.load.shape)
        self._common.softness, self._common.frozen = softness, 1
        self._calls += 3
        smooth_routing(
            routing, commodities.net, commodities.demands, np.zeros((graph.node_count,) * 2)
        )
        self._common.softness = 0.0
        routing.penalty[:] += self._base[:, None]

    def single_paths_within(self, capacity: Floats) -> Iterator[tuple[TrafficState, RouteColumns]]:
        """Each state whose loads fit, with a route by demand. That of an absent demand is void."""
        routing, graph = self._routing, self.problem.graph
        fits = (routing.load <= capacity[graph.resource_link, None]).all(axis=0)
        for number in np.flatnonzero(fits & self.complete & self._follows_flows):
            yield self.states[number], routing.routes[number, routing.first[number]]

    def loads(self) -> Floats:
        return self.commodities.link_peaks(self._routing.load)

    def cost(self) -> float:
        """That of the cheapest design for the routing as it is; infinite if there is none."""
        if not self.complete:
            return math.inf
        self._calls += 2
        return design_cost(self.commodities, self.tariffs, self.states, self._routing.load)

    def design_later(self) -> Callable[[], DesignSolution | None]:
        """The routing as it is now. Naming its paths is slow, so that waits until it is wanted."""
        routing = self._routing
        amount = routing.path_flows["amount"]
        demands = self.commodities.demands.demands
        # `loads` ignores what rounding has left on idle links, so the design must not pay for it.
        crumb = demands["size"] * np.minimum(CRUMB, self.commodities.noise / demands["volume"])
        held = np.nonzero(amount > 0)
        held = tuple(np.compress(amount[held] > crumb[routing.path_flows["demand"][held]], held, 1))
        longest = routing.routes[..., END][held].max(initial=ARCS)
        path_flows = FlowList(
            np.ascontiguousarray(held[0]),
            routing.path_flows["demand"][held],
            amount[held],
            routing.routes[..., :longest][held],
            routing.load.copy(),
            routing.up,
        )
        self._common.work += 100 * len(held[0])

        return lambda: design_of(self.commodities, self.states, path_flows)

    def _clear(self) -> None:
        routing = self._routing
        places = routing.routes.shape[1]
        routing.path_flows["amount"] = 0.0
        routing.path_flows["next"] = np.append(np.arange(1, places), -1)
        routing.first[:], routing.load[:] = -1, 0.0
        routing.states["free"] = routing.states["places"] = 0


def flow_places(problem: Design, legs: int) -> int:
    """A place for each leg, and more where demands may split."""
    if problem.rules.routing == "single_path":
        return legs + 2
    mixed = (
        max(2 * legs, min(6 * legs, 2500))
        if problem.rules.survivability == "shared"
        else min(legs, 1000)
    )
    return legs + mixed + 4 * problem.graph.resource_count + 50
