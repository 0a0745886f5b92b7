"""anyroute assess and anyroute diff"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from anyroute.cli import options
from anyroute.cli.console import say, say_json, terminal_width
from anyroute.cli.deliver import show_and_save, write_report, write_tables
from anyroute.errors import InputError

_ROUTING = "optimal (default), or ecmp: shortest paths, split evenly at each node."
_METRIC = "What ECMP routes by: hops, length or metric. By default that column, or else hops."


@options.with_instance_options("design")
def assess(
    instance: options.Instance,
    routing: Annotated[str | None, Option(metavar="NAME", help=_ROUTING)] = None,
    metric: Annotated[str | None, Option(metavar="NAME", help=_METRIC)] = None,
    optimise_metrics: Annotated[
        bool, Option("--optimise-metrics", help="Search for better metrics for ECMP.")
    ] = False,
    time_limit: options.TimeLimit = 60.0,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
    report: options.Report = None,
    tables: options.Tables = None,
    *,
    instance_options: dict[str, Any],
) -> None:
    """Say how full the installed network gets, and how much growth it carries."""
    from anyroute.assessment import utilisation
    from anyroute.report.assessment import summarise_assessment

    options.check_outputs(report, tables=tables, kind="assess")
    own = {"routing": routing, "metric": metric, "optimise_metrics": optimise_metrics}
    settings: dict[str, Any] = own | {"time_limit": time_limit, "seed": seed}
    for name in settings.keys() & instance_options.keys():
        raise InputError(f"{name} is no option of the problem; use --{name.replace('_', '-')}")
    answer = utilisation.assess(instance, **settings, **instance_options)
    _deliver(answer, summarise_assessment, as_json, tables, report)


def diff(
    a: Annotated[Path, Argument(metavar="A.json", help="The saved result of a design.")],
    b: Annotated[Path, Argument(metavar="B.json", help="Another one.")],
    as_json: options.AsJson = False,
    tables: options.Tables = None,
) -> None:
    """List what two designs buy differently, and what that costs."""
    from anyroute.assessment import difference
    from anyroute.report.assessment import summarise_difference

    options.check_outputs(tables=tables, kind="diff")
    _deliver(difference.diff(a, b), summarise_difference, as_json, tables)


def _deliver(
    answer: Any,
    summarise: Callable[[Any, int | None], str],
    as_json: bool,
    tables: Path | None,
    report: Path | None = None,
) -> None:
    def show() -> None:
        if as_json:
            say_json(answer.to_dict())
        else:
            say(summarise(answer, terminal_width()))

    show_and_save(
        show, {tables: partial(write_tables, answer), report: partial(write_report, answer)}
    )
