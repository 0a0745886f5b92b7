"""Runs a strategy in a thread of its own, and returns on time whatever it does."""

import threading
from collections.abc import Callable

import highspy

from anyroute.budget import OutOfTime, current_budget, current_phases
from anyroute.compiling.background import cut_short
from anyroute.interrupts import held
from anyroute.leaving import WORKER_NAME
from anyroute.solving.conclusion import conclude, if_finite
from anyroute.solving.highs import current_threads
from anyroute.solving.result import Result, Stop
from anyroute.solving.run import Run

Progress = Callable[[float, str, float | None, float | None], object]


def supervise(run: Run, strategy: Callable[[], object], progress: Progress | None = None) -> Result:
    """Work in another thread, so that neither Pyomo, Numba nor HiGHS can hold up the return.

    A worker that is left behind stops at its next look at the budget, or with the program.
    """
    failures: list[BaseException] = []
    finished = threading.Event()

    def work() -> None:
        current_budget.set(run.budget)
        current_phases.set(run.phase)
        current_threads.set(run.settings.threads)
        run.raise_bound(run.floor)
        try:
            strategy()
        except OutOfTime:
            pass
        except BaseException as error:
            failures.append(error)
        finally:
            # As highspy does in its own threads: on Windows their end could deadlock otherwise.
            highspy.Highs.resetThreadScheduler(False)
            finished.set()

    with held() as signalled:
        interrupted = False
        try:
            threading.Thread(target=work, name=WORKER_NAME, daemon=True).start()
            _wait(run, finished, signalled, progress)
        except KeyboardInterrupt:  # from a handler of the program's own, or from ``progress``
            interrupted = True
        finally:
            run.budget.cancel()
        interrupted = interrupted or signalled()
        if interrupted:
            finished.wait(1.0)
        stop: Stop | None = "interrupted" if interrupted else None
        if failures and not isinstance(failures[0], MemoryError):
            raise failures[0]
        return conclude(run, "memory_limit" if failures else stop)


def _wait(
    run: Run, finished: threading.Event, signalled: Callable[[], bool], progress: Progress | None
) -> None:
    deadline = 1.03 * run.allowed + 0.5
    while not finished.wait(0.1) and run.budget.spent < deadline and not signalled():
        if progress:
            figures = if_finite(run.incumbent), if_finite(run.bound) or None
            progress(run.budget.elapsed, run.current_phase, *figures)
    if run.budget.expired and "compile" in run.phases:
        cut_short.add(run.problem.kind)
