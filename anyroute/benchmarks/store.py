"""The finished runs of a study: one file each, named by the run's identity."""

import json
from collections.abc import Iterator
from pathlib import Path

from anyroute.benchmarks.plan import Job
from anyroute.benchmarks.task import RunRecord
from anyroute.errors import InputError
from anyroute.files import check_writable, write_text
from anyroute.instances.formats.documents import check_header, parse_json
from anyroute.instances.formats.text import read_bytes

RUN_FORMAT = "anyroute-run"
RUN_VERSION = 1


class Store:
    def __init__(self, out: Path) -> None:
        self._folder = out / "runs"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot be the output folder: {error.strerror}", out) from None
        check_writable(out / "runs.csv")

    def load(self, job: Job) -> RunRecord | None:
        """None for a run that is still to do, or whose file a power cut has left incomplete."""
        return _read(self._path(job))

    def save(self, job: Job, record: RunRecord) -> None:
        names = {"instance": job.instance, "variant": job.variant, "seed": job.task.seed}
        self.save_as(job.key, names | record)

    def save_as(self, key: str, record: RunRecord) -> None:
        header = {"format": RUN_FORMAT, "version": RUN_VERSION}
        text = json.dumps(header | record, allow_nan=False)
        write_text(self._folder / f"{key}.json", text + "\n")

    def forget(self, job: Job) -> None:
        self._path(job).unlink(missing_ok=True)

    def _path(self, job: Job) -> Path:
        return self._folder / f"{job.key}.json"


def saved_runs(out: Path) -> Iterator[RunRecord]:
    """Every finished run in a study's folder, even while the study goes on."""
    if not (out / "runs").is_dir():
        raise InputError("is not the output folder of a study: it has no folder runs", out)
    return filter(None, map(_read, sorted((out / "runs").glob("[!.]*.json"))))


def _read(path: Path) -> RunRecord | None:
    try:
        record = parse_json(read_bytes(path), path)
    except InputError:
        return None
    check_header(record, RUN_FORMAT, RUN_VERSION, path)
    return record if {"status", "stop", "seconds"} <= record.keys() else None
