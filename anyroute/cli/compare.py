"""anyroute compare cuts, anyroute compare heuristics"""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from anyroute.cli import options
from anyroute.cli.deliver import show_and_save
from anyroute.cli.study import exit_code, progress_bar, show
from anyroute.errors import InputError
from anyroute.files import write_text

if TYPE_CHECKING:
    from anyroute.benchmarks.findings import Findings
    from anyroute.instances.problem import Problem

Instances = Annotated[
    list[str], Argument(metavar="INSTANCE...", help=f"Each as for solve. {options.PATTERNS}")
]
Seeds = Annotated[str, Option(help="How many seeds, counted from --seed, or which: 1,2,5.")]
FirstSeed = Annotated[int, Option(min=0, help="The first seed.")]
TimeLimit = Annotated[float, Option(help="Seconds of wall time for each run.")]
Csv = Annotated[Path | None, Option(help="Write one row per run.", rich_help_panel="Output")]
Markdown = Annotated[Path | None, Option(help="Write the tables.", rich_help_panel="Output")]
Latex = Annotated[
    Path | None, Option(help="Write the tables, for booktabs.", rich_help_panel="Output")
]
Report = Annotated[
    Path | None, Option(help="Write an HTML page with plots.", rich_help_panel="Output")
]


@options.with_instance_options()
def cuts(
    kind: options.ProblemKind,
    instances: Instances,
    families: Annotated[
        list[str] | None,
        Option("--cuts", help="Families as uri,dri, or file.py:function; all by default."),
    ] = None,
    method: Annotated[str, Option(help="plain or exact.")] = "plain",
    warm_start: Annotated[str, Option(help="none, auto, or a heuristic, for all.")] = "none",
    seeds: Seeds = "3",
    seed: FirstSeed = 0,
    time_limit: TimeLimit = 60.0,
    node_limit: Annotated[
        int | None, Option(metavar="N", help="exact: Stop each run after N nodes.")
    ] = None,
    threads: options.Threads = 1,
    solver: options.SolverName = "highs",
    parameters: options.Parameters = None,
    as_json: options.AsJson = False,
    csv: Csv = None,
    markdown: Markdown = None,
    latex: Latex = None,
    report: Report = None,
    *,
    instance_options: dict[str, Any],
) -> None:
    """Solve with no cuts, with each family alone and with all, holding the rest equal."""
    from anyroute.benchmarks.compare import cut_findings

    options.check_outputs(csv, markdown, latex, report)
    problems = _problems(kind, instances, instance_options)
    # What users' own code prints must not get into the JSON document.
    with redirect_stdout(sys.stderr), progress_bar() as progress:
        findings = cut_findings(
            problems,
            families or None,
            method=method,
            warm_start=warm_start,
            seeds=_seeds(seeds, seed),
            time_limit=time_limit,
            node_limit=node_limit,
            threads=threads,
            solver=solver,
            parameters=options.pairs(parameters, "--param"),
            progress=progress,
        )
    _deliver(findings, as_json, csv, markdown, latex, report)


@options.with_instance_options()
def heuristics(
    kind: options.ProblemKind,
    instances: Instances,
    methods: Annotated[
        list[str] | None,
        Option(
            "--heuristics",
            "--method",
            help="Heuristics as fd,tabu, or file.py:function; all by default.",
        ),
    ] = None,
    reference: Annotated[
        str, Option(help="What gives the optimum or bound: exact, plain or none.")
    ] = "exact",
    reference_time_limit: Annotated[
        float | None, Option(help="Seconds for the reference, if not --time-limit.")
    ] = None,
    seeds: Seeds = "3",
    seed: FirstSeed = 0,
    time_limit: TimeLimit = 60.0,
    threads: options.Threads = 1,
    parameters: options.Parameters = None,
    as_json: options.AsJson = False,
    csv: Csv = None,
    markdown: Markdown = None,
    latex: Latex = None,
    report: Report = None,
    *,
    instance_options: dict[str, Any],
) -> None:
    """Measure each heuristic's cost, time and gap to the optimum or the best bound."""
    from anyroute.benchmarks.compare import heuristic_findings

    options.check_outputs(csv, markdown, latex, report)
    problems = _problems(kind, instances, instance_options)
    with redirect_stdout(sys.stderr), progress_bar() as progress:
        findings = heuristic_findings(
            problems,
            methods or None,
            reference=reference,
            reference_time_limit=reference_time_limit,
            seeds=_seeds(seeds, seed),
            time_limit=time_limit,
            threads=threads,
            parameters=options.pairs(parameters, "--param"),
            progress=progress,
        )
    _deliver(findings, as_json, csv, markdown, latex, report)


def _problems(kind: str, instances: list[str], chosen: dict[str, Any]) -> dict[str, "Problem"]:
    from anyroute.benchmarks.compare import distinct
    from anyroute.instances.official import expand_patterns
    from anyroute.instances.reading import load_problem

    instances = expand_patterns(instances)
    names = distinct(Path(instance).stem for instance in instances)
    problems = [load_problem(kind, instance, **chosen) for instance in instances]
    return dict(zip(names, problems, strict=True))


def _seeds(text: str, first: int) -> list[int]:
    try:
        numbers = [int(part) for part in text.split(",") if part.strip()]
    except ValueError:
        numbers = []
    if not numbers:
        raise InputError(f"--seeds takes a count or a list such as 1,2,5, not {text!r}")
    return numbers if "," in text else list(range(first, first + numbers[0]))


def _deliver(
    findings: "Findings",
    as_json: bool,
    csv: Path | None,
    markdown: Path | None,
    latex: Path | None,
    report: Path | None,
) -> None:
    def page() -> str:
        from anyroute.benchmarks.page import study_page

        return study_page(findings)

    def write(text: Callable[[], str], path: Path) -> None:
        write_text(path, text())

    texts = {csv: findings.csv, markdown: findings.markdown, latex: findings.latex, report: page}
    writers = {path: partial(write, text) for path, text in texts.items() if findings.rows}
    show_and_save(partial(show, findings, as_json), writers)
    raise Exit(exit_code(findings, failures_count=True))
