"""Turns the subproblem's duals into rows of the master problem: lifted metric inequalities.

Give each commodity k of volume h[k] a *tension* t[k, e] >= 0 on each link, such that the tensions
along any of its routes add up to at least p[k]. Every routing with flows f then has

    sum_e sum_k t[k, e] f[k, e]  >=  sum_k h[k] p[k].

A link of capacity c contributes at most its *gain*, a fractional knapsack:

    K_e(c) = max { sum_k t[k, e] f[k] : sum_k f[k] <= c,  0 <= f[k] <= h[k] }.

K_e is concave, so with G_e(s) = K_e(free[e] + s) - K_e(free[e]) every design satisfies

    sum_e sum_m G_e(size[e, m]) y[e, m]  >=  sum_k h[k] p[k] - sum_e K_e(free[e]).       (1)

With t[k, e] = length[e] this is the metric inequality of Iri, Onaga and Kakusho, the Benders
feasibility cut. If a variable pays w[e] for each unit of load, only t[k, e] - w[e] enters the
knapsack, and that variable joins the left side: the Benders optimality cut. Any tensions give a
valid row, so an inexact subproblem can weaken a cut and cannot make it wrong.
"""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Bools, Floats, Floats2, Ints
from anyroute.cuts.derivations import Rounded
from anyroute.cuts.rounding import round_by
from anyroute.solving.design.derivations import (
    BY_LENGTH_AND_SETUP,
    BY_MODULES,
    BY_SETUP,
    LiftedMetric,
    LoadLimit,
    MetricTensions,
    SharedMetric,
)
from anyroute.solving.design.master import MasterProblem
from anyroute.solving.design.routing.subproblem import Metric
from anyroute.solving.design.tensions import Tensions
from anyroute.solving.mip.rows import Rows
from anyroute.tolerance import BOUND_SLACK

# A row is rounded by each of its largest so many coefficients, and the deepest result is kept.
MAX_DIVISORS = 8


class _Gains(NamedTuple):
    by_slot: Floats2  # G_e of each module and setup
    of_free: Floats  # K_e(free[e])
    forms: Ints


class _Row(NamedTuple):
    coefficients: Floats  # with one more entry, for the empty slots
    rhs: float
    derivation: object


