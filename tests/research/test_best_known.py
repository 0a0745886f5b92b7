"""The table of best known values: what goes in, what siblings imply, and what comes out."""

import csv
import json
import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import anyroute as ar
from anyroute.benchmarks.official import official_name
from anyroute.benchmarks.plan import plan_study
from anyroute.benchmarks.sndlib import table
from anyroute.benchmarks.sndlib.evidence import read_evidence, read_published, write_evidence
from anyroute.benchmarks.sndlib.siblings import relaxes
from anyroute.benchmarks.sndlib.views import page
from anyroute.benchmarks.store import Store
from anyroute.benchmarks.task import digest_of, execute
from anyroute.instances.official import SNDLIB_NETWORKS
from tests.conftest import ROOT
from tests.research.problems import network

FIXTURE = Path(__file__).parent / "fixtures" / "v1" / "sndlib-runs.json"
EASY, HARD = "polska--D-B-M-N-C-A-N-N", "polska--U-U-S-N-C-A-N-N"
build = runpy.run_path(str(ROOT / "benchmarks" / "sndlib-table.py"))["main"]
FILES = ["--table", "runs.json", "--page", "page.md"]


@pytest.fixture
def polska(cache, data):
    cache.mkdir(parents=True)
    shutil.copy(data / "sndlib" / "native" / "polska.txt", cache)


@pytest.fixture
def packaged(monkeypatch):
    """Puts other runs in the place of the packaged ones."""

    def use(path):
        table.best_known.cache_clear()
        monkeypatch.setattr(table, "_packaged", lambda: read_evidence(Path(path)))

    yield use
    table.best_known.cache_clear()


def study(out, instance):
    """A study's folder, with its runs done in this process."""
    text = f'version = 1\nproblem = "design"\nmethod = "shortest"\n[[instances]]\n{instance}\n'
    Path("study.toml").write_text(text)
    for job in plan_study(Path("study.toml")).jobs:
        Store(Path(out)).save(job, execute(job.task))
    return out


def edit_run(out, **changes):
    (path,) = Path(out, "runs").iterdir()
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_a_design_fits_every_easier_model_at_no_higher_cost():
    plain = network()
    links = [replace(link, setup_cost=2, routing_cost=0.1) for link in plain.links]
    listed = {"AC": [("LAC",), ("LAB", "LBC")], "BD": [("LAB", "LDA"), ("LBC", "LCD")]}
    demands = [
        replace(each, max_hops=2, paths=tuple(listed[each.source + each.target]))
        for each in plain.demands[:3]
    ]
    net = replace(plain, links=links, demands=demands)
    models = {name.rpartition("--")[2] for name in ar.official_problems("[pt][oa][l1]*")}
    checked = 0
    for harder in ("U-U-S-Y-S-E-Y-P", "U-U-E-N-I-A-Y-N", "D-B-M-Y-I-E-N-S", "U-U-L-N-C-A-N-U"):
        result = ar.solve(ar.Design(net, harder), method="plain")
        for easier in (model for model in models if relaxes(model, harder)):
            verdict = ar.verify(ar.Design(net, easier), result.solution)
            assert verdict.feasible and verdict.cost <= result.objective + 1e-9, (easier, harder)
            checked += 1
    assert checked > 250


def test_some_models_do_not_compare():
    for one, other in [("U-U-S-N-C-A-N-N", "U-U-E-N-C-A-N-N"), ("D-D-M-N-C-A-N-N", EASY[8:])]:
        assert not relaxes(one, other) and not relaxes(other, one)


def test_official_networks_are_known_and_meet_what_the_order_assumes(data):
    for name in SNDLIB_NETWORKS:
        net, problem = ar.read(data / f"sndlib/native/{name}.txt"), f"{name}--*"
        problem = ar.official_problems(problem)[0]
        assert official_name(ar.Design(net, problem)) == problem
        ends = {link.id: (link.source, link.target) for link in net.links}
        for demand in net.demands:  # whole, and with no path listed backwards
            assert demand.volume % demand.routing_unit == 0
            assert all(demand.source in ends[path[0]] for path in demand.paths)


def test_a_changed_copy_is_not_official(data):
    net = ar.read(data / "sndlib/xml/polska.xml")
    assert official_name(ar.Design(net, EASY)) == EASY
    dearer = (replace(net.links[0], routing_cost=1e-9), *net.links[1:])
    for changed in (replace(net, links=dearer), replace(net, demands=net.demands[1:])):
        assert official_name(ar.Design(changed, EASY)) is None
    assert official_name(ar.Design(net, "D-B-L-N-C-A-N-N")) is None


