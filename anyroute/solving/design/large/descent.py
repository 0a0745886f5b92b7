"""Reroutes one state under exponential prices: a pass of Gauss and Seidel over its demands.

Resource r costs price[r] / rate[r] * exp(rate[r] * the rise of its load), and ``base`` times its
length for each unit. A demand takes its cheapest path at the margin if that lowers the sum.
"""

from math import exp

from anyroute.arrays import Floats
from anyroute.kernels import entry, inner
from anyroute.kernels import strict_inline as inline
from anyroute.solving.design.large.arrays import (
    CLOSED,
    EXCUSED,
    LANES,
    UNROUTED,
    Net,
    Places,
    Scratch,
)
from anyroute.solving.design.large.flows import Flows, add_load, assign, has_room, usual_place
from anyroute.solving.design.large.paths import cheapest_listed, grow_forest, trace_forest, weigh

# One demand changes the logarithm of a price by no more than this.
STEEPEST = 8.0
# Steps of work for a resource whose price changes.
SHIFT_STEPS = 6


@entry
def descend(
    net: Net,
    flows: Flows,
    scratch: Scratch,
    state: int,
    price: Floats,
    rate: Floats,
    base: float,
    loyalty: float,
    start: int,
) -> None:
    """An exception must save ``loyalty`` for each unit. The pass begins at the demand ``start``.

    ``price`` follows the loads. A block of sources shares its distances, which so grow stale.
    """
    weight, store, places = scratch.weight, flows.store, flows.place[state]
    for r in range(len(weight)):
        weight[r] = CLOSED if net.down[state, r] else price[r] + base * net.length[r]
    block = -1
    for turn in range(start, start + len(places)):
        d = turn if turn < len(places) else turn - len(places)
        if places[d] == EXCUSED:
            continue
        own = net.demands[d]
        paid = CLOSED if places[d] == UNROUTED else weigh(weight, store, places[d])
        scratch.steps[0] += store[places[d]] + 4
        usual = places[d]
        if usual != flows.working[d]:
            usual = usual_place(flows, weight, d)
        if usual != UNROUTED and places[d] != usual:
            if weigh(weight, store, usual) < paid + loyalty:
                _move(net, flows, scratch, state, d, usual, price, rate, base, -loyalty)
                paid = weigh(weight, store, places[d])
        elif usual != UNROUTED and usual == flows.working[d] and not flows.free:
            continue
        toll = loyalty if places[d] == usual else 0.1 * loyalty
        if paid <= toll:
            continue
        place = -1
        if len(net.listed):
            place = cheapest_listed(net, scratch, d, paid - toll)
        elif has_room(flows, state, d, store[places[d]] + 1):
            if own.root // LANES != block:
                block = own.root // LANES
                grow_forest(net, scratch, block)
            if scratch.forest[own.target, own.root % LANES] < paid - toll:
                hops = trace_forest(net, scratch, d)
                allowed = 0 < hops <= own.hops and has_room(flows, state, d, hops)
                place = 0 if allowed and weigh(weight, scratch.path, 0) < paid - toll else -1
        if place >= 0:
            _move(net, flows, scratch, state, d, place, price, rate, base, toll)


@inline
def _move(
    net: Net,
    flows: Flows,
    scratch: Scratch,
    state: int,
    demand: int,
    place: int,
    price: Floats,
    rate: Floats,
    base: float,
    toll: float,
) -> None:
    """Take the path if that saves more than the ``toll`` for each unit."""
    old, volume = flows.place[state, demand], net.demands[demand].volume
    store = flows.store if place else scratch.path
    change = _shift(net, scratch, flows.store, old, -volume, price, rate, base)
    for i in range(place + 1, place + 1 + store[place]):
        r = store[i]
        exponent = min(STEEPEST, volume * rate[r])
        change += volume * (price[r] * _mean_rise(exponent) + base * net.length[r])
    if old == UNROUTED or change + toll * volume < 0:
        add_load(flows.load[state], flows.store, old, -volume)
        old = assign(flows, scratch, state, demand, place)
        add_load(flows.load[state], flows.store, old, volume)
    _shift(net, scratch, flows.store, old, volume, price, rate, base)


@inline
def _shift(
    net: Net,
    scratch: Scratch,
    store: Places,
    place: int,
    volume: float,
    price: Floats,
    rate: Floats,
    base: float,
) -> float:
    """Let the prices follow a change of the load along a path. Returns the change in cost."""
    change = 0.0
    for i in range(place + 1, place + 1 + store[place]):
        r = store[i]
        exponent = max(-STEEPEST, min(STEEPEST, volume * rate[r]))
        mean = _mean_rise(exponent)
        change += volume * (price[r] * mean + base * net.length[r])
        price[r] *= 1 + exponent * mean
        scratch.weight[r] = price[r] + base * net.length[r]
    scratch.steps[0] += SHIFT_STEPS * store[place]
    return change


@inner
def _mean_rise(x: float) -> float:
    """(exp(x) - 1) / x."""
    if abs(x) < 0.25:
        return 1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x / 120)))
    return (exp(x) - 1) / x
