"""`run_study`: does the runs of a study file that are not done yet, and writes the summaries."""

import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from anyroute.benchmarks.findings import Findings, default_layouts
from anyroute.benchmarks.pivot import check_columns, pivot
from anyroute.benchmarks.plan import Job, StudyPlan, matches, plan_study
from anyroute.benchmarks.pools import Pool, cluster_pool, local_pool
from anyroute.benchmarks.rows import Finished, Progress, rows_of
from anyroute.benchmarks.store import Store
from anyroute.benchmarks.task import RunRecord
from anyroute.errors import InputError, InputWarning, unknown
from anyroute.files import FilePath, check_not_input, write_or_rescue, write_text
from anyroute.interrupts import stoppable
from anyroute.report.tables import to_csv

if TYPE_CHECKING:
    import pandas as pd

_SUMMARIES = ("runs.csv", "summary.md", "summary.tex", "report.html")
_TABLE = "table-{}.csv"


@stoppable()
def run_study(
    file: FilePath,
    out: FilePath,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    only: str | Iterable[str] = (),
    redo: str | Iterable[str] = (),
    retry_failed: bool = False,
    stop_after: float = math.inf,
    strict: bool = False,
) -> "pd.DataFrame":
    """Run a study into the folder ``out``, and return the table of its finished runs.

    ``only`` and ``redo`` name variants, with ``*`` as a wildcard. No run starts later than
    ``stop_after`` seconds from now. Runs that contradict each other raise a RuntimeError.
    With ``strict`` a warning about an input is an error, before any run starts.
    """
    findings = conduct(
        file,
        out,
        workers=workers,
        scheduler=scheduler,
        only=only,
        redo=redo,
        retry_failed=retry_failed,
        stop_after=stop_after,
        strict=strict,
    )
    if findings.interrupted:
        raise KeyboardInterrupt
    for fault in findings.faults:
        warnings.warn(InputWarning(fault), stacklevel=2)
    return findings.frame()


def conduct(
    file: FilePath,
    out: FilePath,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    only: str | Iterable[str] = (),
    redo: str | Iterable[str] = (),
    retry_failed: bool = False,
    stop_after: float = math.inf,
    strict: bool = False,
    progress: Progress = lambda *_: None,
) -> Findings:
    deadline = time.monotonic() + stop_after
    if workers < 1 or not stop_after >= 0:
        raise InputError("a study needs at least one worker, and a time of zero or more")
    if scheduler and workers != 1:
        raise InputError("give a number of local workers or a scheduler, not both")
    plan = plan_study(Path(file), strict=strict)
    chosen = _named(plan.jobs, only) or plan.jobs
    again = _named(plan.jobs, redo)
    store = Store(Path(out))
    tables = [each.name or str(position) for position, (each, _) in enumerate(plan.layouts, 1)]
    for name in (*_SUMMARIES, *map(_TABLE.format, tables)):
        check_not_input(Path(out, name))
    if retry_failed:
        again += [job for job in chosen if (store.load(job) or {}).get("status") == "failed"]
    for job in again:
        store.forget(job)
    distinct = {job.key: job for job in chosen}.values()
    todo = [job for job in distinct if store.load(job) is None]
    interrupted, done = False, len(distinct) - len(todo)
    try:
        if todo and time.monotonic() < deadline:
            progress(done, len(distinct), None)
            with cluster_pool(scheduler) if scheduler else local_pool(workers) as pool:
                for job, record in _completed(pool, todo, deadline):
                    store.save(job, record)
                    done += 1
                    progress(done, len(distinct), (job, record))
    except KeyboardInterrupt:
        interrupted = True
    finished = [(job, saved) for job in plan.jobs if (saved := store.load(job))]
    findings = _findings(plan, finished, interrupted)
    _write(findings, Path(out))
    return findings


def _named(jobs: Sequence[Job], patterns: str | Iterable[str]) -> list[Job]:
    chosen: list[str] = []
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        found = {
            job.variant for job in jobs if matches(job.variant, pattern) or job.group == pattern
        }
        if not found:
            raise InputError(unknown("variant", pattern, {job.variant: 0 for job in jobs}))
        chosen += found
    return [job for job in jobs if job.variant in chosen]


def _completed(pool: Pool, jobs: Sequence[Job], deadline: float) -> Iterator[tuple[Job, RunRecord]]:
    """A job is handed out only when a slot is free, so none starts after the deadline."""
    waiting = deque(jobs)
    running: dict[Future[RunRecord], Job] = {}
    while True:
        slots = pool.slots()
        while waiting and len(running) < slots and time.monotonic() < deadline:
            job = waiting.popleft()
            running[pool.submit(job.task)] = job
        if not running:
            return
        for future in wait(running, timeout=1.0, return_when=FIRST_COMPLETED).done:
            job = running.pop(future)
            try:
                record = future.result()
            except InputError:  # a worker of another version has joined
                raise
            except (Exception, CancelledError) as error:  # the pool's fault, not the run's
                cause = f"{job.instance}, {job.variant} is still to do: {error!r}"
                warnings.warn(InputWarning(cause), stacklevel=1)
            else:
                if record["stop"] == "interrupted":  # it is not a finished run
                    raise KeyboardInterrupt
                yield job, record


def _findings(plan: StudyPlan, finished: Finished, interrupted: bool) -> Findings:
    """Some columns exist only once a run has them, so a table that fails spoils nothing else."""
    rows = rows_of(finished)
    tables, plots, faults = {}, [], []
    for position, (layout, place) in enumerate(plan.layouts if rows else (), 1):
        try:
            name = layout.name if layout.name and layout.name not in tables else str(position)
            tables[name] = pivot(rows, layout)
        except InputError as error:
            faults.append(_without_folder(place.error(str(error))))
    for curves, place in plan.plots if rows else ():
        try:
            check_columns(rows, [curves.x, curves.y, *curves.lines, *curves.panels, *curves.where])
            plots.append(curves)
        except InputError as error:
            faults.append(_without_folder(place.error(str(error))))
    tables = tables or {name: pivot(rows, each) for name, each in default_layouts(finished).items()}
    return Findings(
        plan.title,
        plan.description,
        finished,
        len(plan.jobs),
        rows,
        tables,
        plots,
        faults,
        interrupted,
    )


def _without_folder(error: InputError) -> str:
    return str(InputError(error.cause, Path(error.path or "").name, error.line))


def _write(findings: Findings, out: Path) -> None:
    from anyroute.benchmarks.page import study_page

    if not findings.rows:
        return  # the folder may hold recorded results, which an empty table must not replace
    texts = findings.csv, findings.markdown, findings.latex, partial(study_page, findings)
    files: dict[str, Callable[[], str]] = dict(zip(_SUMMARIES, texts, strict=True))
    files |= {_TABLE.format(name): partial(_for_excel, t) for name, t in findings.tables.items()}
    for name, text in files.items():
        if trouble := write_or_rescue(out / name, partial(_save, text())):
            warnings.warn(InputWarning(trouble), stacklevel=1)


def _save(text: str, path: Path) -> None:
    check_not_input(path)
    write_text(path, text)


def _for_excel(table: Any) -> str:
    """Without a byte order mark, Excel garbles signs such as the ≥ before a bound."""
    text = to_csv(table)
    return text if text.isascii() else f"\ufeff{text}"
