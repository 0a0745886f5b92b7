"""anyroute solve"""

import sys
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from anyroute.budget import Budget, counted_like, within
from anyroute.cli import options
from anyroute.cli.console import live_progress, say, say_json, terminal_width
from anyroute.cli.deliver import Writers, deliver
from anyroute.errors import InputError
from anyroute.files import check_writable, claim_output
from anyroute.instances.official import expand_patterns, is_pattern
from anyroute.report.text import number, percent

if TYPE_CHECKING:
    from anyroute.solving.result import Result

EXIT_CODES = {"optimal": 0, "feasible": 0, "infeasible": 3, "no_solution": 4}

# Loading the libraries and the instance counts against the limit, but leaves the solve this much.
LEAST_SECONDS = 3.0

_OWN = "or file.py:function"


@options.with_instance_options()
def solve(
    kind: options.ProblemKind,
    instance: Annotated[
        str, Argument(metavar="INSTANCE", help=f"{options.INSTANCES} {options.PATTERNS}")
    ],
    method: Annotated[str, Option(help=f"exact, plain, a heuristic, {_OWN}.")] = "exact",
    cuts: Annotated[str | None, Option(help=f"none, auto, families as a,b, {_OWN}.")] = None,
    warm_start: Annotated[str | None, Option(help=f"none, auto, a heuristic, {_OWN}.")] = None,
    start: Annotated[
        Path | None,
        Option(metavar="FILE", help="Begin from a saved result or an SNDlib solution."),
    ] = None,
    solver: options.SolverName = "highs",
    time_limit: options.TimeLimit = 60.0,
    node_limit: Annotated[
        int | None,
        Option(
            metavar="N", help="design, two-layer, cfa: Stop after N nodes; 1 is the root alone."
        ),
    ] = None,
    gap: Annotated[float, Option(help="Stop at this relative gap.")] = 1e-4,
    seed: options.Seed = 0,
    threads: options.Threads = 1,
    checkpoint: Annotated[
        Path | None,
        Option(metavar="FILE", help="design: Save the search here, and go on from it."),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="design: Search on this Dask cluster too.")
    ] = None,
    certificate: Annotated[
        Path | None,
        Option(metavar="FILE", help="design: Write a proof of the bound, for anyroute check."),
    ] = None,
    parameters: options.Parameters = None,
    statistics: Annotated[
        bool, Option("--statistics", help="Print the calls, time and finds of each plug-in.")
    ] = False,
    as_json: options.AsJson = False,
    output: options.Output = None,
    report: options.Report = None,
    tables: options.Tables = None,
    sndlib_solution: Annotated[
        Path | None, Option(help="design: Write the solution in SNDlib's format.")
    ] = None,
    *,
    instance_options: dict[str, Any],
) -> None:
    """Solve a problem and print the verified result."""
    clock = Budget()
    from anyroute.instances.reading import load_problem

    options.check_outputs(report, checkpoint, certificate, tables=tables, kind=kind)
    for path in filter(None, (output, sndlib_solution)):
        check_writable(path)
        claim_output(path, may_be_input=_same_file(path, start))  # a better solution replaces it
    if sndlib_solution and kind != "design":
        raise InputError("--sndlib-solution is for the design problem only")
    settings = _with_own_code(method, cuts, warm_start) | {
        "start": start,
        "solver": solver,
        "time_limit": time_limit,
        "node_limit": node_limit,
        "gap": gap,
        "seed": seed,
        "threads": threads,
        "checkpoint": checkpoint,
        "scheduler": scheduler,
        "certificate": certificate,
        "parameters": options.pairs(parameters, "--param"),
    }
    if is_pattern(instance):
        if output or report or tables or checkpoint or certificate or sndlib_solution:
            raise InputError("a file holds one result; for a pattern, use --json or a study")
        names = expand_patterns([instance])
        problems = {name: load_problem(kind, name, **instance_options) for name in names}
        raise Exit(_solve_each(problems, settings, as_json, statistics))
    problem: Any = load_problem(kind, instance, **instance_options)
    if sndlib_solution:
        from anyroute.solutions.design import sndlib

        sndlib.check_format(problem, sndlib_solution)
    result = _solve(problem, settings, clock)
    others: Writers = {}
    if sndlib_solution and result.solution is not None:
        others = {sndlib_solution: partial(sndlib.write_solution, problem, result.solution)}
    deliver(result, as_json, output, report, tables, others=others, statistics=statistics)
    raise Exit(2 if "certificate_error" in result.details else EXIT_CODES[result.status])


def _same_file(path: Path, other: Path | None) -> bool:
    try:
        return other is not None and path.samefile(other)
    except OSError:
        return False


def _with_own_code(method: str, cuts: str | None, warm_start: str | None) -> dict[str, Any]:
    from anyroute.benchmarks.own_code import load_function

    with redirect_stdout(sys.stderr):
        families = cuts and [load_function(each.strip()) for each in cuts.split(",")]
        heuristics = {"method": load_function(method), "warm_start": load_function(warm_start)}
    return heuristics | {"cuts": families}


def _solve(problem: Any, settings: dict[str, Any], clock: Budget) -> "Result":
    from anyroute.solving import pipeline

    limit = settings["time_limit"]
    left = max(limit - clock.elapsed, min(limit, LEAST_SECONDS))
    outer = Budget(counted_like(limit, left))
    # What users' own code prints must not get into the JSON document.
    with within(outer), redirect_stdout(sys.stderr), live_progress() as progress:
        return pipeline.solve(problem, **settings, progress=progress)


def _solve_each(
    problems: dict[str, Any], settings: dict[str, Any], as_json: bool, statistics: bool
) -> int:
    """Print a line for each problem as it ends. Returns the highest exit code."""
    from anyroute.report.summary import summarise_statistics
    from anyroute.solving.start import checked_start

    for problem in problems.values() if settings["start"] else ():
        checked_start(problem, settings["start"])
    documents, code = [], 0
    for name, problem in problems.items():
        result = _solve(problem, settings, Budget())
        code = max(code, EXIT_CODES[result.status])
        if as_json:
            documents.append(result.to_dict() | {"name": name})
        figures = f"objective {number(result.objective)}, bound {number(result.bound)}"
        ending = f"gap {percent(result.gap)}, {result.seconds:.2f} s"
        say(f"{name}: {result.status}, {figures}, {ending}", error=as_json)
        if statistics and not as_json:
            say(summarise_statistics(result, terminal_width()) + "\n")
        sys.stdout.flush()
        if result.stop == "interrupted":
            code = 130
            break
    if as_json:
        say_json({"results": documents})
    return code
