"""The table's picture: how many problems are settled, against the time of a run."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from anyroute.benchmarks.sndlib.table import Entry
from anyroute.files import replacing
from anyroute.report.style import styled

_SHORTEST = 0.1


def settling_seconds(entries: Sequence[Entry]) -> list[float]:
    """Sorted. The time limit stands in for the seconds of a run that has recorded none."""

    def seconds(entry: Entry) -> float:
        figures = (each.figure for each in (entry.design, entry.proof) if each)
        longest = max(each.seconds or each.setup.time_limit or 0.0 for each in figures)
        return entry.settled_in or longest

    return sorted(seconds(entry) for entry in entries if entry.settled)


def draw(entries: Sequence[Entry], path: Path) -> None:
    times = [max(_SHORTEST, each) for each in settling_seconds(entries)]
    ends = [_SHORTEST, *times, 2 * max(times, default=1.0)]
    with styled(), replacing(path) as scratch:
        figure = Figure(figsize=(7, 3.4), layout="constrained")
        axes = figure.subplots()
        axes.step(ends, [*range(len(times) + 1), len(times)], where="post")
        axes.axhline(len(entries), color="grey", linestyle="--", linewidth=1)
        axes.text(1.1 * _SHORTEST, 0.98 * len(entries), f"all {len(entries):,}", va="top")
        axes.set(xscale="log", xlim=(ends[0], ends[-1]), ylim=(0, 1.04 * len(entries)))
        axes.set(xlabel="seconds", ylabel="problems settled")
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        figure.savefig(scratch, dpi=110, metadata={"Software": None})
