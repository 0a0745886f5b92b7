"""Certificates from the command line, from Python and from a study."""

import ast
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import chain, repeat
from pathlib import Path

import pytest

import anyroute as ar
from anyroute import checker
from anyroute.benchmarks.plan import plan_study
from anyroute.benchmarks.task import execute
from anyroute.budget import Budget
from anyroute.checker.instance import Instance
from anyroute.instances.design.installed import InstalledCapacity
from anyroute.solving import pipeline
from anyroute.solving.certificate import search, writing
from anyroute.solving.certificate.checking import exact_instance
from tests.certificates.files import checked, header, records_in, triangle

FIXTURES = Path(__file__).parent / "fixtures"
NETWORK, MODEL = FIXTURES / "ring.txt", "U-U-M-Y-C-A-N-U"


def test_a_solve_writes_what_the_command_accepts(cli, tmp_path):
    proof, model = tmp_path / "proof.gz", ("--model", MODEL)
    code, out, _ = cli("solve", "design", NETWORK, *model, "--certificate", proof, "--json")
    result = json.loads(out)
    assert code == 0 and result["details"]["certificate_status"] == "optimal"
    code, out, _ = cli("check", "design", NETWORK, proof, *model, "--json")
    found = json.loads(out)
    assert code == 0 and found["valid"] and found["read_by"] == "checker"
    assert found["bound"] == found["objective"] == result["objective"] == result["bound"]
    code, out, _ = cli("check", "design", NETWORK, proof, "--json")
    assert code == 1 and json.loads(out)["valid"] is False and MODEL in json.loads(out)["cause"]
    assert cli("check", "design", NETWORK, proof, *model, "--scale", "2")[0] == 1
    assert cli("check", "design", NETWORK, NETWORK)[0] == 1
    assert cli("check", "design", NETWORK, tmp_path / "missing")[0] == 2
    assert cli("check", "rsa", NETWORK, proof)[0] == 2


def test_a_copy_of_the_checker_runs_without_any_library_on_a_file_of_version_1(tmp_path):
    folder = shutil.copytree(Path(checker.__file__).parent, tmp_path / "referee")

    def run(*arguments):
        command = [sys.executable, "-I", "-S", folder, NETWORK, FIXTURES / "ring-v1.gz", *arguments]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)

    done = run("--model", MODEL, "--json")
    assert done.returncode == 0, done.stderr
    optimum = ar.solve(ar.Design(NETWORK, MODEL), method="plain").objective
    assert json.loads(done.stdout)["bound"] == optimum
    assert run().returncode == 1


