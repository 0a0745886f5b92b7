"""The arrays of the Lagrangean decomposition, for all unfixed paths and for a node."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anyroute.arrays import Floats, Ints
from anyroute.instances.cfa.layout import FlowLayout, PathTable
from anyroute.instances.graph import ArcPath
from anyroute.models.cfa.routing import Listed
from anyroute.solving.cfa.knapsack import MOST_CELLS, MOST_STATES, Knapsacks, fill_penalties
from anyroute.solving.cfa.outer_approximation import Separable
from anyroute.solving.cfa.subgradient import Ascent, ItemPaths, ascend, choose_paths


class Decomposition:
    """Numbers the paths and items. Items are sorted by resource, then by falling volume."""

    def __init__(
        self, layout: FlowLayout, listed: dict[int, Listed], cost: Separable, flow: Floats
    ) -> None:
        self.layout = layout
        rows = [
            (2 * demand + side, 2 * option + side, path)
            for demand, sides in listed.items()
            for side, pairs in enumerate(sides)
            for option, path in pairs
        ]
        self.arcs = [path for _, _, path in rows]
        self.connection = np.array([row[0] for row in rows], dtype=np.int64)
        self.leg = np.array([row[1] for row in rows], dtype=np.int64)
        volumes = layout.volume.ravel()
        path = np.repeat(np.arange(len(rows)), [len(arcs) for arcs in self.arcs])
        resource = layout.graph.resource[np.fromiter(chain.from_iterable(self.arcs), np.int64)]
        loaded = volumes[self.connection[path]] > 0
        path, resource = path[loaded], resource[loaded]
        by_volume = np.argsort(-volumes, kind="stable")
        keys = resource * len(volumes) + np.argsort(by_volume)[self.connection[path]]
        keys, self.items = np.unique(keys, return_inverse=True)
        self.first = np.searchsorted(path, np.arange(len(rows) + 1))
        self.resource, self.owner = keys // len(volumes), by_volume[keys % len(volumes)]
        self.volume = volumes[self.owner]
        self.states, self.table = np.zeros((MOST_STATES, 4)), np.zeros(MOST_CELLS)
        capacity = layout.usable_capacity
        self.curvature = (cost.weight * capacity / (capacity - flow) ** 3)[self.resource]

    def paths_of(self, routing: PathTable) -> Ints:
        """The numbers of a routing's paths, as far as they are listed."""
        legs = [
            (d, side) for d, n in enumerate(self.layout.traffic.sides.tolist()) for side in range(n)
        ]
        keys = ((2 * int(routing.option[d]) + side, routing.path(d, side)) for d, side in legs)
        return np.array([self._number[key] for key in keys if key in self._number], np.int64)

    @cached_property
    def _number(self) -> dict[tuple[int, ArcPath], int]:
        return {key: n for n, key in enumerate(zip(self.leg.tolist(), self.arcs, strict=True))}


@dataclass(frozen=True)
class Multipliers:
    """The multipliers of some items; those of the others do not matter."""

    items: Ints
    amounts: Floats


class Branch(NamedTuple):
    """The paths that are still ``alive``, the multipliers to start from, and the cost to decompose.

    No routing on these paths costs less than ``bound``.
    """

    alive: Ints
    multipliers: Multipliers
    cost: Separable
    bound: float = 0.0

    def size(self) -> int:
        return self.alive.nbytes + 2 * self.multipliers.amounts.nbytes + 2 * self.cost.slope.nbytes


