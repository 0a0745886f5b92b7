"""What every solve promises, whatever the problem: limits, interrupts, starts and honesty."""

import _thread
import json
import threading
from dataclasses import replace

import pyomo.environ as pyo
import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.heuristics.design.shortest import shortest
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import compile_model
from tests.capacity.instances import random_design
from tests.conftest import with_another_hash_seed


@pytest.fixture(scope="module")
def problem():
    return random_design(3, nodes=7, model="U-U-M-N-C-A-N-N")


@pytest.fixture(scope="module")
def optimum(problem):
    return ar.solve(problem, method="plain", gap=0).objective


@pytest.fixture
def stuck():
    """An event that a heuristic can hang on until the test is over."""
    release = threading.Event()
    yield release
    release.set()


def test_highs_itself_holds_the_start_before_it_searches(problem):
    model = ar.build(problem)
    first = ar.solve(problem, method="shortest")
    matrix = compile_model(model.pyomo)
    start = Mip(matrix).complete(model.encode(first.solution), Budget())
    at_once = Mip(matrix, mip_max_nodes=0, presolve="off").solve(Budget(), start=start.x)
    assert at_once.start_accepted
    assert at_once.objective <= first.objective + 1e-6


def test_the_result_is_never_worse_than_the_start(problem, optimum):
    result = ar.solve(problem, method="plain", warm_start="shortest")
    assert result.start_accepted
    assert result.objective == pytest.approx(optimum, rel=1e-4)
    assert result.objective <= result.start_cost


def test_a_phase_that_overruns_is_left_behind_with_its_best_solution(problem, stuck):
    def hangs(problem, search):
        search.offer(shortest(problem, search))
        stuck.wait()

    result = ar.solve(problem, method=hangs, time_limit=1)
    assert not stuck.is_set()
    assert (result.status, result.stop) == ("feasible", "time_limit")


def test_no_solution_in_time_is_neither_free_nor_infeasible(problem, stuck):
    def finds_nothing(problem, search):
        stuck.wait()

    result = ar.solve(problem, method=finds_nothing, time_limit=0.01)
    assert (result.status, result.stop) == ("no_solution", "time_limit")
    assert (result.objective, result.gap, result.solution) == (None, None, None)
    assert result.links.empty


def test_ctrl_c_keeps_the_best_solution(problem):
    def interrupted(problem, search):
        search.offer(shortest(problem, search))
        _thread.interrupt_main()
        while not search.budget.expired:
            threading.Event().wait(0.01)

    result = ar.solve(problem, method=interrupted, time_limit=float("inf"))
    assert (result.status, result.stop) == ("feasible", "interrupted")


def test_a_loose_gap_is_not_called_optimal(problem):
    result = ar.solve(problem, gap=0.9, time_limit=600)
    assert (result.status, result.stop) == ("feasible", "gap_limit")
    assert 1e-4 < result.gap <= 0.9


def test_thread_counts_may_differ_within_a_process(problem, optimum):
    for threads in (1, 2, 1):
        result = ar.solve(problem, method="plain", threads=threads)
        assert result.objective == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("threads", [1, 2])
def test_every_program_of_a_solve_gets_the_same_thread_count(threads):
    """The relaxation's LP runs first here, and HiGHS refuses a count that differs from its."""
    problem = ar.generate("design", preset="tiny", seed=1, demands=24, model="U-U-M-N-S-A-N-N")
    result = ar.solve(problem, threads=threads, warm_start="none", gap=0.1)
    assert result.gap <= 0.1


def test_a_wrong_solution_never_reaches_the_user(problem):
    def forgets_a_demand(problem, search):
        solution = shortest(problem, search)
        return replace(solution, routes=solution.routes[1:])

    with pytest.warns(RuntimeWarning, match="the verifier rejected"):
        assert ar.solve(problem, method=forgets_a_demand).status == "no_solution"


def test_a_bound_above_a_verified_solution_is_discarded(problem):
    def boasts(problem, search):
        search.raise_bound(1e9)
        return shortest(problem, search)

    with pytest.warns(RuntimeWarning, match="contradicts"):
        result = ar.solve(problem, method=boasts)
    assert (result.status, result.bound) == ("feasible", None)


def test_a_users_constraint_holds_and_drops_the_start_and_the_ub_cut(problem, optimum):
    link = problem.network.links[0].id
    model = ar.build(problem)
    model.pyomo.spare = pyo.Constraint(expr=model.capacity(link) >= 200)
    result = ar.solve(model, cuts="ub,cutset", warm_start="shortest")
    assert result.status == "optimal"
    assert result.objective > max(optimum, result.start_cost)
    assert result.links.set_index("link").capacity[link] >= 200
    assert pyo.value(model.pyomo.cost) == pytest.approx(result.objective)


def test_a_contradictory_constraint_is_infeasible_and_a_maximum_is_refused(problem):
    model = ar.build(problem)
    model.pyomo.never = pyo.Constraint(expr=model.capacity("L0") <= -1)
    assert ar.solve(model, warm_start="shortest").status == "infeasible"
    model.pyomo.cost.sense = pyo.maximize
    with pytest.raises(ar.InputError, match="cost is maximised"):
        ar.solve(model)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "serch"}, "did you mean 'search'"),
        ({"cuts": "uri,dry"}, "did you mean 'dri'"),
        ({"time_limit": -1}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"gap": 2}, "gap"),
        ({"threads": 0}, "threads"),
        ({"method": "search", "parameters": {"round": 1}}, "did you mean 'rounds'"),
        ({"method": "search", "cuts": "uri"}, "exact or plain"),
    ],
)
def test_bad_settings_are_refused(problem, options, cause):
    with pytest.raises(ar.InputError, match=cause):
        ar.solve(problem, **options)


def test_a_saved_result_opens_whole(problem, tmp_path):
    result = ar.solve(problem, method="plain", cuts="cutset")
    result.save(tmp_path / "result.json")
    assert ar.Result.load(tmp_path / "result.json") == result


def test_the_hash_seed_changes_no_route(cli):
    arguments = "solve", "design", "example", "--json"
    here = json.loads(cli(*arguments)[1])
    there = json.loads(with_another_hash_seed("-m", "anyroute", *arguments))
    assert here["status"] == there["status"] == "optimal"
    assert here["solution"] == there["solution"]
