"""The dense LP over lemmas alone. It tells the multipliers on which each of its bounds rests."""

import math
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.solving.certificate.lemmas import Lemma
from anyroute.solving.mip.box import Box
from anyroute.solving.mip.dense_lp import DenseLP, LinearProgram, LpParameters
from anyroute.solving.mip.dual_simplex import FEASIBLE, ROWS, SMALLEST_PIVOT
from anyroute.solving.mip.plugins import Relaxed


class Multipliers(NamedTuple):
    """They prove about ``bound``. The ``forms`` count the rows of the model."""

    bound: float
    lemmas: list[Lemma]
    on_lemmas: Floats
    forms: Ints
    on_forms: Floats


NO_MULTIPLIERS = Multipliers(-math.inf, [], np.zeros(0), np.zeros(0, dtype=int), np.zeros(0))


class ProofLP(DenseLP):
    """Each row of its pool has a `Cited` lemma. ``best`` is raised by every solve."""

    def __init__(self, program: LinearProgram, seed: int) -> None:
        super().__init__(program, seed, LpParameters())
        self.best = NO_MULTIPLIERS

    def _solve(self, domain: Box, cutoff: float, scans: int) -> Relaxed[Box]:
        """The box is not tightened by reduced costs, for which the checker has no rule."""
        relaxed = super()._solve(domain, cutoff, scans)
        relaxed.domain = Box(domain.bounds.copy(), basis=relaxed.domain.basis)
        if relaxed.bound > self.best.bound:
            self.best = self._multipliers(relaxed.bound, cutoff)
        return relaxed

    def _multipliers(self, bound: float, cutoff: float) -> Multipliers:
        """Those of `safe_dual_bound`: the tableau's, moved along a ray if the node has no point."""
        tableau, count = self.tableau, len(self.integer)
        items, values = tableau.nonbasic, tableau.reduced
        if bound >= cutoff and (ray := self._ray()) is not None:
            row, shortfall = ray
            at_upper = (items < count) & (values < 0)
            objective = values @ np.where(
                at_upper, self.arrays.upper[items], self.arrays.lower[items]
            )
            step = (2 * abs(self.scaled(cutoff) - objective) + 1e-3) / shortfall
            items = np.append(items, tableau.basic[row])
            values = np.append(values - step * tableau.table[row], step)
        values = values * self.cost_unit
        cuts, forms = (items >= count) & (values > 0), (items >= self.size) & (items < count)
        cited: list = self.pool.derivations_at(items[cuts].tolist())
        on_lemmas = values[cuts] / [each.norm for each in cited]
        lemmas = [each.lemma for each in cited]
        return Multipliers(bound, lemmas, on_lemmas, items[forms] - self.size, values[forms])

    def _ray(self) -> tuple[int, float] | None:
        """The basic row that no pivot can mend, if there is one, and how far its bound is away."""
        tableau, rows = self.tableau, self.tableau.counters[ROWS]
        basic, value = tableau.basic[:rows], tableau.value[:rows]
        shortfall = value.clip(self.arrays.lower[basic], self.arrays.upper[basic]) - value
        if not rows or np.abs(shortfall).max() <= FEASIBLE:
            return None
        row = int(((np.abs(shortfall) > FEASIBLE) * shortfall**2 / tableau.norm[:rows]).argmax())
        rates = np.sign(shortfall[row]) * tableau.side * tableau.table[row]
        return (row, float(shortfall[row])) if rates.max() <= SMALLEST_PIVOT else None
