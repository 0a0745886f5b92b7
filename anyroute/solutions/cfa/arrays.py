"""Converts between a flow assignment in the user's names and a routing as arrays."""

import numpy as np

from anyroute.instances.cfa.layout import DOWN, FREE, UP, FlowLayout, PathTable
from anyroute.solutions.cfa import FlowAssignment
from anyroute.solutions.routes import Route


def named(layout: FlowLayout, routing: PathTable) -> FlowAssignment:
    graph, traffic = layout.graph, layout.traffic
    link_names = graph.link_ids(range(graph.arc_count))
    origins, hops = traffic.origin[routing.option].tolist(), routing.hops.tolist()
    longest = routing.hops.max(initial=0)
    paths = routing.arcs[:, :, :longest].tolist()
    routes, idle = [], set(np.flatnonzero(~layout.volume.any(axis=1)).tolist())
    for number, demand in enumerate(graph.network.demands):
        down = tuple([link_names[arc] for arc in paths[number][DOWN][: hops[number][DOWN]]])
        if number in idle:
            if number not in layout.idle_paths:
                continue
            origins[number], arcs = layout.idle_paths[number]
            down = graph.link_ids(arcs)
        if demand.target is not None:
            routes.append(Route(demand.id, demand.source, demand.target, down, demand.volume))
            continue
        replica = graph.node_name(origins[number])
        routes.append(Route(demand.id, replica, demand.source, down, demand.volume, "down"))
        if traffic.sides[number] == 2:
            up = tuple(link_names[arc] for arc in routing.path(number, UP)[::-1])
            routes.append(Route(demand.id, demand.source, replica, up, demand.upstream, "up"))
    return FlowAssignment(tuple(routes))


def numbered(layout: FlowLayout, solution: FlowAssignment) -> PathTable | None:
    """A verified solution as arrays, or None if it uses a path that is no candidate."""
    graph, traffic = layout.graph, layout.traffic
    number_of = {demand.id: number for number, demand in enumerate(graph.network.demands)}
    routing = layout.empty_routing()
    for route in solution.routes:
        demand, side = number_of[route.demand], UP if route.direction == "up" else DOWN
        if not traffic.volume[demand].any():
            continue
        origin = graph.network.node_index[route.target if side == UP else route.source]
        option = next((o for o in layout.options_of(demand) if traffic.origin[o] == origin), None)
        arcs = graph.arcs_along(route.source, route.links)
        if option is None or arcs is None:
            return None
        path, listing = arcs[::-1] if side == UP else arcs, traffic.listing[option, side]
        if listing != FREE and path not in layout.candidates[listing]:
            return None
        routing.option[demand] = option
        routing.set_path(demand, side, path)
    return routing
