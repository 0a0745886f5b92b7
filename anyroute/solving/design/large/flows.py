"""One path for each demand in each state, in memory that does not grow with the paths' lengths.

The states share each demand's *working* path and its *backup*, which serves the failures that hit
the working path. Any other path is an *exception*, and is kept in its state's region of the store.
A region has a fixed size, so states can be rerouted at the same time and a result stays small.
"""

from typing import NamedTuple

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.kernels import inner
from anyroute.solving.design.large.arrays import CLOSED, UNROUTED, Places, Places2, Scratch
from anyroute.solving.design.large.paths import weigh

# New exceptions may fill a region so far. The rest is for longer paths, and saves compacting.
ADMITTED = 0.7


class Flows(NamedTuple):
    store: Places
    working: Places  # [demand]: a place in the store, or UNROUTED
    backup: Places
    place: Places2  # [state][demand]
    load: Floats2  # [state][resource]
    begin: Ints  # [state + 1]: where its region begins
    end: Ints  # [state]: where the next path goes
    live: Ints  # [state]: the entries that its exceptions take
    free: bool  # whether a failure may move the demands that it does not hit


@inner
def usual_place(flows: Flows, weight: Floats, demand: int) -> int:
    """The working path if none of its weights is `CLOSED`, and else the backup."""
    working = flows.working[demand]
    return working if weigh(weight, flows.store, working) < CLOSED else flows.backup[demand]


@inner
def add_load(load: Floats, store: Places, place: int, volume: float) -> None:
    for i in range(place + 1, place + 1 + store[place]):
        load[store[i]] += volume


@inner
def has_room(flows: Flows, state: int, demand: int, hops: int) -> bool:
    """Whether the demand may get an exception of so many hops."""
    size, old = flows.begin[state + 1] - flows.begin[state], flows.place[state, demand]
    needed = flows.live[state] + hops + 1
    if old == UNROUTED:
        return needed <= size
    if old >= flows.begin[0]:
        return needed - flows.store[old] - 1 <= (1 + ADMITTED) / 2 * size
    return needed <= ADMITTED * size


@inner
def assign(flows: Flows, scratch: Scratch, state: int, demand: int, place: int) -> int:
    """Give the demand a shared path, or with ``place`` 0 the one in ``scratch.path``.

    Returns its place. The loads are the caller's business.
    """
    store, old = flows.store, flows.place[state, demand]
    if old >= flows.begin[0]:
        flows.live[state] -= store[old] + 1
    if place == 0:
        size = scratch.path[0] + 1
        if flows.end[state] + size > flows.begin[state + 1]:
            flows.place[state, demand] = UNROUTED
            _compact(flows, state)
        place = flows.end[state]
        for i in range(size):
            store[place + i] = scratch.path[i]
        flows.end[state] += size
        flows.live[state] += size
    flows.place[state, demand] = place
    return place


@inner
def _compact(flows: Flows, state: int) -> None:
    """Close the gaps in a region. A path in use first trades its length for its owner, negated."""
    store, places = flows.store, flows.place[state]
    for demand in range(len(places)):
        place = places[demand]
        if place >= flows.begin[0]:
            places[demand] = store[place]
            store[place] = -1 - demand
    write = flows.begin[state]
    for read in range(flows.begin[state], flows.end[state]):
        if store[read] < 0:
            owner = -1 - store[read]
            hops = places[owner]
            store[read], places[owner] = hops, write
            for i in range(hops + 1):
                store[write + i] = store[read + i]
            write += hops + 1
    flows.end[state] = write
