"""An outside solver that fails or is late costs its own findings only."""

import json
import os
import sys
from types import SimpleNamespace

import pytest

import anyroute as ar
from anyroute.solving.outside import choice, process, through_pyomo
from anyroute.solving.outside.request import Request
from tests.research.problems import small
from tests.research.test_solvers import need

pytestmark = pytest.mark.filterwarnings("ignore:upstream volumes")


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Puts a ``cbc`` on the PATH that tells its version, and answers a model with ``script``."""
    if sys.platform == "win32":
        pytest.skip("the stand-in is a shell script")

    def install(script):
        program = tmp_path / "cbc"
        solving = f'case "$*" in *-import*) {script};; *) echo "Version: 2.10.8";; esac'
        program.write_text(f"#!/bin/sh\n{solving}\n")
        program.chmod(0o755)

    from pyomo.common import Executable

    def forget():
        Executable("cbc").rehash()
        choice.pyomo_interface.cache_clear()

    install("true")
    with monkeypatch.context() as patch:
        patch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
        forget()
        yield install
    forget()


@pytest.mark.parametrize(
    ("script", "seconds", "cause"),
    [("kill -9 $PPID", 600, "cbc failed: exit code -9"), ("sleep 600", 2, "cbc gave no answer")],
    ids=["killed", "late"],
)
def test_the_design_and_the_bound_are_kept(cli, stand_in, monkeypatch, script, seconds, cause):
    def limited(name, request, budget, hooks, search=process.search):
        return search(name, request, budget.part(at_most=seconds), hooks)

    monkeypatch.setattr(process, "search", limited)
    stand_in(script)
    ar.save_problem(small("design"), "problem.json")
    start = ar.solve(small("design"), method="shortest")
    options = "--solver", "cbc", "--method", "plain", "--warm-start", "shortest"
    code, _, err = cli("solve", "design", "problem.json", *options, "-o", "result.json")
    result = ar.Result.load("result.json")
    assert (code, result.status, result.objective) == (0, "feasible", start.objective)
    assert 0 < result.bound < result.objective
    assert f"warning: the solver {cause}" in err and cause in result.message


def test_a_failure_without_a_start_keeps_the_bound(cli, stand_in):
    stand_in("exit 3")
    ar.save_problem(small("design"), "problem.json")
    options = "--solver", "cbc", "--method", "plain", "--json"
    result = json.loads(cli("solve", "design", "problem.json", *options)[1])
    assert result["status"] == "no_solution" and result["bound"] > 0
    assert "cbc failed" in result["message"]


def test_an_error_inside_scip_keeps_the_design(monkeypatch):
    need("scip")

    def fail(*_):
        raise Exception("SCIP: error in LP solver!")

    monkeypatch.setattr("anyroute.solving.outside.scip._scip_model", fail)
    with pytest.warns(RuntimeWarning, match="error in LP solver"):
        result = ar.solve(small("design"), method="plain", warm_start="shortest", solver="scip")
    assert result.status == "feasible" and result.bound > 0


@pytest.mark.parametrize("family", [name for name in choice.SOLVERS if name != "scip"])
def test_each_solver_gets_the_limit_as_its_own_option(family):
    """Pyomo's own limit is ignored by some interfaces, and enforced with a kill by the others."""
    request = Request(SimpleNamespace(many_digits=False), 1e-4)
    arguments = through_pyomo._arguments(family, request, 77)
    assert "timelimit" not in arguments and 77 in arguments["options"].values()


def test_nodes_come_from_the_solver_or_are_missing():
    from pyomo.opt import SolverResults

    direct = SimpleNamespace(_solver_model=SimpleNamespace(NodeCount=41.0))
    assert through_pyomo._nodes(direct, "gurobi", SolverResults()) == 41
    assert through_pyomo._nodes(object(), "gurobi", SolverResults()) is None
