"""The event loop and the built-in policies, compiled. `policies` says the same in plain Python."""

import math
from typing import NamedTuple

from numba import int64

from anyroute.arrays import Floats, Ints, Ints2, Words, Words2
from anyroute.kernels import entry, strict, strict_inline
from anyroute.records import Records
from anyroute.simulation.rsa.bits import (
    block_bits,
    find_gap,
    first_fit,
    free_count,
    next_gap,
)
from anyroute.simulation.rsa.layout import COMBINED, DC, PATH, SERVED, SERVER_UNITS, Meter
from anyroute.simulation.rsa.traffic import Chunk
from anyroute.tolerance import NOISE

_FIRST = ("sp", "bl1", "bl2", "bl3", "bl4", "multi", "multi-fit", "ksp-ff")
SP, BL1, BL2, BL3, BL4, MULTI, MULTI_FIT, KSP_FF = range(8)
BASELINES = ("ksp-last-fit", "ksp-best-fit", "ksp-exact-fit", "ksp-random-fit", "ff-ksp", "mscl")
LAST_FIT, BEST_FIT, EXACT_FIT, RANDOM_FIT, FF_KSP, MSCL = range(8, 14)
NAMES = _FIRST + BASELINES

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
    meter: Records[Meter]  # [1]
    first_mode: Ints  # [path + 1], into the next two; all empty without transponder modes
    mode_rate: Floats
    mode_slots: Ints


class Rivals(NamedTuple):
    """The shortest path of each flow, whose room `mscl` tries to keep."""

    first: Ints  # [resource + 1], into ``paths``
    paths: Ints  # those that use each resource
    widths: Ints2  # [path]: the narrowest and the widest block of a request
    seen: Ints  # [path + 1]: the stamp of the last look at it, and then the current stamp
    ending: Ints  # [slot + 1], scratch: the blocks that could end below each slot
    starting: Ints  # [slot + 1], scratch: likewise those that could start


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
def _carriers(volume: float, rate: float) -> int:
    return max(1, math.ceil(min(volume / rate, _WIDER_THAN_ANY) / (1 + NOISE)))


@strict_inline
def _slots(state: SpectrumState, path: int, volume: float) -> int:
    if len(state.mode_rate) == 0:
        return _carriers(volume, state.rate[path])
    fewest = _WIDER_THAN_ANY
    for mode in range(state.first_mode[path], state.first_mode[path + 1]):
        fewest = min(fewest, _carriers(volume, state.mode_rate[mode]) * state.mode_slots[mode])
    return fewest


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
    hops = state.first_resource[path + 1] - state.first_resource[path]
    state.meter[0].in_use += sign * width * hops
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


@strict_inline
def _ksp_ff(state: SpectrumState, first: int, last: int, volume: float) -> int:
    for path in range(first, last):
        start = _first_fit(state, path, volume)
        if start >= 0 and _has_servers(state, path, volume):
            _allocate(state, path, start, volume)
            return SERVED
    return _cause(state, first, last, volume)


@strict
def _fit(taken: Words, width: int, policy: int, draw: float) -> int:
    """The start that a rule other than first fit takes, where some gap holds the width."""
    best, best_size, starts = -1, 0, 0
    start, size = next_gap(taken, int64(0))
    while size:
        if size >= width:
            starts += size - width + 1
            exact = policy == EXACT_FIT and size == width < best_size
            if policy == LAST_FIT:
                best = start + size - width
            elif best < 0 or exact or (policy == BEST_FIT and size < best_size):
                best, best_size = start, size
        start, size = next_gap(taken, start + size)
    if policy != RANDOM_FIT:
        return best
    left = int(draw * starts)
    start, size = next_gap(taken, int64(0))
    while left > size - width:
        left -= max(0, size - width + 1)
        start, size = next_gap(taken, start + size)
    return start + left


