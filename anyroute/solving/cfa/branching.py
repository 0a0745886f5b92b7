"""The branching rule of the tree."""

from dataclasses import dataclass

import numpy as np

from anyroute.solving.cfa.decomposition import Branch
from anyroute.solving.cfa.lagrangean import LagrangeanDecomposition
from anyroute.solving.mip.parameters import Share
from anyroute.solving.mip.plugins import BranchingRule, Relaxed
from anyroute.solving.mip.tree import Node


@dataclass(frozen=True)
class BranchingParameters:
    power: Share = 0.5  # of the volume, as a factor on the score
    tie: Share = 0.003  # the weight of the cost that splitting the item hides


class ItemBranching(BranchingRule[Branch]):
    """A connection uses a resource, or avoids it.

    Most split connections have others that make up for them, and branching on one gains nothing.
    So it takes one with which the flows of its resources vary over the subgradient steps.
    """

    name = "item"
    supports = None
    Parameters = BranchingParameters

    def __init__(
        self, relaxation: LagrangeanDecomposition, parameters: BranchingParameters
    ) -> None:
        self._relaxation, self._parameters = relaxation, parameters

    def branch(self, relaxed: Relaxed[Branch], bound: float) -> list[Node[Branch]] | None:
        """The child that the ascent has favoured comes last, and so is searched first."""
        if relaxed.integral:
            return None
        relaxation, item = self._relaxation, self._chosen_item()
        part, bounds = relaxation.part, relaxation.path_bounds
        children, connection = [], relaxation.whole.connection[part.alive]
        for side in part.split(item)[:: -1 if part.use[item] > 0.5 else 1]:
            kept = side & (bounds < relaxed.cutoff)
            least = np.full(connection.max() + 1, np.inf)
            np.minimum.at(least, connection[kept], bounds[kept])
            # A child without a path for some connection lies beyond the cutoff.
            own = max(bound, min(least[connection].max(), relaxed.cutoff))
            branch = relaxed.domain._replace(alive=part.alive[kept], bound=own)
            children.append(Node(own, branch if own < relaxed.cutoff else None))
        return sorted(children, key=lambda child: child.part is not None)

    def _chosen_item(self) -> int:
        """By its own imbalance and that of its connection's other items."""
        part, parameters = self._relaxation.part, self._parameters
        owner, volume = part.whole.owner[part.free], part.whole.volume[part.free]
        own = part.imbalances()
        size = (volume / volume.max()) ** parameters.power
        score = (own + np.bincount(owner, own)[owner]) * size
        return int((score + parameters.tie * part.hidden_costs()).argmax())
