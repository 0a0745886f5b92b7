"""What each search for single paths starts from, and the routings that they have found."""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.solving.design.routing.commodities import (
    Commodities,
    RouteColumns,
    TrafficState,
    route_arcs,
)
from anyroute.tolerance import BOUND_SLACK

# Floats hold all integers up to this one.
LARGEST_WHOLE = 2**53


class StateRouting(NamedTuple):
    demands: Ints
    routes: RouteColumns
    load: Floats  # [resource], with the state's weight


class Routings:
    """``last`` has the last routing of each state, and ``by_volume`` the largest demand first."""

    def __init__(self, commodities: Commodities) -> None:
        self.last: dict[TrafficState, StateRouting] = {}
        self.commodities, self._graph = commodities, commodities.problem.graph
        self.by_volume = np.argsort(-commodities.demands.demands["volume"], kind="stable")

    def demands(self, state: TrafficState) -> Ints:
        """The largest first."""
        return self.by_volume[state.present[self.by_volume]]

    def room(self, capacity: Floats, state: TrafficState) -> Floats:
        """The volume that each resource holds in the state.

        That includes the verifier's tolerance, so a refutation holds for every design.
        """
        capacity = capacity * ((1 + BOUND_SLACK) / state.weight)
        capacity[list(state.failed)] = 0.0
        return capacity[self._graph.resource_link]

    def load(self, routes: RouteColumns) -> Floats:
        _, arc, rate = route_arcs(self.commodities.demands.legs, routes)
        load = np.bincount(self._graph.resource[arc], rate, self._graph.resource_count)
        return load.astype(float)

    def keep(self, state: TrafficState, routes: RouteColumns) -> None:
        """Take a route for each of the state's `demands` as its routing."""
        demands = self.demands(state)
        order, load = np.argsort(demands), self.load(routes) * state.weight
        self.last[state] = StateRouting(demands[order], routes[order], load)

    def still_fits(self, capacity: Floats, state: TrafficState) -> bool:
        """Whether the state's last routing does."""
        known = self.last.get(state)
        return known is not None and bool((known.load <= capacity[self._graph.resource_link]).all())


def reachable(room: Floats, volumes: Floats) -> Floats:
    """Each load is a multiple of the volumes' greatest common divisor, if they are whole."""
    if (volumes % 1).any() or volumes.max() > LARGEST_WHOLE:
        return room
    divisor = np.gcd.reduce(volumes.astype(np.int64))
    return np.floor(room / divisor) * divisor
