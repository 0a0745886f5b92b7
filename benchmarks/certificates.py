"""The cost of certificates, as a Markdown table: python benchmarks/certificates.py [SAMPLE SECONDS]

It takes six named problems, and a sample of those that the census proved within so many seconds.
"""

import csv
import os
import random
import sys
import tempfile
import time
from pathlib import Path

import anyroute as ar

NAMED = [
    "polska--U-U-M-N-C-A-N-N",
    "polska--D-B-M-Y-C-E-N-N",
    "france--U-U-M-N-C-A-N-U",
    "atlanta--D-B-M-N-C-A-N-N",
    "nobel-eu--D-B-E-N-C-A-N-N",
    "janos-us--D-D-M-N-C-A-N-N",
]
CENSUS = Path(__file__).parent / "results" / "design-census" / "runs.csv"


def sample(size: int, seconds: float) -> list[str]:
    with CENSUS.open(encoding="utf-8-sig") as file:
        proved = [
            row["instance"]
            for row in csv.DictReader(file)
            if row["variant"] == "exact"
            and row["status"] in ("optimal", "infeasible")
            and float(row["seconds"]) <= seconds
        ]
    return random.Random(0).sample(proved, min(size, len(proved)))


def measure(name: str, path: Path) -> str:
    network, model = name.split("--")
    source = Path(os.environ["ANYROUTE_DATA"], "sndlib", "native", f"{network}.txt")
    problem, clock = ar.Design(source, model), {}

    def note(_: float, phase: str, *__: object) -> None:
        clock.setdefault(phase, time.process_time())

    started = time.process_time()
    result = ar.solve(problem, time_limit=180, certificate=path, progress=note)
    solved = time.process_time()
    checked = ar.check(source, path, model=model)
    search, both, check = (
        clock["certificate"] - started,
        solved - started,
        time.process_time() - solved,
    )
    assert checked.valid and checked.read_by == "checker"
    proves = checked.status
    if proves == "bound" and checked.gap is not None:
        proves = f"a gap of {100 * checked.gap:.2g} %"
    cells = [f"{network} `{model}`", result.status, proves, f"{search:.1f}", f"{both:.1f}"]
    cells += [f"{both / search:.1f}", f"{checked.leaves:,}", f"{path.stat().st_size / 1000:,.0f}"]
    return f"| {' | '.join(map(str, cells))} | {check:.1f} |"


if __name__ == "__main__":
    size, seconds = map(float, sys.argv[1:] or (20, 5))
    with tempfile.TemporaryDirectory() as folder:
        measure(NAMED[0], Path(folder, "proof"))  # this loads the kernels
        for name in [*NAMED, *sample(int(size), seconds)]:
            print(measure(name, Path(folder, "proof")), flush=True)
