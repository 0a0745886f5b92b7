"""The event loop and the built-in policies, compiled. `policies` says the same in plain Python."""

import math
from typing import NamedTuple

from numba import int64

from anyroute.arrays import Floats, Ints, Ints2, Words, Words2
from anyroute.kernels import entry, strict, strict_inline
from anyroute.simulation.rsa.bits import (
    block_bits,
    find_gap,
    first_fit,
    free_count,
)
from anyroute.simulation.rsa.layout import COMBINED, DC, PATH, SERVED, SERVER_UNITS
from anyroute.simulation.rsa.traffic import Chunk
from anyroute.tolerance import NOISE

NAMES = ("sp", "bl1", "bl2", "bl3", "bl4", "multi", "multi-fit", "ksp-ff")
SP, BL1, BL2, BL3, BL4, MULTI, MULTI_FIT, KSP_FF = range(8)

_WIDER_THAN_ANY = 1 << 40


class SpectrumState(NamedTuple):
    """The candidate paths, and what is in use. Lightpaths are appended as they are set up."""

    first_resource: Ints  # [path + 1], into ``resources``
    resources: Ints
    rate: Floats  # [path]: the volume that one slot carries
    centre: Ints  # [path]: the node of its data centre; -1 for unicast
    servers: Ints  # [node]: the capacity, in `SERVER_UNITS`
    used: Ints  # [node]: the servers in use
    taken: Words2  # [resource, word]
    merged: Words  # [word]: taken on any link of the path that was looked at last
    lightpaths: Ints2  # rows of path, start, width and servers
    filled: Ints  # [1]: the number of those rows
    guard: int
    units_per_volume: float  # the servers that a unit of volume takes


class Departures(NamedTuple):
    """Holders are the lightpaths of earlier chunks, and then the requests of this one.

    Holder h has the lightpaths from ``first_row[h]`` up to ``first_row[h + 1]``.
    """

    time: Floats  # in rising order, and closed by infinity
    holder: Ints  # who leaves at each time
    first_row: Ints  # [holder + 1]


@strict_inline
def _merge(state: SpectrumState, path: int) -> None:
    for word in range(len(state.merged)):
        state.merged[word] = 0
    for k in range(state.first_resource[path], state.first_resource[path + 1]):
        fibre = state.taken[state.resources[k]]
        for word in range(len(fibre)):
            state.merged[word] |= fibre[word]


@strict_inline
def _slots(state: SpectrumState, path: int, volume: float) -> int:
    return max(1, math.ceil(min(volume / state.rate[path], _WIDER_THAN_ANY) / (1 + NOISE)))


@strict_inline
def _need(state: SpectrumState, volume: float) -> int:
    return int(min(state.units_per_volume * volume + 0.5, 2e18))


@strict_inline
def _has_servers(state: SpectrumState, path: int, volume: float) -> bool:
    centre = state.centre[path]
    return centre < 0 or state.used[centre] + _need(state, volume) <= state.servers[centre]


@strict_inline
def _first_fit(state: SpectrumState, path: int, volume: float) -> int:
    """The start of the first block that holds the volume and its guard band, or -1."""
    if state.first_resource[path] == state.first_resource[path + 1]:
        return 0
    _merge(state, path)
    return first_fit(state.merged, _slots(state, path, volume) + state.guard)


@strict_inline
def _switch(state: SpectrumState, row: int, sign: int) -> None:
    """Take (+1) or release (-1) the slots and the servers of one lightpath."""
    path, start, width = (
        state.lightpaths[row, 0],
        state.lightpaths[row, 1],
        state.lightpaths[row, 2],
    )
    for k in range(state.first_resource[path], state.first_resource[path + 1]):
        for word in range(start >> 6, ((start + width - 1) >> 6) + 1):
            state.taken[state.resources[k], word] ^= block_bits(word, start, width)
    if state.centre[path] >= 0:
        state.used[state.centre[path]] += sign * state.lightpaths[row, 3]


@strict_inline
def _allocate(state: SpectrumState, path: int, start: int, volume: float) -> None:
    row = state.filled[0]
    state.filled[0] += 1
    state.lightpaths[row, 0], state.lightpaths[row, 1] = path, start
    state.lightpaths[row, 2] = _slots(state, path, volume) + state.guard
    state.lightpaths[row, 3] = _need(state, volume)
    _switch(state, row, int64(1))


@strict
def _try_whole(state: SpectrumState, path: int, volume: float) -> int:
    start = _first_fit(state, path, volume)
    outcome = (PATH if start < 0 else SERVED) + (0 if _has_servers(state, path, volume) else DC)
    if outcome == SERVED:
        _allocate(state, path, start, volume)
    return outcome


@strict_inline
def _metric(state: SpectrumState, path: int, policy: int) -> float:
    """Equations 13 to 16. The policies that split use the last."""
    _merge(state, path)
    slots, centre = free_count(state.merged), state.centre[path]
    servers = 1.0 if centre < 0 else (state.servers[centre] - state.used[centre]) / SERVER_UNITS
    value = slots * (servers if policy == BL2 or policy == BL3 else math.sqrt(servers))  # noqa: SIM109
    hops = max(1, state.first_resource[path + 1] - state.first_resource[path])
    return value / math.sqrt(hops) if policy <= BL2 else value


