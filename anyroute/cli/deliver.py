"""Prints and saves what a command has found. No output that fails takes another with it."""

import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from typer import Exit

from anyroute.cli.console import say, say_json, terminal_width
from anyroute.files import write_elsewhere, write_or_rescue
from anyroute.interrupts import held

if TYPE_CHECKING:
    from anyroute.simulation.result import Simulation
    from anyroute.solving.result import Result

NOT_WRITTEN = 2

# Each output's path, or None if it was not asked for, and the function that writes to a path.
Writers = Mapping[Path | None, Callable[[Path], object]]


def deliver(
    answer: "Result | Simulation",
    as_json: bool,
    output: Path | None,
    report: Path | None,
    tables: Path | None = None,
    *,
    others: Writers | None = None,
    statistics: bool = False,
) -> None:
    """Where an output fails, the whole answer is saved as JSON, also if nobody asked for that."""
    writers: Writers = {
        output: answer.save,
        **(others or {}),
        tables: partial(write_tables, answer),
        report: partial(write_report, answer),
    }
    show = partial(_show, answer, as_json, statistics)
    show_and_save(show, writers, keep=None if output else answer.save)


def show_and_save(
    show: Callable[[], object], writers: Writers, keep: Callable[[Path], object] | None = None
) -> None:
    """Print first, then write each file: under another name if its own fails.

    A failure ends the command with exit code 2, after ``keep`` has saved the answer as JSON.
    """
    with held():
        try:
            faults = _shown(show)
        finally:  # whatever happens to the terminal
            written = [write_or_rescue(path, write) for path, write in writers.items() if path]
        faults += filter(None, written)
        kept = write_elsewhere("anyroute-result.json", keep) if faults and keep else None
        for fault in faults:
            say(f"error: {fault}", error=True)
        if kept:
            say(f"saved the whole result as {kept}", error=True)
    if faults:
        raise Exit(NOT_WRITTEN)


def _shown(show: Callable[[], object]) -> list[str]:
    """A reader that has left, as ``head`` does, is no fault. A full disk is one."""
    try:
        show()
        sys.stdout.flush()
    except OSError as error:
        with suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())  # or the last flush would fail again
        if not isinstance(error, BrokenPipeError):
            return [f"standard output cannot be written: {error.strerror}"]
    return []


def _show(answer: Any, as_json: bool, statistics: bool) -> None:
    from anyroute.report import summary
    from anyroute.solving.result import Result

    if as_json:
        say_json(answer.to_dict())
    elif isinstance(answer, Result):
        say(summary.summarise_result(answer, terminal_width()))
        if statistics:
            say("\n" + summary.summarise_statistics(answer, terminal_width()))
    else:
        say(summary.summarise_simulation(answer, terminal_width()))


def write_tables(answer: Any, path: Path) -> None:
    from anyroute.report import sheets

    sheets.write_tables(answer, path)


def write_report(answer: Any, path: Path) -> None:
    from anyroute.report import page

    page.write_report(answer, path)
