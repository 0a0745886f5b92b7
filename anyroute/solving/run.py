"""The state of one solve: the best verified solution, the best bound, and what happened."""

import math
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from anyroute.budget import Budget
from anyroute.instances.problem import Problem
from anyroute.solutions import verify
from anyroute.solving.matrix import Matrix, compile_model
from anyroute.solving.mip.statistics import Statistics
from anyroute.solving.result import relative_gap
from anyroute.solving.settings import OPTIMALITY_GAP, Settings
from anyroute.solving.stopwatch import Stopwatch

_TRACE_INTERVAL = 0.05
_PENDING_KEPT = 3

# The sources of bounds. All searches of an exact method count as one, since they share cuts.
SOLVER, HEURISTIC = "solver", "heuristic"


class _Pending(NamedTuple):
    cost: float
    decode: Callable[[], Any]
    may_fail: bool


class Run:
    """Strategies report here as they go, so the call can return at any moment.

    With ``extended`` the user has added constraints that the verifier does not know, and
    `objective_of` checks them. With ``repriced`` the objective is the user's too, and is at least
    ``floor``. If a verified solution refutes a bound or a
    proof of infeasibility, the run is ``contradicted``, and no claim of that source counts again.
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
        self.repriced = False
        self.floor = 0.0  # no problem has a negative cost
        self.before_settling: Callable[[], object] | None = None
        self.solution: Any = None
        self.objective = math.inf
        self.bound = -math.inf
        self.infeasible = False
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
        self.keeps_search = False  # a proof will follow, which starts from the search's cuts
        self.search: Any = None  # the context of its branch and cut, if that is kept
        self.statistics = Statistics()
        self.later_warnings: list[str] = []  # of other processes, to be raised in the caller's
        self.details: dict[str, Any] = {}
        self.trace: list[tuple[float, float, float]] = []
        self.current_phase = "setup"
        self._phase_seconds: dict[str, float] = {"setup": budget.elapsed}
        self._phase_started = time.perf_counter()
        self._pending: list[_Pending] = []
        self._bounds: dict[str, float] = {}
        self._distrusted: set[str] = set()
        self._lock = threading.RLock()

    @property
    def verified_cost(self) -> float:
        """The least cost of a verified solution. Only this may prune a node."""
        return self.objective

    @property
    def incumbent(self) -> float:
        """The best cost seen, counting solutions that still await the verifier."""
        return min([self.verified_cost, *(each.cost for each in self._pending)])

    @property
    def contradicted(self) -> bool:
        return bool(self._distrusted)

    @property
    def has_own_cuts(self) -> bool:
        """Whether a cut family is a function of the user's."""
        return any(map(callable, self.settings.cuts))

    @property
    def has_own_code(self) -> bool:
        """Whether the user has added rows, plug-ins or a cut function."""
        return self.extended or bool(self.settings.plugins) or self.has_own_cuts

    @property
    def nodes_left(self) -> float:
        limit = self.settings.node_limit
        return math.inf if limit is None else limit - self.nodes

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
        if (cost := self.objective_of(solution, verdict.cost)) is None:
            return None
        with self._lock:
            if cost < self.objective:
                self.solution, self.objective = solution, cost
                if self.infeasible:
                    self.distrust(SOLVER)
                for source, bound in list(self._bounds.items()):
                    if self.refutes(bound):
                        self.distrust(source)
                self._record(always=True)
        return cost

    def objective_of(self, solution: Any, cost: float) -> float | None:
        """That of a verified solution of this cost, or None if it does not count."""
        return cost

    def matrix_of(self, model: Any) -> Matrix:
        return compile_model(model.pyomo)

    def offer_later(self, cost: float, decode: Callable[[], Any], *, may_fail: bool = True) -> None:
        """Note a solution where decoding each one would slow the search.

        Another solver's interim solutions may fail by its tolerances. Our own must not.
        """
        with self._lock:
            if cost < self.incumbent:
                self._pending = [*self._pending, _Pending(cost, decode, may_fail)][-_PENDING_KEPT:]
                self._record(always=True)

    def settle(self) -> None:
        """Decode and verify the best solution that `offer_later` has noted."""
        if (gather := self.before_settling) is not None:
            gather()
        with self._lock:
            pending, self._pending = self._pending, []
            for cost, decode, may_fail in reversed(pending):
                if cost + 1e-12 * abs(cost) < self.objective:
                    self.offer(decode(), may_fail=may_fail)

    def snapshot(self) -> tuple[Any, float, float]:
        """The solution, its cost and the bound, all of the same moment."""
        with self._lock:
            return self.solution, self.objective, self.bound

    def raise_bound(self, bound: float, source: str = SOLVER) -> None:
        """Take a lower bound that holds for every solution in the problem's scope."""
        if not math.isfinite(bound) or bound <= self._bounds.get(source, -math.inf):
            return
        with self._lock:
            if self.refutes(bound):
                self.distrust(source)
            elif source not in self._distrusted:
                self._bounds[source] = max(float(bound), self._bounds.get(source, -math.inf))
                if bound > self.bound:
                    self.bound = float(bound)
                    self._record(always=False)

    def prove_infeasible(self, reason: str | None = None) -> None:
        with self._lock:
            if self.solution is not None:
                self.distrust(SOLVER)
            elif SOLVER not in self._distrusted:
                self.infeasible = True
                self.message = reason or self.message

    def distrusts(self, source: str) -> bool:
        return source in self._distrusted

    def distrust(self, source: str) -> None:
        """One claim of the source was false, so its others may be too."""
        with self._lock:
            self._distrusted.add(source)
            self._bounds.pop(source, None)
            self.bound = max([self.floor, *self._bounds.values()])
            self.trace = [(when, cost, min(low, self.bound)) for when, cost, low in self.trace]
            if source == SOLVER and self.infeasible:
                self.infeasible, self.message = False, None

    def refutes(self, bound: float) -> bool:
        """Whether the best verified solution costs less than this bound, beyond all tolerances."""
        return bound > self.objective + (1e-5 * abs(self.objective) or 1e-6)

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


class SubRun(Run):
    """The run of a part or a relaxation of the ``parent``'s problem.

    It shares the parent's statistics and node limit, and a contradiction in it is the parent's too.
    """

    def __init__(self, parent: Run, problem: Problem, settings: Settings, budget: Budget) -> None:
        super().__init__(problem, settings, budget)
        self.parent = parent
        self.separation, self.statistics = parent.separation, parent.statistics
        self.later_warnings = parent.later_warnings

    @property
    def nodes_left(self) -> float:
        return self.parent.nodes_left - self.nodes

    def distrust(self, source: str) -> None:
        super().distrust(source)
        self.parent.distrust(SOLVER)  # which has taken this run's bound as its own

    def hand_over_counts(self) -> None:
        self.parent.cuts.update(self.cuts)
        self.parent.nodes += self.nodes
        self.cuts.clear()
        self.nodes = 0
