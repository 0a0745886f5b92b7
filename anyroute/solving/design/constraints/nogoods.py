"""Enforces what `single-path` has learnt, before any LP or search is asked again."""

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.unsplittable.nogoods import Nogoods
from anyroute.solving.mip.box import Box
from anyroute.solving.mip.parameters import NoParameters
from anyroute.solving.mip.plugins import ConstraintHandler, Feasible, Relaxed, Verdict


class NogoodHandler(ConstraintHandler[Box]):
    name = "nogoods"
    supports = MASTER_FEATURES
    requires = frozenset({"single_path", "modules"})

    def __init__(self, context: SearchContext, _: NoParameters) -> None:
        self._master, self._nogoods = context.master, context.shared(Nogoods)

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        assert relaxed.x is not None
        x = self._master.rounded(relaxed.x)
        nogood = self._nogoods.violated(x)
        return Feasible() if nogood is None else self._nogoods.children(relaxed.domain, x, nogood)
