"""Solves the `SharedModel` for the largest demands, and finds the rows that a solution violates.

The other demands may split, and each state may reroute them freely. So a refutation holds for all.
A violated row is a load, or else a metric inequality (`split_rest`) by which the other demands do
not fit beside the largest.
"""

from collections.abc import Sequence
from typing import NamedTuple

from anyroute.arrays import Bools, Floats, Floats2, Ints
from anyroute.solving.design.repair.routing_state import PathFlows
from anyroute.solving.design.routing.commodities import Commodities, TrafficState
from anyroute.solving.design.unsplittable.feasibility_mips import FeasibilityMips
from anyroute.solving.design.unsplittable.packer import Packer
from anyroute.solving.design.unsplittable.packing import REFUTED
from anyroute.solving.design.unsplittable.routings import reachable
from anyroute.solving.design.unsplittable.shared_model import (
    ListedPaths,
    LoadRows,
    MetricRow,
    SharedModel,
)
from anyroute.solving.design.unsplittable.split_rest import SplitRest
from anyroute.tolerance import BOUND_SLACK

# A round adds the rows of so many states, those with the largest violations.
STATES_PER_ROUND = 4
# Work for each entry of a model's tables, and for each of its columns.
ENTRY_WORK, COLUMN_WORK = 3e-9, 2e-5


class Solution(NamedTuple):
    flows: PathFlows
    load: Floats2  # [resource, state]


class _Violation(NamedTuple):
    amount: float
    state: int
    resources: Bools
    metric: MetricRow | None = None


class SharedSearch:
    """The first of the ``states`` is the intact one. A ``room`` is by resource and state."""

    def __init__(
        self,
        commodities: Commodities,
        states: Sequence[TrafficState],
        mips: FeasibilityMips,
        most_paths: int,
    ) -> None:
        self._commodities, self._states, self._mips = commodities, states, mips
        self._packer, self._rest = Packer(commodities, most_paths), SplitRest(commodities)
        self._most_paths, self._model_work = most_paths, 0.0

    def work(self) -> float:
        return self._packer.work() + self._rest.work() + self._mips.work + self._model_work

    def listed(self, demands: Ints, room: Floats2) -> ListedPaths:
        """The paths of as many of the first ``demands`` as have few enough together."""
        count = self._packer.list(demands, room.max(axis=1), self._most_paths)
        return ListedPaths(self._commodities, self._states, demands[:count], self._packer.listed())

    def solve(
        self, paths: ListedPaths, room: Floats2, rows: LoadRows, nodes: int
    ) -> tuple[int, Solution | None]:
        """`FITS` these rows with a solution, `REFUTED`, or `UNDECIDED` after so many ``nodes``."""
        if not paths.survive():
            return REFUTED, None
        model = SharedModel(paths, reachable(room, paths.volume), rows)
        entries = len(paths.owner) * (rows.chosen.sum() + sum(room.shape))
        self._model_work += ENTRY_WORK * entries + COLUMN_WORK * len(model.matrix.cost)
        answer, x = self._mips.solve(model.matrix, nodes)
        return answer, None if x is None else Solution(*model.routing(x))

    def add_violated(self, rows: LoadRows, rest: Ints, room: Floats2, load: Floats2) -> bool:
        """Whether any is new. The ``rest`` are all demands but the listed ones."""
        found = (self._violation(s, rest, room[:, s], load[:, s]) for s in range(room.shape[1]))
        before = rows.chosen.sum() + len(rows.metrics)
        for each in sorted(filter(None, found), key=lambda each: -each.amount)[:STATES_PER_ROUND]:
            rows.chosen[each.resources, each.state] = True
            if each.metric is not None and not any(map(each.metric.is_like, rows.metrics)):
                rows.metrics.append(each.metric)
        return bool(rows.chosen.sum() + len(rows.metrics) > before)

    def _violation(self, number: int, rest: Ints, room: Floats, load: Floats) -> _Violation | None:
        if (load > room).any():
            return _Violation((load - room).max(), number, load > room)
        state = self._states[number]
        if not len(rest := rest[state.present[rest]]):
            return None
        part = self._rest.part_of(state, rest)
        if (found := self._rest.violated_metric(state, part, room - load)) is None:
            return None
        length, distances = found
        most = float(length @ room - distances @ part.volume * (1 - BOUND_SLACK))
        if (excess := float(length @ load) - most) <= 0:
            return None
        metric = MetricRow(number, length, most)
        return _Violation(excess, number, (length > 0) & (room > 0), metric)
