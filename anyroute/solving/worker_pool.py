"""The further workers of one solve: processes on this machine, and a Dask cluster's."""

import math
import pickle
from concurrent.futures import CancelledError
from contextlib import suppress
from contextvars import ContextVar
from typing import Any, NamedTuple

from anyroute.budget import Budget
from anyroute.processes import Helpers, Lost, connect
from anyroute.version import source_digest

_WORKER = "anyroute.solving.design.parallel.worker:answer"
# A cluster's helpers outlive a solve, so that the next one need not load the libraries again.
_HELPERS_OF_THIS_NODE = Helpers(_WORKER)


class Worker(NamedTuple):
    """One core of the Dask worker at ``address``, or of this machine."""

    address: str | None
    slot: int


class WorkerPool:
    """Python's interpreter lock would hold threads back, so each worker is a process."""

    def __init__(self, local: int, scheduler: str | None = None) -> None:
        self._client = connect(scheduler) if scheduler else None
        self._helpers = Helpers(_WORKER)
        self._local = self._members = [Worker(None, slot) for slot in range(local)]

    def members(self) -> list[Worker]:
        """Those who are there now. Without its scheduler, a solve goes on with the local ones."""
        cores = {}
        if self._client is not None:
            with suppress(OSError, RuntimeError, AttributeError, CancelledError):
                cores = self._client.nthreads()
        remote = [Worker(address, slot) for address in cores for slot in range(cores[address])]
        self._members = self._local + remote
        return self._members

    def ask(self, worker: Worker, request: Any, patience: float = math.inf) -> Any:
        """The worker's answer. It is `Lost` if the worker leaves, or takes too many seconds."""
        if self._client is None or worker.address is None:
            return self._helpers.ask(worker.slot, request, patience)
        blob, clock = pickle.dumps(request), Budget(patience)
        try:
            place = {"workers": [worker.address], "pure": False}
            future = self._client.submit(
                ask_on_cluster, worker.slot, blob, source_digest(), **place
            )
            while worker in self._members and not clock.expired:
                with suppress(TimeoutError):
                    return pickle.loads(future.result(timeout=0.5))
            future.cancel()
        except Exception as error:  # Dask has an error of its own for each way to lose a task
            raise Lost(f"{worker.address}: {error or type(error).__name__}") from None
        raise Lost(f"{worker.address} no longer answers")

    def close(self) -> None:
        self._members = self._local = []
        self._helpers.close()
        if self._client is not None:
            with suppress(OSError, RuntimeError):
                self._client.close(timeout=2)


def ask_on_cluster(slot: int, request: bytes, digest: str) -> bytes:
    """What a Dask worker calls."""
    return pickle.dumps(_HELPERS_OF_THIS_NODE.ask_for_cluster(slot, request, digest))


current_workers: ContextVar[WorkerPool | None] = ContextVar("current_workers", default=None)
