"""The cuts that the dense LP may draw on. The idle ones make room for new ones."""

import itertools
import threading
from collections import deque
from collections.abc import Callable

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.solving.mip.dual_simplex import CLOCK, FEASIBLE, ITEMS, RowPool
from anyroute.solving.mip.rows import LEAST_VIOLATION, Rows

# A full pool keeps this share of its cuts: those that were tight last.
KEPT_SHARE = 2 / 3
# A larger coefficient would lose digits that rounding needs.
LARGEST_WHOLE = 1e4


class CutPool:
    """Manages the cuts in the simplex's ``arrays``, where they have unit length.

    The ``listeners`` get all rows that are added here. Other threads put rows into ``incoming``.
    ``on_reordering`` is called when the cuts have changed their places.
    """

    def __init__(self, arrays: RowPool, counters: Ints, on_reordering: Callable[[], None]) -> None:
        self.listeners: list[Callable[[Rows], object]] = []
        self.incoming: deque[Rows] = deque()
        self._arrays, self._counters, self._on_reordering = arrays, counters, on_reordering
        self._first = len(arrays.integer)
        self._derivations: list[object] = []
        self._place_of: dict[bytes, int] = {}
        # The length that a cut had, if it has only integer variables and a whole right-hand side.
        self._whole_length = np.zeros(len(arrays.lower))
        self._serials = itertools.count(self._first)
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._derivations)

    def add(self, rows: Rows) -> None:
        self._store(rows)
        for listener in self.listeners:
            listener(rows)

    def take_incoming(self) -> None:
        while self.incoming:
            self._store(self.incoming.popleft())

    def snapshot(self) -> Rows:
        """A copy of all cuts. Any thread may ask for it."""
        with self._lock:
            cuts = slice(self._first, self._counters[ITEMS])
            rows, rhs = self._arrays.rows[cuts].copy(), self._arrays.lower[cuts].copy()
            return Rows("pool", rows, rhs, self._derivations.copy())

    def most_violated(self, x: Floats, count: int) -> Rows:
        """Up to so many cuts that ``x`` violates, the deepest first."""
        arrays, cuts, used = self._arrays, slice(self._first, self._counters[ITEMS]), x > 1e-4
        slack = x[used].astype(np.float32) @ arrays.columns[used, cuts] - arrays.lower[cuts]
        violated = np.flatnonzero(slack < -LEAST_VIOLATION)
        places = violated[np.argsort(slack[violated], kind="stable")[:count]]
        derivations = [self._derivations[place] for place in places.tolist()]
        return Rows("pool", arrays.rows[cuts][places], arrays.lower[cuts][places], derivations)

    def tightest_whole(self, x: Floats, slack: float, count: int) -> Rows:
        """Up to so many cuts with less ``slack``, of those that came with a whole right-hand side
        and only integer variables. They are scaled as they came.
        """
        arrays, cuts = self._arrays, slice(self._first, self._counters[ITEMS])
        length = self._whole_length[cuts]
        slacks = (x.astype(np.float32) @ arrays.columns[:, cuts] - arrays.lower[cuts]) * length
        tight = np.flatnonzero((slacks < slack) & (length > 0))
        places = tight[np.argsort(slacks[tight], kind="stable")[:count]]
        rows, rhs = arrays.rows[cuts][places], arrays.lower[cuts][places]
        derivations = [self._derivations[place] for place in places.tolist()]
        return Rows(
            "pool", rows * length[places, None], (rhs * length[places]).round(), derivations
        )

    def derivations_at(self, items: list[int]) -> list[object]:
        """Those of the cuts that are these items of the simplex."""
        return [self._derivations[item - self._first] for item in items]

    def _store(self, rows: Rows) -> None:
        if not len(rows):
            return
        arrays, counters, norms = self._arrays, self._counters, rows.norms()
        scaled = rows.coefficients / norms[:, None], rows.rhs / norms
        continuous = ~arrays.integer[: len(arrays.cost)]
        whole = (rows.rhs % 1 == 0) & ~rows.coefficients[:, continuous].any(axis=1)
        lengths = norms * (whole & (np.abs(rows.coefficients).max(axis=1) < LARGEST_WHOLE))
        with self._lock:
            for row, rhs, length, derivation in zip(
                *scaled, lengths, rows.derivations, strict=True
            ):
                if counters[ITEMS] == len(arrays.lower):
                    self._drop_idle_cuts()
                known = self._place_of.get(_key(row))
                if known is None or rhs > arrays.lower[known] + FEASIBLE:
                    place = self._place_of[_key(row)] = int(counters[ITEMS])
                    arrays.rows[place] = arrays.columns[:, place] = row
                    arrays.lower[place], arrays.last_tight[place] = rhs, counters[CLOCK]
                    arrays.serial[place], self._whole_length[place] = next(self._serials), length
                    self._derivations.append(derivation)
                    counters[ITEMS] += 1

    def _drop_idle_cuts(self) -> None:
        arrays, first = self._arrays, self._first
        latest = np.argsort(-arrays.last_tight[first:], kind="stable")
        kept = np.sort(latest[: int(KEPT_SHARE * len(latest))])
        self._counters[ITEMS] = end = first + len(kept)
        by_item = arrays.rows, arrays.columns.T, arrays.lower, arrays.last_tight, arrays.serial
        for array in (*by_item, self._whole_length):
            array[first:end] = array[first + kept]
        self._derivations = [self._derivations[place] for place in kept.tolist()]
        self._place_of = {_key(arrays.rows[place]): place for place in range(first, end)}
        self._on_reordering()


def _key(row: Floats) -> bytes:
    return row.astype(np.float32).tobytes()
