"""The capacities that have been refuted. Each *nogood* c says that

    some link e must get more than c[e],

where c[e] is infinite on the links that are not to blame.
"""

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.solving.design.context import SearchContext
from anyroute.solving.mip.box import Box, some_must_grow
from anyroute.solving.mip.plugins import Children

# So many of the latest are kept.
KEPT = 4000
# Work for a call, and for an entry.
CALL_WORK, ENTRY_WORK = 2e-5, 5e-10


class Nogoods:
    def __init__(self, context: SearchContext) -> None:
        self._master, self._clock = context.master, context.clock
        offers = context.master.model.offers
        self._takes_one = np.array([each.exclusive and not each.extends for each in offers])
        self._limits = np.zeros((len(offers), KEPT))
        self._sizes = np.zeros(KEPT, dtype=int)
        self._count = 0

    def add(self, nogood: Floats) -> None:
        place = self._count % KEPT
        self._limits[:, place], self._sizes[place] = nogood, np.isfinite(nogood).sum()
        self._count += 1

    def violated(self, x: Floats) -> Floats | None:
        """Of those that rule out this integral point, one with the fewest links."""
        if not self._count:
            return None
        limits = self._limits[:, : self._count]
        self._clock.book(CALL_WORK + ENTRY_WORK * limits.size)
        places = np.flatnonzero((limits >= self._master.capacity(x)[:, None]).all(axis=0))
        return limits[:, places[self._sizes[places].argmin()]] if len(places) else None

    def helpful_columns(self, x: Floats, nogood: Floats) -> Ints:
        """While none of these exceeds its value at ``x``, no link has more than the nogood."""
        master = self._master
        exceeds = master.free[:, None] + master.module_sizes > nogood[:, None]
        helps = (exceeds | ~self._takes_one[:, None]) & np.isfinite(nogood)[:, None]
        helpful = np.zeros(master.width + 1, dtype=bool)
        helpful[master.module_columns[helps]] = True
        return np.flatnonzero(helpful[:-1] & (x < master.matrix.upper))

    def children(self, box: Box, x: Floats, nogood: Floats) -> Children:
        """The cheapest module is tried first."""
        columns = self.helpful_columns(x, nogood)
        order = np.argsort(self._master.matrix.cost[columns], kind="stable")
        return some_must_grow(box, x, columns[order].tolist())
