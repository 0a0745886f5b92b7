"""A run's figures hold all of its own work, and nothing that a process does only once."""

import json
import os
import subprocess
import sys

import pytest

import anyroute as ar
from anyroute.benchmarks import measuring
from anyroute.benchmarks.plan import plan_study
from anyroute.benchmarks.study import conduct
from anyroute.benchmarks.task import Task, execute
from tests.studies.support import FIXTURES, logged_variant, read_csv

# Notes what each timed call loads, in a process that has loaded nothing yet.
WATCHED_COMPARISON = """
import json
import os, sys
import anyroute as ar
from anyroute.benchmarks import timing
from anyroute.kernels import ENTRIES

def loaded():
    return {*sys.modules, *(each.__name__ for each in ENTRIES if each.overloads)}

def watched(task, execute=timing.execute):
    before, record = loaded(), execute(task)
    calls.append(sorted(loaded() - before))
    return record

calls, timing.execute = [], watched
ar.compare_cuts(ar.generate("design", preset="tiny", seed=1), ["npi"], method="exact", seeds=1)
print(json.dumps(calls))
"""

WITH_CHILD = '''
import subprocess, sys

CHILD = """
import time
hoard = b"x" * {megabytes} * 2**20
while time.process_time() < 0.7:
    pass
time.sleep({seconds})
"""

def delegates(problem, search, *, megabytes: int = 1, seconds: int = 0):
    subprocess.run([sys.executable, "-c", CHILD.format(megabytes=megabytes, seconds=seconds)])
'''


@pytest.fixture
def triangle():
    return ar.load_problem("design", FIXTURES / "triangle.txt")


def test_no_variant_of_a_comparison_pays_for_loading():
    problem = ar.generate("design", preset="tiny", seed=1)
    for cuts in ("none", "npi"):
        ar.solve(problem, cuts=cuts, warm_start="none", time_limit=600)  # fills the kernel cache
    printed = subprocess.check_output([sys.executable, "-c", WATCHED_COMPARISON], text=True)
    assert json.loads(printed) == [[], []]


def test_the_run_that_imports_a_users_library_is_not_the_one_reported(
    triangle, tmp_path, monkeypatch
):
    (tmp_path / "heavy_library.py").touch()
    monkeypatch.syspath_prepend(tmp_path)

    def own(problem, search):
        search.details["imports"] = "heavy_library" not in sys.modules
        __import__("heavy_library")

    runs = ar.compare_heuristics(triangle, own, reference="none", seeds=2)
    assert list(runs.detail_imports) == [False, False]


def test_a_study_counts_and_limits_the_processes_that_a_run_starts(study, folder):
    (folder / "child.py").write_text(WITH_CHILD)
    path = study(
        '[[variants]]\nname = "small"\nmethod = "child.py:delegates"\n'
        '[[variants]]\nname = "large"\nmethod = "child.py:delegates"\nmemory_limit = 0.6\n'
        "parameters = { megabytes = 620, seconds = 600 }\n"
    )
    small, large = conduct(path, folder / "out").rows
    assert small["cpu_seconds"] > 0.65 and small["stop"] != "memory_limit"
    assert large["stop"] == "memory_limit" and large["peak_mb"] > 0.6 * 1024


def test_a_child_that_the_system_does_not_add_up_is_counted():
    """As on Windows, or when a late solver is killed together with the process that started it."""
    program = "import time\nwhile time.process_time() < 0.3: pass\nprint(flush=True); input()"
    clock, pipe = measuring.CpuClock(), subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", program], stdin=pipe, stdout=pipe) as child:
        child.stdout.readline()
        seconds = clock.read()
        child.kill()
    assert seconds > 0.25


def test_a_solver_that_fails_makes_a_failed_run_with_its_design(triangle, monkeypatch):
    pytest.importorskip("pyscipopt")
    monkeypatch.setattr("anyroute.solving.outside.scip._scip_model", None)
    record = execute(Task(triangle, "plain", warm_start="shortest", solver="scip"))
    assert (record["status"], record["stop"]) == ("failed", "error")
    assert record["objective"] > record["bound"] > 0 and "scip failed" in record["message"]


