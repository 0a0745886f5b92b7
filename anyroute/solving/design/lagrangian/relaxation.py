"""The Lagrangean relaxation of flow conservation, as the relaxation of a tree on link choices.

With a potential pi[v, k] for each node and commodity, and the knapsack gain K_e of `benders_cuts`,

    L(pi) = sum_k h[k] (pi[target, k] - pi[source, k]) + sum_e min_c (cost[e, c] - K_e(size[e, c]))

is a lower bound for any pi. The minimum is over the choices c that the node allows. Dualised cuts
of the master lower the costs and add their right-hand sides. Where demands may not split, K_e is a
0-1 knapsack. Each node starts the volume algorithm from its parent's duals.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anyroute.arrays import Bools2, Floats2
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.lagrangian.dualised_cuts import DualisedCuts, Multipliers
from anyroute.solving.design.lagrangian.records import VALUE, VolumeAlgorithm
from anyroute.solving.design.lagrangian.root import LAGRANGIAN_FEATURES, LagrangianRoot
from anyroute.solving.design.lagrangian.volume import ascend, weigh_choices
from anyroute.solving.mip.node_loop import NodeLoop
from anyroute.solving.mip.parameters import Factor, PositiveCount, Share
from anyroute.solving.mip.plugins import Relaxation, Relaxed
from anyroute.solving.mip.rows import Rows
from anyroute.solving.mip.tree import Node, Tree
from anyroute.tolerance import BOUND_SLACK

# Work for a node; and in an iteration, for a link or node, and for each commodity there.
NODE_WORK, ITEM_WORK, ENTRY_WORK = 4e-4, 1.3e-7, 4e-9
# An iteration with 0-1 knapsacks takes about so many times longer.
WHOLE_FACTOR = 2.0
# Every allowed choice counts as used by at least this much.
LEAST_USAGE = 1e-6


class Duals(NamedTuple):
    potentials: NDArray[np.float32]
    cuts: Multipliers


class Split(NamedTuple):
    """A branching has kept the link's choices up to ``last_low``, or those above it.

    It has moved a ``distance`` of the link's use, and reduced costs have shown a first ``gain``.
    """

    direction: int
    link: int
    last_low: int
    distance: float
    gain: float


class ChoiceDomain(NamedTuple):
    """Once the node is solved, ``forced`` has the bound with each choice forced."""

    choices: Bools2
    duals: Duals | None = None
    split: Split | None = None
    forced: Floats2 | None = None

    def size(self) -> int:
        return self.choices.nbytes + (0 if self.duals is None else self.duals.potentials.nbytes)


def choice_tree(choices: Bools2, plunge_share: float = 0.0) -> Tree[ChoiceDomain]:
    root = Node(-math.inf, ChoiceDomain(choices))
    return Tree([root], plunge_share=plunge_share, size=ChoiceDomain.size)


@dataclass(frozen=True)
class LagrangianNodeParameters:
    batch: PositiveCount = 20  # iterations
    renewal: PositiveCount = 3  # the dualised cuts are chosen anew after so many batches
    batches: PositiveCount = 20
    farthest_aim: Factor = (
        0.01  # steps aim at the cutoff, but at most this share above the value...
    )
    overshoot: Share = 0.003  # ...and by this share beyond it
    stall_gain: Share = 0.1  # a node ends when a batch goes less than this share of the way
    first_step: Factor = 0.1
    first_weight: Factor = 0.2


class LagrangianRelaxation(Relaxation[ChoiceDomain]):
    """``x`` is the mean use of each link's choices, flattened; integral once all are fixed."""

    name = "lagrangian-node"
    supports = LAGRANGIAN_FEATURES
    Parameters = LagrangianNodeParameters

    def __init__(self, context: SearchContext) -> None:
        self._context, self._root = context, context.shared(LagrangianRoot)
        self._parameters = context.tuning.of(self.name, LagrangianNodeParameters)

    @cached_property
    def _dual(self) -> VolumeAlgorithm:
        return self._root.new_dual()

    @cached_property
    def _cuts(self) -> DualisedCuts:
        return DualisedCuts(self._context, self._root.choices, self._dual)

    def add_rows(self, rows: Rows) -> None:
        """It has no rows of its own, and passes these on to the master problem."""
        self._context.lp.add_rows(rows)

    def solve(self, domain: ChoiceDomain, cutoff: float) -> Relaxed[ChoiceDomain]:
        dual = self._dual
        dual.best[:], cuts = domain.duals or (self._root.dual.best, self._root.cuts.saved())
        self._cuts.load(cuts)
        self._ascend(domain.choices, cutoff - self._context.master.matrix.offset)
        bound, reduced_cost = self._value(domain.choices)
        if bound >= cutoff:
            return Relaxed(cutoff, cutoff, domain)
        allowed = bound + reduced_cost < cutoff
        usage = (dual.usage + LEAST_USAGE) * allowed
        usage /= usage.sum(axis=1, keepdims=True)
        duals = Duals(dual.best.astype(np.float32), self._cuts.saved())
        narrowed = ChoiceDomain(allowed, duals, forced=bound + reduced_cost)
        return Relaxed(bound, cutoff, narrowed, usage.ravel(), (allowed.sum(axis=1) == 1).all())

    def _ascend(self, allowed: Bools2, target: float) -> None:
        dual, parameters = self._dual, self._parameters
        dual.allowed[:], dual.direction[:] = allowed, 0.0
        dual.state[:] = -1e300, parameters.first_step, parameters.first_weight, 0.0
        ascend(dual, 0.0, 1)
        for batch in range(parameters.batches):
            before = dual.state[VALUE]
            if before >= target:
                break
            distance = min(target - before, parameters.farthest_aim * before)
            distance += parameters.overshoot * before
            ascend(dual, float(distance), parameters.batch)
            if batch % parameters.renewal == 0:
                self._cuts.renew()
            if batch and dual.state[VALUE] - before < parameters.stall_gain * distance:
                break
        items = (allowed * dual.size).any(axis=1).sum() + 2 * len(dual.best)
        iteration_work = items * (ITEM_WORK + ENTRY_WORK * len(dual.volume))
        if dual.whole_up_to >= dual.size[:, 1:].min(initial=math.inf):
            iteration_work *= WHOLE_FACTOR
        self._context.clock.book(NODE_WORK + (batch + 1) * parameters.batch * iteration_work)

    def _value(self, allowed: Bools2) -> tuple[float, Floats2]:
        """L at the best potentials, and what forcing each choice would add to it."""
        net_cost = np.zeros(allowed.shape)
        traffic = weigh_choices(self._dual, net_cost)
        least = np.where(allowed, net_cost, np.inf).min(axis=1)
        slack = BOUND_SLACK * (abs(traffic) + np.abs(least).sum())
        bound = float(traffic + least.sum() - slack) + self._context.master.matrix.offset
        return bound, np.where(allowed, net_cost - least[:, None], np.inf)


def choice_loop(context: SearchContext) -> NodeLoop[ChoiceDomain]:
    """The node loop on this relaxation. Get it by ``context.shared``; the solver plugs into it."""
    return NodeLoop(
        LagrangianRelaxation(context), context.incumbents.cutoff, context.run.statistics
    )
