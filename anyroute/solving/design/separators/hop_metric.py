"""The metric inequality in which each link in use has length 1. It needs no subproblem."""

from anyroute.arrays import Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import ANY_ROWS
from anyroute.solving.mip.parameters import NoParameters
from anyroute.solving.mip.plugins import Separator
from anyroute.solving.mip.rows import Rows


class HopMetric(Separator):
    name = "hop-metric"
    supports = ANY_ROWS
    at_root = False

    def __init__(self, context: SearchContext, _: NoParameters) -> None:
        self._benders = context.benders

    def separate(self, x: Floats) -> Rows:
        return self._benders.hop_cuts(x)
