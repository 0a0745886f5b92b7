"""Each problem's best design and bound, from its own runs and from those of its siblings."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

from anyroute.benchmarks.sndlib.evidence import (
    ROUNDING,
    Evidence,
    Figure,
    OwnRuns,
    Published,
    read_evidence,
    read_published,
)
from anyroute.benchmarks.sndlib.siblings import easier_than, harder_than, network_name, setup_gain
from anyroute.report.text import number
from anyroute.solving.settings import OPTIMALITY_GAP

STATUSES = ("optimal", "infeasible", "feasible", "no_solution", "not_run")

# What the solvers' tolerances may add to a valid bound, as a share of it.
BOUND_TOLERANCE = 1e-5
# Published values are rounded, and are from solvers with looser tolerances than the verifier's.
PUBLISHED_TOLERANCE = 1e-6
# Where costs are not whole numbers, a certificate ends about 5e-7 below the bound that it proves.
CERTIFICATE_TOLERANCE = 2e-6
# An LP's noise does not make a design better than the one that is stored.
_SAME_DESIGN = 1e-7


@dataclass(frozen=True)
class Traced:
    """A figure, and the problem on which its run was made."""

    problem: str
    figure: Figure

    def to_dict(self) -> dict[str, Any]:
        run = {"seed": self.figure.seed, "seconds": self.figure.seconds}
        return {"problem": self.problem, **asdict(self.figure.setup), **run}


@dataclass(frozen=True)
class Entry:
    """``ran`` says whether the problem itself has had a run.

    The ``stored`` design is dearer than ``design`` where the best one was not kept.
    """

    problem: str
    ran: bool
    design: Traced | None
    proof: Traced | None
    published: Published | None
    stored: Traced | None = None
    certified: Figure | None = None
    settled_in: float | None = None

    @property
    def infeasible(self) -> bool:
        return self.proof is not None and self.proof.figure.value == math.inf

    @property
    def objective(self) -> float | None:
        return None if self.design is None else self.design.figure.value

    @property
    def bound(self) -> float | None:
        if self.proof is None or self.infeasible:
            return None
        return min(self.proof.figure.value, math.inf if self.objective is None else self.objective)

    @property
    def gap(self) -> float | None:
        objective, bound = self.objective, self.bound
        if objective is None or bound is None:
            return None
        return (objective - bound) / objective if objective else 0.0

    @property
    def status(self) -> str:
        if self.design is not None:
            return "optimal" if self.gap is not None and self.gap <= OPTIMALITY_GAP else "feasible"
        return "infeasible" if self.infeasible else "no_solution" if self.ran else "not_run"

    @property
    def settled(self) -> bool:
        return self.status in ("optimal", "infeasible")

    @property
    def stored_objective(self) -> float | None:
        return None if self.stored is None else self.stored.figure.value

    @property
    def best_is_stored(self) -> bool:
        return self.stored is not None and self.design == self.stored

    @property
    def bound_by(self) -> str | None:
        """How the bound, or that there is no design, is known."""
        if self.proof is None:
            return None
        claim = math.inf if self.bound is None else self.bound
        if self.certified and self.certified.value >= claim * (1 - CERTIFICATE_TOLERANCE):
            return "certificate"
        return "floating point" if self.proof.problem == self.problem else "sibling"

    @property
    def certificate_command(self) -> str | None:
        """What makes the certificate again that the bound is known by."""
        if self.certified is None or self.bound_by != "certificate":
            return None
        setup = self.certified.setup
        run = f"--time-limit {setup.time_limit or math.inf:g} --seed {self.certified.seed}"
        solve = f"anyroute solve design {self.problem} --method {setup.method} {run}"
        return f"{solve} --certificate proof.gz"

    @property
    def against_published(self) -> str | None:
        """``better``, ``worse`` or ``equal``; or ``closes`` if only we prove an equal value."""
        if self.published is None:
            return None
        ours, theirs = self.objective, self.published.value
        if ours is None or ours > theirs * (1 + PUBLISHED_TOLERANCE):
            return "worse"
        if ours < theirs * (1 - PUBLISHED_TOLERANCE):
            return "better"
        return "closes" if self.settled and not self.published.proved else "equal"

    def to_dict(self) -> dict[str, Any]:
        figures = ("problem", "status", "objective", "bound", "gap", "ran")
        later = ["bound_by", "certificate_command", "stored_objective", "best_is_stored"]
        later += ["settled_in", "against_published"]
        return {
            **{name: getattr(self, name) for name in figures},
            "objective_from": self.design and self.design.to_dict(),
            "bound_from": self.proof and self.proof.to_dict(),
            "stored_from": self.stored and self.stored.to_dict(),
            "published": self.published and asdict(self.published),
            **{name: getattr(self, name) for name in later},
        }


def entries(names: Iterable[str], evidence: Evidence | None = None) -> list[Entry]:
    """The ``evidence`` is the packaged one by default. Published values only stand beside ours."""
    known, published = _packaged() if evidence is None else evidence, read_published()
    return [_entry(name, known, published.get(name)) for name in names]


@cache
def best_known(name: str) -> float | None:
    """The cost of our best design for an official problem."""
    return entries([name])[0].objective


def contradictions(evidence: Evidence, published: Mapping[str, Published]) -> list[str]:
    """A sentence for each bound that is above a design of the same or a harder problem."""
    designs: dict[str, list[tuple[float, str]]] = defaultdict(list)
    bounds: list[tuple[str, float, str]] = []
    for name, own in evidence.items():
        if proofs := [each.value for each in (own.bound, own.certified) if each]:
            bounds.append((name, max(proofs), "a"))
        if costs := [each.value for each in (own.design, own.stored) if each]:
            designs[name].append((min(costs), "a"))
    for name, each in published.items():
        designs[name].append((each.value, "the published"))
        if each.proved:  # to the usual gap
            bounds.append((name, each.value * (1 - OPTIMALITY_GAP), "the published"))
    return [
        f"{easier} has {prover} {_claim(bound)}, but {harder} has {finder} design of {number(cost)}"
        + f", of which {gain:g} or more are for setups" * bool(gain)
        for easier, bound, prover in bounds
        for harder in harder_than(easier)
        for cost, finder in designs[harder]
        if bound + (gain := setup_gain(easier, harder)) > cost * (1 + BOUND_TOLERANCE)
    ]


def _claim(bound: float) -> str:
    return "proof of infeasibility" if bound == math.inf else f"bound of {number(bound)}"


@cache
def _packaged() -> Evidence:
    return read_evidence()


def _entry(name: str, evidence: Evidence, published: Published | None) -> Entry:
    """A sibling's figure replaces the problem's own only if it is better by more than rounding."""
    own, design, proof = evidence.get(name, OwnRuns()), None, None
    for other in (name, *harder_than(name)):
        found = evidence[other].design if other in evidence else None
        if found and (design is None or found.value * (1 + ROUNDING) < design.figure.value):
            design = Traced(other, found)
    for other in (name, *easier_than(name)):
        if found := evidence[other].bound if other in evidence else None:
            value = found.value + setup_gain(other, name)
            if proof is None or value > proof.figure.value * (1 + ROUNDING):
                proof = Traced(other, replace(found, value=value))
    stored = Traced(_found_on(name, own.stored), own.stored) if own.stored else None
    if stored and not (design and design.figure.value * (1 + _SAME_DESIGN) < stored.figure.value):
        design = stored
    ran = name in evidence and own.ran
    return Entry(name, ran, design, proof, published, stored, own.certified, own.settled_in)


def _found_on(name: str, stored: Figure) -> str:
    """A file's name begins with the model on which its design was found."""
    return f"{network_name(name)}--{str(stored.file).partition('.')[0]}"
