"""The splittable relaxation, by column generation over the demands' routings."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csc_array, csr_array, eye_array, vstack

from anyroute.arrays import Floats, Ints
from anyroute.budget import Budget
from anyroute.heuristics.cfa.shortest import BulkRouter
from anyroute.heuristics.cfa.subproblem import least_delay
from anyroute.instances.cfa.layout import FlowLayout, PathTable
from anyroute.models.cfa.objective import CostBlock, Plane
from anyroute.solving.cfa.outer_approximation import (
    Separable,
    delay_planes,
    mix_planes,
    plane_rows,
    scaled_matrix,
    violated_planes,
)
from anyroute.solving.matrix import Matrix, compile_model
from anyroute.solving.path_lp import Columns, PathLP, row_keys
from anyroute.tolerance import NOISE

TOLERANCE = 2e-6
FIRST_STEPS = np.array([-1, -0.3, 0, 0.3, 1.0])


@dataclass(frozen=True)
class Relaxed:
    """Every routing costs at least ``bound``, plus its paths' reduced costs at the ``duals``.

    That of a path is its volume times what it costs more than the cheapest. ``rounded``
    shares each class of demands among its paths about as the relaxation does.
    """

    bound: float
    duals: Floats
    flow: Floats
    cost: Separable
    rounded: PathTable


class _Classes:
    """Demands with the same options and the same ratio of volumes form one group of a path LP.

    Its volumes count in ``unit``, and its rows for the resources begin at ``first_row``.
    """

    def __init__(self, layout: FlowLayout, unit: float, first_row: int) -> None:
        self._layout, self._unit, self._router = layout, unit, BulkRouter(layout)
        self._size = layout.volume.sum(axis=1)
        self._sized = np.flatnonzero(self._size)
        self._group = np.zeros(layout.demand_count, dtype=np.int64)
        numbers: dict[tuple[object, ...], int] = {}
        for demand in self._sized.tolist():
            options, traffic = layout.options_of(demand), layout.traffic
            ways = traffic.origin[options].tobytes() + traffic.listing[options].tobytes()
            key = traffic.client[demand], ways, layout.volume[demand, 1] / self._size[demand]
            self._group[demand] = numbers.setdefault(key, len(numbers))
        self._leaders = self._sized[np.unique(self._group[self._sized], return_index=True)[1]]
        self.volume = np.bincount(self._group, self._size, len(numbers))[: len(numbers)] / unit
        self.rows = slice(first_row, first_row + layout.graph.resource_count)

    def pricing(self, duals: Floats, worth: Floats) -> tuple[Floats, Columns[bytes]]:
        leaders, trace = self._leaders, 1e-12 * duals[self.rows].max(initial=0.0)
        self._router.route(duals[self.rows] + trace)  # keeps paths short where links are free
        least = self._router.costs[leaders] / self._size[leaders]
        least = np.maximum(0.0, least - trace * self._layout.graph.node_count)
        gain = (worth - least) * self.volume
        pays = gain > 0.1 * TOLERANCE * abs(worth @ self.volume) / max(1, len(gain))
        return least, self.columns(self._router.routing, leaders[pays])

    def columns(self, routing: PathTable, demands: Ints | None = None) -> Columns[bytes]:
        """One unit of a class on the paths of each of the demands; by default of all.

        A key holds the class, the option among the demand's own, the hops and the arcs.
        """
        layout, demands = self._layout, self._sized if demands is None else demands
        hops, arcs, group = routing.hops[demands], routing.arcs[demands], self._group[demands]
        used = np.arange(arcs.shape[2]) < hops[:, :, None]
        option = routing.option[demands] - layout.traffic.first_option[demands]
        padded = (arcs * used).reshape(len(demands), 2 * arcs.shape[2])
        keys = row_keys(np.column_stack([group, option, hops, padded]).astype(np.int32))
        shares = np.repeat(layout.volume[demands] / self._size[demands, None], hops.ravel())
        rows = self.rows.start + layout.graph.resource[arcs[used]]
        starts = np.append(0, hops.sum(axis=1).cumsum())
        entries = csc_array((shares, rows, starts), shape=(self.rows.stop, len(demands)))
        return Columns(keys, group, np.zeros(len(demands)), entries)

    def rounded(self, lp: PathLP[bytes], start: PathTable) -> PathTable:
        """Largest first, each demand takes the column of its class with the most volume left."""
        routing, left, columns = start.copy(), lp.amounts * self._unit, defaultdict(list)
        for column in np.flatnonzero(left > 0).tolist():
            columns[lp.group[column]].append(column)
        for demand in self._sized[np.argsort(-self._size[self._sized], kind="stable")].tolist():
            if own := columns[self._group[demand]]:
                column = max(own, key=left.__getitem__)
                left[column] -= self._size[demand]
                key = np.frombuffer(lp.keys[column], np.int32)
                routing.option[demand] = self._layout.traffic.first_option[demand] + key[1]
                routing.hops[demand], routing.arcs[demand] = key[2:4], key[4:].reshape(2, -1)
        return routing


@dataclass(frozen=True)
class Overload:
    """The ``duals`` prove a ``bound`` on the total flow above the limits.

    ``columns`` carry the split routing with the least overload found, in the resources' rows alone.
    """

    bound: float
    duals: Floats
    is_proved: bool
    columns: Columns[bytes]


def least_overload(layout: FlowLayout, start: PathTable, budget: Budget) -> Overload:
    count, unit = layout.graph.resource_count, layout.reachable_capacity.max() / 100
    none, free = np.zeros(count), np.full(count, np.inf)
    rows = csr_array(-eye_array(count)), -free, layout.resources.limit / unit
    classes = _Classes(layout, unit, 0)
    lp = PathLP[bytes](Matrix(none + 1, 0.0, *rows, none, free, none > 0), classes.volume)
    lp.add(classes.columns(start))
    rounds = list(lp.rounds(classes.pricing, budget, enough=0.0))
    best = max(rounds, key=lambda each: each.bound, default=None)
    bound, duals = (0.0, none) if best is None else (best.bound * unit, best.prices)
    is_proved = bool(bound > NOISE * (duals @ layout.reachable_capacity))
    return Overload(bound, duals, is_proved, Columns(lp.keys, lp.group, lp.cost, lp.entries))


class SplittableLP:
    """Minimises the objective where demands may split.

    Either ``start`` fits, or the ``columns`` of `least_overload` hold a split routing that does.
    """

    def __init__(
        self, layout: FlowLayout, start: PathTable, columns: Columns[bytes] | None = None
    ) -> None:
        self._layout, self._start = layout, start
        self._costs = costs = CostBlock(pyo.ConcreteModel(), layout)
        self._matrix = matrix = scaled_matrix(compile_model(costs.pyomo), costs)
        self._classes = _Classes(layout, costs.unit, len(matrix.row_lower))
        self._lp = lp = PathLP[bytes](matrix, self._classes.volume)
        # The routed volume is at most flow[r].
        lp.add_rows(matrix.sparse([(var, -1.0)] for var in costs.pyomo.flow.values()), -np.inf, 0.0)
        lp.add(self._classes.columns(start))
        if columns is not None:
            above = csc_array((self._classes.rows.start, len(columns.keys)))
            lp.add(replace(columns, entries=vstack([above, columns.entries], format="csc")))
        self._planes: list[Plane] = []
        flow = layout.flows(start) if columns is None else 0.9 * layout.resources.limit
        self._add(delay_planes(layout, flow, FIRST_STEPS))

    def solve(
        self, budget: Budget, on_bound: Callable[[float], object] = lambda _: None
    ) -> Relaxed | None:
        """The best bound that the budget allows, or None if no LP was solved."""
        layout, costs, classes, best = self._layout, self._costs, self._classes, None
        for each in self._lp.rounds(classes.pricing, budget):
            flow, delay, star_cost = costs.point(self._matrix.values(self._lp.own))
            duals, bound = each.prices[classes.rows] / costs.unit, each.bound
            cost = mix_planes(layout, self._planes, -each.prices[classes.rows.stop :])
            if layout.problem.objective != "lfl":  # the delay itself is better than its planes
                bound = least_delay(layout, duals - cost.slope, cost.weight, layout.grid)[0]
                bound += cost.constant + float(each.least @ classes.volume)
            if best is None or bound * costs.scale > best[0]:
                best = (bound * costs.scale, duals * costs.scale, flow, cost)
                on_bound(best[0])
            self._add(violated_planes(layout, flow, delay, star_cost, TOLERANCE))
        return None if best is None else Relaxed(*best, classes.rounded(self._lp, self._start))

    def _add(self, planes: list[Plane]) -> None:
        self._lp.add_rows(*plane_rows(self._matrix, self._costs, planes))
        self._planes += planes
