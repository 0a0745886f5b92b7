"""Ends a program on time, although a solve has left its worker in Pyomo, Numba or HiGHS."""

import atexit
import ctypes
import os
import sys
import threading
from contextlib import suppress
from typing import NoReturn

from anyroute.budget import Budget
from anyroute.compiling.background import finish_compiling

WORKER_NAME = "anyroute-solve"
# How long a script's end waits for a worker, on systems where it cannot be left safely.
PATIENCE_SECONDS = 10


def exit_now(code: int) -> NoReturn:
    """For the command line, which has no files open and no exit handlers of a user's."""
    if not _workers_left():
        sys.exit(code)
    finish_compiling()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)


@atexit.register
def _at_exit() -> None:
    finish_compiling()
    workers = _workers_left()
    if workers and sys.platform == "linux":
        _disarm_native_code()
    else:
        patience = Budget(PATIENCE_SECONDS)
        for worker in workers:
            worker.join(patience.remaining)


def _workers_left() -> list[threading.Thread]:
    return [thread for thread in threading.enumerate() if thread.name == WORKER_NAME]


def _disarm_native_code() -> None:
    """Python does not wait for a worker, but one in C++ code could crash the exit, in two ways.

    Python itself still ends as usual, with its exit handlers, its files and its exit code.
    """
    libc = ctypes.CDLL(None)
    # Python unwinds a thread that comes back too late, and C++ then aborts. Let it sleep instead.
    with suppress(OSError, AttributeError):
        set_terminate = ctypes.CDLL("libstdc++.so.6")["_ZSt13set_terminatePFvvE"]
        set_terminate(libc.pause)
    # After Python, C++ would destroy the static data that the worker still uses. Leave before that.
    with suppress(AttributeError):
        libc.on_exit(libc["_exit"], None)
