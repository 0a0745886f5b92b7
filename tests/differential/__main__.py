"""The long differential run: python -m tests.differential --cases 5000 --seed 1"""

import argparse
import hashlib
import sqlite3
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import anyroute as ar
from anyroute.instances.formats.documents import problem_to_document
from tests.design import brute_force
from tests.differential import reference
from tests.differential.cases import draw_case
from tests.differential.checks import WEAK_STARTS, examine, examine_with_certificate, weak_start
from tests.differential.planning import draw_planning_case
from tests.differential.thresholds import draw_threshold_case


def parse_arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.differential", description=__doc__)
    add = parser.add_argument
    add("--cases", type=int, default=5000)
    add("--seed", type=int, default=1)
    add("--first", type=int, default=0, help="the number of the first case")
    add("--method", choices=list(WEAK_STARTS), help="default: both")
    add("--model", help="this model for every case, such as D-B-M-N-C-A-N-U")
    add("--options", help="a planner's options, as scale,failures; or mixed or operator, for a mix")
    add("--thresholds", action="store_true", help="capacities a hair below round numbers")
    add("--certificates", action="store_true", help="write and check a proof of each bound")
    add("--time-limit", type=float, default=5, help="seconds per solve")
    add("--save", type=Path, help="write each wrong or unproved case into this folder")
    add(
        "--cache",
        type=Path,
        default=Path(tempfile.gettempdir()) / "anyroute-differential.sqlite",
        help="where the reference's optima are kept between runs",
    )
    return parser.parse_args()


def cached_optimum(path):
    """The reference, with its answers kept by problem and by its own source."""
    source = "".join(Path(module.__file__).read_text() for module in (reference, brute_force))
    store = sqlite3.connect(path, timeout=60, isolation_level=None)
    store.execute("pragma synchronous = off")
    store.execute("create table if not exists optima (key text primary key, value real)")

    def optimum(problem):
        key = hashlib.sha256(f"{source}{problem_to_document(problem)}".encode()).hexdigest()
        if row := store.execute("select value from optima where key = ?", [key]).fetchone():
            return row[0]
        value = reference.optimum(problem)
        store.execute("insert or replace into optima values (?, ?)", [key, value])
        return value

    return optimum


def report(arguments, number, case, method, options, finding):
    expected = case.high if case.low == case.high else f"{case.low} to {case.high}"
    twists = ", ".join(case.twists) or "moderate numbers"
    verdict = "WRONG" if finding.faults else "unproved"
    print(f"{verdict}: case {number}, {case.problem.model}, {method} {options}, {twists}")
    if used := [*case.problem.options_in_use, *case.problem.demand_rules]:
        print(f"    with {', '.join(used)}")
    for line in (*finding.faults, f"got {finding.summary}; the optimum is {expected}"):
        print(f"    {line}")
    repeat = f"--seed {arguments.seed} --first {number} --cases 1 --method {method}"
    repeat += f" --model {arguments.model}" if arguments.model else ""
    repeat += f" --options {arguments.options}" if arguments.options else ""
    repeat += " --thresholds" * arguments.thresholds
    repeat += " --certificates" * arguments.certificates
    print(f"    repeat: python -m tests.differential {repeat}", flush=True)
    if arguments.save:
        arguments.save.mkdir(parents=True, exist_ok=True)
        ar.save_problem(case.problem, arguments.save / f"case-{arguments.seed}-{number}.json")


def main():
    arguments = parse_arguments()
    optimum = cached_optimum(arguments.cache)
    counts = {method: Counter() for method in WEAK_STARTS if arguments.method in (None, method)}
    for number in range(arguments.first, arguments.first + arguments.cases):
        if arguments.options:
            wanted = None if arguments.options == "mixed" else arguments.options.split(",")
            case = draw_planning_case(arguments.seed, number, wanted, optimum, arguments.model)
        else:
            draw = draw_threshold_case if arguments.thresholds else draw_case
            case = draw(arguments.seed, number, optimum, arguments.model)
        for method, count in counts.items():
            options = weak_start(method, arguments.seed, number)
            started = time.process_time()
            solve = examine_with_certificate if arguments.certificates else examine
            finding = solve(case, method, arguments.time_limit, **options)
            count["seconds"] += time.process_time() - started
            count["infeasible"] += case.low == float("inf")
            count["wrong"] += bool(finding.faults)
            count["extreme" if case.twists else "moderate"] += not finding.proved
            if finding.faults or not finding.proved:
                report(arguments, number, case, method, options, finding)
    for method, count in counts.items():
        print(
            f"{method}: {arguments.cases} cases ({count['infeasible']} infeasible), "
            f"{count['wrong']} wrong, unproved {count['moderate']} with moderate numbers and "
            f"{count['extreme']} with extreme ones, {count['seconds']:.0f} s of CPU time"
        )
    return any(count["wrong"] for count in counts.values())


if __name__ == "__main__":
    sys.exit(main())
