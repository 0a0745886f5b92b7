"""Decides whether a point's capacities carry each demand on one path, or on one disjoint pair.

Shared protection is checked as if each failure could reroute all traffic, which relaxes it.
"""

from dataclasses import dataclass
from functools import cached_property

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.unsplittable.conflicts import Conflict
from anyroute.solving.design.unsplittable.packing import FITS, REFUTED
from anyroute.solving.design.unsplittable.points import OpenPoint, Points
from anyroute.solving.design.unsplittable.search import TOO_LARGE, UnsplittableSearch
from anyroute.solving.design.unsplittable.tight_cuts import TightCuts
from anyroute.solving.mip.box import Box, postpone
from anyroute.solving.mip.parameters import Count, Factor, PositiveCount, Work
from anyroute.solving.mip.plugins import ConstraintHandler, Feasible, Relaxed, Verdict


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
    most_shared_work: Work = 0.02  # under shared protection, where a state that fits is no design


class SinglePathHandler(ConstraintHandler[Box]):
    name = "single-path"
    supports = MASTER_FEATURES
    requires = frozenset({"single_path", "modules"})
    expensive = True
    Parameters = SinglePathParameters

    def __init__(self, context: SearchContext, parameters: SinglePathParameters) -> None:
        self._context, self._master, self._parameters = context, context.master, parameters
        self._points = context.shared(Points)
        self._visited = False
        is_shared = context.problem.rules.survivability == "shared"
        self._most_work = parameters.most_shared_work if is_shared else parameters.most_work

    @cached_property
    def _search(self) -> UnsplittableSearch:
        search = UnsplittableSearch(self._points.routings, self._parameters.routes)
        self._context.clock.watch(search.work)
        return search

    @cached_property
    def _cuts(self) -> TightCuts:
        return TightCuts(self._context)

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        """A point that stays open counts as feasible, so its node keeps its bound."""
        assert relaxed.x is not None
        parameters, points, x = self._parameters, self._points, self._master.rounded(relaxed.x)
        capacity = self._master.capacity(x)
        key = capacity.tobytes()
        if key in points.finished:
            return Feasible()
        if key in points.open or not self._visited:
            self._cuts.search_near(x)
        first = OpenPoint(parameters.first_work, min(parameters.first_routes, parameters.routes))
        point, self._visited, answers = points.open.setdefault(key, first), True, set()
        for state in points.unfitted(capacity):
            if not point.routes:
                points.finish(capacity)
                return Feasible()
            cuts = self._cuts.at(points.routings.room(capacity, state), parameters.cuts)
            answers.add(self._search.decide(capacity, state, cuts, point.work, point.routes))
            if REFUTED in answers:
                conflict = Conflict(self._search, capacity, state, cuts)
                blamed = conflict.links_to_blame() if parameters.conflict_analysis else None
                return points.exclude(relaxed.domain, x, state, blamed)
            if TOO_LARGE in answers:
                break
        growth = max(2.0, parameters.growth)
        if answers <= {FITS}:
            points.add_design()
        elif point.work * growth <= self._most_work:
            point.work *= growth
            if TOO_LARGE in answers:
                more = min(int(point.routes * growth), parameters.routes)
                point.routes = more if more > point.routes else 0
            if point.routes or points.has_arc_flows:
                return postpone(relaxed.domain)
        points.finish(capacity)
        return Feasible()
