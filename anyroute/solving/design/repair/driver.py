"""Runs the local search in attempts, each from a new start, and reports its designs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from anyroute.arrays import Floats
from anyroute.heuristics.annealing import cooled, stages
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.objective import RESOLUTION
from anyroute.solving.design.repair.local_search import RoutingLocalSearch
from anyroute.solving.design.repair.routing_state import PathFlows
from anyroute.solving.mip.parameters import Count, Factor, PositiveCount, Share, Work

# With this patience no level ever rises.
ENDLESS_PATIENCE = 10**9


@dataclass(frozen=True)
class LocalSearchParameters:
    """Patience is the number of sweeps between two rises of a link's level. Little suits large
    changes of capacity, and much suits tight fits. Attempts take the ``patiences`` in turn.
    """

    patiences: tuple[PositiveCount, ...] = (2, 10, 50, 300, 10)
    rounding_patience: PositiveCount = 10
    adopting_patience: PositiveCount = 300
    adopting_work: Work = 0.05
    # Where loads have a cost, the saving that is aimed for starts here and follows the successes.
    first_saving: Share = 1e-3
    saving_growth: Factor = 1.5
    saving_decay: Factor = 0.8
    frozen_period: PositiveCount = 3  # there, every so many attempts keep the best design's modules
    smoothing_period: PositiveCount = 2  # every so many attempts begin by evening out the loads
    smoothing_sweeps: Count = 20
    first_softness: Factor = 0.1  # of its penalties, as a share of a typical level
    last_softness: Factor = 0.01


class RepairDriver:
    """Each of the ``other_starts`` may begin an attempt with its routing, and says if it has."""

    def __init__(self, context: SearchContext) -> None:
        self.other_starts: list[Callable[[], bool]] = []
        self._context, self._run = context, context.run
        self._parameters = context.tuning.of("local-search", LocalSearchParameters)
        self._loads_cost = bool(context.master.load_has_cost.any())
        self._saving = self._parameters.first_saving if self._loads_cost else RESOLUTION
        self._attempts, self._improved_at = 0, -math.inf
        self._best_cost = math.inf

    @cached_property
    def search(self) -> RoutingLocalSearch:
        search = RoutingLocalSearch(
            self._context.benders.subproblem.commodities, self._context.seed
        )
        self._context.clock.watch(lambda: search.work)
        return search

    @property
    def stalled(self) -> bool:
        """Whether each link has had its chance to rise since the last better design."""
        links = self._run.problem.graph.link_count
        return not self.search.complete or self.search.turn - self._improved_at > links

    def round_flows(self, levels: Floats, cost: float, work: float) -> None:
        """Round the subproblem's flows, and repair for so long if that costs more than ``cost``."""
        subproblem = self._context.benders.subproblem
        relevant = subproblem.relevant(levels)
        self.search.start(levels, lambda state: subproblem.fitting_flow(state, relevant))
        if self._report() > cost * (1 + RESOLUTION) and work:
            self.search.fit(math.inf, work, self._parameters.rounding_patience, frozen=True)
            self._report()

    def adopt(self, path_flows: PathFlows, levels: Floats | None) -> None:
        """Begin an attempt from this routing, and repair it towards the ``levels`` if given."""
        parameters = self._parameters
        self.begin_attempt()
        self.search.adopt(path_flows, levels)
        if levels is not None:
            work, patience = parameters.adopting_work, parameters.adopting_patience
            self.search.fit(math.inf, work, patience, frozen=True)
        self._report()

    def fit_within(self, capacity: Floats, work: float) -> bool:
        """Repair the routing for so long towards these capacities. Whether it then fits them."""
        self.search.set_levels(capacity)
        fits = self.search.fit(math.inf, work, ENDLESS_PATIENCE, frozen=True)
        self._report()
        return fits

    def begin_attempt(self) -> None:
        self._attempts += 1
        self._improved_at = self.search.turn
        if self._loads_cost:
            self._saving = max(self._saving, self._parameters.first_saving / self._attempts)

    def smooth(self) -> None:
        """Even out the loads under soft penalties, unless each of many states has a routing."""
        search, parameters = self.search, self._parameters
        quick = search.shared or len(search.states) == 1
        if search.complete and quick and (self._attempts - 1) % parameters.smoothing_period == 0:
            for progress in stages(parameters.smoothing_sweeps, self._run.budget):
                search.smooth(cooled(parameters.first_softness, parameters.last_softness, progress))
            self._report()

    def improve(self, work: float) -> None:
        """Go on from the last routing towards a better design, and move capacity for it."""
        run, search, parameters = self._run, self.search, self._parameters
        patiences = parameters.patiences or (parameters.rounding_patience,)
        patience = patiences[self._attempts % len(patiences)]
        frozen_turn = (self._attempts - 1) % parameters.frozen_period == 0
        frozen = (
            self._loads_cost and frozen_turn and self._best_cost <= run.incumbent * (1 + RESOLUTION)
        )
        until = search.work + work
        while search.work < until and not run.over and not self.stalled:
            incumbent = run.incumbent
            saving = max(RESOLUTION, min(self._saving, (1 - run.bound / incumbent) / 2))
            fits = search.fit(
                incumbent * (1 - saving), until - search.work, patience, frozen=frozen
            )
            if self._report() < incumbent * (1 - RESOLUTION / 2):
                self._improved_at = search.turn
            elif fits:  # no level can fall
                self._improved_at = -math.inf
            if self._loads_cost:
                self._saving = saving * (
                    parameters.saving_growth if fits else parameters.saving_decay
                )

    def _report(self) -> float:
        search, cost = self.search, self.search.cost()
        if cost < self._run.incumbent:
            self._best_cost = cost
            self._context.incumbents.add_design(cost, search.design_later(), search.loads())
        return cost