class BendersCuts:
    """Where a row has several valid forms, ``x`` decides: the form that cuts it deepest is taken.

    With ``opened``, each commodity's tensions are fitted to links that are only so far open.
    """

    def __init__(self, master: MasterProblem, tensions: Tensions) -> None:
        self._master, self._tensions = master, tensions
        self._link_of = master.model.problem.graph.resource_link
        self._is_setup = np.arange(master.sizes.shape[1]) == master.module_sizes.shape[1]

    def feasibility_cuts(self, x: Floats, metric: Metric, opened: Floats | None = None) -> Rows:
        """Row (1) and its rounding. Where links have load variables, also a row with those."""
        master = self._master
        length = metric.length / (metric.length.max() or 1.0)
        source, traffic = self._tensions.from_metric(Metric(metric.state, length), opened)
        unpaid = np.zeros(len(length))
        gains = self._gains(x, unpaid, source)
        found = self._with_rounding(x, self._row(gains, traffic, source, unpaid))
        if master.has_load.any():
            found.append(self._load_row(x, gains, traffic, source))
        return self._rows("metric" if opened is None else "potentials", found)

    def optimality_cuts(self, x: Floats, metric: Metric, opened: Floats | None = None) -> Rows:
        """A lower bound on the routing variable, from lengths in money.

        That variable pays a link's routing cost, and as much of its capacity's cost per unit as
        the length asks for. The latter is not due on what is installed.
        """
        master, link_of = self._master, self._link_of
        weight = metric.length + 1e-100
        link_length = np.bincount(link_of, weight)
        dearest = master.unit_routing_cost + master.unit_capacity_cost
        link_paid = link_length.clip(master.first_unit_cost, dearest)
        paid = link_paid[link_of] * weight / link_length[link_of]
        length = np.maximum(metric.length, paid)
        source, traffic = self._tensions.from_metric(Metric(metric.state, length), opened)
        not_due = float((link_paid - master.unit_routing_cost) @ master.installed)
        row = self._row(self._gains(x, paid, source), traffic - not_due, source, paid)
        row.coefficients[master.routing_column] = master.model.routing_unit
        return self._rows("metric" if opened is None else "potentials", [row])

    def potential_cuts(self, x: Floats, potential: Floats2) -> Rows:
        """The row of given potentials, in money, for one state with unicast traffic only."""
        master = self._master
        source, traffic = self._tensions.from_potentials(potential)
        directions = len(self._link_of) / len(master.free)
        paid = master.first_unit_cost[self._link_of] / directions
        gains = self._gains(x, paid, None)
        row = self._bounded(
            gains.by_slot, traffic - gains.of_free.sum(), LiftedMetric(source, paid, gains.forms)
        )
        if master.has_routing_variable:
            row.coefficients[master.routing_column] = master.model.routing_unit
        return self._rows("potentials", [row])

    def shared_protection_cuts(
        self, x: Floats, by_state: Floats2, traffic: float, closed: Bools | None = None
    ) -> Rows:
        """sum_e length[e] (largest load of e) >= traffic, where length sums a link's states.

        A link that was ``closed`` to the flows counts with its capacity. It is so long that a load
        within the LP's tolerance would satisfy the row.
        """
        master = self._master
        length = by_state.reshape(len(master.free), -1).sum(axis=1)
        length, traffic = length / length.max(), traffic / length.max() * (1 - BOUND_SLACK)
        gains = length[:, None] * master.sizes * ~self._is_setup
        of_free = length * master.free
        row = self._bounded(gains, traffic - of_free.sum(), SharedMetric(by_state, by_load=False))
        found = self._with_rounding(x, row)
        if master.has_load.any():
            pays = master.has_load if closed is None else master.has_load & ~closed
            gains[pays] = of_free[pays] = 0.0
            row = self._bounded(
                gains, traffic - of_free.sum(), SharedMetric(by_state, by_load=True)
            )
            row.coefficients[master.load_columns] += (length * pays)[:, None] * master.load_sizes
            found.append(row)
        return self._rows("sharing", found)

    def load_limits(self) -> Rows:
        """sum_m size[e, m] y[e, m] - load[e] >= -free[e]."""
        master = self._master
        links = np.flatnonzero(master.has_load & master.module_sizes.any(axis=1))
        rows = np.zeros((len(links), master.width + 1))
        each = np.arange(len(links))[:, None]
        rows[each, master.module_columns[links]] = master.module_sizes[links]
        rows[each, master.load_columns[links]] = -master.load_sizes[links]
        return Rows(
            "loads", rows[:, :-1], -master.free[links], list(map(LoadLimit, links.tolist()))
        )

    def _load_row(self, x: Floats, unpaid: _Gains, traffic: float, source: MetricTensions) -> _Row:
        """Row (1), in which a link's load variable pays the length wherever that is less at x."""
        master = self._master
        link_length = np.bincount(self._link_of, source.length)
        paid = self._gains(x, source.length, None)
        slots = master.by_slot(x)
        without_load = unpaid.of_free + (unpaid.by_slot * slots).sum(axis=1)
        with_load = paid.of_free + (paid.by_slot * slots).sum(axis=1)
        with_load += link_length * master.paid_load(x)
        pays = master.has_load & (with_load < without_load)
        mixed = _Gains(
            np.where(pays[:, None], paid.by_slot, unpaid.by_slot),
            np.where(pays, paid.of_free, unpaid.of_free),
            np.where(pays, paid.forms, unpaid.forms),
        )
        row = self._row(mixed, traffic, source, source.length * pays[self._link_of])
        row.coefficients[master.load_columns] += (pays * link_length)[:, None] * master.load_sizes
        return row

    def _gains(self, x: Floats, paid: Floats, source: MetricTensions | None) -> _Gains:
        """A link with a setup has up to three valid forms, of which it takes the least at ``x``.

        Its modules bound its gain; or its setup does, as a module that holds all traffic; or the
        modules gain the length for each unit, and the setup what the tensions have beyond that.
        """
        master = self._master
        by_slot, of_free = self._tensions.gains(paid)
        forms = np.full(len(of_free), BY_MODULES)
        if not master.has_setup.any():
            return _Gains(by_slot, of_free, forms)
        candidates = {BY_MODULES: by_slot * ~self._is_setup, BY_SETUP: by_slot * self._is_setup}
        if source is not None and source.opened is not None:
            per_unit = np.bincount(self._link_of, source.length - paid)
            beyond_length = self._tensions.gains(source.length)[0]
            by_length = per_unit[:, None] * master.sizes
            candidates[BY_LENGTH_AND_SETUP] = np.where(self._is_setup, beyond_length, by_length)
        by_form = np.array(list(candidates.values()))  # [form, link, slot]
        at_x = (by_form * master.by_slot(x)).sum(axis=2)
        forms[master.has_setup] = at_x.argmin(axis=0)[master.has_setup]
        return _Gains(by_form[forms, np.arange(len(forms))], of_free, forms)

    def _row(self, gains: _Gains, traffic: float, source: MetricTensions, paid: Floats) -> _Row:
        derivation = LiftedMetric(source, paid, gains.forms)
        return self._bounded(gains.by_slot, traffic - gains.of_free.sum(), derivation)

    def _bounded(self, gains: Floats2, rhs: float, derivation: object) -> _Row:
        """Coefficient reduction: one unit of an integer variable need give no more than the rhs."""
        coefficients = np.zeros(self._master.width + 1)
        coefficients[self._master.columns] = gains.clip(0, max(rhs, 0.0))
        return _Row(coefficients, rhs, derivation)

    def _with_rounding(self, x: Floats, row: _Row) -> list[_Row]:
        """The row, and its deepest mixed-integer rounding by the coefficient of a bought module."""
        coefficients, rhs, derivation = row
        bought = coefficients[:-1][(x > 1e-6) & (coefficients[:-1] > 1e-6 * rhs)]
        if rhs <= 0 or not len(bought):
            return [row]
        distinct = np.unique(bought.astype(np.float32), return_index=True)[1]
        divisors = bought[distinct][-MAX_DIVISORS:]
        rounded, new_rhs = round_by(coefficients[None], np.full(len(divisors), rhs), divisors)
        depth = (new_rhs - rounded[:, :-1] @ x) / np.sqrt((rounded * rounded).sum(axis=1))
        best = depth.argmax()
        return [row, _Row(rounded[best], new_rhs[best], Rounded(derivation, float(divisors[best])))]

    def _rows(self, family: str, found: list[_Row]) -> Rows:
        kept = [row for row in found if row.rhs > 0]
        coefficients = np.array([row.coefficients[:-1] for row in kept])
        rhs, derivations = np.array([row.rhs for row in kept]), [row.derivation for row in kept]
        return Rows(family, coefficients.reshape(-1, self._master.width), rhs, derivations)
