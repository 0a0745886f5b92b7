"""A leaf of the tree on link choices is a point of the master problem, and is decided there."""

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.lagrangian.relaxation import ChoiceDomain
from anyroute.solving.design.lagrangian.root import LAGRANGIAN_FEATURES, LagrangianRoot
from anyroute.solving.mip.parameters import NoParameters
from anyroute.solving.mip.plugins import Children, ConstraintHandler, Relaxed, Verdict
from anyroute.solving.mip.tree import Node


class FixedChoices(ConstraintHandler[ChoiceDomain]):
    name = "fixed-choices"
    supports = LAGRANGIAN_FEATURES

    def __init__(self, context: SearchContext, _: NoParameters) -> None:
        self._root = context.shared(LagrangianRoot)

    def enforce(self, relaxed: Relaxed[ChoiceDomain]) -> Verdict:
        return Children([Node(self._root.bound_at(relaxed.domain.choices.argmax(axis=1)), None)])
