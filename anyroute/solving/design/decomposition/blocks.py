"""Solves the biconnected blocks of a network one by one, and adds up their costs and bounds."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from anyroute.budget import OutOfTime, within
from anyroute.heuristics.design.shortest import shortest_design
from anyroute.instances.design.blocks import is_separable, split_blocks
from anyroute.instances.design.prices import list_tariffs
from anyroute.solutions.design.joining import join_blocks
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.design.features import MASTER_FEATURES, features_of
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.parameters import Share
from anyroute.solving.mip.plugins import Plugin
from anyroute.solving.run import SOLVER, Run, SubRun
from anyroute.solving.settings import NO_BLOCKS, Settings
from anyroute.solving.steps import run_heuristic


@dataclass(frozen=True)
class BlockParameters:
    first_share: Share = 0.1  # of the time left; blocks that need more then share the rest
    split_share: Share = 0.6  # for the blocks of split traffic, where demands may not split


class Blocks(Plugin):
    """Every simple path between two nodes crosses the same blocks at the same nodes."""

    name = "blocks"
    role = "decomposition"
    supports = MASTER_FEATURES
    Parameters = BlockParameters


def solve_by_blocks(run: Run, strategy: Callable[[Run], None]) -> bool:
    """Whether this has settled the run. A user's own code expects the whole network."""
    settings, tuning = run.settings, Tuning(run.settings.tuning)
    if run.has_own_cuts or settings.plugins or NO_BLOCKS in settings.cuts:
        return False
    if not tuning.admits(Blocks, features_of(run.problem)) or not is_separable(run.problem):
        return False
    first_share = tuning.of(Blocks.name, BlockParameters).first_share
    if run.solution is None:
        run_heuristic(run, rounds=0)
    if run.over:
        return True
    with run.phase("build"):
        total = _Sum(run)
    with run.phase("blocks"), run.statistics.record(Blocks.name, Blocks.role):
        *smaller, largest = total.parts
        for part in smaller:
            part.attempt(strategy, first_share)
        hard = [part for part in smaller if not part.proved]
        if hard:
            largest.attempt(strategy, first_share)
        for left, part in zip(range(len(hard) + 1, 0, -1), [*hard, largest], strict=True):
            part.attempt(strategy, 1 / left)
    with run.phase("verify"):
        run.settle()
    return run.over or run.proved or run.nodes_left <= 0


def solve_split_blocks(run: Run, strategy: Callable[[Run], None]) -> DesignSolution | None:
    """Unsplittable demands tie the blocks together. Bound by split ones, and return that design."""
    rules = replace(run.problem.rules, routing="continuous")
    if rules == run.problem.rules or rules.survivable:
        return None
    relaxed = run.problem.under(rules)
    budget = run.budget.part(
        Tuning(run.settings.tuning).of(Blocks.name, BlockParameters).split_share
    )
    part = SubRun(run, relaxed, replace(run.settings, warm_start="none"), budget)
    solve_by_blocks(part, strategy)
    run.raise_bound(part.bound)
    part.hand_over_counts()
    return part.solution


def for_a_part(settings: Settings) -> Settings:
    """A chosen warm start has had its turn on the problem as it was posed."""
    if settings.warm_start in ("auto", "none"):
        return settings
    return replace(settings, warm_start="auto", parameters={})


class _Sum:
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
        self.run.offer_later(
            sum(costs), lambda: join_blocks(problem, self._blocks, solutions), may_fail=False
        )

    def add_root_bounds(self) -> None:
        for name in ("root_bound_before", "root_bound_after"):
            known = [getattr(part, name) for part in self.parts]
            bounds = (
                max(0.0, part.bound) if bound is None else bound
                for part, bound in zip(self.parts, known, strict=True)
            )
            setattr(self.run, name, sum(bounds))


class _Block(SubRun):
    def __init__(self, total: _Sum, problem: Any) -> None:
        super().__init__(total.run, problem, for_a_part(total.run.settings), total.run.budget)
        self._total = total

    def attempt(self, strategy: Callable[[Run], None], share: float) -> None:
        run = self.parent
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
        self.hand_over_counts()
        self._total.add_root_bounds()
        if self.infeasible and self.solution is None:
            run.prove_infeasible()

    def offer(self, solution: Any, *, may_fail: bool = False) -> float | None:
        cost = super().offer(solution, may_fail=may_fail)
        self._total.add_solutions()
        return cost

    def raise_bound(self, bound: float, source: str = SOLVER) -> None:
        super().raise_bound(bound, source)
        self._total.add_bounds()
