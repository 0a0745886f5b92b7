"""Keeps what a process does only once out of a run's time: importing, compiling and loading."""

import gc
import importlib
import pkgutil
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache

from anyroute.benchmarks.measuring import machine
from anyroute.benchmarks.task import RunRecord, Task, execute, simulator
from anyroute.instances.problem import problem_module
from anyroute.version import source_digest, versions

# A run is done again if compiling our kernels took more than this share of its time.
COMPILE_SHARE = 0.02
ATTEMPTS = 3
STRAGGLER_SECONDS = 60
# In a longer run, what the user's code loads once is not worth a repeat.
REPEAT_SECONDS = 20


def without_compilation(run: Callable[[Task], RunRecord], task: Task) -> RunRecord:
    """Repeat a run that filled Numba's cache, so that the first variant does not pay for all."""
    for _ in range(ATTEMPTS):
        record = run(task)
        compiled = record.get("compile_seconds", 0.0) > COMPILE_SHARE * record["seconds"]
        if not compiled or record["stop"] == "interrupted":
            break
    return record


def execute_warm(task: Task) -> RunRecord:
    """Do a run in this process, and once more if it has imported or compiled anything.

    `preload` cannot know what a user's function loads at its first call.
    """
    from numba.core import event

    modules = len(sys.modules)
    preload(task)
    if len(sys.modules) > modules:
        gc.collect()  # or the full collection that the imports have made due falls into the run
    modules = len(sys.modules)
    with event.install_recorder("numba:compile") as compiled:
        record = _execute_alone(task)
    loaded = compiled.buffer or len(sys.modules) > modules
    usable = record["stop"] != "interrupted" and record["status"] != "failed"
    if loaded and usable and record["seconds"] < REPEAT_SECONDS:
        record = _execute_alone(task)
    return record


def _execute_alone(task: Task) -> RunRecord:
    record = execute(task)
    if record["stop"] != "interrupted":
        await_stragglers()
    return record


def await_stragglers() -> None:
    """Wait for a solve that its time limit has left behind, most often in the compiler.

    Its kernels then reach the cache, and it takes no time from the next run.
    """
    for thread in threading.enumerate():
        if thread.name.startswith("anyroute"):
            thread.join(STRAGGLER_SECONDS)


def preload(task: Task) -> None:
    """Load what the task would load on its way. It starts no thread, so a fork may follow."""
    if task.simulate:
        simulator(task.simulate)
        versions()
    else:
        _load_pyomo()
        versions("pyomo", "highspy")
    _load_problem(task.problem.kind, solving=not task.simulate)
    if "scip" in (task.method, task.solver):
        importlib.import_module("anyroute.solving.outside.scip")
    _load_kernels()
    machine()
    source_digest()


@cache
def _load_problem(kind: str, *, solving: bool) -> None:
    packages = [problem_module(layer, kind) for layer in ("solutions", "heuristics")]
    if solving:
        packages += [problem_module(layer, kind) for layer in ("models", "solving")]
        packages.append(importlib.import_module("anyroute.cuts"))
    for package in packages:
        folder = getattr(package, "__path__", [])
        for module in pkgutil.walk_packages(folder, f"{package.__name__}."):
            with suppress(Exception):  # a run that needs the module reports the error
                importlib.import_module(module.name)


@cache
def _load_pyomo() -> None:
    """Pyomo imports much of itself when it first compiles a model."""
    import pyomo.environ as pyo

    from anyroute.solving.matrix import compile_model

    importlib.import_module("anyroute.benchmarks.peers")
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.cost = pyo.Objective(expr=model.x)
    model.floor = pyo.Constraint(expr=model.x >= 1)
    compile_model(model)


def _load_kernels() -> None:
    """Numba imports its implementations, and links a cached kernel, only at the first call."""
    importlib.import_module("numba.core.event")
    if (kernels := sys.modules.get("anyroute.kernels")) is None:
        return
    from numba.core.registry import cpu_target

    from anyroute.compiling.cache import cache_of
    from anyroute.compiling.signatures import declared_signature, name_of

    cpu_target.target_context.refresh()
    for kernel in kernels.ENTRIES:
        if not kernel.overloads and name_of(kernel).startswith("anyroute."):
            cache_of(kernel).load(declared_signature(kernel))
