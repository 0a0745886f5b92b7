"""A tree on what each link buys, bounded by the Lagrangean relaxation.

Where one module holds many demands, a node of the master's tree needs many cuts to come near this
bound. The scheduler gives most of the work to whichever of the two trees promises more.
"""

from dataclasses import dataclass

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.lagrangian.relaxation import ChoiceDomain, choice_loop, choice_tree
from anyroute.solving.design.lagrangian.root import LAGRANGIAN_FEATURES, LagrangianRoot
from anyroute.solving.mip.packing import Arrays, Resumable, pack, unpack
from anyroute.solving.mip.parameters import Factor, PositiveCount, TaskParameters, Work
from anyroute.solving.mip.plugins import BoundingTask
from anyroute.solving.mip.tree import Tree

# A checkpoint's array for each field of a domain. The potentials are too large to save.
SAVED_FIELDS = {"choices": "choices"}


@dataclass(frozen=True)
class LagrangianTreeParameters(TaskParameters):
    weight: Factor = 2.0
    delay: Work = 0.6
    nodes: PositiveCount = 10  # in a step, unless it has had...
    step_work: Work = 0.05  # ...this much work before


class LagrangianTree(BoundingTask, Resumable):
    name = "lagrangian-tree"
    supports = LAGRANGIAN_FEATURES
    Parameters = LagrangianTreeParameters
    saved_as = "choices"

    def __init__(self, context: SearchContext, parameters: LagrangianTreeParameters) -> None:
        self.parameters: LagrangianTreeParameters = parameters
        self._context, self._root = context, context.shared(LagrangianRoot)
        self._tree: Tree[ChoiceDomain] | None = None

    @property
    def bound(self) -> float:
        return max(self._root.value, self._opened().bound(self._context.incumbents.cutoff()))

    def ready(self) -> bool:
        cutoff = self._context.incumbents.cutoff()
        return self._root.has_tree and self._opened().can_raise_bound(cutoff)

    def step(self) -> None:
        context, tree = self._context, self._opened()
        loop, until = context.shared(choice_loop), context.clock.now + self.parameters.step_work
        for _ in range(self.parameters.nodes):
            if not context.search(tree, loop, 1) or context.clock.now >= until:
                break
        context.incumbents.raise_bound(tree.bound(context.incumbents.cutoff()))

    def save(self) -> Arrays:
        return {} if self._tree is None else pack(self._tree.snapshot(), SAVED_FIELDS)

    def restore(self, arrays: Arrays) -> None:
        self._opened().replace(unpack(arrays, SAVED_FIELDS, ChoiceDomain))

    def _opened(self) -> Tree[ChoiceDomain]:
        if self._tree is None:
            self._tree = choice_tree(self._root.choices.exists)
        return self._tree
