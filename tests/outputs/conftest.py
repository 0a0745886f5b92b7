from pathlib import Path

import pytest

import anyroute as ar
from tests.research.problems import small


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in an empty folder, and has another for temporary files."""
    for name in ("work", "temporary"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    return tmp_path / "work"


@pytest.fixture(scope="session")
def best():
    return ar.solve(small("design"), method="plain")


@pytest.fixture
def solve(cli):
    """Solves a triangle from two tables. Its optimum is 9."""
    Path("links.csv").write_text(
        "source,target,module_capacity,module_cost\nA,B,100,9\nB,C,100,9\nA,C,100,9\n"
    )
    Path("demands.csv").write_text("source,target,volume\nA,B,40\n")
    command = "solve", "design", "links.csv", "--demands", "demands.csv", "--method", "plain"
    return lambda *more: cli(*command, *more)
