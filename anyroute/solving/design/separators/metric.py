"""Benders cuts at fractional nodes, from the subproblem of one state after another."""

from anyroute.arrays import Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import ANY_ROWS
from anyroute.solving.mip.parameters import NoParameters
from anyroute.solving.mip.plugins import Separator
from anyroute.solving.mip.rows import Rows


class MetricSeparator(Separator):
    name = "metric"
    supports = ANY_ROWS
    at_root = False

    def __init__(self, context: SearchContext, _: NoParameters) -> None:
        self._master, self._benders = context.master, context.benders

    def separate(self, x: Floats) -> Rows:
        usable = self._master.usable(x)
        return self._benders.probe(x, usable, self._benders.subproblem.next_state(usable))[0]
