"""A kernel that lists every route of each demand over the links that can hold it."""

from typing import NamedTuple

from anyroute.arrays import Floats, Ints, Ints2
from anyroute.heuristics.design.records import DemandTables, LegRow, PathSearch
from anyroute.kernels import entry, strict
from anyroute.solving.design.routing.columns import copy_route
from anyroute.solving.design.routing.commodities import ARCS, END, LEG, SPLIT, RouteColumns

TOO_MANY = -1


class RouteList(NamedTuple):
    routes: RouteColumns
    first: Ints  # [place + 1]: the demand at place d has the routes range(first[d], first[d + 1])
    paths: RouteColumns  # scratch: one leg's paths, each as its number of arcs and then the arcs
    trail: Ints2  # [depth], scratch: the node, the next arc's position to try, and the last arc
    visited: Ints  # [node], scratch
    used: Ints  # [link], scratch
    steps: Ints  # [1]: counts the work


@strict
def _listed_paths(net: PathSearch, leg: LegRow, room: Floats, out: RouteColumns) -> int:
    count = 0
    for row in range(leg.first, leg.last):
        path = net.listed[row]
        usable = path[0] <= leg.hops
        for i in range(1, path[0] + 1):
            usable = usable and room[net.graph.arcs[path[i]].resource] >= leg.rate
        if usable:
            if count == len(out):
                return TOO_MANY
            for i in range(path[0] + 1):
                out[count, i] = path[i]
            count += 1
    return count


@strict
def _simple_paths(net: PathSearch, leg: LegRow, room: Floats, found: RouteList, until: int) -> int:
    (first, arcs), trail, visited, out = net.graph, found.trail, found.visited, found.paths
    if leg.source == leg.target:
        out[0, 0] = 0
        return 1
    for node in range(len(visited)):
        visited[node] = 0
    count, depth = 0, 0
    trail[0, 0], trail[0, 1], visited[leg.source] = leg.source, first[leg.source], 1
    while depth >= 0:
        node, position = trail[depth, 0], trail[depth, 1]
        if position == first[node + 1]:
            visited[node], depth = 0, depth - 1
            continue
        a, trail[depth, 1] = arcs[position].out, position + 1
        head, trail[depth, 2] = arcs[a].head, a
        found.steps[0] += 1
        if visited[head] or room[arcs[a].resource] < leg.rate:
            continue
        if count == len(out) or found.steps[0] > until:
            return TOO_MANY
        if head == leg.target:
            out[count, 0] = depth + 1
            for i in range(depth + 1):
                out[count, 1 + i] = trail[i, 2]
            count += 1
        elif depth + 2 <= leg.hops:
            depth += 1
            trail[depth, 0], trail[depth, 1], visited[head] = head, first[head], 1
    return count


@strict
def _extend(
    net: PathSearch, found: RouteList, start: int, end: int, paths: int, paired: bool
) -> int:
    """Replace the routes from ``start`` to ``end`` by their extensions with each of the paths, or
    with each link-disjoint pair of them. Returns the new end.
    """
    routes, arcs, new = found.routes, net.graph.arcs, end
    for i in range(paths):
        path = found.paths[i]
        for link in range(len(found.used)):
            found.used[link] = 0
        for k in range(1, path[0] + 1):
            found.used[arcs[path[k]].link] = 1
        for j in range(i, paths if paired else i + 1):
            second_arcs, disjoint = found.paths[j, 0] if paired else 0, True
            for k in range(1, second_arcs + 1):
                disjoint = disjoint and not found.used[arcs[found.paths[j, k]].link]
            found.steps[0] += 1 + second_arcs
            if not disjoint:
                continue
            for old in range(start, end):
                if new == len(routes):
                    return TOO_MANY
                route, at = routes[new], routes[old, END]
                copy_route(routes[old], route)
                for k in range(path[0]):
                    route[at + k] = path[1 + k]
                for k in range(second_arcs):
                    route[at + path[0] + k] = found.paths[j, 1 + k]
                route[END] = at + path[0] + second_arcs
                found.steps[0] += route[END]
                new += 1
    for moved in range(new - end):
        copy_route(routes[end + moved], routes[start + moved])
    return start + new - end


@entry
def list_routes(
    net: PathSearch,
    tables: DemandTables,
    demands: Ints,
    room: Floats,
    paired: bool,
    found: RouteList,
    until: int,
) -> int:
    """How many ``demands`` it has listed before the routes were too many or the steps ``until``."""
    count = found.first[0] = 0
    for place, d in enumerate(demands):
        for o in range(tables.demands[d].first, tables.demands[d].last):
            if count == len(found.routes):
                return place
            start, option = count, tables.options[o]
            route, count = found.routes[start], start + 1
            route[LEG], route[SPLIT], route[END] = option.first, ARCS, ARCS
            for n in range(option.first, option.last):
                leg = tables.legs[n]
                if leg.first >= 0:
                    paths = _listed_paths(net, leg, room, found.paths)
                else:
                    paths = _simple_paths(net, leg, room, found, until)
                if paths == TOO_MANY:
                    return place
                count = _extend(net, found, start, count, paths, paired)
                if count == TOO_MANY or found.steps[0] > until:
                    return place
                if n == option.first:
                    for each in range(start, count):
                        found.routes[each, SPLIT] = found.routes[each, END]
        found.first[place + 1] = count
    return len(demands)
