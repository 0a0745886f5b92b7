"""The block that buys modules and keeps each link's load within its capacity."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pyomo.environ as pyo

from anyroute.budget import checkpoint
from anyroute.instances.design import Design
from anyroute.instances.design.options import times
from anyroute.models.model import (
    CapacityLayer,
    Expression,
    Purchase,
    Relation,
    Terms,
    Values,
    Variable,
)
from anyroute.models.path_selection import linear
from anyroute.solutions.design.plan import Counts
from anyroute.tolerance import bound_slack, fits

# A module counts as at most this many times all traffic, or a millionth of it would carry some.
_LARGEST_MODULE = 100


def flow_unit(problem: Design) -> float:
    """The volume that a continuous flow of 1 stands for: 1, unless volumes are huge or tiny.

    This is for other solvers, which get the exported model as it is written.
    """
    total = problem.total_volume
    if total > 1e6:
        return 10.0 ** math.ceil(math.log10(total / 1e5))
    return 10.0 ** math.floor(math.log10(total / 100)) if 0 < total < 1 else 1.0


class Capacities:
    """Adds ``modules[e, m]``, the count of module m on link e, and ``opened[e]`` to a block.

    ``cost`` holds the objective's terms, without `Design.fixed_cost`.
    """

    def __init__(self, block: Any, problem: Design) -> None:
        self.block = block
        self.problem = problem
        self.unit = flow_unit(problem)
        links, kind = problem.network.links, problem.rules.capacity
        self._linear = kind == "linear"
        self.modules = [problem.modules(link) for link in links]
        self.installed = [problem.installed(link) for link in links]
        domains = {"linear": pyo.NonNegativeReals, "explicit": pyo.Binary}
        pairs = [(e, m) for e, own in enumerate(self.modules) for m in range(len(own))]
        block.modules = pyo.Var(pairs, domain=domains.get(kind, pyo.NonNegativeIntegers))
        self.count: list[list[Variable]] = [
            [block.modules[e, m] for m in range(len(own))] for e, own in enumerate(self.modules)
        ]
        charged = [e for e, link in enumerate(links) if problem.setup_cost(link) and self.count[e]]
        block.opened = pyo.Var(charged, domain=pyo.Binary)
        opened = dict(block.opened.items())
        self.opened = [opened.get(e) for e in range(len(links))]
        self.cost = [(block.modules[e, m], self.modules[e][m].cost) for e, m in pairs]
        self.cost += [(block.opened[e], problem.setup_cost(links[e])) for e in charged]
        if kind == "explicit":
            self.add_one_module_rows()
        else:
            self.add_setup_rows()
        self.add_required_rows()

    @property
    def layer(self) -> CapacityLayer:
        """The usable capacity, as yet without traffic."""
        problem = self.problem
        purchases = [
            [
                Purchase(problem.usable(module.capacity), [(var, 1.0)])
                for module, var in zip(own, count, strict=True)
            ]
            for own, count in zip(self.modules, self.count, strict=True)
        ]
        return CapacityLayer(
            "links",
            problem.graph,
            (),
            [problem.usable(capacity) for capacity in self.installed],
            purchases,
            not self._linear,
            opened=self.opened,
        )

    @property
    def slack(self) -> float:
        """The share by which a solver must stretch the capacities for its bounds to hold."""
        problem = self.problem
        sizes = {*self.installed, *(module.capacity for own in self.modules for module in own)}
        shares = problem.max_utilisation, problem.failure_utilisation or problem.max_utilisation
        demands = [demand for matrix in problem.matrices for demand in matrix.demands]
        amounts = [times(size, share) for size in sizes for share in shares]
        amounts += [volume for each in demands for volume in (each.volume, each.upstream)]
        if "protect" in problem.demand_rules:
            amounts += [times(v, d.protect) for d in demands for v in (d.volume, d.upstream)]
        return bound_slack(amounts, problem.total_volume)

    def bought(self, e: int) -> list[tuple[Variable, float]]:
        """The terms of the capacity that is bought for link e."""
        return [(var, m.capacity) for var, m in zip(self.count[e], self.modules[e], strict=True)]

    def add_one_module_rows(self) -> None:
        """sum_m y[e, m] <= z[e], or <= 1 without a setup cost (SNDlib's explicit capacities)."""
        self.block.one_module = pyo.Constraint(range(len(self.count)))
        for e, (count, opened) in enumerate(zip(self.count, self.opened, strict=True)):
            if count:
                limit = 1 if opened is None else opened
                self.block.one_module[e] = linear([(var, 1.0) for var in count]) <= limit

    def add_setup_rows(self) -> None:
        """y[e, m] <= ceil(T / c[m]) z[e], with T all traffic (SNDlib's fixed-charge model).

        Linear capacities need no rounding up.
        """
        self.block.setup = pyo.ConstraintList()
        for e, opened in enumerate(self.opened):
            if opened is None:
                continue
            for var, size in self.bought(e):
                most = self.problem.total_volume / self.problem.usable(size)
                self.block.setup.add(
                    var <= (most if self._linear else math.ceil(most) or 1) * opened
                )

    def add_required_rows(self) -> None:
        """sum_m y[e, m] >= 1 for each required link that has no capacity installed."""
        links = self.problem.network.links
        required = [e for e, link in enumerate(links) if self.problem.must_buy(link)]
        self.block.required = pyo.Constraint(required)
        for e in required:
            self.block.required[e] = linear([(var, 1.0) for var in self.count[e]]) >= 1

    def add_capacity_rows(
        self, intact: Sequence[Sequence[Terms]], failed: Sequence[Sequence[Terms]]
    ) -> None:
        """load[s, r] <= U (installed[e] + sum_m c[m] y[e, m]) in state s, for resource r of link e.

        U is the utilisation that the state allows, and each state has the terms of each resource's
        load, in capacity units. A link with a routing cost and several loads pays for the largest,
        ``peak[e]``, which then stands between the sides.
        """
        block, problem, links = self.block, self.problem, self.problem.network.links
        highest = problem.failure_utilisation or problem.max_utilisation
        loads: list[list[tuple[Terms, float]]] = [[] for _ in links]
        for states, share in ((intact, problem.max_utilisation), (failed, highest)):
            for state in states:
                for e, terms in zip(problem.graph.resource_link.tolist(), state, strict=True):
                    loads[e] += [(terms, share)] if terms else []
        peaked = [e for e, link in enumerate(links) if link.routing_cost and len(loads[e]) > 1]
        block.peak = pyo.Var(peaked, domain=pyo.NonNegativeReals)
        block.below_peak = pyo.ConstraintList()
        block.capacity = pyo.ConstraintList()
        for e, own in enumerate(loads):
            checkpoint()
            if e in block.peak:
                for terms, _ in own:
                    block.below_peak.add(self._scaled(terms) <= block.peak[e])
                peak = [(block.peak[e], self.unit)]
                own = [(peak, highest), *(load for load in own if load[1] < highest)]
            for terms, share in own:
                block.capacity.add(self._within(e, terms, share))
            if links[e].routing_cost and own:
                self.cost += [(var, links[e].routing_cost * step) for var, step in own[0][0]]

    def _within(self, e: int, load: Terms, share: float) -> Relation:
        largest = math.inf if self._linear else _LARGEST_MODULE * self.problem.total_volume
        minus_bought = [(var, -min(times(size, share), largest)) for var, size in self.bought(e)]
        return self._scaled([*load, *minus_bought]) <= times(self.installed[e], share) / self.unit

    def objective(self) -> Any:
        return pyo.Objective(expr=linear(self.cost) + self.problem.fixed_cost)

    def encode(self, counts: Counts) -> Iterator[tuple[Variable, float]]:
        """The integer variables' values."""
        for variables, opened, own in zip(self.count, self.opened, counts, strict=True):
            if not self._linear:
                yield from zip(variables, own, strict=True)
            if opened is not None:
                yield opened, float(any(own))

    def decode(self, value: Values) -> list[list[float]]:
        if not self._linear:
            return [[round(value(var)) for var in count] for count in self.count]
        return [
            [
                max(0.0, value(var)) if opened is None or value(opened) > 0.5 else 0.0
                for var in count
            ]
            for count, opened in zip(self.count, self.opened, strict=True)
        ]

    def capacities(self, counts: Counts) -> list[float]:
        return [
            installed + sum(m.capacity * count for m, count in zip(modules, own, strict=True))
            for installed, modules, own in zip(self.installed, self.modules, counts, strict=True)
        ]

    def short(self, counts: Counts, loads: Sequence[float]) -> list[int]:
        """The links that the solver's tolerances have left with too little capacity."""
        usable = map(self.problem.usable, self.capacities(counts))
        return [e for e, capacity in enumerate(usable) if not fits(loads[e], capacity)]

    def _scaled(self, terms: Terms) -> Expression:
        return linear(terms if self.unit == 1 else [(var, c / self.unit) for var, c in terms])
