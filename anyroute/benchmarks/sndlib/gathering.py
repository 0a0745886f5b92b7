"""Takes the runs of studies into the table."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from anyroute.benchmarks.sndlib.evidence import Evidence, Figure, OwnRuns, Setup, read_published
from anyroute.benchmarks.sndlib.table import contradictions
from anyroute.benchmarks.store import saved_runs
from anyroute.benchmarks.task import PEERS, RunRecord
from anyroute.cuts import families_of


@dataclass(frozen=True)
class Gathered:
    """``counts`` says how many runs were taken, and how many were left out for each reason."""

    evidence: Evidence
    counts: Counter[str]
    contradictions: list[str]


def gather(known: Evidence, folders: Iterable[Path], revision: str | None = None) -> Gathered:
    """Join the runs in studies' output ``folders`` to what is ``known``.

    A ``revision``, such as a commit, is added to the version that the runs have recorded.
    """
    evidence, counts, doubts = dict(known), Counter[str](), []
    for record in (each for folder in folders for each in saved_runs(folder)):
        reason = _reason_to_leave_out(record)
        counts[reason or "taken"] += 1
        if reason is None:
            name = record["official"]
            evidence[name] = evidence.get(name, OwnRuns()).joined(_own_runs(record, revision))
            doubts += [f"{name}: {text}" for text in record["warnings"] if "contradicts" in text]
    return Gathered(evidence, counts, doubts + contradictions(evidence, read_published()))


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


def _own_runs(record: RunRecord, revision: str | None) -> OwnRuns:
    settings = record["settings"]
    version = record["versions"]["anyroute"] + (f" ({revision})" if revision else "")
    limits = settings["time_limit"], settings["threads"]
    setup = Setup(version, _method(settings), *limits, record["machine"])
    bound = math.inf if record["status"] == "infeasible" else record["bound"]
    design, proof = (
        None if value is None else Figure(value, setup, settings["seed"])
        for value in (record["objective"], bound)
    )
    return OwnRuns(design, proof)


def _method(settings: dict[str, Any]) -> str:
    """With the settings that are not the method's own."""
    usual = "auto" if settings["method"] == "exact" else "none"
    chosen = {"cuts": ",".join(settings["cuts"]), "warm-start": settings["warm_start"]}
    flags = [f"--{flag} {value}" for flag, value in chosen.items() if value != usual]
    flags += [f"--param {name}={value}" for name, value in settings["parameters"].items()]
    if settings.get("node_limit"):
        flags.append(f"--node-limit {settings['node_limit']}")
    return " ".join([settings["method"], *flags])
