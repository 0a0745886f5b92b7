"""What is known of each problem by itself: our runs' best figures, and published values."""

import csv
import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from anyroute.errors import InputError
from anyroute.files import write_text
from anyroute.instances.formats.documents import from_plain, read_document
from anyroute.instances.network import Record

EVIDENCE_FORMAT = "anyroute-sndlib-runs"
EVIDENCE_VERSION = 2
PACKAGED = Path(__file__).with_name("runs.json")

# Figures that differ by less than this share are the same.
ROUNDING = 1e-9


@dataclass(frozen=True, order=True)
class Setup(Record):
    """How a run was made. ``version`` is anyroute's."""

    version: str
    method: str
    time_limit: float | None
    threads: int
    machine: str


@dataclass(frozen=True)
class Figure:
    """A design's cost or a bound. An infinite bound proves that there is no design.

    ``seconds`` is how long its run took. A design that is stored has a ``file``.
    """

    value: float
    setup: Setup
    seed: int = 0
    seconds: float | None = None
    file: str | None = None


@dataclass(frozen=True)
class OwnRuns:
    """The best of the runs on one problem. Runs that found nothing leave all empty.

    ``certified`` is the best bound that the checker has accepted. The last two may stem from
    siblings: the ``stored`` design with its cost here, and the seconds that settle the problem.
    """

    design: Figure | None = None
    bound: Figure | None = None
    certified: Figure | None = None
    stored: Figure | None = None
    settled_in: float | None = None

    @property
    def ran(self) -> bool:
        return bool(self.design or self.bound) or (not self.stored and self.settled_in is None)

    def joined(self, other: "OwnRuns") -> "OwnRuns":
        """Taking the same runs in again changes nothing."""
        times = [each for each in (self.settled_in, other.settled_in) if each is not None]
        return OwnRuns(
            _better(self.design, other.design, -1),
            _better(self.bound, other.bound, 1),
            _better(self.certified, other.certified, 1),
            _better(self.stored, other.stored, -1),
            min(times, default=None),
        )


def _better(known: Figure | None, new: Figure | None, sign: int) -> Figure | None:
    """On a tie the known figure stays, unless only the new one says how long it took."""
    if known is None or new is None:
        return known or new
    if math.isclose(known.value, new.value, rel_tol=ROUNDING):
        return new if known.seconds is None and new.seconds is not None else known
    return new if sign * new.value > sign * known.value else known


@dataclass(frozen=True)
class Published:
    value: float
    proved: bool
    source: str
    date: str = ""


Evidence = Mapping[str, OwnRuns]
# (value or null for an infinite one, the setup's place in its list, seed, seconds, file)
_Row = (
    tuple[float | None, int, int]
    | tuple[float | None, int, int, float]
    | tuple[float | None, int, int, float, str]
)


@dataclass(frozen=True)
class _Line(Record):
    design: _Row | None = None
    bound: _Row | None = None
    certified: _Row | None = None
    stored: _Row | None = None
    settled_in: float | None = None


def read_evidence(path: Path = PACKAGED) -> dict[str, OwnRuns]:
    document = read_document(path, EVIDENCE_FORMAT, EVIDENCE_VERSION)
    setups = from_plain(list[Setup], document.get("setups"), path, "setups")
    lines = from_plain(dict[str, _Line], document.get("problems"), path, "problems")

    def read(entry: Any) -> Any:
        if not isinstance(entry, tuple):
            return entry
        value, setup, *rest = entry
        if not 0 <= setup < len(setups):
            raise InputError(f"a figure has the setup {setup}, which is not listed", path)
        return Figure(math.inf if value is None else value, setups[setup], *rest)

    return {name: OwnRuns(*map(read, vars(line).values())) for name, line in lines.items()}


def write_evidence(evidence: Evidence, path: Path) -> None:
    """One line for each problem, so that a change shows in a diff."""
    setups: dict[Setup, int] = {}

    def written(entry: Figure | float) -> Any:
        if not isinstance(entry, Figure):
            return entry
        value = entry.value if math.isfinite(entry.value) else None
        later = [each for each in (entry.seconds, entry.file) if each is not None]
        return value, setups.setdefault(entry.setup, len(setups)), entry.seed, *later

    def line(own: OwnRuns) -> str:
        return json.dumps({key: written(v) for key, v in vars(own).items() if v is not None})

    lines = ",\n".join(f"{json.dumps(name)}: {line(own)}" for name, own in sorted(evidence.items()))
    listed = ",\n".join(json.dumps(asdict(setup)) for setup in setups)
    version = 1 if all(map(_fits_version_1, evidence.values())) else EVIDENCE_VERSION
    header = f'"format": "{EVIDENCE_FORMAT}", "version": {version}'
    write_text(path, f'{{{header},\n"setups": [\n{listed}\n],\n"problems": {{\n{lines}\n}}}}\n')


def _fits_version_1(own: OwnRuns) -> bool:
    timed = any(each and each.seconds is not None for each in (own.design, own.bound))
    return not timed and own == OwnRuns(own.design, own.bound)


def read_published() -> dict[str, Published]:
    with Path(__file__).with_name("published.csv").open(encoding="utf-8", newline="") as file:
        return {
            row["problem"]: Published(
                float(row["value"]), row["proved"] == "yes", row["source"], row["date"]
            )
            for row in csv.DictReader(file)
        }
