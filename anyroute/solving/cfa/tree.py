"""Bounding and branching on the Lagrangean decomposition, for DEL and RCL."""

import math
from collections.abc import Callable

import numpy as np

from anyroute.budget import Budget
from anyroute.heuristics.cfa.costs import true_cost
from anyroute.heuristics.cfa.incumbent import Incumbent
from anyroute.solving.cfa.decomposition import Branch, Decomposition, Subproblem
from anyroute.solving.cfa.planes import tangent_cost
from anyroute.solving.mip.tree import Node

# Each round of ascent at a node: its steps, and its first and last step factor.
ROOT_ROUNDS = ((400, 4.0, 0.2), (200, 1.0, 0.1), (200, 0.5, 0.05))
NODE_ROUNDS = ((80, 2.0, 0.2), (80, 2.0, 0.2))
# A pace multiplies all step factors. It falls while ascents fail to gain on their own start.
FIRST_PACE, LEAST_PACE = 0.2, 0.01
# A node gets another round only if the last one left less than this share of its paths.
WORTHWHILE = 0.9
# Shares of a node's gap: what the knapsacks may give away, and what its cost may miss of RCL.
SLOPPINESS, MISSED = 0.03, 0.25


class FeeBrancher:
    """Costs are in the kernels' units. ``visit`` sees each round that does not end its node."""

    def __init__(
        self,
        whole: Decomposition,
        best: Incumbent,
        gap: float,
        visit: Callable[[Subproblem], object] = lambda _: None,
    ) -> None:
        self.whole, self.best, self.gap, self._visit = whole, best, gap, visit
        self.pace, self.at_root = FIRST_PACE, True

    @property
    def cutoff(self) -> float:
        return self.best.cost * (1 - max(0.95 * self.gap, 1e-9))

    def expand(self, bound: float, branch: Branch, budget: Budget) -> list[Node[Branch]]:
        """Raise the node's bound and drop paths while that pays, then branch."""
        best, root, self.at_root = self.best, self.at_root, False
        for number, (steps, *factors) in enumerate(ROOT_ROUNDS if root else NODE_ROUNDS):
            tolerance = 0.0 if root else SLOPPINESS * (self.cutoff - bound)
            part = Subproblem(self.whole, branch, max(tolerance, 0.02 * (best.cost - self.cutoff)))
            if root and number == 0:
                part.separate_ties()
            target = best.cost + 0.3 * (best.cost - bound)
            start = part.value()
            reached = part.ascend(steps, [self.pace * x for x in factors], target, self.cutoff)
            self.pace = min(1.0, max(LEAST_PACE, self.pace * (1.1 if reached > start else 0.6)))
            bound = max(bound, reached)
            if bound >= self.cutoff:
                return []
            layout = self.whole.layout
            if true_cost(layout.resources, layout.problem.objective, part.flow()) < best.cost:
                best.consider(part.routing())
            if not len(part.free):
                return []
            self._visit(part)
            bounds = part.path_bounds(1.01 * max(0.0, best.cost - reached))
            kept = bounds < self.cutoff
            branch = self._refitted(Branch(part.alive[kept], part.fees, part.cost), part, bound)
            settled = kept.mean() > WORTHWHILE and branch.cost is part.cost and not root
            if settled or budget.expired:
                break
        children, connection = [], self.whole.connection[part.alive]
        for child in (side & kept for side in part.split()[::-1]):
            least = np.full(2 * layout.demand_count, np.inf)
            np.minimum.at(least, connection[child], bounds[child])
            if (own := least[connection].max()) < math.inf:
                children.append(Node(max(bound, own), branch._replace(alive=part.alive[child])))
        return children

    def _refitted(self, branch: Branch, part: Subproblem, bound: float) -> Branch:
        """Planes that touch RCL at one flow miss it at others, so the cost follows the node.

        It moves only so far that the value at the present fees stays near the node's bound.
        """
        layout, gap = self.whole.layout, self.cutoff - bound
        if layout.problem.objective != "rcl" or gap <= 0:
            return branch
        flow = part.mean_flow()
        seen = part.cost.at(layout.usable_capacity, flow)
        if true_cost(layout.resources, "rcl", flow) - seen < MISSED * gap:
            return branch
        tangent = tangent_cost(layout, flow)
        for share in (0.5, 0.2, 0.05):
            moved = branch._replace(cost=part.cost.towards(tangent, share))
            if Subproblem(self.whole, moved, SLOPPINESS * gap).value() > bound - gap:
                return moved
        return branch
