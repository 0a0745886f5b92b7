"""The branch and cut on the master problem, below its root."""

import time
from dataclasses import dataclass

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import ANY_ROWS
from anyroute.solving.mip.driving import TreeParameters, TreeTask
from anyroute.solving.mip.parameters import Count, Share, Work

# How long it waits while other workers hold all open nodes.
IDLE_SECONDS = 0.001


@dataclass(frozen=True)
class MasterTreeParameters(TreeParameters):
    step_work: Work = 0.02
    batch: Count = 5  # at 0 it leaves all nodes to further workers
    hope: Share = 0.1  # it promises at least this share of the gap that is due to the rules
    share_of_leader: Share = 0.3  # and this share of what another tree promises


class MasterTree(TreeTask):
    supports = ANY_ROWS
    Parameters = MasterTreeParameters

    def __init__(self, context: SearchContext, parameters: MasterTreeParameters) -> None:
        super().__init__(context, parameters)
        self._context, self._own = context, parameters

    def is_open(self) -> bool:
        return self._context.root.branched

    def estimate(self) -> float:
        return self._context.incumbents.relaxed.cost

    def least_promise(self) -> float:
        """With several states no dive precedes it, and its first plunge beats any local search.

        Beyond the relaxation its bound rises in leaps, which no forecast sees.
        """
        if self._context.tree.in_first_plunge and self._context.problem.several_states:
            return 1.0
        return self._own.hope * self._context.incumbents.gap_due_to_rules

    def share_of_leader(self) -> float:
        """Its bound gains pace with cuts and a good design, so it must not starve early."""
        return self._own.share_of_leader

    def report(self, nodes: int) -> None:
        if not nodes:
            time.sleep(IDLE_SECONDS)
        self._context.incumbents.raise_bound(self.bound)
