"""One wall-time budget for all phases of a call."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar


class OutOfTime(Exception):
    """Raised by `checkpoint` to leave work that the budget no longer covers."""


class BesidesCompiling(float):
    """A time limit whose clock stands still while kernels are compiled."""


# Only a first run compiles. A limit that the user gives is a plain number, and counts that too.
DEFAULT_TIME_LIMIT: float = BesidesCompiling(60.0)


class _CompilerClock:
    """The seconds that this process has spent compiling, up to this moment."""

    def __init__(self) -> None:
        self._state: tuple[float, float | None] = 0.0, None  # one value, for readers in any thread

    def read(self, now: float) -> float:
        total, since = self._state
        return total if since is None else total + now - since

    @contextmanager
    def running(self) -> Iterator[None]:
        """A kernel compiles those that it calls, so this nests."""
        total, since = self._state
        if since is None:
            self._state = total, time.perf_counter()
        try:
            yield
        finally:
            if since is None:
                self._state = self.read(time.perf_counter()), None


compiler_clock = _CompilerClock()


class Budget:
    """Seconds of wall time from now. A part of a budget ends no later than the whole.

    With ``seconds`` that are `BesidesCompiling`, neither it nor its parts pay for compiling.
    """

    def __init__(self, seconds: float = math.inf, parent: "Budget | None" = None) -> None:
        self._started = time.perf_counter()
        self._compiled_before = compiler_clock.read(self._started)
        self._seconds = seconds
        self._parent = parent
        self._cancelled = threading.Event()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def spent(self) -> float:
        """The part of the elapsed time that counts against the limit."""
        now = time.perf_counter()
        if isinstance(self._seconds, BesidesCompiling):
            return now - self._started - (compiler_clock.read(now) - self._compiled_before)
        return now - self._started

    @property
    def remaining(self) -> float:
        if self._cancelled.is_set():
            return 0.0
        own = max(0.0, self._seconds - self.spent)
        return min(own, self._parent.remaining) if self._parent else own

    @property
    def expired(self) -> bool:
        return self.remaining <= 0.0

    def cancel(self) -> None:
        self._cancelled.set()

    def part(self, share: float = 1.0, at_most: float = math.inf) -> "Budget":
        """A share of the remaining time, capped at ``at_most`` seconds."""
        return Budget(counted_like(self._seconds, min(share * self.remaining, at_most)), self)


def counted_like(limit: float, seconds: float) -> float:
    """``seconds`` as a limit that counts compiling if ``limit`` does."""
    return BesidesCompiling(seconds) if isinstance(limit, BesidesCompiling) else seconds


current_budget: ContextVar[Budget | None] = ContextVar("current_budget", default=None)

# Books the time inside to a named phase of the running solve.
current_phases: ContextVar[Callable[[str], AbstractContextManager[None]]] = ContextVar(
    "current_phases", default=lambda _: nullcontext()
)


@contextmanager
def within(budget: Budget) -> Iterator[None]:
    """Make the solves inside end no later than ``budget`` does."""
    token = current_budget.set(budget)
    try:
        yield
    finally:
        current_budget.reset(token)


def checkpoint() -> None:
    """Raise `OutOfTime` if the running solve has ended. Long loops with no budget call this."""
    budget = current_budget.get()
    if budget is not None and budget.expired:
        raise OutOfTime
