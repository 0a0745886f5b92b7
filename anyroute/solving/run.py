"""The state of one solve: the best verified solution, the best bound, and what happened."""

import math
import threading
import time
import warnings
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import filterfalse
from typing import Any

from anyroute.budget import Budget
from anyroute.instances.problem import Problem
from anyroute.solutions import verify
from anyroute.solving.result import relative_gap
from anyroute.solving.settings import OPTIMALITY_GAP, Settings
from anyroute.solving.stopwatch import Stopwatch

_TRACE_INTERVAL = 0.05
_PENDING_KEPT = 3


class Run:
    """Strategies report here as they go, so the call can return at any moment.

    With ``extended`` the user has added constraints that the verifier does not know, so only
    solutions that come out of the model may be offered. A bound or a proof of infeasibility that
    a verified solution refutes is dropped at once, and the run is marked ``contradicted``.
    ``caveat`` is the result's message if the run ends without a proof.
    """

    def __init__(
        self, problem: Problem, settings: Settings, budget: Budget, *, extended: bool = False
    ) -> None:
        self.problem: Any = problem
        self.settings = settings
        self.budget = budget
        self.allowed = min(settings.time_limit, budget.elapsed + budget.remaining)
        self.extended = extended
        self.solution: Any = None
        self.objective = math.inf
        self.bound = -math.inf
        self.infeasible = False
        self.contradicted = False
        self.message: str | None = None
        self.caveat: str | None = None
        self.start: Any = None
        self.start_cost: float | None = None
        self.start_accepted: bool | None = None
        self.root_bound_before: float | None = None
        self.root_bound_after: float | None = None
        self.cuts: Counter[str] = Counter()
        self.separation = Stopwatch()
        self.nodes = 0
        self.statistics: Callable[[], list[dict[str, Any]]] = list
        self.details: dict[str, Any] = {}
        self.trace: list[tuple[float, float, float]] = []
        self.current_phase = "setup"
        self._phase_seconds: dict[str, float] = {"setup": budget.elapsed}
        self._phase_started = time.perf_counter()
        self._pending: list[tuple[float, Callable[[], Any]]] = []
        self._bounds_given = array("d", [-math.inf])
        self._lock = threading.RLock()

    @property
    def incumbent(self) -> float:
        """The best cost seen, counting solutions that still await the verifier."""
        return min([self.objective, *(cost for cost, _ in self._pending)])

    @property
    def closed(self) -> bool:
        """Whether the gap asked for is reached, or the problem is proved infeasible."""
        gap = relative_gap(self.objective, self.bound)
        return self.infeasible or (gap is not None and gap <= self.settings.gap)

    @property
    def proved(self) -> bool:
        """Whether the run is closed, or at least optimal where it asks for a smaller gap."""
        gap = relative_gap(self.objective, self.bound)
        return self.closed or (gap is not None and gap <= OPTIMALITY_GAP)

    @property
    def over(self) -> bool:
        return self.closed or self.budget.expired

    @property
    def phases(self) -> dict[str, float]:
        with self._lock:
            self._switch(self.current_phase)
            return dict(self._phase_seconds)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Book the time inside to ``name``; an inner phase pauses the outer one."""
        outer = self.current_phase
        self._switch(name)
        try:
            yield
        finally:
            self._switch(outer)

    def offer(self, solution: Any, *, may_fail: bool = False) -> float | None:
        """Verify a solution and keep it if it is the best. Returns its cost if it is feasible.

        A rejected solution raises a warning, unless it is a guess that ``may_fail``.
        """
        if solution is None:
            return None
        verdict = verify(self.problem, solution)
        if not verdict.feasible:
            if not may_fail:
                cause = f"the verifier rejected a solution: {verdict.violations[0]}"
                warnings.warn(cause, RuntimeWarning, stacklevel=2)
            return None
        with self._lock:
            if verdict.cost < self.objective:
                self.solution, self.objective = solution, verdict.cost
                if self.infeasible or self.refutes(self.bound):
                    self._drop_refuted()
                self._record(always=True)
        return verdict.cost

    def offer_later(self, cost: float, decode: Callable[[], Any]) -> None:
        """Note a solution from inside HiGHS, where decoding each one would slow the search."""
        with self._lock:
            if cost < self.incumbent:
                self._pending = [*self._pending, (cost, decode)][-_PENDING_KEPT:]
                self._record(always=True)

    def settle(self) -> None:
        """Decode and verify the best solution that `offer_later` has noted."""
        with self._lock:
            pending, self._pending = self._pending, []
            for cost, decode in reversed(pending):
                if cost < self.objective * (1 - 1e-12):
                    self.offer(decode(), may_fail=True)

    def snapshot(self) -> tuple[Any, float, float]:
        """The solution, its cost and the bound, all of the same moment."""
        with self._lock:
            return self.solution, self.objective, self.bound

    def raise_bound(self, bound: float) -> None:
        """Take a lower bound that holds for every solution in the problem's scope."""
        if not math.isfinite(bound) or bound == self._bounds_given[-1]:
            return
        with self._lock:
            if self.refutes(bound):
                self.contradicted = True
                return
            self._bounds_given.append(bound)
            if bound > self.bound:
                self.bound = float(bound)
                self._record(always=False)

    def prove_infeasible(self, reason: str | None = None) -> None:
        with self._lock:
            if self.solution is not None:
                self.contradicted = True
                return
            self.infeasible = True
            self.message = reason or self.message

    def refutes(self, bound: float) -> bool:
        """Whether the best verified solution costs less than this bound, beyond all tolerances."""
        return bound > (self.objective * (1 + 1e-5) or 1e-6)

    def _drop_refuted(self) -> None:
        self.contradicted = True
        if self.infeasible:
            self.infeasible, self.message = False, None
        self._bounds_given = array("d", filterfalse(self.refutes, self._bounds_given))
        self.bound = max(self._bounds_given)
        self.trace = [(when, cost, min(bound, self.bound)) for when, cost, bound in self.trace]

    def _switch(self, name: str) -> None:
        with self._lock:
            now = time.perf_counter()
            spent = self._phase_seconds.get(self.current_phase, 0.0) + now - self._phase_started
            self._phase_seconds[self.current_phase] = spent
            self.current_phase, self._phase_started = name, now

    def _record(self, *, always: bool) -> None:
        now = self.budget.elapsed
        if always or not self.trace or now - self.trace[-1][0] > max(_TRACE_INTERVAL, now / 50):
            self.trace.append((now, self.incumbent, self.bound))
