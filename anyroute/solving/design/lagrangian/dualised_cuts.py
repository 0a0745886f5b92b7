"""Relax and cut: chooses the cuts of the master problem that the volume algorithm dualises.

The Lagrangean relaxation has the strength of the linking rows, and the cuts that of rounding. Each
leaves a gap that the other narrows.
"""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from anyroute.arrays import Floats, Floats2
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.derivations import LiftedMetric
from anyroute.solving.design.features import features_of
from anyroute.solving.design.lagrangian.link_choices import LinkChoices
from anyroute.solving.design.lagrangian.records import VolumeAlgorithm

# A renewal takes in at most so many cuts, among so many of the most violated.
NEW_CUTS, CANDIDATES = 8, 40
# Work for a renewal.
RENEWAL_WORK = 2e-4


@dataclass(eq=False)
class ChoiceCut:
    coefficients: Floats2  # [link, slot]
    rhs: float


class Multipliers(NamedTuple):
    cuts: tuple[ChoiceCut, ...]
    values: Floats


class DualisedCuts:
    """Those of one volume algorithm. All nodes that hold a cut share one copy of it."""

    def __init__(self, context: SearchContext, choices: LinkChoices, dual: VolumeAlgorithm) -> None:
        self._context, self._choices, self._dual = context, choices, dual
        self._held: dict[int, ChoiceCut] = {}  # by their places in the algorithm
        self._known = WeakValueDictionary[bytes, ChoiceCut]()
        # The relaxation implies the metric inequalities, unless they know of rules for the paths.
        self._implies_metrics = not features_of(context.problem) & {"hop_limits", "path_lists"}

    def saved(self) -> Multipliers:
        """The cuts that have a multiplier, or are about to get one."""
        records = self._dual.cuts
        places = np.flatnonzero((records["best"] > 0) | (records["direction"] > 0)).tolist()
        return Multipliers(tuple(self._held[place] for place in places), records["best"][places])

    def load(self, multipliers: Multipliers) -> None:
        records, count = self._dual.cuts, len(multipliers.cuts)
        for field in ("rhs", "best", "direction"):
            records[field] = 0.0
        self._held = dict(enumerate(multipliers.cuts))
        for place, cut in self._held.items():
            self._dual.coefficients[place] = cut.coefficients
        records["rhs"][:count] = [cut.rhs for cut in multipliers.cuts]
        records["best"][:count] = multipliers.values

    def renew(self) -> None:
        """Replace idle cuts by those of the pool that the mean solution violates most."""
        context, dual, records = self._context, self._dual, self._dual.cuts
        idle = np.flatnonzero((records["best"] == 0) & (records["direction"] <= 0))
        free = idle[np.argsort(records["rhs"][idle] != 0, kind="stable")][:NEW_CUTS].tolist()
        if not free:
            return
        context.clock.book(RENEWAL_WORK)
        x = self._choices.mixture(dual.usage)
        rows = context.lp.pool.most_violated(x, CANDIDATES)
        continuous = rows.coefficients[:, ~context.master.matrix.integer].any(axis=1)
        for found in np.flatnonzero(~continuous).tolist():
            if self._implies_metrics and isinstance(rows.derivations[found], LiftedMetric):
                continue
            row, rhs = rows.coefficients[found], rows.rhs[found]
            cut = self._shared_copy(row, rhs)
            if cut not in self._held.values():
                place = free.pop(0)
                self._held[place], dual.coefficients[place] = cut, cut.coefficients
                records[place] = rhs, 0.0, 0.0, rhs - row @ x, 0.0
                if not free:
                    break

    def _shared_copy(self, row: Floats, rhs: float) -> ChoiceCut:
        new = ChoiceCut(self._context.master.by_slot(row), rhs)
        return self._known.setdefault(np.append(row, rhs).tobytes(), new)
