"""Signals and time limits end a solve with what it has. No test here reads the real clock."""

import json
import os
import signal
import threading
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import highspy
import numba
import pytest

import anyroute as ar
from anyroute import interrupts
from anyroute.budget import DEFAULT_TIME_LIMIT, Budget, compiler_clock
from anyroute.report.summary import result_facts
from anyroute.solving import supervision
from tests.research.problems import small

SIGNALS = [signal.SIGINT, signal.SIGTERM]


@pytest.fixture(autouse=True)
def usual_handlers():
    """A shell starts its background jobs with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def send(number):
    assert signal.getsignal(number) != signal.SIG_DFL  # which would end the test run
    signal.raise_signal(number)


def signalling(monkeypatch, owner, name, number):
    real = getattr(owner, name)

    def after_a_signal(*arguments):
        send(number)
        return real(*arguments)

    monkeypatch.setattr(owner, name, after_a_signal)


@pytest.mark.parametrize("number", SIGNALS)
def test_a_solve_returns_its_solution_however_often_it_is_signalled(best, number, monkeypatch):
    def endless(problem, search):
        search.offer(best.solution)
        offered.set()
        while not search.budget.expired:
            threading.Event().wait(0.01)

    offered = threading.Event()
    signalling(monkeypatch, supervision, "conclude", number)
    progress = lambda *_: offered.is_set() and send(number)  # noqa: E731
    result = ar.solve(best.problem, method=endless, progress=progress)
    assert (result.stop, result.objective) == ("interrupted", 27)


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_does_not_cut_the_saving_short(solve, number, monkeypatch):
    signalling(monkeypatch, os, "replace", number)
    assert solve("-o", "r.json", "--tables", "out")[0] == 0
    assert ar.Result.load("r.json").objective == 9 and Path("out/costs.csv").exists()


def test_sigterm_ends_any_command_as_ctrl_c_does(cli, monkeypatch):
    monkeypatch.setattr("anyroute.instances.overview.overview", lambda _: send(signal.SIGTERM))
    assert cli("info", "example")[0] == 130


def test_a_late_repeat_gets_through(monkeypatch):
    with interrupts.held() as signalled:
        send(signal.SIGINT)
        assert signalled()
        monkeypatch.setattr(interrupts, "PATIENCE_SECONDS", -1)
        with pytest.raises(KeyboardInterrupt):
            send(signal.SIGINT)


def test_a_programs_own_handler_and_a_pools_sigterm_are_left_alone(monkeypatch):
    monkeypatch.setattr("multiprocessing.parent_process", object)
    signal.signal(signal.SIGINT, print)
    with interrupts.stoppable():
        handlers = list(map(signal.getsignal, SIGNALS))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert handlers == [print, signal.SIG_DFL]


def test_the_solves_thread_releases_the_threads_of_highs(best, monkeypatch):
    calls = []
    note = lambda blocking: calls.append((threading.current_thread().name, blocking))  # noqa: E731
    monkeypatch.setattr(highspy.Highs, "resetThreadScheduler", note)
    ar.solve(best.problem, method=lambda *_: best.solution)
    assert calls == [("anyroute-solve", False)]


@pytest.fixture
def clock(monkeypatch):
    """The budgets' clock, which only the test moves."""
    clock = SimpleNamespace(now=0.0, perf_counter=lambda: clock.now)
    monkeypatch.setattr("anyroute.budget.time", clock)
    monkeypatch.setattr(compiler_clock, "_state", (0.0, None))
    return clock


def test_only_the_default_limit_and_its_parts_leave_out_compiling(clock):
    default, given = Budget(DEFAULT_TIME_LIMIT), Budget(60.0)
    budgets = default, default.part(0.5), Budget(20.0, default), given, given.part(0.9)
    clock.now += 5
    with compiler_clock.running(), compiler_clock.running():
        clock.now += 40
        assert default.remaining == 55
    clock.now += 5
    assert [each.remaining for each in budgets] == [50, 20, 0, 10, 4]
    assert default.elapsed == 50


def test_numba_runs_the_compilers_clock():
    import_module("anyroute.kernels")  # which listens to Numba
    before = compiler_clock.read(0.0)
    numba.njit(lambda: 1)()
    assert compiler_clock.read(0.0) > before


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("way", ["python", "command"])
def test_a_long_compile_ends_a_solve_only_under_a_given_limit(
    cli, best, clock, monkeypatch, way, given
):
    def slow_start(problem, search):
        with compiler_clock.running():
            clock.now += 100
            threading.Event().wait(0.15)  # for the supervisor to look
        return None if search.budget.expired else best.solution

    if way == "python":
        limit = {"time_limit": 60} if given else {}
        result = ar.solve(best.problem, method=slow_start, **limit).to_dict()
    else:
        ar.save_problem(best.problem, "net.json")
        monkeypatch.setattr(
            "anyroute.benchmarks.own_code.load_function", lambda x: x and slow_start
        )
        limit = ["--time-limit", 60] if given else []
        result = json.loads(cli("solve", "design", "net.json", "--json", *limit)[1])
    assert (result["stop"], result["objective"]) == (
        ("time_limit", None) if given else ("finished", 27)
    )
    assert (result["settings"]["time_limit"], result["seconds"]) == (60, 100)


def test_the_summary_of_an_unsolved_problem_places_no_replicas(best, monkeypatch):
    problem = small("survivable")
    monkeypatch.setattr(type(problem), "replicas", property(lambda _: pytest.fail("placed")))
    result = replace(best, problem=problem, status="no_solution", solution=None)
    assert result_facts(result)["replicas"] == "B, D"
