"""Solves a model with HiGHS, adding rows until its cost is the true objective of its solution."""

import math
from collections.abc import Callable

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import Budget
from anyroute.heuristics import Search
from anyroute.heuristics.cfa.costs import cost_scale
from anyroute.heuristics.cfa.incumbent import offer_start
from anyroute.instances.amounts import common_step
from anyroute.instances.cfa import CFA
from anyroute.instances.cfa.layout import LARGEST_CAPACITY, FlowLayout, PathTable
from anyroute.instances.cfa.spreading import PricedRouter
from anyroute.models.cfa import FlowModel
from anyroute.solving.cfa.outer_approximation import plane_rows, scaled_matrix, violated_planes
from anyroute.solving.highs import Hooks, Outcome
from anyroute.solving.root import separate_at_root
from anyroute.solving.run import Run
from anyroute.solving.solver import chosen_cuts
from anyroute.solving.steps import WIDE_SPREAD, new_mip


def objective_step(layout: FlowLayout) -> float:
    """LFL is a multiple of this. It is 0 for the other objectives, or if no step is known."""
    if layout.problem.objective != "lfl":
        return 0.0
    return common_step(np.append(layout.resources.capacity, layout.volume)) / 2


def rounded_up(layout: FlowLayout, bound: float) -> float:
    """The least objective value that a bound allows, with room for the solver's tolerances."""
    step, largest = objective_step(layout), layout.resources.capacity.max(initial=0.0)
    if layout.problem.objective != "lfl" or not math.isfinite(bound):
        return bound
    if bound < 1e-9 * largest:
        return 0.0
    slack = 1e-6 * (bound + largest)
    return max(step * math.ceil((bound - slack) / step), bound) if step else bound


def free_flow_bound(problem: CFA) -> tuple[float, PathTable]:
    """As f / (c - f) >= f / c, DEL and RCL are at least what the cheapest paths cost at 1 / c."""
    layout = problem.layout
    capacity = np.array(problem.capacities)[layout.graph.resource_link]
    router = PricedRouter(layout, 1 / np.where(capacity > 0, capacity, layout.usable_capacity))
    routing = layout.empty_routing()
    least = router.place(routing, np.arange(layout.demand_count))
    return least * cost_scale(problem) * (1 - 1e-12), routing


def bound_by_free_flow(run: Run) -> bool:
    """Settle traffic which is next to nothing beside its links, where an LP sees no costs.

    Returns whether a search is of no further use.
    """
    problem, layout = run.problem, run.problem.layout
    if problem.objective == "lfl" or layout.resources.capacity.max() <= layout.ample:
        return False
    with run.phase("root"):
        bound, routing = free_flow_bound(problem)
        run.raise_bound(bound)
        if not run.extended:
            offer_start(layout, Search(offer=run.offer), routing)
    # The layout overstates the delay on the links whose capacity it has lowered.
    overstated = layout.ample / LARGEST_CAPACITY * cost_scale(problem)
    is_lowered = max(problem.capacities) > LARGEST_CAPACITY
    return run.closed or (is_lowered and run.objective < 1e9 * overstated)


def solve_model(run: Run, model: FlowModel) -> None:
    """The paper's model, or one that the user has extended."""
    if not run.repriced and bound_by_free_flow(run) and not run.extended:
        return
    Refiner(run, model).solve(run.budget)


