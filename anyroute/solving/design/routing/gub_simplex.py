"""A primal simplex for the path LP of one state, with its pricing inside.

    load[r] + slack[r] - static columns = room[r]    for each resource r
    the routes of a commodity add up to its volume

Each commodity has a *key* route that takes what its other routes leave (Dantzig and Van Slyke's
generalised upper bounds), so the basis has a row per resource. Only static columns have a cost.
No basis is kept between calls: any flow is a start, with its other routes as superbasic variables.

The shared path LP in HiGHS is not used, because the search asks thousands of times a second and
each answer takes HiGHS over ten times as long. Nothing is proved here: the prices only propose
lengths for a cut, and the loads are summed anew from the routes.
"""

from math import inf
from typing import NamedTuple

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.graphs.arrays import EVERY_NODE, Arc, Tree
from anyroute.graphs.shortest import grow_tree, write_path
from anyroute.heuristics.design.records import DemandTables, LegRow, PathSearch
from anyroute.kernels import entry, strict
from anyroute.records import Records
from anyroute.solving.design.routing.columns import append_leg, copy_route, rate_at, route_weight
from anyroute.solving.design.routing.commodities import (
    ARCS,
    END,
    LEG,
    SPLIT,
    RouteColumn,
    RouteColumns,
)

SMALLEST_PIVOT = 1e-7
# Costs are scaled so that a typical one is 1.
DUAL_TOLERANCE = 1e-8
# What a hop adds to a route's weight. It breaks ties in favour of short and empty paths.
HOP = 1e-11


class FlowVariable:
    """First each commodity's key, then places for other routes, then the static columns."""

    value: float
    owner: int  # the commodity of a route, or -1 for a free place and an static column
    position: int  # in the basis, or -1
    rate: float  # scratch: how fast a key shrinks in the running step


class StaticColumn:
    """The slacks come first, one per resource."""

    first: int  # it has the entry ``sign`` in the rows range(first, last)
    last: int
    sign: float
    cost: float
    upper: float


class SplitFlow(NamedTuple):
    """A routing of one state in which traffic may split."""

    routes: RouteColumns  # [key or place]
    variables: Records[FlowVariable]
    load: Floats  # [resource]
    volume: Floats  # [commodity]


class FlowBasis(NamedTuple):
    columns: Records[StaticColumn]
    room: Floats  # [resource]
    basic: Ints  # [position]: the variable
    inverse: Floats2  # [resource, position]
    direction: Floats  # [position]: the entering column in terms of the basis
    price: Floats  # [resource]: the negated duals
    arc_price: Floats  # [arc]: its resource's price
    counts: Ints  # by the names below


# The work done, whether the prices have changed, and the end of the places in use.
WORK, REPRICED, PLACES = range(3)


class FlowPricing(NamedTuple):
    closed: Floats  # [arc]: infinite on a failed link, else 0
    tree: Tree
    paths: RouteColumns  # [1, or 2 for pairs]: scratch
    trial: RouteColumn


@strict
def _express(
    basis: FlowBasis, flow: SplitFlow, arcs: Records[Arc], legs: Records[LegRow], j: int
) -> None:
    direction, inverse, rows = basis.direction, basis.inverse, len(basis.room)
    for p in range(rows):
        direction[p] = 0.0
    if j >= len(flow.routes):
        column = basis.columns[j - len(flow.routes)]
        for r in range(column.first, column.last):
            for p in range(rows):
                direction[p] += column.sign * inverse[r, p]
        return
    for turn in range(2):
        route = flow.routes[flow.variables[j].owner if turn else j]
        for i in range(ARCS, route[END]):
            rate, row = (1 - 2 * turn) * rate_at(legs, route, i), inverse[arcs[route[i]].resource]
            for p in range(rows):
                direction[p] += rate * row[p]


