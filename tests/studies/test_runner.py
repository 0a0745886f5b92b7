import json
import signal
import subprocess
import sys

import pytest

import anyroute as ar
from tests.studies.support import (
    FIXTURES,
    calls,
    has_ended,
    logged_variant,
    read_csv,
    wait_until,
)

posix = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")


@pytest.mark.usefixtures("warm_worker")
def test_a_version_1_study_runs_and_writes_its_files(cli, tmp_path):
    code, out, _ = cli("study", FIXTURES / "study.toml", "--out", tmp_path, "--json")
    document = json.loads(out)
    assert (code, document["planned"], document["finished"], document["failed"]) == (0, 9, 9, 0)
    gaps = document["tables"]["gaps"]
    assert gaps["header"][:4] == ["size", "optimal", "count 1", "count 1 gap"]
    assert gaps["rows"] == [["tiny", "12", "13", "8.33 %", "17", "41.67 %", "2"]]

    rows = {row["variant"]: row for row in read_csv(tmp_path / "runs.csv")}
    for name in ("plain", "highs", "own cut"):
        assert (rows[name]["status"], float(rows[name]["objective"])) == ("optimal", 12)
        assert float(rows[name]["peak_mb"]) > 10
    assert float(rows["own cut"]["root_bound_before"]) == pytest.approx(10.2)
    assert rows["own cut"]["cuts_around_c"] == "1"
    assert rows["highs"]["root_bound_before"] == ""
    assert (rows["attacks"]["seed"], rows["attacks"]["instance_seed"]) == ("3", "1")

    records = [json.loads(path.read_text()) for path in (tmp_path / "runs").iterdir()]
    assert all(record["versions"]["anyroute"] == ar.__version__ for record in records)
    assert all(each["trace"][-1][1:] == [12, 12] for each in records if each["variant"] == "highs")
    for name in ("runs.csv", "summary.md", "summary.tex", "table-gaps.csv", "report.html"):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert str(tmp_path) not in text and str(FIXTURES) not in text
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for heading in ("Cost of direct modules", "Performance profile", "Bounds against time"):
        assert f"<h2>{heading}</h2>" in page


@posix
def test_each_kind_of_failure_is_recorded_and_the_rest_go_on(study, folder):
    path = study("""
        [[variants]]
        grid.method = ["own.py:raises", "own.py:crashes"]
        [[variants]]
        method = "own.py:freezes"
        time_limit = 2
        [[variants]]
        method = "own.py:hoards"
        memory_limit = 0.4
        [[variants]]
        method = "plain"
    """)
    runs = ar.run_study(path, folder / "out", workers=2).set_index("variant")
    assert runs.stop.to_dict() == {
        "raises": "error",
        "crashes": "crash",
        "freezes": "time_limit",
        "hoards": "memory_limit",
        "plain": "finished",
    }
    assert list(runs.status) == ["failed"] * 4 + ["optimal"]
    assert runs.message["raises"] == "ZeroDivisionError: <b>oops</b>"
    assert "signal 9" in runs.message["crashes"]
    assert "<b>oops" not in (folder / "out" / "report.html").read_text(encoding="utf-8")

    assert len(ar.run_study(path, folder / "out", stop_after=0)) == 5
    left = ar.run_study(path, folder / "out", retry_failed=True, stop_after=0)
    assert list(left.variant) == ["plain"]


@posix
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
@pytest.mark.usefixtures("warm_worker")
def test_a_stopped_study_continues_with_nothing_lost_or_repeated(study, folder, stop):
    path, out = study(logged_variant(folder, 4, hold=2)), folder / "out"
    command = [sys.executable, "-m", "anyroute", "study", path, "--out", out]
    with subprocess.Popen(command, preexec_fn=_obey_ctrl_c) as process:
        try:
            wait_until((folder / "held").exists)
        finally:
            process.send_signal(getattr(signal, stop))
    wait_until(lambda: has_ended(calls(folder)[-1][1]))
    if stop == "SIGINT":
        assert process.returncode == 130
        assert [row["seed"] for row in read_csv(out / "runs.csv")] == ["0", "1"]
        assert len(list((out / "runs").iterdir())) == 2
        return

    runs = ar.run_study(path, out)
    assert list(runs.seed) == [0, 1, 2, 3] and set(runs.objective) == {13}
    assert [seed for seed, _ in calls(folder)] == [0, 1, 2, 2, 3]
    assert len({pid for _, pid in calls(folder)}) == 5


def _obey_ctrl_c():
    """A shell's background jobs inherit an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.usefixtures("warm_worker")
def test_slices_redoing_and_a_wrong_known_optimum(study, folder, cli, monkeypatch):
    monkeypatch.setattr("anyroute.benchmarks.page.study_page", lambda _: "")  # plots are slow
    variants = logged_variant(folder, 1) + '[[variants]]\nmethod = "plain"\n'
    path, out = study(variants), folder / "out"
    assert list(ar.run_study(path, out, only="log*").variant) == ["logged"]
    assert list(ar.run_study(path, out, stop_after=0).variant) == ["logged"]
    assert list(ar.run_study(path, out, redo="logged").variant) == ["logged", "plain"]
    assert len(calls(folder)) == 2
    with pytest.raises(ar.InputError, match="unknown variant 'plan'; did you mean 'plain'"):
        ar.run_study(path, out, only="plan")

    code, _, err = cli("study", study("optimum = 11\n" + variants), "--out", out)
    assert code == 1 and "plain (seed 0) proves at least 12, but the known optimum" in err
    with pytest.raises(RuntimeError, match="the known optimum proves at least") as raised:
        ar.run_study(study("optimum = 12.5\n" + variants), out)
    assert len(raised.value.runs) == 2 and len(calls(folder)) == 2

    code, text, err = cli("study", study(variants + '[[tables]]\nvalues = "secs"'), "--out", out)
    assert "study.toml, line 12: tables 1: unknown column 'secs'; did you mean 'seconds'" in err
    assert "plain" in text

    for saved in (out / "runs").iterdir():
        saved.write_text('{"format": "anyro')
    assert ar.run_study(path, out, stop_after=0).empty
    assert len(read_csv(out / "runs.csv")) == 2
