"""The runs behind SNDlib's table: their order, what siblings spare, and the way to the page."""

import csv
import json
import math
import runpy
import shlex
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import anyroute as ar
from anyroute.benchmarks.sndlib import shelving, siblings, table
from anyroute.benchmarks.sndlib.attempt import Attempt, Goal
from anyroute.benchmarks.sndlib.evidence import (
    Figure,
    OwnRuns,
    Published,
    Setup,
    read_evidence,
    write_evidence,
)
from anyroute.benchmarks.sndlib.gathering import renewed
from anyroute.benchmarks.sndlib.schedule import Schedule, Wish
from anyroute.benchmarks.sndlib.views import as_csv
from anyroute.benchmarks.sndlib.worth import Policy
from anyroute.benchmarks.task import execute
from anyroute.solving.settings import Settings
from tests.conftest import ROOT

FIXTURE = Path(__file__).parent / "fixtures" / "v2" / "sndlib-runs.json"
SETUP = Setup("0", "exact", 10, 1, "a test")
run, build = (
    runpy.run_path(str(ROOT / "benchmarks" / f"sndlib-{name}.py"))["main"]
    for name in ("run", "table")
)


@pytest.fixture
def fetched(cache, data):
    shutil.copytree(data / "sndlib" / "native", cache)


def known(design=None, bound=None):
    return OwnRuns(*(value and Figure(value, SETUP) for value in (design, bound)))


def survivable_setup_cost(network):
    """By the cut formulation, with each violated cut added."""
    cuts = [{node.id} for node in network.nodes]
    while True:
        crossing = [[(e.source in cut) != (e.target in cut) for e in network.links] for cut in cuts]
        found = milp(
            [link.setup_cost for link in network.links],
            constraints=LinearConstraint(np.array(crossing, float), 2),
            integrality=1,
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 0},
        )
        bought = (link for link, x in zip(network.links, found.x, strict=True) if x > 0.5)
        parts = list(nx.k_edge_components(nx.Graph((e.source, e.target) for e in bought), 2))
        if len(parts) == 1:
            return round(found.fun)
        cuts += parts


def test_the_free_gains_follow_from_the_networks(data):
    for name in sorted({*siblings.ONE_MODULE_SIZE, *siblings.LEAST_SETUP_COSTS}):
        network = ar.read(data / f"sndlib/native/{name}.txt")
        if name in siblings.ONE_MODULE_SIZE:
            assert all(len(link.modules) == 1 for link in network.links)
        if name in siblings.LEAST_SETUP_COSTS:
            traffic = nx.Graph((d.source, d.target) for d in network.demands if d.volume > 0)
            assert nx.is_connected(traffic) and len(traffic) == len(network.nodes)
            links = nx.MultiGraph()
            links.add_weighted_edges_from((e.source, e.target, e.setup_cost) for e in network.links)
            tree = nx.minimum_spanning_tree(links).size("weight")
            assert siblings.LEAST_SETUP_COSTS[name] == (tree, survivable_setup_cost(network))


def test_bounds_gain_the_setups_and_cross_equal_letters():
    evidence = {
        "france--U-U-S-N-C-A-N-N": known(bound=100),
        "polska--U-U-S-N-C-A-N-N": known(bound=5),
    }
    models = ["M-N-C-A-N-N", "M-Y-C-A-N-N", "S-Y-S-A-N-P", "L-N-C-A-N-N"]
    rows = table.entries([f"france--U-U-{model}" for model in models], evidence)
    assert [row.bound for row in rows] == [100, 100 + 25387, 100 + 41627, None]
    assert [row.bound_by for row in rows] == ["sibling"] * 3 + [None]
    assert table.entries(["polska--U-U-M-N-C-A-N-N"], evidence)[0].bound is None
    assert not table.contradictions(evidence | {rows[1].problem: known(design=25487)}, {})
    (found,) = table.contradictions(evidence | {rows[1].problem: known(design=25400)}, {})
    assert "25387 or more are for setups" in found


@pytest.mark.parametrize(
    ("certified", "how"), [(None, "floating point"), (99, "floating point"), (100, "certificate")]
)
def test_a_certificate_counts_only_if_it_proves_the_rows_bound(certified, how):
    own = OwnRuns(bound=Figure(100, SETUP), certified=certified and Figure(certified, SETUP))
    (row,) = table.entries([name := "pdh--U-U-M-N-C-A-N-N"], {name: own})
    assert (row.bound_by, bool(row.certificate_command)) == (how, how == "certificate")


@pytest.mark.parametrize(
    ("design", "bound", "proved", "verdict"),
    [
        (99, 90, False, "better"),
        (100, 100, False, "closes"),
        (100, 90, False, "equal"),
        (100, 100, True, "equal"),
        (100.001, 100, False, "worse"),
    ],
)
def test_our_value_against_a_published_one(design, bound, proved, verdict):
    ours = (table.Traced("", Figure(value, SETUP)) for value in (design, bound))
    assert table.Entry("", True, *ours, Published(100, proved, "")).against_published == verdict


