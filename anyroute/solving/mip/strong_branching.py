"""The kernel of reliability branching (Achterberg, Koch and Martin, 2005)."""

from typing import NamedTuple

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
    safe_dual_bound,
)

TRIALS = 12
TRIAL_PIVOTS = 20
FRUITLESS_TRIALS = 4

# Layers of the pseudocosts. Each has a row per direction (down, up) and a column per quantity.
GAINED, SAMPLES, EXPECTED, PROVED, SCORE = range(5)
LAYERS = SCORE + 1


class TrialRules(NamedTuple):
    """As in `ReliabilityParameters`."""

    samples: int
    candidates: int
    least_distance: float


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


@inner
def _estimate(items: RowPool, pseudocosts: Floats3) -> float:
    """Score the fractional quantities by their pseudocosts. Returns a gain that counts as none."""
    gained, samples, gain = pseudocosts[GAINED], pseudocosts[SAMPLES], pseudocosts[EXPECTED]
    score, total, seen = pseudocosts[SCORE, 0], 1e-6, 1e-6
    for item in range(len(score)):
        total += gained[0, item] + gained[1, item]
        seen += samples[0, item] + samples[1, item]
    floor = 1e-4 * total / seen
    for item in range(len(score)):
        fraction, score[item] = items.activity[item] % 1.0, -1.0
        if items.integer[item] and INTEGRALITY < fraction < 1 - INTEGRALITY:
            for direction in range(2):
                rate = (
                    gained[direction, item] / samples[direction, item]
                    if samples[direction, item]
                    else total / seen
                )
                gain[direction, item] = rate * abs(direction - fraction)
                pseudocosts[PROVED, direction, item] = -1e30
            score[item] = (gain[0, item] + floor) * (gain[1, item] + floor)
    return floor


@inner
def _try(
    lp: Tableau,
    scratch: Tableau,
    items: RowPool,
    pseudocosts: Floats3,
    item: int,
    objective: float,
    cutoff: float,
    rules: TrialRules,
) -> None:
    """Strong branching: a few pivots in each child, on the rows that the tableau holds."""
    if not items.active[item]:
        activate_row(lp, items, item)
    for direction in range(2):
        bounds = items.lower if direction else items.upper
        before, bounds[item] = bounds[item], np.floor(items.activity[item]) + direction
        copy_tableau(lp, scratch)
        status, reached = iterate(
            scratch,
            items.lower,
            items.upper,
            objective,
            cutoff * (1 + 1e-6),
            np.int64(TRIAL_PIVOTS),
        )
        rise = 2 * abs(cutoff - reached) + 1e-3
        pseudocosts[PROVED, direction, item] = safe_dual_bound(scratch, items, status, rise)
        gain = max(0.0, (cutoff if status >= 0 else min(reached, cutoff)) - objective)
        pseudocosts[EXPECTED, direction, item] = gain
        if status < 0:
            distance = max(rules.least_distance, abs(bounds[item] - items.activity[item]))
            pseudocosts[GAINED, direction, item] += gain / distance
            pseudocosts[SAMPLES, direction, item] += 1
        bounds[item] = before


@entry
def choose_branch(
    lp: Tableau,
    scratch: Tableau,
    items: RowPool,
    pseudocosts: Floats3,
    objective: float,
    cutoff: float,
    rules: TrialRules,
) -> int:
    """The fractional quantity whose two sides promise the largest product of gains.

    ``pseudocosts`` sums the gains per unit seen so far and counts them. It receives the expected
    gains, and a bound that is proved for each child of the chosen quantity.
    """
    samples, gain, score = pseudocosts[SAMPLES], pseudocosts[EXPECTED], pseudocosts[SCORE, 0]
    floor = _estimate(items, pseudocosts)
    best, best_score, fruitless = -1, -1.0, 0
    for place in range(TRIALS):
        item = len(score) - 1
        for other in range(len(score) - 1, -1, -1):
            item = other if score[other] >= score[item] else item
        if score[item] < 0 or fruitless == FRUITLESS_TRIALS:
            break
        score[item] = -1.0
        if place >= rules.candidates and min(samples[0, item], samples[1, item]) >= rules.samples:
            continue
        _try(lp, scratch, items, pseudocosts, item, objective, cutoff, rules)
        if max(pseudocosts[PROVED, 0, item], pseudocosts[PROVED, 1, item]) >= cutoff:
            return item  # only one child is left
        fruitless += 1
        product = (gain[0, item] + floor) * (gain[1, item] + floor)
        if product > best_score:
            best, best_score, fruitless = item, product, 0
    return best
