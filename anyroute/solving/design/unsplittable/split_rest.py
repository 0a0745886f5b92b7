"""The small demands, which may split while the search routes the large ones.

If the large demands leave room[r] on each resource, the rest fits exactly if, for all lengths l,

    sum_r l[r] room[r]  >=  sum_k volume[k] * (the shortest route of commodity k under l).

An LP finds lengths that a routing of the large demands violates. They become a row of the search.
"""

from collections import defaultdict, deque
from functools import lru_cache

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.solving.design.routing.commodities import Commodities, TrafficState, route_arcs
from anyroute.solving.design.routing.subproblem import FlowSubproblem, Metric

# So many lengths are kept for each state, and so many of the tightest start a search.
KEPT_METRICS, RECALLED_METRICS = 300, 20
CACHED_DISTANCES, CACHED_FLOWS = 2000, 200
# Work for one commodity on one arc in a search for shortest routes.
ARC_WORK = 2.5e-8


class SplitRest:
    def __init__(self, commodities: Commodities) -> None:
        self._commodities, self._graph = commodities, commodities.problem.graph
        self._subproblem = FlowSubproblem(commodities)
        self._found: dict[TrafficState, deque[tuple[Floats, Floats]]] = defaultdict(
            lambda: deque(maxlen=KEPT_METRICS)
        )
        self._rests: dict[tuple[TrafficState, int], TrafficState] = {}
        self._distances = lru_cache(maxsize=CACHED_DISTANCES)(self._new_distances)

    def work(self) -> float:
        return self._subproblem.work

    def volume_of(self, demands: Ints) -> Floats:
        """By commodity."""
        count = len(self._commodities.demands.demands)
        return self._commodities.volume_of(np.bincount(demands, minlength=count) > 0)

    def part_of(self, state: TrafficState, demands: Ints) -> TrafficState:
        """The state with only these, its smallest demands, and without its weight."""
        key = state, len(demands)
        if key not in self._rests:
            if len(self._rests) == CACHED_FLOWS:
                self._subproblem.forget(self._rests.pop(next(iter(self._rests))))
            present = np.isin(np.arange(len(state.present)), demands)
            self._rests[key] = TrafficState(state.failed, self.volume_of(demands), present)
        return self._rests[key]

    def metrics(
        self, state: TrafficState, room: Floats, cuts: Floats2, volume: Floats
    ) -> tuple[Floats2, Floats2]:
        """Lengths by [metric, resource] and distances by [metric, commodity], for a search.

        They are the ``cuts``, the hops over the resources that have room, and the lengths found
        before that are tightest for this ``volume`` of each commodity.
        """
        intact = self._commodities.intact[state.matrix]
        hops = np.where(room > 0, 1.0, len(room))
        rows = [(each, self._distances(intact, each.tobytes())) for each in (*cuts, hops)]
        if found := self._found[state]:
            lengths, distances = map(np.array, zip(*found, strict=True))
            slack = lengths @ room - distances @ volume
            rows += [found[row] for row in np.argsort(slack, kind="stable")[:RECALLED_METRICS]]
        lengths, distances = map(np.array, zip(*rows, strict=True))
        return lengths, distances

    def violated_metric(
        self, state: TrafficState, rest: TrafficState, room: Floats
    ) -> tuple[Floats, Floats] | None:
        """The lengths and distances of a row that the ``rest`` violates, or None if it fits."""
        metric = self._subproblem.overloaded(room.clip(min=0), rest)
        if metric is None:
            return None
        length = metric.length / (metric.length.max() or 1.0)
        self._found[state].append((length, self._new_distances(state, length.tobytes())))
        return self._found[state][-1]

    def _new_distances(self, state: TrafficState, packed_length: bytes) -> Floats:
        length, subproblem = np.frombuffer(packed_length), self._subproblem
        routes = subproblem.shortest_routes(Metric(state, length))
        subproblem.other_work += ARC_WORK * len(routes) * self._graph.arc_count
        row, arc, rate = route_arcs(self._commodities.tables.legs, routes)
        return np.bincount(row, rate * length[self._graph.resource[arc]], len(routes)).astype(float)
