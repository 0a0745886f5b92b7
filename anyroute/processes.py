"""Helper processes that answer pickled requests, here or behind a Dask worker.

Unlike multiprocessing's, they never import the caller's main script, and a Dask worker may start
them.
"""

import math
import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Hashable
from concurrent.futures import CancelledError
from contextlib import suppress
from pkgutil import resolve_name
from typing import Any

import psutil

from anyroute.errors import InputError, InputWarning
from anyroute.version import source_digest

CONNECT_SECONDS = 10
_WATCH_SECONDS = 0.2

_SERVE = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[3:]; "
    "from anyroute.processes import serve; serve(sys.argv[1], int(sys.argv[2]))"
)
# A helper uses the threads that it asks for, and no library adds its own.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Lost(Exception):
    """A request got no answer, and never will."""


class Helpers:
    """One process for each key, started when first needed and again after it has died.

    ``function`` is a name such as ``module:answer``. It takes a request and the owner's process.
    """

    def __init__(self, function: str) -> None:
        self._function = function
        self._processes: dict[Hashable, subprocess.Popen[bytes]] = {}
        self._turns: dict[Hashable, threading.Lock] = {}
        self._lock = threading.Lock()
        self._closed = False

    def ask(self, key: Hashable, request: Any, patience: float = math.inf) -> Any:
        """A helper that takes more than ``patience`` seconds is killed, and its answer `Lost`."""
        with self._turns.setdefault(key, threading.Lock()):
            process = self._process(key)
            assert process.stdin and process.stdout
            alarm = threading.Timer(patience, self._kill, [key])
            if patience < math.inf:
                alarm.daemon = True
                alarm.start()
            try:
                process.stdin.write(pickle.dumps(request))
                process.stdin.flush()
                return pickle.load(process.stdout)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                _end(process)
                raise Lost(f"the worker process ended with code {process.returncode}") from None
            finally:
                alarm.cancel()

    def ask_for_cluster(self, key: Hashable, request: bytes, digest: str) -> Any:
        """`ask`, from a task on a Dask worker. ``digest`` is the sender's `source_digest`.

        Dask cannot interrupt a task, so the helper is killed once nobody waits for its answer.
        """
        from distributed import get_worker

        worker = get_worker()
        if digest != source_digest():
            raise _other_version(worker.address)
        task = worker.state.tasks[worker.get_current_task()]
        answered, abandoned = threading.Event(), threading.Event()

        def watch() -> None:
            while not answered.wait(_WATCH_SECONDS):
                if task.state == "cancelled":
                    abandoned.set()
                    self._kill(key)

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            return self.ask(key, pickle.loads(request))
        except Lost:
            if abandoned.is_set():
                raise CancelledError from None
            raise
        finally:
            answered.set()
            watcher.join()

    def close(self) -> None:
        """Kill all, along with what they have started. Requests under way are `Lost`."""
        with self._lock:
            self._closed = True
            for key, process in self._processes.items():
                self._kill(key)
                _end(process)

    def _kill(self, key: Hashable) -> None:
        process = self._processes.get(key)
        if process is not None and process.poll() is None:
            with suppress(psutil.Error):
                kill_tree(psutil.Process(process.pid))

    def _process(self, key: Hashable) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise Lost("the workers have been dismissed")
            process = self._processes.get(key)
            if process is None or process.poll() is not None:
                arguments = [self._function, str(os.getpid()), *map(str, sys.path)]
                pipe, environment = subprocess.PIPE, _ONE_THREAD | dict(os.environ)
                process = self._processes[key] = subprocess.Popen(
                    [sys.executable, "-c", _SERVE, *arguments],
                    stdin=pipe,
                    stdout=pipe,
                    env=environment,
                )
            return process


def serve(function: str, owner_id: int) -> None:
    """A helper's main loop. It works until standard input closes."""
    owner, replies = psutil.Process(owner_id), os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # what users' code prints must not get into the replies
    answer = resolve_name(function)
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            reply = memoryview(pickle.dumps(answer(pickle.load(sys.stdin.buffer), owner)))
            while reply:
                reply = reply[replies.write(reply) :]


def kill_tree(process: psutil.Process) -> None:
    with suppress(psutil.Error):
        for each in [process, *process.children(recursive=True)]:
            with suppress(psutil.Error):
                each.kill()


def connect(address: str) -> Any:
    """A client of the Dask scheduler at this address, whose workers run the same code as we do."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask, which the extra 'cluster' installs") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    if not client.nthreads():
        cause = f"the scheduler at {address} has no workers yet; they may join at any time"
        warnings.warn(InputWarning(cause), stacklevel=1)
    for worker, digest in client.run(source_digest, on_error="return").items():
        if digest != source_digest() and not isinstance(digest, OSError):  # that one has left
            client.close()
            raise _other_version(worker)
    return client


def _other_version(worker: str) -> InputError:
    cause = f"the worker at {worker} has another version of anyroute than this machine, or none"
    return InputError(f"{cause}; install the same one there, and restart the worker")


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            assert pipe
            pipe.close()
