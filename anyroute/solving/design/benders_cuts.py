"""Turns lengths into rows of the capacity model: metric inequalities, lifted and rounded."""

from collections.abc import Sequence

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints2
from anyroute.cuts.rounding import round_by
from anyroute.graphs.arrays import graph_of_arcs, new_forest
from anyroute.models.design.capacity_only import CapacityModel
from anyroute.models.model import Terms
from anyroute.solving.design.routing.commodities import TrafficState
from anyroute.solving.design.routing.potentials import TensionTable, fill_tensions, knapsack_gains
from anyroute.solving.design.routing.subproblem import FlowSubproblem, Metric
from anyroute.solving.matrix import Matrix

MAX_DIVISORS = 8

CutRows = tuple[Floats2, Floats]


class BendersCuts:
    """Each link has a slot per module and a last one for its setup, which opens any capacity."""

    def __init__(self, model: CapacityModel, matrix: Matrix, router: FlowSubproblem) -> None:
        self._model, self._matrix, self._router = model, matrix, router
        self._graph = graph = model.problem.graph
        self._width, total = len(matrix.cost), model.problem.total_volume
        modules = [
            [(var, module.capacity) for var, module in zip(own, offer.modules, strict=True)]
            for own, offer in zip(model.count, model.offers, strict=True)
        ]
        setups = [[] if var is None else [(var, total)] for var in model.opened]
        (columns, sizes), (setup_column, setup_size) = self._slots(modules), self._slots(setups)
        self.columns = np.hstack([columns, setup_column])
        self._slot_sizes = np.hstack([sizes, setup_size])
        self.sizes = self._slot_sizes[:, :-1]
        steps = [
            (e, *pair) for e, offer in enumerate(model.offers) for pair in offer.extends.items()
        ]
        links, step, first = np.array(steps, dtype=int).reshape(-1, 3).T
        # A step comes on top of its run's first module, so it gains only what that leaves.
        self.steps, self._firsts = (links, step), (links, first)
        self._reach = self._slot_sizes.copy()
        self._reach[self.steps] += self._slot_sizes[self._firsts]
        self._is_setup = np.arange(self._slot_sizes.shape[1]) == self.sizes.shape[1]
        self._load_columns, self._load_sizes = self._slots(model.load)
        self.has_load = self._load_sizes.any(axis=1)
        self.free = np.array(model.free, dtype=float)
        self.installed = np.array([tariff.installed for tariff in model.tariffs], dtype=float)
        self.toll, self.rent = np.array([model.toll, model.rent], dtype=float)
        self.routing_column = matrix.column(model.pyomo.routing)
        self.priced = bool(matrix.upper[self.routing_column])
        tables = router.commodities.tables
        rows = int(
            (tables.options["last"] - tables.options["first"])[tables.demands["first"]].sum()
        )
        ends = np.append(graph.tail, graph.head), np.append(graph.head, graph.tail)
        residual = graph_of_arcs(graph.node_count, *ends)
        self._table = TensionTable(
            np.zeros((graph.resource_count, rows)),
            np.zeros(rows),
            np.zeros((graph.node_count, graph.node_count)),
            np.zeros(graph.node_count),
            residual,
            np.zeros(2 * graph.arc_count),
            np.zeros(graph.arc_count),
            new_forest(residual, 1)[0],
            np.zeros((3, graph.resource_count)),
        )
        self._spare = np.zeros((2, rows + 1))
        self.work = 0.0

    def by_slot(self, x: Floats) -> Floats2:
        return np.append(x, 0.0)[self.columns]

    def capacity(self, x: Floats) -> Floats:
        return self.free + (self.by_slot(x)[:, :-1].clip(min=0) * self.sizes).sum(axis=1)

    def usable(self, x: Floats) -> Floats:
        """The capacities, or less where the point pays for less load."""
        capacity = self.capacity(x)
        if not self.has_load.any():
            return capacity
        return np.where(self.has_load, np.minimum(capacity, self._load(x)), capacity)

    def opened(self, x: Floats) -> Floats:
        """The largest share of a demand that each link may carry."""
        slots = self.by_slot(x)
        setup = np.where(self._slot_sizes[:, -1] > 0, slots[:, -1], 1.0)
        share = np.minimum(slots[:, :-1].sum(axis=1), setup).clip(0, 1)
        return np.where((self.free > 0) | (share > 1 - 1e-6), 1.0, share)

    def running_cost(self, load: Floats) -> float:
        return float(self.toll @ load + self.rent @ (load - self.installed).clip(min=0))

    def stretches(self, capacity: Floats) -> tuple[Floats2, Floats2]:
        """The sizes and the costs per unit of each link's two stretches of load."""
        cheap = np.where(self.rent > 0, np.minimum(capacity, self.installed), capacity)
        return np.array([cheap, capacity - cheap]), np.array([self.toll, self.toll + self.rent])

    def load_limits(self) -> CutRows:
        """No load is above its link's capacity."""
        links = np.flatnonzero(self.has_load & self.sizes.any(axis=1))
        rows = np.zeros((len(links), self._width + 1))
        each = np.arange(len(links))[:, None]
        rows[each, self.columns[links, :-1]] = self.sizes[links]
        rows[each, self._load_columns[links]] = -self._load_sizes[links]
        return rows[:, :-1], -self.free[links]

    def feasibility_cuts(self, x: Floats, lengths: Metric, opened: Floats | None = None) -> CutRows:
        """That the capacities must carry a state, in the forms that cut deepest at ``x``.

        With ``opened``, each demand's potentials are fitted to links that are only so far open.
        """
        length = lengths.length / (lengths.length.max() or 1.0)
        need = self._fill_rises(length, lengths.state, opened)
        gains, given = self._gains(x, np.zeros(len(length)), None if opened is None else length)
        found = self._rounded(x, *self._row(gains, need - given.sum()))
        if self.has_load.any():  # a link may gain by its load instead
            link_length = np.bincount(self._graph.resource_link, length)
            paid_gains, paid_given = self._gains(x, length, None)
            slots = self.by_slot(x)
            by_load = link_length * self._load(x) + paid_given + (paid_gains * slots).sum(axis=1)
            paying = self.has_load & (by_load < given + (gains * slots).sum(axis=1))
            gains[paying], given[paying] = paid_gains[paying], paid_given[paying]
            row, need = self._row(gains, need - given.sum())
            row[self._load_columns] += (paying * link_length)[:, None] * self._load_sizes
            found.append((row, need))
        return self._stacked(found)

    def load_rows(self, x: Floats, length: Floats, need: float) -> CutRows:
        """That the links' largest loads weigh at least ``need``, under a ``length`` for each."""
        length, need = length / length.max(), need / length.max() * (1 - 1e-10)
        gains, given = length[:, None] * self._slot_sizes * ~self._is_setup, length * self.free
        found = self._rounded(x, *self._row(gains, need - given.sum()))
        if self.has_load.any():
            gains[self.has_load] = given[self.has_load] = 0.0
            row, need = self._row(gains, need - given.sum())
            row[self._load_columns] += length[:, None] * self._load_sizes
            found.append((row, need))
        return self._stacked(found)

    def optimality_cuts(self, x: Floats, lengths: Metric, opened: Floats | None = None) -> CutRows:
        """That the routing costs at least so much, where ``lengths`` are in money.

        The routing variable pays a part of each link's length: all of its toll, and of its rent
        what is left to pay. A rent is not due on what is installed.
        """
        owner = self._graph.resource_link
        weight = lengths.length + 1e-100
        priced = np.bincount(owner, weight)
        least = self.toll + self.rent * (self.installed == 0)
        paid = priced.clip(least, self.toll + self.rent)
        toll = paid[owner] * weight / priced[owner]
        length = np.maximum(lengths.length, toll)
        need = self._fill_rises(length, lengths.state, opened)
        gains, given = self._gains(x, toll, None if opened is None else length)
        row, need = self._row(gains, need - given.sum() - (paid - self.toll) @ self.installed)
        row[self.routing_column] = self._model.routing_unit
        return self._stacked([(row, need)])

    def potential_rows(self, x: Floats, potential: Floats2) -> CutRows:
        """The row of given potentials, in money, for one state with unicast traffic only."""
        graph, commodities, table = self._graph, self._router.commodities, self._table
        rise = (potential[graph.head] - potential[graph.tail]).clip(min=0)
        table.tension[:] = rise.reshape(graph.resource_count, -1, rise.shape[1]).max(axis=1)
        table.volume[:] = commodities.volume
        legs, each = commodities.tables.legs, np.arange(len(commodities.volume))
        spans = potential[legs["target"], each] - potential[legs["source"], each]
        need = (1 + commodities.paired) * spans @ commodities.volume - 1e-12 * np.abs(
            spans
        ) @ commodities.volume
        toll = (self.toll + self.rent * (self.installed == 0))[graph.resource_link]
        gains, given = self._gains(x, toll * graph.link_count / graph.resource_count, None)
        row, need = self._row(gains, need - given.sum())
        row[self.routing_column] = self._model.routing_unit * self.priced
        return self._stacked([(row, need)])

    def _fill_rises(self, length: Floats, state: TrafficState, opened: Floats | None) -> float:
        commodities, graph = self._router.commodities, self._graph
        self._router.close(state)
        pricing = self._router.pricing
        commodities.net.weight[:] = length[graph.resource] + pricing.closed
        by_flows = opened is not None
        share = np.ones(graph.link_count) if opened is None else opened
        need, searches = fill_tensions(
            commodities.net, commodities.tables, pricing, self._table, state.volume, share, by_flows
        )
        self.work += 1.5e-4 + 3e-9 * self._table.tension.size + 4e-8 * searches * graph.arc_count
        return need * (1 - 1e-12)

    def _gains(self, x: Floats, toll: Floats, length: Floats | None) -> tuple[Floats2, Floats]:
        """What each slot gains beyond the tolls, and what each link's free capacity does.

        A link with a setup gains in whichever of three ways is least at ``x``: by its modules, by
        its setup, or by its modules up to the ``length`` and by its setup beyond that.
        """
        gains, given = self._knapsacks(toll)
        charged = self._slot_sizes[:, -1] > 0
        if charged.any():
            ways = [gains * ~self._is_setup, gains * self._is_setup]
            if length is not None:
                rate = np.bincount(self._graph.resource_link, length - toll)
                by_length = rate[:, None] * self._slot_sizes
                ways.append(np.where(self._is_setup, self._knapsacks(length)[0], by_length))
            least = np.argmin([(way * self.by_slot(x)).sum(axis=1) for way in ways], axis=0)
            gains = np.array(ways)[least * charged, np.arange(len(least))]
        return gains, given

    def _knapsacks(self, toll: Floats) -> tuple[Floats2, Floats]:
        gains, given = np.zeros(self._slot_sizes.shape), np.zeros(len(self.free))
        rise, volume = self._table.tension, self._table.volume
        knapsack_gains(rise, volume, toll, self.free, self._reach, gains, given, self._spare)
        gains[self.steps] -= gains[self._firsts]
        self.work += 2e-9 * rise.size * (1 + self.sizes.shape[1])
        return gains, given

    def _row(self, gains: Floats2, need: float) -> tuple[Floats, float]:
        row = np.zeros(self._width + 1)
        row[self.columns] = gains.clip(0, max(need, 0.0))
        return row, need

    def _rounded(self, x: Floats, row: Floats, need: float) -> list[tuple[Floats, float]]:
        """The row, and its deepest rounding."""
        present = row[:-1][(x > 1e-6) & (row[:-1] > 1e-6 * need)]
        if need <= 0 or not len(present):
            return [(row, need)]
        divisors = present[np.unique(present.astype(np.float32), return_index=True)[1]]
        divisors = divisors[-MAX_DIVISORS:]
        rounded, steps = round_by(row[None], np.full(len(divisors), need), divisors)
        depth = (steps - rounded[:, :-1] @ x) / np.sqrt((rounded * rounded).sum(axis=1))
        return [(row, need), (rounded[depth.argmax()], steps[depth.argmax()])]

    def _stacked(self, found: list[tuple[Floats, float]]) -> CutRows:
        kept = [(row[:-1], need) for row, need in found if need > 0]
        rows = np.array([row for row, _ in kept]).reshape(-1, self._width)
        return rows, np.array([need for _, need in kept])

    def _load(self, x: Floats) -> Floats:
        return (np.append(x, 0.0)[self._load_columns].clip(min=0) * self._load_sizes).sum(axis=1)

    def _slots(self, terms: Sequence[Terms]) -> tuple[Ints2, Floats2]:
        """The columns and sizes of each link's terms. Empty slots point past the last column."""
        sizes = np.zeros((len(terms), max(1, *map(len, terms))))
        columns = np.full(sizes.shape, self._width)
        for e, own in enumerate(terms):
            columns[e, : len(own)] = [self._matrix.column(var) for var, _ in own]
            sizes[e, : len(own)] = [size for _, size in own]
        return columns, sizes
