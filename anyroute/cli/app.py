"""The table of commands."""

from collections.abc import Callable
from typing import Annotated

import typer

from anyroute.cli import (
    assess,
    check,
    compare,
    export,
    fetch,
    generate,
    info,
    listing,
    simulate_attacks,
    simulate_cfa,
    simulate_rsa,
    sndlib,
    solve,
    study,
    template,
    verify,
    warm_up,
)
from anyroute.cli.help import Command, CommandGroup
from anyroute.version import __version__


def _group(text: str) -> typer.Typer:
    """Help and usage errors are plain text: Rich's boxes wrap in a pipe, and crush narrow pages."""
    return typer.Typer(
        cls=CommandGroup,
        help=text,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )


app = _group("Plan networks that carry unicast and anycast traffic.")
simulations = _group("Simulate online traffic, failures or attacks.")
comparisons = _group("Compare cut families or heuristics.")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"anyroute {__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Typer needs a function to hang the global options on."""


COMMANDS: dict[typer.Typer, dict[str, Callable[..., None]]] = {
    app: {
        "solve": solve.solve,
        "verify": verify.verify,
        "assess": assess.assess,
        "diff": assess.diff,
        "check": check.check,
        "info": info.info,
        "generate": generate.generate,
        "template": template.template,
        "export": export.export,
        "study": study.study,
        "fetch": fetch.fetch,
        "sndlib": sndlib.sndlib,
        "list": listing.listing,
        "compile": warm_up.compile_ahead,
    },
    simulations: {
        "rsa": simulate_rsa.rsa,
        "routing": simulate_cfa.routing,
        "failures": simulate_cfa.failures,
        "attacks": simulate_attacks.attacks,
    },
    comparisons: {"cuts": compare.cuts, "heuristics": compare.heuristics},
}
for group, commands in COMMANDS.items():
    for name, command in commands.items():
        group.command(name, cls=Command)(command)
app.add_typer(simulations, name="simulate")
app.add_typer(comparisons, name="compare")
