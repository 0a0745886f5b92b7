"""Column generation: duals on the full arcs steer each demand, solved alone, around them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import Budget, OutOfTime
from anyroute.instances.survivable import Service, Survivable
from anyroute.solutions.survivable.plans import arc_costs
from anyroute.solving.path_lp import Columns, PathLP, Round
from anyroute.solving.survivable.master import Choice, columns_of
from anyroute.solving.survivable.pricing import Priced, Pricer

# The price of a channel over the limit, at first and at most. No arc costs more than 1.
FIRST_PENALTY = 1.0
LAST_PENALTY = 1e4

_NOISE = 1e-6


@dataclass(frozen=True)
class Certificate:
    """Under the pricer's costs no plan of demand d is below ``floors[d]``.

    Their sum, less the duals' value of all channels, is the Lagrangean ``bound``. A solution
    that costs s more than the bound has no plan more than s above its floor.
    """

    pricer: Pricer
    floors: list[float]
    bound: float


class ColumnGeneration:
    """Starts from an LP that has a plan for every demand, and from the bound at zero duals."""

    def __init__(
        self, problem: Survivable, lp: PathLP[Choice], alone: Certificate, budget: Budget
    ) -> None:
        self.best = self._alone = alone
        self.rounds = self.binding = 0
        self._problem, self._lp, self._budget = problem, lp, budget
        self._pricer, self._weight = alone.pricer, 1.0

    def run(self, gap: float, raise_bound: Callable[[float], object]) -> str | None:
        """Raise the bound to the LP's optimum. Returns a proof if the channels are too few."""
        lp, penalty = self._lp, FIRST_PENALTY
        while penalty <= LAST_PENALTY:
            for each in self._rounds(penalty, 1.0):
                self.binding = int((each.prices > 1e-9).sum())
                if each.bound > self.best.bound:
                    self.best = Certificate(self._pricer, each.least.tolist(), each.bound)
                    raise_bound(each.bound)
                if lp.objective - each.bound <= gap * each.bound:
                    break
            if lp.own.sum() <= _NOISE:
                break
            if penalty == FIRST_PENALTY and (reason := self.shortage()):
                return reason
            penalty *= 10
        return None

    def shortage(self) -> str | None:
        """Minimise the channels over the limits; a positive bound on them proves infeasibility."""
        reason = None
        try:
            for each in self._rounds(1.0, 0.0, enough=_NOISE):
                # The path searches round their sums to a billionth.
                if (missing := math.ceil(each.bound - 1e-4 - 1e-8 * each.least.sum())) > 0:
                    reason = self._describe_shortage(each.prices, missing)
                    if missing >= 0.9 * self._lp.objective:
                        break
        finally:
            self._set_costs(1.0, 1.0)
        return reason

    def _set_costs(self, penalty: float, weight: float) -> None:
        """``weight`` times a plan's cost, and ``penalty`` for each channel over a limit."""
        lp, changed = self._lp, weight != self._weight
        costs = weight * columns_of(self._problem, lp.keys).cost if changed else None
        lp.set_costs(np.full(len(lp.own), penalty), costs)
        self._weight = weight

    def _rounds(self, penalty: float, weight: float, enough: float = -math.inf) -> Iterator[Round]:
        self._set_costs(penalty, weight)
        yield from self._lp.rounds(self._price, self._budget, enough)
        if self._lp.objective == math.inf:
            raise OutOfTime  # with overflow allowed the LP is always feasible

    def _price(self, duals: Floats, _: Floats) -> tuple[Floats, Columns[Choice]]:
        problem, lp, weight = self._problem, self._lp, self._weight
        self.rounds += 1
        by_arc = duals[problem.graph.resource]
        working, backup = (
            (weight * np.array(each) + by_arc).tolist() for each in arc_costs(problem)
        )
        self._pricer = Pricer(problem, (working, backup))
        known = np.full(len(lp.volume), np.inf)
        np.minimum.at(known, lp.group, lp.cost + duals @ lp.entries)
        # Duals only add to costs, so a plan that still costs what it did alone is the best.
        floors = weight * np.array(self._alone.floors)
        answers: dict[Service, Priced] = {}
        better = []
        for demand in np.flatnonzero(known > floors * (1 + 1e-9)).tolist():
            service, cutoff = problem.services[demand], float(known[demand])
            if service not in answers or answers[service].cost > cutoff > answers[service].bound:
                answers[service] = self._pricer.price(service, cutoff)
            found = answers[service]
            floors[demand] = max(floors[demand], found.bound)
            if found.plan is not None and found.cost < cutoff * (1 - 1e-7):
                better.append((demand, found.plan))
        columns = columns_of(problem, better)
        return floors, replace(columns, cost=weight * columns.cost)

    def _describe_shortage(self, duals: Floats, missing: int) -> str:
        graph = self._problem.graph
        full = [each for each in np.argsort(-duals, kind="stable") if duals[each] > _NOISE]
        return (
            f"the channels are too few: any protected routing needs at least {missing} more "
            f"in all on {graph.resource_names(full)}"
        )
