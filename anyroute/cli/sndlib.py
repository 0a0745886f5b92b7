"""anyroute sndlib"""

from typing import Annotated

from typer import Argument

from anyroute.cli import options
from anyroute.cli.console import say, say_json, terminal_width
from anyroute.errors import InputError
from anyroute.instances.official import official_problems


def sndlib(
    pattern: Annotated[
        str, Argument(help='A problem, a network, or a pattern such as "polska--U-U-*".')
    ] = "*",
    as_json: options.AsJson = False,
) -> None:
    """List SNDlib's problems with our best designs and bounds, and the published values."""
    from anyroute.benchmarks.sndlib.table import entries
    from anyroute.benchmarks.sndlib.views import listing
    from anyroute.report.tables import to_terminal

    names = official_problems(pattern) or official_problems(f"{pattern}--*")
    if not names:
        raise InputError('matches none of SNDlib\'s problems, as "polska--*" would', pattern)
    if as_json:
        say_json({"problems": [entry.to_dict() for entry in entries(names)]})
    else:
        say(to_terminal(listing(entries(names)), terminal_width()).rstrip("\n"))
