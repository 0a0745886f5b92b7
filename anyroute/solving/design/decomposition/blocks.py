"""Solves the biconnected blocks of a network one by one, and adds up their costs and bounds."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from anyroute.budget import OutOfTime, within
from anyroute.heuristics.design.shortest import shortest_design
from anyroute.instances.design.blocks import is_separable, split_blocks
from anyroute.instances.design.prices import list_tariffs
from anyroute.solutions.design.joining import join_blocks
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.run import Run
from anyroute.solving.settings import NO_BLOCKS
from anyroute.solving.steps import run_heuristic

# What a block first gets of the time left. Those that need more then share the rest.
FIRST_SHARE = 0.1


def solve_by_blocks(run: Run, strategy: Callable[[Run], None]) -> bool:
    """Whether this has settled the run. A user's cut generator expects the whole network."""
    cuts = run.settings.cuts
    if any(map(callable, cuts)) or NO_BLOCKS in cuts or not is_separable(run.problem):
        return False
    if run.solution is None:
        run_heuristic(run, rounds=0)
    if run.over:
        return True
    with run.phase("build"):
        whole = _Whole(run)
    with run.phase("blocks"):
        *smaller, largest = whole.parts
        for part in smaller:
            part.attempt(strategy, FIRST_SHARE)
        hard = [part for part in smaller if not part.proved]
        if hard:
            largest.attempt(strategy, FIRST_SHARE)
        for left, part in zip(range(len(hard) + 1, 0, -1), [*hard, largest], strict=True):
            part.attempt(strategy, 1 / left)
    with run.phase("verify"):
        run.settle()
    return run.over or run.proved


def solve_split_blocks(run: Run, strategy: Callable[[Run], None]) -> DesignSolution | None:
    """Whole demands tie the blocks together. So bound them by split ones; return their design."""
    rules = replace(run.problem.rules, routing="continuous")
    if rules == run.problem.rules or rules.survivable:
        return None
    relaxed = run.problem.under(rules)
    part = Run(relaxed, replace(run.settings, warm_start="none"), run.budget.part(0.6))
    part.separation = run.separation
    solve_by_blocks(part, strategy)
    run.raise_bound(part.bound)
    run.nodes += part.nodes
    return part.solution


class _Whole:
    """Reports the sums over the parts to the run, as they change."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._blocks = split_blocks(run.problem)
        self.parts = [_Block(self, problem) for problem in self._blocks.parts]

    def add_bounds(self) -> None:
        self.run.raise_bound(math.fsum(max(0.0, part.bound) for part in self.parts))

    def add_solutions(self) -> None:
        solutions, costs, _ = zip(*(part.snapshot() for part in self.parts), strict=True)
        problem = self.run.problem
        self.run.offer_later(sum(costs), lambda: join_blocks(problem, self._blocks, solutions))

    def add_root_bounds(self) -> None:
        for name in ("root_bound_before", "root_bound_after"):
            known = [getattr(part, name) for part in self.parts]
            bounds = (
                max(0.0, part.bound) if bound is None else bound
                for part, bound in zip(self.parts, known, strict=True)
            )
            setattr(self.run, name, sum(bounds))


class _Block(Run):
    def __init__(self, whole: _Whole, problem: Any) -> None:
        settings = whole.run.settings
        if settings.warm_start not in ("auto", "none"):  # it has had its turn on the whole
            settings = replace(settings, warm_start="auto", parameters={})
        super().__init__(problem, settings, whole.run.budget)
        self._whole, self.separation = whole, whole.run.separation

    def attempt(self, strategy: Callable[[Run], None], share: float) -> None:
        run = self._whole.run
        if run.over or self.proved:
            return
        self.budget = budget = run.budget.part(share)
        if not self.problem.network.demands:
            self.offer(shortest_design(self.problem, [], list_tariffs(self.problem)))
            self.raise_bound(self.objective)
            return
        with within(budget), suppress(OutOfTime):
            self.raise_bound(0.0)
            strategy(self)
        self.settle()
        run.cuts.update(self.cuts)
        run.nodes += self.nodes
        self.cuts.clear()
        self.nodes = 0
        self._whole.add_root_bounds()
        if self.infeasible and self.solution is None:
            run.prove_infeasible()

    def offer(self, solution: Any, *, may_fail: bool = False) -> float | None:
        cost = super().offer(solution, may_fail=may_fail)
        self._whole.add_solutions()
        return cost

    def raise_bound(self, bound: float) -> None:
        super().raise_bound(bound)
        self._whole.add_bounds()
