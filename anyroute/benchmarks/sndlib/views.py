"""The table as text: for the terminal, and as a page of the docs."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import median

from anyroute.benchmarks.sndlib.evidence import Setup
from anyroute.benchmarks.sndlib.siblings import model_name, network_name
from anyroute.benchmarks.sndlib.table import STATUSES, Entry, Traced
from anyroute.instances.design.rules import Rules
from anyroute.report.tables import TextTable, rows_to_csv, to_markdown
from anyroute.report.text import MISSING, number, percent

_LEGEND = (
    "A design or a bound is from a numbered setup, and from the sibling that is named, if any.",
    "A sibling's design costs at most this much here.",
    "Under stored is yes for that design, no for none, or the cost of a dearer one.",
)
_NOT_RUN = "The figures of a problem that is not run are what its siblings imply."
_ROUTINGS = {"continuous": "continuous", "integer": "integer", "single_path": "single path"}
_FAILURES = {
    "none": "no failures",
    "unrestricted": "rerouting",
    "shared": "shared",
    "dedicated": "1+1",
}
_VERDICTS = {
    "better": "Our design is cheaper than the published one",
    "closes": "Open in the source, and proved here",
    "worse": "The published design is still cheaper",
}
_PAGE = """# The best known values of SNDlib's problems

{summary}
`benchmarks/sndlib-table.py` writes this page. [Its columns and method](sndlib.md).

{networks}
{classes}
## Settled against time

![The number of problems that are settled, against the time of a run]({stem}.png)

A problem counts once the runs that took no longer settle it, its siblings' included.{untimed}

{published}
{verdicts}
## All problems

The rows are also in [a CSV file]({stem}.csv), with each figure's version and seconds.

<!-- rows: {stem}.csv -->

