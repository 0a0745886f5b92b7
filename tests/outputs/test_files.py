"""No output replaces an input or another output, and none that fails loses the result."""

import builtins
import errno
import json
import os
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pandas as pd
import pytest

import anyroute as ar
from anyroute.files import exclusively
from anyroute.report.sheets import FURTHER_TABLES
from tests.research.problems import KINDS, small


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "options",
    [
        "--tables .",
        "--tables here",
        "-o demands.csv",
        "-o alias.json",
        "-o twin.json",
        "--report here/links.csv",
        "--sndlib-solution links.csv",
        "--prices out/modules.csv --tables out",
        "--start r.json --report r.json",
        "--cuts own.py:family -o own.py",
        "--method exact --checkpoint X -o X",
        "-o x.html --report ./x.html",
        "-o new --tables new",
        "-o out/routes.csv --tables out",
        "-o plan.xlsx --tables plan.xlsx",
    ],
)
def test_a_solve_that_would_lose_a_file_is_refused(solve, options, monkeypatch):
    assert solve("-o", "r.json")[0] == 0
    Path("here").symlink_to(".")
    Path("alias.json").symlink_to("links.csv")
    os.link("links.csv", "twin.json")
    Path("out").mkdir()
    Path("out/modules.csv").write_text("capacity,cost\n100,5\n")
    Path("own.py").write_text("def family(context):\n    return ()\n")
    monkeypatch.setattr("anyroute.solving.pipeline.supervise", None)  # no solve may begin
    before = contents()
    code, _, err = solve(*options.split())
    assert code == 2 and ("would replace the input" in err or "two outputs" in err)
    assert contents() == before


@pytest.mark.parametrize(
    "command",
    [
        "solve design plan.xlsx --tables plan.xlsx",
        "generate rsa net.json -o net.json",
        "export design net.json -o net.mps",
        "compare cuts design net.json --csv net.json",
        "compare heuristics design net.json --markdown a --latex a",
        "simulate rsa net.json --report net.json",
        "simulate rsa example --trace rsa.csv --tables .",
        "simulate routing net.json -o net.json",
        "simulate attacks net.json -o net.json",
        "simulate failures r.json -o r.json",
    ],
)
def test_so_is_every_other_command(cli, best, command):
    ar.save_problem(best.problem, "net.json")
    Path("net.mps").symlink_to("net.json")
    Path("rsa.csv").write_text("time,source,target\n")
    best.save("r.json")
    ar.write_tables(best, "plan.xlsx")
    before = contents()
    code, _, err = cli(*command.split())
    assert code == 2 and ("would replace the input" in err or "two outputs" in err)
    assert contents() == before


def test_what_loses_nothing_stays_allowed(solve, cli):
    for _ in range(2):
        assert solve("-o", "r.json", "--tables", "out")[0] == 0
    assert solve("--start", "r.json", "-o", "r.json")[0] == 0
    assert solve("-o", os.devnull)[0] == 0
    assert cli("solve", "design", "r.json", "--method", "plain", "--tables", ".")[0] == 0


def test_python_does_not_write_tables_over_a_table_that_it_has_read(solve, best):
    ar.read("links.csv", demands="demands.csv")
    before = contents()
    with pytest.raises(ar.InputError, match=r"would replace the input links\.csv"):
        ar.write_tables(best, ".")
    assert contents() == before


@pytest.mark.parametrize("kind", KINDS)
def test_the_tables_of_a_problem_are_known_before_its_solve(kind):
    options = {"model": "U-U-M-N-S-A-N-P", "place_replicas": 1} if kind == "design" else {}
    result = ar.solve(small(kind, **options), method="plain", gap=0.5)
    assert {"links", "routes"} <= set(result.rows) <= {"links", "routes", *FURTHER_TABLES[kind]}


def refusing(monkeypatch, name, number):
    """`os.replace` fails for targets whose path holds this name."""
    real = os.replace

    def replace(source, target):
        if name in str(target):
            raise OSError(number, os.strerror(number))
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)


