"""The file of a stored design, routing it again, and handing it out as a result."""

import json
import lzma
import random
import shutil
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import pytest

import anyroute as ar
from anyroute.benchmarks.sndlib import table
from anyroute.benchmarks.sndlib.attempt import save_design, suits
from anyroute.benchmarks.sndlib.designs import SOLUTIONS, design_path
from anyroute.benchmarks.sndlib.evidence import Figure, OwnRuns, Setup, read_evidence
from anyroute.benchmarks.sndlib.packing import pack, unpack
from anyroute.benchmarks.sndlib.shelving import shelve
from tests.conftest import ROOT
from tests.research.problems import network

FIXTURE = Path(__file__).parent / "fixtures" / "v1" / "sndlib-design.xz"
SPLIT = ["U-U-L-N-C-A-N-U", "D-B-L-N-C-A-N-S", "U-U-M-N-C-E-N-S", "D-B-M-N-C-E-N-U"]
UNSPLIT = ["U-U-M-N-I-A-N-S", "D-B-E-N-S-A-N-U", "D-B-S-Y-S-A-N-P", "U-U-M-N-I-A-N-N"]
NAME = "polska--U-U-M-N-C-A-N-N"


def small_network():
    plain = network()
    links = [replace(link, setup_cost=2, routing_cost=0.1) for link in plain.links]
    listed = {
        "AC": (("LAC",), ("LAB", "LBC"), ("LDA", "LCD")),
        "BD": (("LAB", "LDA"), ("LBC", "LCD")),
    }
    demands = [replace(d, paths=listed[d.source + d.target]) for d in plain.demands[:3]]
    return replace(plain, name="small", links=tuple(links), demands=tuple(demands))


@lru_cache
def solved(model):
    return ar.solve(ar.Design(small_network(), model), method="plain")


@pytest.mark.parametrize("model", SPLIT + UNSPLIT)
def test_a_design_comes_back_at_its_cost(model):
    result = solved(model)
    content = pack(result.problem, result.solution)
    verdict = ar.verify(result.problem, unpack(result.problem.network, content))
    assert verdict.feasible and verdict.cost == pytest.approx(result.objective, rel=1e-11)
    parts = ("modules", "routes", "backups", "restorations")
    turned = replace(result.solution, **{k: getattr(result.solution, k)[::-1] for k in parts})
    assert pack(result.problem, turned) == content


@pytest.mark.parametrize("model", SPLIT)
def test_failures_are_routed_again_at_no_higher_cost(model):
    result = solved(model)
    content = pack(result.problem, result.solution, reroute=True)
    document = json.loads(lzma.decompress(content))
    assert all(len(states) == 1 for states in document["states"])
    verdict = ar.verify(result.problem, unpack(result.problem.network, content))
    assert verdict.feasible and verdict.cost <= result.objective * (1 + 1e-9)
    document["peaks"] = [[link, load / 2] for link, load in document["peaks"]]
    starved = unpack(result.problem.network, lzma.compress(json.dumps(document).encode()))
    assert not ar.verify(result.problem, starved).feasible


def test_a_file_holds_no_volume_or_module_size():
    result, plain = solved("D-B-S-Y-S-A-N-P"), small_network()

    def larger(records, field):
        return tuple(replace(each, **{field: 7 * getattr(each, field)}) for each in records)

    links = [replace(link, modules=larger(link.modules, "capacity")) for link in plain.links]
    scaled = replace(plain, links=tuple(links), demands=larger(plain.demands, "volume"))
    solution = unpack(scaled, content := pack(result.problem, result.solution))
    assert ar.verify(problem := ar.Design(scaled, result.problem.model), solution).feasible
    assert pack(problem, solution) == content


@pytest.mark.parametrize("model", SPLIT + UNSPLIT)
def test_a_design_suits_the_harder_models_that_are_named_for_it(model):
    result = solved(model)
    suited = suits(result.problem, result.solution, result.objective)
    assert len(suited) >= 2
    for name, cost in suited.items():
        verdict = ar.verify(ar.Design(result.problem.network, name), result.solution)
        assert verdict.feasible and verdict.cost == pytest.approx(cost)


def test_the_saved_sample_opens():
    problem = ar.Design(small_network(), "D-B-L-N-C-A-N-S")
    verdict = ar.verify(problem, unpack(problem.network, FIXTURE.read_bytes()))
    assert verdict.feasible and verdict.cost == pytest.approx(solved(problem.model).objective)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "has format version 2"),
        ({"problem": NAME}, "is a design for polska"),
        ({"modules": [[99, 0, 1]]}, "its numbers do not fit"),
        ({"states": []}, "its numbers do not fit"),
        ({"paths": "none"}, "paths: must be"),
    ],
)
def test_a_wrong_file_is_refused(change, cause):
    document = json.loads(lzma.decompress(FIXTURE.read_bytes())) | change
    with pytest.raises(ar.InputError, match=cause):
        unpack(small_network(), lzma.compress(json.dumps(document).encode()))


