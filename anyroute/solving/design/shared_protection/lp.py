"""Solves the LP of shared protection by an interior-point method that prices before each step.

Every iterate gives a routing, once its flows are scaled to the volumes, and its lengths give a
Lagrangean bound. Neither rests on the accuracy of the steps.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.graphs.arrays import Paths
from anyroute.solving.design.routing.commodities import Commodities, TrafficState
from anyroute.solving.design.shared_protection.columns import PathColumns
from anyroute.solving.design.shared_protection.cost_segments import CostSegments
from anyroute.solving.design.shared_protection.interior_point import (
    Point,
    first_duals,
    first_point,
    recentred,
    step,
)
from anyroute.solving.design.shared_protection.leg_volumes import LegVolumes
from anyroute.solving.design.shared_protection.newton import SingularError
from anyroute.solving.design.shared_protection.pricer import Pricer
from anyroute.solving.design.shared_protection.restricted import PeakRows, RestrictedLP, WorkingRows

# A step aims to leave this share of mu, but at least these shares of the gap to the best paths that
# are known, and of the gap to the bound.
CENTRING, OF_KNOWN_GAP, OF_PROVED_GAP = 0.2, 0.15, 0.01
# If that is above mu, each value x reduced cost is raised to it, and otherwise to this share of mu.
LEAST_PRODUCT = 0.05
# A path enters if it could save this many times mu. It gets this share of its owner's flow, times
# the root of the relative gap.
LEAST_SAVING, FIRST_SHARE = 0.3, 0.3
# The Schur complement has a row for each working path beyond a demand's first.
MOST_PATHS = 3500
# Where that many are near, and at a restart, paths with less of their owners' flows leave.
IDLE_SHARE = 0.01
# The exact pricing is due once the known paths leave only this share of the gap to the bound. It
# then gets a multiple of a step's work, which grows whenever that has not sufficed.
PRICING_DUE, EFFORT_GROWTH, MOST_EFFORT = 0.2, 2.0, 1000.0
# It has ended at this relative gap, or with its cheapest routing after so many fruitless steps.
ACCURACY, PATIENCE = 2e-7, 25


class SharedMetricBound(NamedTuple):
    """The loads weigh at least ``traffic`` under a ``length`` for each resource and state.

    ``value`` is the bound on the segments' cost. It only steers: a cut holds for any lengths.
    """

    value: float
    length: Floats2
    traffic: float


class SharedProtectionLP:
    """``cost`` is that of the present routing by the segments, and ``best`` the best bound.

    ``least_cost`` is that of all its routings since the start. ``known_gap`` is about what the last
    pricing would leave if there were no better paths than it found.
    The exact pricing gets at least ``effort`` times the work of a step.
    """

    def __init__(
        self, commodities: Commodities, states: Sequence[TrafficState], effort: float
    ) -> None:
        self._graph = graph = commodities.problem.graph
        self.legs = LegVolumes(commodities, states)
        self._pricer, self._least_effort = Pricer(commodities, states, self.legs), effort
        self.volume = self.legs.volume
        self._weight = np.array([state.weight for state in states])
        none = PathColumns(np.zeros(0, dtype=np.int64), np.zeros((0, graph.node_count), np.int32))
        self._working = self._backups = none
        self._work = 0.0

    @property
    def work(self) -> float:
        return self._work + self._pricer.work

    @property
    def ended(self) -> bool:
        """Whether further steps would be of no use."""
        return self.cost - self.best.value <= ACCURACY * self._scale or self._idle_steps >= PATIENCE

    @property
    def peaks(self) -> Floats:
        """The links' largest loads u, which the routing still exceeds here and there."""
        return self.restricted.split(self._point.value).peaks[: self._graph.link_count]

    def start(self, segments: CostSegments) -> None:
        """Begin under these segments, with the paths that the last routing used."""
        peaks, legs = PeakRows(self._graph, self._weight, segments), np.arange(len(self.volume))
        length, pricer = self._by_resource(first_duals(peaks)[0]), self._pricer
        self._paths = pricer.paths(length, legs)
        used = self._working.shares(self._working.flow) >= IDLE_SHARE
        rows = self._rows(self._working.renewed(used, legs, self._paths))
        used = self._backups.shares(self._backups.flow) >= IDLE_SHARE
        used &= np.isin(self._backups.owner, rows.restorations)
        backups = self._backups.renewed(
            used, rows.restorations, pricer.paths(length, rows.restorations)
        )
        self.restricted = RestrictedLP(self._graph, self.legs, rows, backups, peaks)
        self.least_cost = math.inf
        self._adopt(first_point(self.restricted))
        self.best = SharedMetricBound(-math.inf, length, 0.0)
        self.known_gap = self._gap = self._least_gap = math.inf
        self._scale, self._idle_steps = 0.0, 0
        self._effort, self._step_work = self._least_effort, 4e-3
        self._work += self._step_work

    def iterate(self) -> None:
        """Price under the present lengths, add the paths that gain most, and take a step."""
        duals = self.restricted.split(self._point.reduced_cost)
        length, gamma = self.restricted.peaks.feasible(duals.room, duals.segments)
        price = self._price(length, float(gamma @ self.restricted.peaks.offset))
        if not self.ended:
            self._step(length, price)
        if self._idle_steps >= PATIENCE:
            self.restricted, point = self._cheapest
            self._adopt(point)

    def _step(self, length: Floats, price: Floats) -> None:
        least = max(OF_KNOWN_GAP * self.known_gap, OF_PROVED_GAP * self._gap) / len(
            self._point.value
        )
        floor = least if least > self._point.mu else LEAST_PRODUCT * self._point.mu
        payment = max(floor, self._scale / len(self.volume))
        self._set_point(recentred(self.restricted, self._point, floor, payment))
        self._add_paths(length, price)
        mu = self._point.mu
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                target = max(CENTRING * mu, min(mu, least))
                point, self._step_work = step(self.restricted, self._point, target)
                if not math.isfinite(point.mu):
                    raise SingularError
        except (SingularError, FloatingPointError):
            point, self._idle_steps = self._point, PATIENCE
        self._work += self._step_work
        self._adopt(point)

    def _set_point(self, point: Point) -> None:
        lp = self.restricted
        self._point, self._working, self._backups = point, lp.working.columns, lp.backups
        self._working.flow, self._backups.flow = lp.split(point.value)[:2]
        self._working.reduced_cost, self._backups.reduced_cost = lp.split(point.reduced_cost)[:2]

    def _adopt(self, point: Point) -> None:
        lp = self.restricted
        self._set_point(point)
        self.flows = lp.routing(self._working.flow, self._backups.flow)
        self.cost = float(lp.peaks.segments.charges(lp.peak_loads(*self.flows)).sum())
        if self.cost < self.least_cost:
            self.least_cost, self._cheapest = self.cost, (lp, point)
        # One overload can make the cost leap, so the steps follow the duals' price of all of them.
        values, length = lp.split(point.value), lp.split(point.reduced_cost).room
        overloads = np.abs(lp.residuals(values).loads) @ length
        self._estimate = min(self.cost, float(lp.peaks.cost @ values.peaks + overloads))

    def _price(self, lengths: Floats, offset: float) -> Floats:
        """Each leg's price on its best known path."""
        pricer, volume, length = self._pricer, self.volume, self._by_resource(lengths)
        payments = self.legs.payments
        cheapest = self._working.paths[self._working.least(self._path_costs(lengths))]
        price = pricer.guess(length, self._paths, cheapest)
        slack = LEAST_SAVING * self._point.mu / volume
        known = payments(price).sum() - offset  # no bound under these lengths is higher
        due = known > max(0.0, self._estimate - PRICING_DUE * self._gap)
        work = (self._effort if due else self._least_effort) * self._step_work
        least = pricer.bound(self._paths, price, slack, work)
        traffic, self._scale = float(payments(least).sum()), float(payments(price).sum())
        if traffic - offset > self.best.value:
            self.best = SharedMetricBound(traffic - offset, length / self._weight, traffic)
        self.known_gap = self._estimate - self._scale + offset
        self._gap = self.least_cost - self.best.value
        if due and self._gap > 2 * self.known_gap:
            self._effort = min(MOST_EFFORT, EFFORT_GROWTH * self._effort)
        self._idle_steps += 1
        if self._gap < 0.95 * self._least_gap:
            self._least_gap, self._idle_steps = self._gap, 0
        return price

    def _path_costs(self, length: Floats) -> Floats:
        """Those of the working paths with the cheapest of their backups."""
        lp = self.restricted
        restoring = lp.backups.minima(lp.detours @ length)
        return lp.working.priced(length) + lp.working.needed_by @ restoring

    def _add_paths(self, length: Floats, price: Floats) -> None:
        """A new path starts with little flow, and the reduced cost that centres it."""
        lp, volume, mu, working = self.restricted, self.volume, self._point.mu, self._working
        value, reduced = map(lp.split, self._point)
        share = FIRST_SHARE * math.sqrt(1 / max(1.0, self._scale / mu / len(self._point.value)))
        costs = self._path_costs(length)
        saving = volume * (working.minima(costs) - price) - self.legs.surcharges(price)
        entering = np.argsort(-saving, kind="stable")[: (saving > LEAST_SAVING * mu).sum()]
        kept = np.ones(len(working), dtype=bool)
        if (surplus := len(working) + len(entering) - len(volume) - MOST_PATHS) > 0:
            idle = np.argsort(working.shares(working.flow), kind="stable")[:surplus]
            kept[idle] = working.shares(working.flow)[idle] >= IDLE_SHARE
            entering = entering[: max(0, MOST_PATHS + len(volume) - kept.sum())]
        working = working.renewed(kept, entering, self._paths[entering])
        working.centre_new(share * volume, mu)
        rows = self._rows(working)
        backups = self._renewed_backups(rows, reduced.room, share)
        self.restricted = RestrictedLP(self._graph, self.legs, rows, backups, lp.peaks)
        self._point = Point(
            np.concatenate([working.flow, backups.flow, *value[2:]]),
            np.concatenate([working.reduced_cost, backups.reduced_cost, *reduced[2:]]),
        )

    def _renewed_backups(self, rows: WorkingRows, length: Floats, share: float) -> PathColumns:
        old, owners, mu = self._backups, rows.restorations, self._point.mu
        need, table = rows.needs @ rows.columns.flow, self._by_resource(length)
        paths = self._pricer.paths(table, owners)
        held = np.full(self._pricer.present.size, math.inf)
        held[old.owners] = old.minima(self.restricted.detours @ length)
        found = _lengths_of(paths, table[self._graph.resource], owners // len(self.volume))
        enters = need * (held[owners] - found) > LEAST_SAVING * mu
        backups = old.renewed(np.isin(old.owner, owners), owners[enters], paths[enters])
        backups.centre_new(need * np.where(held[owners] < math.inf, share, 1.0), mu)
        return backups

    def _rows(self, working: PathColumns) -> WorkingRows:
        return WorkingRows(self._graph, self._pricer.down, self._pricer.present, working)

    def _by_resource(self, length: Floats) -> Floats2:
        return length.reshape(len(self._weight), -1).T


def _lengths_of(paths: Paths, by_arc: Floats2, state: Ints) -> Floats:
    arcs = paths[:, 1 : paths[:, 0].max(initial=0) + 1]
    used = np.arange(arcs.shape[1]) < paths[:, :1]
    return (by_arc[arcs, state[:, None]] * used).sum(axis=1)
