"""Outer approximation: HiGHS solves the model in rounds, until its optimum has its true cost."""

import math
from collections.abc import Callable

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import Budget
from anyroute.models.cfa import FlowModel
from anyroute.solving.cfa.outer_approximation import plane_rows, scaled_matrix, violated_planes
from anyroute.solving.cfa.simple_bounds import bound_by_free_flow, objective_step, rounded_up
from anyroute.solving.highs import Hooks, Outcome
from anyroute.solving.root import separate_at_root
from anyroute.solving.run import Run
from anyroute.solving.solver import chosen_cuts
from anyroute.solving.steps import WIDE_SPREAD, new_mip, search_once


def solve_model(run: Run, model: FlowModel) -> None:
    """The paper's model, or one that the user has extended."""
    if not run.repriced and bound_by_free_flow(run) and not run.extended:
        return
    OuterApproximation(run, model).solve(run.budget)


class OuterApproximation:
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

        self._cut_root(budget)
        while not done():
            outcome = self._branch(budget, self._start(), done)
            if outcome.status != "optimal" or done() or not self._tighten(outcome):
                if outcome.status == "optimal" and not done():
                    run.caveat = WIDE_SPREAD
                return

    def _raise(self, bound: float) -> None:
        bound = min(bound * self._scale, self._outside)
        self._run.raise_bound(bound if self._run.repriced else rounded_up(self._layout, bound))

    def _cut_root(self, budget: Budget) -> None:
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
        gap = run.settings.gap * (1.0 if run.problem.objective == "lfl" else 0.5)
        if run.objective > 0 and not run.repriced:  # nothing lies between two steps of LFL
            gap = max(gap, 0.9 * objective_step(self._layout) / run.objective)
        outcome = search_once(
            run,
            lambda hooks: self.mip.solve(budget, gap=gap, start=start, hooks=hooks),
            Hooks(lambda _, x: self._offer(x), self._raise, done),
            is_whole=self._outside == math.inf,
            has_start=start is not None and run.start is not None,
        )
        if outcome.x is not None:
            self._offer(outcome.x)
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
