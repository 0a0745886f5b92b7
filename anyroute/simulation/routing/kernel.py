"""The event loop of online routing.

Arrivals are Poisson and holding times exponential, so no clock is needed: with n requests active,
the next event is an arrival with probability load / (load + n), and else a random one leaves.
"""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.graphs.arrays import EVERY_NODE
from anyroute.heuristics.cfa.shortest import (
    Navigator,
    cheapest_option,
    copy_row,
    explore,
    follow,
    leg_length,
)
from anyroute.heuristics.chance import below, uniform
from anyroute.instances.cfa.layout import PathTable
from anyroute.kernels import entry, strict
from anyroute.tolerance import NOISE

SELECTIONS = ("hops", "widest", "residual", "joint")
WEIGHTS = ("mha", "cspf", "lioa")
HOPS, WIDEST, RESIDUAL, JOINT, OWN_CHOICE = range(5)
MHA, CSPF, LIOA, OWN_WEIGHT = range(4)


class Policy(NamedTuple):
    selection: int  # a position in `SELECTIONS`
    weight: int  # a position in `WEIGHTS`
    load: float  # in Erlang
    hops: Floats2  # [v, u]: the links from u to v in the empty network


class Occupancy(NamedTuple):
    active: PathTable  # a row per request in service
    demand: Ints  # [row]: the demand of which it is a copy
    busy: Ints  # [1]: the number of rows in use
    capacity: Floats  # [resource]
    residual: Floats  # [resource]
    connections: Floats  # [resource]: how many use it
    price: Floats  # [resource], scratch
    width: Floats  # [node], scratch
    random: Ints  # the generator's state
    own_weight: Floats2  # [side, resource]: from a user's rule
    own_option: Ints  # [1]: likewise


@strict
def _weigh(policy: Policy, state: Occupancy, volume: float, side: int) -> None:
    """MHA weighs 1, CSPF 1 / r and LIOA sqrt(connections / r). Links too full are dropped."""
    price = state.price
    for r in range(len(price)):
        residual = max(state.residual[r], 1e-100)
        if state.residual[r] + NOISE * state.capacity[r] < volume:
            price[r] = np.inf
        elif policy.weight == MHA:
            price[r] = 1.0
        elif policy.weight == OWN_WEIGHT:
            price[r] = state.own_weight[side, r]
        elif policy.weight == CSPF:
            price[r] = 1 / residual
        else:  # an idle link weighs a trace, so that paths over idle links stay short
            price[r] = np.sqrt(max(state.connections[r], 1e-12) / residual)


@strict
def _fill_widths(
    nav: Navigator, policy: Policy, state: Occupancy, client: int, reach: float
) -> None:
    """The residual capacity of the widest fewest-hop path to the client, from nodes in reach."""
    hops, width = policy.hops[client], state.width
    for node in range(len(width)):
        width[node] = np.inf if node == client else -np.inf
    for level in range(int(reach)):
        for arc in nav.graphs[0].arcs:
            near, far = arc.tail, arc.head
            if hops[near] == level and hops[far] == level + 1:
                width[far] = max(width[far], min(width[near], state.residual[arc.resource]))


@strict
def _select_server(nav: Navigator, policy: Policy, state: Occupancy, demand: int) -> int:
    """The first phase of server-then-route. Of equal replicas, the one listed first serves."""
    traffic, (first, arcs) = nav.demands, nav.graphs[1]
    client, chosen = traffic.client[demand], traffic.first_option[demand]
    options = range(chosen, traffic.first_option[demand + 1])
    fewest, best = np.inf, -np.inf
    for option in options:
        fewest = min(fewest, policy.hops[client, traffic.origin[option]])
    if policy.selection == WIDEST:
        _fill_widths(nav, policy, state, client, fewest)
    for option in options:
        origin = traffic.origin[option]
        merit = -policy.hops[client, origin]
        if policy.selection == WIDEST:
            merit = state.width[origin]
        elif policy.selection == RESIDUAL:
            merit = 0.0
            for position in range(first[origin], first[origin + 1]):
                merit += state.residual[nav.resource[arcs[position].out]]
        if merit > best:
            best, chosen = merit, option
    return chosen


@strict
def _hold(
    nav: Navigator, state: Occupancy, row: int, side: int, volume: float, sign: float
) -> None:
    for hop in range(state.active.hops[row, side]):
        r = nav.resource[state.active.arcs[row, side, hop]]
        state.residual[r] -= sign * volume
        state.connections[r] += sign


@strict
def _admit(nav: Navigator, policy: Policy, state: Occupancy, demand: int) -> bool:
    """Route a request into the next free row. A rejected one leaves the network as it was."""
    traffic = nav.demands
    row, client, option = state.busy[0], traffic.client[demand], traffic.first_option[demand]
    choices = traffic.first_option[demand + 1] - option
    if choices == 0 or row == len(state.demand):
        return False
    if choices > 1 and policy.selection == JOINT:
        for side in range(traffic.sides[demand]):
            _weigh(policy, state, traffic.volume[demand, side], side)
            explore(nav, state.price, option, side, client, EVERY_NODE)
        option = cheapest_option(nav, demand, traffic.sides[demand])[1]
    elif choices > 1 and policy.selection == OWN_CHOICE:
        option = state.own_option[0]
    elif choices > 1:
        option = _select_server(nav, policy, state, demand)
    state.active.hops[row, 1] = 0
    for side in range(traffic.sides[demand]):
        _weigh(policy, state, traffic.volume[demand, side], side)
        explore(nav, state.price, option, side, client, traffic.origin[option])
        if leg_length(nav, option, side)[0] == np.inf:
            for held in range(side):
                _hold(nav, state, row, held, traffic.volume[demand, held], -1.0)
            return False
        follow(nav, demand, option, side, state.active, row)
        _hold(nav, state, row, side, traffic.volume[demand, side], 1.0)
    state.demand[row] = demand
    state.busy[0] += 1
    return True


@strict
def _release(nav: Navigator, state: Occupancy, row: int) -> None:
    """End a request, and move the last active one into its row."""
    state.busy[0] -= 1
    for side in range(2):
        _hold(nav, state, row, side, nav.demands.volume[state.demand[row], side], -1.0)
    copy_row(state.active, state.busy[0], state.active, row)
    state.demand[row] = state.demand[state.busy[0]]


@strict
def _await_request(nav: Navigator, policy: Policy, state: Occupancy) -> int:
    """Let requests leave until one arrives, and return its demand."""
    while True:
        event = uniform(state.random) * (policy.load + state.busy[0])
        if event >= state.busy[0]:
            return below(state.random, len(nav.demands.client))
        _release(nav, state, int(event))


@entry
def next_request(nav: Navigator, policy: Policy, state: Occupancy) -> int:
    return _await_request(nav, policy, state)


@entry
def admit(nav: Navigator, policy: Policy, state: Occupancy, demand: int) -> bool:
    return _admit(nav, policy, state, demand)


@entry
def offer_requests(
    nav: Navigator, policy: Policy, state: Occupancy, requests: int, counts: Floats2
) -> float:
    """Count offers and rejections by demand. Returns the sum of the flows that arrivals found."""
    seen = 0.0
    for _ in range(requests):
        demand = _await_request(nav, policy, state)
        for r in range(len(state.residual)):
            seen += state.capacity[r] - state.residual[r]
        counts[0, demand] += 1
        counts[1, demand] += not _admit(nav, policy, state, demand)
    return seen
