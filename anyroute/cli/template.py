"""anyroute template"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from anyroute.cli import options
from anyroute.cli.console import say, say_json


def template(
    file: Annotated[Path, Argument(metavar="FILE.xlsx", help="The workbook to write.")],
    as_json: options.AsJson = False,
) -> None:
    """Write a small workbook to fill in, with every sheet and column explained."""
    from anyroute.report import template as workbook

    options.check_outputs(file)
    sheets = workbook.template(file)
    if as_json:
        say_json({"file": str(file), "sheets": sheets})
    else:
        say(f"wrote {file}, with a guide and the sheets {', '.join(sheets)}")
