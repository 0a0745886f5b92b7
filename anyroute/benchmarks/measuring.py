"""What a run uses, with all the processes that it starts, and the machine that it runs on."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import psutil

# Finding a process's children reads the whole table of processes, so it is not done at every look.
_SCAN_SECONDS = 0.2


class Descendants:
    """The processes that one has started, such as an outside solver or a tree's workers."""

    def __init__(self, process: psutil.Process) -> None:
        self._process = process
        self._known: list[psutil.Process] = []
        self._scanned = time.perf_counter()
        self._cpu: dict[psutil.Process, float] = {}

    @property
    def cpu_seconds(self) -> float:
        """Of all that `look` has seen, also those that have ended since."""
        return sum(self._cpu.values())

    def look(self) -> int:
        """Their resident bytes. A new one counts next time: at birth it shows its parent's."""
        resident = 0
        for each in self._known:
            with suppress(psutil.Error):
                self._cpu[each] = sum(each.cpu_times()[:2])
                resident += each.memory_info().rss
        if time.perf_counter() - self._scanned > _SCAN_SECONDS:
            self.scan()
        return resident

    def scan(self) -> None:
        self._known = self._process.children(recursive=True)
        self._scanned = time.perf_counter()


class CpuClock:
    """The CPU time of this process and its descendants, from now on.

    The system adds up only children that were waited for, and Windows none. So `look` at them
    while they work.
    """

    def __init__(self) -> None:
        self._descendants = Descendants(psutil.Process())
        self._start = self._times()

    def look(self, *_: Any) -> None:
        self._descendants.look()

    def read(self) -> float:
        own, waited_for, seen = (b - a for a, b in zip(self._start, self._times(), strict=True))
        return own + max(waited_for, seen)

    def _times(self) -> tuple[float, float, float]:
        self._descendants.scan()
        self._descendants.look()
        system = os.times()
        waited_for = system.children_user + system.children_system
        return time.process_time(), waited_for, self._descendants.cpu_seconds


class CompileClock:
    """Adds up the time that Numba spends on kernels of ours that its cache does not hold."""

    def __init__(self) -> None:
        self._spent = 0.0
        self._starts: list[float] = []

    @property
    def seconds(self) -> float:
        return self._spent + sum(time.perf_counter() - start for start in self._starts[:1])

    def notify(self, event: Any) -> None:
        if not str(event.data["dispatcher"].py_func.__module__).startswith("anyroute."):
            return
        if event.is_start:
            self._starts.append(time.perf_counter())
        elif self._starts:
            start = self._starts.pop()
            self._spent += 0.0 if self._starts else time.perf_counter() - start


@contextmanager
def compile_clock() -> Iterator[CompileClock]:
    from numba.core import event

    clock = CompileClock()
    event.Listener.register(CompileClock)
    with event.install_listener("numba:compile", clock):
        yield clock


@cache
def machine() -> str:
    """The processor and the system, without the name of the host."""
    return f"{_processor() or platform.machine()}, {platform.system()}"


def _processor() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "win32":
            import winreg

            path = r"HARDWARE\DESCRIPTION\System\CentralProcessor\0"
            with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, path) as key:
                return winreg.QueryValueEx(key, "ProcessorNameString")[0].strip()
        if sys.platform == "darwin":
            command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor()
