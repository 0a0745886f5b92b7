"""A kernel that evens out loads under soft penalties, by rerouting every path flow in turn.

The hard penalty of `breakout_search` sees overloads only. A price that grows exponentially with
the load also moves the path flows that merely waste capacity, of which shared protection has many.
"""

from math import ceil, inf

from numba import int64

from anyroute.arrays import Floats2
from anyroute.graphs.shortest import fill_distances
from anyroute.heuristics.chance import below
from anyroute.heuristics.design.records import DemandTables, PathSearch
from anyroute.kernels import entry
from anyroute.solving.design.repair.routing_state import (
    ANY_LEG,
    RoutingState,
    serve,
    undo,
    withdraw,
)
from anyroute.solving.design.routing.commodities import LEG


@entry
def smooth_routing(
    routing: RoutingState, net: PathSearch, tables: DemandTables, distance: Floats2
) -> None:
    """Move each path flow to its cheapest route if the penalty falls. ``distance`` is scratch."""
    common, arcs, legs = routing.common[0], net.graph.arcs, tables.legs
    for state in range(1, len(routing.states) * common.shared):
        for a in range(len(arcs)):
            down = routing.up[arcs[a].link, state] == 0
            closed = down or (common.frozen and routing.level[arcs[a].resource] == 0)
            net.weight[a] = inf if closed else routing.penalty[arcs[a].resource, state]
        fill_distances(net.graph, net.weight, distance, inf)
        for source in range(len(distance)):
            for target in range(len(distance)):
                routing.detour[source, target, state] = distance[source, target]
        common.work += len(distance) ** 3 // 4
    for state in range(len(routing.states)):
        places = routing.states[state].places
        start = below(routing.random, places)
        for turn in range(places):
            place = (start + turn * (7919 if places % 7919 else 1)) % places
            path_flow = routing.path_flows[state][place]
            if path_flow.amount == 0:
                continue
            demand, route = tables.demands[path_flow.demand], routing.routes[state, place]
            # A larger share would overshoot what the prices say.
            amount = max(0.1 * demand.size, common.softness * demand.size / demand.volume)
            amount = min(path_flow.amount, ceil(amount) if common.integral else amount)
            d, leg = path_flow.demand, int64(route[LEG] if common.shared and state else ANY_LEG)
            common.changes = 0
            rise = withdraw(routing, arcs, legs, state, place, amount)
            rise += serve(routing, net, tables, state, d, leg, amount, int64(-1))
            if not rise <= 0:
                undo(routing, arcs, legs)
