import tomllib
from dataclasses import replace

import pytest

import anyroute as ar
from anyroute.benchmarks.pivot import pivot
from anyroute.benchmarks.plan import plan_study
from anyroute.benchmarks.rows import rows_of
from anyroute.benchmarks.schema import TableLayout
from anyroute.benchmarks.task import failure
from tests.conftest import ROOT

HEAD = 'version = 1\nproblem = "design"\n[[instances]]\nfile = "{network}.txt"\n'
MODELS = [f"U-U-{c}-N-{r}-A-N-{s}" for c in "LM" for r in "CIS" for s in "NU"]


@pytest.fixture
def census(study, folder):
    (folder / "list.txt").write_text("# names\n" + "".join(f"triangle--{m}\n" for m in MODELS))

    def jobs(sample="size = 12", more=""):
        text = f'sample = {{ problems = "list.txt", {sample} }}\n{more}'
        return plan_study(study(text, HEAD)).jobs

    return jobs


def test_a_sample_follows_its_seed_and_names_its_classes(census):
    first, again, other = (census(f"size = 4, seed = {seed}") for seed in (1, 1, 2))
    assert [job.key for job in first] == [job.key for job in again]
    assert len({job.instance for job in first}) == 4
    assert {job.instance for job in first} != {job.instance for job in other}
    job = {job.instance: job for job in census()}["triangle--U-U-L-N-S-A-N-U"]
    assert job.task.problem.model == "U-U-L-N-S-A-N-U"
    classes = ["triangle", "unrestricted", "single path", "all", "no", "linear"]
    assert list(job.instance_labels.values()) == classes


def test_a_change_moves_every_volume_and_price_within_its_range(census):
    changed = census(more="change = { seed = 3, by = 0.3 }")
    assert [job.key for job in changed] == [
        job.key for job in census(more="change = { seed = 3, by = 0.3 }")
    ]
    for before, after in zip(census(), changed, strict=True):
        old, new = before.task.problem.network, after.task.problem.network
        whole = after.instance_labels["routing"] == "integer"
        for was, now in zip(old.demands, new.demands, strict=True):
            assert now.volume.is_integer() == whole
            assert abs(now.volume - was.volume) <= 0.3 * was.volume + 0.5 * whole
        for was, now in zip(old.links, new.links, strict=True):
            for a, b in zip(was.modules, now.modules, strict=True):
                assert a.capacity == b.capacity
                assert 0 < abs(b.cost / a.cost - 1) <= 0.3


def test_a_changed_problem_has_no_known_optimum(study):
    head = 'version = 1\nproblem = "design"\noptima = { triangle = 12 }\n'
    text = '[[instances]]\nfile = "triangle.txt"\n'
    assert plan_study(study(text, head)).jobs[0].optimum == 12
    assert plan_study(study(text + "change = {}", head)).jobs[0].optimum is None


@pytest.mark.parametrize(
    ("sample", "line", "cause"),
    [
        ("size = 13", "", "more than the 12 listed"),
        ("sise = 2", "", "line 5.*sise.*size"),
        ("size = 2, networks = ['triangel']", "", "unknown network of the sample 'triangel'"),
        ("size = 2, networks = ['square']", "square--U-U-M-N-C-A-N-N\n", "than the 1 listed"),
        ("size = 0", "", "line 5.*size cannot be 0"),
        ("size = 2", "triangle\n", "list.txt, line 14: a problem is named"),
        ("size = 2", "triangle--U-U-X-N-C-A-N-N\n", "list.txt, line 14.*cannot be X"),
    ],
)
def test_a_bad_sample_is_explained(census, folder, sample, line, cause):
    with (folder / "list.txt").open("a") as file:
        file.write(line)
    with pytest.raises(ar.InputError, match=cause):
        census(sample)


def test_a_run_with_nothing_to_show_counts_as_a_full_gap(census):
    ended = {"stop": "finished", "seconds": 1.0}
    records = [
        ended | {"status": "infeasible"},
        ended | {"status": "feasible", "objective": 10.0, "bound": 8.0, "gap": 0.2},
        ended | {"status": "feasible", "objective": 10.0},
        failure("memory_limit", "", 1.0),
    ]
    rows = rows_of(list(zip(census(), records, strict=False)))
    layout = TableLayout(rows=["network"], values=["solved", "open_gap", "open_gap:max"])
    assert pivot(rows, layout).body == [["triangle", "1/4", "55.00 %", "100.00 %"]]


@pytest.mark.parametrize("name", ["design-census", "design-census-changed"])
def test_the_tables_of_a_census_file_can_be_made(census, name):
    document = tomllib.loads((ROOT / "benchmarks" / f"{name}.toml").read_text())
    runs = [(replace(job, variant="exact"), failure("error", "", 1.0)) for job in census()]
    for table in document["tables"]:
        assert pivot(rows_of(runs), TableLayout(**table)).body
