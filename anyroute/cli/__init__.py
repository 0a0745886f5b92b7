"""The command line. It parses arguments and calls the library."""

import json
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import typer

from anyroute.cli.app import app
from anyroute.cli.console import say
from anyroute.errors import InputError, InputWarning
from anyroute.files import one_command
from anyroute.interrupts import stoppable
from anyroute.leaving import exit_now

BAD_INPUT = 2
INTERRUPTED = 130


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit code."""
    with warnings.catch_warnings(), one_command(), stoppable():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = _show_warning
        try:
            _commands().main(list(arguments), prog_name="anyroute")
        except SystemExit as ended:
            return int(ended.code or 0)
        except InputError as error:
            say(f"error: {error}", error=True)
            if "--json" in arguments:
                print(json.dumps({"error": str(error)}))
            return BAD_INPUT
        except KeyboardInterrupt:
            return INTERRUPTED
    return 0


def main() -> None:
    with stoppable():
        exit_now(run(sys.argv[1:]))


@cache
def _commands() -> Any:
    """Typer takes a fifth of a second to read all the commands' signatures."""
    return typer.main.get_command(app)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"warning: {message}", error=True)
