"""One resource of the decomposition: the connections that it carries, at their multipliers.

It minimises ``weight * f / (c - f) - multipliers``, a knapsack problem with a convex cost.
"""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints, Ints2
from anyroute.kernels import entry, inner, strict, strict_inline

MOST_STATES, MOST_CELLS = 60_000, 500_000

# The columns of ``Knapsacks.core``, which has a row per item in doubt, and of ``Knapsacks.states``.
ITEM, LOSS, CHANGE, DOWN, UP = range(5)
PARENT, SPENT, FLOW, FLIPPED = range(4)
# The columns of ``Knapsacks.windows``: the changes of flow that a row of the table holds, where it
# would hold no change, and the change that the next item makes.
LOW, HIGH, ZERO, STEP = range(4)
# Beyond so many steps of the grid, a list of states is faster than a table.
WIDEST_TABLE = 5000
UNREACHED = 1e300


class Knapsacks(NamedTuple):
    """The resources' side. Each has its items by falling volume."""

    capacity: Floats  # [resource]
    limit: Floats  # [resource]
    weight: Floats  # [resource]: the factor on its delay
    base: Floats  # [resource]: the flow that it carries in any case
    first: Ints  # [resource + 1]: where its items begin
    volume: Floats  # [item]
    multiplier: Floats  # [item]
    taken: Floats  # [item], the answer: 1 if it is carried
    tolerance: float  # by how much an answer may miss the minimum
    core: Floats2  # scratch: [item in doubt, column]
    states: Floats2  # scratch: [state, column]
    grid: float  # all volumes are multiples of it; 0 if there is no such number
    table: Floats  # scratch: the least loss for each change of flow, in rows one after the other
    windows: Ints2  # scratch: [item in doubt + 1, column]


@strict
def _break_even(knapsacks: Knapsacks, r: int) -> float:
    """The marginal cost at the optimum when items may be split."""
    capacity, limit, volume, multiplier = (
        knapsacks.capacity[r],
        knapsacks.limit[r],
        knapsacks.volume,
        knapsacks.multiplier,
    )
    low, high, flow = 0.0, np.inf, knapsacks.base[r]
    for pivot in range(knapsacks.first[r], knapsacks.first[r + 1]):
        rate = multiplier[pivot] / volume[pivot]
        if not low < rate < high:
            continue
        above, level = knapsacks.base[r], 0.0
        for item in range(knapsacks.first[r], knapsacks.first[r + 1]):
            margin = multiplier[item] - rate * volume[item]
            above += volume[item] * (margin > 1e-12 * multiplier[item])
            level += volume[item] * (abs(margin) <= 1e-12 * multiplier[item])
        wanted = min(limit, capacity - np.sqrt(knapsacks.weight[r] * capacity / rate))
        if above > wanted:
            low = rate
        elif above + level < wanted:
            high, flow = rate, above + level
        else:
            return rate
    return min(max(knapsacks.weight[r] * capacity / (capacity - min(flow, limit)) ** 2, low), high)


@strict_inline
def _excess(knapsacks: Knapsacks, r: int, rate: float, flow: float) -> float:
    """The cost of a flow, less its worth at the break-even rate."""
    if flow > knapsacks.limit[r]:
        return np.inf
    return knapsacks.weight[r] * flow / (knapsacks.capacity[r] - flow) - rate * flow


