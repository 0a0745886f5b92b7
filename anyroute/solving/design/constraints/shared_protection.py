"""Asks whether a point's capacities carry a routing with shared protection, if traffic may split.

The LP of shared protection minimises the largest overload, or where loads have a cost, that cost
and a penalty on overloads. It ends with a routing, or with duals that give a violated cut. A point
that stays open goes back into the queue, and gets more rounds at each visit. If the LP ends without
deciding it, the point counts as feasible, so its node keeps its bound.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import checkpoint
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.repair.driver import RepairDriver
from anyroute.solving.design.shared_protection.cost_segments import (
    load_cost_segments,
    overload_segments,
)
from anyroute.solving.design.shared_protection.leg_volumes import NoPathError
from anyroute.solving.design.shared_protection.lp import SharedMetricBound, SharedProtectionLP
from anyroute.solving.design.shared_protection.raising import raised
from anyroute.solving.design.shared_protection.support import SharedProtection
from anyroute.solving.mip.box import Box, postpone
from anyroute.solving.mip.parameters import PositiveCount, Share, Work
from anyroute.solving.mip.plugins import (
    Children,
    ConstraintHandler,
    Cuts,
    Feasible,
    Relaxed,
    Verdict,
)
from anyroute.solving.mip.rows import Rows

# A cut must be violated by this share of its right-hand side.
LEAST_VIOLATION = 2e-7
# An overload below this share of a mean capacity may be none, so the simplex method is asked.
NEARLY_FITS = 1e-4
# The duals of so many decided points are kept.
KEPT_DUALS = 100


@dataclass(frozen=True)
class SharedProtectionParameters:
    rounds: PositiveCount = 10  # for the first visit to a point; each further one has more...
    visit_work: Work = 0.1  # ...and likewise a limit on its work
    visits: PositiveCount = 1000
    trial_rounds: PositiveCount = 5  # a routing is tried after every so many, once it nearly fits
    depth: Share = 0.5  # it waits for a cut that shows this share of the overload
    repairable: Share = 0.03  # an overload up to this share of a mean capacity may be repaired
    start_share: Share = 0.1  # of all work so far, for a dive before a start of the local search
    pricing_share: Share = 0.25  # of a step's work, at least, for the exact pricing
    nodes: PositiveCount = 500  # of the MIP that looks for an integer routing on the LP's paths


class SharedProtectionHandler(ConstraintHandler[Box]):
    name = "shared-protection"
    supports = MASTER_FEATURES
    requires = frozenset({"shared_protection"})
    expensive = True
    Parameters = SharedProtectionParameters

    def __init__(self, context: SearchContext, parameters: SharedProtectionParameters) -> None:
        self._context, self._parameters = context, parameters
        self._protection = context.shared(SharedProtection)
        # Without integers there is one point, and `shared-lp` solves its LP.
        self._applies = self._protection.applies and context.master.has_integers
        self._is_integer = context.problem.rules.routing == "integer"
        self._loads_cost = bool(context.master.load_has_cost.any())
        self._capacity, self._rounds, self._tried_at = np.zeros(0), 0, math.inf
        self._last: Floats | None = None
        self._diving: Floats | None = None  # where a dive has run out of work
        self._visits: Counter[bytes] = Counter()
        self._decided: set[bytes] = set()
        self._duals: dict[bytes, SharedMetricBound] = {}
        context.shared(RepairDriver).other_starts.append(self._start_local_search)

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        assert relaxed.x is not None
        if not self._applies:
            return Feasible()
        if not relaxed.domain.postponed:
            return postpone(relaxed.domain)
        self._last = x = self._context.master.rounded(relaxed.x)
        key = self._context.master.capacity(x).tobytes()
        if key in self._decided:
            rows = self._violated_cuts(x, self._duals[key]) if key in self._duals else None
            return Cuts(rows) if rows else Feasible()
        self._visits[key] += 1
        visits, parameters = self._visits[key], self._parameters
        try:
            rows = self._advance(x, visits * parameters.rounds, visits * parameters.visit_work)
        except NoPathError:  # each replica of some demand is cut off by one failure or another
            return Children([])
        if rows:
            return Cuts(rows)
        if key not in self._decided and visits < parameters.visits:
            return postpone(relaxed.domain)
        if not self._protection.may_split:
            self._protection.round(self._lp, self._capacity)
        if self._is_integer and relaxed.bound < self._context.incumbents.target:
            self._protection.offer_whole_parts(self._lp, self._capacity, parameters.nodes)
        return Feasible()

    @cached_property
    def _lp(self) -> SharedProtectionLP:
        return self._protection.new_lp(self._parameters.pricing_share)

    def _start_local_search(self) -> bool:
        """From the routing at which a dive from the last point stops, unless it is far too full."""
        context = self._context
        x = context.incumbents.relaxed.x if self._last is None else self._last
        if not self._applies or x is None:
            return False
        if (
            self._protection.linear_cost > context.run.bound
        ):  # that LP's routing is the better start
            return False
        try:
            self._dive(x if self._diving is None else self._diving)
        except NoPathError:
            return False
        repairable = self._overload() <= self._parameters.repairable
        return repairable and self._protection.round(self._lp, self._capacity)

    def _dive(self, x: Floats) -> None:
        """Add modules for each cut, until a routing fits or the point is too dear."""
        context, master, lp = self._context, self._context.master, self._lp
        until, self._diving = lp.work + self._parameters.start_share * context.clock.now, None
        while rows := self._advance(x, math.inf, until - lp.work):
            context.add_rows(rows)
            if self._loads_cost:
                return
            length = lp.best.length.reshape(len(self._capacity), -1).sum(axis=1)
            higher = raised(master, x, length, lp.best.traffic)
            if higher is None or master.total_cost(higher, 0 * length) >= context.incumbents.target:
                return
            x = higher
        if self._capacity.tobytes() not in self._decided:
            self._diving = x

    def _overload(self) -> float:
        """The routing's largest, as a share of a mean capacity."""
        load = self._lp.restricted.peak_loads(*self._lp.flows)
        usable = np.minimum(self._capacity, load.max())[self._capacity > 0]
        return float((load - self._capacity).max() * len(usable) / (usable.sum() or 1.0))

    def _advance(self, x: Floats, rounds: float, work: float) -> Rows | None:
        """Iterate until the point is decided, a deep cut is found, or rounds or work run out."""
        master, lp = self._context.master, self._lp
        capacity = master.capacity(x)
        if not np.array_equal(capacity, self._capacity):
            self._capacity, self._rounds, self._tried_at = capacity, 0, math.inf
            if self._loads_cost:
                lp.start(load_cost_segments(master, master.unit_capacity_cost, capacity))
            else:
                lp.start(overload_segments(capacity))
        key, last_round, until = capacity.tobytes(), self._rounds + rounds, lp.work + work
        while self._rounds < last_round and lp.work <= until and key not in self._decided:
            checkpoint()
            lp.iterate()
            self._rounds += 1
            if self._is_deep(x) and (rows := self._violated_cuts(x, lp.best)):
                return rows
            if self._is_settled(x):
                self._decided.add(key)
                self._duals[key] = lp.best
                if len(self._duals) > KEPT_DUALS:
                    del self._duals[next(iter(self._duals))]
                return self._violated_cuts(x, lp.best)
        return None

    def _is_deep(self, x: Floats) -> bool:
        """Whether the bound shows a good share of what rules the point out."""
        context, lp = self._context, self._lp
        allowed = 0.0
        if self._loads_cost:
            allowed = context.incumbents.cutoff() - context.master.total_cost(x, 0 * self._capacity)
        excess = lp.best.value - allowed
        return excess > 0 and excess >= self._parameters.depth * (lp.least_cost - allowed)

    def _is_settled(self, x: Floats) -> bool:
        """Offer the routing if it may be the point's best. Whether the LP has no more to give."""
        context, lp, protection, overload = (
            self._context,
            self._lp,
            self._protection,
            self._overload(),
        )
        if self._loads_cost:
            allowed = (
                context.run.settings.gap / 2 * context.master.total_cost(x, 0 * self._capacity)
            )
            allowed += context.run.settings.gap / 2 * lp.cost
            if not lp.ended and lp.cost - lp.best.value > allowed:
                return False
            return protection.offer(lp, self._capacity) or self._try_vertex(0.0) or lp.ended
        due = lp.ended or self._rounds % self._parameters.trial_rounds == 0
        if not due or overload > self._parameters.repairable:
            return lp.ended
        return protection.offer(lp, self._capacity) or self._try_vertex(overload) or lp.ended

    def _try_vertex(self, overload: float) -> bool:
        """Once the overload is tiny, whenever it has shrunk tenfold, and at the end."""
        if not self._lp.ended and overload >= min(NEARLY_FITS, self._tried_at / 10):
            return False
        self._tried_at = overload
        return self._protection.offer_vertex(self._lp, self._capacity)

    def _violated_cuts(self, x: Floats, duals: SharedMetricBound) -> Rows | None:
        cuts, closed = self._context.benders.cuts, self._context.master.capacity(x) == 0
        rows = cuts.shared_protection_cuts(x, duals.length, duals.traffic, closed)
        return rows if (rows.coefficients @ x < rows.rhs * (1 - LEAST_VIOLATION)).any() else None