{versions}
Each figure counts under the version whose run found it. {conditions}
"""


def listing(entries: Sequence[Entry]) -> TextTable:
    setups = _setups(entries)
    notes = [_counted(entries), *[_NOT_RUN] * (not all(each.ran for each in entries))]
    notes += [" ".join(_LEGEND)] * bool(setups) + _described(setups)
    if sources := {e.published.source.partition(" (")[0] for e in entries if e.published}:
        notes.append(f"Published values are from {' and '.join(sorted(sources))}.")
    if len(entries) == 1 and (command := entries[0].certificate_command):
        notes.append(f"Its certificate is made by: {command}")
    return replace(_values(entries, setups), notes=notes)


def page(entries: Sequence[Entry], stem: str = "sndlib-table") -> str:
    """The CSV file and the plot lie beside the page, under the same ``stem``."""
    untimed = sum(each.settled and each.settled_in is None for each in entries)
    at_limit = f"\nFor {untimed} of them only the runs' time limit is on record, and stands in."
    published = [each for each in entries if each.published]
    return _PAGE.format(
        stem=stem,
        summary=_summary(entries),
        networks=to_markdown(_by_network(entries)),
        classes=to_markdown(_by_class(entries)),
        untimed=at_limit * bool(untimed),
        published=to_markdown(_beside_published(published)),
        verdicts="".join(_listed(published, verdict) for verdict in _VERDICTS),
        versions=to_markdown(_by_version(entries)),
        conditions=_conditions(entries),
    )


def as_csv(entries: Sequence[Entry]) -> str:
    def row(entry: Entry) -> dict[str, object]:
        names = ("problem", "status", "objective", "bound", "gap", "bound_by", "stored_objective")
        cells = {name: getattr(entry, name) for name in (*names, "best_is_stored", "settled_in")}
        cells["gap"] = entry.gap and round(entry.gap, 7)
        cells["best_is_stored"] = "yes" if entry.best_is_stored else "no"
        cells["published"] = entry.published and entry.published.value
        for side, traced in (("objective", entry.design), ("bound", entry.proof)):
            run = traced.to_dict() if traced else {}
            cells[f"{side}_from"] = traced and _sibling(entry, traced)
            cells |= {f"{side}_{k}": run.get(k) for k in ("version", "time_limit", "seconds")}
        cells["stored_version"] = entry.stored and entry.stored.figure.setup.version
        return cells | {"certificate_command": entry.certificate_command}

    return rows_to_csv(list(map(row, entries)))


def _summary(entries: Sequence[Entry]) -> str:
    statuses, proofs = Counter(e.status for e in entries), Counter(e.bound_by for e in entries)
    designs = [each for each in entries if each.design]
    best, stored = sum(e.best_is_stored for e in designs), sum(bool(e.stored) for e in designs)
    versions = Counter(each.proof.figure.setup.version for each in entries if each.proof)
    usual = "".join(f"; {n:,} bounds are of {name}" for name, n in versions.most_common(1))
    return (
        f"Of {len(entries):,} problems, {sum(each.settled for each in entries):,} are settled: "
        f"{statuses['optimal']:,} are optimal and {statuses['infeasible']} infeasible.\n"
        f"The bound is known by a checked certificate for {proofs['certificate']:,}, "
        f"by a proof in floating point for {proofs['floating point']:,}, "
        f"and from a sibling for {proofs['sibling']:,}.\n"
        f"The best known design is stored for {best:,}, a dearer one for {stored - best:,}, "
        f"and none for {len(designs) - stored:,}.\n"
        "Each row names the [version of anyroute](#by-version) that found its design and its bound"
        f"{usual}."
    )


def _grouped(entries: Sequence[Entry], key: Callable[[str], str]) -> dict[str, list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry.problem)].append(entry)
    return groups


def _by_network(entries: Sequence[Entry]) -> TextTable:
    return _overview("network", {**_grouped(entries, network_name), "all": entries})


def _by_class(entries: Sequence[Entry]) -> TextTable:
    def class_of(problem: str) -> str:
        rules = Rules.parse(problem)
        return f"{_FAILURES[rules.survivability]}, {_ROUTINGS[rules.routing]}"

    groups = _grouped(entries, class_of)
    order = (f"{each}, {routing}" for each in _FAILURES.values() for routing in _ROUTINGS.values())
    return _overview("class", {name: groups[name] for name in order if name in groups})


def _overview(label: str, groups: dict[str, Sequence[Entry]]) -> TextTable:
    def line(name: str, entries: Sequence[Entry]) -> list[str]:
        statuses = Counter(entry.status for entry in entries)
        counts = [len(entries), statuses["optimal"], statuses["infeasible"]]
        counts.append(sum(not each.settled for each in entries))
        gaps = [each.gap for each in entries if not each.settled and each.gap is not None]
        figures = (median(gaps), max(gaps)) if gaps else (None, None)
        stored = sum(each.best_is_stored for each in entries)
        return [name, *map(str, counts), *map(percent, figures), str(stored)]

    header = [label, "problems", "optimal", "infeasible", "open", "median open gap", "worst gap"]
    header.append("best design stored")
    return TextTable(header, [line(*each) for each in groups.items()], title=f"By {label}")


def _by_version(entries: Sequence[Entry]) -> TextTable:
    columns = {
        "best designs": [each.design for each in entries],
        "bounds": [each.proof for each in entries],
        "stored designs": [each.stored for each in entries],
    }
    setups = [[each.figure.setup for each in column if each] for column in columns.values()]
    limits: dict[tuple[str, str], list[float]] = defaultdict(list)
    for setup in (each for column in setups for each in column):
        limits[setup.version, setup.method].append(setup.time_limit or math.inf)
    body = []
    for made in sorted(limits, key=lambda made: -len(limits[made])):
        counts = (sum((s.version, s.method) == made for s in column) for column in setups)
        seconds = ", ".join(f"{each:g}" for each in sorted(set(limits[made])))
        body.append([*made, seconds, *map(str, counts)])
    header = ["version", "method", "time limits, s", *columns]
    return TextTable(header, body, labels=3, title="By version")


def _conditions(entries: Sequence[Entry]) -> str:
    setups = _setups(entries)
    threads = " or ".join(map(str, sorted({setup.threads for setup in setups})))
    machines = "; ".join(sorted({setup.machine for setup in setups}))
    return f"Threads for each run: {threads}. Machines: {machines}."


def _beside_published(entries: Sequence[Entry]) -> TextTable:
    body = [
        [
            entry.problem,
            entry.published.source,
            entry.published.date,
            _published(entry),
            number(entry.objective),
            number(entry.bound),
            _status(entry),
        ]
        for entry in entries
        if entry.published
    ]
    header = ["problem", "source", "year", "published", "our design", "our bound", "status"]
    return TextTable(header, body, labels=2, title="Beside the published values")


def _listed(entries: Sequence[Entry], verdict: str) -> str:
    items = []
    for entry in (each for each in entries if each.against_published == verdict):
        items.append(f"`{entry.problem}`")
        if entry.objective and entry.published and verdict != "closes":
            items[-1] += f" by {percent(abs(entry.objective / entry.published.value - 1))}"
    return f"- {_VERDICTS[verdict]}: {', '.join(items) or 'none'}.\n"


def _setups(entries: Sequence[Entry]) -> dict[Setup, int]:
    figures = (each for entry in entries for each in (entry.design, entry.proof) if each)
    used = Counter(each.figure.setup for each in figures)
    return {setup: rank for rank, (setup, _) in enumerate(used.most_common(), 1)}


def _values(entries: Sequence[Entry], setups: dict[Setup, int]) -> TextTable:
    def origin(entry: Entry, traced: Traced | None) -> str:
        if traced is None:
            return MISSING
        return f"{_sibling(entry, traced)} ({setups[traced.figure.setup]})".strip()

    body = [
        [
            entry.problem,
            _status(entry),
            number(entry.objective),
            number(entry.bound),
            percent(entry.gap and round(entry.gap, 7)),
            _published(entry),
            origin(entry, entry.design),
            origin(entry, entry.proof),
            entry.bound_by or MISSING,
            _stored(entry),
        ]
        for entry in entries
    ]
    figures, origins = ["design", "bound", "gap", "published"], ["design from", "bound from"]
    return TextTable(["problem", "status", *figures, *origins, "bound by", "stored"], body)


def _sibling(entry: Entry, traced: Traced) -> str:
    return model_name(traced.problem) * (traced.problem != entry.problem)


def _status(entry: Entry) -> str:
    words = entry.status.replace("_", " ")
    return words if entry.ran or entry.status == "not_run" else f"{words}, not run"


def _stored(entry: Entry) -> str:
    if entry.stored is None:
        return "no" if entry.design else MISSING
    return "yes" if entry.best_is_stored else number(entry.stored_objective)


def _published(entry: Entry) -> str:
    if entry.published is None:
        return MISSING
    return number(entry.published.value) + ("" if entry.published.proved else " (open)")


def _counted(entries: Sequence[Entry]) -> str:
    statuses, ran = Counter(entry.status for entry in entries), sum(e.ran for e in entries)
    counted = "".join(f", {statuses[each]} {each}" for each in STATUSES[:3] if statuses[each])
    return f"Problems: {len(entries)}, of which {ran} run{counted}."


def _described(setups: dict[Setup, int]) -> list[str]:
    notes = []
    for setup, rank in setups.items():
        limit = "no time limit" if setup.time_limit is None else f"{setup.time_limit:g} s"
        threads = f"{setup.threads} thread" + "s" * (setup.threads > 1)
        how = f"method {setup.method}, {limit}, {threads}, {setup.machine}"
        notes.append(f"Setup ({rank}): anyroute {setup.version}, {how}.")
    return notes
