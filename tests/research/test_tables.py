"""From a pattern of names to tables: in studies, in LaTeX and in a narrow terminal."""

import csv
import shutil
import subprocess
from pathlib import Path

import pytest

import anyroute as ar
from anyroute.report.tables import TextTable, to_latex
from tests.research.problems import small

PATTERN = "polska--?-?-M-N-C-A-N-N"
NAMES = ["polska--D-B-M-N-C-A-N-N", "polska--U-U-M-N-C-A-N-N"]
OWN_CUTS = """
import anyroute as ar

def one_module(context):
    yield ar.Cut([(each, 1) for each in context.model.pyomo.modules.values()], lower=1)
"""


def typeset(tables, preamble=r"\usepackage{booktabs,graphicx}"):
    """TeX's log."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    body = rf"\documentclass{{article}}{preamble}\begin{{document}}{tables}\end{{document}}"
    Path("paper.tex").write_text(body, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_one_command_goes_from_a_pattern_to_a_latex_table(small_polska, cli, narrow):
    Path("mine.py").write_text(OWN_CUTS)
    arguments = "--cuts", "mine.py:one_module,npi", "--seeds", 1, "--latex", "cuts.tex"
    with narrow():
        code, out, _ = cli("compare", "cuts", "design", PATTERN, *arguments)
    assert code == 0 and max(map(len, out.splitlines())) <= 60 and "final gap" in out
    text = Path("cuts.tex").read_text(encoding="utf-8")
    assert all(word in text for word in (r"\toprule", r"one\_module", "npi", "D-B-M", "U-U-M"))
    assert "Overfull" not in typeset(text)


def test_a_long_and_wide_table_fits_its_pages():
    body = [[f"a_{n // 3}", "[x]", *[">60.00 (2 TO)"] * 12] for n in range(100)]
    table = TextTable(["instance", "variant", *["time / none"] * 12], body, 2, "Title", ["≥ TO"])
    text = to_latex(table, [f"Contradiction: {n} & 100 %." for n in range(6)])
    assert text.count("(2 TO)") == 1200 and all(f"Contradiction: {n}" in text for n in range(6))
    log = typeset(text)
    assert "Overfull" not in log and "too large" not in log


def test_a_document_without_the_packages_still_compiles():
    assert "1 page" in typeset(to_latex(TextTable(["a", "b"], [["x", "1"]])), preamble="")


def test_python_comparisons_take_a_pattern(small_polska):
    runs = ar.compare_cuts(PATTERN, "npi", seeds=1)
    assert list(dict.fromkeys(runs["instance"])) == NAMES


@pytest.mark.usefixtures("warm_worker")
def test_a_study_takes_a_pattern_a_start_and_a_solver(small_polska, cli):
    pytest.importorskip("pyscipopt")
    start = ar.solve("polska--U-U-S-N-S-A-N-N", method="plain")
    start.save("start.json")
    Path("study.toml").write_text(
        f'version = 1\nproblem = "design"\n[[instances]]\nfile = "{PATTERN}"\n'
        '[[variants]]\nmethod = "plain"\nstart = "start.json"\nsolver = "scip"\n'
    )
    assert cli("study", "study.toml", "--out", "out")[0] == 0
    with open("out/runs.csv") as file:
        rows = list(csv.DictReader(file))
    assert [row["instance"] for row in rows] == NAMES
    for row in rows:
        assert (row["status"], row["solver"], row["routing"]) == ("optimal", "scip", "continuous")
        assert float(row["start_cost"]) <= start.objective
    ar.solve(small("design"), method="plain").save("start.json")
    code, _, err = cli("study", "study.toml", "--out", "out")
    assert code == 2 and "the start does not fit" in err


def test_a_narrow_terminal_loses_nothing_and_a_pipe_is_not_wrapped(cli, narrow, monkeypatch):
    ar.solve(small("design"), method="plain").save("result.json")
    monkeypatch.setenv("COLUMNS", "60")
    solve = "solve", "design", "result.json", "--method", "plain"
    for command in (solve, ("list",)):
        piped = cli(*command)[1]
        with narrow():
            shown = cli(*command)[1]
        assert max(map(len, shown.splitlines())) <= 60 < max(map(len, piped.splitlines()))
        timeless = [line for line in piped.splitlines() if not line.startswith("time")]
        assert set(" ".join(timeless).split()) <= set(shown.split())
