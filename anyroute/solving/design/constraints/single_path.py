"""Decides whether a point's capacities carry each demand on one path, or on one disjoint pair.

A refutation of the capacities c holds for all smaller ones too, so

    some link that has not failed must get more than c[e].

That is a cut if it only asks for modules of which the point has none, and else a branching.
Shared protection is checked as if each failure could reroute all traffic, which relaxes it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anyroute.arrays import Bools, Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.derivations import NoRouting
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.routing.commodities import TrafficState
from anyroute.solving.design.routing.cost import design_cost
from anyroute.solving.design.routing.decoding import FlowList, design_of, links_up
from anyroute.solving.design.unsplittable.packing import FITS, REFUTED
from anyroute.solving.design.unsplittable.search import TOO_LARGE, StateRouting, UnsplittableSearch
from anyroute.solving.design.unsplittable.tight_cuts import TightCuts
from anyroute.solving.mip.box import Box, postpone, some_must_grow
from anyroute.solving.mip.parameters import Count, Factor, PositiveCount, Work
from anyroute.solving.mip.plugins import ConstraintHandler, Cuts, Feasible, Relaxed, Verdict
from anyroute.solving.mip.rows import Rows


@dataclass(frozen=True)
class SinglePathParameters:
    """A point that the ``first_work`` leaves open waits until it has the least bound. It then gets
    ``growth`` times more work with each visit, up to ``most_work``.
    """

    routes: PositiveCount = 50_000
    cuts: Count = 40  # the search propagates so many of the tightest node cuts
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
        offers = self._master.model.offers
        self._takes_one = np.array([each.exclusive and not each.extends for each in offers])
        self._work: dict[bytes, float] = {}  # for the next visit to each point that is still open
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
        if key in self._work or not self._visited:
            self._cuts.search_near(x)
        work, self._visited = self._work.pop(key, parameters.first_work), True
        answers = set()
        for state in self._states:
            answers.add(self._decide(capacity, state, work))
            if REFUTED in answers:
                self._states.sort(key=lambda each: each is not state)
                return self._exclude(relaxed.domain, x, state, capacity)
            if TOO_LARGE in answers:
                return Feasible()
        if answers == {FITS}:
            self._add_design([self._search.routings[state] for state in self._commodities.states])
        elif (longer := work * max(2.0, parameters.growth)) <= parameters.most_work:
            self._work[key] = longer
            return postpone(relaxed.domain)
        return Feasible()

    def _decide(self, capacity: Floats, state: TrafficState, work: float) -> int:
        search = self._search
        if search.still_fits(capacity, state):
            return FITS
        cuts = self._cuts.at(search.room(capacity, state), self._parameters.cuts)
        return search.decide(capacity, state, cuts, work)

    def _exclude(self, box: Box, x: Floats, state: TrafficState, refuted: Floats) -> Verdict:
        columns = np.flatnonzero(self._helpful_columns(x, state, refuted))
        if x[columns].any():
            prices = self._master.matrix.cost[columns]
            return some_must_grow(box, x, columns[np.argsort(prices, kind="stable")].tolist())
        row = np.zeros((1, len(x)))
        row[0, columns] = 1.0
        derivation = NoRouting(state.matrix, state.failure, refuted)
        return Cuts(Rows(self.name, row, np.ones(1), [derivation]))

    def _helpful_columns(self, x: Floats, state: TrafficState, refuted: Floats) -> Bools:
        """While none of these exceeds its value at ``x``, no link has more than is refuted."""
        master = self._master
        exceeds = master.free[:, None] + master.module_sizes > refuted[:, None]
        helps = exceeds | ~self._takes_one[:, None]
        helps[list(state.failed)] = False
        helpful = np.zeros(master.width + 1, dtype=bool)
        helpful[master.module_columns[helps]] = True
        return helpful[:-1] & (x < master.matrix.upper)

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