def test_each_variant_has_its_own_node_limit(study):
    path = study('[[variants]]\nname = "free"\n[[variants]]\ngrid.node_limit = [1, 5]\n')
    jobs = plan_study(path).jobs
    assert [job.variant for job in jobs] == ["free", "node_limit=1", "node_limit=5"]
    assert len({job.key for job in jobs}) == 3
    assert [execute(job.task)["settings"]["node_limit"] for job in jobs] == [None, 1, 5]


def test_the_solvers_parameters_reach_it_as_each_variant_gives_them(study, monkeypatch):
    given = []
    monkeypatch.setattr(
        "anyroute.solving.pipeline.check_settings", lambda _, s: given.append(s.tuning)
    )
    head = 'version = 1\nproblem = "design"\nparameters.fallback = 0\n'
    text = (
        '[[instances]]\nfile = "triangle.txt"\n[[variants]]\ngrid.parameters.off = ["a,b", "c"]\n'
    )
    assert [job.variant for job in plan_study(study(text, head)).jobs] == ["a,b", "c"]
    assert given == [{"fallback": 0, "off": "a,b"}, {"fallback": 0, "off": "c"}]


@pytest.mark.parametrize(
    "line",
    [
        "x = " + "[" * 5000 + "]" * 5000,
        "x = " + "{a=" * 200 + "1" + "}" * 200,
        "a." * 900 + "b = 1",
    ],
    ids=["lists", "tables", "keys"],
)
def test_a_deeply_nested_study_is_bad_input(cli, study, folder, line):
    path = study(f"[[variants]]\nparameters.{line}\n")
    code, _, err = cli("study", path, "--out", folder / "out")
    assert code == 2 and "study.toml" in err and "nested" in err


@pytest.mark.usefixtures("warm_worker")
def test_a_locked_or_damaged_file_costs_a_study_nothing_else(study, folder, monkeypatch):
    path, out = study(logged_variant(folder, 1)), folder / "out"
    (out / "runs").mkdir(parents=True)
    (out / "runs" / f"{plan_study(path).jobs[0].key}.json").write_text("[" * 100_000)
    real = os.replace

    def held_by_excel(scratch, target):
        if target.name == "runs.csv":
            raise PermissionError(13, "Access is denied")
        real(scratch, target)

    monkeypatch.setattr("os.replace", held_by_excel)
    with pytest.warns(ar.InputWarning, match="Access is denied; wrote .*runs-1.csv"):
        conduct(path, out)
    assert read_csv(out / "runs-1.csv")[0]["objective"] == "13"
    assert (out / "report.html").exists()


def test_no_output_replaces_a_studys_or_a_comparisons_input(cli, study, folder):
    (folder / "runs.csv").write_text("instance,optimum\ntriangle,12\n")
    head = 'version = 1\nproblem = "design"\noptima = "runs.csv"\n'
    code, _, err = cli(
        "study", study('[[instances]]\nfile = "triangle.txt"', head), "--out", folder
    )
    assert code == 2 and "would replace the input" in err
    own = folder / "own.py"
    compare = "compare", "heuristics", "design", folder / "triangle.txt"
    code, _, err = cli(*compare, "--heuristics", f"{own}:direct", "--csv", own)
    assert code == 2 and "would replace the input" in err


def test_a_comparison_is_printed_though_a_file_fails(cli, folder, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    if not os.path.exists("/dev/full"):
        pytest.skip("this system has no device that is always full")
    compare = "compare", "heuristics", "design", folder / "triangle.txt", "--reference", "none"
    files = "--csv", "/dev/full", "--markdown", folder / "tables.md"
    code, out, err = cli(*compare, "--heuristics", "shortest", "--seeds", 1, *files)
    assert code == 2 and "No space left" in err
    assert "shortest" in out and "shortest" in (folder / "tables.md").read_text()
