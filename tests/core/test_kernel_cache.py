"""The cache never serves stale code, and keeps what a change does not touch."""

import importlib
import os
import sys
import tempfile
import threading
from pathlib import Path

import pytest

from anyroute.compiling import folders
from anyroute.compiling.cache import cache_of
from anyroute.compiling.fingerprint import fingerprint
from anyroute.compiling.signatures import declared_signature

SOURCES = {
    "toy_numbers": "STEP = 2\nSHIFT = 0\nUNUSED = 0",
    "toy_records": """
from typing import NamedTuple
class Pair(NamedTuple):
    left: int
    right: int
""",
    "toy_inner": """
import toy_numbers
from toy_numbers import STEP
from anyroute.kernels import strict
@strict
def scaled(x):
    return STEP * x + toy_numbers.SHIFT
@strict
def other(x):
    return x - 1
""",
    "toy_outer": """
from toy_inner import scaled
from toy_records import Pair
from anyroute.kernels import entry
@entry
def outer(pair: Pair) -> int:
    return scaled(pair.left)
""",
}


@pytest.fixture
def load(tmp_path, monkeypatch, own_cache):
    """Imports the toy modules afresh, as a new process would, with one piece of text replaced."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        folders.cache_folders.cache_clear()
        for name in SOURCES:
            sys.modules.pop(name, None)

    def load(old="", new=""):
        forget()
        assert any(old in source for source in SOURCES.values())
        for name, source in SOURCES.items():
            (tmp_path / f"{name}.py").write_text(source.replace(old, new))
        importlib.invalidate_caches()
        return importlib.import_module("toy_outer")

    yield load
    forget()


def call(module):
    """The kernel's answer, and whether it came from the cache."""
    pair = module.Pair(left=5, right=7)
    return module.outer(pair), bool(module.outer.stats.cache_hits)


@pytest.mark.parametrize(
    ("old", "new", "answer"),
    [
        ("STEP * x", "STEP + x", 7),
        ("STEP = 2", "STEP = 3", 15),
        ("SHIFT = 0", "SHIFT = 1", 11),
        ("left: int\n    right: int", "right: int\n    left: int", 10),
    ],
)
def test_a_change_in_another_file_reaches_the_kernel(load, old, new, answer):
    assert call(load()) == (10, False)
    assert call(load(old, new)) == (answer, False)


def test_a_change_that_the_kernel_does_not_use_compiles_nothing(load):
    assert call(load()) == (10, False)
    for old, new in [("x - 1", "x - 2"), ("UNUSED = 0", "UNUSED = 1"), ("@", "# why\n@")]:
        assert call(load(old, new)) == (10, True)


def test_a_decorator_is_part_of_the_fingerprint(load):
    assert fingerprint(load().outer) != fingerprint(load("strict", "inner").outer)


def test_a_file_that_was_cut_short_is_compiled_again(load, tmp_path):
    call(load())
    (saved,) = tmp_path.rglob("*.nbc")
    saved.write_bytes(saved.read_bytes()[:100])
    assert call(load()) == (10, False)
    assert call(load()) == (10, True)


def test_a_kernel_compiled_ahead_serves_its_first_call(load):
    kernel = load().outer
    assert cache_of(kernel).fill(declared_signature(kernel))
    assert not cache_of(kernel).fill(declared_signature(kernel))
    assert call(load()) == (10, True)


def test_a_call_waits_for_whoever_is_compiling_its_kernel(load, own_cache):
    call(load())
    (saved,) = own_cache.glob("*.nbc")
    hidden = saved.rename(saved.with_suffix(".hidden"))
    module, answers = load(), []
    caller = threading.Thread(target=lambda: answers.append(call(module)))
    with cache_of(module.outer)._lock(declared_signature(module.outer)):
        caller.start()
        caller.join(0.3)
        hidden.rename(saved)
    caller.join()
    assert answers == [(10, True)]


@pytest.fixture
def homeless(tmp_path, monkeypatch, load):
    """An install and a home in which not even root can make a folder."""
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setattr(folders, "_in_package", lambda: Path(os.devnull, "kernels"))
    monkeypatch.setenv("XDG_CACHE_HOME", os.devnull)
    monkeypatch.setenv("HOME", os.devnull)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / f"anyroute-kernels-{os.getuid()}"


def test_without_a_home_the_cache_is_a_private_temporary_folder(load, homeless):
    assert [call(load()), call(load())] == [(10, False), (10, True)]
    homeless.chmod(0o777)
    assert [call(load()), call(load())] == [(10, False), (10, False)]


def test_with_no_folder_at_all_kernels_still_run(load, homeless, monkeypatch, cli):
    monkeypatch.setattr(folders, "_in_temporary", lambda: Path(os.devnull, "kernels"))
    assert call(load()) == (10, False)
    code, _, err = cli("compile", "rsa")
    assert code == 2
    assert "NUMBA_CACHE_DIR" in err


def test_a_cache_that_cannot_be_written_is_still_read(load, monkeypatch):
    call(load())
    monkeypatch.setattr(folders, "_writable", lambda _: False)
    assert call(load()) == (10, True)


def damage(file):
    """Zeroes part of the machine code, which leaves the pickle around it whole."""
    content = bytearray(file.read_bytes())
    code = content.index(b"\x7fELF" if sys.platform == "linux" else b"toy_outer")
    content[code + 64 : code + 576] = bytes(512)
    file.write_bytes(content)


def test_a_damaged_file_is_never_run_and_is_replaced(load, own_cache):
    call(load())
    (saved,) = own_cache.glob("*.nbc")
    damage(saved)
    assert [call(load()), call(load())] == [(10, False), (10, True)]
    damage(saved)
    kernel = load().outer
    assert cache_of(kernel).fill(declared_signature(kernel))
    assert call(load()) == (10, True)


def test_a_damaged_file_in_a_shared_install_is_passed_over(load, own_cache, monkeypatch):
    call(load())
    damage(*own_cache.glob("*.nbc"))
    monkeypatch.setattr(folders, "_in_package", lambda: own_cache.with_name("next"))
    writable = folders._writable
    monkeypatch.setattr(folders, "_writable", lambda each: each != own_cache and writable(each))
    assert [call(load()), call(load())] == [(10, False), (10, True)]
