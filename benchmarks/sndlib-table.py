"""Takes runs into the table of `anyroute sndlib`, stores their designs, and rewrites its page.

A contradiction changes nothing, and gives the exit code 1.
"""

import argparse
import sys
from pathlib import Path

from anyroute.benchmarks.sndlib.attempt import DESIGNS
from anyroute.benchmarks.sndlib.designs import SOLUTIONS
from anyroute.benchmarks.sndlib.evidence import (
    Evidence,
    OwnRuns,
    read_evidence,
    read_published,
    write_evidence,
)
from anyroute.benchmarks.sndlib.gathering import gather, renewed
from anyroute.benchmarks.sndlib.plot import draw
from anyroute.benchmarks.sndlib.shelving import prune, shelve
from anyroute.benchmarks.sndlib.table import contradictions, entries
from anyroute.benchmarks.sndlib.views import as_csv, listing, page
from anyroute.errors import InputError
from anyroute.files import check_writable, write_text
from anyroute.instances.official import expand_patterns, official_problems

ROOT = Path(__file__).resolve().parents[1]
TABLE = ROOT / "anyroute/benchmarks/sndlib/runs.json"


def options(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folders", nargs="*", type=Path, help="the --out folders of sndlib-run.py or of studies")
    add("--revision", help="the commit that made a study's runs")
    add("--fresh", action="store_true", help="forget the runs taken in before, and their designs")
    add("--renew", action="store_true", help="drop other versions' bounds where no row needs them")
    add("--forget", action="append", default=[], metavar="NAME", help="drop these problems' runs")
    add("--table", type=Path, default=TABLE)
    add("--page", type=Path, default=ROOT / "docs/sndlib-table.md")
    add("--solutions", type=Path, help="the stored designs; beside any other table by default")
    chosen = parser.parse_args(arguments)
    if chosen.solutions is None:
        own = chosen.table.resolve() == TABLE
        chosen.solutions = ROOT / SOLUTIONS if own else chosen.table.with_name(SOLUTIONS.name)
    return chosen


def known_runs(chosen: argparse.Namespace) -> Evidence:
    known = {} if chosen.fresh else read_evidence(chosen.table)
    for name in expand_patterns(chosen.forget):
        if name not in known:
            raise InputError("is not in the table", name)
        known[name] = OwnRuns(stored=known[name].stored)
    return known


def update(chosen: argparse.Namespace) -> list[str]:
    """Returns the contradictions."""
    check_writable(chosen.page)
    gathered = gather(known_runs(chosen), chosen.folders, chosen.revision)
    for what, count in gathered.counts.items():
        print(f"Runs {what}: {count}", flush=True)
    if gathered.contradictions:
        return gathered.contradictions
    sources = [folder / DESIGNS for folder in chosen.folders]
    shelved = shelve(gathered.evidence, gathered.taken, sources, chosen.solutions)
    for sentence in shelved.faults:
        print(f"warning: {sentence}", file=sys.stderr)
    if found := contradictions(shelved.evidence, read_published()):
        prune(read_evidence(chosen.table) if chosen.table.exists() else {}, chosen.solutions)
        return found
    evidence = renewed(shelved.evidence, gathered.taken) if chosen.renew else shelved.evidence
    write_evidence(evidence, chosen.table)
    size = prune(evidence, chosen.solutions)
    table = entries(official_problems(), read_evidence(chosen.table))
    write_text(chosen.page, page(table, chosen.page.stem))
    write_text(chosen.page.with_suffix(".csv"), as_csv(table))
    draw(table, chosen.page.with_suffix(".png"))
    print(listing(table).notes[0])
    print(f"Best designs stored: {sum(e.best_is_stored for e in table)}, in {size / 1e6:.2f} MB.")
    return []


def main(arguments: list[str]) -> int:
    try:
        found = update(options(arguments))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    for sentence in found:
        print(f"Contradiction: {sentence}.", file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