def test_the_checker_imports_only_itself_and_the_standard_library():
    for path in Path(checker.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                assert {each.name for each in node.names} <= sys.stdlib_module_names
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 1 or node.module.split(".")[0] in sys.stdlib_module_names


def test_the_checker_reads_saved_instances_and_results_and_says_when_it_does_not(tmp_path):
    problem, proof = ar.Design(NETWORK, scale=1.1), tmp_path / "proof"
    ar.save_problem(problem, tmp_path / "instance.json")
    ar.solve(problem, certificate=proof).save(tmp_path / "result.json")
    for name in ("instance.json", "result.json"):
        found = ar.check(tmp_path / name, proof)
        assert (found.status, found.read_by) == ("optimal", "checker")
    found = ar.check(NETWORK, proof, scale=1.1)
    assert (found.status, found.read_by) == ("optimal", "anyroute")


def overlapping_paths():
    """Each failure spares one of the three listed paths, but any two of them share a link."""
    modules, hops = (ar.Module(10.0, 1.0),), ("ab", "bc", "cd")
    links = [ar.Link(hop + k, *hop, modules=modules) for hop in hops for k in "12"]
    paths = ("ab1", "bc1", "cd2"), ("ab1", "bc2", "cd1"), ("ab2", "bc1", "cd1")
    demand = ar.Demand("d", "a", "d", 1.0, paths=paths)
    return ar.Design(ar.Network("line", map(ar.Node, "abcd"), links, [demand]), "U-U-M-N-S-E-N-P")


@pytest.mark.parametrize(
    "problem",
    [
        triangle("U-U-E-N-C-A-N-N", volume=21.0),
        triangle("D-D-M-N-C-A-N-U", target="c"),
        triangle(options={"forbid": ("ab", "cb")}),
        overlapping_paths(),
    ],
)
def test_infeasibility_is_proved(problem, tmp_path):
    assert ar.solve(problem, certificate=tmp_path / "proof").status == "infeasible"
    found = ar.check(problem, tmp_path / "proof")
    assert found.valid and found.status == "infeasible" and found.bound is None


def test_a_relaxed_rule_is_named(tmp_path):
    problem = triangle("U-U-M-N-I-A-N-N", volume=18.0, routing_unit=6)
    result = ar.solve(problem, certificate=tmp_path / "proof")
    found = ar.check(problem, tmp_path / "proof")
    assert found.status == "optimal" and "certificate_note" not in result.details
    problem = triangle("U-U-M-N-I-A-N-N", routing_unit=15)
    direct, *others = problem.network.links
    links = [replace(direct, capacity=10.0, modules=()), *others]
    problem = replace(problem, network=replace(problem.network, links=links))
    result = ar.solve(problem, certificate=tmp_path / "proof")
    found = ar.check(problem, tmp_path / "proof")
    assert (result.bound, found.status, found.bound, found.objective) == (8, "bound", 4, 8)
    assert "relaxation without integer routing" in result.details["certificate_note"]


def test_a_run_that_stops_early_certifies_its_bound(tmp_path):
    problem = ar.Design(NETWORK, MODEL)
    weak = {"off": "zero-half"}  # or the root is integral
    result = ar.solve(problem, node_limit=1, parameters=weak, certificate=tmp_path / "proof")
    found = ar.check(problem, tmp_path / "proof")
    assert result.stop == "node_limit" and found.status == "bound"
    assert found.bound == pytest.approx(result.bound, rel=1e-6)
    assert found.objective == pytest.approx(result.objective)


def test_an_unfinished_tree_is_a_proof_of_less(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "MAX_NODES", 0)
    problem = ar.Design(NETWORK, MODEL)
    result = ar.solve(problem, certificate=tmp_path / "proof")
    assert 0.8 * result.bound < ar.check(problem, tmp_path / "proof").bound < result.bound
    assert "ended below" in result.details["certificate_note"]


def test_a_claim_that_the_checker_refuses_is_lowered_before_writing(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "_claim", lambda *_: "7")
    ar.solve(triangle(), certificate=tmp_path / "proof")
    assert records_in(tmp_path / "proof")[0]["bound"] == "6"


def test_a_certificate_is_refused_before_the_solve_where_it_cannot_be_written(tmp_path):
    instance = tmp_path / "instance.json"
    ar.save_problem(triangle(), instance)
    for problem, path, cause in [
        (ar.generate("cfa", preset="small"), tmp_path / "proof", "for a design problem"),
        (ar.build(triangle()), tmp_path / "proof", "for a model"),
        (triangle(), tmp_path / "no" / "proof", "does not exist"),
        (instance, instance, "would replace the input"),
    ]:
        with pytest.raises(ar.InputError, match=cause):
            ar.solve(problem, certificate=path)


def test_each_run_of_a_study_has_its_own_certificate(tmp_path):
    shutil.copy(NETWORK, tmp_path)
    (tmp_path / "study.toml").write_text(
        'version = 1\nproblem = "design"\n[[instances]]\nfile = "ring.txt"\n'
        '[[variants]]\ncertificate = "proofs/p.gz"\nseeds = 2\n'
    )
    runs = [execute(job.task) for job in plan_study(tmp_path / "study.toml").jobs]
    assert [run["details"]["certificate_status"] for run in runs] == ["optimal"] * 2
    for seed in range(2):
        assert (
            ar.check(NETWORK, tmp_path / "proofs" / f"p-ring-exact-{seed}.gz").status == "optimal"
        )


def test_the_example_of_the_format_page_holds():
    page = Path(__file__).parents[2] / "docs" / "certificate-format.md"
    lines = page.read_text(encoding="utf-8").split("```text\n")[1].split("```")[0].splitlines()
    assert checked(triangle(), [header(triangle(), "6"), *map(json.loads, lines)]).bound == 6


EARLIER = (InstalledCapacity("ac", 10.0), InstalledCapacity("cb", 10.0))
SURVIVE = "U-U-M-N-C-A-N-U"


@pytest.mark.parametrize(
    ("problem", "optimum", "bound"),
    [
        (triangle(options={"freeze": ("ab",)}), 8, 8),
        (triangle(options={"installed": EARLIER}), 3, 3),
        (triangle(SURVIVE, protect=0.5), 7, 6),
        (triangle(SURVIVE, options={"unprotectable": "excuse", "forbid": ("cb",)}), 6, 6),
        (triangle(target=None, options={"place_replicas": 1}), 0, 0),
    ],
)
def test_a_planners_option_is_known_or_relaxed(problem, optimum, bound, tmp_path):
    result = ar.solve(problem, certificate=tmp_path / "proof")
    found = ar.check(problem, tmp_path / "proof")
    assert (result.objective, found.bound) == (optimum, bound)
    assert found.objective == (None if "certificate_note" in result.details else optimum)


def test_a_signal_ends_the_proof_with_what_it_has(tmp_path):
    problem = ar.Design(NETWORK, MODEL)
    result, signals = ar.solve(problem), chain([False], repeat(True))
    instance, path = exact_instance(problem), tmp_path / "proof"
    writing.certified(result, instance, path, Budget(), signals.__next__)
    found = ar.check(problem, path)
    assert 0 < found.bound < 0.9 * result.bound and found.leaves == 1


def test_a_solve_without_a_certificate_does_nothing_for_one(tmp_path, monkeypatch):
    runs, work = [], pipeline._work
    monkeypatch.setattr(pipeline, "_work", lambda run, *rest: runs.append(run) or work(run, *rest))
    problem = ar.Design(NETWORK, MODEL)
    ar.solve(problem, node_limit=1, certificate=tmp_path / "proof")
    for module, name in ((Instance, "__init__"), (writing, "certified")):
        monkeypatch.delattr(module, name)
    result = ar.solve(problem, node_limit=1)
    assert "certificate" not in result.phases
    assert [run.search is not None for run in runs] == [True, False]
