"""The cost of certificates, as a table: python benchmarks/certificates.py [NETWORK--MODEL ...]"""

import os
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
# Drawn at random from the problems that a census had proved within 5 s.
SAMPLE = [
    "brain--D-B-M-N-C-A-N-N",
    "brain--U-U-L-N-I-A-N-N",
    "cost266--U-U-L-N-C-A-N-N",
    "dfn-gwin--D-B-E-N-C-A-N-N",
    "france--D-B-S-Y-C-A-N-U",
    "france--U-U-M-N-C-A-N-S",
    "newyork--D-B-E-N-S-A-N-P",
    "nobel-eu--U-U-E-N-I-A-N-U",
    "norway--D-B-L-N-C-A-N-N",
    "pdh--U-U-S-N-I-A-N-U",
    "polska--D-B-M-Y-C-E-N-U",
    "polska--D-B-M-Y-S-E-N-P",
    "polska--D-B-S-Y-S-E-N-P",
    "polska--U-U-M-Y-S-A-N-U",
    "sun--D-D-M-N-C-A-N-U",
    "ta1--U-U-E-N-I-A-N-U",
    "ta1--U-U-E-N-I-A-Y-U",
    "ta1--U-U-E-N-S-A-Y-S",
    "ta1--U-U-S-N-C-A-Y-S",
    "ta2--D-B-L-N-I-A-Y-N",
]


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
    with tempfile.TemporaryDirectory() as folder:
        measure(NAMED[0], Path(folder, "proof"))  # this loads the kernels
        for name in sys.argv[1:] or [*NAMED, *SAMPLE]:
            print(measure(name, Path(folder, "proof")), flush=True)
