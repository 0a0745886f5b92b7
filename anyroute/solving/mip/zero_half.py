"""Zero-half cuts (Caprara and Fischetti, 1996), found as by Koster, Zymolka and Kutschka (2009).

Add up some rows  a x >= b  with whole right-hand sides, over integers x >= 0. If the sum has an odd
right-hand side, its mixed-integer rounding by 2 is

    sum_j (floor(a[j] / 2) + min(1, a[j] mod 2)) x[j]  >=  (b + 1) / 2.

A point violates it if the rows' slacks, and x[j] for each odd a[j], add up to less than 1. Gaussian
elimination modulo 2 finds such sums. Over rounded cut-set rows they include the partition
inequalities, and those of sets that overlap.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from anyroute.arrays import Floats, Ints, Words, Words2
from anyroute.kernels import entry, inner
from anyroute.solving.mip.dense_lp import DenseLP
from anyroute.solving.mip.parameters import PositiveCount, Share
from anyroute.solving.mip.plugins import Separator
from anyroute.solving.mip.rows import Given, Rows
from anyroute.solving.mip.work import WorkClock

# Work for a call, for an entry of the pool, and for an entry of the rows that take part.
CALL_WORK, POOL_WORK, ENTRY_WORK = 6e-4, 2e-10, 4e-8
# A sum that loses more than this is barely violated.
MOST_LOSS = 0.95


@dataclass(frozen=True, eq=False)
class Halved:
    """A cut's derivation: those of the summed rows, and the right-hand ``sides`` that they had.

    Its ``rank`` is one more than the largest among them, and other rows have rank 0.
    """

    parents: Sequence[object]
    sides: Floats
    rank: int

    def __reduce__(self) -> tuple[type[Given], tuple[str]]:
        """Another process gets the cut without all its ancestors."""
        return Given, (ZeroHalf.name,)


def _rank(derivation: object) -> int:
    return derivation.rank if isinstance(derivation, Halved) else 0


class LpSearch(Protocol):
    lp: DenseLP
    clock: WorkClock
    seed: int


@dataclass(frozen=True)
class ZeroHalfParameters:
    rows: PositiveCount = 300  # so many of the tightest take part
    cuts: PositiveCount = 20  # in a round
    rank: PositiveCount = 4  # a cut of this rank is not used for further ones
    noise: Share = 0.1  # on the slacks, so that rounds differ


class ZeroHalf(Separator):
    name = "zero-half"
    supports = None
    quick = True
    Parameters = ZeroHalfParameters

    def __init__(self, search: LpSearch, parameters: ZeroHalfParameters) -> None:
        self._lp, self._parameters, self._clock = search.lp, parameters, search.clock
        self._rng = np.random.default_rng(search.seed)
        lp = self._lp
        # Both bounds of each integer quantity, but for those that x >= 0 implies.
        quantities, (lower, upper) = lp.arrays.rows[: len(lp.integer)], lp.root_bounds
        rows, rhs = np.vstack([quantities, -quantities]), np.append(lower, -upper)
        useful = np.tile(lp.integer, 2) & ((rhs > 0) | (rows < 0).any(axis=1))
        self._bounds = Rows("bounds", rows[useful], rhs[useful], [Given("model")] * useful.sum())

    def separate(self, x: Floats) -> Rows:
        rows, loss = self._tight_rows(x)
        used = np.flatnonzero(x > 1e-6)
        odd = np.column_stack([rows.rhs, rows.coefficients[:, used]]).round().astype(np.int64) & 1
        bits = _words(np.hstack([odd.astype(bool), np.eye(len(rows), dtype=bool)]))
        order = 1 + np.argsort(-x[used] * self._rng.uniform(0.5, 1, len(used)))
        found = np.zeros((10 * self._parameters.cuts, bits.shape[1]), dtype=np.uint64)
        losses = np.full(len(found), MOST_LOSS)
        eliminate(bits, np.concatenate([[0.0], x[used], loss]), order, found, losses)
        self._clock.book(
            CALL_WORK + POOL_WORK * len(x) * len(self._lp.pool) + ENTRY_WORK * odd.size
        )
        members = np.unpackbits(found[losses < MOST_LOSS].view(np.uint8), axis=1, bitorder="little")
        return self._deepest(rows, members[:, odd.shape[1] :][:, : len(rows)], x)

    def _tight_rows(self, x: Floats) -> tuple[Rows, Floats]:
        """Each with what it loses: its slack, and what rounding its coefficients may cost."""
        bounds, most = self._bounds, self._parameters.rows
        tight = bounds.select(bounds.coefficients @ x - bounds.rhs < MOST_LOSS / 2)
        cuts = self._lp.pool.tightest_whole(x, MOST_LOSS / 2, 2 * most)
        usable = np.array(list(map(_rank, cuts.derivations))) < self._parameters.rank
        rows = Rows.joined(self.name, len(x), [tight, cuts.select(usable)])
        fractions = np.abs(rows.coefficients - rows.coefficients.round())
        loss = ((rows.coefficients + fractions) @ x - rows.rhs).clip(min=0)
        noise = self._parameters.noise * self._rng.random() * self._rng.random(len(rows))
        chosen = np.argsort(loss + noise, kind="stable")[:most]
        return rows.select(chosen), loss[chosen]

    def _deepest(self, rows: Rows, members: np.ndarray, x: Floats) -> Rows:
        weights = members.astype(float)
        total, rhs = (weights @ rows.coefficients).round(12), (weights @ rows.rhs + 1) / 2
        halves = np.floor(total / 2)
        rounded = halves + np.minimum(1.0, total - 2 * halves)
        covers = (rounded >= 0).all(axis=1) & (rhs > 0)
        rounded[covers] = np.minimum(rounded[covers], rhs[covers, None])
        depth = (rhs - rounded @ x) / np.sqrt(1e-9 + (rounded * rounded).sum(axis=1))
        best = np.unique(-depth.round(9), return_index=True)[1][: self._parameters.cuts]
        derivations = []
        for summed in (np.flatnonzero(members[cut]).tolist() for cut in best):
            parents = [rows.derivations[row] for row in summed]
            derivations.append(Halved(parents, rows.rhs[summed], 1 + max(map(_rank, parents))))
        return Rows(self.name, rounded[best], rhs[best], derivations).violated_by(x)


def _words(bits: np.ndarray) -> Words2:
    padded = np.zeros((len(bits), -(-bits.shape[1] // 64) * 64), dtype=bool)
    padded[:, : bits.shape[1]] = bits
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)


@inner
def _loss(row: Words, costs: Floats, limit: float) -> float:
    total = 0.0
    for place in range(len(row)):
        word = row[place]
        while word and total < limit:
            total += costs[64 * place + np.int64(trailing_zeros(word))]
            word &= word - np.uint64(1)
    return total


@entry
def eliminate(rows: Words2, costs: Floats, order: Ints, found: Words2, losses: Floats) -> None:
    """Clear the bits in this ``order``, each by the first row that has it.

    Bit 0 of a row is its right-hand side, and its loss is the sum of its bits' ``costs``. Of the
    odd rows on the way, those with the least losses are ``found``.
    """
    pivots, worst = 0, 0
    for bit in order:
        place, mask, pivot = bit >> 6, np.uint64(1) << np.uint64(bit & 63), -1
        for row in range(len(rows) - 1, pivots - 1, -1):
            pivot = row if rows[row, place] & mask else pivot
        if pivot < 0:
            continue
        for row in range(pivot, pivots, -1):
            for k in range(rows.shape[1]):
                rows[row, k], rows[row - 1, k] = rows[row - 1, k], rows[row, k]
        for row in range(len(rows)):
            if row == pivots or not rows[row, place] & mask:
                continue
            for k in range(rows.shape[1]):
                rows[row, k] ^= rows[pivots, k]
            if rows[row, 0] & np.uint64(1):
                loss = _loss(rows[row], costs, losses[worst])
                if loss < losses[worst]:
                    losses[worst] = loss
                    for k in range(rows.shape[1]):
                        found[worst, k] = rows[row, k]
                    for other in range(len(losses)):
                        worst = other if losses[other] > losses[worst] else worst
        pivots += 1
