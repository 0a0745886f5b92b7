"""The constraint handlers: do a point's types and fibres carry the traffic, split and unsplit?"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from anyroute.arrays import Bools, Floats, Ints
from anyroute.instances.candidates import PathSource
from anyroute.instances.graph import ArcPath, Graph
from anyroute.instances.two_layer.layout import (
    TooManyPaths,
    TwoLayerLayout,
    TwoLayerPlan,
    few_paths,
    list_upper_paths,
)
from anyroute.solutions.two_layer.plans import solution_of
from anyroute.solving.mip.box import Box, postpone, some_must_grow
from anyroute.solving.mip.parameters import Count, PositiveCount
from anyroute.solving.mip.plugins import (
    Children,
    ConstraintHandler,
    Cuts,
    Feasible,
    Relaxed,
    Verdict,
)
from anyroute.solving.mip.rows import Given, Rows
from anyroute.solving.mip.tree import Node
from anyroute.solving.two_layer.context import LayerSearch
from anyroute.solving.two_layer.routing_check import Answer, LightpathCheck, RouteCheck

# Work for listing a path and giving it a column.
PATH_WORK = 3e-4


@dataclass(frozen=True)
class SplitFlowParameters:
    rounds: PositiveCount = 20  # of gradient steps and path generation


class SplitFlowHandler(ConstraintHandler[Box]):
    """It may miss a small overload, which `RoutingHandler` then finds."""

    name = "split-flow"
    supports = None
    Parameters = SplitFlowParameters

    def __init__(self, search: LayerSearch, parameters: SplitFlowParameters) -> None:
        self._search, self._rounds = search, parameters.rounds

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        assert relaxed.x is not None
        for subproblem in (self._search.lower, self._search.upper):
            if len(rows := subproblem.cuts(relaxed.x.round(), self._rounds)):
                return Cuts(rows)
        return Feasible()


@dataclass(frozen=True)
class RoutingParameters:
    """A layer over all paths lists those that the point leaves, if they are so few."""

    paths_per_pair: Count = 300
    paths: Count = 8000


class RoutingHandler(ConstraintHandler[Box]):
    """A MIP for each layer routes unsplit connections, and integer lightpaths.

    If the connections do not fit, some link needs a larger type: a cut. If the lightpaths do not,
    some link needs a smaller type or some lower link more fibres: a branching. A point that stays
    open counts as feasible, so its node keeps its bound.
    """

    name = "routing"
    supports = None
    expensive = True
    Parameters = RoutingParameters

    def __init__(self, search: LayerSearch, parameters: RoutingParameters) -> None:
        self._search, self._master, self._parameters = search, search.master, parameters
        self._routed: dict[bytes, tuple[TwoLayerLayout, Answer[list[int]]]] = {}

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        assert relaxed.x is not None
        if not relaxed.domain.postponed:
            return postpone(relaxed.domain)
        master, x = self._master, relaxed.x.round()
        types = master.types(x)
        if types.tobytes() not in self._routed:
            self._routed = {types.tobytes(): self._route(types)}
        layout, routed = self._routed[types.tobytes()]
        if routed.refuted:
            return self._some_type_must_grow(types)
        if routed.found is None:
            return Feasible()
        layout, lit = self._light(layout, types, master.fibres(x))
        if lit.refuted:
            return self._fewer_lightpaths_or_more_fibres(relaxed.domain, x, types)
        if lit.found is not None:
            plan = TwoLayerPlan(routed.found, types.tolist(), lit.found)
            self._search.offer(solution_of(layout, plan))
        return Feasible()

    @cached_property
    def _route_check(self) -> RouteCheck:
        return self._watched(RouteCheck(self._search.run, self._master.layout))

    @cached_property
    def _lightpath_check(self) -> LightpathCheck:
        return self._watched(LightpathCheck(self._search.run, self._master.layout))

    def _watched(self, check: Any) -> Any:
        self._search.clock.watch(lambda: check.work)
        return check

    def _route(self, types: Ints) -> tuple[TwoLayerLayout, Answer[list[int]]]:
        layout = self._master.layout
        if not layout.upper_generated:
            return layout, self._route_check.route(types)
        built = self._master.capacity[np.arange(len(types)), types] > 0
        # A connection without volume may cross a link without capacity.
        if all(each.volume for each in layout.connections):
            with suppress(TooManyPaths):
                connections = list_upper_paths(layout.upper, self._paths_on(layout.upper, built))
                if not all(each.candidates for each in connections):
                    return layout, Answer(refuted=True)
                layout = replace(layout, connections=connections)
                check = RouteCheck(self._search.run, layout)
                answer = check.route(types)
                self._search.clock.book(check.work)
                return layout, answer
        return layout, Answer()

    def _light(
        self, layout: TwoLayerLayout, types: Ints, fibres: Floats
    ) -> tuple[TwoLayerLayout, Answer[list[list[int]]]]:
        needed = self._master.lightpaths[np.arange(len(types)), types]
        wavelengths = fibres * layout.wavelengths
        if not layout.lower_generated:
            return layout, self._lightpath_check.route(wavelengths, needed)
        between, link_of = self._paths_on(layout.lower, fibres > 0), layout.lower.link.tolist()
        with suppress(TooManyPaths):
            paths = [
                [tuple(link_of[arc] for arc in arcs) for arcs in (between(*ends) if count else ())]
                for ends, count in zip(layout.lower_ends(), needed, strict=True)
            ]
            layout = replace(layout, lower_paths=paths)
            check = LightpathCheck(self._search.run, layout)
            answer = check.route(wavelengths, needed)
            self._search.clock.book(check.work)
            return layout, answer
        return layout, Answer()

    def _paths_on(self, graph: Graph, usable: Bools) -> PathSource:
        links = tuple(link for link, kept in zip(graph.network.links, usable, strict=True) if kept)
        part = Graph(replace(graph.network, links=links, demands=()), graph.rule)
        arc_of = np.flatnonzero(usable[graph.link]).tolist()
        listed = few_paths(part, self._parameters.paths_per_pair, self._parameters.paths)

        def between(source: int, target: int) -> list[ArcPath]:
            paths = listed(source, target)
            self._search.clock.book(PATH_WORK * len(paths))
            return [tuple(arc_of[arc] for arc in path) for path in paths]

        return between

    def _some_type_must_grow(self, types: Ints) -> Verdict:
        master = self._master
        can_grow = types < master.top
        if not can_grow.any():
            return Children([])
        row = np.zeros((1, master.width))
        row[0, (master.first_column + types)[can_grow]] = 1.0
        return Cuts(Rows(self.name, row, np.ones(1), [Given(self.name)]))

    def _fewer_lightpaths_or_more_fibres(self, box: Box, x: Floats, types: Ints) -> Verdict:
        master, rest, children = self._master, box.bounds.copy(), []
        for column in (master.first_column + types - 1)[types > 0]:
            if rest[0, column] == 0:
                smaller = rest.copy()
                smaller[1, column] = 0
                children.append(Node(-np.inf, Box(smaller)))
            rest[0, column] = 1
        grown = some_must_grow(Box(rest), x, range(master.first_fibre, master.width))
        return Children([*children, *grown.nodes])
