"""What pip is asked for, and what a study says of the machine, on other systems."""

import sys
import tomllib
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

from anyroute.benchmarks import measuring
from tests.conftest import ROOT


def allows(name, version, system, machine):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    place = {"sys_platform": system, "platform_machine": machine}
    return all(
        version in each.specifier
        for each in map(Requirement, listed)
        if each.name == name and (each.marker is None or each.marker.evaluate(place))
    )


def test_only_intel_macs_are_held_to_the_last_numba_with_wheels_for_them():
    assert allows("numba", "0.62.1", "darwin", "x86_64")
    assert not allows("numba", "0.63.0", "darwin", "x86_64")
    assert allows("numba", "0.68.1", "darwin", "arm64")
    assert allows("numba", "0.68.1", "linux", "x86_64")


@pytest.mark.parametrize(("system", "name"), [("win32", "Ryzen 5 5600X"), ("darwin", "Apple M2")])
def test_a_study_names_the_processor(monkeypatch, system, name):
    registry = SimpleNamespace(
        HKEY_LOCAL_MACHINE=0,
        OpenKey=lambda *_: nullcontext(),
        QueryValueEx=lambda *_: ("Ryzen 5 5600X   ", 1),
    )
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setattr("subprocess.check_output", lambda *_, **__: "Apple M2\n")
    monkeypatch.setattr(measuring, "sys", SimpleNamespace(platform=system))
    assert measuring.machine.__wrapped__().startswith(f"{name}, ")