@strict
def _ratio_test(
    basis: FlowBasis, flow: SplitFlow, j: int, sign: float, noise: float
) -> tuple[int, float]:
    """The variable that first reaches a bound as j moves by ``sign``, and the step until then.

    Among near ties the largest pivot wins, as Harris proposed.
    """
    variables, own, rows = flow.variables, len(flow.routes), len(basis.room)
    entering = variables[j]
    if entering.owner >= 0:
        variables[entering.owner].rate = sign
    for p in range(rows):
        if variables[basis.basic[p]].owner >= 0:
            variables[variables[basis.basic[p]].owner].rate -= sign * basis.direction[p]
    upper = basis.columns[j - own].upper if j >= own else inf
    leaving, step = j, upper - entering.value if sign > 0 else entering.value
    largest = inf
    for p in range(rows + 1):
        i = basis.basic[p] if p < rows else j
        if p < rows and abs(basis.direction[p]) <= SMALLEST_PIVOT:
            continue
        for of_key in range(int(p == rows), 1 + (variables[i].owner >= 0)):
            k = variables[i].owner if of_key else i
            rate = variables[k].rate if of_key else sign * basis.direction[p]
            room = variables[k].value
            if rate < 0:
                room = basis.columns[k - own].upper - room if k >= own else inf
            if abs(rate) > SMALLEST_PIVOT:
                reach = room / abs(rate)
                if reach < step - noise or (reach < step + noise and abs(rate) > largest):
                    leaving, step, largest = k, reach, abs(rate)
    return leaving, max(step, 0.0)


@strict
def _release(basis: FlowBasis, flow: SplitFlow, j: int) -> None:
    """Free the place of a route that carries nothing."""
    flow.variables[j].owner, flow.variables[j].value = -1, 0.0
    basis.counts[WORK] += 1


@strict
def _replace_key(basis: FlowBasis, flow: SplitFlow, key: int, j: int) -> int:
    """Make a basic route of the commodity its key, or else j. Returns the old key's place."""
    variables, heir = flow.variables, j
    for p in range(len(basis.basic)):
        if variables[basis.basic[p]].owner == key and heir == j:
            heir = basis.basic[p]
            for row in basis.inverse:
                row[p] = -row[p]
        elif variables[basis.basic[p]].owner == key:
            for row in basis.inverse:
                row[variables[heir].position] -= row[p]
    copy_route(flow.routes[heir], flow.routes[key])
    variables[key].value = variables[heir].value
    return heir


@strict
def _enter(
    basis: FlowBasis,
    flow: SplitFlow,
    arcs: Records[Arc],
    legs: Records[LegRow],
    j: int,
    reduced: float,
    noise: float,
) -> None:
    """Move variable j against its reduced cost until it or another meets a bound."""
    variables, direction, rows = flow.variables, basis.direction, len(basis.room)
    sign = 1.0 if reduced < 0 else -1.0
    _express(basis, flow, arcs, legs, j)
    leaving, step = _ratio_test(basis, flow, j, sign, noise)
    for p in range(rows + 1):
        variable = variables[basis.basic[p] if p < rows else j]
        variable.value = max(0.0, variable.value + sign * step * (-direction[p] if p < rows else 1))
        if variable.owner >= 0:
            key = variables[variable.owner]
            key.value, key.rate = max(0.0, key.value - step * key.rate), 0.0
    basis.counts[WORK] += 20 * rows
    is_key = variables[leaving].owner == leaving
    if is_key:
        leaving = _replace_key(basis, flow, leaving, j)
    if leaving != j:
        if is_key:
            _express(basis, flow, arcs, legs, j)
        place = variables[leaving].position
        for r in range(rows):
            row = basis.inverse[r]
            factor = row[place] / direction[place]
            if abs(factor) > 1e-13:
                for p in range(rows):
                    row[p] -= factor * direction[p]
                row[place] = factor
                basis.price[r] -= reduced * factor
                basis.counts[WORK] += rows // 4
        basis.basic[place], variables[j].position, variables[leaving].position = j, place, -1
        for a in range(len(arcs)):
            basis.arc_price[a] = basis.price[arcs[a].resource]
        basis.counts[REPRICED] = 1
    if leaving < len(flow.routes):
        _release(basis, flow, leaving)
    else:
        upper, value = basis.columns[leaving - len(flow.routes)].upper, variables[leaving].value
        variables[leaving].value = upper if value > upper / 2 else 0.0


@strict
def _best_held_column(
    basis: FlowBasis, flow: SplitFlow, legs: Records[LegRow], commodities: int
) -> tuple[int, float]:
    """The static column or superbasic route with the most useful reduced cost, or -1."""
    best, chosen, variables = DUAL_TOLERANCE, -1, flow.variables
    chosen_cost = 0.0
    for j in range(commodities, basis.counts[PLACES]):
        if variables[j].owner >= 0 and variables[j].position < 0:
            reduced = route_weight(legs, flow.routes[j], basis.arc_price)
            reduced -= route_weight(legs, flow.routes[variables[j].owner], basis.arc_price)
            if abs(reduced) > best:
                best, chosen, chosen_cost = abs(reduced), j, reduced
    for c in range(len(basis.columns)):
        column, variable = basis.columns[c], variables[len(flow.routes) + c]
        if variable.position < 0 and column.upper > 0:
            reduced = column.cost
            for r in range(column.first, column.last):
                reduced += column.sign * basis.price[r]
            movable = variable.value < column.upper if reduced < 0 else variable.value > 0
            if movable and abs(reduced) > best:
                best, chosen, chosen_cost = abs(reduced), len(flow.routes) + c, reduced
    return chosen, chosen_cost


