"""The Benders master problem as arrays: which columns belong to which link.

    min  sum_em cost[e, m] y[e, m] + sum_e setup[e] z[e] + (the cost of the loads)

y counts modules and z opens links. Link e has the capacity free[e] + sum_m size[e, m] y[e, m].
With one state, a single variable bounds the cost of all loads. With several, each link whose load
costs something has load variables. `models.design.capacity_only` is the Pyomo model.
"""

from collections.abc import Sequence

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints2
from anyroute.models.design.capacity_only import CapacityModel
from anyroute.models.model import Assignment, Terms
from anyroute.solving.matrix import compile_model

# A link that is open but for this share counts as open.
NEARLY_OPEN = 1e-6


class MasterProblem:
    """Tables are by [link, slot]. An empty slot has the size 0 and the column ``width``.

    ``columns`` and ``sizes`` have a slot for each module and a last one for the setup, which opens
    any capacity. ``module_columns`` and ``module_sizes`` leave that one out.
    """

    def __init__(self, model: CapacityModel) -> None:
        self.model = model
        self.matrix = matrix = compile_model(model.pyomo)
        self.width = len(matrix.cost)
        self.has_integers = bool(matrix.integer.any())
        modules = [
            [(var, module.capacity) for var, module in zip(own, offer.modules, strict=True)]
            for own, offer in zip(model.count, model.offers, strict=True)
        ]
        total = model.problem.total_volume
        setups = [[] if var is None else [(var, total)] for var in model.opened]
        self.module_columns, self.module_sizes = self._table(modules)
        setup_column, setup_size = self._table(setups)
        self.columns = np.hstack([self.module_columns, setup_column])
        self.sizes = np.hstack([self.module_sizes, setup_size])
        self.has_setup = setup_size[:, 0] > 0
        # A run of evenly spaced modules is its first module, and a step that may be repeated.
        runs = [
            (e, *each) for e, offer in enumerate(model.offers) for each in offer.extends.items()
        ]
        links, steps, firsts = np.array(runs, dtype=int).reshape(-1, 3).T
        self.step_slots, self.first_slots = (links, steps), (links, firsts)
        self.load_columns, self.load_sizes = self._table(model.load)
        self.has_load = self.load_sizes.any(axis=1)
        self.free = np.array(model.free, dtype=float)
        self.installed = np.array([tariff.installed for tariff in model.tariffs], dtype=float)
        self.limit = np.array([tariff.limit for tariff in model.tariffs], dtype=float)
        self.unit_routing_cost = np.array(model.unit_routing_cost, dtype=float)
        self.unit_capacity_cost = np.array(model.unit_capacity_cost, dtype=float)
        self.load_has_cost = self.unit_routing_cost + self.unit_capacity_cost > 0
        self.routing_column = matrix.column(model.pyomo.routing)
        self.has_routing_variable = bool(matrix.upper[self.routing_column])

    @property
    def first_unit_cost(self) -> Floats:
        """What each link's first unit of load costs. Installed capacity is paid for."""
        return self.unit_routing_cost + self.unit_capacity_cost * (self.installed == 0)

    def by_slot(self, x: Floats) -> Floats2:
        return np.append(x, 0.0)[self.columns]

    def module_counts(self, x: Floats) -> Floats2:
        return np.append(x, 0.0)[self.module_columns]

    def capacity(self, x: Floats) -> Floats:
        return self.free + (self.module_counts(x).clip(min=0) * self.module_sizes).sum(axis=1)

    def paid_load(self, x: Floats) -> Floats:
        return (np.append(x, 0.0)[self.load_columns].clip(min=0) * self.load_sizes).sum(axis=1)

    def usable(self, x: Floats) -> Floats:
        """The capacities, or less where the point pays for less load."""
        capacity = self.capacity(x)
        if not self.has_load.any():
            return capacity
        return np.where(self.has_load, np.minimum(capacity, self.paid_load(x)), capacity)

    def opened(self, x: Floats) -> Floats:
        """The largest share of a demand that each link may carry."""
        slots = self.by_slot(x)
        setup = np.where(self.has_setup, slots[:, -1], 1.0)
        share = np.minimum(slots[:, :-1].sum(axis=1), setup).clip(0, 1)
        return np.where((self.free > 0) | (share > 1 - NEARLY_OPEN), 1.0, share)

    def rounded(self, x: Floats) -> Floats:
        return np.where(self.matrix.integer, x.round(), x)

    def satisfies_rows(self, x: Floats) -> bool:
        matrix = self.matrix
        sides = matrix.rows @ x
        return bool(((matrix.row_lower - 1e-6 <= sides) & (sides <= matrix.row_upper + 1e-6)).all())

    def load_cost(self, load: Floats) -> float:
        beyond_installed = (load - self.installed).clip(min=0)
        return float(self.unit_routing_cost @ load + self.unit_capacity_cost @ beyond_installed)

    def total_cost(self, x: Floats, load: Floats) -> float:
        """That of the point's modules and setups, and of these loads."""
        bought = float(self.matrix.cost @ (x * self.matrix.integer))
        return self.matrix.offset + bought + self.load_cost(load)

    def cost_segments(self, capacity: Floats) -> tuple[Floats2, Floats2]:
        """The sizes and the costs per unit of each link's load: installed, and beyond that."""
        bought_by_unit = self.unit_capacity_cost > 0
        cheap = np.where(bought_by_unit, np.minimum(capacity, self.installed), capacity)
        costs = [self.unit_routing_cost, self.unit_routing_cost + self.unit_capacity_cost]
        return np.array([cheap, capacity - cheap]), np.array(costs)

    def point_of(self, counts: Assignment) -> Floats:
        x = np.zeros(self.width)
        for variable, count in counts:
            x[self.matrix.column(variable)] = count
        return x

    def point_for(self, loads: Floats) -> Floats:
        """The cheapest modules and setups for these loads."""
        return self.point_of(self.model.counts_for(loads.tolist()))

    def _table(self, terms: Sequence[Terms]) -> tuple[Ints2, Floats2]:
        sizes = np.zeros((len(terms), max(1, *map(len, terms))))
        columns = np.full(sizes.shape, self.width)
        for e, own in enumerate(terms):
            columns[e, : len(own)] = [self.matrix.column(var) for var, _ in own]
            sizes[e, : len(own)] = [size for _, size in own]
        return columns, sizes
