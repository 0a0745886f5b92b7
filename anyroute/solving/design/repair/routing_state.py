"""Kernels that keep a routing by all the rules, as path flows: some parts of a demand on one route.

Loads may exceed the links' levels at a penalty. Every change is journalled, to be undone.
Under shared path protection state 0 holds the working path flows, which load every state that does
not hit them and has their demand. Each other state holds only backups, a leg at a time.
"""

from math import expm1, floor, inf
from typing import Annotated, NamedTuple

import numpy as np
from numba import int64
from numpy.typing import NDArray

from anyroute.arrays import Floats, Floats2, Floats3, Ints, Ints2
from anyroute.graphs.arrays import Arc
from anyroute.heuristics.chance import uniform
from anyroute.heuristics.design.records import DemandTables, LegRow, PathSearch
from anyroute.kernels import strict
from anyroute.records import Records
from anyroute.solving.design.routing.columns import append_leg, copy_route, rate_at
from anyroute.solving.design.routing.commodities import (
    ARCS,
    END,
    LEG,
    SPLIT,
    RouteColumn,
    RouteColumns,
)

ANY_LEG = -1
# A smaller share of a demand is left by rounding alone.
LEAST_AMOUNT = 1e-13
# An amount that does not fit on one route is spread over at most so many.
MOST_CHUNKS = 3
# The largest exponent of a soft penalty's growth, beyond which undoing it would lose all digits.
STEEPEST = 12.0


class PathFlow:
    amount: float  # in parts of the demand; 0 at a free place
    demand: int
    next: int  # the demand's next path flow in this state, or the next free place; -1 at the end


class StateRow:
    free: int  # the first free place, or -1
    places: int  # the end of the places that were ever used


class Change:
    state: int
    demand: int
    amount: float


class RoutingScalars:
    shared: int  # whether states other than 0 hold backups
    integral: int  # whether amounts are integers
    frozen: int  # whether the links keep their modules, so that those with none are closed
    sweeps: int  # since a level last rose
    turn: int  # how often one has risen
    changes: int  # in the journal
    work: int
    worst_resource: int  # where the penalty has risen most since this was reset, or -1
    worst_state: int
    worst_rise: float
    softness: (
        float  # if not 0, penalties are soft: each is a price that grows e-fold with this load
    )
    step: float  # what any overload counts more than it is
    noise: float  # an overload up to this is none
    thrift: float  # the share of its penalty that an arc weighs while it has room


class PathFlows(NamedTuple):
    """PathFlows outside a routing, one in each row."""

    state: Ints
    demand: Ints
    amount: Floats
    routes: RouteColumns


class RoutingState(NamedTuple):
    routes: Annotated[NDArray[np.int32], 3]  # [state, place]
    path_flows: Records[Records[PathFlow]]  # [state][place]
    first: Ints2  # [state, demand]: its first path flow, or -1
    states: Records[StateRow]
    load: Floats2  # [resource, state]
    penalty: Floats2  # [resource, state]: per unit of overload
    level: Floats  # [resource]: the load that is free of penalty
    up: Floats2  # [link, state]: 1, or 0 where the link is down
    weight: Floats  # [state]: what a unit of volume adds to a load
    backing: Ints2  # [leg, state], if shared: the leg that its backups take, or -1 if it is absent
    spared: Floats  # [state], scratch: the weight where a working path is intact, else 0
    detour: Floats3  # [source, target, state]: under soft penalties, the price of a backup
    journal: Records[Change]
    journal_routes: RouteColumns
    found: (
        RouteColumns  # scratch: a trial, the best route, and the working route that awaits backups
    )
    paths: RouteColumns  # [1, or 2 for pairs]: scratch
    common: Records[RoutingScalars]  # [1]
    random: Ints


@strict
def mark_spared(routing: RoutingState, arcs: Records[Arc], route: RouteColumn, leg: int) -> None:
    """Set ``spared`` for the first or second leg of a route."""
    spared, backing = routing.spared, routing.backing[route[LEG] + leg]
    for state in range(len(spared)):
        spared[state] = routing.weight[state] * (backing[state] >= 0)
    for i in range(route[SPLIT] if leg else ARCS, route[END] if leg else route[SPLIT]):
        up = routing.up[arcs[route[i]].link]
        for state in range(len(spared)):
            spared[state] *= up[state]


