"""Takes the runs of studies into the table."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from anyroute.benchmarks.sndlib.evidence import (
    ROUNDING,
    Evidence,
    Figure,
    OwnRuns,
    Setup,
    read_published,
)
from anyroute.benchmarks.sndlib.siblings import easier_than, harder_than, setup_gain
from anyroute.benchmarks.sndlib.table import contradictions, entries
from anyroute.benchmarks.store import saved_runs
from anyroute.benchmarks.task import PEERS, RunRecord
from anyroute.cuts import families_of
from anyroute.instances.official import official_problems
from anyroute.solving.settings import OPTIMALITY_GAP


@dataclass(frozen=True)
class Gathered:
    """``counts`` says how many runs were taken, and how many were left out for each reason."""

    evidence: Evidence
    counts: Counter[str]
    contradictions: list[str]
    taken: list[RunRecord]


def gather(known: Evidence, folders: Iterable[Path], revision: str | None = None) -> Gathered:
    """Join the runs in studies' output ``folders`` to what is ``known``.

    A ``revision``, such as a commit, is added to the version of runs that have recorded none.
    """
    evidence, counts, doubts = dict(known), Counter[str](), []
    taken: list[RunRecord] = []
    for record in (each for folder in folders for each in saved_runs(folder)):
        reason = _reason_to_leave_out(record)
        counts[reason or "taken"] += 1
        if reason is None:
            taken.append({"revision": revision} | record)
    taken.sort(key=lambda record: record["seconds"])  # so that the quickest run wins a tie
    for record in taken:
        join(evidence, name := record["official"], own_runs(record))
        doubts += [f"{name}: {text}" for text in record["warnings"] if "contradicts" in text]
    for name, seconds in _settling_times(taken).items():
        join(evidence, name, OwnRuns(settled_in=seconds))
    return Gathered(evidence, counts, doubts + contradictions(evidence, read_published()), taken)


def renewed(evidence: Evidence, runs: Iterable[RunRecord]) -> Evidence:
    """With the bounds of these runs for those of other versions, wherever no row is the worse.

    A settled row must stay settled, and an open one must keep its bound.
    """
    fresh: dict[str, OwnRuns] = {}
    for record in runs:
        join(fresh, record["official"], own_runs(record))
    versions = {own.bound.setup.version for own in fresh.values() if own.bound}
    trial = dict(evidence)
    for name, own in evidence.items():
        if own.bound and own.bound.setup.version not in versions:
            trial[name] = replace(own, bound=fresh.get(name, OwnRuns()).bound)
    names = official_problems()
    for old, new in zip(entries(names, evidence), entries(names, trial), strict=True):
        is_lower = (new.bound or 0.0) < (old.bound or 0.0) * (1 - ROUNDING)
        if old.proof and (not new.settled if old.settled else is_lower):
            trial[old.proof.problem] = evidence[old.proof.problem]
    return trial


def join(evidence: dict[str, OwnRuns], name: str, more: OwnRuns) -> None:
    evidence[name] = evidence.get(name, OwnRuns()).joined(more)


def own_runs(record: RunRecord) -> OwnRuns:
    settings, revision, details = record["settings"], record.get("revision"), record["details"]
    version = record["versions"]["anyroute"] + (f" ({revision})" if revision else "")
    limits = settings["time_limit"], settings["threads"]
    setup = Setup(version, _method(settings), *limits, record["machine"])
    bound = math.inf if record["status"] == "infeasible" else record["bound"]
    no_design = details.get("certificate_status") == "infeasible"
    certified = math.inf if no_design else details.get("certificate_bound")
    design, proof, certificate = (
        None if value is None else Figure(value, setup, settings["seed"], _seconds(record))
        for value in (record["objective"], bound, certified)
    )
    return OwnRuns(design, proof, certificate)


def offers(record: RunRecord) -> Iterator[tuple[str, Figure]]:
    """Each problem that a run's kept design should serve, with the most that it costs there."""
    if (design := own_runs(record).design) and "design_file" in record:
        for name, cost in _costs(record).items():
            yield name, replace(design, value=cost, file=record["design_file"])


def _costs(record: RunRecord) -> dict[str, float]:
    costs: dict[str, float] = {}
    for problem, cost in record.get("suits", {record["official"]: record["objective"]}).items():
        for name in easier_than(problem) if cost is not None else ():
            costs[name] = min(cost, costs.get(name, math.inf))
    return costs


def _settling_times(quickest_first: Iterable[RunRecord]) -> dict[str, float]:
    """For each problem, the least time such that the runs which took no longer settle it."""
    cost: dict[str, float] = defaultdict(lambda: math.inf)
    bound: dict[str, float] = defaultdict(lambda: -math.inf)
    times: dict[str, float] = {}
    for record in quickest_first:
        problem, costs, proof = record["official"], _costs(record), own_runs(record).bound
        for name, value in costs.items():
            cost[name] = min(cost[name], value)
        for name in harder_than(problem):
            if proof is not None:
                bound[name] = max(bound[name], proof.value + setup_gain(problem, name))
        for name in (*costs, *harder_than(problem)):
            if bound[name] >= cost[name] * (1 - OPTIMALITY_GAP):
                times.setdefault(name, _seconds(record))
    return times


def _seconds(record: RunRecord) -> float:
    return max(0.01, round(record["seconds"], 2))


def _reason_to_leave_out(record: RunRecord) -> str | None:
    if record["status"] == "failed":
        return "failed"
    if not record.get("official"):
        return "not marked as an official problem"
    settings = record["settings"]
    if settings["method"] in PEERS or settings["solver"] != "highs":
        return "by another solver"
    if not {*settings["cuts"]} <= {"none", "auto", *families_of("design")}:
        return "with cuts that are not ours"
    return "from a given start" if settings["start"] else None


def _method(settings: dict[str, Any]) -> str:
    """With the settings that are not the method's own."""
    usual = "auto" if settings["method"] == "exact" else "none"
    chosen = {"cuts": ",".join(settings["cuts"]), "warm-start": settings["warm_start"]}
    flags = [f"--{flag} {value}" for flag, value in chosen.items() if value != usual]
    flags += [f"--param {name}={value}" for name, value in settings["parameters"].items()]
    if settings["gap"] != OPTIMALITY_GAP:
        flags.append(f"--gap {settings['gap']:g}")
    if settings.get("node_limit"):
        flags.append(f"--node-limit {settings['node_limit']}")
    return " ".join([settings["method"], *flags])
