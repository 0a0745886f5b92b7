"""The primal heuristics of the two-layer search. All end in the annealing of `search`."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from anyroute.arrays import Floats
from anyroute.solving.mip.box import Box
from anyroute.solving.mip.parameters import (
    Count,
    Factor,
    PositiveCount,
    Share,
    TaskParameters,
    Work,
)
from anyroute.solving.mip.plugins import PrimalHeuristic
from anyroute.solving.two_layer.context import LayerSearch


@dataclass(frozen=True)
class AnnealingParameters(TaskParameters):
    """It gains in rare leaps, so it always counts on closing the share ``hope`` of the gap."""

    weight: Factor = 1.0
    delay: Work = 0.5
    hope: Share = 0.1


class Annealing(PrimalHeuristic):
    """Races of new starts, and more cycles for the best design."""

    name = "annealing"
    supports = None
    Parameters: ClassVar[type[AnnealingParameters]] = AnnealingParameters

    def __init__(self, search: LayerSearch, parameters: AnnealingParameters) -> None:
        self.parameters: AnnealingParameters = parameters
        self._search = search

    def least_promise(self) -> float:
        return self.parameters.hope

    def ready(self) -> bool:
        search = self._search
        is_wanted = search.root_ended or search.run.solution is None
        return is_wanted and bool(
            search.master.layout.connections and search.master.lightpaths.any()
        )

    def step(self) -> None:
        self._search.race_from_best().step()


@dataclass(frozen=True)
class DivingParameters(AnnealingParameters):
    hope: Share = 0.04
    steps: Count = 12  # each fixes a part of the fractional types
    rounds: Count = 2  # of Benders cuts after a step...
    cut_work: Work = 0.25  # ...as long as those of a dive have taken less than this
    routings: PositiveCount = 3  # that are drawn from the last flow


class Diving(Annealing):
    """Rounds the master's LP step by step. The annealing starts from its last flow, under prices
    that favour its types.
    """

    name = "diving"
    Parameters = DivingParameters
    parameters: DivingParameters

    def ready(self) -> bool:
        return self._search.root_ended and super().ready()

    def step(self) -> None:
        search = self._search
        x = self._dive()
        search.add_rows(search.upper.cuts(x, 6))
        routings = [search.upper.draw_routes(search.rng) for _ in range(self.parameters.routings)]
        search.race_from_best().follow(routings, search.master.at_least(x))

    def _dive(self) -> Floats:
        search, x = self._search, self._search.root
        bounds, columns = search.lp.root_bounds.astype(np.float32), search.master.first_fibre
        until = search.upper.work() + self.parameters.cut_work
        for left in range(self.parameters.steps, 0, -1):
            for _ in range(1 + self.parameters.rounds):
                with search.run.statistics.running(search.lp):
                    solved = search.lp.solve(Box(bounds), np.inf).x
                if solved is None or search.run.budget.expired:
                    return x
                x = solved
                if search.upper.work() > until or not len(rows := search.upper.cuts(x, 4)):
                    break
                search.add_rows(rows)
            fractional = np.flatnonzero((x[:columns] > 1e-6) & (x[:columns] < 1 - 1e-6))
            score = x[fractional] + 0.3 * search.rng.random(len(fractional))
            count = -(-len(fractional) // (3 * left))
            bounds[0, fractional[np.argsort(-score)[:count]]] = 1
        return x
