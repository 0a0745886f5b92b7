"""anyroute sndlib"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from anyroute.cli import options
from anyroute.cli.console import say, say_json, terminal_width
from anyroute.cli.deliver import show_and_save
from anyroute.errors import InputError
from anyroute.instances.official import official_problems

_OUTPUT = "Save the problem's stored design as a result. It needs the fetched network."
_SOLUTIONS = "The folder of the stored designs; benchmarks/sndlib-solutions by default."


def sndlib(
    pattern: Annotated[
        str, Argument(help='A problem, a network, or a pattern such as "polska--U-U-*".')
    ] = "*",
    as_json: options.AsJson = False,
    output: Annotated[Path | None, Option("--output", "-o", help=_OUTPUT)] = None,
    solutions: Annotated[Path | None, Option(metavar="DIR", help=_SOLUTIONS)] = None,
) -> None:
    """List SNDlib's problems with our best designs and bounds, and the published values."""
    from anyroute.benchmarks.sndlib.table import entries
    from anyroute.benchmarks.sndlib.views import listing
    from anyroute.report.tables import to_terminal

    names = official_problems(pattern) or official_problems(f"{pattern}--*")
    if not names:
        raise InputError('matches none of SNDlib\'s problems, as "polska--*" would', pattern)
    if output is not None:
        _hand_out(pattern, as_json, output, solutions)
    elif solutions is not None:
        raise InputError("--solutions is for saving a design; add -o FILE")
    elif as_json:
        say_json({"problems": [entry.to_dict() for entry in entries(names)]})
    else:
        say(to_terminal(listing(entries(names)), terminal_width()).rstrip("\n"))


def _hand_out(name: str, as_json: bool, output: Path, solutions: Path | None) -> None:
    from anyroute.benchmarks.sndlib.designs import sndlib_design
    from anyroute.report.summary import summarise_result

    options.check_outputs(output)
    result = sndlib_design(name, solutions)

    def show() -> None:
        if as_json:
            say_json(result.to_dict() | {"problems": [result.details["table"]]})
        else:
            say(summarise_result(result, terminal_width()))

    show_and_save(show, {output: result.save})
