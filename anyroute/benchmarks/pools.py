"""Where the runs of a study take place: in local processes, or on a Dask cluster."""

import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from anyroute.benchmarks.task import RunRecord, Task, failure
from anyroute.errors import InputError
from anyroute.processes import Helpers, Lost, connect
from anyroute.version import source_digest

_WORKER = "anyroute.benchmarks.worker:answer"
_HELPERS_OF_THIS_NODE = Helpers(_WORKER)
# A batch system signals a job's processes one by one. If a run dies first, the study must get its
# own signal before it records a crash.
_SIGNAL_SECONDS = 0.3


@dataclass(frozen=True)
class Pool:
    """``slots()`` says how many runs can be under way now."""

    submit: Callable[[Task], Future[RunRecord]]
    slots: Callable[[], int]


def _run(ask: Callable[..., RunRecord], *request: Any) -> RunRecord:
    """Each calling thread has a process of its own."""
    started = time.perf_counter()
    try:
        record = ask(threading.get_ident(), *request)
    except Lost as error:
        record = failure("crash", str(error), time.perf_counter() - started)
    if record["stop"] == "crash":
        time.sleep(_SIGNAL_SECONDS)
    return record


@contextmanager
def local_pool(count: int) -> Iterator[Pool]:
    helpers, threads = Helpers(_WORKER), ThreadPoolExecutor(count)
    try:
        yield Pool(lambda task: threads.submit(_run, helpers.ask, task), lambda: count)
    finally:
        helpers.close()
        threads.shutdown(cancel_futures=True)


def run_on_cluster(task: bytes, digest: str) -> RunRecord:
    """What a Dask worker calls. The task is opaque to the scheduler, and holds its instance."""
    return _run(_HELPERS_OF_THIS_NODE.ask_for_cluster, task, digest)


@contextmanager
def cluster_pool(address: str) -> Iterator[Pool]:
    """Dask gives the runs of a worker that dies to another. Runs end when the client leaves."""
    client = connect(address)

    def slots() -> int:
        try:
            return max(1, sum(client.nthreads().values()))
        except (OSError, RuntimeError, AttributeError):
            cause = f"lost the scheduler at {address}; the same command continues the study"
            raise InputError(cause) from None

    try:
        executor = client.get_executor(pure=False)
        digest = source_digest()
        yield Pool(lambda task: executor.submit(run_on_cluster, pickle.dumps(task), digest), slots)
    finally:
        client.close()
