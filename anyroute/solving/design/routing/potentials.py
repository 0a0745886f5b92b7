"""Kernels that give each commodity node potentials, and each link what it can gain from them.

The tension t[k, e] of commodity k on link e is the rise of its potential across the link, or 0.
Along any route the tensions add up to at least p[k], the potential of the target less that of the
source. `benders_cuts` turns them into the lifted metric inequality

    sum_e K_e(capacity of e) >= sum_k volume[k] p[k],

where K_e(c) is the fractional knapsack over the tensions on e. Any potentials give a valid row.
"""

from math import inf
from typing import NamedTuple

from numba import int64

from anyroute.arrays import Floats, Floats2
from anyroute.graphs.arrays import EVERY_NODE, ArcGraph, Tree
from anyroute.graphs.knapsack import fractional_knapsack
from anyroute.graphs.shortest import fill_distances, grow_tree, write_path
from anyroute.heuristics.design.records import DemandTables, LegRow, PathSearch
from anyroute.kernels import entry, strict
from anyroute.solving.design.routing.gub_simplex import FlowPricing, cheapest_route
from anyroute.solving.design.routing.path_list_duals import raise_listed

MOST_AUGMENTATIONS = 12


class TensionTable(NamedTuple):
    """A row is one direction of a commodity."""

    tension: Floats2  # [resource, row]
    volume: Floats  # [row]
    distance: Floats2  # [node, node]
    potential: Floats  # [node], scratch
    residual: ArcGraph  # each arc, and then each turned round
    reduced: Floats  # [residual arc], scratch
    flow: Floats  # [arc], scratch
    tree: Tree
    by_resource: Floats2  # [3, resource], scratch


@strict
def _write_tensions(net: PathSearch, table: TensionTable, opened: Floats, row: int) -> float:
    """Fill a row from ``table.potential``, and return what the need must give up for it.

    Where a link is fully open, a tension is cut down to the length. A leg crosses the arc at most
    once, so it loses at most the difference.
    """
    arcs, potential, lost = net.graph.arcs, table.potential, 0.0
    for a in range(len(arcs)):
        table.tension[arcs[a].resource, row] = 0.0
    for a in range(len(arcs)):
        arc = arcs[a]
        tension = potential[arc.head] - potential[arc.tail]
        if tension > 0 and net.weight[a] < inf:
            if tension > net.weight[a] and opened[arc.link] >= 1:
                lost, tension = lost + tension - net.weight[a], net.weight[a]
            table.tension[arc.resource, row] = tension
    return lost


@strict
def _reduce(net: PathSearch, table: TensionTable, opened: Floats, turned: bool) -> None:
    """The residual graph's reduced lengths; ``turned`` round for a search from the target."""
    arcs, count = net.graph.arcs, len(net.weight)
    for a in range(count):
        arc = arcs[a]
        slack = net.weight[a] - table.potential[arc.head] + table.potential[arc.tail]
        ahead = max(0.0, slack) if table.flow[a] < min(1.0, opened[arc.link]) - 1e-9 else inf
        back = max(0.0, -slack) if table.flow[a] > 1e-9 else inf
        table.reduced[a], table.reduced[count + a] = (back, ahead) if turned else (ahead, back)


@strict
def _flow_potentials(
    net: PathSearch, table: TensionTable, opened: Floats, leg: LegRow, paths: int, highest: float
) -> int:
    """The duals of the leg's cheapest flow of ``paths`` units, with at most ``opened`` on a link.

    Successive shortest paths. Returns how many searches that took.
    """
    potential, tree, count, left = table.potential, table.tree, len(net.weight), float(paths)
    for node in range(len(potential)):
        potential[node] = 0.0
    for a in range(count):
        table.flow[a] = 0.0
    for searches in range(1, MOST_AUGMENTATIONS + 1):
        _reduce(net, table, opened, searches < 0)
        grow_tree(table.residual, table.reduced, tree, leg.source, leg.target)
        step = min(tree[leg.target].distance, highest - potential[leg.target])
        for node in range(len(potential)):
            potential[node] += min(tree[node].distance, step)
        sent, node = left, leg.target
        while step == tree[leg.target].distance and node != leg.source:
            via = tree[node].via
            if via < count:
                sent = min(sent, min(1.0, opened[net.graph.arcs[via].link]) - table.flow[via])
            else:
                sent = min(sent, table.flow[via - count])
            node = table.residual.arcs[via].tail
        if sent >= left - 1e-9 or searches == MOST_AUGMENTATIONS:
            break
        left, node = left - sent, leg.target
        while node != leg.source:
            via = tree[node].via
            table.flow[via % count] += sent if via < count else -sent
            node = table.residual.arcs[via].tail
    # Halfway to the lowest potentials that are as good, nodes off the route differ least.
    _reduce(net, table, opened, searches > 0)
    grow_tree(table.residual, table.reduced, tree, leg.target, EVERY_NODE)
    for node in range(len(potential) if tree[leg.source].distance < inf else 0):
        potential[node] -= min(tree[node].distance, potential[node]) / 2
    return searches + 1


