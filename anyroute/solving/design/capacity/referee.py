"""What the tree needs to know about design: cuts, and which capacities carry the traffic.

The tree takes a point as a solution if the traffic fits when it may split and is restored without
restriction. That relaxes every rule, so the tree's bound holds. The `RepairDriver` then tries the
point under all the rules.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from anyroute.arrays import Floats
from anyroute.cuts.family import CutContext
from anyroute.models.design.capacity_only import CapacityModel
from anyroute.models.model import Assignment
from anyroute.solving.design.benders_cuts import BendersCuts, CutRows
from anyroute.solving.design.capacity.own_cuts import tree_generators
from anyroute.solving.design.repair.driver import RepairDriver, settle_if_closed
from anyroute.solving.design.routing.commodities import Commodities, TrafficState
from anyroute.solving.design.routing.subproblem import FlowSubproblem, Metric
from anyroute.solving.matrix import Matrix
from anyroute.solving.mip.dense_lp import DenseLP
from anyroute.solving.run import Run

# Separation at fractional nodes gets this share of the work of the node LPs.
SEPARATION_SHARE = 0.25
# Estimated seconds per link for one call. A family that finds nothing waits longer for its turn.
EFFORT = {"partition": 3e-4}
USUAL_EFFORT = 1e-4
FRUITLESS_PENALTY = 4
# A point that falls short is cut off in so many states before the LP is solved again.
STATES_PER_CHECK = 4
# Mending a point's routing gets at most this share of all work so far.
MENDING_SHARE = 0.2

# Solutions closer than this to the best one are not looked for.
RESOLUTION = 1e-6


@dataclass
class BestPoint:
    """The cheapest counts known to carry the traffic, at least if it splits."""

    cost: float = math.inf
    x: Floats | None = None

    def adopt(self, other: "BestPoint") -> None:
        if other.cost < self.cost:
            self.cost, self.x = other.cost, other.x


class DesignReferee:
    """Owns one relaxation and one router, so each worker needs a referee of its own."""

    def __init__(
        self, run: Run, model: CapacityModel, matrix: Matrix, seed: int, best: BestPoint
    ) -> None:
        self.run = run
        self.model = model
        self.matrix = matrix
        self.seed = seed
        self.best = best
        self.relaxation = DenseLP(matrix, seed)
        self.router = FlowSubproblem(Commodities(run.problem))
        self.metric = metric = BendersCuts(model, matrix, self.router)
        self.smooth = (metric.toll + metric.rent) > 0
        self.designer = RepairDriver(run, self.router, bool(self.smooth.any()), seed)
        self.relaxation.pool(*metric.load_limits())
        self.generators = tree_generators(run, model) if matrix.integer.any() else {}
        self.families = ["metric", *["potentials"] * bool(matrix.integer.any()), *self.generators]
        self._turns = dict.fromkeys(["hops", *self.families], 0.0)
        self.linear_lengths: Metric | None = None
        self._potentials_turn = 0
        self._memory: dict[Any, Any] = {}
        self._rounds = dict.fromkeys(self.generators, 0)
        self.inbox: deque[CutRows] = deque()
        self.colleagues: list[deque[CutRows]] = []
        self._generator_work = self._tightening_work = self._mending_work = 0.0
        costs = matrix.cost[matrix.integer]
        whole_costs = not self.smooth.any() and not (costs % 1).any()
        self._cost_step = float(math.gcd(*map(int, costs))) if whole_costs else 0.0

    @property
    def cutoff(self) -> float:
        return self.below(min(self.best.cost, self.run.incumbent))

    @property
    def work(self) -> float:
        routing = self.router.work + self.metric.work + self.designer.whole.work
        return self.relaxation.work + routing + self._generator_work

    def below(self, cost: float) -> float:
        """The cutoff that admits just the designs that are cheaper than ``cost``."""
        if cost == math.inf or not self._cost_step:
            return cost * (1 - RESOLUTION)
        return min(cost * (1 - RESOLUTION), self._on_lattice(cost) - 0.99 * self._cost_step)

    def rounded_up(self, bound: float) -> float:
        """The next cost that a design can have."""
        if self._cost_step and math.isfinite(bound):
            return max(bound, self._on_lattice(bound))
        return bound

    def report(self, bound: float) -> None:
        self.run.raise_bound(self.rounded_up(bound))
        settle_if_closed(self.run)

    def follow_designs(self) -> None:
        """Make the best design the best point, if it is cheaper."""
        solution, objective, _ = self.run.snapshot()
        loads, cost = self.designer.loads, self.designer.cost
        if loads is not None and cost < min(self.best.cost, objective):
            self.best.cost, self.best.x = cost, self.point_of(self.model.counts_for(loads.tolist()))
        elif objective < self.best.cost:
            self.best.cost, self.best.x = objective, self.point_of(self.model.encode(solution))

    def read_inbox(self) -> None:
        """Pool the cuts that other workers have found."""
        while self.inbox:
            self.relaxation.pool(*self.inbox.popleft())

    def tighten(self, x: Floats) -> bool:
        if self._tightening_work > SEPARATION_SHARE * self.relaxation.work:
            return False
        family = min(self._turns, key=self._turns.__getitem__)
        before = self.work
        found = self.separate(family, x)
        self._tightening_work += self.work - before
        self._turns[family] += (self.work - before) * (1 if found else FRUITLESS_PENALTY)
        return found

    def accept(self, x: Floats) -> bool | None:
        x = np.where(self.matrix.integer, x.round(), x)
        metric, router = self.metric, self.router
        if self.separate("hops", x):
            return False
        capacity, usable, cuts = metric.capacity(x), metric.usable(x), 0
        for lengths in router.violated_metrics(usable):
            cuts += self.add("metric", metric.feasibility_cuts(x, lengths))
            if cuts == STATES_PER_CHECK and not metric.has_load.any():
                break
        if cuts:
            return False
        if any(router.violated_metrics(capacity)):  # by too little to cut the point off
            return None
        states = router.relevant(usable)
        cut_off = metric.priced and self._cut_cost(x, capacity, states[0])
        loads = router.link_loads(states)
        cost = float(self.matrix.cost @ (x * self.matrix.integer)) + self.matrix.offset
        cost += metric.running_cost(loads)
        if cost < self.best.cost:
            self.best.cost, self.best.x = cost, x
        self.realise(np.where(self.smooth, loads, capacity), cost)
        return not cut_off

    def offer_loads(self, loads: Floats) -> float:
        """Try the cheapest point for the router's ``loads``, and return its cost."""
        x = self.point_of(self.model.counts_for(loads.tolist()))
        cost = float(self.matrix.cost @ x) + self.matrix.offset + self.metric.running_cost(loads)
        self.metric.work += 2e-5 * len(loads)
        if cost < self.best.cost:
            self.best.cost, self.best.x = cost, x
            self.realise(np.where(self.smooth, loads, self.metric.capacity(x)), cost)
        return cost

    def improve_design(self, centre: Floats | None, work: float) -> None:
        """Let the designer go on; once it has stalled, from a point that carries split traffic."""
        if self.designer.stalled:
            self.designer.begin_attempt()
            if centre is not None and self._fits(centre):
                self.designer.realise(self._levels(centre), 0.0, 0.0)
                self.designer.smooth()
        self.designer.improve(work)

    def _fits(self, x: Floats) -> bool:
        capacity = self.metric.capacity(x)
        if self.metric.has_load.any() and x[~self.matrix.integer].any():
            capacity = self.metric.usable(x * np.where(self.matrix.integer, 1, 1 + 1e-5))
        fits = not any(self.router.violated_metrics(capacity))
        if fits and self.metric.priced:
            self.router.cheapest(*self.metric.stretches(capacity), self.router.states[0])
        return fits

    def _levels(self, x: Floats) -> Floats:
        """The capacities, or the router's loads where they cost by the unit."""
        capacity = self.metric.capacity(x)
        return np.where(
            self.smooth, self.router.link_loads(self.router.relevant(capacity)), capacity
        )

    def realise(self, levels: Floats, cost: float) -> None:
        """Try the router's flows under all the rules, if their cost would be the best so far."""
        if cost < self.below(self.run.incumbent):
            before = self.work
            spare = max(0.0, MENDING_SHARE * before - self._mending_work)
            self.designer.realise(levels, cost, spare / 2)
            self._mending_work += self.work - before

    def separate(self, family: str, x: Floats) -> bool:
        """Pool one family's cuts at ``x``. Returns whether any is violated."""
        if family in self.generators:
            return self.add(family, self.generate(family, x))
        usable = self.metric.usable(x)
        state = self.router.next_state(usable)
        if family == "hops":  # the metric in which each link in use has length 1 needs no LP
            graph = self.run.problem.graph
            length = np.where(usable > 0, 1.0, graph.node_count)[graph.resource_link]
            return self.add("metric", self.metric.feasibility_cuts(x, Metric(state, length)))
        if family == "potentials":
            return self.cut_by_potentials(x, usable, self.metric.opened(x), state)
        return self.probe(x, usable, state)[0]

    def probe(self, x: Floats, usable: Floats, state: TrafficState) -> tuple[bool, bool]:
        """Route a state on ``usable``. Whether x is now cut off, and whether the state fit."""
        if lengths := self.router.violated_metric(usable, state, patient=False):
            return self.add("metric", self.metric.feasibility_cuts(x, lengths)), False
        return self.metric.priced and self._cut_cost(x, usable, state), True

    def cut_by_potentials(
        self, x: Floats, usable: Floats, opened: Floats, state: TrafficState
    ) -> bool:
        """Fit each demand's potentials to links that are only so far ``opened``.

        The lengths are by turns those of linear costs, and those of the links that are tightest.
        """
        metric, router = self.metric, self.router
        if opened[opened > 0].min(initial=1) == 1:
            return False
        self._potentials_turn += 1
        if self.linear_lengths is not None and self._potentials_turn % 2:
            rows = metric.optimality_cuts if metric.priced else metric.feasibility_cuts
            return self.add("potentials", rows(x, self.linear_lengths, opened))
        lengths = router.violated_metric(usable, state, patient=False)
        if lengths is None and metric.priced:
            lengths = router.cheapest(*metric.stretches(usable), state)
            return self.add("potentials", metric.optimality_cuts(x, lengths, opened))
        lengths = lengths or router.violated_metric(0.9 * usable, state, patient=False)
        return lengths is not None and self.add(
            "potentials", metric.feasibility_cuts(x, lengths, opened)
        )

    def add(self, family: str, cuts: CutRows) -> bool:
        """Pool those of the cuts that the last point violates. Returns whether there are any."""
        return self.pool(family, self.relaxation.violated(*cuts))

    def pool(self, family: str, cuts: CutRows) -> bool:
        rows, needs = cuts
        self.run.cuts[family] += len(needs)
        if len(needs):
            self.relaxation.pool(rows, needs)
            for inbox in self.colleagues:
                inbox.append((rows, needs))
        return len(needs) > 0

    def _cut_cost(self, x: Floats, capacity: Floats, state: TrafficState) -> bool:
        lengths = self.router.cheapest(*self.metric.stretches(capacity), state)
        return self.add("metric", self.metric.optimality_cuts(x, lengths))

    def generate(self, family: str, x: Floats) -> CutRows:
        """The cuts of one of the `generators` at ``x``, violated or not."""
        links = self.run.problem.graph.link_count * len(self.model.layers)
        self._generator_work += EFFORT.get(family, USUAL_EFFORT) * links
        value, number = self.matrix.values(x), self._rounds[family]
        self._rounds[family] += 1
        context = CutContext(
            self.model, value, number, None, self.seed, self.run.budget, self._memory
        )
        cuts = list(self.generators[family](context))
        rows = self.matrix.sparse(cut.terms for cut in cuts).toarray()
        return rows, np.array([cut.lower for cut in cuts])

    def point_of(self, counts: Assignment) -> Floats:
        x = np.zeros(len(self.matrix.cost))
        for variable, count in counts:
            x[self.matrix.column(variable)] = count
        return x

    def _on_lattice(self, cost: float) -> float:
        steps = (cost - self.matrix.offset) / self._cost_step
        return self.matrix.offset + self._cost_step * math.ceil(steps * (1 - 1e-9) - 1e-6)
