"""Asks whether a point's capacities carry a routing with shared protection, if traffic may split.

The LP of shared protection minimises the largest overload. It ends with a routing, or with duals
that give a violated cut. A point that stays open is visited again, and at last counts as feasible,
so its node keeps its bound. Routing costs stay those of unrestricted rerouting, which are no more.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import checkpoint
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.repair.driver import RepairDriver
from anyroute.solving.design.shared_protection.cost_segments import overload_segments
from anyroute.solving.design.shared_protection.lp import SharedProtectionLP
from anyroute.solving.design.shared_protection.support import SHARED_FEATURES, SharedProtection
from anyroute.solving.mip.box import Box, postpone
from anyroute.solving.mip.parameters import PositiveCount, Share
from anyroute.solving.mip.plugins import ConstraintHandler, Cuts, Feasible, Relaxed, Verdict
from anyroute.solving.mip.rows import Rows

# A cut must be violated by this share of its right-hand side.
LEAST_VIOLATION = 1e-6


@dataclass(frozen=True)
class SharedProtectionParameters:
    rounds: PositiveCount = 60  # for one visit to a point
    visits: PositiveCount = 3
    trial_rounds: PositiveCount = 20  # if it is near neither a routing nor a cut then, it gives up
    depth: Share = 0.5  # the first rounds wait for a cut that shows this share of the overload
    repairable: Share = 0.03  # an overload up to this share of a mean capacity may be repaired
    start_share: Share = 0.1  # of all work so far, for a start of the local search


class SharedProtectionHandler(ConstraintHandler[Box]):
    name = "shared-protection"
    supports = SHARED_FEATURES
    requires = frozenset({"shared_protection", "modules"})
    expensive = True
    Parameters = SharedProtectionParameters

    def __init__(self, context: SearchContext, parameters: SharedProtectionParameters) -> None:
        self._context, self._parameters = context, parameters
        self._protection = context.shared(SharedProtection)
        self._applies = self._protection.small_enough
        self._capacity, self._rounds = np.zeros(0), 0
        self._accepted: Floats | None = None
        self._visits: Counter[bytes] = Counter()
        context.shared(RepairDriver).other_starts.append(self._start_local_search)

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        assert relaxed.x is not None
        if not self._applies:
            return Feasible()
        if not relaxed.domain.postponed:
            return postpone(relaxed.domain)
        x = self._context.master.rounded(relaxed.x)
        key = x.tobytes()
        self._visits[key] += 1
        if rows := self._violated_cuts(x, math.inf, self._visits[key]):
            return Cuts(rows)
        self._accepted = x
        self._protection.round(self._lp, self._capacity)
        is_open = self._applies and self._lp.cost() > 0
        if is_open and self._visits[key] < self._parameters.visits:
            return postpone(relaxed.domain)
        return Feasible()

    @cached_property
    def _lp(self) -> SharedProtectionLP:
        return self._protection.new_lp(overload_segments(self._context.master.free))

    def _start_local_search(self) -> bool:
        """From the routing that overloads the best point least, unless that is far too much."""
        context = self._context
        x = context.incumbents.relaxed.x if self._accepted is None else self._accepted
        if not self._applies or x is None:
            return False
        if rows := self._violated_cuts(x, self._parameters.start_share * context.clock.now):
            context.add_rows(rows)
        return self._is_repairable() and self._protection.round(self._lp, self._capacity)

    def _is_repairable(self) -> bool:
        used = self._capacity[self._capacity > 0]
        return bool(self._lp.cost() * len(used) <= self._parameters.repairable * used.sum())

    def _violated_cuts(self, x: Floats, work: float, visits: int = 1) -> Rows | None:
        """Iterate until a routing fits, a cut shows that none does, or the rounds are used up."""
        context, lp, parameters = self._context, self._lp, self._parameters
        capacity = context.master.capacity(x)
        if not np.array_equal(capacity, self._capacity):
            lp.set_segments(overload_segments(capacity))
            self._capacity, self._rounds = capacity, 0
        until = lp.work + work
        while self._rounds < visits * parameters.rounds and lp.work <= until:
            checkpoint()
            lp.iterate()
            self._rounds += 1
            overload, (length, traffic, least_overload) = lp.cost(), lp.metric(0.0)
            if overload <= 0:
                break
            if self._rounds >= parameters.trial_rounds and least_overload <= 0:
                self._applies = self._is_repairable()
                if not self._applies:
                    break
            patience = max(0.0, 1 - self._rounds / parameters.rounds)
            if least_overload > overload * parameters.depth * patience:
                rows = context.benders.cuts.shared_protection_cuts(x, length, traffic)
                if (rows.coefficients @ x < rows.rhs * (1 - LEAST_VIOLATION)).any():
                    return rows
        return None