@strict
def pack(knapsacks: Knapsacks, r: int) -> float:
    """A lower bound on the minimum, within the tolerance unless the states run out.

    The items that pay more than the break-even rate are a first answer. Flipping an item loses
    its distance from that rate, so only those near it are in doubt. The last answer, in
    ``taken``, is usually the one to beat.
    """
    rate, capacity, core = _break_even(knapsacks, r), knapsacks.capacity[r], knapsacks.core
    constant, flow, last_flow, last_loss = (
        rate * knapsacks.base[r],
        knapsacks.base[r],
        knapsacks.base[r],
        0.0,
    )
    for item in range(knapsacks.first[r], knapsacks.first[r + 1]):
        reduced = rate * knapsacks.volume[item] - knapsacks.multiplier[item]
        constant += min(reduced, 0.0)
        flow += knapsacks.volume[item] * (reduced < 0)
        last_flow += knapsacks.volume[item] * knapsacks.taken[item]
        last_loss += reduced * knapsacks.taken[item] - min(reduced, 0.0)
    ideal = capacity - np.sqrt(knapsacks.weight[r] * capacity / max(rate, 1e-300))
    ideal = min(max(ideal, 0.0), knapsacks.limit[r])
    last = last_loss + _excess(knapsacks, r, rate, last_flow)
    room, count = (
        min(last, _excess(knapsacks, r, rate, flow)) - _excess(knapsacks, r, rate, ideal),
        0,
    )
    for item in range(knapsacks.first[r], knapsacks.first[r + 1]):
        reduced = rate * knapsacks.volume[item] - knapsacks.multiplier[item]
        if abs(reduced) < room - knapsacks.tolerance:
            core[count, ITEM], core[count, LOSS] = item, abs(reduced)
            core[count, CHANGE] = -knapsacks.volume[item] if reduced < 0 else knapsacks.volume[item]
            count += 1
    core[count, DOWN], core[count, UP] = 0.0, 0.0
    for k in range(count - 1, -1, -1):
        core[k, DOWN] = core[k + 1, DOWN] + min(core[k, CHANGE], 0.0)
        core[k, UP] = core[k + 1, UP] + max(core[k, CHANGE], 0.0)
    span = core[0, UP] - core[0, DOWN]
    if span < knapsacks.grid * min(WIDEST_TABLE, len(knapsacks.table) // (count + 1) - 2):
        return constant + _flip_on_grid(knapsacks, r, rate, flow, ideal, count, last)
    return constant + _flip(knapsacks, r, rate, flow, ideal, count, last)


@inner
def _relax(row: Floats, before: Floats, loss: float) -> None:
    for place in range(len(row)):
        row[place] = min(row[place], before[place] + loss)


@strict_inline
def _changes_below(
    knapsacks: Knapsacks, r: int, rate: float, flow: float, most: float
) -> tuple[int, int]:
    """A range of steps from ``flow`` that holds all flows with an excess below ``most``.

    With y = c - f, these satisfy rate y + weight c / y <= most + weight + rate c.
    """
    capacity, weight, grid = knapsacks.capacity[r], knapsacks.weight[r], knapsacks.grid
    low, high = -WIDEST_TABLE, min(WIDEST_TABLE, (knapsacks.limit[r] - flow) / grid + 1e-6)
    side = (most + weight + rate * capacity) * (1 + 1e-12)
    if rate > 0 and side < np.inf:
        root = side + np.sqrt(max(0.0, side**2 - 4 * rate * weight * capacity))
        low = max(low, (capacity - root / (2 * rate) - flow) / grid)
        high = min(high, (capacity - 2 * weight * capacity / root - flow) / grid + 1)
    return int(np.floor(min(low, WIDEST_TABLE))), int(np.floor(max(high, -WIDEST_TABLE)))


@strict
def _flip_on_grid(
    knapsacks: Knapsacks, r: int, rate: float, flow: float, ideal: float, count: int, last: float
) -> float:
    """The same with a table, whose row k has the least loss of each change by the first k flips.

    A row keeps only the changes from which the further flips can reach a better flow.
    """
    core, table, windows, grid = knapsacks.core, knapsacks.table, knapsacks.windows, knapsacks.grid
    best = min(last, _excess(knapsacks, r, rate, flow))
    is_last, room = best == last, best - knapsacks.tolerance - _excess(knapsacks, r, rate, ideal)
    lowest, highest = _changes_below(knapsacks, r, rate, flow, best)
    low = high = zero = 0
    table[0], end = 0.0, 1
    for k in range(count):
        step = round(core[k, CHANGE] / grid)
        windows[k, LOW], windows[k, HIGH] = low, high
        windows[k, ZERO], windows[k, STEP] = zero, step
        first = max(low + min(step, 0), lowest - round(core[k + 1, UP] / grid))
        final = min(high + max(step, 0), highest - round(core[k + 1, DOWN] / grid))
        row = table[end : end + max(0, final - first + 1)]
        for place in range(len(row)):
            row[place] = UNREACHED
        for shift, loss in ((0, 0.0), (step, core[k, LOSS])):
            a, b = max(first, low + shift), min(final, high + shift) + 1
            if a < b:
                _relax(row[a - first : b - first], table[zero + a - shift : zero + b - shift], loss)
        low, high, zero, end = first, final, end - first, end + len(row)
        while low <= high and table[zero + low] >= room:
            low += 1
        while low <= high and table[zero + high] >= room:
            high -= 1
        if low > high:
            break
    winner, is_better = 0, False
    for change in range(max(low, lowest), min(high, highest) + 1):
        reached = min(flow + change * grid, knapsacks.limit[r])
        value = table[zero + change] + _excess(knapsacks, r, rate, reached)
        if value < best and table[zero + change] < UNREACHED:
            best, winner, is_better = value, change, True
    if is_better or not is_last:
        for item in range(knapsacks.first[r], knapsacks.first[r + 1]):
            knapsacks.taken[item] = rate * knapsacks.volume[item] < knapsacks.multiplier[item]
    if is_better:
        for k in range(count - 1, -1, -1):
            loss, zero = table[zero + winner], windows[k, ZERO]
            is_held = windows[k, LOW] <= winner <= windows[k, HIGH]
            if not is_held or table[zero + winner] != loss:
                item = int(core[k, ITEM])
                knapsacks.taken[item] = 1 - knapsacks.taken[item]
                winner -= windows[k, STEP]
    return best - knapsacks.tolerance


@strict
def _flip(
    knapsacks: Knapsacks, r: int, rate: float, flow: float, ideal: float, count: int, last: float
) -> float:
    """Dynamic programming over the flips, with a list of states by rising flow for each item.

    A state goes if another has less flow and earns more, or if no further flips can make it best.
    """
    core, states, floor = knapsacks.core, knapsacks.states, _excess(knapsacks, r, rate, ideal)
    best, winner, start, end = _excess(knapsacks, r, rate, flow), 0, 0, 1
    if last < best:
        best, winner = last, -1
    states[0, SPENT], states[0, FLOW] = 0.0, flow
    for k in range(count):
        if core[k, LOSS] + floor >= best - knapsacks.tolerance:
            continue
        if 3 * end - 2 * start > len(
            states
        ):  # no room for the next list: take the splittable bound
            best = floor + knapsacks.tolerance
            break
        kept, flipped, size, richest = start, start, end, -np.inf
        while kept < end or flipped < end:
            flip = kept == end
            if kept < end and flipped < end:
                flip = states[flipped, FLOW] + core[k, CHANGE] < states[kept, FLOW]
            parent = flipped if flip else kept
            flipped, kept = flipped + flip, kept + 1 - flip
            flow = states[parent, FLOW] + flip * core[k, CHANGE]
            spent = states[parent, SPENT] + flip * core[k, LOSS]
            if rate * flow - spent <= richest or spent + floor >= best - knapsacks.tolerance:
                continue
            richest = rate * flow - spent
            nearest = min(max(ideal, flow + core[k + 1, DOWN]), flow + core[k + 1, UP])
            if spent + _excess(knapsacks, r, rate, nearest) >= best - knapsacks.tolerance:
                continue
            states[size, PARENT], states[size, FLIPPED] = parent, flip * (core[k, ITEM] + 1) - 1
            states[size, SPENT], states[size, FLOW] = spent, flow
            if flip and spent + _excess(knapsacks, r, rate, flow) < best:
                best, winner = spent + _excess(knapsacks, r, rate, flow), size
            size += 1
        start, end = end, size
    if winner >= 0:  # else the last answer stands
        for item in range(knapsacks.first[r], knapsacks.first[r + 1]):
            knapsacks.taken[item] = rate * knapsacks.volume[item] < knapsacks.multiplier[item]
    while winner > 0:
        item = int(states[winner, FLIPPED])
        if item >= 0:
            knapsacks.taken[item] = 1 - knapsacks.taken[item]
        winner = int(states[winner, PARENT])
    return best - knapsacks.tolerance


@entry
def fill_penalties(knapsacks: Knapsacks, most: float, penalty: Floats2) -> float:
    """``penalty[item, s]``: how the minimum rises, up to ``most``, with the item left (0) or taken.

    Returns the sum of the minima.
    """
    total = 0.0
    for r in range(len(knapsacks.base)):
        least = pack(knapsacks, r)
        total += least
        for item in range(knapsacks.first[r], knapsacks.first[r + 1]):
            penalty[item, 0] = knapsacks.taken[item]
        for item in range(knapsacks.first[r], knapsacks.first[r + 1]):
            multiplier, was_taken = knapsacks.multiplier[item], int(penalty[item, 0])
            knapsacks.multiplier[item] = multiplier - most if was_taken else multiplier + most
            rise = pack(knapsacks, r) + most * (1 - was_taken) - least
            penalty[item, 1 - was_taken], penalty[item, was_taken] = max(0.0, rise), 0.0
            knapsacks.multiplier[item] = multiplier
    return total
