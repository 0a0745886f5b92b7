"""Runs one of Pyomo's solvers in a process of its own.

Pyomo's interfaces cannot be interrupted, and they redirect or write to standard output. A process
can be ended at the limit or on Ctrl-C, and keeps its output and its crashes to itself.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from anyroute.budget import Budget
from anyroute.processes import kill_tree
from anyroute.solving.outcome import Hooks
from anyroute.solving.outside.choice import pyomo_interface
from anyroute.solving.outside.request import Answer, Request, SolverFailed, SolverLate

# The solver's answer comes only when it ends, so it gets less than all the time.
_SHARE, _SECONDS_TO_ANSWER = 0.95, 0.3


def search(name: str, request: Request, budget: Budget, hooks: Hooks) -> Answer | None:
    """None if the caller stops the search before its time is up."""
    deadline = time.time() + _SHARE * budget.remaining - _SECONDS_TO_ANSWER
    with tempfile.TemporaryDirectory(prefix="anyroute-", ignore_cleanup_errors=True) as folder:
        asked, answered, log = (Path(folder, each) for each in ("request", "answer", "log"))
        asked.write_bytes(pickle.dumps((pyomo_interface(name), request, deadline)))
        command = [sys.executable, "-P", "-m", f"{__package__}.through_pyomo", asked, answered]
        paths = {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": folder}
        with log.open("wb") as stream:
            child = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=stream,
                stderr=stream,
                env=os.environ | paths,
            )
        try:
            while not budget.expired and not (hooks.should_stop and hooks.should_stop()):
                with suppress(subprocess.TimeoutExpired):
                    child.wait(0.05)
                    break
            else:
                if time.time() > deadline:
                    raise SolverLate
                return None
        finally:
            _end(child)
        if child.returncode:
            last = log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise SolverFailed(last or f"exit code {child.returncode}")
        if (answer := pickle.loads(answered.read_bytes())) is None:
            raise SolverLate
    return answer


def _end(child: "subprocess.Popen[bytes]") -> None:
    """End the process and the solver that it has started."""
    if child.poll() is None:
        with suppress(psutil.Error):
            kill_tree(psutil.Process(child.pid))
        child.wait()
