"""Decides whether a point's capacities carry each demand on one path, or on one disjoint pair.

A refutation of the capacities c holds for all smaller ones too, and conflict analysis finds the
links that it rests on. So

    one of those links must get more than c[e].

That is a cut if it only asks for modules of which the point has none, and else a branching.
Shared protection is checked as if each failure could reroute all traffic, which relaxes it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anyroute.arrays import Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.derivations import NoRouting
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.routing.commodities import TrafficState
from anyroute.solving.design.routing.cost import design_cost
from anyroute.solving.design.routing.decoding import FlowList, design_of, links_up
from anyroute.solving.design.unsplittable.conflicts import Conflict
from anyroute.solving.design.unsplittable.nogoods import Nogoods
from anyroute.solving.design.unsplittable.packing import FITS, REFUTED
from anyroute.solving.design.unsplittable.search import TOO_LARGE, StateRouting, UnsplittableSearch
from anyroute.solving.design.unsplittable.tight_cuts import TightCuts
from anyroute.solving.mip.box import Box, postpone
from anyroute.solving.mip.parameters import Count, Factor, PositiveCount, Work
from anyroute.solving.mip.plugins import ConstraintHandler, Cuts, Feasible, Relaxed, Verdict
from anyroute.solving.mip.rows import Rows


@dataclass(frozen=True)
class SinglePathParameters:
    """A point that the ``first_work`` leaves open waits until it has the least bound. It then gets
    ``growth`` times more work with each visit, up to ``most_work``. If the search needs more
    than its ``first_routes``, those grow likewise, up to ``routes``.
    """

    first_routes: PositiveCount = 3000
    routes: PositiveCount = 50_000
    cuts: Count = 40  # the search propagates so many of the tightest node cuts
    conflict_analysis: bool = True
    first_work: Factor = 0.003
    growth: Factor = 4.0
    most_work: Work = 100.0


class SinglePathHandler(ConstraintHandler[Box]):
    name = "single-path"
    supports = MASTER_FEATURES
    requires = frozenset({"single_path", "modules"})
    expensive = True
    Parameters = SinglePathParameters

    def __init__(self, context: SearchContext, parameters: SinglePathParameters) -> None:
        self._context, self._master, self._parameters = context, context.master, parameters
        self._commodities = context.benders.subproblem.commodities
        self._nogoods = context.shared(Nogoods)
        # The work and the routes for the next visit to each point that is still open.
        self._effort: dict[bytes, tuple[float, int]] = {}
        self._finished: set[bytes] = set()  # the points that fit, or that it has given up
        self._states = self._commodities.states.copy()  # the last to be refuted comes first
        self._visited = False

    @cached_property
    def _search(self) -> UnsplittableSearch:
        search = UnsplittableSearch(self._commodities, self._parameters.routes)
        self._context.clock.watch(search.work)
        return search

    @cached_property
    def _cuts(self) -> TightCuts:
        return TightCuts(self._context)

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        """A point that stays open counts as feasible, so its node keeps its bound."""
        assert relaxed.x is not None
        parameters, x = self._parameters, self._master.rounded(relaxed.x)
        capacity = self._master.capacity(x)
        key = capacity.tobytes()
        if key in self._finished:
            return Feasible()
        if key in self._effort or not self._visited:
            self._cuts.search_near(x)
        first = parameters.first_work, min(parameters.first_routes, parameters.routes)
        (work, routes), self._visited = self._effort.pop(key, first), True
        answers = set()
        for state in self._states:
            answers.add(self._decide(capacity, state, work, routes))
            if REFUTED in answers:
                self._states.sort(key=lambda each: each is not state)
                return self._exclude(relaxed.domain, x, state, capacity)
            if TOO_LARGE in answers:
                break
        growth = max(2.0, parameters.growth)
        if answers == {FITS}:
            self._add_design([self._search.routings[state] for state in self._commodities.states])
        elif TOO_LARGE in answers and routes < parameters.routes:
            self._effort[key] = work, min(int(routes * growth), parameters.routes)
            return postpone(relaxed.domain)
        elif TOO_LARGE not in answers and work * growth <= parameters.most_work:
            self._effort[key] = work * growth, routes
            return postpone(relaxed.domain)
        self._finished.add(key)
        return Feasible()

    def _decide(self, capacity: Floats, state: TrafficState, work: float, routes: int) -> int:
        search = self._search
        if search.still_fits(capacity, state):
            return FITS
        cuts = self._cuts.at(search.room(capacity, state), self._parameters.cuts)
        return search.decide(capacity, state, cuts, work, routes)

    def _exclude(self, box: Box, x: Floats, state: TrafficState, capacity: Floats) -> Verdict:
        blamed = np.ones(len(capacity), dtype=bool)
        if self._parameters.conflict_analysis:
            cuts = self._cuts.at(self._search.room(capacity, state), self._parameters.cuts)
            blamed = Conflict(self._search, capacity, state, cuts).links_to_blame()
        blamed[list(state.failed)] = False
        nogood = np.where(blamed, capacity, np.inf)
        columns = self._nogoods.helpful_columns(x, nogood)
        if x[columns].any():
            self._nogoods.add(nogood)
            return self._nogoods.children(box, x, nogood)
        row = np.zeros((1, len(x)))
        row[0, columns] = 1.0
        derivation = NoRouting(state.matrix, state.failure, nogood)
        return Cuts(Rows(self.name, row, np.ones(1), [derivation]))

    def _add_design(self, routings: list[StateRouting]) -> None:
        """Unless the search has relaxed the protection."""
        problem, commodities, states = (
            self._context.problem,
            self._commodities,
            self._commodities.states,
        )
        if problem.rules.survivability == "shared" or (
            commodities.paired and not problem.only_links_fail
        ):
            return
        counts = [len(each.demands) for each in routings]
        flows = FlowList(
            state=np.repeat(np.arange(len(states)), counts),
            demand=np.concatenate([each.demands for each in routings]),
            amount=np.ones(sum(counts)),
            routes=np.concatenate([each.routes for each in routings]),
            load=np.ascontiguousarray(np.transpose([each.load for each in routings])),
            up=links_up(problem.graph, states),
        )
        cost = design_cost(commodities, self._master.model.tariffs, states, flows.load)
        self._context.incumbents.add_design(cost, lambda: design_of(commodities, states, flows))