@strict
def cheapest_route(
    net: PathSearch, tables: DemandTables, pricing: FlowPricing, commodity: int, route: RouteColumn
) -> float:
    best = inf
    for o in range(tables.demands[commodity].first, tables.demands[commodity].last):
        weight, pricing.trial[END] = 0.0, 0
        for n in range(tables.options[o].first, tables.options[o].last):
            length = append_leg(net, tables.legs, n, pricing.paths, pricing.trial)
            weight += tables.legs[n].rate * length
        if weight < best:
            best = weight
            copy_route(pricing.trial, route)
    return best


@strict
def _sum_loads(flow: SplitFlow, arcs: Records[Arc], legs: Records[LegRow]) -> None:
    for r in range(len(flow.load)):
        flow.load[r] = 0.0
    for j in range(len(flow.routes)):
        route, variable = flow.routes[j], flow.variables[j]
        for i in range(ARCS, route[END] if variable.owner >= 0 else 0):
            flow.load[arcs[route[i]].resource] += variable.value * rate_at(legs, route, i)


@strict
def _restore_volumes(flow: SplitFlow) -> float:
    """Scale each commodity's routes to its volume. Returns the largest rounding error."""
    variables, error, total = flow.variables, 0.0, 0.0
    for j in range(len(flow.routes)):
        if variables[j].owner >= 0:
            variables[variables[j].owner].rate += variables[j].value
    for j in range(len(flow.routes) - 1, -1, -1):
        b = variables[j].owner
        if b >= 0:
            total = variables[b].rate
            share = variables[j].value / total if total > 0 else 1.0 * (j == b)
            variables[j].value = share * flow.volume[b]
        if b == j:
            error, variables[b].rate = max(error, abs(total - flow.volume[b])), 0.0
    return error


@strict
def _start_basis(basis: FlowBasis, flow: SplitFlow, arcs: Records[Arc]) -> None:
    """The static columns take up, in turn, what overloads their rows. The slacks are basic.

    In a full row a stretch with room left is basic instead. Its price is then right from the
    start, which spares a degenerate step for each idle link and each path that would try it.
    """
    rows, own = len(basis.room), len(flow.routes)
    for j in range(len(flow.variables)):
        flow.variables[j].position = -1
    for r in range(rows):
        flow.variables[own + r].value = basis.room[r] - flow.load[r]
        flow.variables[own + r].position, basis.basic[r], basis.price[r] = r, own + r, 0.0
        for p in range(rows):
            basis.inverse[r, p] = p == r
    for c in range(rows, len(basis.columns)):
        column, value = basis.columns[c], 0.0
        for r in range(column.first, column.last):
            value = max(value, min(column.upper, -flow.variables[own + r].value))
        flow.variables[own + c].value = value
        for r in range(column.first, column.last):
            flow.variables[own + r].value += value
    for r in range(rows):
        flow.variables[own + r].value = max(0.0, flow.variables[own + r].value)
    for c in range(rows + 1, len(basis.columns)):
        column, full, taken = basis.columns[c], -1, False
        for r in range(column.first, column.last):
            taken |= basis.basic[r] != own + r
            full = r if flow.variables[own + r].value == 0 else full
        if full >= 0 and not taken and flow.variables[own + c].value < column.upper:
            flow.variables[own + full].position, flow.variables[own + c].position = -1, full
            basis.basic[full], basis.price[full] = own + c, column.cost
            for r in range(column.first, column.last):
                basis.inverse[full, r] = -1.0
    for a in range(len(arcs)):
        basis.arc_price[a] = basis.price[arcs[a].resource]
    basis.counts[REPRICED], basis.counts[PLACES] = 1, own
    while flow.variables[basis.counts[PLACES] - 1].owner < 0:
        basis.counts[PLACES] -= 1


@entry
def mend_flow(net: PathSearch, tables: DemandTables, pricing: FlowPricing, flow: SplitFlow) -> bool:
    """Route anew, under ``net.weight``, the routes that are missing or cross a failed link.

    False if some commodity has no route.
    """
    for j in range(len(flow.routes)):
        route, owner = flow.routes[j], flow.variables[j].owner
        broken = owner >= 0 and (
            route[END] == 0 or route_weight(tables.legs, route, pricing.closed) > 0
        )
        if broken and cheapest_route(net, tables, pricing, owner, route) == inf:
            return False
    _sum_loads(flow, net.graph.arcs, tables.legs)
    return True


