"""`compare_cuts` and `compare_heuristics`: small studies that run in the caller's process."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from anyroute.benchmarks.findings import Findings
from anyroute.benchmarks.own_code import load_function
from anyroute.benchmarks.pivot import pivot
from anyroute.benchmarks.plan import Job
from anyroute.benchmarks.rows import IDENTITY, Finished, Progress, Row, rows_of
from anyroute.benchmarks.schema import Filter, TableLayout
from anyroute.benchmarks.task import RunRecord, Task, check
from anyroute.benchmarks.timing import execute_warm, without_compilation
from anyroute.cuts import families_of
from anyroute.errors import InputError, unknown
from anyroute.heuristics import heuristics_of
from anyroute.instances.naming import as_problem
from anyroute.instances.official import expand_patterns, split_official
from anyroute.instances.problem import Problem
from anyroute.instances.strictness import obeys_strict
from anyroute.interrupts import stoppable
from anyroute.parameters import keyword_names
from anyroute.solving.cut_check import Witness, witnessed_by
from anyroute.solving.settings import NO_BLOCKS, Choice, name_of
from anyroute.solving.solver import chosen_cuts, find_heuristic

if TYPE_CHECKING:
    import pandas as pd

Problems = Problem | Iterable[Problem] | Mapping[str, Problem]
Choices = Choice | Iterable[Choice] | Mapping[str, Choice]
Seeds = int | Iterable[int]

REFERENCES = ("exact", "plain", "none")

_HEADINGS = {
    "cut_rows": "rows added",
    "family_rows": "rows added",
    "separation_seconds": "separation",
    "root_bound_after": "root bound",
    "seconds:spread": "spread",
    "seconds:ratio": "time / none",
    "gap": "final gap",
    "objective": "cost",
    "reference_gap": "gap",
    "reference_gap:max": "worst gap",
    "reference_gap:spread": "gap spread",
    "best_known_gap": "gap to best known",
}


@obeys_strict
def compare_cuts(
    problems: Problems,
    cuts: Choices | None = None,
    *,
    method: str = "plain",
    warm_start: Choice = "none",
    seeds: Seeds = 3,
    time_limit: float = 60.0,
    node_limit: int | None = None,
    threads: int = 1,
    solver: str = "highs",
    parameters: Mapping[str, Any] | None = None,
    strict: bool = False,
) -> "pd.DataFrame":
    """Solve with no cuts, with each of ``cuts`` alone and with all of them; one row per run.

    ``cuts`` are names or the user's own generators, and default to all of the problem's families.
    ``attrs["summary"]`` holds the tables. Variants that prove different optima raise RuntimeError.
    """
    findings = cut_findings(
        problems,
        cuts,
        method=method,
        warm_start=warm_start,
        seeds=seeds,
        time_limit=time_limit,
        node_limit=node_limit,
        threads=threads,
        solver=solver,
        parameters=parameters or {},
    )
    return _frame(findings)


@obeys_strict
def compare_heuristics(
    problems: Problems,
    heuristics: Choices | None = None,
    *,
    reference: str = "exact",
    reference_time_limit: float | None = None,
    seeds: Seeds = 3,
    time_limit: float = 60.0,
    threads: int = 1,
    solver: str = "highs",
    parameters: Mapping[str, Any] | None = None,
    strict: bool = False,
) -> "pd.DataFrame":
    """Run each heuristic, and the ``reference`` method once per problem; one row per run.

    A row's ``gap`` is its cost above the optimum or the best bound, and ``gap_to`` says which.
    Each of the ``parameters`` goes to the heuristics that take it.
    """
    findings = heuristic_findings(
        problems,
        heuristics,
        reference=reference,
        reference_time_limit=reference_time_limit,
        seeds=seeds,
        time_limit=time_limit,
        threads=threads,
        solver=solver,
        parameters=parameters or {},
    )
    return _frame(findings)


def cut_findings(
    problems: Problems,
    cuts: Choices | None,
    *,
    method: str,
    warm_start: Choice,
    seeds: Seeds,
    progress: Progress = lambda *_: None,
    **settings: Any,
) -> Findings:
    named, kind = _named_problems(problems)
    if method not in ("exact", "plain"):
        raise InputError("cuts are compared under the method plain or exact")
    given = families_of(kind).keys() if cuts is None else cuts
    families = _named_choices(given, taken=("none", "all"))
    if not families:
        raise InputError(f"{kind} has no cut families here; give your own, as file.py:function")
    variants: dict[str, tuple[Choice, ...]] = {"none": ("none",)}
    variants |= {name: (choice,) for name, choice in families.items()}
    if len(families) > 1:
        variants["all"] = tuple(families.values())
    in_tree = (kind, method, settings.get("solver", "highs")) == ("design", "exact", "highs")
    own = any(map(callable, families.values()))
    if in_tree and own:  # which have the network searched whole, so the others must too
        variants = {name: (*chosen, NO_BLOCKS) for name, chosen in variants.items()}
    start, numbers = load_function(warm_start), _seeds(seeds)
    jobs = [
        Job(instance, name, Task(problem, method, chosen, start, seed=seed, **settings), instance)
        for instance, problem in named.items()
        for seed in numbers
        for name, chosen in variants.items()
    ]
    description = f"Method {method}, warm start {name_of(start)}; only the cuts differ."
    if settings.get("solver", "highs") != "highs":
        description += f" The solver is {settings['solver']}."
    if "ub" in families and start == "none":
        description += " A variant with ub also runs the heuristic that gives its bound."
    findings = _run(f"Cuts for {kind}", description, jobs, progress)
    rows = [_with_separation(row, kind, variants[row["variant"]]) for row in findings.rows]
    faults = _left_at_the_root(rows) if in_tree else []
    findings = replace(findings, rows=rows, faults=faults)
    return _with_tables(findings, _cut_layouts(list(named), in_tree))


def _with_separation(row: Row, kind: str, chosen: tuple[Choice, ...]) -> Row:
    """The compared families' own rows and time, without those that the method always has."""
    counts = [row.get(f"cuts_{name}") or 0 for name in chosen_cuts(kind, chosen)]
    spent = row.get("detail_separation_seconds") or 0.0
    added = {"family_rows": sum(counts), "separation_seconds": round(spent, 4)}
    others = {name: value for name, value in row.items() if name != "detail_separation_seconds"}
    return others | (dict.fromkeys(added) if row["status"] == "failed" else added)


