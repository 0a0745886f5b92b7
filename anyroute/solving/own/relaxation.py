"""The problem without the user's rows is a relaxation, which the strong method solves.

Its bounds go to the user's run at once. Its solutions wait there until they are needed, since
judging each one would slow the search.
"""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from typing import Any

import highspy

from anyroute.budget import Budget, OutOfTime, within
from anyroute.leaving import WORKER_NAME
from anyroute.solving.run import SOLVER, Run, SubRun
from anyroute.solving.solver import solver_of

RELAXATION = "relaxation"
_KEPT = 20


class Relaxation(SubRun):
    """``bound_for`` turns a bound on the problem's cost into one on the parent's objective."""

    def __init__(self, parent: Run, bound_for: Callable[[float], float] = float) -> None:
        ours = tuple(cut for cut in parent.settings.cuts if not callable(cut))
        settings = replace(parent.settings, cuts=ours or ("auto",))
        super().__init__(parent, parent.problem, settings, parent.budget.part())
        self.details = parent.details
        self._bound_for, self._entire = bound_for, self.budget
        self._waiting: deque[Any] = deque(maxlen=_KEPT)
        self._handing = threading.Lock()

    def solve(self, patience: Budget, *, while_admitted: bool) -> None:
        """Stop when ``patience`` ends, or later ``while_admitted``: if the best solution counts."""
        parent, done = self.parent, threading.Event()
        parent.before_settling = self.hand_over
        watcher = threading.Thread(
            target=self._watch, args=(patience, while_admitted, done), name=WORKER_NAME, daemon=True
        )
        self.raise_bound(0.0)
        if parent.start is not None:
            self.start, self.start_cost = parent.start, self.offer(parent.start)
        watcher.start()
        try:
            with within(self.budget), suppress(OutOfTime):
                solver_of(self.problem.kind).exact(self)
        finally:
            done.set()
        with self.phase("verify"):
            self.hand_over()
        parent.before_settling = None
        self.hand_over_counts()
        parent.start_accepted = self.start_accepted
        if self.solution is not None:
            parent.start = self.solution
        if self.infeasible:
            parent.prove_infeasible(self.message)

    def hand_over(self) -> None:
        """Offer the waiting solutions, the best first."""
        with self._handing:
            self.settle()
            while self._waiting:
                if self.parent.offer(self._waiting.pop()) is not None and not self.parent.repriced:
                    self._waiting.clear()
                if self.parent.budget.expired and self.parent.solution is not None:
                    break
            if not self.parent.repriced:
                self.parent.start_cost = self.start_cost
                self.parent.root_bound_before = self.root_bound_before
                self.parent.root_bound_after = self.root_bound_after

    def offer(self, solution: Any, *, may_fail: bool = False) -> float | None:
        cost = super().offer(solution, may_fail=may_fail)
        if cost is not None and cost <= self.objective:
            self._waiting.append(solution)
        return cost

    def raise_bound(self, bound: float, source: str = SOLVER) -> None:
        super().raise_bound(bound, source)
        self.parent.raise_bound(self._bound_for(self.bound), RELAXATION)

    def distrust(self, source: str) -> None:
        super().distrust(source)
        self.parent.distrust(RELAXATION)

    def phase(self, name: str) -> AbstractContextManager[None]:  # type: ignore[override]
        return self.parent.phase(name)

    def _watch(self, patience: Budget, while_admitted: bool, done: threading.Event) -> None:
        """It has a thread of its own, since judging may call HiGHS while the search is in it."""
        try:
            while not done.wait(0.1):
                if not patience.expired or self.solution is None:
                    continue
                best = self.objective
                if while_admitted:
                    self._offer_best()
                if not while_admitted or self.parent.objective > best:
                    self._entire.cancel()
                    return
        finally:
            highspy.Highs.resetThreadScheduler(False)

    def _offer_best(self) -> None:
        with self._handing:
            if self._waiting and self.objective < self.parent.objective:
                self.parent.offer(self._waiting.pop())
