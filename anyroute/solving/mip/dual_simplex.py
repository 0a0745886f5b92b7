"""A dense dual simplex for the small LPs of the tree, whose rows come from a pool.

An item is a variable or a row of the pool. The tableau writes its basic items in terms of the n
nonbasic ones, and holds only the rows that were violated lately. All items but cuts have two
finite bounds, so any basis is dual feasible for any node.

The pivots only propose multipliers. `safe_dual_bound` derives the bound from the original rows,
so drift in the tableau can weaken a bound and cannot make it wrong.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from anyroute.arrays import Bools, Floats, Floats2, Ints
from anyroute.kernels import entry, inner

OPTIMAL, CUT_OFF, UNFINISHED = -1, -2, -3  # a status of 0 or more is an infeasible row

FEASIBLE = 1e-7
INTEGRALITY = 1e-6
SMALLEST_PIVOT = 1e-7
DUAL_SLACK = 1e-9
ROWS_PER_SCAN = 8

# Positions in Tableau.counters.
ROWS, PIVOTS, WORK, ITEMS, CLOCK, FRACTIONAL, PATIENCE = range(7)


class Tableau(NamedTuple):
    table: Floats2  # [row, column]: each basic item in terms of the nonbasic ones
    basic: Ints  # [row]: its item
    value: Floats  # [row]
    norm: Floats  # [row]: squared, over the columns that can move
    nonbasic: Ints  # [column]: its item
    reduced: Floats  # [column]: its reduced cost
    side: Floats  # [column]: 1 at the lower bound, -1 at the upper, 0 fixed
    spare: Floats  # [column], scratch
    counters: Ints  # by the names above


class RowPool(NamedTuple):
    """First the quantities (variables, then the model's rows), then cuts of unit length."""

    cost: Floats  # [variable]
    integer: Bools  # [quantity]: whether it is a whole number in every solution
    activity: Floats  # [quantity]: its value
    reduced_cost: Floats  # [quantity]: what a unit away from its cheaper bound costs
    rows: Floats2  # [item, variable]
    columns: Annotated[NDArray[np.float32], 2]  # the rows transposed, for scanning
    sums: Floats2  # the same for the quantities alone, in full precision
    slack: NDArray[np.float32]  # [item], scratch of a scan
    shortlist: Ints  # scratch: the cuts that a scan found violated
    lower: Floats  # [item]
    upper: Floats  # [item]
    active: Bools  # [item]: whether the tableau has it
    last_tight: Ints  # [item]: the node at which it last was
    serial: Ints  # [item]: rises with the items, and stays with a cut when the pool drops others
    perturbed: Floats  # [variable]: the cost on which the simplex pivots
    wanted: Bools  # [variable], scratch


@inner
def place(lp: Tableau, items: RowPool) -> float:
    """Put each nonbasic item at its cheaper bound, and return the objective."""
    table, side, point = lp.table, lp.side, lp.spare
    objective = 0.0
    for j in range(len(side)):
        item = lp.nonbasic[j]
        high = item < len(items.integer) and lp.reduced[j] < 0
        point[j] = items.upper[item] if high else items.lower[item]
        side[j] = 0.0 if items.lower[item] == items.upper[item] else -1.0 if high else 1.0
        objective += lp.reduced[j] * point[j]
    for row in range(lp.counters[ROWS]):
        total, norm = 0.0, 1e-12
        for j in range(len(side)):
            total += table[row, j] * point[j]
            norm += table[row, j] * table[row, j] * side[j] * side[j]
        lp.value[row], lp.norm[row] = total, norm
    return objective


@inner
def exchange(lp: Tableau, leaving: int, entering: int, step: float, resting: float) -> None:
    """A pivot, in which the entering item moves by ``step`` from its ``resting`` value."""
    table, basic, value, norm, nonbasic, reduced, side, pivot_row, counters = lp
    rows, n, inverse = counters[ROWS], len(side), 1.0 / table[leaving, entering]
    # The leaving row becomes that of the entering item, which then takes part in the update.
    for j in range(n):
        pivot_row[j] = table[leaving, j] * inverse
        table[leaving, j] = 0.0
    pivot_row[entering] = 1.0 - inverse
    table[leaving, entering], value[leaving] = 1.0, resting
    basic[leaving], nonbasic[entering] = nonbasic[entering], basic[leaving]
    for row in range(rows):
        factor = table[row, entering]
        if abs(factor) > 1e-13:
            total = 1e-12
            for j in range(n):
                updated = table[row, j] - factor * pivot_row[j]
                table[row, j] = updated
                total += updated * updated * side[j] * side[j]
            value[row] += factor * step
            norm[row] = total
    factor = reduced[entering]
    for j in range(n):
        reduced[j] -= factor * pivot_row[j]
    counters[PIVOTS] += 1
    counters[WORK] += rows * n + 1000


@inner
def iterate(
    lp: Tableau, lower: Floats, upper: Floats, objective: float, cutoff: float, limit: int
) -> tuple[int, float]:
    """Dual simplex steps with steepest edges and Harris's ratio test."""
    table, basic, value, norm, nonbasic, reduced, side, _, counters = lp
    rows, n = counters[ROWS], len(side)
    for _ in range(limit):
        if objective >= cutoff:
            return CUT_OFF, objective
        leaving, steepest = -1, 0.0
        for row in range(rows):
            excess = max(lower[basic[row]] - value[row], value[row] - upper[basic[row]])
            if excess > FEASIBLE and excess * excess > steepest * norm[row]:
                leaving, steepest = row, excess * excess / norm[row]
        if leaving < 0:
            return OPTIMAL, objective
        item = basic[leaving]
        sign = 1.0 if value[leaving] < lower[item] else -1.0
        reach = 1e30
        for j in range(n):
            rate = sign * side[j] * table[leaving, j]
            ratio = (abs(reduced[j]) + DUAL_SLACK) / rate if rate > SMALLEST_PIVOT else 1e30
            reach = min(reach, ratio)
        entering, largest = -1, SMALLEST_PIVOT
        for j in range(n):
            rate = sign * side[j] * table[leaving, j]
            if (rate > largest) & (side[j] * reduced[j] <= reach * rate):
                entering, largest = j, rate
        if entering < 0:
            return leaving, objective
        step = ((lower[item] if sign > 0 else upper[item]) - value[leaving]) / table[
            leaving, entering
        ]
        resting = lower[nonbasic[entering]] if side[entering] > 0 else upper[nonbasic[entering]]
        if side[entering] * reduced[entering] < 0:
            reduced[entering] = 0.0
        objective += reduced[entering] * step
        side[entering] = 0.0 if lower[item] == upper[item] else sign
        exchange(lp, leaving, entering, step, resting)
    return UNFINISHED, objective


@inner
def drop_idle_rows(lp: Tableau, items: RowPool, patience: int) -> None:
    """Remove the basic rows that were last tight more than ``patience`` nodes ago."""
    n, now = len(lp.side), lp.counters[CLOCK]
    for j in range(n):
        items.last_tight[lp.nonbasic[j]] = now
    for row in range(lp.counters[ROWS] - 1, -1, -1):
        item = lp.basic[row]
        if item >= n and now - items.last_tight[item] > patience:
            last = lp.counters[ROWS] = lp.counters[ROWS] - 1
            items.active[item] = False
            for j in range(n):
                lp.table[row, j] = lp.table[last, j]
            lp.basic[row], lp.value[row], lp.norm[row] = (
                lp.basic[last],
                lp.value[last],
                lp.norm[last],
            )


@inner
def exact_activity(items: RowPool, item: int) -> float:
    total = 0.0
    for j in range(len(items.cost)):
        total += items.rows[item, j] * items.activity[j]
    return total


@inner
def activate_row(lp: Tableau, items: RowPool, item: int) -> None:
    """Append an item's row to the tableau."""
    table, n, new = lp.table, len(lp.side), lp.counters[ROWS]
    for j in range(n):
        table[new, j] = items.rows[item, lp.nonbasic[j]] if lp.nonbasic[j] < n else 0.0
    for row in range(new):
        coefficient = items.rows[item, lp.basic[row]] if lp.basic[row] < n else 0.0
        if coefficient != 0:
            for j in range(n):
                table[new, j] += coefficient * table[row, j]
    norm = 1e-12
    for j in range(n):
        norm += table[new, j] * table[new, j] * lp.side[j] * lp.side[j]
    lp.basic[new], lp.value[new], lp.norm[new] = item, exact_activity(items, item), norm
    items.active[item], items.last_tight[item] = True, lp.counters[CLOCK]
    lp.counters[ROWS] += 1


@inner
def compute_activities(lp: Tableau, items: RowPool) -> None:
    """Work out the value of every quantity."""
    n, activity = len(lp.side), items.activity
    for j in range(n):
        item = lp.nonbasic[j]
        if item < n:
            activity[item] = items.upper[item] if lp.side[j] < 0 else items.lower[item]
    for row in range(lp.counters[ROWS]):
        if lp.basic[row] < n:
            activity[lp.basic[row]] = lp.value[row]
    for item in range(n, len(activity)):
        activity[item] = 0.0
    for j in range(n):
        if activity[j] != 0:
            weight = activity[j]
            for item in range(n, len(activity)):
                activity[item] += weight * items.sums[j, item]


@inner
def activate_violated(lp: Tableau, items: RowPool, with_cuts: bool) -> int:
    """Hold all violated model rows, or else the pool's deepest cuts. Returns how many."""
    n, count, size = len(lp.side), len(items.activity), lp.counters[ITEMS]
    activity, slack, before = items.activity, items.slack, lp.counters[ROWS]
    for item in range(n, count):
        excess = max(items.lower[item] - activity[item], activity[item] - items.upper[item])
        if excess > FEASIBLE and not items.active[item]:
            activate_row(lp, items, item)
    if not with_cuts or lp.counters[ROWS] > before:
        return lp.counters[ROWS] - before
    for item in range(size):
        slack[item] = -items.lower[item]
    for j in range(n):
        if activity[j] > 1e-9:
            weight, entries = np.float32(activity[j]), items.columns[j]
            for item in range(size):
                slack[item] += weight * entries[item]
            lp.counters[WORK] += size // 2
    violated = 0
    for item in range(count, size):
        if slack[item] < -1e-5:
            items.shortlist[violated] = item
            violated += 1
    for _ in range(min(violated, ROWS_PER_SCAN, len(lp.basic) - (count - n) - before)):
        item = items.shortlist[0]
        for place in range(violated):
            if slack[items.shortlist[place]] < slack[item]:
                item = items.shortlist[place]
        slack[item] = 0.0
        # Single precision alone may have made the cut look violated.
        if (
            not items.active[item]
            and exact_activity(items, item) < items.lower[item] - 10 * FEASIBLE
        ):
            activate_row(lp, items, item)
    return lp.counters[ROWS] - before


@inner
def safe_dual_bound(lp: Tableau, items: RowPool, ray: int, rise: float) -> float:
    """The Lagrangean bound of the current multipliers, valid whatever they are.

    If row ``ray`` is infeasible, they first move along it far enough to gain ``rise``.
    """
    n, count, reduced_cost = len(lp.side), len(items.activity), items.reduced_cost
    step = 0.0
    if ray >= 0:
        value, item = lp.value[ray], lp.basic[ray]
        step = rise / (min(max(value, items.lower[item]), items.upper[item]) - value)
    for item in range(count):
        reduced_cost[item] = items.cost[item] if item < n else 0.0
    bound = 0.0
    for j in range(n + (ray >= 0)):
        item, multiplier = lp.basic[max(ray, 0)], step
        if j < n:
            item, multiplier = lp.nonbasic[j], lp.reduced[j] - step * lp.table[max(ray, 0), j]
        if item < n or (item >= count and multiplier <= 0):
            continue
        if item < count:
            reduced_cost[item] = multiplier
        else:
            bound += multiplier * items.lower[item]
        for variable in range(n):
            reduced_cost[variable] -= multiplier * items.rows[item, variable]
    for item in range(count):
        bound += reduced_cost[item] * (
            items.lower[item] if reduced_cost[item] > 0 else items.upper[item]
        )
    return bound


@entry
def solve_node(
    lp: Tableau, items: RowPool, box: Floats2, cutoff: float, scans: int
) -> tuple[float, bool]:
    """Bound the node whose quantities lie in ``box``, and shrink the box by reduced costs.

    Returns the bound, and whether the activities are an LP optimum that agrees with it.
    """
    count = len(items.activity)
    for item in range(count):
        items.lower[item], items.upper[item] = box[0, item], box[1, item]
    lp.counters[CLOCK] += 1
    drop_idle_rows(lp, items, lp.counters[PATIENCE])
    objective, status = place(lp, items), np.int64(UNFINISHED)
    for turn in range(scans + 2 * count):
        crowded = turn % 6 == 5 or lp.counters[ROWS] > len(lp.basic) - count
        limit = cutoff * (1 + 1e-6)
        status, objective = iterate(lp, items.lower, items.upper, objective, limit, 20 * count)
        if status != OPTIMAL:
            break
        if crowded:
            drop_idle_rows(lp, items, np.int64(-1))
        compute_activities(lp, items)
        if activate_violated(lp, items, turn < scans) == 0:
            break
        status = np.int64(UNFINISHED)
    bound = safe_dual_bound(lp, items, status, 2 * abs(cutoff - objective) + 1e-3)
    lp.counters[FRACTIONAL] = 0
    for item in range(count if bound < cutoff else 0):
        if not items.integer[item]:
            continue
        lp.counters[FRACTIONAL] += INTEGRALITY < items.activity[item] % 1.0 < 1 - INTEGRALITY
        room = np.floor((cutoff - bound) / max(abs(items.reduced_cost[item]), 1e-100) + 1e-9)
        if items.reduced_cost[item] > 0:
            box[1, item] = min(box[1, item], box[0, item] + room)
        else:
            box[0, item] = max(box[0, item], box[1, item] - room)
    return bound, status == OPTIMAL and abs(bound - objective) <= 1e-5 * (1 + abs(objective))
