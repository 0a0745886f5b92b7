"""Exported models speak of the user's links, nodes and demands."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import highspy
import pyomo.environ as pyo
import pytest

import anyroute as ar
from anyroute.solving.export import export_model
from tests.research.problems import network, small

pytestmark = pytest.mark.filterwarnings("ignore:upstream volumes")

CASES = [
    ("design", {}, "modules(LAB,10)", "conservation(from_A,C)"),
    ("design", {"model": "D-B-E-N-S-A-N-P"}, "flow(first,LAC,C,A)", "capacity(LAC,C,A)"),
    ("design", {"model": "U-U-M-N-I-A-N-U"}, "units(video,up,B)", "capacity(LAB,without_LAC)"),
    ("design", {"model": "D-B-M-N-C-A-N-S"}, "flow(first,path1)", "demand(video,down,D)"),
    ("two-layer", {}, "x(video,down,B,path1)", "one_path(second)"),
    ("cfa", {}, "on_arc(first,LAC,A,C)", "conservation(second,A)"),
    ("cfa", {"objective": "lfl", "paths": 2}, "star_cost(into_B)", "lost_flow(out_of_A)"),
    ("rsa", {}, "delta(first,third)", "no_overlap(first,third)"),
    ("survivable", {"channels": 9}, "y(first,LAB,A,B)", "flow(video,up,backup,A)"),
]


def exported(cli, problem, path):
    ar.save_problem(problem, "problem.json")
    assert cli("export", problem.kind, "problem.json", "-o", path)[0] == 0
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(path) == highspy.HighsStatus.kOk
    return highs


def row_names(highs):
    return [re.sub(r"^[cr]_[elu]_|_$", "", name) for name in highs.getLp().row_names_]


@pytest.mark.parametrize(("kind", "options", "variable", "row"), CASES)
def test_nothing_is_named_by_an_index(cli, kind, options, variable, row):
    highs = exported(cli, small(kind, **options), "model.lp")
    columns, rows = highs.getLp().col_names_, row_names(highs)
    assert variable in columns and row in rows
    assert [name for name in (*columns, *rows) if re.search(r"\(\d", name)] == []


@pytest.mark.parametrize(
    ("kind", "row", "variable"),
    [
        ("design", "conservation", "flow"),
        ("cfa", "conservation", "on_arc"),
        ("survivable", "flow", "[xy]"),
    ],
)
def test_a_balance_row_is_named_after_the_node_of_its_arcs(cli, kind, row, variable):
    highs = exported(cli, small(kind), "model.mps")
    columns, checked = highs.getLp().col_names_, 0
    for number, name in enumerate(row_names(highs)):
        for column in highs.getRowEntries(number)[1] if name.startswith(f"{row}(") else ():
            if ends := re.fullmatch(rf"{variable}\(.*,(\w),(\w)\)", columns[column]):
                assert name[-2] in ends.groups()
                checked += 1
    assert checked > 20


@pytest.mark.parametrize("path", ["model.lp", "model.mps"])
def test_awkward_names_stay_apart_and_readable(cli, path):
    names = ["Łódź – Köln", "a b", "a:b", "x" * 200 + "1", "x" * 200 + "2\n+ <= \\"]
    plain = network()
    links = tuple(replace(link, id=name) for link, name in zip(plain.links, names, strict=True))
    highs = exported(cli, ar.Design(replace(plain, links=links)), path)
    columns = highs.getLp().col_names_
    assert "modules(u0141odz___Koln,4)" in columns and max(map(len, columns)) < 100
    highs.run()
    optimum = ar.solve(ar.Design(plain), method="plain").objective
    assert highs.getObjectiveValue() == pytest.approx(optimum)


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)  # the first run fixes the count for all later tests
    highs.readModel(path)
    highs.run()
    return highs.getObjectiveValue()


def by_scip(path):
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    scip.readProblem(path)
    scip.optimize()
    return scip.getObjVal()


def answer_of(*command):
    if shutil.which(command[0]) is None:
        pytest.skip(f"{command[0]} is not installed")
    Path("answer").unlink(missing_ok=True)
    subprocess.run(command, check=True, capture_output=True)
    return Path("answer").read_text()


def by_glpk(path):
    form = "--freemps" if path.endswith(".mps") else "--lp"
    answer = answer_of("glpsol", form, path, "-o", "answer")
    return float(re.search(r"OPTIMAL\nObjective:.* = (\S+)", answer)[1])


def by_cbc(path):
    answer = answer_of("cbc", path, "-solve", "-solution", "answer")
    return float(re.match(r"Optimal - objective value (\S+)", answer)[1])


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    """Each model's two files and its optimum, which is found without a file."""
    folder, found = tmp_path_factory.mktemp("exports"), {}
    plain = network()
    names = ["Łódź – Köln", "a b", "10E20", "x" * 200 + "1", "x" * 200 + "2\n+ <= \\"]
    links = tuple(replace(link, id=name) for link, name in zip(plain.links, names, strict=True))
    paid = tuple(replace(link, capacity=2, capacity_cost=7) for link in plain.links)
    problems = [small(kind) for kind in ("two-layer", "rsa", "survivable")]
    problems += [small("design", model=each) for each in ("U-U-M-N-I-A-N-N", "D-B-E-Y-S-A-N-N")]
    problems += [ar.Design(replace(plain, links=each)) for each in (links, paid)]
    problems.append(small("cfa", objective="lfl", paths=2))
    for number, problem in enumerate(problems):
        optimum = ar.solve(problem, method="plain").objective
        for path in (folder / f"{number}.mps", folder / f"{number}.lp"):
            export_model(ar.build(problem), path)
            found[str(path)] = optimum
    return found


@pytest.mark.parametrize("optimum_of", [by_highs, by_scip, by_glpk, by_cbc])
def test_every_solver_finds_the_optimum_from_both_formats(exports, optimum_of):
    assert {path: optimum_of(path) for path in exports} == pytest.approx(exports)


@pytest.mark.parametrize("optimum_of", [by_highs, by_scip, by_glpk, by_cbc])
def test_an_integer_without_bounds_has_none_in_mps(optimum_of):
    model = ar.build(small("design"))
    export_model(model, "before.mps")
    block = model.pyomo
    block.low, block.high = pyo.Var(within=pyo.Integers), pyo.Var(within=pyo.NonNegativeIntegers)
    block.floors = pyo.ConstraintList(rule=[block.low >= -3.5, block.high >= 7.5])
    block.cost.expr += block.low + block.high
    export_model(model, "after.mps")
    assert "E20" not in Path("after.mps").read_text()
    assert optimum_of("after.mps") == pytest.approx(by_highs("before.mps") - 3 + 8)