def _left_at_the_root(rows: Sequence[Row]) -> list[str]:
    left = [row for row in rows if row.get("detail_own_cuts") == "root"]
    instances, variants = (dict.fromkeys(row[key] for row in left) for key in IDENTITY[:2])
    runs = f"On {', '.join(instances)}, runs of {', '.join(variants)}"
    cause = "left our tree for the textbook model, so more than the cuts may differ."
    return [f"{runs} {cause}"] if left else []


def heuristic_findings(
    problems: Problems,
    heuristics: Choices | None,
    *,
    reference: str,
    reference_time_limit: float | None,
    seeds: Seeds,
    parameters: Mapping[str, Any],
    progress: Progress = lambda *_: None,
    **settings: Any,
) -> Findings:
    named, kind = _named_problems(problems)
    if reference not in REFERENCES:
        raise InputError(unknown("reference method", reference, REFERENCES))
    given = heuristics_of(kind).keys() if heuristics is None else heuristics
    methods = _named_choices(given, taken=("exact", "plain"))
    if not methods:
        raise InputError("name at least one heuristic")
    taken, numbers = _share_out(parameters, kind, methods), _seeds(seeds)
    limit = settings["time_limit"] if reference_time_limit is None else reference_time_limit
    jobs = []
    for instance, problem in named.items():
        task = Task(problem, seed=numbers[0], **settings)
        if reference != "none":
            exact = replace(task, method=reference, time_limit=limit)
            jobs.append(Job(instance, reference, exact, instance))
        for seed in numbers:
            for name, method in methods.items():
                own = replace(
                    task, method=method, parameters=taken[name], seed=seed, solver="highs"
                )
                jobs.append(Job(instance, name, own, instance))
    description = "A gap is (cost - reference) / reference, for the optimum or else the best bound."
    findings = _run(f"Heuristics for {kind}", description, jobs, progress)
    findings = replace(
        findings, rows=[row | {"gap": row["reference_gap"]} for row in findings.rows]
    )
    return _with_tables(findings, _heuristic_layouts(list(named), findings.rows))


def _cut_layouts(instances: list[str], in_tree: bool) -> dict[str, TableLayout]:
    """The rows of our tree's own families are left out, and so is the gap from its first bound."""
    first = ["solved", "family_rows" if in_tree else "cut_rows", "separation_seconds"]
    closed = [] if in_tree else ["root_gap_closed"]
    last = [*closed, "nodes", "seconds", "seconds:spread", "seconds:ratio", "gap"]
    each = [*first, "root_bound_after", *last]
    return _layouts(each, [*first, *last], instances, {"variant": ["none"]})


def _heuristic_layouts(instances: list[str], rows: Sequence[Row]) -> dict[str, TableLayout]:
    known = _present(rows, "best_known_gap")
    gaps = ["reference_gap", "reference_gap:max", "gap_to", *known, "seconds", "seconds:spread"]
    return _layouts(["objective", "reference", *gaps], gaps, instances, None)


def _present(rows: Sequence[Row], *columns: str) -> list[str]:
    return [column for column in columns if rows and column in rows[0]]


