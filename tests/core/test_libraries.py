"""What we rely on in private parts of Numba and Pyomo, and in what HiGHS does not document."""

import math
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from numba.core.errors import NumbaError
from numba.cpython.unsafe.numbers import trailing_zeros

import anyroute as ar
from anyroute import kernels
from anyroute.solving.matrix import compile_model


@pytest.fixture
def entry(own_cache):
    """Declares entry kernels that the package's registry forgets again."""
    count = len(kernels.ENTRIES)
    yield kernels.entry
    mine = [each for each in kernels.ENTRIES[count:] if each.py_func.__module__ == __name__]
    for each in mine:
        kernels.ENTRIES.remove(each)


def test_an_entry_runs_without_numbas_runtime(entry):
    with pytest.raises((NumbaError, RuntimeError), match="NRT"):
        entry(lambda count: [count] * count)(3)


def test_an_entry_calls_kernels_without_wrappers(entry):
    lowest_bit = kernels.strict(lambda word: trailing_zeros(word))
    ratio = kernels.strict_inline(lambda a, b: a / b)
    assert entry(lambda word: ratio(lowest_bit(word), 0.0))(np.uint64(40)) == math.inf


def test_compiling_shows_as_a_phase(entry):
    def compiles(problem, search):
        entry(lambda: 1)()

    assert ar.solve(ar.Design("example"), method=compiles).phases["compile"] > 0


def test_pyomos_standard_form_keeps_each_rows_side_and_the_offset():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-1, 4))
    model.cost = pyo.Objective(expr=3 * model.x + 7)
    model.rows = pyo.ConstraintList()
    for row in (model.x >= 1, 2 * model.x <= 6, 4 * model.x + 1 == 9, (5, 5 * model.x, 15)):
        model.rows.add(row)
    matrix = compile_model(model)
    rows = zip(matrix.rows.toarray()[:, 0], matrix.row_lower, matrix.row_upper, strict=True)
    assert sorted(rows) == [
        (1, 1, math.inf),
        (2, -math.inf, 6),
        (4, 8, 8),
        (5, -math.inf, 15),
        (5, 5, math.inf),
    ]
    assert (*matrix.cost, matrix.offset, *matrix.lower, *matrix.upper) == (3, 7, -1, 4)


def market_split():
    """Four equations in 30 binary variables, which no solver settles in seconds."""
    weights = np.random.default_rng(1).integers(0, 100, (4, 30))
    highs = highspy.Highs()
    highs.silent()
    x = [highs.addBinary() for _ in range(30)]
    for row in weights.tolist():
        highs.addConstr(
            highs.qsum(a * each for a, each in zip(row, x, strict=True)) == sum(row) // 2
        )
    return highs


def test_highs_counts_all_runs_against_an_lps_limit_and_one_against_a_mips():
    highs, limit = market_split(), 0.2
    highs.setOptionValue("time_limit", limit)
    for runs in (1, 2):
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit
        assert highs.getRunTime() >= runs * limit
    highs.changeColsIntegrality(30, np.arange(30, dtype=np.int32), np.zeros(30, dtype=np.uint8))
    for extra, status in [(0, "kTimeLimit"), (60, "kOptimal")]:
        highs.clearSolver()
        highs.setOptionValue("time_limit", limit + extra)
        highs.run()
        assert highs.getModelStatus().name == status


def test_highs_fixes_its_thread_count_for_each_python_thread():
    def runs_with(*counts):
        for count in counts:
            highs = highspy.Highs()
            highs.silent()
            highs.addVariable(0, 1, 1)
            highs.setOptionValue("threads", count)
            yield highs.run().name

    def in_a_new_thread(*counts):
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(list, runs_with(*counts)).result()

    assert in_a_new_thread(1, 2, 1) == ["kOk", "kError", "kOk"]
    assert in_a_new_thread(2) == ["kOk"]
