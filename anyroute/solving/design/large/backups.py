"""Gives each demand one backup for all failures that hit it, where the states' loads leave room."""

from math import exp

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.kernels import entry
from anyroute.solving.design.large.arrays import CLOSED, EXCUSED, Net, Scratch
from anyroute.solving.design.large.flows import Flows, add_load
from anyroute.solving.design.large.paths import cheapest

# What a resource costs that has room to spare, as a share of its length.
SPARE = 0.1


@entry
def choose_backups(
    net: Net,
    flows: Flows,
    scratch: Scratch,
    demands: Ints,
    risks: tuple[Ints, Ints],
    downs: tuple[Ints, Ints],
    peak: Floats2,
    rate: Floats,
    hit: Ints,
    end: int,
) -> int:
    """For flows without exceptions. New paths go into the store from ``end``; returns the next end.

    With ``first, states = risks``, resource r is down in ``states[first[r]:first[r + 1]]``, and
    ``downs`` lists each state's resources in the same way. ``peak`` is [resource][direction] seen
    by link, and follows the loads upwards. ``hit`` is scratch, as long as there are states.
    """
    weight, store, directions = scratch.weight, flows.store, peak.shape[1]
    for d in demands:
        working, volume, count = flows.working[d], net.demands[d].volume, 0
        for i in range(working + 1, working + 1 + store[working]):
            for k in range(risks[0][store[i]], risks[0][store[i] + 1]):
                state = risks[1][k]
                if flows.place[state, d] > EXCUSED:
                    add_load(flows.load[state], store, flows.place[state, d], -volume)
                    flows.place[state, d], hit[count], count = -1, state, count + 1
        if count == 0:
            continue
        for r in range(len(weight)):
            weight[r] = 0.0
        for k in range(count):
            load = flows.load[hit[k]]
            for r in range(len(weight)):
                weight[r] = load[r] if load[r] > weight[r] else weight[r]
        for e in range(len(peak)):
            for r in range(e * directions, (e + 1) * directions):
                room = (peak[e, 0] - weight[r] - volume) * rate[r]
                share = 0.0 if room > 4 else exp(-max(0.0, room))
                weight[r] = CLOSED if net.down[0, r] else net.length[r] * (SPARE + share)
        for k in range(count):
            for i in range(downs[0][hit[k]], downs[0][hit[k] + 1]):
                weight[downs[1][i]] = CLOSED
        scratch.steps[0] += (count + 12) * len(weight) // 4
        place = cheapest(net, scratch, d, SPARE, CLOSED)
        if place == 0 and end + scratch.path[0] < flows.begin[0]:
            place, end = end, end + scratch.path[0] + 1
            for i in range(scratch.path[0] + 1):
                store[place + i] = scratch.path[i]
        if place > 0:
            flows.backup[d] = place
        place = flows.backup[d]
        for k in range(count):
            flows.place[hit[k], d] = place
            load = flows.load[hit[k]]
            add_load(load, store, place, volume)
            for i in range(place + 1, place + 1 + store[place]):
                e = store[i] // directions
                peak[e, 0] = max(peak[e, 0], load[store[i]])
    return end
