"""Ctrl-C and SIGTERM both stop the work, and neither cuts short the saving of what it has found."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# For so long after a signal, further ones are ignored. Then they get through, in case saving hangs.
PATIENCE_SECONDS = 10.0


class _Handler:
    """Raises KeyboardInterrupt for the first signal, or only notes it while it is `held`."""

    def __init__(self) -> None:
        self.first: float | None = None
        self.holding = False
        self.replaced: dict[int, Any] = {}

    def __call__(self, *_: object) -> None:
        if self.first is None:
            self.first = time.monotonic()
            if not self.holding:
                raise KeyboardInterrupt
        elif time.monotonic() - self.first > PATIENCE_SECONDS:
            raise KeyboardInterrupt

    def install(self, numbers: list[int]) -> None:
        for number in numbers:
            # A program's own handler is left alone, and so is a signal that it ignores.
            if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                self.replaced[number] = signal.signal(number, self)

    def remove(self) -> None:
        while self.replaced:
            signal.signal(*self.replaced.popitem())
        self.first, self.holding = None, False


_handler = _Handler()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_handler.remove)


@contextmanager
def stoppable(*, in_pools: bool = False) -> Iterator[None]:
    """Inside, SIGTERM and Windows' Ctrl-Break act as Ctrl-C does, and a quick repeat is ignored.

    A pool ends its processes by SIGTERM and waits for them, so they take it only with ``in_pools``.
    """
    if not _in_main_thread():
        yield
        return
    names = ["SIGINT", "SIGBREAK"]
    if in_pools or multiprocessing.parent_process() is None:
        names.append("SIGTERM")
    outermost = not _handler.replaced
    try:
        _handler.install([getattr(signal, name) for name in names if hasattr(signal, name)])
        yield
    finally:
        if outermost:
            _handler.remove()


@contextmanager
def held() -> Iterator[Callable[[], bool]]:
    """Inside, a signal raises nothing. The function that is yielded says whether one has come."""
    if not _in_main_thread():
        yield lambda: False
        return
    with stoppable():
        before, _handler.holding = _handler.holding, True
        try:
            yield lambda: _handler.first is not None
        finally:
            _handler.holding = before


def _in_main_thread() -> bool:
    """Only that thread gets signals, and only it may set their handlers."""
    return threading.current_thread() is threading.main_thread()
