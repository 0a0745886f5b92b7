"""anyroute check"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit

from anyroute.cli import options
from anyroute.cli.console import say, say_json
from anyroute.errors import InputError
from anyroute.report.text import printable


@options.with_instance_options("design")
def check(
    kind: Annotated[str, Argument(metavar="PROBLEM", help="design")],
    instance: options.Instance,
    certificate: Annotated[Path, Argument(help="A file from solve --certificate.")],
    as_json: options.AsJson = False,
    *,
    instance_options: dict[str, Any],
) -> None:
    """Check the proof of a bound, and its design, in exact arithmetic."""
    from anyroute.checker.command import in_words
    from anyroute.solving.certificate import checking

    if kind != "design":
        raise InputError(f"certificates are for the problem design, not {kind!r}")
    checked = checking.check(instance, certificate, **instance_options)
    if as_json:
        say_json(checked.to_dict())
    else:
        say(printable(in_words(checked.to_dict())))
        if checked.valid and checked.read_by == "anyroute":
            say(
                "The checker took the instance from anyroute's readers, not from a file of its own."
            )
    raise Exit(0 if checked.valid else 1)
