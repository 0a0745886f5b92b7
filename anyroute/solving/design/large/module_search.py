"""Large neighbourhood search on what the links buy, with the routing of all states kept up."""

from dataclasses import dataclass

from anyroute.budget import checkpoint
from anyroute.solving.design.large.admission import LARGE_FEATURES
from anyroute.solving.design.large.context import Candidate, LargeContext
from anyroute.solving.design.large.routing import StateCopy
from anyroute.solving.design.large.trials import TrialParameters, Trials
from anyroute.solving.mip.parameters import Factor, PositiveCount, TaskParameters, Work
from anyroute.solving.mip.plugins import PrimalHeuristic


@dataclass(frozen=True)
class ModuleSearchParameters(TaskParameters, TrialParameters):
    weight: Factor = 2.0
    links: PositiveCount = 6  # a trial lowers at most so many
    temperature: Factor = 0.15  # in the typical cost of a link's last level
    step_work: Work = 0.2


class ModuleSearch(PrimalHeuristic):
    name = "module-search"
    supports = LARGE_FEATURES
    requires = frozenset({"modules"})
    Parameters = ModuleSearchParameters

    def __init__(self, context: LargeContext, parameters: ModuleSearchParameters) -> None:
        self.parameters: ModuleSearchParameters = parameters
        self._context = context
        self._trials = Trials(context, parameters)
        self._states: list[StateCopy] = []
        self._best: Candidate | None = None

    def ready(self) -> bool:
        return not self._context.smoothing

    def least_promise(self) -> float:
        return 0.05

    def step(self) -> None:
        context, routing, trials = self._context, self._context.routing, self._trials
        parameters, rng = self.parameters, routing.rng
        if context.best is not self._best:
            routing.return_to(context.best.states)
            trials.begin()
        else:
            routing.return_to(self._states)
        temperature = parameters.temperature * trials.typical_step
        until = context.clock.now + parameters.step_work
        while True:
            checkpoint()
            link, more = rng.integers([routing.links, parameters.links]).tolist()
            movers = trials.neighbours(link, 1 + more)
            if trials.attempt(movers, temperature, temperature * rng.exponential()):
                context.offer()
            if context.clock.now >= until:
                break
        self._states, self._best = routing.kept.copy(), context.best
