"""The cost of certificates: python benchmarks/certificates.py [FOLDER]

It solves some chosen problems, and the sample in certificates.txt, each with a certificate.
FOLDER gets runs.csv and summary.md. Problems that runs.csv already has are not solved again.
"""

import os
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import pandas as pd

import anyroute as ar
from anyroute.solving.certificate import writing

RESULTS = Path(__file__).parent / "results"
CHOSEN = [
    "polska--U-U-M-N-C-A-N-N",
    "polska--D-B-M-Y-C-E-N-N",
    "france--U-U-M-N-C-A-N-U",
    "atlanta--D-B-M-N-C-A-N-N",
    "nobel-eu--D-B-E-N-C-A-N-N",
    "janos-us--D-D-M-N-C-A-N-N",
    "pdh--U-U-E-N-S-A-N-N",
]
# The search has two fifths of a limit, which leaves it the sample's 20 s and a little more.
CHOSEN_LIMIT, SAMPLE_LIMIT = 180, 60
SETTLED = ["optimal", "infeasible"]


def sample() -> list[str]:
    lines = Path(__file__).with_suffix(".txt").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if not line.startswith("#")]


def measure(name: str, path: Path) -> dict[str, object]:
    """In CPU seconds. The checker is timed where the solve calls it, before it writes the file."""
    network, model = name.split("--")
    source = Path(os.environ["ANYROUTE_DATA"], "sndlib", "native", f"{network}.txt")
    problem, clock, check = ar.Design(source, model), {}, writing.check

    def note(_: float, phase: str, *__: object) -> None:
        clock.setdefault(phase, time.process_time())

    def timed_check(*arguments: object) -> object:
        clock["check"] = time.process_time()
        return check(*arguments)

    started, limit = time.process_time(), CHOSEN_LIMIT if name in CHOSEN else SAMPLE_LIMIT
    with patch.object(writing, "check", timed_check):
        result = ar.solve(problem, time_limit=limit, certificate=path, progress=note)
    ended, details = time.process_time(), result.details
    bound = details["certificate_bound"]
    return {
        "problem": name,
        "result": result.status,
        "certified": details["certificate_status"],
        "gap": 1 - bound / result.objective if result.objective else None,
        "search": clock["certificate"] - started,
        "with proof": ended - started,
        "factor": (ended - started) / (clock["certificate"] - started),
        "leaves": details["certificate_leaves"],
        "kB": details["certificate_bytes"] / 1000,
        "check": ended - clock["check"],
        "note": details.get("certificate_note"),
    }


def summary(runs: pd.DataFrame) -> str:
    sampled = runs[runs.problem.isin(sample())]
    full = sampled[sampled.certified.isin(SETTLED)]
    figures = full[["search", "with proof", "factor", "kB", "check"]].quantile([0.5, 0.9, 1.0])
    figures.insert(0, "of those certified", ["median", "nine in ten", "largest"])
    words = (
        f"The sample has {len(sample())} problems. Of the {len(sampled)} that "
        f"were run here, {len(full)} are certified in full, "
        f"and {(full.factor <= 3).sum()} of them within three times the search."
    )
    runs = runs.assign(gap=runs.gap.map("{:.2%}".format, na_action="ignore")).drop(columns="note")
    return "\n\n".join(["# The cost of certificates", words, table(figures), table(runs)]) + "\n"


def table(frame: pd.DataFrame) -> str:
    cells = frame.round(1).fillna("").astype(str).to_numpy().tolist()
    lines = [list(frame.columns), ["---"] * len(frame.columns), *cells]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    saved = folder / "runs.csv"
    runs = pd.read_csv(saved).to_dict("records") if saved.exists() else []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "proof")
        measure(CHOSEN[0], path)  # this loads the kernels
        for name in [*CHOSEN, *sample()]:
            if all(run["problem"] != name for run in runs):
                runs.append(measure(name, path))
                pd.DataFrame(runs).to_csv(saved, index=False, float_format="%.6g")
    (folder / "summary.md").write_text(summary(pd.read_csv(saved)), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else RESULTS / "certificates")
