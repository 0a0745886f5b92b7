"""Compiling ahead, compiling after a short solve, and the end of a script."""

import json
import os
import shutil
import subprocess
import sys
import time
from typing import NamedTuple

import numba
import numpy as np
import pytest

from anyroute.arrays import Floats, Ints2
from anyroute.benchmarks.warm_up import kernels_of
from anyroute.compiling.cache import cache_of
from anyroute.compiling.signatures import declared_signature, mismatches
from anyroute.instances.problem import PROBLEM_CLASSES
from anyroute.kernels import ENTRIES
from anyroute.records import Records, new_table
from tests.conftest import ADVICE


def run_script(text, **environment):
    command = [sys.executable, "-c", text]
    env = os.environ | environment
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=300)


def test_every_entry_kernel_has_a_signature_and_a_problem():
    listed = {kernel for kind in PROBLEM_CLASSES for kernel in kernels_of(kind)}
    assert listed == {each for each in ENTRIES if each.py_func.__module__.startswith("anyroute.")}
    for kernel in listed:
        try:
            declared_signature(kernel)
        except TypeError as error:
            pytest.fail(f"{error}\n{ADVICE}")


class Point:
    x: float


class Shape(NamedTuple):
    corners: Ints2
    size: tuple[int, int]
    points: Records[Records[Point]]


def test_a_declared_signature_is_the_one_that_numba_finds():
    @numba.njit
    def kernel(shape: Shape, weights: Floats, scale: float, closed: bool): ...

    shape = Shape(np.zeros((2, 2), np.int64), (1, 2), new_table(Point, 2, 2))
    right = tuple(map(numba.typeof, (shape, np.ones(3), 1.0, True)))
    assert declared_signature(kernel) == right
    assert list(mismatches(kernel, right)) == []
    wrong = shape._replace(corners=np.zeros(2, np.int64)), np.ones(6)[::2], 1, True
    faults = mismatches(kernel, tuple(map(numba.typeof, wrong)))
    assert [fault.split()[1] for fault in faults] == ["shape.corners", "weights", "scale"]


SHORT_SOLVE = """
import threading, numba, anyroute as ar

compiled = threading.Event()

def compiles_for_too_long(problem, search):
    numba.njit(lambda: 1)()
    compiled.set()
    threading.Event().wait()

def progress(*_):
    compiled.wait()

import anyroute.kernels
problem = ar.generate("rsa", preset="nsfnet-5")
print(ar.solve(problem, method=compiles_for_too_long, time_limit=1, progress=progress).stop)
"""


def test_a_short_solve_leaves_nothing_to_compile(tmp_path, cli):
    assert cli("compile", "rsa")[0] == 0
    assert json.loads(cli("compile", "rsa", "--json")[1]) == {"compile_seconds": {"rsa": 0}}
    files = [
        next(filter(os.path.isfile, cache_of(each)._paths(declared_signature(each))))
        for each in kernels_of("rsa")
    ]
    # To save time, the new cache lacks only the smallest kernel.
    missing, *others = sorted(files, key=os.path.getsize)
    (cache := tmp_path / "anyroute").mkdir()
    for file in others:
        shutil.copy(file, cache)
    ended = run_script(SHORT_SOLVE, ANYROUTE_BACKGROUND_COMPILE="1", NUMBA_CACHE_DIR=str(tmp_path))
    assert (ended.stdout, ended.stderr) == ("time_limit\n", "")
    deadline = time.monotonic() + 300
    while not (cache / missing.name).exists():
        assert time.monotonic() < deadline
        time.sleep(0.1)


# The worker is in HiGHS, and comes back from it, while Python shuts down.
ENDLESS_WORKER = """
import atexit, sys, threading
import anyroute as ar, highspy

running = threading.Event()

def endless(problem, search):
    solver = highspy.Highs()
    solver.silent()
    solver.addVariable(0, 1, 1)
    while True:
        solver.run()
        running.set()

atexit.register(print, "exit handler")
print(ar.solve(ar.Design("example"), method=endless, time_limit=1).stop)
running.wait()
sys.exit(7)
"""


def test_a_script_ends_as_usual_without_waiting_for_the_worker():
    ended = run_script(ENDLESS_WORKER)
    assert (ended.returncode, ended.stdout, ended.stderr) == (7, "time_limit\nexit handler\n", "")


EXAMPLE = """
import json, anyroute as ar

status = ar.solve(ar.Design("example"), time_limit=float("inf")).status
from anyroute.kernels import ENTRIES
print(json.dumps([status, [each.py_func.__name__ for each in ENTRIES if each.overloads]]))
"""


def test_the_example_needs_only_the_kernels_of_the_master_and_the_subproblem():
    status, used = json.loads(run_script(EXAMPLE).stdout)
    assert status == "optimal"
    subproblem = {"mend_flow", "optimise_flow", "fill_tensions", "knapsack_gains"}
    master = {"load_basis", "solve_node", "choose_branch", "search_sets", "eliminate"}
    assert set(used) <= subproblem | master
