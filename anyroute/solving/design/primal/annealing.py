"""Runs of the heuristic `search` from nothing. They find designs with other links in use."""

from dataclasses import dataclass

import numpy as np

from anyroute.heuristics import Search
from anyroute.heuristics.design.annealer import DesignAnnealer
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.mip.parameters import Share, TaskParameters, Work
from anyroute.solving.mip.plugins import PrimalHeuristic

# Work for each arc that a path search weighs, and the rest of a search in arcs.
ARC_WORK, SEARCH_OVERHEAD = 2.5e-8, 50


@dataclass(frozen=True)
class AnnealingParameters(TaskParameters):
    """A run takes the share ``shortest`` + gap of all work so far, and at most ``longest``."""

    delay: Work = 1.0
    shortest: Share = 0.05
    longest: Share = 0.3
    hope: Share = 0.04  # it promises at least this share of the gap that is due to the rules


class Annealing(PrimalHeuristic):
    name = "annealing"
    supports = MASTER_FEATURES - {"rerouting"}  # there its runs are long, and repair does better
    Parameters = AnnealingParameters

    def __init__(self, context: SearchContext, parameters: AnnealingParameters) -> None:
        self.parameters: AnnealingParameters = parameters
        self._context, self._rng = context, np.random.default_rng(context.seed)
        self._applies = context.run.settings.warm_start != "none"

    def ready(self) -> bool:
        return self._applies

    def least_promise(self) -> float:
        return self.parameters.hope * self._context.incumbents.gap_due_to_rules

    def step(self) -> None:
        context, run, parameters = self._context, self._context.run, self.parameters
        gap = 1 - max(0.0, run.bound) / run.incumbent
        work = min(parameters.longest, parameters.shortest + gap) * context.clock.now
        searches = int(work / ARC_WORK / (context.problem.graph.arc_count + SEARCH_OVERHEAD))
        seed = int(self._rng.integers(2**31))
        legs, tariffs = context.benders.subproblem.commodities.legs, context.master.model.tariffs
        annealer = DesignAnnealer(context.problem, legs, tariffs, seed)
        annealer.run(searches, Search(seed, run.budget), quiet=True)
        context.clock.book(work)
        context.incumbents.add_design(annealer.cost, annealer.solution)