def test_a_workbook_that_excel_opens_during_the_solve_gets_another_name(solve, monkeypatch):
    refusing(monkeypatch, "plan.xlsx", errno.EACCES)
    code, out, err = solve("--tables", "plan.xlsx", "--sndlib-solution", "s.xml", "--json")
    assert (code, json.loads(out)["objective"]) == (2, 9)
    assert "plan.xlsx: cannot be written" in err and "wrote plan-1.xlsx instead" in err
    assert (
        "routes" in pd.ExcelFile("plan-1.xlsx", "calamine").sheet_names and Path("s.xml").exists()
    )
    assert ar.Result.load("anyroute-result-1.json").objective == 9


def test_a_workbook_that_excel_holds_already_is_refused_at_once(solve, monkeypatch):
    def locked(file, mode="r", *more, real=open, **named):
        if str(file) == "plan.xlsx" and mode != "rb":
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(file, mode, *more, **named)

    Path("plan.xlsx").touch()
    monkeypatch.setattr(builtins, "open", locked)
    code, out, err = solve("--tables", "plan.xlsx")
    assert (code, out) == (2, "") and "close it" in err


def test_on_a_full_disk_the_files_go_to_the_temporary_folder(solve, folder, monkeypatch):
    refusing(monkeypatch, str(folder), errno.ENOSPC)
    code, out, err = solve("-o", "r.json", "--tables", "out")
    assert code == 2 and "optimal" in out
    saved, tables = (line.split("wrote ")[1].split()[0] for line in err.splitlines()[-2:])
    assert ar.Result.load(saved).objective == 9 and Path(tables, "routes.csv").exists()


def test_the_summary_is_printed_where_nothing_can_be_written(solve, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("tempfile.mkstemp", full)  # where a workbook's sheets wait
    refusing(monkeypatch, "", errno.ENOSPC)
    code, out, err = solve("-o", "r.json", "--tables", "plan.xlsx")
    assert code == 2 and "optimal" in out and err.count("No space left") == 2
    assert sorted(map(str, contents())) == ["demands.csv", "links.csv"]


@pytest.mark.parametrize(("number", "expected"), [(errno.EPIPE, 0), (errno.ENOSPC, 2)])
def test_a_failed_standard_output_loses_no_file(solve, monkeypatch, number, expected):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("anyroute.cli.deliver.say_json", fail)
    monkeypatch.setattr("anyroute.cli.deliver.os", Mock(devnull=os.devnull))  # keep our stdout
    assert solve("-o", "r.json", "--json")[0] == expected
    assert ar.Result.load("r.json").objective == 9


def test_excel_is_told_that_the_tables_are_utf8(best):
    ar.write_tables(best, "out")
    content = Path("out/routes.csv").read_bytes()
    assert content.startswith(b"\xef\xbb\xbf") and "→".encode() in content
    assert pd.read_csv("out/routes.csv").columns[0] == "demand"


@pytest.mark.parametrize("path", ["out", "out.xlsx"])
def test_the_frame_of_a_comparison_is_written_as_a_table(path):
    runs = pd.DataFrame({"variant": ["none", "uri"], "bound": [1.5, None], "nodes": [3, 4]})
    ar.write_tables(runs, path)
    back = (
        pd.read_csv("out/runs.csv")
        if path == "out"
        else pd.read_excel(path, "runs", engine="calamine")
    )
    pd.testing.assert_frame_equal(back, runs)
    with pytest.raises(ar.InputError, match="expected a result"):
        ar.write_tables([1], path)


def test_a_checkpoint_serves_one_solve_at_a_time(best):
    refusals = []

    def second_solve(problem, search):
        with pytest.raises(ar.InputError, match="in use by another solve") as refusal:
            ar.solve(ar.generate("design", preset="tiny"), checkpoint="search")
        refusals.append(refusal)

    assert ar.solve(best.problem, warm_start=second_solve, checkpoint="search").objective == 27
    assert refusals and os.listdir() == ["search"]


def test_the_lock_on_windows(monkeypatch):
    holders = []

    def locking(descriptor, mode, size):
        if holders:
            raise PermissionError(errno.EACCES, "Permission denied")
        holders.append(descriptor)

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr("anyroute.files.sys", SimpleNamespace(platform="win32"))
    with exclusively("search"), pytest.raises(ar.InputError, match="in use"), exclusively("search"):
        pass
    assert holders and os.listdir() == []
