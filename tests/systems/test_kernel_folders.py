"""The kernel cache and the program's end, with the behaviour of other systems mocked."""

import errno
import os
import subprocess
import sys
import threading
from pathlib import Path

import anyroute
from anyroute import leaving
from anyroute.benchmarks.warm_up import kernels_of
from anyroute.compiling import background, folders
from anyroute.compiling.cache import cache_of
from anyroute.compiling.signatures import declared_signature
from anyroute.instances.problem import PROBLEM_CLASSES

# The length of the path of site-packages under the Microsoft Store's Python, and Windows' limit.
STORE_PACKAGES, MAX_PATH = 142, 259


def test_a_folder_that_denies_writing_is_tried_once(tmp_path, monkeypatch):
    tried = []

    def deny(path, *_, **__):
        tried.append(path)
        assert len(tried) == 1
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", deny)
        patch.setattr("tempfile._os", type(os)("nt"))
        vars(sys.modules["tempfile"]._os).update(vars(os), name="nt")
        assert not folders._writable(tmp_path)
    assert len(tried) == 1


def test_a_folder_too_deep_for_the_kernels_names_is_not_used(tmp_path, monkeypatch):
    real = os.open

    def limited(path, *arguments):
        if len(str(path)) > len(str(tmp_path)) + 1 + folders.LONGEST_NAME:
            raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified")
        return real(path, *arguments)

    monkeypatch.setattr(os, "open", limited)
    assert folders._writable(tmp_path) and not any(tmp_path.iterdir())
    assert not folders._writable(tmp_path / "a")


def test_every_kernels_path_fits_under_the_stores_python():
    kernels = {kernel for kind in PROBLEM_CLASSES for kernel in kernels_of(kind)}
    names = {cache_of(each)._file_name(declared_signature(each)) + ".lock" for each in kernels}
    assert len(names) == len(kernels) and max(map(len, names)) <= folders.LONGEST_NAME
    inside = folders._in_package().relative_to(Path(anyroute.__file__).parents[1])
    assert STORE_PACKAGES + len(f"/{inside}/") + folders.LONGEST_NAME <= MAX_PATH


def test_the_cache_leaves_nothing_that_imports_after_an_uninstall():
    assert Path(anyroute.__file__).parent not in folders._in_package().parents


def test_compiling_in_the_background_opens_no_window(monkeypatch):
    started = []
    monkeypatch.delenv(background.SWITCH)
    monkeypatch.setattr(background, "cut_short", {"rsa"})
    monkeypatch.setattr(subprocess, "DETACHED_PROCESS", 0x8, raising=False)
    monkeypatch.setattr(subprocess, "CREATE_NO_WINDOW", 0x8000000, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **options: started.append(options))
    background.finish_compiling()
    assert [options["creationflags"] for options in started] == [0x8000000]


def test_on_other_systems_a_scripts_end_waits_for_the_worker(monkeypatch):
    worker = threading.Timer(0.2, lambda: None)
    worker.name = leaving.WORKER_NAME
    monkeypatch.setattr(sys, "platform", "darwin")
    worker.start()
    leaving._at_exit()
    assert not worker.is_alive()
