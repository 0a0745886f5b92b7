"""Runs SNDlib's problems for the table, for as long as it is given. The same command goes on.

The next run is the one that should settle the most problems and store the most designs for its
seconds. Only the folder --out changes; sndlib-table.py takes it in.
"""

import argparse
import math
import subprocess
import sys
from pathlib import Path

import anyroute
from anyroute.benchmarks.sndlib.evidence import PACKAGED, read_evidence, read_published
from anyroute.benchmarks.sndlib.running import Campaign, conduct
from anyroute.benchmarks.sndlib.schedule import Schedule
from anyroute.benchmarks.sndlib.table import contradictions, entries
from anyroute.benchmarks.sndlib.worth import Policy
from anyroute.benchmarks.task import RunRecord
from anyroute.cli.options import pairs
from anyroute.errors import InputError
from anyroute.instances.official import official_problems
from anyroute.report.text import number, percent

ROOT = Path(__file__).resolve().parents[1]


def options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--minutes", type=float, default=math.inf, help="of wall time, from now")
    add("--core-seconds", type=float, default=math.inf, help="for all runs in --out, old and new")
    add("--jobs", type=int, default=1, help="runs at a time, each on one core")
    add("--only", action="append", metavar="PATTERN", help='such as "polska--*"; repeatable')
    add("--first", type=float, default=Policy.first, help="the shortest time limit, in seconds")
    add("--longest", type=float, default=Campaign.longest, help="the longest one")
    add("--certificates", action="store_true", help="only certify the quickly settled problems")
    add("--param", action="append", metavar="NAME=VALUE", help="tunes the solver; repeatable")
    add("--memory", type=float, default=Campaign.memory_limit, help="GB for each run")
    add("--revision", help="the solver's commit, if git cannot tell it")
    add("--out", type=Path, default=ROOT / "benchmarks/results/sndlib")
    add("--table", type=Path, default=PACKAGED, help="what is known before these runs")
    chosen = parser.parse_args(arguments)
    budgets = chosen.minutes, chosen.core_seconds
    others = chosen.jobs, chosen.first, chosen.longest, chosen.memory
    if not (all(each >= 0 for each in budgets) and all(each > 0 for each in others)):
        parser.error("--minutes and --core-seconds must be 0 or more, and other numbers above 0")
    if min(budgets) == math.inf:
        parser.error("give --minutes, --core-seconds or both")
    return chosen


def revision() -> str:
    """The commit of the package that is imported, which must have no further changes."""

    def git(*words: str) -> str:
        folder = Path(anyroute.__file__).parent
        return subprocess.check_output(["git", *words], cwd=folder, text=True).strip()

    try:
        if not git("status", "--porcelain", "--", "*.py"):
            return git("rev-parse", "--short", "HEAD")
    except (OSError, subprocess.CalledProcessError):
        pass
    raise InputError("the package is not at a commit; commit its changes, or give --revision")


def chosen_problems(patterns: list[str]) -> list[str]:
    for pattern in (each for each in patterns if not official_problems(each)):
        raise InputError("matches none of SNDlib's problems", pattern)
    return list(dict.fromkeys(name for each in patterns for name in official_problems(each)))


def report(run: RunRecord) -> None:
    words = (
        f"{run['instance']:30} {run['seconds']:6.1f} of {run['time_limit']:g} s  {run['status']}"
    )
    if run["status"] == "failed":
        words += f": {run['message']}"
    elif run["certifies"]:
        words += f", certified {number(run['details'].get('certificate_bound'))}"
    elif run["objective"] is not None:
        words += f" {number(run['objective'])}, gap {percent(run['gap'])}"
    print(words, *run.get("warnings", ()), sep="\n  warning: ", flush=True)


def summarise(schedule: Schedule, names: list[str]) -> None:
    rows, fresh = entries(names, schedule.evidence), entries(names, schedule.fresh)
    print(f"Settled: {sum(each.settled for each in rows)} of {len(names)}", end="")
    print(f", and {sum(each.settled for each in fresh)} by these runs alone.")
    best, stored = sum(e.best_is_stored for e in rows), sum(bool(e.stored) for e in rows)
    print(f"The best known design is at hand for {best}, and a dearer one for {stored - best}.")
    wishes = list(schedule.wishes())
    first = sum(wish.seed == 0 for wish in wishes)
    print(f"Runs that could come next: {len(wishes)}, of which {first} are a problem's first.")


def main(arguments: list[str]) -> int:
    chosen = options(arguments)
    try:
        names = chosen_problems(chosen.only or ["*"])
        parameters = pairs(chosen.param, "--param")
        campaign = Campaign(
            names,
            chosen.out,
            chosen.revision or revision(),
            60 * chosen.minutes,
            chosen.core_seconds,
            chosen.jobs,
            chosen.memory,
            chosen.longest,
            chosen.certificates,
            Policy(first=chosen.first),
            parameters,
        )
        schedule = conduct(campaign, read_evidence(chosen.table), report)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    summarise(schedule, names)
    found = contradictions(schedule.evidence, read_published())
    for sentence in found:
        print(f"Contradiction: {sentence}.", file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
