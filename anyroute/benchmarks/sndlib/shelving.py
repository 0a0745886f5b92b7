"""Gives each problem the cheapest of the runs' designs that the verifier accepts for it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from anyroute.benchmarks.sndlib.attempt import save_design
from anyroute.benchmarks.sndlib.designs import design_path, official_network
from anyroute.benchmarks.sndlib.evidence import ROUNDING, Evidence, Figure, OwnRuns
from anyroute.benchmarks.sndlib.gathering import offers
from anyroute.benchmarks.sndlib.packing import pack, unpack
from anyroute.benchmarks.sndlib.siblings import easier_than, network_name, strictness
from anyroute.benchmarks.task import RunRecord
from anyroute.errors import InputError
from anyroute.instances.design import Design
from anyroute.instances.design.rules import Rules
from anyroute.instances.formats.text import read_bytes
from anyroute.instances.official import SNDLIB_NETWORKS
from anyroute.solutions import verify
from anyroute.solutions.design.solution import DesignSolution

# A larger file leaves out its failures' routing, if an LP finds that again.
LARGE_BYTES = 30_000


@dataclass(frozen=True)
class Shelved:
    """``faults`` has a sentence for each design that was offered for a problem in vain."""

    evidence: Evidence
    faults: list[str]


def shelve(
    known: Evidence, records: Iterable[RunRecord], sources: Sequence[Path], shelf: Path
) -> Shelved:
    """Take the ``records``' designs from the ``sources`` onto the ``shelf``, where they are new."""
    evidence, faults = dict(known), []
    for name, own in known.items():
        if own.stored and not design_path(shelf, name, own.stored.file).is_file():
            evidence[name] = replace(own, stored=None)
            faults.append(f"{name}: its stored design is missing from {shelf}")
    found = (each for record in records for each in offers(record))
    faults += _take(found, evidence, sources, shelf)
    # A design may prove cheaper in a model than its run said, and then beats those of easier ones.
    before = None
    while evidence != before:
        before = dict(evidence)
        faults += _take(_passed_on(before), evidence, sources, shelf)
    return Shelved(evidence, list(dict.fromkeys(faults)))


def _passed_on(evidence: Evidence) -> list[tuple[str, Figure]]:
    stored = {name: own.stored for name, own in evidence.items() if own.stored}
    return [(easier, design) for name, design in stored.items() for easier in easier_than(name)]


def _take(
    designs: Iterable[tuple[str, Figure]],
    evidence: dict[str, OwnRuns],
    sources: Sequence[Path],
    shelf: Path,
) -> list[str]:
    offered: dict[str, dict[str, list[Figure]]] = defaultdict(lambda: defaultdict(list))
    for name, design in designs:
        offered[network_name(name)][name].append(design)
    shelvers = (_Shelver(network, own, sources, shelf) for network, own in offered.items())
    return [fault for shelver in shelvers for fault in shelver.improve(evidence)]


def prune(evidence: Evidence, shelf: Path) -> int:
    """Remove the designs that no problem uses. Returns the bytes of those that stay."""
    used = {design_path(shelf, n, own.stored.file) for n, own in evidence.items() if own.stored}
    present = {path for name in SNDLIB_NETWORKS for path in (shelf / name).glob("?-?-*.xz")}
    for path in present - used:
        path.unlink()
    return sum(path.stat().st_size for path in present & used)


class _Shelver:
    """The designs of one network. Among equally cheap ones, that which serves most comes first."""

    def __init__(
        self, network: str, offered: dict[str, list[Figure]], sources: Sequence[Path], shelf: Path
    ) -> None:
        self._name, self._sources, self._shelf = network, sources, shelf
        self._served: dict[str | None, list[str]] = defaultdict(list)
        for name, designs in offered.items():
            for design in designs:
                self._served[design.file].append(name)
        self._offered = {name: sorted(own, key=self._order) for name, own in offered.items()}
        self._network = lru_cache(1)(official_network)
        self._design = lru_cache(2)(self._load)

    def improve(self, evidence: dict[str, OwnRuns]) -> list[str]:
        faults = []
        for name in sorted(self._offered, key=lambda name: str(self._offered[name][0].file)):
            own = evidence.get(name, OwnRuns())
            for design in self._offered[name]:
                if own.stored and design.value >= own.stored.value * (1 - 10 * ROUNDING):
                    break
                try:
                    evidence[name] = replace(own, stored=self._stored(name, design))
                    break
                except InputError as error:
                    faults.append(f"{name}: {error}")
        return faults

    def _order(self, design: Figure) -> tuple[float, int, str]:
        return float(f"{design.value:.9g}"), -len(self._served[design.file]), str(design.file)

    def _stored(self, name: str, design: Figure) -> Figure:
        content, solution = self._design(design.file)
        verdict = verify(self._problem(name), solution)
        if not verdict.feasible:
            raise InputError(f"the design {design.file} is refused: {verdict.violations[0]}")
        if not (path := design_path(self._shelf, name, design.file)).exists():
            save_design(path, content)
        return replace(design, value=verdict.cost)

    def _load(self, file: str) -> tuple[bytes, DesignSolution]:
        """As it is or will be on the shelf, and as a user will get it from there."""
        found_on = f"{self._name}--{file.partition('.')[0]}"
        paths = [design_path(each, found_on, file) for each in (self._shelf, *self._sources)]
        path = next(filter(Path.is_file, paths), paths[-1])
        problem, content = self._problem(found_on), read_bytes(path)
        solution = unpack(problem.network, content, path)
        if path == paths[0] or len(content) <= LARGE_BYTES or not problem.rules.reroutes:
            return content, solution
        # Split routings are all that an LP can find again.
        if any(Rules.parse(name).routing != "continuous" for name in self._served[file]):
            return content, solution
        short = pack(problem, solution, reroute=True)
        rerouted = unpack(problem.network, short)
        # The hardest problem that it serves is the one that the new routing is least sure to fit.
        for each in map(self._problem, {found_on, max(self._served[file], key=strictness)}):
            before, after = verify(each, solution), verify(each, rerouted)
            if not after.feasible or after.cost > before.cost * (1 + ROUNDING):
                return content, solution
        return short, rerouted

    def _problem(self, name: str) -> Design:
        return Design(self._network(self._name), name)