@strict
def _best_path(state: SpectrumState, first: int, last: int, policy: int) -> int:
    best, best_value = first, -math.inf
    for path in range(first, last):
        if policy == SP:
            value = 0.0 if state.centre[path] < 0 else -float(state.used[state.centre[path]])
        else:
            value = _metric(state, path, policy)
        if value > best_value:
            best, best_value = path, value
    return best


@strict
def _cause(state: SpectrumState, first: int, last: int, volume: float) -> int:
    """Why no path takes the whole volume."""
    servers = False
    for path in range(first, last):
        if _has_servers(state, path, volume):
            servers = True
        elif _first_fit(state, path, volume) >= 0:
            return DC
    return PATH if servers else COMBINED


@strict
def _ksp_ff(state: SpectrumState, first: int, last: int, volume: float) -> int:
    for path in range(first, last):
        start = _first_fit(state, path, volume)
        if start >= 0 and _has_servers(state, path, volume):
            _allocate(state, path, start, volume)
            return SERVED
    return _cause(state, first, last, volume)


@strict
def _largest_block(state: SpectrumState, path: int) -> tuple[int, int]:
    """The start of the largest gap, and the slots that it holds besides a guard band."""
    if state.first_resource[path] == state.first_resource[path + 1]:
        return 0, _WIDER_THAN_ANY
    _merge(state, path)
    start, size = find_gap(state.merged, int64(_WIDER_THAN_ANY))
    return start, max(0, size - state.guard)


@strict
def _multi(state: SpectrumState, first: int, last: int, volume: float, granularity: int) -> int:
    while True:
        path = _best_path(state, first, last, int64(BL4))
        start, slots = _largest_block(state, path)
        if slots < granularity:
            least = min(volume, granularity * state.rate[path])
            return PATH if _has_servers(state, path, least) else COMBINED
        whole = slots >= _slots(state, path, volume)
        part = volume if whole else slots * state.rate[path]
        if not _has_servers(state, path, part):
            return DC
        _allocate(state, path, start, part)
        if whole:
            return SERVED
        volume -= part
        if _slots(state, path, volume) < granularity:
            return PATH


@strict
def _multi_fit(state: SpectrumState, first: int, last: int, volume: float, granularity: int) -> int:
    while True:
        best, best_value = int64(-1), -1.0
        for path in range(first, last):
            value = _metric(state, path, int64(BL1))
            wanted = value > best_value and _has_servers(state, path, volume)
            if wanted and _first_fit(state, path, volume) >= 0:
                best, best_value = path, value
        if best >= 0:
            return _try_whole(state, best, volume)
        most = granularity - 1
        for path in range(first, last):
            slots = min(_largest_block(state, path)[1], _slots(state, path, volume) - granularity)
            centre = state.centre[path]
            if centre >= 0 and state.units_per_volume > 0:
                spare = (state.servers[centre] - state.used[centre]) / state.units_per_volume
                slots = int(min(float(slots), spare / state.rate[path]))
            if slots > most:
                best, most = path, slots
        if best < 0 or _try_whole(state, best, most * state.rate[best]) != SERVED:
            return _cause(state, first, last, volume)
        volume -= most * state.rate[best]


@entry
def serve(
    state: SpectrumState,
    first_path: Ints,
    chunk: Chunk,
    departures: Departures,
    policy: int,
    granularity: int,
    decisions: Ints2,
) -> None:
    """Serve each request in turn. Flow f has the paths from ``first_path[f]`` on."""
    first_row, carried, gone = departures.first_row, state.filled[0], 0
    for request in range(len(chunk.flow)):
        while departures.time[gone] <= chunk.arrival[request]:
            holder = departures.holder[gone]
            for row in range(first_row[holder], first_row[holder + 1]):
                _switch(state, row, int64(-1))
            gone += 1
        flow, volume, own = chunk.flow[request], chunk.volume[request], state.filled[0]
        first, last = first_path[flow], first_path[flow + 1]
        if first == last:
            outcome = PATH
        elif policy == KSP_FF:
            outcome = _ksp_ff(state, first, last, volume)
        elif policy == MULTI:
            outcome = _multi(state, first, last, volume, granularity)
        elif policy == MULTI_FIT:
            outcome = _multi_fit(state, first, last, volume, granularity)
        else:
            outcome = _try_whole(state, _best_path(state, first, last, policy), volume)
        decisions[request, 0] = outcome
        if outcome == SERVED:
            decisions[request, 1] = state.filled[0] - own
            decisions[request, 2] = state.lightpaths[own, 0] - first
            decisions[request, 3] = state.lightpaths[own, 1]
        while outcome != SERVED and state.filled[0] > own:
            state.filled[0] -= 1
            _switch(state, state.filled[0], int64(-1))
        first_row[carried + request + 1] = state.filled[0]
