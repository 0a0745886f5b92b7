"""Finds good potentials for all commodities at once, by Barahona and Anbil's volume algorithm.

Relaxing flow conservation leaves each link to buy what pays under the potentials. The best such
Lagrangean value equals the LP with a linking row for each demand and link, which is far above the
plain LP where one module holds many demands. The value bounds the cost for any potentials.
"""

from typing import NamedTuple

from numba import int64

from anyroute.arrays import Bools2, Floats, Floats2, Floats3, Ints
from anyroute.graphs.knapsack import fractional_knapsack
from anyroute.kernels import entry, inner
from anyroute.records import Records


class LinkData:
    tail: int  # its nodes
    head: int
    both_ways: int  # whether it also carries from head to tail
    shared: int  # whether its directions share the capacity
    unit_cost: float  # of a unit that crosses it


class VolumeAlgorithm(NamedTuple):
    links: Records[LinkData]
    size: Floats2  # [link, choice]: the capacity; the first choice is to buy nothing
    cost: Floats2  # [link, choice]
    allowed: Bools2  # [link, choice]: each link has at least one
    usage: Floats2  # [link, choice]: a running mean of the choices, which nears the LP's solution
    source: Ints  # [commodity]
    target: Ints
    volume: Floats
    need: float  # the paths of a commodity
    pace: Floats  # [commodity]: how fast its potentials move
    best: Floats2  # [node, commodity]: the potentials
    trial: Floats2
    direction: Floats2  # [node, commodity]: a running mean of the imbalances
    imbalance: Floats2
    spare: Floats2  # [4, commodity + 1], scratch
    last_choice: Ints  # [link]
    critical: Floats3  # [link, choice, direction]: the last knapsack's critical rate
    share: Floats2  # [choice, direction], scratch: what it took of the commodities at that rate
    state: Floats  # by the names below


# The best value, the step's share of the way to the target, the newest imbalance's largest weight,
# and the iterations since the last success.
VALUE, STEP, WEIGHT, FAILURES = range(4)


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
def _prepare(ascent: VolumeAlgorithm, e: int) -> int:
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
def _best_choice(ascent: VolumeAlgorithm, e: int, directions: int) -> tuple[int, float]:
    """A choice is worked out only if its last critical rates, as duals, leave it a chance."""
    size, critical, chosen, best = ascent.size[e], ascent.critical[e], 0, -1e300
    for turn in range(len(size)):
        k = (ascent.last_choice[e] + turn) % len(size)
        if not ascent.allowed[e, k]:
            continue
        limit = gain = -ascent.cost[e, k]
        for back in range(directions if size[k] > 0 and turn else 0):
            level = critical[k, back]
            limit += level * size[k] + _above(ascent.spare[back], ascent.volume, level)[0]
        if turn and limit <= best:
            continue
        for back in range(directions if size[k] > 0 else 0):
            filled, level, ascent.share[k, back] = _fill(ascent, back, size[k], critical[k, back])
            gain, critical[k, back] = gain + filled, level
        if gain > best:
            chosen, best = k, gain
    ascent.last_choice[e] = chosen
    return chosen, best


@inner
def _evaluate(ascent: VolumeAlgorithm) -> float:
    """The Lagrangean value of the trial potentials. It sets their imbalance."""
    trial, imbalance, value = ascent.trial, ascent.imbalance, 0.0
    for node in range(len(trial)):
        for b in range(len(ascent.volume)):
            imbalance[node, b] = 0.0
    for b in range(len(ascent.volume)):
        source, target = ascent.source[b], ascent.target[b]
        value += ascent.need * ascent.volume[b] * (trial[target, b] - trial[source, b])
        imbalance[source, b], imbalance[target, b] = -ascent.need, ascent.need
    for e in range(len(ascent.links)):
        link = ascent.links[e]
        directions = _prepare(ascent, e)
        chosen, gain = _best_choice(ascent, e, directions)
        value -= gain
        tail, head = trial[link.tail], trial[link.head]
        leaving, entering = imbalance[link.tail], imbalance[link.head]
        for back in range(directions if ascent.size[e, chosen] > 0 else 0):
            rate, level = ascent.spare[back], ascent.critical[e, chosen, back]
            share = ascent.share[chosen, back]
            for b in range(len(tail)):
                flow = 1.0 if rate[b] > level else share * (rate[b] == level)
                flow = flow if head[b] > tail[b] else -flow
                entering[b] -= flow
                leaving[b] += flow
    return value


@entry
def ascend(ascent: VolumeAlgorithm, margin: float, iterations: int) -> None:
    """Aim each step at ``margin`` above the best value."""
    best, trial, state = ascent.best, ascent.trial, ascent.state
    direction, imbalance, volume, pace = (
        ascent.direction,
        ascent.imbalance,
        ascent.volume,
        ascent.pace,
    )
    for _ in range(iterations):
        norm = _product(direction, direction, volume, pace)
        step = state[STEP] * margin / norm if norm > 1e-100 else 0.0
        for node in range(len(best)):
            for b in range(len(volume)):
                trial[node, b] = best[node, b] + step * pace[b] * direction[node, b]
        value = _evaluate(ascent)
        mixed, new = (
            _product(direction, imbalance, volume, pace),
            _product(imbalance, imbalance, volume, pace),
        )
        # The weight that leaves the least imbalance, within limits.
        weight = (norm - mixed) / max(norm + new - 2 * mixed, 1e-100)
        weight = min(state[WEIGHT], max(state[WEIGHT] / 10, weight)) if step else 1.0
        for e in range(len(ascent.links)):
            for k in range(ascent.size.shape[1]):
                ascent.usage[e, k] += weight * ((k == ascent.last_choice[e]) - ascent.usage[e, k])
        improved = value > state[VALUE]
        for node in range(len(best)):
            for b in range(len(volume)):
                direction[node, b] += weight * (imbalance[node, b] - direction[node, b])
                best[node, b] = trial[node, b] if improved else best[node, b]
        state[FAILURES] = 0 if improved else state[FAILURES] + 1
        if improved:
            state[VALUE], state[STEP] = value, min(2.0, state[STEP] * (1.1 if mixed > 0 else 1.0))
        elif state[FAILURES] >= 20:
            state[STEP], state[FAILURES] = max(1e-4, 0.66 * state[STEP]), 0


@entry
def weigh_choices(ascent: VolumeAlgorithm, net_cost: Floats2) -> float:
    """What the demands are worth under the best potentials, and each choice's cost less its gain.

    The Lagrangean value is that worth plus each link's least net cost.
    """
    worth = 0.0
    for node in range(len(ascent.best)):
        for b in range(len(ascent.volume)):
            ascent.trial[node, b] = ascent.best[node, b]
    for b in range(len(ascent.volume)):
        span = ascent.best[ascent.target[b], b] - ascent.best[ascent.source[b], b]
        worth += ascent.need * ascent.volume[b] * span
    for e in range(len(ascent.links)):
        directions = _prepare(ascent, e)
        for k in range(ascent.size.shape[1]):
            net_cost[e, k] = ascent.cost[e, k]
            for back in range(directions if ascent.allowed[e, k] and ascent.size[e, k] > 0 else 0):
                net_cost[e, k] -= _fill(ascent, back, ascent.size[e, k], 0.0)[0]
    return worth


@inner
def _product(first: Floats2, second: Floats2, volume: Floats, pace: Floats) -> float:
    total = 0.0
    for node in range(len(first)):
        for b in range(len(volume)):
            total += first[node, b] * second[node, b] * volume[b] * pace[b]
    return total