class Subproblem:
    """The decomposition with only the ``alive`` paths. An item is free if some avoid it."""

    def __init__(self, whole: Decomposition, branch: Branch, tolerance: float) -> None:
        alive, multipliers, cost, _ = branch
        self.whole, self.alive, self.cost = whole, alive, cost
        layout = whole.layout
        lengths = whole.first[alive + 1] - whole.first[alive]
        path = np.repeat(np.arange(len(alive)), lengths)
        offset = whole.first[alive] - (np.cumsum(lengths) - lengths)
        items = whole.items[offset[path] + np.arange(len(path))]
        self._connection = whole.connection[alive]
        users = np.bincount(items, minlength=len(whole.owner))
        choices = np.bincount(self._connection, minlength=2 * layout.demand_count)[whole.owner]
        fixed, is_free = (users == choices) & (users > 0), (users > 0) & (users < choices)
        self.free = np.flatnonzero(is_free)
        self._path = path[is_free[items]]
        self._items = (np.cumsum(is_free) - 1)[items[is_free[items]]]
        base = np.bincount(whole.resource[fixed], whole.volume[fixed], layout.graph.resource_count)
        multiplier = multipliers.amounts[np.searchsorted(multipliers.items, self.free)]
        self._knapsacks = self._make_knapsacks(base.astype(np.float64), multiplier, tolerance)
        linear_costs = cost.slope[whole.resource] * whole.volume
        self._paths = self._make_paths(
            np.bincount(path, linear_costs[items], len(alive)).astype(float)
        )
        metric = self._knapsacks.volume * np.sqrt(whole.curvature[self.free])
        self._state = Ascent(metric, *np.zeros((7, len(self.free))))

    @property
    def multipliers(self) -> Multipliers:
        return Multipliers(self.free, self._knapsacks.multiplier)

    @property
    def use(self) -> Floats:
        """How often each free item was chosen, late in the ascent."""
        return self._state.use

    def routes_all(self, kept: NDArray[np.bool_]) -> bool:
        """Whether these of the paths leave one to each connection."""
        return len(np.unique(self._connection[kept])) == len(np.unique(self._connection))

    def ascend(self, steps: int, factors: list[float], target: float, enough: float) -> float:
        """Improve the multipliers, and return the bound; it is infinite if no routing is left."""
        constant = self.cost.constant
        arguments = (steps, *factors, target - constant, enough - constant)
        return constant + ascend(self._paths, self._knapsacks, self._state, *arguments)

    def value(self) -> float:
        """The bound at the present multipliers."""
        return self.ascend(1, [1.0, 1.0], 0.0, -np.inf)

    def separate_ties(self) -> None:
        """Hand part of each path's reduced cost to its items, which leaves the bound as it is.

        At the splittable duals a resource is indifferent to every item, and subgradient steps
        drown in those ties. Afterwards only the items of nearly cheapest paths are in doubt.
        """
        choose_paths(self._paths, self._knapsacks.multiplier, self._state.chosen)
        reduced, lengths = self._reduced_costs(), np.diff(self._paths.first)
        cut = np.full(len(self.free), np.inf)
        np.minimum.at(cut, self._items, (reduced / np.maximum(lengths, 1))[self._path])
        others = np.ones(len(reduced), dtype=bool)
        others[self._paths.cheapest[np.isfinite(self._paths.least)]] = False
        others |= reduced > 0
        lead = np.full(2 * self.whole.layout.demand_count, np.inf)
        np.minimum.at(lead, self._connection[others], reduced[others])
        owner, chosen = self.whole.owner[self.free], self._state.chosen > 0
        shares = np.bincount(owner[chosen], minlength=len(lead))
        change = np.where(chosen, 0.3 * lead[owner] / np.maximum(shares[owner], 1), -0.5 * cut)
        self._knapsacks.multiplier[:] += np.where(np.isfinite(change), change, 0.0)

    def path_bounds(self, most: float) -> Floats:
        """For each path, a bound on the routings that use it. Penalties count up to ``most``."""
        whole, penalty = self.whole, np.zeros((len(self.free), 2))
        bound = self.cost.constant + fill_penalties(self._knapsacks, most, penalty)
        bound += choose_paths(self._paths, self._knapsacks.multiplier, self._state.chosen)
        left = np.bincount(whole.owner[self.free], penalty[:, 0], 2 * whole.layout.demand_count)
        taken = np.bincount(
            self._path, (penalty[:, 1] - penalty[:, 0])[self._items], len(self.alive)
        )
        return bound + self._reduced_costs() + left[self._connection] + taken

    def _reduced_costs(self) -> Floats:
        """What each path costs its demand more than the cheapest choice, after `choose_paths`."""
        paths = self._paths
        cheapest = paths.least.reshape(-1, 2).sum(axis=1)[paths.option]
        return paths.cost + paths.least[paths.leg ^ 1] - cheapest[self._connection // 2]

    def routing(self) -> PathTable:
        """The paths that the demands choose at the present multipliers."""
        layout, paths = self.whole.layout, self._paths
        choose_paths(paths, self._knapsacks.multiplier, self._state.chosen)
        routing = layout.empty_routing()
        routing.option[:] = paths.option
        for demand, option in enumerate(paths.option.tolist()):
            for side in range(paths.sides[demand]):
                path = self.alive[paths.cheapest[2 * option + side]]
                routing.set_path(demand, side, self.whole.arcs[path])
        return routing

    def flow(self) -> Floats:
        """The flow of that routing."""
        choose_paths(self._paths, self._knapsacks.multiplier, self._state.chosen)
        return self._flow_of(self._state.chosen)

    def mean_flow(self) -> Floats:
        """The flow that the demands have chosen on average, late in the ascent."""
        return np.minimum(self._flow_of(self._state.use), self.whole.layout.resources.limit)

    def doubt(self) -> Floats:
        """How undecided each demand was in the ascent."""
        use, demand = self._state.use, self.whole.owner[self.free] // 2
        return np.bincount(demand, use * (1 - use), self.whole.layout.demand_count).astype(float)

    def _flow_of(self, use: Floats) -> Floats:
        base, volume = self._knapsacks.base, self._knapsacks.volume * use
        return base + np.bincount(self.whole.resource[self.free], volume, len(base))

    def hidden_costs(self) -> Floats:
        """For each free item, about the cost that its splitting hides."""
        use, volume = self._state.use, self._knapsacks.volume
        return (use * (1 - use) + 1e-3) * volume**2 * self.whole.curvature[self.free]

    def imbalances(self) -> Floats:
        """For each free item, the cost of the variance in its resource's flow that it explains."""
        state = self._state
        covariance = state.moment - state.carried * state.load
        variance = state.carried * (1 - state.carried)
        return self.whole.curvature[self.free] * covariance**2 / (variance + 0.02)

    def split(self, item: int) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The paths that are left if a free item is taken, and if it is not."""
        uses = np.zeros(len(self.alive), dtype=bool)
        uses[self._path[self._items == item]] = True
        return uses | (self._connection != self.whole.owner[self.free[item]]), ~uses

    def _make_knapsacks(self, base: Floats, multiplier: Floats, tolerance: float) -> Knapsacks:
        whole, count = self.whole, len(self.free)
        capacity, limit = whole.layout.usable_capacity, whole.layout.resources.limit
        first = np.searchsorted(whole.resource[self.free], np.arange(len(base) + 1))
        rows = int(np.diff(first).max(initial=0)) + 1
        resources = capacity, limit + 1e-13 * capacity, self.cost.weight, base
        items = first, whole.volume[self.free], multiplier, np.zeros(count)
        return Knapsacks(
            *resources,
            *items,
            tolerance=tolerance / len(base),
            core=np.zeros((rows, 5)),
            states=whole.states,
            grid=float(whole.layout.grid),
            table=whole.table,
            windows=np.zeros((rows, 4), dtype=np.int64),
        )

    def _make_paths(self, linear_cost: Floats) -> ItemPaths:
        whole, count = self.whole, len(self.alive)
        traffic = whole.layout.traffic
        legs = 2 * len(traffic.origin)
        first = np.searchsorted(self._path, np.arange(count + 1))
        paths = whole.leg[self.alive], first, self._items, linear_cost
        costs = np.zeros(count), np.zeros(legs)
        choices = np.zeros(legs, np.int64), np.zeros(len(traffic.sides), np.int64)
        return ItemPaths(traffic.first_option, traffic.sides, *paths, *costs, *choices)
