"""The volume algorithm at the root. Its potentials become cuts of the master problem.

They give the master the bound of the LP with a linking row for each commodity and link, for which
separation alone needs hundreds of rounds.
"""

from dataclasses import dataclass

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.lagrangian.records import VALUE, WEIGHT
from anyroute.solving.design.lagrangian.root import LAGRANGIAN_FEATURES, LagrangianRoot
from anyroute.solving.design.lagrangian.volume import ascend
from anyroute.solving.mip.parameters import Factor, PositiveCount, Share, TaskParameters, Work
from anyroute.solving.mip.plugins import BoundingTask

# Work for one commodity on one arc in an iteration.
ENTRY_WORK = 5e-9


@dataclass(frozen=True)
class LagrangianParameters(TaskParameters):
    """A step aims at the cutoff. Gains are shares of the distance to that aim."""

    weight: Factor = 10.0
    delay: Work = 0.6
    iterations: PositiveCount = 25  # in a batch, after which the dualised cuts are chosen anew
    batches: PositiveCount = 4
    least_aim: Factor = 1e-3  # the aim is at least and at most these shares above the bound
    most_aim: Factor = 0.3
    slow_gain: Share = 0.01  # a smaller gain halves the weight of new subgradients
    stall_gain: Share = 0.001  # a smaller gain ends it...
    stall_weight: Share = 0.03  # ...once that weight is below this
    hope: Work = 8.0  # it also ends if so many more such steps would not reach the master's LP


class LagrangianCuts(BoundingTask):
    name = "lagrangian"
    supports = LAGRANGIAN_FEATURES
    Parameters = LagrangianParameters

    def __init__(self, context: SearchContext, parameters: LagrangianParameters) -> None:
        self.parameters: LagrangianParameters = parameters
        self._context, self._root = context, context.shared(LagrangianRoot)
        self._ended = False

    @property
    def bound(self) -> float:
        return self._root.value

    def ready(self) -> bool:
        return not self._ended and self._root.pays

    def step(self) -> None:
        context, parameters, dual = self._context, self.parameters, self._root.dual
        offset = context.master.matrix.offset
        before, cutoff = dual.state[VALUE], min(context.incumbents.costs) - offset
        lp_bound = self._root.lp_bound - offset
        known = max(context.run.bound - offset, before)
        aim = min(cutoff, (1 + parameters.most_aim) * known)
        distance = max(parameters.least_aim * known, aim - max(0.0, before))
        for _ in range(parameters.batches):
            ascend(dual, float(distance), parameters.iterations)
            self._root.cuts.renew()
        entries = len(dual.volume) * context.problem.graph.arc_count
        context.clock.book(parameters.batches * parameters.iterations * ENTRY_WORK * entries)
        context.add_rows(context.benders.cuts.potential_cuts(context.root.x, dual.best))
        context.solve_root()
        value = dual.state[VALUE]
        gain = value - before
        if gain < parameters.slow_gain * distance:
            dual.state[WEIGHT] /= 2
        slow = gain < parameters.stall_gain * distance
        stalled = slow and dual.state[WEIGHT] < parameters.stall_weight
        hopeless = value + parameters.hope * gain < lp_bound * (1 - parameters.least_aim)
        # Where a link needs more than its listed choices, the value would rise for ever.
        self._ended = stalled or hopeless or value > cutoff or distance == 0
