"""Fits one state into given capacities by negotiated congestion (McMurchie and Ebeling, 1995).

Demands leave the overloaded resources one by one. Where that stalls, those resources get dearer, so
that an overload moves on to where there may be a way round it.
"""

from anyroute.arrays import Floats
from anyroute.kernels import entry, inner
from anyroute.solving.design.large.arrays import CLOSED, EXCUSED, Net, Places, Scratch
from anyroute.solving.design.large.flows import Flows, add_load, assign, has_room, usual_place
from anyroute.solving.design.large.paths import cheapest, weigh

# A resource costs this share of its length, and this share of its penalty even if it has room.
BASE, HISTORY = 0.02, 0.3
# A round ends after so many demands in a row that could not get off an overload.
TRIES = 8


@entry
def fit(
    net: Net,
    flows: Flows,
    scratch: Scratch,
    state: int,
    capacity: Floats,
    penalty: Floats,
    patience: int,
    start: int,
) -> float:
    """Returns 0 if the state fits. It gives up after ``patience`` rounds that gain nothing.

    It then returns a load that penalty @ capacity would have to reach: the demand across a cut
    that is too small, or else an estimate of a metric inequality's right side.
    """
    store, places, load = flows.store, flows.place[state], flows.load[state]
    for r in range(len(penalty)):
        penalty[r] = 0.0
    least = overload = _overload(load, capacity)
    tries = idle = seen = 0
    d, stuck, stride = start, -1, _stride(len(places))
    while overload > 0:
        d, seen = (d + stride) % len(places), seen + 1
        scratch.steps[0] += store[places[d]] + 4
        if (flows.free or places[d] != flows.working[d]) and _crosses(
            store, places[d], load, capacity
        ):
            _reroute(net, flows, scratch, state, d, capacity, penalty)
            before, overload = overload, _overload(load, capacity)
            if overload < before:
                tries = seen = 0
            else:
                tries, stuck = tries + 1, d
        if tries < TRIES and seen < len(places):
            continue
        if stuck < 0:
            break
        across = _small_cut(net, flows, scratch, state, stuck, capacity, penalty)
        if across > 0:
            return across
        idle, least = (0, overload) if overload < 0.9 * least else (idle + 1, least)
        if idle > patience:
            break
        tries = seen = 0
        for r in range(len(penalty)):
            if load[r] > capacity[r]:
                penalty[r] += 0.5 + 0.1 * penalty[r]
    needed = 0.0
    for r in range(len(penalty)):
        penalty[r] += 0.5 * (load[r] > capacity[r])
        needed += penalty[r] * max(load[r], capacity[r])
    return needed if overload > 0 else 0.0


@inner
def _stride(count: int) -> int:
    """One that visits all demands, and mixes the sources."""
    return 7919 if count % 7919 else 7907


@inner
def _overload(load: Floats, capacity: Floats) -> float:
    total = 0.0
    for r in range(len(load)):
        total += max(0.0, load[r] - capacity[r])
    return total


@inner
def _crosses(store: Places, place: int, load: Floats, capacity: Floats) -> bool:
    over = False
    for i in range(place + 1, place + 1 + store[place]):
        over |= load[store[i]] > capacity[store[i]]
    return over


@inner
def _reroute(
    net: Net, flows: Flows, scratch: Scratch, state: int, d: int, capacity: Floats, penalty: Floats
) -> None:
    weight, store, load, down = scratch.weight, flows.store, flows.load[state], net.down[state]
    place, volume = flows.place[state, d], net.demands[d].volume
    add_load(load, store, place, -volume)
    for r in range(len(weight)):
        over = min(1.0, max(0.0, (load[r] - capacity[r]) / volume + 1))
        own = (1 + penalty[r]) * over + HISTORY * penalty[r] + BASE * net.length[r]
        weight[r] = CLOSED if down[r] else own
    scratch.steps[0] += len(weight) // 2
    paid = weigh(weight, store, place)
    usual = usual_place(flows, weight, d)
    if store[usual] and weigh(weight, store, usual) < min(0.5, paid - BASE):
        place = assign(flows, scratch, state, d, usual)
    else:
        found = cheapest(net, scratch, d, BASE, paid * (1 - 1e-9))
        if found > 0 or (found == 0 and has_room(flows, state, d, scratch.path[0])):
            place = assign(flows, scratch, state, d, found)
    add_load(load, store, place, volume)


@inner
def _small_cut(
    net: Net, flows: Flows, scratch: Scratch, state: int, d: int, capacity: Floats, penalty: Floats
) -> float:
    """Look at the nodes that the demand can reach over resources with room for it.

    If more traffic must leave them than fits, mark the cut in ``penalty`` and return that traffic.
    """
    inside, queue, load, down = scratch.previous, scratch.via, flows.load[state], net.down[state]
    for node in range(len(inside)):
        inside[node] = 0
    inside[net.demands[d].source], queue[0], size, done = 1, net.demands[d].source, 1, 0
    while done < size:
        for arc in range(net.first[queue[done]], net.first[queue[done] + 1]):
            r, head = net.arcs[arc].resource, net.arcs[arc].node
            if not (inside[head] or down[r]) and load[r] + 2 * net.demands[d].volume <= capacity[r]:
                inside[head], queue[size], size = 1, head, size + 1
        done += 1
    if inside[net.demands[d].target]:
        return 0.0
    across, shared = 0.0, len(net.arcs) > 2 * len(load)
    for k in range(len(net.demands)):
        a, b = inside[net.demands[k].source], inside[net.demands[k].target]
        across += net.demands[k].volume * (
            (a > b or (shared and a < b)) and flows.place[state, k] != EXCUSED
        )
    scratch.steps[0] += 2 * len(net.demands) + 4 * size
    marks, room = scratch.weight, 0.0
    for r in range(len(marks)):
        marks[r] = 0.0
    for k in range(size):
        for arc in range(net.first[queue[k]], net.first[queue[k] + 1]):
            if not (inside[net.arcs[arc].node] or down[net.arcs[arc].resource]):
                marks[net.arcs[arc].resource], room = 1.0, room + capacity[net.arcs[arc].resource]
    if across <= room:
        return 0.0
    for r in range(len(marks)):
        penalty[r] = marks[r]
    return across
