"""Decides whether the demands of one state fit on single paths, or on pairs of paths.

The search takes the largest demands, as many as there is room for their routes. The others may
split, so a refutation holds for all demands. If the large ones fit, their routes are fixed and the
next follow. Such a dive finds a routing, or else decides nothing.
"""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.solving.design.routing.commodities import (
    Commodities,
    RouteColumns,
    TrafficState,
    route_arcs,
)
from anyroute.solving.design.unsplittable.packer import Metrics, Packer
from anyroute.solving.design.unsplittable.packing import FITS, REFUTED, UNDECIDED
from anyroute.solving.design.unsplittable.split_rest import SplitRest
from anyroute.tolerance import BOUND_SLACK

# The answer where more work would not help, but only room for more routes.
TOO_LARGE = UNDECIDED + 1


class StateRouting(NamedTuple):
    demands: Ints
    routes: RouteColumns
    load: Floats  # [resource], with the state's weight


class UnsplittableSearch:
    """A refutation allows each load the verifier's tolerance, so it holds for every design.

    ``routings`` has the last routing that was found for each state.
    """

    def __init__(self, commodities: Commodities, most_routes: int) -> None:
        self.routings: dict[TrafficState, StateRouting] = {}
        self.commodities, self._graph = commodities, commodities.problem.graph
        self.packer, self.rest = Packer(commodities, most_routes), SplitRest(commodities)
        self._by_volume = np.argsort(-commodities.demands.demands["volume"], kind="stable")

    def work(self) -> float:
        return self.packer.work() + self.rest.work()

    def demands(self, state: TrafficState) -> Ints:
        """The largest first."""
        return self._by_volume[state.present[self._by_volume]]

    def room(self, capacity: Floats, state: TrafficState) -> Floats:
        """The volume that each resource holds in the state."""
        capacity = capacity * ((1 + BOUND_SLACK) / state.weight)
        capacity[list(state.failed)] = 0.0
        return capacity[self._graph.resource_link]

    def still_fits(self, capacity: Floats, state: TrafficState) -> bool:
        """Whether the state's last routing does."""
        known = self.routings.get(state)
        return known is not None and bool((known.load <= capacity[self._graph.resource_link]).all())

    def decide(
        self, capacity: Floats, state: TrafficState, cuts: Floats2, work: float, routes: int
    ) -> int:
        """`FITS`, `REFUTED`, `UNDECIDED` after so much ``work``, or `TOO_LARGE` for the ``routes``.

        ``cuts`` has lengths by [metric, resource]. Any will do, and tight ones save work.
        """
        room, until = self.room(capacity, state), self.work() + work
        demands = left = self.demands(state)
        fixed = np.zeros((0, self.commodities.route_width), dtype=np.int32)
        while len(left):
            if not (count := self.packer.list(left, room, routes)):
                return TOO_LARGE
            if (answer := self._route(state, left, count, room, cuts, until)) != FITS:
                return TOO_LARGE if answer == REFUTED and len(fixed) else answer
            chosen = self.packer.chosen()
            fixed, left = np.vstack([fixed, chosen]), left[count:]
            room = (room - self._load(chosen)).clip(min=0)
        order, load = np.argsort(demands), self._load(fixed) * state.weight
        self.routings[state] = StateRouting(demands[order], fixed[order], load)
        return FITS

    def _route(
        self, state: TrafficState, left: Ints, count: int, room: Floats, cuts: Floats2, until: float
    ) -> int:
        """Pack the first ``count`` demands, such that the others fit if they split."""
        packer = self.packer
        if count == len(left):
            return packer.pack(Metrics(cuts, np.zeros(len(cuts))), until - self.work())
        rest = self.rest.part_of(state, left[count:])
        lengths, distances = self.rest.metrics(state, room, cuts, self.rest.volume_of(left))
        answer = packer.pack(Metrics(lengths, distances @ rest.volume), until - self.work())
        while answer == FITS:
            found = self.rest.violated_metric(state, rest, room - self._load(packer.chosen()))
            if found is None:
                break
            if self.work() > until:
                return UNDECIDED
            lengths, distances = np.vstack([lengths, found[0]]), np.vstack([distances, found[1]])
            metrics = Metrics(lengths, distances @ rest.volume)
            answer = packer.pack(metrics, until - self.work(), resume=True)
        return answer

    def _load(self, routes: RouteColumns) -> Floats:
        _, arc, rate = route_arcs(self.commodities.demands.legs, routes)
        load = np.bincount(self._graph.resource[arc], rate, self._graph.resource_count)
        return load.astype(float)
