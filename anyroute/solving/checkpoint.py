"""A file from which a solve goes on: its best design, its bound, and the state of its searches.

It is a zip archive of one JSON document and of arrays in NumPy's format. No part is pickled, and
the archive's checksums cover all of them.
"""

import hashlib
import io
import json
import os
import threading
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from anyroute.errors import InputError
from anyroute.files import FilePath, check_writable, replacing
from anyroute.instances.formats.documents import (
    check_header,
    parse_json,
    problem_from_document,
    problem_to_document,
    to_plain,
)
from anyroute.instances.limits import MAX_FILE_BYTES
from anyroute.solutions import verify
from anyroute.solutions.design.solution import imported
from anyroute.solving.conclusion import if_finite
from anyroute.solving.result import read_solution
from anyroute.solving.run import Run
from anyroute.solving.settings import name_of
from anyroute.solving.tightening import tightened

CHECKPOINT_FORMAT, CHECKPOINT_VERSION = "anyroute-checkpoint", 1
# The time between two saves is the time so far, within these limits.
SHORTEST_INTERVAL, LONGEST_INTERVAL = 2.0, 30.0
_HEADER = "checkpoint.json"
_OF_THE_RUN = ("instance", "own_cuts", "bound", "solution")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, LookupError, ValueError)


@dataclass(frozen=True)
class State:
    """What one search needs to go on. The ``facts`` are plain data."""

    facts: dict[str, Any]
    arrays: dict[str, np.ndarray]


class Checkpoint:
    """A solve may have several searches, such as one for each block of its network."""

    def __init__(self, path: FilePath, run: Run) -> None:
        """Hands what the file holds to the ``run``, or refuses the file."""
        self.path, self.run = path, run
        families = [name_of(cut) for cut in run.settings.cuts if callable(cut)]
        separators = [each.name for each in run.settings.plugins if hasattr(each, "separate")]
        self._own_cuts = sorted(families + separators)
        self._searches: dict[str, State | Callable[[], State]] = {}
        self._before = {"seconds": 0.0, "nodes": 0}
        self._saving = threading.Lock()
        check_writable(path)
        if Path(path).exists():
            self._resume(self._read())

    def state_of(self, run: Run) -> State | None:
        found = self._searches.get(_key(run))
        return found if isinstance(found, State) else None

    @contextmanager
    def following(self, run: Run, capture: Callable[[], State]) -> Iterator[None]:
        """Have each save ``capture`` the search of this run. Any thread may call that."""
        self._searches[key := _key(run)] = capture
        try:
            yield
        finally:
            self._searches[key] = capture()

    @contextmanager
    def kept_up(self) -> Iterator[None]:
        """Save now and then, and at the end."""
        ended = threading.Event()

        def keep_saving() -> None:
            clock, due = self.run.budget, SHORTEST_INTERVAL
            while not ended.wait(max(due - clock.elapsed, SHORTEST_INTERVAL / 2)):
                due = clock.elapsed + min(clock.elapsed, LONGEST_INTERVAL)
                self.save()

        threading.Thread(target=keep_saving, daemon=True).start()
        try:
            yield
        finally:
            ended.set()
            self.save()

    def save(self) -> None:
        """A failure to write is a warning, since the solve is worth more than its checkpoint."""
        with self._saving:
            header, arrays = self._content()
            try:
                with replacing(self.path) as scratch, scratch.open("wb") as file:
                    _write_archive(file, header, arrays)
                    file.flush()
                    os.fsync(file.fileno())
            except InputError as error:
                warnings.warn(f"the checkpoint was not saved: {error}", RuntimeWarning, 1)

    def _content(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        run = self.run
        searches = {
            key: each if isinstance(each, State) else each()
            for key, each in list(self._searches.items())
        }
        run.settle()
        solution, _, bound = run.snapshot()
        if run.contradicted:
            searches, bound = {}, 0.0
        header = {
            "format": CHECKPOINT_FORMAT,
            "version": CHECKPOINT_VERSION,
            "instance": problem_to_document(run.problem),
            "own_cuts": self._own_cuts,
            "seconds": self._before["seconds"] + run.budget.elapsed,
            "nodes": self._before["nodes"] + run.nodes,
            "bound": if_finite(bound),
            "solution": to_plain(solution),
            "searches": {
                key: {"facts": each.facts, "arrays": list(each.arrays)}
                for key, each in searches.items()
            },
        }
        return header, {
            f"{key}/{name}.npy": array
            for key, each in searches.items()
            for name, array in each.arrays.items()
        }

    def _read(self) -> dict[str, Any]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                header = parse_json(archive.open(_HEADER).read(MAX_FILE_BYTES + 1), self.path)
                check_header(header, CHECKPOINT_FORMAT, CHECKPOINT_VERSION, self.path)
                for key, each in header["searches"].items():
                    arrays = {name: _array(archive, f"{key}/{name}.npy") for name in each["arrays"]}
                    self._searches[key] = State(each["facts"], arrays)
                self._before = {name: header[name] + 0 for name in self._before}
                return {name: header[name] for name in _OF_THE_RUN}
        except InputError:
            raise
        except (*_DAMAGE, TypeError, AttributeError) as error:
            cause = f"is damaged, or no checkpoint ({error}); remove it or name another file"
            raise InputError(cause, self.path) from None

    def _resume(self, header: dict[str, Any]) -> None:
        run = self.run
        saved = problem_from_document(header["instance"], self.path)
        own, theirs = _identity(run.problem), _identity(saved)
        if differing := sorted(name for name in own | theirs if own.get(name) != theirs.get(name)):
            cause = f"{saved.network.name}, {saved.describe()}; they differ in {differing[0]}"
            raise InputError(f"is the checkpoint of another problem: {cause}", self.path)
        if header["own_cuts"] != self._own_cuts:
            cuts = ", ".join(header["own_cuts"]) or "none"
            raise InputError(f"was made with other cuts of your own: {cuts}", self.path)
        solution = read_solution(saved.kind, header["solution"], self.path)
        if solution is not None:
            solution = imported(solution)  # an older release may have saved it
            if faults := verify(run.problem, solution).violations:
                raise InputError(f"holds a design that does not fit: {faults[0]}", self.path)
            run.offer(tightened(run.problem, solution))
        run.raise_bound(header["bound"] or 0.0)
        run.details |= {f"resumed_after_{name}": each for name, each in self._before.items()}


def _identity(problem: Any) -> dict[str, Any]:
    """All that makes the problem what it is. A renamed file holds the same one."""
    document = problem_to_document(replace(problem, network=replace(problem.network, name="")))
    network = document.pop("network")
    del document["version"]
    return json.loads(json.dumps(network | document), parse_int=float)


def _key(run: Run) -> str:
    text = json.dumps(_identity(run.problem), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _write_archive(file: Any, header: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_HEADER, json.dumps(header))
        for name, array in arrays.items():
            with archive.open(name, "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    return np.load(io.BytesIO(archive.read(name)), allow_pickle=False)


current_checkpoint: ContextVar[Checkpoint | None] = ContextVar("current_checkpoint", default=None)
