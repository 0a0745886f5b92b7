"""The branch and cut on the master problem, below its root."""

import time
from dataclasses import dataclass

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import ANY_ROWS
from anyroute.solving.mip.parameters import Count, Factor, Share, TaskParameters, Work
from anyroute.solving.mip.plugins import BoundingTask

# How long it waits while other workers hold all open nodes.
IDLE_SECONDS = 0.001


@dataclass(frozen=True)
class TreeParameters(TaskParameters):
    weight: Factor = 2.0
    hope: Share = 0.1  # it promises at least this share of the gap that is due to the rules
    step_work: Work = 0.02  # a step takes about so long...
    batch: Count = 5  # ...in batches of so many nodes


class MasterTree(BoundingTask):
    name = "tree"
    supports = ANY_ROWS
    Parameters = TreeParameters

    def __init__(self, context: SearchContext, parameters: TreeParameters) -> None:
        self.parameters: TreeParameters = parameters
        self._context = context

    @property
    def bound(self) -> float:
        return self._context.tree.bound(self._context.loop.cutoff)

    def ready(self) -> bool:
        context = self._context
        return context.root.branched and context.tree.can_raise_bound(context.loop.cutoff)

    def least_promise(self) -> float:
        """With several states no dive precedes it, and its first plunge beats any local search.

        Beyond the relaxation its bound rises in leaps, which no forecast sees.
        """
        if self._context.tree.in_first_plunge and self._context.problem.several_states:
            return 1.0
        return self.parameters.hope * self._context.incumbents.gap_due_to_rules

    def step(self) -> None:
        context, incumbents = self._context, self._context.incumbents
        until = context.clock.now + self.parameters.step_work
        while context.search(
            context.tree, context.loop, self.parameters.batch, incumbents.relaxed.cost
        ):
            if context.clock.now >= until or not self.ready():
                break
        else:
            time.sleep(IDLE_SECONDS)
        incumbents.raise_bound(self.bound)