@strict
def _add_load(
    routing: RoutingState,
    arcs: Records[Arc],
    legs: Records[LegRow],
    state: int,
    route: RouteColumn,
    amount: float,
) -> float:
    common, rise = routing.common[0], 0.0
    working = common.shared and state == 0
    last = len(routing.spared) if working else state + 1
    amount *= routing.weight[state]
    for i in range(ARCS, route[END]):
        if working and (i == ARCS or i == route[SPLIT]):
            mark_spared(routing, arcs, route, int(i == route[SPLIT]))
        r, volume = arcs[route[i]].resource, amount * rate_at(legs, route, i)
        load, level = routing.load[r], routing.level[r]
        if common.softness:
            penalty, growth = (
                routing.penalty[r],
                expm1(
                    min(volume / common.softness, STEEPEST)
                    if volume > 0
                    else max(volume / common.softness, -STEEPEST)
                ),
            )
            for s in range(state, last):
                share = routing.spared[s] if working else 1.0
                added = penalty[s] * growth * share
                load[s] += volume * share
                penalty[s] += added
                rise += added * common.softness
            continue
        for s in range(state, last):
            before = load[s]
            load[s] = after = before + (volume * routing.spared[s] if working else volume)
            if max(before, after) > level:
                added = max(after, level) - max(before, level)
                added += common.step * (
                    int(after > level + common.noise) - int(before > level + common.noise)
                )
                added *= routing.penalty[r, s]
                rise += added
                if added > common.worst_rise:
                    common.worst_rise, common.worst_resource, common.worst_state = added, r, s
    common.work += 40 + route[END] * (3 + last - state)
    return rise


@strict
def put(
    routing: RoutingState,
    arcs: Records[Arc],
    legs: Records[LegRow],
    state: int,
    demand: int,
    route: RouteColumn,
    amount: float,
) -> float:
    """Add an amount, which may be negative, to a route. Returns the rise of the penalty.

    That is infinite, and nothing changes, if the state or the journal is full.
    """
    common, path_flows, row = routing.common[0], routing.path_flows[state], routing.states[state]
    place, previous = routing.first[state, demand], -1
    while place >= 0:
        same, known = True, routing.routes[state, place]
        for i in range(route[END]):
            same = same and known[i] == route[i]
        if same:
            break
        place, previous = path_flows[place].next, place
    if common.changes == len(routing.journal) or (place < 0 and row.free < 0):
        return inf
    if place < 0:
        place, row.free = row.free, path_flows[row.free].next
        path_flows[place].demand, path_flows[place].next = demand, routing.first[state, demand]
        routing.first[state, demand], row.places, previous = place, max(row.places, place + 1), -1
        copy_route(route, routing.routes[state, place])
    path_flow = path_flows[place]
    if path_flow.amount + amount <= LEAST_AMOUNT:
        amount = -path_flow.amount
        if previous < 0:
            routing.first[state, demand] = path_flow.next
        else:
            path_flows[previous].next = path_flow.next
        path_flow.next, row.free = row.free, place
    path_flow.amount += amount
    change = routing.journal[common.changes]
    change.state, change.demand, change.amount = state, demand, amount
    copy_route(route, routing.journal_routes[common.changes])
    common.changes += 1
    return _add_load(routing, arcs, legs, state, route, amount)


@strict
def undo(routing: RoutingState, arcs: Records[Arc], legs: Records[LegRow]) -> None:
    common = routing.common[0]
    for i in range(common.changes - 1, -1, -1):
        change, route = routing.journal[i], routing.journal_routes[i]
        common.changes = i
        put(routing, arcs, legs, change.state, change.demand, route, -change.amount)
    common.changes = 0


@strict
def withdraw(
    routing: RoutingState,
    arcs: Records[Arc],
    legs: Records[LegRow],
    state: int,
    place: int,
    amount: float,
) -> float:
    """Take an amount off a path flow, and off its backups. Returns the rise of the penalty."""
    route, demand = routing.found[2], routing.path_flows[state][place].demand
    copy_route(routing.routes[state, place], route)
    rise = put(routing, arcs, legs, state, demand, route, -amount)
    for leg in range(2 if routing.common[0].shared and state == 0 else 0):
        mark_spared(routing, arcs, route, leg)
        for s in range(len(routing.spared)):
            n, backup = routing.backing[route[LEG] + leg, s], routing.first[s, demand]
            left = amount * (n >= 0 and routing.spared[s] == 0)
            while left > 0 and backup >= 0:
                path_flow, following = (
                    routing.path_flows[s][backup],
                    routing.path_flows[s][backup].next,
                )
                if routing.routes[s, backup, LEG] == n:
                    taken = min(left, path_flow.amount)
                    rise += put(routing, arcs, legs, s, demand, routing.routes[s, backup], -taken)
                    left -= taken
                backup = following
    return rise


