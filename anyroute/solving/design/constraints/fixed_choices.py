"""A leaf of the tree on link choices is a point of the master problem, and is decided there."""

import numpy as np

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.lagrangian.relaxation import ChoiceDomain
from anyroute.solving.design.lagrangian.root import LAGRANGIAN_FEATURES, LagrangianRoot
from anyroute.solving.mip.box import box_tree
from anyroute.solving.mip.parameters import NoParameters
from anyroute.solving.mip.plugins import Children, ConstraintHandler, Relaxed, Verdict
from anyroute.solving.mip.tree import Node


class FixedChoices(ConstraintHandler[ChoiceDomain]):
    name = "fixed-choices"
    supports = LAGRANGIAN_FEATURES

    def __init__(self, context: SearchContext, _: NoParameters) -> None:
        self._context, self._root = context, context.shared(LagrangianRoot)

    def enforce(self, relaxed: Relaxed[ChoiceDomain]) -> Verdict:
        context, integer = self._context, self._context.master.matrix.integer
        x = self._root.choices.point(relaxed.domain.choices.argmax(axis=1))
        bounds = context.lp.root_bounds.copy()
        bounds[:, np.flatnonzero(integer)] = x[integer]
        tree = box_tree(bounds)
        tree.advance(context.loop.for_heuristics(), 1, context.run.budget)
        return Children([Node(tree.bound(context.loop.cutoff), None)])