class Refiner:
    """The routings that the model leaves out cost at least ``outside``."""

    def __init__(self, run: Run, model: FlowModel, outside: float = math.inf) -> None:
        self._run, self._model, self._outside = run, model, outside
        self._layout, self._scale = model.layout, model.costs.scale
        with run.phase("build"):
            self.mip = new_mip(run, scaled_matrix(run.matrix_of(model), model.costs))
        self._found: list[Floats] = []

    def solve(self, budget: Budget, *, first_only: bool = False) -> None:
        """With ``first_only``, stop at the first routing that fits."""
        run = self._run

        def done() -> bool:
            out_of_nodes = run.nodes_left <= 0
            return (
                run.over
                or budget.expired
                or out_of_nodes
                or (first_only and run.solution is not None)
            )

        self._refine_root(budget)
        while not done():
            outcome = self._branch(budget, self._start(), done)
            if outcome.status == "infeasible" and self._outside == math.inf:
                run.prove_infeasible()
            if outcome.status != "optimal" or done() or not self._tighten(outcome):
                if outcome.status == "optimal" and not done():
                    run.caveat = WIDE_SPREAD
                return

    def _raise(self, bound: float) -> None:
        bound = min(bound * self._scale, self._outside)
        self._run.raise_bound(bound if self._run.repriced else rounded_up(self._layout, bound))

    def _refine_root(self, budget: Budget) -> None:
        run = self._run
        with run.phase("root"):
            while (lp := self.mip.relax(budget)).x is not None:
                self._raise(lp.bound)
                if not self._add_planes(lp.x, 1e-4):
                    break
        if generators := chosen_cuts("cfa", run.settings.cuts):
            # The loaded cost is scaled, so the loop must not take its bounds for the problem's.
            self._model.restricted = True
            separate_at_root(run, self._model, self.mip, generators, budget.part(0.4))
            self._model.restricted = False

    def _start(self) -> Floats | None:
        run, model = self._run, self._model
        solution = run.solution or run.start
        assignment = None if solution is None else model.encode(solution)
        if assignment is None:
            return None
        with run.phase("start"):
            x = self.mip.complete(assignment, run.budget.part(0.5)).x
            if x is not None and self._add_planes(x, 1e-7):
                x = self.mip.complete(assignment, run.budget.part(0.5)).x
            if x is not None:
                self._offer(x)
        return x

    def _branch(self, budget: Budget, start: Floats | None, done: Callable[[], bool]) -> Outcome:
        run = self._run
        self._found = []
        hooks = Hooks(lambda _, x: self._offer(x), self._raise, done)
        gap = run.settings.gap * (1.0 if run.problem.objective == "lfl" else 0.5)
        if (
            run.objective > 0 and not run.repriced
        ):  # nothing lies between two steps of the objective
            gap = max(gap, 0.9 * objective_step(self._layout) / run.objective)
        with run.phase("search"):
            outcome = self.mip.solve(budget, gap=gap, start=start, hooks=hooks)
        run.nodes += outcome.nodes
        if start is not None and run.start is not None:
            run.start_accepted = bool(run.start_accepted) or outcome.start_accepted
        if outcome.x is not None:
            self._offer(outcome.x)
        self._raise(outcome.bound)
        return outcome

    def _offer(self, x: Floats) -> None:
        """A user's rows may rest on a cycle, which is no part of a routing."""
        run, value = self._run, self.mip.matrix.values(x)
        self._found.append(x)
        if run.extended and any(self._model.open.cycles(value)):
            return
        if self._model.overloads(value):
            return  # within HiGHS's tolerance; `_tighten` cuts it off
        run.offer(self._model.decode(value), may_fail=self.mip.loosened or self.mip.fragile)

    def _add_planes(self, x: Floats, tolerance: float) -> bool:
        costs = self._model.costs
        planes = violated_planes(self._layout, *costs.point(self.mip.matrix.values(x)), tolerance)
        self.mip.add_rows(*plane_rows(self.mip.matrix, costs, planes))
        return bool(planes)

    def _tighten(self, outcome: Outcome) -> bool:
        """Cut off the model's optimum, which is too cheap. Returns whether that was possible."""
        assert outcome.x is not None
        run, mip = self._run, self.mip
        value = mip.matrix.values(outcome.x)
        for x in self._found[-6:-1]:
            self._add_planes(x, 1e-4)
        if covers := self._model.broken_rows(value):
            terms, sides = zip(*covers, strict=True)
            mip.add_rows(mip.matrix.sparse(terms), -np.inf, sides)
            return True
        if run.extended and (cycles := list(self._model.open.cycles(value))):
            rows = mip.matrix.sparse([(var, 1.0) for var in cycle] for cycle in cycles)
            mip.add_rows(rows, -np.inf, [len(cycle) - 1 for cycle in cycles])
            return True
        return self._add_planes(outcome.x, 0.1 * run.settings.gap) or self._exclude(outcome.x)

    def _exclude(self, x: Floats) -> bool:
        """Where no plane reaches RCL, rule out this one routing; its true cost has been offered."""
        matrix = self.mip.matrix
        if self._run.problem.objective == "lfl" or (matrix.upper[matrix.integer] > 1).any():
            return False
        pyomo = self._model.pyomo
        ones = [
            var
            for var in (*pyomo.x.values(), *pyomo.on_arc.values(), *pyomo.served.values())
            if x[matrix.column(var)] > 0.5
        ]
        self.mip.add_rows(matrix.sparse([[(var, 1.0) for var in ones]]), -np.inf, len(ones) - 1)
        self._outside = min(self._outside, self._run.objective)
        return True