@strict
def _weigh(
    routing: RoutingState, net: PathSearch, state: int, leg: LegRow, amount: float, avoided: int
) -> None:
    """Weigh each arc by the penalty that the volume adds there."""
    common, arcs = routing.common[0], net.graph.arcs
    last = len(routing.spared) if common.shared and state == 0 else state + 1
    previous, weight, volume = -1, 0.0, amount * leg.rate * routing.weight[state]
    detour = routing.detour[leg.source, leg.target] if last > state + 1 else routing.spared
    growth = common.softness * expm1(min(volume / common.softness, STEEPEST))
    for a in range(len(arcs)):
        r = arcs[a].resource
        if r != previous and common.softness:
            previous, weight, up = r, 0.0, routing.up[arcs[a].link]
            for s in range(state, last):
                weight += routing.penalty[r, s] * growth if up[s] else detour[s] * volume
            if up[state] == 0 or (common.frozen and routing.level[r] == 0):
                weight = inf
        elif r != previous:
            previous, weight = r, 0.0
            spare, thrift = routing.level[r] - volume, common.thrift * volume
            full = routing.level[r] + common.noise
            for s in range(state, last):
                over = min(volume, max(0.0, routing.load[r, s] - spare))
                over += common.step * ((over > common.noise) & (routing.load[r, s] <= full))
                weight += routing.penalty[r, s] * (over + thrift)
            weight *= 1 + 0.1 * uniform(routing.random)
            if r == avoided:
                weight *= 1e6
            if routing.up[arcs[a].link, state] == 0 or (common.frozen and routing.level[r] == 0):
                weight = inf
        net.weight[a] = weight
    common.work += len(arcs) * (24 * len(routing.paths) + last - state)


@strict
def _place_chunk(
    routing: RoutingState,
    net: PathSearch,
    tables: DemandTables,
    state: int,
    demand: int,
    leg: int,
    amount: float,
    avoided: int,
    may_split: bool,
) -> tuple[float, float]:
    """Put what fits of the amount on its cheapest route, which stays in ``found[1]``.

    Returns that chunk and the rise of the penalty.
    """
    common, legs, arcs = routing.common[0], tables.legs, net.graph.arcs
    trial, route, best, own = routing.found[0], routing.found[1], inf, tables.demands[demand]
    for o in range(own.first, own.last if leg == ANY_LEG else own.first + 1):
        weight, trial[END], option = 0.0, 0, tables.options[o]
        for n in range(option.first, option.last) if leg == ANY_LEG else range(leg, leg + 1):
            _weigh(routing, net, state, legs[n], amount, avoided)
            weight += append_leg(net, legs, n, routing.paths, trial)
        if weight < best:
            best = weight
            copy_route(trial, route)
    if best == inf:
        return amount, inf
    last = len(routing.spared) if common.shared and state == 0 else state + 1
    for i in range(ARCS, route[END] if may_split and not common.softness else 0):
        r, room = arcs[route[i]].resource, inf
        for s in range(state, last):
            room = min(room, routing.level[r] - routing.load[r, s])
        fitting = room / (rate_at(legs, route, i) * routing.weight[state])
        fitting = floor(fitting + 1e-9) if common.integral else fitting
        if room > common.noise and 1e3 * LEAST_AMOUNT < fitting < amount * (1 - 1e-9):
            amount = fitting
    return amount, put(routing, arcs, legs, state, demand, route, amount)


@strict
def serve(
    routing: RoutingState,
    net: PathSearch,
    tables: DemandTables,
    state: int,
    demand: int,
    leg: int,
    amount: float,
    avoided: int,
) -> float:
    """Route an amount of a demand, or of one leg, with backups. Returns the rise of the penalty.

    The first chunk keeps off the ``avoided`` resource if it can.
    """
    rise, working, arcs = 0.0, routing.found[2], net.graph.arcs
    for turn in range(MOST_CHUNKS):
        chunk, added = _place_chunk(
            routing, net, tables, state, demand, leg, amount, avoided, turn + 1 < MOST_CHUNKS
        )
        rise, amount, avoided = rise + added, amount - chunk, int64(-1)
        protected = routing.common[0].shared and state == 0 and rise < inf
        if protected:
            copy_route(routing.found[1], working)
        for second in range(2 if protected else 0):
            mark_spared(routing, arcs, working, second)
            for s in range(len(routing.spared)):
                n = routing.backing[working[LEG] + second, s]
                left = chunk * (n >= 0 and routing.spared[s] == 0)
                for attempt in range(MOST_CHUNKS):
                    if left > 0:
                        may_split = attempt + 1 < MOST_CHUNKS
                        backed, added = _place_chunk(
                            routing, net, tables, s, demand, n, left, avoided, may_split
                        )
                        rise, left = rise + added, left - backed
        if amount <= 0 or rise == inf:
            break
    return rise