@pytest.fixture
def shelf(cache, data, monkeypatch):
    """One stored design in the folder ``shelf``. Returns its cost, and the table to change."""
    cache.mkdir(parents=True)
    shutil.copy(data / "sndlib" / "native" / "polska.txt", cache)
    result = ar.solve(NAME, method="shortest")
    file = "U-U-M-N-C-A-N-N.0"
    save_design(design_path(Path("shelf"), NAME, file), pack(result.problem, result.solution))
    setup = Setup("0", "exact", 1, 1, "a test")
    evidence = {
        NAME: OwnRuns(
            bound=Figure(20000, setup), stored=Figure(result.objective, setup, 0, 1, file)
        ),
        "polska--U-U-M-N-C-A-N-U": OwnRuns(design=Figure(1e6, setup)),
        "polska--U-U-M-N-S-E-N-P": OwnRuns(bound=Figure(float("inf"), setup)),
    }
    monkeypatch.setattr(table, "_packaged", lambda: evidence)
    return result.objective, evidence


def test_the_command_gives_a_result_that_verify_accepts(shelf, cli):
    code, out, err = cli("sndlib", NAME, "-o", "r.json", "--solutions", "shelf", "--json")
    printed = json.loads(out)
    assert (code, err, printed["status"], printed["bound"]) == (0, "", "feasible", 20000)
    assert printed["objective"] == printed["problems"][0]["objective"] == shelf[0]
    assert cli("verify", "design", NAME, "r.json")[0] == 0
    assert ar.Result.load("r.json").solution == ar.sndlib_design(NAME, "shelf").solution


def test_a_stored_design_replaces_the_dearer_one_of_an_easier_sibling(shelf):
    (cost, evidence), easier = shelf, "polska--D-B-M-N-C-A-N-N"
    dearer = replace(evidence[NAME].stored, value=2 * cost, file="D-B-M-N-C-A-N-N.0")
    save_design(design_path(Path("shelf"), easier, dearer.file), b"")
    shelved = shelve(evidence | {easier: OwnRuns(stored=dearer)}, [], [], Path("shelf"))
    assert shelved.evidence[easier].stored == evidence[NAME].stored and not shelved.faults


def test_a_dearer_design_than_the_best_known_says_so(shelf, cli):
    cost, evidence = shelf
    evidence[NAME] = replace(evidence[NAME], design=replace(evidence[NAME].bound, value=20001))
    code, _, err = cli("sndlib", NAME, "-o", "r.json", "--solutions", "shelf")
    assert code == 0 and "best known design, of 20001, is not stored" in err
    assert ar.Result.load("r.json").status == "feasible"
    (row,) = json.loads(cli("sndlib", NAME, "--json")[1])["problems"]
    assert (row["status"], row["best_is_stored"], row["stored_objective"]) == (
        "optimal",
        False,
        cost,
    )


def test_what_keeps_a_design_from_being_handed_out_is_named(shelf, cli, cache):
    def refusal(name=NAME, folder="shelf"):
        code, _, err = cli("sndlib", name, "-o", "r.json", "--solutions", folder)
        assert code == 2 and not Path("r.json").exists()
        return err

    assert "proved infeasible" in refusal("polska--U-U-S-N-S-E-N-P")
    assert "of 1000000, is not stored" in refusal("polska--U-U-M-N-C-A-N-U")
    assert "no design is known" in refusal("pdh--U-U-M-N-C-A-N-U")
    assert "stands for 160 problems" in refusal("polska")
    assert "no such folder" in refusal(folder="elsewhere")
    assert "no such file" in refusal(folder=".")
    assert "add -o FILE" in cli("sndlib", NAME, "--solutions", "shelf")[2]
    (path,) = Path("shelf", "polska").iterdir()
    document = json.loads(lzma.decompress(path.read_bytes())) | {"modules": []}
    path.write_bytes(lzma.compress(json.dumps(document).encode()))
    assert f"does not fit {NAME}" in refusal()
    path.write_bytes(path.read_bytes()[:100])
    assert "is damaged" in refusal()
    (cache / "polska.txt").write_text((cache / "polska.txt").read_text().replace("156.00", "157"))
    assert "differs from SNDlib's polska" in refusal()
    (cache / "polska.txt").unlink()
    assert "anyroute fetch polska" in refusal()


def test_the_folder_holds_the_tables_designs_and_no_others():
    folder = ROOT / SOLUTIONS
    stored = {name: own.stored for name, own in read_evidence().items() if own.stored}
    used = {design_path(folder, name, each.file) for name, each in stored.items()}
    assert used and used == set(folder.glob("*/*"))


@pytest.mark.filterwarnings("ignore:.*best known design")
def test_a_seeded_sample_of_the_stored_designs_is_verified(cache, data):
    shutil.copytree(data / "sndlib" / "native", cache)
    rows = [each for each in table.entries(ar.official_problems()) if each.stored]
    for row in random.Random(0).sample(rows, 12):
        result = ar.sndlib_design(row.problem)
        verdict = ar.verify(ar.load_problem("design", row.problem), result)
        assert verdict.feasible and verdict.cost == pytest.approx(row.stored_objective, rel=1e-7)