@strict
def _count_blocks(state: SpectrumState, rivals: Rivals, path: int) -> None:
    """Count by start and by end the blocks that are free on the rivals of a path."""
    starting, ending = rivals.starting, rivals.ending
    for slot in range(len(starting)):
        starting[slot] = ending[slot] = 0
    rivals.seen[-1] += 1
    for k in range(state.first_resource[path], state.first_resource[path + 1]):
        resource = state.resources[k]
        for position in range(rivals.first[resource], rivals.first[resource + 1]):
            rival = rivals.paths[position]
            if rivals.seen[rival] == rivals.seen[-1]:
                continue
            rivals.seen[rival] = rivals.seen[-1]
            narrowest, widest = rivals.widths[rival, 0], rivals.widths[rival, 1]
            _merge(state, rival)
            start, size = next_gap(state.merged, int64(0))
            while size:
                for room in range(narrowest, size + 1):
                    blocks = min(room, widest) - narrowest + 1
                    starting[start + size - room + 1] += blocks
                    ending[start + room] += blocks
                start, size = next_gap(state.merged, start + size)
    for slot in range(1, len(starting)):
        starting[slot] += starting[slot - 1]
        ending[slot] += ending[slot - 1]


@strict
def _least_loss(state: SpectrumState, rivals: Rivals, path: int, width: int) -> tuple[int, int]:
    """The start at which a block overlaps the fewest free blocks of rivals, and their number."""
    _count_blocks(state, rivals, path)
    _merge(state, path)
    best, least = int64(-1), int64(0)
    start, size = next_gap(state.merged, int64(0))
    while size:
        for slot in range(start, start + size - width + 1):
            loss = rivals.starting[slot + width] - rivals.ending[slot]
            if best < 0 or loss < least:
                best, least = slot, loss
        start, size = next_gap(state.merged, start + size)
    return best, least


@strict
def _baseline(
    state: SpectrumState,
    rivals: Rivals,
    first: int,
    last: int,
    volume: float,
    policy: int,
    draw: float,
) -> int:
    best, best_start, least = -1, 0, 0
    for path in range(first, last):
        start = loss = _first_fit(state, path, volume)
        if start < 0 or not _has_servers(state, path, volume):
            continue
        width = _slots(state, path, volume) + state.guard
        if state.first_resource[path] < state.first_resource[path + 1]:
            if policy == MSCL:
                start, loss = _least_loss(state, rivals, path, width)
            elif policy != FF_KSP:
                start = _fit(state.merged, width, policy, draw)
        if best < 0 or loss < least:
            best, best_start, least = path, start, loss
        if policy < FF_KSP:
            break
    if best < 0:
        return _cause(state, first, last, volume)
    _allocate(state, best, best_start, volume)
    return SERVED


@strict
def _fragmentation(taken: Words2) -> float:
    total = 0.0
    for resource in range(len(taken)):
        fibre = taken[resource]
        free, largest = free_count(fibre), int64(0)
        start, size = next_gap(fibre, int64(0))
        while size:
            largest = max(largest, size)
            start, size = next_gap(fibre, start + size)
        if free:
            total += 1 - largest / free
    return total / len(taken)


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
    rivals: Rivals,
    draws: Floats,
    decisions: Ints2,
) -> None:
    """Serve each request in turn. Flow f has the paths from ``first_path[f]`` on.

    ``draws`` has a random number for each request, if the policy needs them.
    """
    meter, due = state.meter[0], state.meter[0].samples * state.meter[0].stride
    first_row, carried, gone = departures.first_row, state.filled[0], 0
    for request in range(len(chunk.flow)):
        while departures.time[gone] <= chunk.arrival[request]:
            holder = departures.holder[gone]
            for row in range(first_row[holder], first_row[holder + 1]):
                _switch(state, row, int64(-1))
            gone += 1
        if meter.position >= 0:
            meter.use += meter.in_use
            if meter.position == due:
                meter.fragmentation += _fragmentation(state.taken)
                meter.samples += 1
                due += meter.stride
        meter.position += 1
        flow, volume, own = chunk.flow[request], chunk.volume[request], state.filled[0]
        first, last = first_path[flow], first_path[flow + 1]
        if first == last:
            outcome = PATH
        elif policy == KSP_FF:
            outcome = _ksp_ff(state, first, last, volume)
        elif policy > KSP_FF:
            draw = draws[request] if policy == RANDOM_FIT else 0.0
            outcome = _baseline(state, rivals, first, last, volume, policy, draw)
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
