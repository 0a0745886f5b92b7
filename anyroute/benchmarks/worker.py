"""A process that gives each run a process of its own, and kills one that exceeds its limits.

It imports the libraries once and forks, so a run starts in milliseconds.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

from anyroute.benchmarks.measuring import Descendants
from anyroute.benchmarks.task import RunRecord, Task, execute, failure
from anyroute.benchmarks.timing import (
    STRAGGLER_SECONDS,
    await_stragglers,
    preload,
    without_compilation,
)
from anyroute.processes import kill_tree

POLL_SECONDS = 0.05
GB = 2**30

# Other systems' libraries do not survive a fork.
_PROCESSES: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")


def answer(task: Task, owner: psutil.Process) -> RunRecord:
    """The run is given up if the ``owner`` dies."""
    gc.disable()  # what is loaded stays, so collections would only take time
    with suppress(Exception):  # the run meets the same error, and records it
        preload(task)
    gc.freeze()
    gc.enable()
    return without_compilation(lambda each: _isolated(each, owner), task)


def _isolated(task: Task, owner: psutil.Process) -> RunRecord:
    reader, writer = _PROCESSES.Pipe(duplex=False)
    child = _PROCESSES.Process(target=_run, args=(task, writer))
    child.start()
    writer.close()
    process = psutil.Process(child.pid)
    started = time.perf_counter()
    try:
        reader.recv()  # the libraries are loaded
        record = _watch(task, process, reader, owner)
        if record.get("compile_seconds"):
            reader.poll(STRAGGLER_SECONDS)
        return record
    except (EOFError, psutil.Error):
        child.join(1.0)
        return failure("crash", _cause_of_death(child.exitcode), time.perf_counter() - started)
    finally:
        kill_tree(process)
        child.join()
        reader.close()


def _watch(task: Task, process: psutil.Process, reader: Any, owner: psutil.Process) -> RunRecord:
    started, peak = time.perf_counter(), 0
    descendants = Descendants(process)
    record: RunRecord | None = None
    while record is None:
        peak = max(peak, process.memory_info().rss + descendants.look())
        seconds = time.perf_counter() - started
        if not owner.is_running() or owner.status() == psutil.STATUS_ZOMBIE:
            raise SystemExit
        if peak > task.memory_limit * GB:
            cause = f"killed at the memory limit of {task.memory_limit:g} GB"
            record = failure("memory_limit", cause, seconds)
        elif reader.poll(POLL_SECONDS):
            record = reader.recv()
        elif seconds > task.hard_time_limit:
            cause = f"killed at the hard time limit of {task.hard_time_limit:g} s"
            record = failure("time_limit", cause, seconds)
    return record | {"peak_mb": round(max(peak, record.pop("peak_bytes", 0)) / 2**20)}


def _run(task: Task, writer: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(Exception):
        preload(task)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    writer.send(None)
    record = execute(task)
    sys.stdout.flush()
    writer.send(record | {"peak_bytes": _peak_bytes()})
    await_stragglers()
    writer.send(None)
    _end_with_parent()  # it kills this process, along with any that the run has left behind


def _end_with_parent() -> None:
    _PROCESSES.parent_process().join()
    os._exit(1)


def _peak_bytes() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def _cause_of_death(code: int | None) -> str:
    if code is not None and code < 0:
        return f"the process ended on signal {-code} ({signal.strsignal(-code)})"
    return f"the process ended with exit code {code}"
