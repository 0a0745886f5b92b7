"""The inner loop of the wavelength search: an ejection search that finds its own paths.

It labels the nodes for all wavelengths at once, in vector registers. That is why it does not use
the shared Dijkstra, which would have to run once for each wavelength.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from anyroute.arrays import Floats, Floats2, Ints, Ints2
from anyroute.graphs.arrays import ArcGraph, Paths
from anyroute.heuristics.chance import below, uniform
from anyroute.kernels import entry, inner
from anyroute.records import Records

Singles2 = Annotated[NDArray[np.float32], 2]

# The cost of a wavelength that a fibre lacks. Any sum from REACHABLE on counts as infinite.
CLOSED, REACHABLE = np.float32(1e30), 1e29

# A path's length exceeds the least by at most this, plus the weight that its request has gained.
DETOUR = 0.7
# Labels count a displaced request once per link, so paths up to this factor are priced again.
SHORTLIST = 1.5
# After this many insertions per request, the weights lose half of what they have gained.
FADING_PERIOD = 10


class Channel:
    """A request, and where it lies."""

    source: int
    target: int
    wavelength: int  # -1 while it waits
    base: float  # its weight at rest: the least length between its ends
    weight: float  # what it costs to eject it
    waiting: int  # not about this request: the request that waits at this position


class Progress:
    band: int  # the wavelengths that may be used
    waiting: int  # the number of requests without one
    insertions: int


class Metric(NamedTuple):
    """The network under a length above zero on each arc, which keeps paths off scarce fibres."""

    graph: ArcGraph
    backward: ArcGraph
    length: Floats  # [arc]
    distance: Floats2  # [from, to]
    nearest: Ints2  # [from]: all nodes, by rising distance


class Colouring(NamedTuple):
    """Lightpaths without conflicts for some of the requests."""

    channels: Records[Channel]  # [request]
    paths: Annotated[Paths, 2]  # [request], with the arcs from the target back to the source
    owner: Ints2  # [resource, wavelength]: a request, or -1
    cost: Singles2  # [resource, wavelength]: the owner's weight, 0 if free, or CLOSED
    label: Singles2  # [node, wavelength]: scratch
    progress: Records[Progress]  # [1]
    random: Ints  # [1]: the state of the random numbers


@inner
def _mark(graph: ArcGraph, state: Colouring, request: int, owner: int, cost: float) -> None:
    wavelength, path = state.channels[request].wavelength, state.paths[request]
    for i in range(1, path[0] + 1):
        resource = graph.arcs[path[i]].resource
        state.owner[resource, wavelength], state.cost[resource, wavelength] = owner, cost


@inner
def _eject(graph: ArcGraph, state: Colouring, request: int) -> None:
    _mark(graph, state, request, np.int64(-1), 0.0)
    progress = state.progress[0]
    state.channels[request].wavelength = -1
    state.channels[progress.waiting].waiting = request
    progress.waiting += 1


@inner
def _label(metric: Metric, state: Colouring, source: int, target: int, most: float) -> int:
    """Two sweeps of Bellman and Ford over the paths no longer than ``most``; returns the work."""
    (first, arcs), label, distance = metric.graph, state.label, metric.distance
    lanes, work = label.shape[1], len(label)
    for node in range(len(label)):
        for lane in range(lanes):
            label[node, lane] = 0.0 if node == source else CLOSED
    for _ in range(2):
        for node in metric.nearest[source]:
            left = most - distance[source, node]
            if node == target or distance[node, target] > left:
                continue
            for i in range(first[node], first[node + 1]):
                a = arcs[i].out
                if metric.length[a] + distance[arcs[a].head, target] > left:
                    continue
                here, there, cost = label[node], label[arcs[a].head], state.cost[arcs[a].resource]
                length, work = np.float32(metric.length[a]), work + 1
                for lane in range(lanes):
                    there[lane] = min(there[lane], here[lane] + cost[lane] + length)
    return work


@inner
def _trace(metric: Metric, state: Colouring, request: int, wavelength: int) -> float:
    """Store the labelled path on one wavelength. Returns its length and the weight it displaces."""
    (first, arcs), channel, path = metric.backward, state.channels[request], state.paths[request]
    node, hops, total, previous = channel.target, 0, 0.0, -1
    while node != channel.source:
        least, via, ties = REACHABLE, -1, 0
        for i in range(first[node], first[node + 1]):
            a = arcs[i].out
            before = state.label[arcs[a].head, wavelength]
            reached = before + state.cost[arcs[a].resource, wavelength] + metric.length[a]
            if reached <= least and before < state.label[node, wavelength]:
                ties = ties + 1 if reached == least else 1
                least = reached
                if ties == 1 or below(state.random, ties) == 0:
                    via = a
        if via < 0:
            return REACHABLE
        hops, node = hops + 1, arcs[via].head
        path[hops], owner = via, state.owner[arcs[via].resource, wavelength]
        total += metric.length[via]
        if owner >= 0 and owner != previous:
            total, previous = total + state.channels[owner].weight, owner
    path[0] = hops
    return total


@entry
def fit_channels(metric: Metric, state: Colouring, allowed_work: int) -> None:
    """Insert waiting requests until none is left. Each insertion makes its request heavier."""
    graph, channels, progress = metric.graph, state.channels, state.progress[0]
    for request in range(len(channels)):
        if channels[request].wavelength >= progress.band:
            _eject(graph, state, request)
    while progress.waiting and allowed_work > 0:
        position = below(state.random, progress.waiting)
        request = channels[position].waiting
        channel = channels[request]
        detour = (DETOUR + channel.weight - channel.base) * uniform(state.random) ** 2
        most = (metric.distance[channel.source, channel.target] + detour) * (1 + 1e-9)
        allowed_work -= _label(metric, state, channel.source, channel.target, most)
        arrival, lightest = state.label[channel.target], REACHABLE
        for wavelength in range(progress.band):
            lightest = min(lightest, arrival[wavelength])
        least, chosen, wavelength = REACHABLE, -1, below(state.random, progress.band)
        for _ in range(progress.band):
            wavelength = wavelength + 1 if wavelength + 1 < progress.band else 0
            if arrival[wavelength] <= SHORTLIST * lightest:
                total = _trace(metric, state, request, wavelength)
                if total < least:
                    least, chosen = total, wavelength
        # Many waiting requests settle best slowly, and the last few by force.
        channel.weight += (0.5 + uniform(state.random)) / progress.waiting
        if chosen < 0:
            continue
        progress.waiting -= 1
        channels[position].waiting = channels[progress.waiting].waiting
        _trace(metric, state, request, chosen)
        for i in range(1, state.paths[request, 0] + 1):
            owner = state.owner[graph.arcs[state.paths[request, i]].resource, chosen]
            if owner >= 0:
                _eject(graph, state, owner)
        channel.wavelength = chosen
        _mark(graph, state, request, request, channel.weight)
        progress.insertions += 1
        if progress.insertions % (FADING_PERIOD * len(channels)) == 0:
            for other in range(len(channels)):
                channels[other].weight = (channels[other].weight + channels[other].base) / 2
                if channels[other].wavelength >= 0:
                    _mark(graph, state, other, other, channels[other].weight)
