"""anyroute study"""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from anyroute.cli import options
from anyroute.cli.console import say, say_json, terminal_width
from anyroute.report.text import number, printable

if TYPE_CHECKING:
    from anyroute.benchmarks.findings import Findings
    from anyroute.benchmarks.rows import Progress


def study(
    file: Annotated[Path, Argument(metavar="FILE.toml", help="The study file.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the runs and summaries.")],
    workers: Annotated[int, Option(min=1, help="Local runs at a time.")] = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    only: Annotated[
        list[str] | None, Option(metavar="VARIANT", help="Run only this variant; repeatable.")
    ] = None,
    redo: Annotated[
        list[str] | None,
        Option(metavar="VARIANT", help="Discard this variant's runs first; repeatable."),
    ] = None,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Do the runs that failed again.")
    ] = False,
    stop_after: Annotated[
        float, Option(metavar="SECONDS", help="Start no run after this time.")
    ] = math.inf,
    strict: options.Strict = False,
    as_json: options.AsJson = False,
) -> None:
    """Run a grid of instances, variants and seeds. The same command continues after a stop."""
    from anyroute.benchmarks.study import conduct

    with progress_bar() as progress:
        findings = conduct(
            file,
            out,
            workers=workers,
            scheduler=scheduler,
            only=only or (),
            redo=redo or (),
            retry_failed=retry_failed,
            stop_after=stop_after,
            strict=strict,
            progress=progress,
        )
    if findings.rows:
        say(f"wrote runs.csv, the summaries and report.html to {out}", error=True)
    show(findings, as_json)
    raise Exit(exit_code(findings))


def show(findings: "Findings", as_json: bool) -> None:
    """Print the tables and what casts doubt on them."""
    if as_json:
        say_json(findings.to_dict())
    else:
        say(findings.text(terminal_width()))
    for alert in findings.alerts:
        say(alert, error=True)


def exit_code(findings: "Findings", *, failures_count: bool = False) -> int:
    wrong = findings.contradictions or (failures_count and findings.failures)
    return 130 if findings.interrupted else 1 if wrong else 0


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """A bar on a terminal's standard error, and a line per run in a log."""
    if not sys.stderr.isatty():

        def log(done: int, total: int, ended: Any) -> None:
            if ended:
                say(f"[{done}/{total}] {_outcome(*ended)}", error=True)

        yield log
        return
    from rich import progress as rich
    from rich.console import Console

    columns = (rich.BarColumn(), rich.MofNCompleteColumn(), rich.TimeElapsedColumn())
    text = rich.TextColumn("{task.description}", markup=False)
    console = Console(stderr=True)
    with rich.Progress(
        *columns, text, console=console, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=None)

        def update(done: int, total: int, ended: Any) -> None:
            last = _outcome(*ended) if ended else ""
            bar.update(task, completed=done, total=total, description=last)

        yield update


def _outcome(job: Any, record: dict[str, Any]) -> str:
    figures = [f"{k} {number(record[k])}" for k in ("objective", "bound") if record.get(k)]
    facts = ", ".join([record["status"], *figures, f"{record['seconds']:.2f} s"])
    return printable(f"{job.instance}, {job.variant}, seed {job.task.seed}: {facts}")