def _layouts(
    each: list[str], overall: list[str], instances: list[str], baseline: Filter | None
) -> dict[str, TableLayout]:
    def layout(title: str, rows: list[str], values: list[str]) -> TableLayout:
        return TableLayout(
            title=title, rows=rows, values=values, baseline=baseline, headings=_HEADINGS
        )

    if len(instances) == 1:
        return {"instances": layout(f"Instance {instances[0]}", ["variant"], each)}
    return {
        "instances": layout("By instance", ["instance", "variant"], each),
        "variants": layout("Over all instances", ["variant"], overall),
    }


def _with_tables(findings: Findings, layouts: Mapping[str, TableLayout]) -> Findings:
    tables = {name: pivot(findings.rows, layout) for name, layout in layouts.items()}
    return replace(findings, tables=tables)


@stoppable()
def _run(title: str, description: str, jobs: Sequence[Job], progress: Progress) -> Findings:
    for job in jobs:
        check(job.task)
    finished: list[tuple[Job, RunRecord]] = []
    witnesses: dict[str, Witness] = defaultdict(Witness)
    progress(0, len(jobs), None)
    try:
        for job in jobs:
            with witnessed_by(witnesses[job.case]):
                record = without_compilation(execute_warm, job.task)
            if record["stop"] == "interrupted":
                break
            finished.append((job, record))
            progress(len(finished), len(jobs), (job, record))
    except KeyboardInterrupt:
        pass
    return _findings(title, description, finished, len(jobs))


def _findings(title: str, description: str, finished: Finished, planned: int) -> Findings:
    # Runs that share a process have no peak memory of their own.
    rows = [{k: v for k, v in row.items() if k != "peak_mb"} for row in rows_of(finished)]
    interrupted = len(finished) < planned
    return Findings(title, description, finished, planned, rows, {}, interrupted=interrupted)


def _frame(findings: Findings) -> "pd.DataFrame":
    if findings.interrupted:
        raise KeyboardInterrupt
    for failure in findings.failures:
        warnings.warn(f"a run failed: {failure}", RuntimeWarning, stacklevel=3)
    for removal in findings.removals:
        warnings.warn(removal, RuntimeWarning, stacklevel=3)
    return findings.frame()


def _named_problems(problems: Problems) -> tuple[dict[str, Problem], str]:
    several = isinstance(problems, Iterable) and not isinstance(problems, str)
    given: Any = problems if several else [problems]
    given = given if isinstance(given, Mapping) else expand_patterns(given)
    listed = list(map(as_problem, given.values() if isinstance(given, Mapping) else given))
    if not listed:
        raise InputError("give one or more problems, such as Design(network)")
    if len({problem.kind for problem in listed}) > 1:
        raise InputError("the problems of one comparison must be of one kind")
    names = given if isinstance(given, Mapping) else map(_name_of_problem, given, listed)
    return dict(zip(distinct(map(str, names)), listed, strict=True)), listed[0].kind


def _name_of_problem(given: Any, problem: Problem) -> str:
    return given if isinstance(given, str) and split_official(given) else problem.network.name


def _named_choices(choices: Choices, taken: Sequence[str]) -> dict[str, Choice]:
    """Built-in names and functions by their variants' names; the ``taken`` ones are always run."""
    if isinstance(choices, Mapping):
        names, listed = list(map(str, choices)), [load_function(c) for c in choices.values()]
    else:
        listed = [load_function(each) for each in _split(choices) if each not in taken]
        listed = list(
            dict.fromkeys(each.lower() if isinstance(each, str) else each for each in listed)
        )
        names = [name_of(choice) for choice in listed]
    return dict(zip(distinct([*taken, *names])[len(taken) :], listed, strict=True))


def _split(choices: Choice | Iterable[Choice]) -> list[Choice]:
    if isinstance(choices, str):
        return [name.strip() for name in choices.split(",") if name.strip()]
    return [choices] if callable(choices) else [part for each in choices for part in _split(each)]


def distinct(names: Iterable[str]) -> list[str]:
    """Repeated names get a number."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return numbered


def _seeds(seeds: Seeds) -> list[int]:
    numbers = list(range(seeds) if isinstance(seeds, int) else dict.fromkeys(map(int, seeds)))
    if not numbers:
        raise InputError("a comparison needs at least one seed")
    return numbers


def _share_out(
    parameters: Mapping[str, Any], kind: str, methods: Mapping[str, Choice]
) -> dict[str, dict[str, Any]]:
    """The parameters of each heuristic: those that it takes."""
    takes = {
        name: keyword_names(find_heuristic(kind, method, "heuristic", ()))
        for name, method in methods.items()
    }
    known = dict.fromkeys(key for keys in takes.values() for key in keys)
    for key in parameters.keys() - known.keys():
        raise InputError(unknown("parameter", key, known))
    return {name: {k: v for k, v in parameters.items() if k in takes[name]} for name in methods}