def test_no_figure_of_another_solver_contradicts_the_table(data):
    for file, cost in (("known.csv", "objective"), ("published-times.csv", "value")):
        with open(data / "sndlib" / file, encoding="utf-8") as lines:
            theirs = [each for each in csv.DictReader(lines) if each[cost]]
        for other, ours in zip(theirs, table.entries(e["problem"] for e in theirs), strict=True):
            assert ours.bound <= float(other[cost]) * (1 + 1e-6)
            assert ours.objective >= float(other.get("bound", other[cost])) * (1 - 1e-6)


def test_the_csv_file_is_the_packaged_table():
    written = (ROOT / "docs" / "sndlib-table.csv").read_text(encoding="utf-8")
    assert written == as_csv(table.entries(ar.official_problems()))


def test_a_table_of_version_2_is_written_as_it_was_read():
    write_evidence(evidence := read_evidence(FIXTURE), Path("again.json"))
    assert Path("again.json").read_text() == FIXTURE.read_text()
    (row,) = table.entries(["pdh--D-B-M-N-C-A-N-N"], evidence)
    assert (row.bound_by, row.stored.problem) == ("certificate", "pdh--D-B-S-N-I-A-N-N")


def record(wish, trace, **more):
    """That of a run whose (seconds, design, bound) went along the ``trace``."""
    seconds, cost, bound = trace[-1]
    figures = {"seconds": seconds, "objective": cost, "bound": bound, "trace": trace}
    labels = {"instance": wish.problem, "official": wish.problem, "seed": wish.seed}
    setup = {"settings": Settings().to_dict(), "versions": {"anyroute": "0"}, "machine": ""}
    rest = {"status": "feasible", "details": {}, "design_file": "f", "certifies": False}
    asked = {"time_limit": wish.time_limit, "was_settled": wish.was_settled}
    return figures | labels | setup | rest | asked | more


@pytest.mark.parametrize(
    ("design", "bound", "version"),
    [(100, 99.995, "new"), (100, 99.9, "0"), (110, 100, "new"), (110, 99.995, "0")],
)
def test_a_new_bound_replaces_an_old_one_unless_a_row_is_the_worse(design, bound, version):
    easier, harder = "nobel-us--U-U-E-N-I-A-N-N", "nobel-us--U-U-E-N-S-A-N-N"
    made = record(Wish((), easier, 5), [(1, 120, bound)], versions={"anyroute": "new"})
    evidence = {easier: known(100, 100), harder: known(design=design)}
    for row in table.entries([easier, harder], renewed(evidence, [made])):
        assert row.proof.figure.setup.version == version
        assert row.design.figure.setup.version == "0"


def schedule_of(pattern, evidence=None):
    return Schedule(ar.official_problems(pattern), evidence or {}, Policy())


def test_what_a_run_finds_spares_its_siblings_their_runs():
    schedule, taken = schedule_of("abilene--*"), []
    while wish := schedule.next(math.inf):
        taken.append(wish.problem.removeprefix("abilene--")[:9])
        cost = {"D-B": 100, "U-U": 200}[taken[-1][:3]] + 10 * taken[-1].endswith("S")
        integral = {wish.problem.replace("-C-", "-I-"): cost}
        schedule.note(record(wish, [(1, cost, cost)], suits=integral))
    assert taken[0] == "U-U-M-N-S"  # its design serves all twelve
    assert len(taken) <= 6 and all(each[4] == "M" for each in taken)
    rows = table.entries(ar.official_problems("abilene--*"), schedule.evidence)
    assert all(row.settled and row.best_is_stored for row in rows)


def test_a_missing_design_comes_first_then_an_open_problem_and_last_an_old_proof():
    names = [f"{name}--U-U-M-N-C-A-N-N" for name in ("polska", "atlanta", "france")]
    kept = OwnRuns(stored=Figure(100, SETUP, 0, 1, "U-U-M-N-C-A-N-N.0"))
    evidence = dict(zip(names, [known(100, 100), known(100, 98), known(100, 100)], strict=True))
    for name in (*siblings.easier_than(names[1]), *siblings.easier_than(names[2])):
        evidence[name] = evidence.get(name, OwnRuns()).joined(kept)
    wishes = Schedule(names, evidence, Policy()).wishes()
    assert [wish.problem for wish in sorted(wishes, key=lambda w: w.rank, reverse=True)] == names


def test_a_first_run_is_worth_more_where_like_problems_were_settled():
    def rank_after(bound):
        names = ar.official_problems("pdh--U-U-[SE]-N-S-A-N-N")
        schedule = Schedule(names, dict.fromkeys(names, known(100, 95)), Policy())
        first, second = schedule.wishes()
        schedule.note(record(first, [(5, 100, bound)]))
        return next(wish.rank for wish in schedule.wishes() if wish.problem == second.problem)

    assert rank_after(100) > rank_after(95)


def test_a_second_job_leaves_the_siblings_of_the_first_for_later():
    names = [*ar.official_problems("abilene--*"), other := "zib54--D-B-E-N-C-A-N-N"]
    schedule = Schedule(names, {}, Policy())
    assert schedule.next(5, [schedule.next(5).problem]).problem == other


