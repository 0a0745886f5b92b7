"""While the root routes many states, buys for each link its largest load in their last flows."""

from dataclasses import dataclass

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import ANY_ROWS
from anyroute.solving.mip.parameters import Factor, TaskParameters, Work
from anyroute.solving.mip.plugins import PrimalHeuristic


@dataclass(frozen=True)
class RootFlowsParameters(TaskParameters):
    first: Work = 1.0  # it runs after so much work...
    growth: Factor = 2.0  # ...whenever that has grown by this factor, and when the root's cuts end


class RootFlows(PrimalHeuristic):
    name = "root-flows"
    supports = ANY_ROWS
    requires = frozenset({"several_states"})
    Parameters = RootFlowsParameters

    def __init__(self, context: SearchContext, parameters: RootFlowsParameters) -> None:
        self.parameters: RootFlowsParameters = parameters
        self._context = context
        self._due, self._done = parameters.first, not context.master.has_integers

    def ready(self) -> bool:
        context = self._context
        return not self._done and (context.root.cuts_ended or context.clock.now >= self._due)

    def step(self) -> None:
        context, subproblem = self._context, self._context.benders.subproblem
        self._due, self._done = self.parameters.growth * context.clock.now, context.root.cuts_ended
        context.incumbents.add_flows(subproblem.link_loads(subproblem.states))