@entry
def fill_tensions(
    net: PathSearch,
    tables: DemandTables,
    pricing: FlowPricing,
    table: TensionTable,
    volume: Floats,
    opened: Floats,
    by_flows: bool,
) -> tuple[float, int]:
    """Fill the table for the lengths ``net.weight``. Returns the need, and the searches made.

    ``by_flows`` fits each commodity's potentials to how far the links are ``opened``, which matters
    where one module holds many demands. Otherwise they follow from shortest paths alone.
    """
    arcs, legs, distance, potential = net.graph.arcs, tables.legs, table.distance, table.potential
    paths, nodes, beyond = len(pricing.paths), len(potential), 0.0
    for a in range(len(arcs)):
        beyond += net.weight[a] if net.weight[a] < inf else 0.0
    fill_distances(net.graph, net.weight, distance, beyond)
    need, row, searches, root = 0.0, int64(0), 0, -1
    for b in range(len(volume)):
        demand = tables.demands[b]
        first, last = tables.options[demand.first].first, tables.options[demand.last - 1].last
        directions, leg = tables.options[demand.first].last - first, legs[first]
        for k in range(directions):
            table.volume[row + k] = volume[b] * legs[first + k].rate
        # Lists, and hop limits that bind, allow a higher need than potentials can show.
        ruled = leg.first >= 0 or (paths == 1 and leg.hops < nodes - 1)
        if ruled and leg.first < 0 and last == first + 1:
            if root != leg.source:
                root, searches = leg.source, searches + 1
                grow_tree(net.graph, net.weight, pricing.tree, root, EVERY_NODE)
            ruled = not write_path(
                net.graph, pricing.tree, leg.target, pricing.paths[0, : leg.hops + 1]
            )
        if last == first + 1 and not ruled:
            if by_flows or paths > 1:
                searches += _flow_potentials(net, table, opened, leg, paths, 2 * beyond)
            else:
                span = distance[leg.source, leg.target]
                for v in range(nodes):
                    ahead, behind = distance[leg.source, v], distance[v, leg.target]
                    potential[v] = (min(ahead, span) + span - min(behind, span)) / 2
            total = paths * (potential[leg.target] - potential[leg.source])
            need += table.volume[row] * (total - _write_tensions(net, table, opened, row))
        elif last == first + 1 and leg.first >= 0 and by_flows and paths == 1:
            cheapest, raises = raise_listed(net, leg, opened, 2 * beyond, table.by_resource)
            for r in range(len(table.tension)):
                table.tension[r, row] = min(table.by_resource[0, r], cheapest)
            need += table.volume[row] * cheapest
            searches += 1 + 2 * raises
        elif ruled or paths > 1:
            cheapest = min(cheapest_route(net, tables, pricing, b, pricing.trial), 2 * beyond)
            searches += paths * (last - first)
            for k in range(directions):
                for a in range(len(arcs)):
                    length = net.weight[a] if net.weight[a] < inf else 0.0
                    table.tension[arcs[a].resource, row + k] = min(
                        length, cheapest / legs[first + k].rate
                    )
            need += volume[b] * cheapest
        else:
            need += volume[b] * _anycast_tensions(net, tables, table, opened, b, row)
        row += directions
    return need, searches


@strict
def _anycast_tensions(
    net: PathSearch,
    tables: DemandTables,
    table: TensionTable,
    opened: Floats,
    commodity: int,
    row: int,
) -> float:
    """Potentials are distances from or to the client, up to its farthest replica."""
    demand, legs, distance = tables.demands[commodity], tables.legs, table.distance
    first, last = tables.options[demand.first].first, tables.options[demand.last - 1].last
    directions, lost = tables.options[demand.first].last - first, 0.0
    for k in range(directions):
        leg, farthest = legs[first + k], 0.0
        for n in range(first + k, last, directions):
            farthest = max(farthest, distance[legs[n].source, legs[n].target])
        inward = leg.target == legs[last - directions + k].target
        for v in range(len(table.potential)):
            span = distance[v, leg.target] if inward else distance[leg.source, v]
            table.potential[v] = -min(span, farthest) if inward else min(span, farthest)
        lost += leg.rate * _write_tensions(net, table, opened, row + k)
    cheapest = inf
    for start in range(first, last, directions):
        weight = 0.0
        for n in range(start, start + directions):
            weight += legs[n].rate * distance[legs[n].source, legs[n].target]
        cheapest = min(cheapest, weight)
    return cheapest - lost


@entry
def knapsack_gains(
    tension: Floats2,
    volume: Floats,
    paid: Floats,
    installed: Floats,
    sizes: Floats2,
    gains: Floats2,
    given: Floats,
    spare: Floats2,
) -> None:
    """Add K(installed) to ``given[e]``, and what ``sizes[e, k]`` more gain to ``gains[e, k]``.

    Only the tension beyond what is ``paid`` on a resource counts. K is concave, so the gains of a
    link's modules add up to a limit too.
    """
    per_link = len(paid) // len(installed)
    rate, amount = spare[0], spare[1]
    for r in range(len(paid)):
        e, items = r // per_link, int64(0)
        for row in range(len(volume)):
            rate[items], amount[items] = tension[r, row] - paid[r], volume[row]
            items += rate[items] > 0
        base = fractional_knapsack(rate, amount, items, installed[e])[0] if installed[e] else 0.0
        given[e] += base
        for k in range(sizes.shape[1]):
            if sizes[e, k] > 0:
                gains[e, k] += (
                    fractional_knapsack(rate, amount, items, installed[e] + sizes[e, k])[0] - base
                )
