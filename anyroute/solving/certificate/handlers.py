"""At an integral point, the proof's tree cuts the point off by a lemma, or gives up."""

from typing import Any, NamedTuple

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.solving.certificate.columns import Columns
from anyroute.solving.certificate.rebuilding import Rebuilder
from anyroute.solving.certificate.refuting import Refuter
from anyroute.solving.design.constraints.split_flow import SplitFlowHandler, SplitFlowParameters
from anyroute.solving.design.context import SearchContext
from anyroute.solving.mip.box import Box
from anyroute.solving.mip.plugins import (
    Children,
    ConstraintHandler,
    Cuts,
    Feasible,
    Relaxed,
    Undecided,
    Verdict,
)
from anyroute.solving.mip.rows import Rows
from anyroute.solving.mip.tree import Node

# A point whose bound is within this share of the proof's target is not worth a refutation.
NEARLY_PROVED = 1e-6


class Unroutable(NamedTuple):
    """The ``records`` refute the part of the box in which no column exceeds its limit."""

    box: Box
    columns: Ints
    limits: Floats
    records: list[list[Any]]


class SplitFlowLemmas(SplitFlowHandler):
    def __init__(self, context: SearchContext, rebuilder: Rebuilder) -> None:
        super().__init__(context, SplitFlowParameters())
        self._rebuilder = rebuilder

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        verdict = super().enforce(relaxed)
        if isinstance(verdict, Children):  # an overload that is too small for a row
            return Feasible()
        if not isinstance(verdict, Cuts) or relaxed.x is None:
            return verdict
        rows = self._rebuilder.rebuilt(verdict.rows, relaxed.x)
        return Cuts(rows) if len(rows) else Undecided()


class SinglePathLemmas(ConstraintHandler[Box]):
    """Its only child is the `Unroutable` point. At fractional points its rows gain little."""

    name = "single-path"
    supports = None

    def __init__(self, context: SearchContext, columns: Columns, refuter: Refuter) -> None:
        self._master, self._columns, self._refuter = context.master, columns, refuter

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        assert relaxed.x is not None
        if relaxed.bound >= relaxed.cutoff * (1 - NEARLY_PROVED):
            return Feasible()
        master, x = self._master, self._master.rounded(relaxed.x)
        if len(rows := self._cut(x)):
            return Cuts(rows)
        if (found := self._refuter.tree(self._columns.counts(x).astype(int).tolist())) is None:
            return Feasible()
        columns = master.module_columns[found.links][master.module_sizes[found.links] > 0]
        columns = columns[np.argsort(master.matrix.cost[columns], kind="stable")]
        refuted = Unroutable(relaxed.domain, columns, x[columns], found.records)
        return Children([Node(relaxed.bound, refuted)])

    def _cut(self, x: Floats) -> Rows:
        if (exact := self._refuter.row(self._columns.counts(x))) is None:
            return Rows.none(self.name, len(x))
        return self._columns.cited(exact.lemma, None).violated_by(x)
