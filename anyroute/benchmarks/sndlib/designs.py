"""`sndlib_design`: the stored design of one of SNDlib's problems, as a verified result."""

import time
import warnings
from pathlib import Path

from anyroute.benchmarks.official import FINGERPRINTS, fingerprint
from anyroute.benchmarks.sndlib.packing import unpack
from anyroute.benchmarks.sndlib.siblings import network_name
from anyroute.benchmarks.sndlib.table import Entry, entries
from anyroute.errors import InputError, InputWarning
from anyroute.files import FilePath
from anyroute.instances.design import Design
from anyroute.instances.fetching import cache_path
from anyroute.instances.formats.text import read_bytes
from anyroute.instances.network import Network
from anyroute.instances.official import official_problems
from anyroute.instances.reading import read
from anyroute.report.text import number
from anyroute.solutions import verify
from anyroute.solving.result import Result, relative_gap
from anyroute.solving.settings import OPTIMALITY_GAP, Settings
from anyroute.version import versions

SOLUTIONS = Path("benchmarks", "sndlib-solutions")
CHECKOUT = Path(__file__).resolve().parents[3]


def sndlib_design(name: str, solutions: FilePath | None = None) -> Result:
    """Our stored design for an official problem, verified against the fetched network.

    ``solutions`` is the folder ``benchmarks/sndlib-solutions`` of a checkout. The result's bound is
    the table's, and ``details["table"]`` is the problem's row. It warns if the table knows of a
    cheaper design than the stored one.
    """
    started, entry = time.perf_counter(), _row(name)
    if entry.infeasible:
        raise InputError("is proved infeasible, so it has no design", entry.problem)
    if entry.stored is None:
        known = f"its best known design, of {number(entry.objective)}, is not stored"
        cause = known if entry.design else "no design is known"
        raise InputError(f"{cause}; look for one with anyroute solve design", entry.problem)
    path = design_path(_folder(solutions), entry.problem, entry.stored.figure.file)
    if not path.is_file():
        raise InputError("no such file; the designs must be of this version of anyroute", path)
    problem = Design(official_network(network_name(entry.problem)), entry.problem)
    solution = unpack(problem.network, read_bytes(path), path)
    verdict = verify(problem, solution)
    if not verdict.feasible:
        raise InputError(f"does not fit {entry.problem}: {verdict.violations[0]}", path)
    message = "the design is a stored one, and the bound is the table's"
    if entry.objective is not None and verdict.cost > entry.objective * (1 + 2e-7):
        message = f"the best known design, of {number(entry.objective)}, is not stored"
        message += f"; this one costs {number(verdict.cost)}"
        warnings.warn(InputWarning(message, entry.problem), stacklevel=2)
    bound = None if entry.bound is None else min(entry.bound, verdict.cost)
    gap = relative_gap(verdict.cost, bound)
    return Result(
        problem,
        "optimal" if gap is not None and gap <= OPTIMALITY_GAP else "feasible",
        "finished",
        verdict.cost,
        bound,
        solution,
        time.perf_counter() - started,
        message,
        details={"table": entry.to_dict()},
        settings=Settings("stored", ("none",), "none").to_dict(),
        versions=versions("highspy"),
    )


def official_network(name: str) -> Network:
    """The fetched network, if it has SNDlib's numbers."""
    path = cache_path(name)
    if path is None or not path.is_file():
        raise InputError(f"is not downloaded yet; get it with: anyroute fetch {name}", name)
    network = read(path)
    if fingerprint(network) != FINGERPRINTS[name]:
        advice = f"get the original with: anyroute fetch {name} --force"
        raise InputError(f"differs from SNDlib's {name}; {advice}", path)
    return network


def design_path(folder: Path, name: str, file: str | None) -> Path:
    """``name`` is that of a network, or of any of its problems."""
    return folder / name.partition("--")[0] / f"{file}.xz"


def _row(name: str) -> Entry:
    names = official_problems(name) or official_problems(f"{name}--*")
    if not names:
        raise InputError("is none of SNDlib's problems, as polska--D-B-M-N-C-A-N-N is", name)
    if len(names) > 1:
        raise InputError(f"stands for {len(names)} problems; name one, such as {names[0]}", name)
    return entries(names)[0]


def _folder(given: FilePath | None) -> Path:
    places = [SOLUTIONS, CHECKOUT / SOLUTIONS] if given is None else [Path(given)]
    for place in places:
        if place.is_dir():
            return place
    advice = f"give --solutions the folder {SOLUTIONS.as_posix()} of a checkout of anyroute"
    raise InputError(f"no such folder; {advice}", places[0])