def test_siblings_fill_in_and_say_so(cli, packaged):
    packaged(FIXTURE)
    found = {each["problem"]: each for each in json.loads(cli("sndlib", "--json")[1])["problems"]}

    def facts(name):
        return tuple(found[name][key] for key in ("status", "objective", "bound", "ran"))

    assert len(found) == 1346
    assert facts("pdh--D-B-M-N-C-A-N-N") == ("optimal", 100.005, 100, True)
    assert facts("pdh--D-B-S-N-C-A-N-N") == ("optimal", 100.005, 100, True)
    assert facts("pdh--D-B-L-N-C-A-N-N") == ("feasible", 100.005, None, False)
    assert facts("pdh--D-B-M-N-I-A-N-N") == ("no_solution", None, 100, True)
    assert facts("pdh--U-U-E-N-C-A-N-U") == ("not_run", None, 100, False)
    assert facts("pdh--U-U-E-N-S-A-N-P") == ("infeasible", None, None, False)
    assert facts(EASY) == ("not_run", None, None, False)
    origin = found["pdh--D-B-M-N-C-A-N-N"]["objective_from"]
    assert (origin["problem"], origin["seed"]) == ("pdh--D-B-S-N-C-A-N-N", 3)
    text = cli("sndlib", "pdh")[1]
    assert "infeasible, not run" in text and "anyroute 0.1.0, method exact, 10 s" in text
    assert cli("sndlib", "polsak")[0] == 2


def test_the_file_is_written_as_it_was_read():
    write_evidence(read_evidence(FIXTURE), Path("again.json"))
    assert Path("again.json").read_text() == FIXTURE.read_text()


def test_studies_add_up_and_changed_problems_stay_out(polska, packaged, cli):
    changed = study("changed", f'file = "{EASY}"\nchange.by = 0.5')
    assert build([study("first", f'file = "{HARD}"'), changed, "--fresh", *FILES]) == 0
    assert list(read_evidence(Path("runs.json"))) == [HARD]
    second = study("second", f'file = "{EASY}"')
    assert build([second, "--revision", "abc1234", *FILES]) == 0
    before = Path("runs.json").read_text()
    assert build(["first", "second", *FILES]) == 0 and Path("runs.json").read_text() == before
    assert "(abc1234) | shortest | 60 |" in " ".join(Path("page.md").read_text().split())
    packaged("runs.json")
    costs = [ar.solve(name, method="shortest").objective for name in (EASY, HARD)]
    assert [each.objective for each in table.entries([EASY, HARD])] == [min(costs), costs[1]]
    runs = ar.compare_heuristics(EASY, "shortest", reference="none", seeds=1)
    assert runs["best_known_gap"][0] == pytest.approx(costs[0] / min(costs) - 1)
    assert "gap to best known" in runs.attrs["summary"]


@pytest.mark.parametrize(
    ("problem", "changes", "cause"),
    [
        (EASY, {"objective": None, "bound": 1e6}, f"bound of 1000000, but {HARD} has a design"),
        (EASY, {"objective": None, "status": "infeasible"}, "proof of infeasibility"),
        (EASY, {"official": "zib54--U-U-E-N-C-A-N-N"}, "the published bound"),
        (EASY, {"warnings": ["the solver's bound contradicts a solution"]}, "contradicts"),
    ],
)
def test_a_contradiction_changes_nothing(polska, capsys, problem, changes, cause):
    assert build([study("first", f'file = "{HARD}"'), "--fresh", *FILES]) == 0
    before = Path("runs.json").read_text()
    edit_run(study("second", f'file = "{problem}"'), **changes)
    assert build(["second", *FILES]) == 1 and cause in capsys.readouterr().err
    assert Path("runs.json").read_text() == before


def test_siblings_that_share_a_network_keep_their_identities(polska):
    text = 'version = 1\nproblem = "design"\n[[instances]]\nfile = "{net}--*-E-N-P"\n'
    Path("study.toml").write_text(text + 'grid.net = ["polska"]\n')
    jobs = plan_study(Path("study.toml")).jobs
    assert len(jobs) == 8
    assert all(job.case == digest_of(ar.load_problem("design", job.instance)) for job in jobs)


def test_the_packaged_table_is_consistent_and_on_its_page():
    assert table.contradictions(read_evidence(), read_published()) == []
    written = (ROOT / "docs" / "sndlib-table.md").read_text(encoding="utf-8")
    assert written == page(table.entries(ar.official_problems()))


def test_the_published_values_are_their_sources(data):
    with open(data / "sndlib" / "published.csv", encoding="utf-8") as file:
        listed = {r["problem"]: (float(r["value"]), r["proved"]) for r in csv.DictReader(file)}
    own = {k: (each.value, "yes" if each.proved else "no") for k, each in read_published().items()}
    assert own == listed
