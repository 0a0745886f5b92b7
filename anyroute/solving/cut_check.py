"""Holds a user's cuts against the best known solution, and names a family that removes it."""

import math
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from anyroute.budget import Budget
from anyroute.cuts.family import Cut, CutContext, CutGenerator
from anyroute.instances.graph import Floats
from anyroute.models.model import LinearRow, Model, Variable
from anyroute.solving.own.point import Point
from anyroute.solving.run import Run
from anyroute.solving.settings import name_of

REMOVES = "removes a known solution"

_TOLERANCE = 1e-6
# So many of a family's cuts, and all its permanent ones, are held against the last solution too.
_KEPT = 20_000


@dataclass
class Witness:
    """The best solution of earlier solves of one problem. It tests cuts, and helps no solve."""

    solution: Any = None
    cost: float = math.inf

    def note(self, solution: Any, cost: float | None) -> None:
        if cost is not None and cost < self.cost:
            self.solution, self.cost = solution, cost


current_witness: ContextVar[Witness | None] = ContextVar("current_witness", default=None)


@contextmanager
def witnessed_by(witness: Witness) -> Iterator[None]:
    """The solves inside, all of one problem, pass their solutions on to each other's checks."""
    token = current_witness.set(witness)
    try:
        yield
    finally:
        current_witness.reset(token)


class CutCheck:
    """``findings`` has a sentence for each family that has removed a solution.

    The cut is used all the same, since a family may drop solutions on purpose and keep an optimum.
    The run's ``details["own_cuts"]`` says where the families were last called: in our ``tree``, or
    at the ``root`` only.
    ``bound_before`` is the run's bound before their first cut, which so rests on none of them.
    """

    def __init__(self, run: Run, witness: Witness) -> None:
        self.findings: dict[str, str] = {}
        self.bound_before = run.floor
        self._run, self._witness = run, witness
        self._points: dict[int, Point] = {}
        self._kept: dict[tuple[str, Model], dict[Any, Cut]] = defaultdict(dict)
        self._lock, self._turn = threading.Lock(), threading.Lock()

    def watched(self, generator: CutGenerator) -> CutGenerator:
        timed, family = self._run.separation.timed(generator), name_of(generator)

        def checked(context: CutContext) -> list[Cut]:
            with self._turn:  # the threads of a tree share the generators
                if not self._kept and "resumed_after_nodes" not in self._run.details:
                    self.bound_before = max(self._run.floor, self._run.bound)
                if self._run.details.get("own_cuts") != "unused":
                    self._run.details["own_cuts"] = "root" if context.nodes is None else "tree"
                cuts = list(timed(context))
                self._keep(family, context.model, cuts)
                self._check(family, context.model, cuts)
            return cuts

        checked.__name__ = family
        return checked

    @property
    def has_cuts(self) -> bool:
        return bool(self._kept)

    def look_back(self) -> None:
        """Searches that know no cuts also find solutions, and perhaps only later."""
        for family, model, cuts in self._all_kept():
            self._check(family, model, cuts)

    def admits(self, solution: Any, cost: float, budget: Budget) -> bool | None:
        """Whether the solution satisfies all cuts at once. None if that cannot be decided."""
        rows: dict[Model, list[Cut]] = defaultdict(list)
        for family, model, cuts in self._all_kept():
            rows[model] += cuts
            if model.problem is self._run.problem:
                self._report(family, _point(model, solution), cuts, cost, budget)
        answers = [_admits(model, solution, cuts, budget) for model, cuts in rows.items()]
        return False if False in answers else None if None in answers else True

    def _keep(self, family: str, model: Model, cuts: list[Cut]) -> None:
        with self._lock:
            for cut in cuts:
                kept = self._kept[family, model]
                if cut.permanent or len(kept) < _KEPT:
                    kept[cut.lower, cut.upper, *((id(v), a) for v, a in cut.terms)] = cut

    def _all_kept(self) -> list[tuple[str, Model, list[Cut]]]:
        with self._lock:
            return [(*key, list(cuts.values())) for key, cuts in self._kept.items()]

    def _check(self, family: str, model: Model, cuts: list[Cut]) -> None:
        solution, cost, _ = self._run.snapshot()
        if self._witness.cost < cost:
            solution, cost = self._witness.solution, self._witness.cost
        # A strategy also solves relaxations, of whose solutions nothing is known here.
        if solution is None or model.problem is not self._run.problem or not cuts:
            return
        point = self._points.get(id(model))
        if point is None or point.solution is not solution:
            point = self._points[id(model)] = _point(model, solution)
        self._report(family, point, cuts, cost, self._run.budget)

    def _report(
        self, family: str, point: Point, cuts: list[Cut], cost: float, budget: Budget
    ) -> None:
        for cut in cuts if family not in self.findings else ():
            if (side := _removal(point, cut, budget)) is not None:
                relation = f">= {cut.lower:.10g}" if side < cut.lower else f"<= {cut.upper:.10g}"
                self.findings[family] = (
                    f"the cut family {family} {REMOVES} of cost {cost:.10g}: "
                    f"{_written(cut)} {relation} is {side:.10g} there"
                )
                return


def _point(model: Model, solution: Any) -> Point:
    return Point(model, solution, model.encode(solution) or ())


def _removal(point: Point, cut: Cut, budget: Budget) -> float | None:
    """The cut's left side, if no values of the open variables satisfy it."""
    if not np.isnan(x := point.values(_variables(cut))).any():
        return _violation(cut, x)
    completed = point.completed(_variables(cut), budget.part(0.2))
    if completed is None or (side := _violation(cut, completed)) is None:
        return None
    return side if point.can_satisfy(_rows([cut]), budget.part(0.2)) is False else None


def _admits(model: Model, solution: Any, cuts: list[Cut], budget: Budget) -> bool | None:
    try:
        point = _point(model, solution)
        given = [(cut, point.values(_variables(cut))) for cut in cuts]
    except (LookupError, ValueError):  # the model of a related problem, which cannot hold it
        return None
    if any(_violation(cut, x) is not None for cut, x in given if not np.isnan(x).any()):
        return False
    rest = [cut for cut, x in given if np.isnan(x).any()]
    for cut in rest:
        if (completed := point.completed(_variables(cut), budget)) is None:
            return None
        if _violation(cut, completed) is not None:
            return point.can_satisfy(_rows(rest), budget)
    return True


def _variables(cut: Cut) -> list[Variable]:
    return [variable for variable, _ in cut.terms]


def _rows(cuts: list[Cut]) -> list[LinearRow]:
    return [LinearRow(cut.terms, cut.lower, cut.upper) for cut in cuts]


def _violation(cut: Cut, x: Floats) -> float | None:
    """Cuts are computed, so unlike a user's rows they may be off in every term."""
    parts = [weight * value for (_, weight), value in zip(cut.terms, x.tolist(), strict=True)]
    side, room = math.fsum(parts), _TOLERANCE * max(1.0, math.fsum(map(abs, parts)))
    return None if cut.lower - room <= side <= cut.upper + room else side


def _written(cut: Cut) -> str:
    first = [f"{weight:g} {variable}" for variable, weight in cut.terms[:3]]
    return " + ".join(first + ["..."] * (len(cut.terms) > 3)) or "0"
