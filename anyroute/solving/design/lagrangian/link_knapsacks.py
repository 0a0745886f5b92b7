"""Kernels for the Lagrangean subproblem of one link: the choice whose knapsack pays best."""

from numba import int64

from anyroute.arrays import Floats
from anyroute.graphs.knapsack import fractional_knapsack, zero_one_knapsack
from anyroute.kernels import inner
from anyroute.solving.design.lagrangian.records import LinkData, VolumeAlgorithm
from anyroute.tolerance import BOUND_SLACK


@inner
def _rates(ascent: VolumeAlgorithm, link: LinkData, back: int) -> None:
    """What a unit of each commodity gains by crossing."""
    tail, head, rate = ascent.trial[link.tail], ascent.trial[link.head], ascent.spare[back]
    cost, against = link.unit_cost / (1 + link.both_ways - link.shared), 1.0 - 2 * link.shared
    sign = 1.0 - 2 * back
    for b in range(len(tail)):
        rise = sign * (head[b] - tail[b])
        rate[b] = max(rise, against * rise) - cost


@inner
def set_rates(ascent: VolumeAlgorithm, e: int) -> int:
    """Set the rates in each direction that has a capacity of its own, and return their number."""
    link, largest = ascent.links[e], 0.0
    for k in range(ascent.size.shape[1]):
        largest = max(largest, ascent.size[e, k] * ascent.allowed[e, k])
    directions = 1 + link.both_ways - link.shared if largest > 0 else 0
    for back in range(directions):
        _rates(ascent, link, back)
    return directions


@inner
def _above(rate: Floats, volume: Floats, level: float) -> tuple[float, float]:
    """The gain beyond a rate, and the volume that makes it."""
    gain = total = 0.0
    for b in range(len(volume)):
        gain += volume[b] * max(0.0, rate[b] - level)
        total += volume[b] * (rate[b] > level)
    return gain, total


@inner
def _fill(
    ascent: VolumeAlgorithm, back: int, room: float, guess: float
) -> tuple[float, float, float]:
    """The link's knapsack. A ``guess`` at the critical rate saves sorting the rates far below."""
    rate, volume, kept, amount = ascent.spare[back], ascent.volume, ascent.spare[2], ascent.spare[3]
    floor, count = 0.7 * guess, int64(0)
    if _above(rate, volume, floor)[1] <= room:
        floor = 0.0
    for b in range(len(volume)):
        kept[count], amount[count] = rate[b], volume[b]
        count += rate[b] > floor
    return fractional_knapsack(kept, amount, count, room)


@inner
def choice_gain(
    ascent: VolumeAlgorithm, e: int, k: int, back: int, enough: float
) -> tuple[float, float]:
    """That of a choice in one direction, and that with split commodities. It sets ``flow[0]``.

    The first is worked out only if the second is more than ``enough``.
    """
    rate, flow, room = ascent.spare[back], ascent.flow[0, back], ascent.size[e, k]
    split_gain, level, share = _fill(ascent, back, room, ascent.critical[e, k, back])
    ascent.critical[e, k, back] = level
    if room <= ascent.whole_up_to and level > 0 and split_gain > enough:
        gain, taken = zero_one_knapsack(rate, ascent.volume, room * (1 + BOUND_SLACK), ascent.order)
        if taken >= 0:
            for b in range(len(flow)):
                flow[b] = 0.0
            for i in range(len(ascent.order)):
                if taken >> i & 1:
                    flow[ascent.order[i]] = 1.0
            return gain, split_gain
    for b in range(len(flow)):
        flow[b] = 1.0 if rate[b] > level else share * (rate[b] == level)
    return split_gain, split_gain


@inner
def choice_cost(ascent: VolumeAlgorithm, e: int, k: int) -> float:
    cost = 0.0
    for slot in range(ascent.price.shape[1]):
        cost += ascent.bought[e, k, slot] * ascent.net_price[e, slot]
    return cost


@inner
def best_choice(ascent: VolumeAlgorithm, e: int, directions: int) -> float:
    """Set the link's ``last_choice`` and ``flow[1]``, and return its gain less its cost.

    The gain is concave in the capacity, so each critical rate gives a line above it. A choice is
    worked out only if the last line, and then the one of its own last rates, leave it a chance.
    """
    size, first, best = ascent.size[e], ascent.last_choice[e], -1e300
    height, slope = 1e300, 0.0
    for turn in range(len(size)):
        k = first + turn if first + turn < len(size) else first + turn - len(size)
        if not ascent.allowed[e, k]:
            continue
        gain, used = -choice_cost(ascent, e, k), directions if size[k] > 0 else 0
        if gain + height + slope * size[k] <= best:
            continue
        if turn and used:
            height = slope = 0.0
            for back in range(used):
                level = ascent.critical[e, k, back]
                height += _above(ascent.spare[back], ascent.volume, level)[0]
                slope += level
            if gain + height + slope * size[k] <= best:
                continue
        if used:
            height = slope = 0.0
        for back in range(used):
            enough = best - gain if back == used - 1 else 0.0
            filled, split_gain = choice_gain(ascent, e, k, back, enough)
            level = ascent.critical[e, k, back]
            gain += filled
            height, slope = height + split_gain - level * size[k], slope + level
        if gain > best:
            ascent.last_choice[e], best = k, gain
            for back in range(used):
                for b in range(len(ascent.volume)):
                    ascent.flow[1, back, b] = ascent.flow[0, back, b]
    return best