@entry
def optimise_flow(
    net: PathSearch,
    tables: DemandTables,
    pricing: FlowPricing,
    basis: FlowBasis,
    flow: SplitFlow,
    noise: float,
    steps: int,
) -> bool:
    """Lower the cost of the static columns. False if that has drifted or run out of steps."""
    arcs, legs, variables = net.graph.arcs, tables.legs, flow.variables
    commodities, rows, own = len(tables.demands), len(basis.room), len(flow.routes)
    _start_basis(basis, flow, arcs)
    excess, exact = variables[own + rows], basis.columns[rows].upper == 0
    commodity, idle, root, known, taken = 0, 0, -1, True, 0
    while idle < commodities and taken < steps and (exact or excess.value > noise / 2):
        j, reduced = _best_held_column(basis, flow, legs, commodities) if known else (-1, 0.0)
        if j < 0:
            known, idle, commodity = False, idle + 1, (commodity + 1) % commodities
            worth = route_weight(legs, flow.routes[commodity], basis.arc_price)
            if worth <= DUAL_TOLERANCE:
                continue
            if basis.counts[REPRICED]:
                basis.counts[REPRICED], root = 0, -1
                typical = 1e9 * noise
                for a in range(len(arcs)):
                    slack = variables[own + arcs[a].resource].value
                    tie = HOP * (1 + 8 * typical / (typical + slack))
                    net.weight[a] = max(0.0, basis.arc_price[a]) + tie + pricing.closed[a]
            j = commodities
            while variables[j].owner >= 0:
                j += 1
            demand, route = tables.demands[commodity], flow.routes[j]
            n = tables.options[demand.first].first
            leg, found = legs[n], False
            if tables.options[demand.last - 1].last == n + 1:  # no admissible route beats the tree
                if root != leg.source:
                    root = leg.source
                    grow_tree(net.graph, net.weight, pricing.tree, root, EVERY_NODE)
                    basis.counts[WORK] += 25 * len(arcs)
                if len(pricing.paths) * pricing.tree[leg.target].distance >= worth - DUAL_TOLERANCE:
                    continue
                if len(pricing.paths) == 1 and leg.first < 0:
                    found = write_path(
                        net.graph, pricing.tree, leg.target, route[END : ARCS + leg.hops]
                    )
                    route[LEG], route[SPLIT], route[END] = n, ARCS + route[END], ARCS + route[END]
            if not found:
                searches = len(pricing.paths) * (demand.last - demand.first)
                basis.counts[WORK] += searches * (
                    25 * len(arcs) if leg.first < 0 else 15 * (leg.last - leg.first)
                )
                if cheapest_route(net, tables, pricing, commodity, route) == inf:
                    continue
            reduced = route_weight(legs, route, basis.arc_price) - worth
            if reduced >= -DUAL_TOLERANCE * max(1.0, worth):
                continue
            variables[j].owner, variables[j].value = commodity, 0.0
            basis.counts[PLACES] = max(basis.counts[PLACES], j + 1)
        _enter(basis, flow, arcs, legs, j, reduced, noise / 1000)
        idle, known, taken = 0, True, taken + 1
    _thin_out(basis, flow, arcs, legs, commodities, noise)
    drift = _restore_volumes(flow)
    _sum_loads(flow, arcs, legs)
    basis.counts[WORK] += 100 * commodities + rows * rows // 2
    return taken < steps and drift <= noise


@strict
def _thin_out(
    basis: FlowBasis,
    flow: SplitFlow,
    arcs: Records[Arc],
    legs: Records[LegRow],
    commodities: int,
    noise: float,
) -> None:
    """Push superbasic routes into the basis or to zero, until the next start has places enough."""
    variables, spare = flow.variables, len(basis.room)
    for j in range(commodities, basis.counts[PLACES]):
        spare -= variables[j].owner >= 0
    for j in range(commodities, basis.counts[PLACES] if spare < 0 else 0):
        if variables[j].owner >= 0 and variables[j].position < 0:
            reduced = route_weight(legs, flow.routes[j], basis.arc_price)
            reduced -= route_weight(legs, flow.routes[variables[j].owner], basis.arc_price)
            _enter(basis, flow, arcs, legs, j, reduced, noise / 1000)