def test_more_time_goes_where_the_gap_is_closing_and_must_fit():
    schedule = schedule_of("zib54--*-C-*")
    still, closing = schedule.wishes()
    schedule.note(record(still, [(1, 100, 98), (5, 100, 98)]))
    schedule.note(record(closing, [(1, 1000, 900), (5, 1000, 980)]))
    assert schedule.next(19) is None
    wish = schedule.next(20)
    assert (wish.problem, wish.time_limit, wish.seed) == (closing.problem, 20, 1)
    assert schedule.next(20, [closing.problem]).problem == still.problem


def test_an_old_bound_is_proved_anew_and_an_old_design_is_sought():
    name = "nobel-us--D-B-E-N-C-A-N-N"
    schedule = schedule_of(name, {name: known(100, 100)})
    first = schedule.next(math.inf)
    assert first.seed == 0 and not first.goal.is_met(100, 90) and first.goal.is_met(100, 100)
    schedule.note(record(first, [(1, 100.005, 100)]))
    second = schedule.next(math.inf)
    assert second.gap == 0 and not second.goal.is_met(100.005, 100) and second.goal.is_met(100, 0)
    for _ in range(2):
        schedule.note(record(second, [(1, None, None)], status="failed"))
    assert schedule.next(math.inf) is None


def test_a_run_ends_once_its_goal_is_met(fetched):
    problem = ar.load_problem("design", "dfn-bwin--U-U-E-N-C-A-N-U")
    done = execute(Attempt(problem, time_limit=600, goal=Goal(bound=1e9), designs=Path("kept")))
    assert (done["stop"], done["status"]) == ("finished", "feasible")
    assert Path("kept", "dfn-bwin", f"{done['design_file']}.xz").is_file()


def test_a_design_below_the_runs_own_bound_does_not_end_it():
    attempt = Attempt(None, goal=Goal(bound=100.0))
    attempt.look(99.0, 100.0)
    with pytest.raises(KeyboardInterrupt):
        attempt.look(100.0, 100.0)


def test_the_budget_counts_earlier_calls_and_a_lost_design_is_sought_again(
    fetched, warm_worker, capfd
):
    write_evidence({}, Path("runs.json"))
    flags = ["--only", "abilene--D-B-M-N-C-A-N-N", "--out", "out", "--table", "runs.json"]
    flags += ["--revision", "abc", "--first", "300", "--core-seconds"]

    def runs_after(budget):
        assert run([*flags, budget]) == 0
        return len(list(Path("out/runs").iterdir()))

    assert (runs_after("299"), runs_after("300"), runs_after("1e6")) == (0, 1, 1)
    (design,) = Path("out/designs/abilene").iterdir()
    design.write_bytes(b"")
    assert (runs_after("1200"), runs_after("1e6")) == (1, 2)
    assert "at hand for 1," in capfd.readouterr().out.splitlines()[-2]


def test_from_the_runs_to_a_design_and_a_certificate(fetched, warm_worker, monkeypatch, cli, capfd):
    name, older = "polska--U-U-M-N-C-E-N-U", "polska--U-U-M-N-C-E-N-N"
    write_evidence({older: known(design=25038)}, Path("runs.json"))
    flags = ["--only", name, "--out", "out", "--table", "runs.json", "--revision", "abc"]
    flags += ["--minutes", "30", "--first", "300"]
    assert run([*flags, "--param", "lns.wieght=2"]) == 2 and "wieght" in capfd.readouterr().err
    assert run([*flags, "--param", "lns.weight=2"]) == 0 and run([*flags, "--certificates"]) == 0
    capfd.readouterr()
    assert run(flags) == 0 and capfd.readouterr().out.startswith("Settled: 1 of 1")

    monkeypatch.setattr(shelving, "LARGE_BYTES", 0)
    Path("sndlib-solutions/polska").mkdir(parents=True)
    Path("sndlib-solutions/polska/U-U-M-N-C-A-N-N.unused.xz").touch()
    taking = ["out", "--table", "runs.json", "--page", "page.md", "--renew"]
    assert build(taking) == 0
    before = Path("runs.json").read_text()
    assert build(taking) == 0 and Path("runs.json").read_text() == before
    assert capfd.readouterr().err == "" and Path("page.png").is_file()
    assert len(list(Path("sndlib-solutions/polska").iterdir())) == 1

    monkeypatch.setattr(table, "_packaged", lambda: read_evidence(Path("runs.json")))
    row, earlier = table.entries([name, older])
    assert row.best_is_stored and row.design.figure.setup.version.endswith("(abc)")
    assert "--param lns.weight=2" in row.design.figure.setup.method
    assert row.settled_in == row.design.figure.seconds
    assert (earlier.objective, earlier.stored_objective) == (25038, row.objective)
    result = ar.sndlib_design(name, "sndlib-solutions")
    assert result.status == "optimal" and ar.verify(result.problem, result).feasible
    assert cli(*shlex.split(row.certificate_command)[1:])[0] == 0
    checked = json.loads(cli("check", "design", name, "proof.gz", "--json")[1])
    assert checked["bound"] >= row.bound * (1 - 2e-6)
