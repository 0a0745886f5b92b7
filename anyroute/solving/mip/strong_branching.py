"""The kernel of reliability branching (Achterberg, Koch and Martin, 2005)."""

import numpy as np

from anyroute.arrays import Floats3
from anyroute.kernels import entry, inner
from anyroute.solving.mip.dual_simplex import (
    INTEGRALITY,
    ROWS,
    RowPool,
    Tableau,
    activate_row,
    iterate,
)

TRIALS = 12
TRIAL_PIVOTS = 20
FRUITLESS_TRIALS = 4

# Layers of the pseudocosts. Each has a row per direction (down, up) and a column per quantity.
GAINED, SAMPLES, EXPECTED = range(3)


@inner
def copy_tableau(source: Tableau, target: Tableau) -> None:
    target.counters[ROWS] = source.counters[ROWS]
    for row in range(source.counters[ROWS]):
        target.basic[row], target.value[row] = source.basic[row], source.value[row]
        target.norm[row] = source.norm[row]
        for j in range(len(source.side)):
            target.table[row, j] = source.table[row, j]
    for j in range(len(source.side)):
        target.nonbasic[j], target.reduced[j] = source.nonbasic[j], source.reduced[j]
        target.side[j] = source.side[j]


@entry
def choose_branch(
    lp: Tableau,
    scratch: Tableau,
    items: RowPool,
    pseudocosts: Floats3,
    objective: float,
    cutoff: float,
    reliable: int,
    least_distance: float,
) -> int:
    """The fractional quantity whose two sides promise the largest product of gains.

    ``pseudocosts`` sums the gains per unit seen so far and counts them, and receives the estimates.
    A quantity with fewer than ``reliable`` samples is tried out.
    """
    count, activity, score = len(items.activity), items.activity, items.reduced_cost
    gained, samples, gain = pseudocosts[GAINED], pseudocosts[SAMPLES], pseudocosts[EXPECTED]
    total, seen = 1e-6, 1e-6
    for item in range(count):
        total += gained[0, item] + gained[1, item]
        seen += samples[0, item] + samples[1, item]
    floor = 1e-4 * total / seen
    for item in range(count):
        fraction, score[item] = activity[item] % 1.0, -1.0
        if items.integer[item] and INTEGRALITY < fraction < 1 - INTEGRALITY:
            for direction in range(2):
                rate = (
                    gained[direction, item] / samples[direction, item]
                    if samples[direction, item]
                    else total / seen
                )
                gain[direction, item] = rate * abs(direction - fraction)
            score[item] = (gain[0, item] + floor) * (gain[1, item] + floor)
    best, best_score, fruitless = -1, -1.0, 0
    for _ in range(TRIALS):
        item = count - 1
        for other in range(count - 1, -1, -1):
            item = other if score[other] >= score[item] else item
        if score[item] < 0 or fruitless == FRUITLESS_TRIALS:
            break
        score[item] = -1.0
        untried = min(samples[0, item], samples[1, item]) < reliable
        if untried and not items.active[item]:
            activate_row(lp, items, item)
        for direction in range(2 * untried):
            bounds = items.lower if direction else items.upper
            before, bounds[item] = bounds[item], np.floor(activity[item]) + direction
            copy_tableau(lp, scratch)
            status, reached = iterate(
                scratch, items.lower, items.upper, objective, cutoff, np.int64(TRIAL_PIVOTS)
            )
            gain[direction, item] = max(
                0.0, (cutoff if status >= 0 else min(reached, cutoff)) - objective
            )
            if status < 0:
                distance = max(least_distance, abs(bounds[item] - activity[item]))
                gained[direction, item] += gain[direction, item] / distance
                samples[direction, item] += 1
            bounds[item] = before
        fruitless += untried
        product = (gain[0, item] + floor) * (gain[1, item] + floor)
        if product > best_score:
            best, best_score, fruitless = item, product, 0
    return best
