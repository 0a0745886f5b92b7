"""Time, memory and gap against size: python benchmarks/large-networks.py SEED [CASE]...

Each case is solved, saved and summed up in a process of its own. The SNDlib networks are read from
ANYROUTE_DATA. It needs a system with the module `resource`.
"""

import os
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from backbones import write_backbone

import anyroute as ar
from anyroute.report.summary import summarise_result

# The network, the model and the time limit.
CASES = {
    "100-failures": ("100 20", "D-B-M-N-C-A-N-U", 60),
    "300-failures": ("300 20", "D-B-M-N-C-A-N-U", 60),
    "1000-failures": ("1000 20", "D-B-M-N-C-A-N-U", 60),
    "1000": ("1000 20", "D-B-M-N-C-A-N-N", 60),
    "1000-all-pairs": ("1000 all", "D-B-M-N-C-A-N-N", 60),
    "pioro40": ("pioro40", "D-B-M-Y-S-E-N-U", 20),
    "giul39": ("giul39", "D-D-E-N-C-A-N-U", 20),
}


def measure(case: str, seed: int) -> str:
    """As on the command line, reading counts against the time limit."""
    network, model, limit = CASES[case]
    with tempfile.TemporaryDirectory() as name:
        folder, tables = Path(name), {}
        if " " in network:
            nodes, per_node = network.split()
            write_backbone(folder, int(nodes), per_node, seed)
            source, tables = folder / "links.csv", {"demands": folder / "demands.csv"}
        else:
            source = Path(os.environ["ANYROUTE_DATA"], "sndlib", "native", f"{network}.txt")
        started = time.perf_counter()
        problem = ar.load_problem("design", source, model=model, **tables)
        reading = time.perf_counter() - started
        result = ar.solve(problem, time_limit=limit - reading)
        started = time.perf_counter()
        summarise_result(result, 100)
        result.save(folder / "result.json")
        writing, size = time.perf_counter() - started, (folder / "result.json").stat().st_size
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    first = next((seconds for seconds, cost, _ in result.trace if cost), None)
    figures = [result.objective, result.bound, 100 * (result.gap or 0), reading, first]
    figures += [result.seconds, result.phases.get("verify"), writing, size / 1e6, megabytes]
    return ",".join([case, str(seed), *(f"{each:.1f}" if each else "" for each in figures)])


if __name__ == "__main__":
    print("case,seed,cost,bound,gap_percent,reading_s,first_design_s,solve_s,verify_s,", end="")
    print("writing_s,file_mb,memory_mb", flush=True)
    for chosen in sys.argv[2:] or CASES:
        with ProcessPoolExecutor(1) as pool:
            print(pool.submit(measure, chosen, int(sys.argv[1])).result(), flush=True)
