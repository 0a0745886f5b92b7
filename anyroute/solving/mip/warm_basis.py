"""Kernels that rebuild the tableau for the basis of a node's parent.

A best-first search jumps between distant nodes. From the last node's basis the simplex would have
to find the parent's binding cuts in the pool again, and a few scans do not find them all.
"""

from anyroute.arrays import Ints
from anyroute.kernels import entry, inner
from anyroute.solving.mip.dual_simplex import (
    CLOCK,
    ITEMS,
    PIVOTS,
    ROWS,
    SMALLEST_PIVOT,
    RowPool,
    Tableau,
    exchange,
)

MISSING = -1


@inner
def _item_of(lp: Tableau, items: RowPool, serial: int) -> int:
    if serial < len(items.activity):
        return serial
    item, end = len(items.activity), lp.counters[ITEMS]
    while end - item > 1:
        middle = (item + end) // 2
        item, end = (middle, end) if items.serial[middle] <= serial else (item, middle)
    return item if item < end and items.serial[item] == serial else MISSING


@inner
def _start_from_bounds(lp: Tableau, items: RowPool, basis: Ints) -> bool:
    """All variables are nonbasic, and the tableau has the basis's rows. False if one is missing."""
    n, complete = len(lp.side), True
    for row in range(lp.counters[ROWS]):
        items.active[lp.basic[row]] = False
    for j in range(n):
        items.active[lp.nonbasic[j]] = False
    for j in range(n):
        lp.nonbasic[j], lp.reduced[j] = j, items.perturbed[j]
        items.active[j], items.wanted[j] = True, False
    lp.counters[ROWS] = lp.counters[PIVOTS] = 0
    for serial in basis:
        item, row = _item_of(lp, items, serial), lp.counters[ROWS]
        if item == MISSING:
            complete = False
        elif item < n:
            items.wanted[item] = True
        else:
            for j in range(n):
                lp.table[row, j] = items.rows[item, j]
            lp.basic[row], lp.counters[ROWS] = item, row + 1
            items.active[item], items.last_tight[item] = True, lp.counters[CLOCK] + 1
    return complete


@inner
def _eliminate(lp: Tableau, items: RowPool) -> bool:
    """Make each row nonbasic, by Gauss-Jordan elimination. False unless that is dual feasible."""
    n = len(lp.side)
    for row in range(lp.counters[ROWS]):
        entering, largest = -1, SMALLEST_PIVOT
        for j in range(n):
            if lp.nonbasic[j] == j and not items.wanted[j] and abs(lp.table[row, j]) > largest:
                entering, largest = j, abs(lp.table[row, j])
        if entering < 0:
            return False
        exchange(lp, row, entering, 0.0, 0.0)
    for j in range(n):
        if lp.nonbasic[j] >= len(items.activity) and lp.reduced[j] < -SMALLEST_PIVOT:
            return False
    return True


@entry
def load_basis(lp: Tableau, items: RowPool, basis: Ints) -> None:
    """``basis`` has the serials of the nonbasic items, or none for the basis of bounds.

    If the pool has dropped one of its cuts, the tableau gets the other rows and no pivot.
    """
    if _start_from_bounds(lp, items, basis) and not _eliminate(lp, items):
        _start_from_bounds(lp, items, basis)
