"""The least utilisation of the fullest link in one state, by column generation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from anyroute.arrays import Floats
from anyroute.budget import Budget
from anyroute.instances.design.failures import Failure
from anyroute.instances.design.legs import Leg, list_options
from anyroute.instances.graph import Graph
from anyroute.simulation.rerouting import LegPaths, Service
from anyroute.solving.matrix import Matrix
from anyroute.solving.path_lp import Columns, PathLP

# The share of the bound that is given up so that the pricing prefers few hops.
_TIE = 1e-9
_ENOUGH = 1e-7


class Routed(NamedTuple):
    """Each resource's ``load``. No routing of the state has a utilisation below ``bound``.

    ``price`` is above zero on the resources that prove it.
    """

    load: Floats
    lost: float = 0.0
    excused: float = 0.0
    too_long: float = 0.0
    bound: float = 0.0
    price: Floats | None = None


class OptimalRouting:
    """min u, where each demand is split over its admissible paths and load <= u capacity.

    For any lengths y >= 0, sum_d volume[d] distance[d] / sum_r capacity[r] y[r] is a lower bound.
    Each state starts from the paths of the one before that it leaves intact.
    """

    def __init__(self, graph: Graph, legs: Sequence[Leg], capacity: Floats) -> None:
        self._graph, self._legs, self._options = graph, legs, list_options(legs)
        self._capacity = capacity[graph.resource_link]
        self._resource: list[int] = graph.resource.tolist()
        self._volume = np.array([sum(legs[n].volume for n in ways[0]) for ways in self._options])
        self._known: list[Service] = []

    def route(self, failure: Failure | None, budget: Budget) -> Routed:
        """Without time, the traffic takes the fewest hops."""
        graph, firsts = self._graph, [self._legs[ways[0][0]] for ways in self._options]
        room = self._capacity * ~np.isin(graph.resource_link, failure.links if failure else ())
        closed = np.where(room[graph.resource] > 0, 0.0, np.inf)
        share = np.array([leg.demand.protect if failure else 1.0 for leg in firsts])
        gone = np.array([bool(failure and failure.excuses(leg)) for leg in firsts], dtype=bool)
        cheapest = LegPaths(graph, closed + 1.0)
        cut_off = ~gone & [self._cheapest(cheapest, d)[0] == np.inf for d in range(len(firsts))]
        lost, excused = (float((share * self._volume)[each].sum()) for each in (cut_off, gone))
        share[gone | cut_off] = 0.0
        services = [self._service(cheapest, d) for d in np.flatnonzero(share).tolist()]
        load = self._loads(services, share).sum(axis=1)
        if not load.any() or budget.expired:
            return Routed(load, lost, excused)
        down = set(np.flatnonzero(closed).tolist())
        services += [
            (d, paths)
            for d, paths in self._known
            if share[d] and all(down.isdisjoint(arcs) for _, arcs in paths)
        ]
        routed = self._optimise(services, share, room, load, budget)
        return routed._replace(lost=lost, excused=excused)

    def _optimise(
        self, services: list[Service], share: Floats, room: Floats, load: Floats, budget: Budget
    ) -> Routed:
        graph, demands, rows = self._graph, np.flatnonzero(share), len(room)
        inverse = np.divide(1.0, room, out=np.zeros(rows), where=room > 0)
        unit, volume = float((load * inverse).max()), float(share @ self._volume)
        closed = np.where(room[graph.resource] > 0, 0.0, np.inf)

        def columns(found: list[Service]) -> Columns[Service]:
            entries = csc_array(self._loads(found, share) * (inverse / unit)[:, None])
            group = np.searchsorted(demands, [d for d, _ in found])
            return Columns(found, group, np.zeros(len(found)), entries)

        lp: PathLP[Service] = PathLP(_utilisation_rows(rows, len(demands)), np.ones(len(demands)))
        lp.add(columns(services))
        bound, proof = 0.0, None
        while lp.solve(budget):
            load = self._load_of(lp, share)
            prices, worth = lp.duals()
            peak, length = float((load * inverse).max()), prices * inverse
            tie = _TIE * peak * prices.sum() / (graph.node_count * volume)
            cheapest = LegPaths(graph, closed + length[graph.resource] + tie)
            cost = share[demands] * [self._cheapest(cheapest, d)[0] for d in demands.tolist()]
            if prices.any() and (value := cost.sum() / prices.sum() - _TIE * peak) > bound:
                bound, proof = float(value), prices
            if peak <= bound * (1 + _ENOUGH):
                break
            better = demands[cost / unit < worth].tolist()
            if not lp.add(columns([self._service(cheapest, d) for d in better])):
                break
        if lp.own[0] > 0:
            load = self._shortened(lp, share, load, inverse, budget)
        return Routed(load, bound=bound, price=proof)

    def _shortened(
        self, lp: PathLP[Service], share: Floats, load: Floats, inverse: Floats, budget: Budget
    ) -> Floats:
        """At the same utilisation, do without the detours that it does not need."""
        self._known = [key for key, amount in zip(lp.keys, lp.amounts, strict=True) if amount > 0]
        carried = self._loads(lp.keys, share).sum(axis=0)
        lp.set_bounds(np.arange(1), 0.0, lp.own[0])
        lp.set_costs(np.zeros(1), carried / carried.mean())
        shorter = self._load_of(lp, share) if lp.solve(budget) else load
        as_good = (shorter * inverse).max() <= (load * inverse).max() * (1 + 1e-10)
        return shorter if as_good else load

    def _load_of(self, lp: PathLP[Service], share: Floats) -> Floats:
        """From the paths, with each demand carried in full whatever the LP's tolerances."""
        used = np.flatnonzero(lp.amounts > 0)
        amounts, group = lp.amounts[used], lp.group[used]
        loads = self._loads([lp.keys[column] for column in used], share)
        return loads @ (amounts / np.bincount(group, amounts)[group])

    def _cheapest(self, cheapest: LegPaths, d: int) -> tuple[float, list[int]]:
        legs = self._legs
        ways = self._options[d]
        return min(
            (sum(legs[n].volume * cheapest.length(legs[n]) for n in way), way) for way in ways
        )

    def _service(self, cheapest: LegPaths, d: int) -> Service:
        return d, tuple((n, cheapest.path(self._legs[n])) for n in self._cheapest(cheapest, d)[1])

    def _loads(self, services: Sequence[Service], share: Floats) -> csc_array:
        """By resource and service, if that carries all that its demand needs."""
        rows, volumes, starts = [], [], [0]
        for d, paths in services:
            for n, arcs in paths:
                rows += [self._resource[arc] for arc in arcs]
                volumes += [share[d] * self._legs[n].volume] * len(arcs)
            starts.append(len(rows))
        parts = np.array(volumes, dtype=float), np.array(rows, dtype=np.int64), np.array(starts)
        return csc_array(parts, shape=(len(self._capacity), len(services)))


def _utilisation_rows(rows: int, cost: float) -> Matrix:
    """The variable u. Its ``cost`` keeps each demand's dual well above the LP's tolerances."""
    return Matrix(
        cost=np.array([cost], dtype=float),
        offset=0.0,
        rows=csr_array(-np.ones((rows, 1))),
        row_lower=np.full(rows, -np.inf),
        row_upper=np.zeros(rows),
        lower=np.zeros(1),
        upper=np.full(1, np.inf),
        integer=np.zeros(1, dtype=bool),
    )
