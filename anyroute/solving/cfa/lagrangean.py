"""The Lagrangean decomposition as the relaxation of a branch and bound, for DEL and RCL.

Costs are in the kernels' units.
"""

import math
from dataclasses import dataclass

import numpy as np

from anyroute.arrays import Floats
from anyroute.heuristics.cfa.costs import true_cost
from anyroute.solving.cfa.context import FlowSearch
from anyroute.solving.cfa.decomposition import Branch, Decomposition, Subproblem
from anyroute.solving.cfa.outer_approximation import tangent_cost
from anyroute.solving.mip.parameters import Factor, PositiveCount, Share
from anyroute.solving.mip.plugins import (
    Children,
    ConstraintHandler,
    Relaxation,
    Relaxed,
)
from anyroute.solving.mip.rows import Rows
from anyroute.solving.mip.tree import Node

# Each round at the root: its share of the root's steps, and its first and last step factor.
ROOT_ROUNDS = ((0.5, 4.0, 0.2), (0.25, 1.0, 0.1), (0.25, 0.5, 0.05))
# The work of a round and of a free item in a step. Fixing takes as long as so many steps.
ROUND_WORK, ITEM_WORK, FIXING_STEPS = 1e-3, 1.2e-7, 25


@dataclass(frozen=True)
class DecompositionParameters:
    root_steps: PositiveCount = 800  # of the subgradient method
    node_steps: PositiveCount = 80  # in each round at a node
    node_rounds: PositiveCount = 2
    kept_share: Share = 0.9  # another round follows if fixing has left fewer of the paths
    first_factor: Factor = 2.0  # on the step length at a node
    last_factor: Factor = 0.2
    first_pace: Factor = 0.2  # multiplies the step factors, and falls while ascents fail
    least_pace: Factor = 0.01
    tolerance: Share = 0.005  # the share of a node's gap that the knapsacks may give away
    missed: Share = 0.25  # the share of a node's gap by which its cost may stay below RCL


class LagrangeanDecomposition(Relaxation[Branch]):
    """After a solve, ``part`` is the node's subproblem, and ``path_bounds`` has a bound on the
    routings that use each of its paths. ``x`` is how often each item was chosen.
    """

    name = "decomposition"
    supports = None
    Parameters = DecompositionParameters

    def __init__(
        self, whole: Decomposition, search: FlowSearch, parameters: DecompositionParameters
    ) -> None:
        self.whole, self.best, self.pace = whole, search.best, parameters.first_pace
        self._gap, self._budget = search.run.settings.gap, search.run.budget
        self._clock, self._parameters = search.clock, parameters
        self.last_open: tuple[Subproblem, Floats] | None = None
        self.part: Subproblem
        self.path_bounds: Floats = np.zeros(0)

    def cutoff(self) -> float:
        return self.best.cost * (1 - max(0.95 * self._gap, 1e-9))

    def add_rows(self, rows: Rows) -> None:
        raise TypeError("the decomposition takes no rows")

    def solve_root_round(self, branch: Branch, number: int) -> Relaxed[Branch]:
        share, *factors = ROOT_ROUNDS[number]
        steps = math.ceil(share * self._parameters.root_steps)
        return self._round(branch, steps, factors, 0.0, separate_ties=number == 0)

    def solve(self, domain: Branch, cutoff: float) -> Relaxed[Branch]:
        """Raise the bound and fix paths, for as long as that pays."""
        parameters = self._parameters
        factors = [parameters.first_factor, parameters.last_factor]
        for _ in range(parameters.node_rounds):
            tolerance = parameters.tolerance * (cutoff - domain.bound)
            relaxed = self._round(domain, parameters.node_steps, factors, tolerance)
            if relaxed.bound >= relaxed.cutoff or relaxed.integral or self._budget.expired:
                break
            few_fixed = len(relaxed.domain.alive) > parameters.kept_share * len(domain.alive)
            if few_fixed and relaxed.domain.cost is domain.cost:
                break
            domain = relaxed.domain
        return relaxed

    def _round(
        self,
        branch: Branch,
        steps: int,
        factors: list[float],
        tolerance: float,
        *,
        separate_ties: bool = False,
    ) -> Relaxed[Branch]:
        best, layout = self.best, self.whole.layout
        tolerance = max(tolerance, 0.02 * (best.cost - self.cutoff()))
        self.part = part = Subproblem(self.whole, branch, tolerance)
        if separate_ties:
            part.separate_ties()
        target, start = best.cost + 0.3 * (best.cost - branch.bound), part.value()
        reached = part.ascend(steps, [self.pace * x for x in factors], target, self.cutoff())
        self._clock.book(ROUND_WORK + ITEM_WORK * (steps + FIXING_STEPS) * len(part.free))
        paced = self.pace * (1.1 if reached > start else 0.6)
        self.pace = min(1.0, max(self._parameters.least_pace, paced))
        bound = max(branch.bound, reached)
        if bound >= self.cutoff():
            return Relaxed(bound, self.cutoff(), branch)
        if true_cost(layout.resources, layout.problem.objective, part.flow()) < best.cost:
            best.consider(part.routing())
        if not len(part.free):
            return Relaxed(bound, self.cutoff(), branch, part.use, integral=True)
        self.path_bounds = part.path_bounds(1.01 * max(0.0, best.cost - reached))
        kept = self.path_bounds < self.cutoff()
        if not part.routes_all(kept):
            return Relaxed(self.cutoff(), self.cutoff(), branch)
        self.last_open = part, self.path_bounds
        branch = self._refitted(Branch(part.alive[kept], part.multipliers, part.cost, bound), part)
        return Relaxed(bound, self.cutoff(), branch, part.use)

    def _refitted(self, branch: Branch, part: Subproblem) -> Branch:
        """Planes that touch RCL at one flow miss it at others, so the cost follows the node.

        It moves only so far that the value at the present multipliers stays near the bound.
        """
        layout, gap = self.whole.layout, self.cutoff() - branch.bound
        if layout.problem.objective != "rcl" or gap <= 0:
            return branch
        flow = part.mean_flow()
        seen = part.cost.at(layout.usable_capacity, flow)
        if true_cost(layout.resources, "rcl", flow) - seen < self._parameters.missed * gap:
            return branch
        tangent, tolerance = tangent_cost(layout, flow), self._parameters.tolerance * gap
        for share in (0.5, 0.2, 0.05):
            moved = branch._replace(cost=part.cost.towards(tangent, share))
            if Subproblem(self.whole, moved, tolerance).value() > branch.bound - gap:
                return moved
        return branch


class FixedFlow(ConstraintHandler[Branch]):
    """Once no item is free, all routings of the node have one flow, and so its true cost."""

    name = "fixed-flow"
    supports = None

    def __init__(self, relaxation: LagrangeanDecomposition) -> None:
        self._relaxation = relaxation

    def enforce(self, relaxed: Relaxed[Branch]) -> Children:
        layout, flow = self._relaxation.whole.layout, self._relaxation.part.flow()
        return Children([Node(true_cost(layout.resources, layout.problem.objective, flow), None)])
