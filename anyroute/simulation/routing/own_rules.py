"""Offers requests one by one, so that a user's rule can weigh the links or choose the replica."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from anyroute.arrays import Floats, Floats2
from anyroute.errors import InputError
from anyroute.heuristics.cfa.shortest import Navigator
from anyroute.instances.cfa.layout import FlowLayout
from anyroute.simulation.routing.kernel import Occupancy, Policy, admit, next_request

Rule = str | Callable[..., Any]


@dataclass(frozen=True)
class Links:
    """An entry for each capacity: a direction of a link, or both if they share it.

    The arrays are read-only, and follow the simulation.
    """

    id: tuple[str, ...]
    source: tuple[str, ...]
    target: tuple[str, ...]
    length: Floats
    capacity: Floats
    residual: Floats
    connections: Floats


class OwnRules:
    def __init__(self, layout: FlowLayout, state: Occupancy, selection: Rule, weight: Rule) -> None:
        self._layout, self._selection, self._weight = layout, selection, weight
        graph = layout.graph
        arcs = np.unique(graph.resource, return_index=True)[1]
        sources, targets = (
            tuple(map(graph.node_name, at[arcs])) for at in (graph.tail, graph.head)
        )
        figures = graph.length[arcs], state.capacity, state.residual, state.connections
        views = [each.view() for each in figures]
        for view in views:
            view.flags.writeable = False
        self._links = Links(graph.link_ids(arcs.tolist()), sources, targets, *views)

    def offer_requests(
        self, nav: Navigator, policy: Policy, state: Occupancy, requests: int, counts: Floats2
    ) -> float:
        """As the kernel of this name."""
        seen, traffic = 0.0, nav.demands
        for _ in range(requests):
            demand = next_request(nav, policy, state)
            seen += float((state.capacity - state.residual).sum())
            for side in range(traffic.sides[demand]):
                self._weigh(state.own_weight[side], float(traffic.volume[demand, side]))
            self._select(state, demand)
            counts[:, demand] += 1, not admit(nav, policy, state, demand)
        return seen

    def _weigh(self, weights: Floats, volume: float) -> None:
        if not callable(self._weight):
            return
        given = self._weight(self._links, volume)
        try:
            weights[:] = np.nan if given is None else given
        except (TypeError, ValueError):
            weights[:] = np.nan
        if not (weights >= 0).all():
            raise InputError(
                f"the weight rule returned {given!r:.60}; it returns {len(weights)} numbers, "
                "one for each of links.id, and none is negative"
            )
        np.maximum(weights, 1e-12, out=weights)  # so that paths over free links stay short

    def _select(self, state: Occupancy, number: int) -> None:
        traffic, graph = self._layout.traffic, self._layout.graph
        options = range(traffic.first_option[number], traffic.first_option[number + 1])
        if not callable(self._selection) or len(options) < 2:
            return
        replicas = tuple(graph.node_name(traffic.origin[option]) for option in options)
        demand = graph.network.demands[number]
        chosen = self._selection(demand, replicas, self._links)
        if not isinstance(chosen, str) or chosen not in replicas:
            raise InputError(
                f"the selection rule chose {chosen!r:.60} for demand {demand.id!r}, "
                f"whose replicas are {', '.join(replicas)}"
            )
        state.own_option[0] = options[replicas.index(chosen)]
