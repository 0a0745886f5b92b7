"""The Benders subproblem as a constraint handler: each state's traffic must fit, if it may split.

For continuous routing, without protection or with unrestricted rerouting, that is the whole
problem. For the other rules it is a relaxation.
"""

from dataclasses import dataclass

import numpy as np

from anyroute.arrays import Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.families import cut_families
from anyroute.solving.design.features import ANY_ROWS
from anyroute.solving.mip.box import Box, some_must_grow
from anyroute.solving.mip.parameters import PositiveCount
from anyroute.solving.mip.plugins import (
    ConstraintHandler,
    Cuts,
    Feasible,
    Relaxed,
    Undecided,
    Verdict,
)
from anyroute.solving.mip.rows import Rows
from anyroute.tolerance import USABLE_NOISE

# A row's two sides are right to this share.
ROUNDING = 1e-12


@dataclass(frozen=True)
class SplitFlowParameters:
    states: PositiveCount = 4  # a point is cut off in so many before the LP is solved again


class SplitFlowHandler(ConstraintHandler[Box]):
    name = "split-flow"
    supports = ANY_ROWS
    Parameters = SplitFlowParameters

    def __init__(self, context: SearchContext, parameters: SplitFlowParameters) -> None:
        self._master, self._benders = context.master, context.benders
        self._incumbents, self._states = context.incumbents, parameters.states
        self._families = [each for each in context.shared(cut_families) if each.name == "cutset"]

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        assert relaxed.x is not None
        master, benders = self._master, self._benders
        x = master.rounded(relaxed.x)
        for find in (benders.hop_cuts, self._cut_sets, self._feasibility_cuts):
            if len(rows := find(x)):
                return Cuts(rows)
        capacity = master.capacity(x)
        if any(benders.subproblem.violated_metrics(capacity)):
            capacity *= 1 + USABLE_NOISE / 2  # the verifier allows this much
            for metric in benders.subproblem.violated_metrics(capacity):
                return self._branch_on(benders.cuts.feasibility_cuts(x, metric), x, relaxed.domain)
        usable = master.usable(x)
        rows = benders.optimality_cuts(x, capacity, benders.subproblem.relevant(usable)[0])
        self._incumbents.add_point(x, benders.loads(usable))
        return Cuts(rows) if len(rows) else Feasible()

    def _cut_sets(self, x: Floats) -> Rows:
        """Most points that do not fit violate one, and finding it is far quicker than an LP."""
        found = (family.rows(x).violated_by(x) for family in self._families)
        return Rows.joined("cutset", len(x), found)

    def _branch_on(self, rows: Rows, x: Floats, box: Box) -> Verdict:
        """A cut that is violated by too little to move the LP still says that a count must grow."""
        integer = self._master.matrix.integer
        for row, rhs in zip(rows.coefficients, rows.rhs, strict=True):
            if row @ x < rhs * (1 - ROUNDING) and not row[~integer].any():
                return some_must_grow(box, x, np.flatnonzero(row > 0).tolist())
        return Undecided()  # the overload is within the cuts' slack, or the subproblem has failed

    def _feasibility_cuts(self, x: Floats) -> Rows:
        """With load variables every state is asked, since the point's cost needs all flows."""
        master, benders, found = self._master, self._benders, []
        for metric in benders.subproblem.violated_metrics(master.usable(x)):
            if len(rows := benders.cuts.feasibility_cuts(x, metric).violated_by(x)):
                found.append(rows)
            if len(found) == self._states and not master.has_load.any():
                break
        return Rows.joined("metric", len(x), found)
