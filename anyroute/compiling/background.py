"""Finishes, after the program has ended, the compiling that a time limit cut off.

Without this, a kernel that takes longer to compile than the limit would never reach the cache.
"""

import os
import subprocess
import sys
import warnings
from contextlib import suppress

from anyroute.compiling.folders import writable_folder

SWITCH = "ANYROUTE_BACKGROUND_COMPILE"

# The problems whose solves ran out of time after compiling, and the kernels now in the compiler.
cut_short: set[str] = set()
in_compiler: list[str] = []

# It gets this process's module path, which a script may have changed.
_PROGRAM = """
import os, sys
sys.path[:] = sys.argv[1].split(os.pathsep)
from anyroute.benchmarks.warm_up import compile_in_background
compile_in_background(sys.argv[2].split(), first=sys.argv[3:])
"""


def finish_compiling() -> None:
    """Start a process that holds none of this one's streams, and do not wait for it."""
    kinds = " ".join(sorted(cut_short))
    cut_short.clear()
    if not kinds or os.environ.get(SWITCH) == "0" or getattr(sys, "frozen", False):
        return
    if writable_folder() is None:
        return
    arguments = [os.pathsep.join(map(str, sys.path)), kinds, *in_compiler]
    with suppress(OSError), warnings.catch_warnings(action="ignore", category=ResourceWarning):
        subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            # With DETACHED_PROCESS, a virtual environment's launcher would open a window.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
