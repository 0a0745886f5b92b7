"""Terminal output. Users' names are printed as they are, never as markup or control codes."""

import json
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from anyroute.report.text import number, percent, printable, wrapped


def terminal_width(stream: TextIO | None = None) -> int | None:
    """None for a file or a pipe, where nothing is wrapped. The default is standard output."""
    return shutil.get_terminal_size().columns if (stream or sys.stdout).isatty() else None


def say(text: str = "", *, error: bool = False) -> None:
    """An ``error`` is one line on standard error, whatever the names in it hold."""
    stream = sys.stderr if error else sys.stdout
    text = printable(text) if error else text
    encoding = stream.encoding or "utf-8"
    width = terminal_width(stream)
    lines = "\n".join(wrapped(printable(line), width, 2) for line in text.split("\n"))
    print(lines.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def say_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False))


@contextmanager
def live_progress() -> Iterator[Callable[[float, str, float | None, float | None], None] | None]:
    """A line on a terminal's standard error that shows the incumbent, the bound and the gap."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    from anyroute.solving.result import relative_gap

    console = Console(stderr=True)
    with Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as live:

        def show(seconds: float, phase: str, best: float | None, bound: float | None) -> None:
            figures = f"incumbent {number(best)}  bound {number(bound)}"
            gap = percent(relative_gap(best, bound))
            live.update(Text(f"{seconds:5.1f} s  {phase:9}  {figures}  gap {gap}"), refresh=True)

        yield show
