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
from anyroute.models.model import Model, Values
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import compile_model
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
    ``place`` says where the families were last called: in our ``tree``, or at the ``root`` only.
    ``bound_before`` is the run's bound before their first cut, which so rests on none of them.
    """

    def __init__(self, run: Run, witness: Witness) -> None:
        self.findings: dict[str, str] = {}
        self.place: str | None = None
        self.bound_before = run.floor
        self._run, self._witness = run, witness
        self._points: dict[int, _Point] = {}
        self._kept: dict[tuple[str, Model], dict[Any, Cut]] = defaultdict(dict)
        self._lock, self._turn = threading.Lock(), threading.Lock()

    def watched(self, generator: CutGenerator) -> CutGenerator:
        timed, family = self._run.separation.timed(generator), name_of(generator)

        def checked(context: CutContext) -> list[Cut]:
            with self._turn:  # the threads of a tree share the generators
                if not self._kept and "resumed_after_nodes" not in self._run.details:
                    self.bound_before = max(self._run.floor, self._run.bound)
                self.place = "root" if context.nodes is None else "tree"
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
                self._report(family, _Point(model, solution), cuts, cost, budget)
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
            point = self._points[id(model)] = _Point(model, solution)
        self._report(family, point, cuts, cost, self._run.budget)

    def _report(
        self, family: str, point: "_Point", cuts: list[Cut], cost: float, budget: Budget
    ) -> None:
        for cut in cuts if family not in self.findings else ():
            if (side := point.violation(cut, budget)) is not None:
                relation = f">= {cut.lower:.10g}" if side < cut.lower else f"<= {cut.upper:.10g}"
                self.findings[family] = (
                    f"the cut family {family} {REMOVES} of cost {cost:.10g}: "
                    f"{_written(cut)} {relation} is {side:.10g} there"
                )
                return


class _Point:
    """A solution in a model's variables. Those that it leaves open may take any feasible value."""

    def __init__(self, model: Model, solution: Any) -> None:
        self.model, self.solution = model, solution
        assignment = model.encode(solution)
        self._fits = assignment is not None
        self._assignment = list(assignment or ())
        self._given = {id(variable): value for variable, value in self._assignment}
        self._mip: Mip | None = None
        self._completed: Floats | None = None

    def violation(self, cut: Cut, budget: Budget) -> float | None:
        """The cut's left side, if no values of the open variables satisfy it."""
        if self._settles(cut):
            return _violation(cut, lambda variable: self._given[id(variable)])
        value = self._completion(budget.part(0.2))
        if value is None or (side := _violation(cut, value)) is None:
            return None
        return side if self._can_satisfy([cut], budget.part(0.2)) is False else None

    def satisfies(self, cuts: list[Cut], budget: Budget) -> bool | None:
        if any(self._settles(cut) and self.violation(cut, budget) is not None for cut in cuts):
            return False
        if not (rest := [cut for cut in cuts if not self._settles(cut)]):
            return True
        if (value := self._completion(budget)) is None:
            return None
        return all(_violation(cut, value) is None for cut in rest) or self._can_satisfy(
            rest, budget
        )

    def _settles(self, cut: Cut) -> bool:
        return all(id(variable) in self._given for variable, _ in cut.terms)

    def _completion(self, budget: Budget) -> Values | None:
        if self._mip is None and self._fits and not budget.expired:
            self._mip = Mip(compile_model(self.model.pyomo))
            self._completed = self._mip.complete(self._assignment, budget).x
        mip, x = self._mip, self._completed
        return None if mip is None or x is None else mip.matrix.values(x)

    def _can_satisfy(self, cuts: list[Cut], budget: Budget) -> bool | None:
        mip = self._mip
        assert mip is not None
        first = mip.row_count
        lower, upper = np.array([(cut.lower, cut.upper) for cut in cuts], dtype=float).T
        mip.add_rows(mip.matrix.sparse(cut.terms for cut in cuts), lower, upper)
        outcome = mip.complete(self._assignment, budget)
        mip.delete_rows(np.arange(first, mip.row_count))
        return outcome.x is not None or (False if outcome.status == "infeasible" else None)


def _admits(model: Model, solution: Any, cuts: list[Cut], budget: Budget) -> bool | None:
    try:
        point = _Point(model, solution)
    except (LookupError, ValueError):  # the model of a related problem, which cannot hold it
        return None
    return point.satisfies(cuts, budget)


def _violation(cut: Cut, value: Values) -> float | None:
    parts = [weight * value(variable) for variable, weight in cut.terms]
    side, room = math.fsum(parts), _TOLERANCE * max(1.0, math.fsum(map(abs, parts)))
    return None if cut.lower - room <= side <= cut.upper + room else side


def _written(cut: Cut) -> str:
    first = [f"{weight:g} {variable}" for variable, weight in cut.terms[:3]]
    return " + ".join(first + ["..."] * (len(cut.terms) > 3)) or "0"
