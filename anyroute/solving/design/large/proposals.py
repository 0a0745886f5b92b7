"""Anneals the links' capacities against rows that stand in for the routing."""

from typing import NamedTuple

from anyroute.arrays import Floats, Floats2, Ints, Ints2
from anyroute.heuristics.annealing import tolerated_rise
from anyroute.heuristics.chance import below, uniform
from anyroute.kernels import entry, inner

# A move that lowers a link raises at most so many others, each by at most so many levels.
RAISES, LEAP = 5, 3
NO_PROPOSAL = 1e200


class Neighbourhood(NamedTuple):
    """Any of its links may rise. Only the first few may fall, each as far as ``lowest`` says."""

    capacity: Floats2  # [link][level]
    cost: Floats2
    lowest: Ints
    rows: Floats2  # [link][row]


@entry
def propose(
    near: Neighbourhood,
    levels: Ints2,
    slacks: Floats2,
    moves: int,
    temperature: float,
    random: Ints,
) -> float:
    """From ``levels[0]``, at which the rows have ``slacks[0]``. Returns the least change in cost.

    The cheapest other levels that satisfy the rows end up in ``levels[1]``. The rest is scratch.
    """
    start, best, kept, level = levels[0], levels[1], levels[2], levels[3]
    slack, movers = slacks[1], len(near.lowest)
    for e in range(len(start)):
        kept[e] = start[e]
    least, now = NO_PROPOSAL, 0.0
    for _ in range(moves):
        for e in range(len(level)):
            level[e] = kept[e]
        for i in range(len(slack)):
            slack[i] = slacks[0, i]
        allowed = tolerated_rise(random, temperature)
        if uniform(random) < 0.25:
            first = below(random, len(level))
            to = min(level[first] + 1, near.cost.shape[1] - 1)
        else:
            first = below(random, movers)
            to = level[first] - 1 - below(random, level[first] - near.lowest[first])
            if to < near.lowest[first]:
                continue
        change = _set(near, level, slack, first, to)
        change += _cover(near, level, slack, first, random)
        if change > NO_PROPOSAL / 2:
            continue
        turn = below(random, movers)
        for k in range(movers):
            e = (turn + k) % movers
            if e != first and level[e] > near.lowest[e] and _may_fall(near, level, slack, e):
                change += _set(near, level, slack, e, level[e] - 1)
        if change > allowed:
            continue
        now, differs = now + change, False
        for e in range(len(level)):
            kept[e], differs = level[e], differs or level[e] != start[e]
        for i in range(len(slack)):
            slacks[0, i] = slack[i]
        if differs and now < least:
            least = now
            for e in range(len(level)):
                best[e] = level[e]
    return least


@inner
def _set(near: Neighbourhood, level: Ints, slack: Floats, e: int, to: int) -> float:
    rise, row = near.capacity[e, to] - near.capacity[e, level[e]], near.rows[e]
    for i in range(len(slack)):
        slack[i] += rise * row[i]
    change, level[e] = near.cost[e, to] - near.cost[e, level[e]], to
    return change


@inner
def _may_fall(near: Neighbourhood, level: Ints, slack: Floats, e: int) -> bool:
    fall = near.capacity[e, level[e]] - near.capacity[e, level[e] - 1]
    for i in range(len(slack)):  # noqa: SIM110
        if slack[i] < fall * near.rows[e, i]:
            return False
    return True


@inner
def _cover(near: Neighbourhood, level: Ints, slack: Floats, fixed: int, random: Ints) -> float:
    """Greedily raise other links until all rows hold. Returns what that costs."""
    change = 0.0
    for raised in range(RAISES + 1):
        worst, lack = -1, 0.0
        for i in range(len(slack)):
            if -slack[i] > lack:
                worst, lack = i, -slack[i]
        if worst < 0:
            return change
        chosen, to, least = -1, 0, NO_PROPOSAL
        for e in range(len(level)):
            if near.rows[e, worst] == 0 or e == fixed:
                continue
            noise = 1 + uniform(random)
            for j in range(level[e] + 1, min(level[e] + 1 + LEAP, near.cost.shape[1])):
                gain = near.rows[e, worst] * (near.capacity[e, j] - near.capacity[e, level[e]])
                price = noise * (near.cost[e, j] - near.cost[e, level[e]])
                if gain > 0 and price < least * min(gain, lack):
                    chosen, to, least = e, j, price / min(gain, lack)
        if chosen < 0 or raised == RAISES:
            break
        change += _set(near, level, slack, chosen, to)
    return NO_PROPOSAL
