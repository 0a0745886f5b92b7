"""Makes designs that obey all the rules, from capacities that carry the traffic if it may split."""

import math

from anyroute.arrays import Floats
from anyroute.heuristics.annealing import cooled, stages
from anyroute.solving.design.repair.local_search import RoutingLocalSearch
from anyroute.solving.design.repair.routing_state import PathFlows
from anyroute.solving.design.routing.subproblem import FlowSubproblem
from anyroute.solving.result import relative_gap
from anyroute.solving.run import Run

# A design must save this share of the best one's cost. Where costs rise smoothly with the loads,
# the share that is aimed for follows what the search achieves.
LEAST_SAVING, FIRST_SAVING = 1e-6, 1e-3
# The sweeps between two rises of a level. Few suit large changes of capacity, and many tight fits.
PATIENCES = (2, 10, 50, 300, 10)
MENDING_WORK = 0.05
# The first and the last softness of a smoothing, as shares of a typical level.
SMOOTHING_SWEEPS, SOFTNESS = 20, (0.1, 0.01)


class RepairDriver:
    """``loads`` are those of the last design that it offered, which cost ``cost``."""

    def __init__(self, run: Run, router: FlowSubproblem, smooth: bool, seed: int) -> None:
        self.run = run
        self.router = router
        self.whole = RoutingLocalSearch(router.commodities, seed)
        self.loads: Floats | None = None
        self.cost = math.inf
        self._smooth = smooth
        self._saving = FIRST_SAVING if smooth else LEAST_SAVING
        self._attempts, self._improved_at = 0, -math.inf

    @property
    def stalled(self) -> bool:
        """Whether each link has had its chance to rise since the last better design."""
        links = self.run.problem.graph.link_count
        return not self.whole.complete or self.whole.turn - self._improved_at > links

    def realise(self, levels: Floats, cost: float, work: float) -> None:
        """Round the router's flows, which fit the ``levels``, and mend them towards this cost."""
        router, relevant = self.router, self.router.relevant(levels)
        self.whole.start(levels, lambda state: router.fitting_flow(state, relevant))
        if self._offer() > cost * (1 + LEAST_SAVING) and work:
            self.whole.fit(math.inf, work, PATIENCES[1], frozen=True)
            self._offer()

    def adopt(self, path_flows: PathFlows, levels: Floats | None) -> None:
        """Begin an attempt from this routing, and mend it towards the ``levels`` if given."""
        self.begin_attempt()
        self.whole.adopt(path_flows, levels)
        if levels is not None:
            self.whole.fit(math.inf, MENDING_WORK, PATIENCES[3], frozen=True)
        self._offer()

    def smooth(self) -> None:
        """Even out the loads under soft penalties, where that is quick and whole flows need it."""
        whole = self.whole
        if whole.complete and (whole.shared or len(whole.states) == 1) and self._attempts % 2:
            for progress in stages(SMOOTHING_SWEEPS, self.run.budget):
                whole.smooth(cooled(*SOFTNESS, progress))
            self._offer()

    def give_up(self) -> None:
        self._improved_at = -math.inf

    def begin_attempt(self) -> None:
        self._attempts += 1
        self._improved_at = self.whole.turn
        self._saving = max(self._saving, FIRST_SAVING / self._attempts * self._smooth)

    def improve(self, work: float) -> None:
        """Go on from the last routing towards a better design, and move capacity for it."""
        run, whole, until = self.run, self.whole, self.whole.work + work
        patience = PATIENCES[self._attempts % len(PATIENCES)]
        frozen = self._smooth and self._attempts % 3 == 1 and self.cost == run.incumbent
        while whole.work < until and not run.over and not self.stalled:
            incumbent = run.incumbent
            saving = max(LEAST_SAVING, min(self._saving, (1 - run.bound / incumbent) / 2))
            fits = whole.fit(incumbent * (1 - saving), until - whole.work, patience, frozen=frozen)
            if self._offer() < incumbent:
                self._improved_at = whole.turn
            elif fits:  # no level can fall
                self.give_up()
            self._saving = saving * (1.5 if fits else 0.8) if self._smooth else saving

    def _offer(self) -> float:
        run, cost = self.run, self.whole.cost()
        if cost < run.incumbent * (1 - 1e-12):
            self.loads, self.cost = self.whole.loads(), cost
            run.offer_later(cost, self.whole.design_later())
            settle_if_closed(run)
        return cost


def settle_if_closed(run: Run) -> None:
    """A run ends only on a verified design, and verifying waits until then."""
    gap = relative_gap(run.incumbent, run.bound)
    if gap is not None and gap <= run.settings.gap:
        with run.phase("verify"):
            run.settle()
