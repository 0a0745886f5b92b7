"""How the columns of the master problem stand for the checker's variables."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from anyroute.arrays import Floats
from anyroute.checker.relaxation import Relaxation, Terms
from anyroute.solving.certificate.lemmas import Lemma
from anyroute.solving.design.master import MasterProblem
from anyroute.solving.mip.rows import Rows

# A row of the model with fractional coefficients becomes a form of so many times these.
FORM_SCALE = 2**24


class Cited(NamedTuple):
    """The derivation of a row of the pool, which is the lemma divided by ``norm``."""

    lemma: Lemma
    norm: float


class Columns:
    """``program`` is the master problem with only such bounds as the checker finds for itself.

    Its rows are the ``forms``, divided by their ``scales``. An integer column j is the checker's
    ``variable[j]``.
    """

    def __init__(self, master: MasterProblem, relaxation: Relaxation) -> None:
        self._master, matrix = master, master.matrix
        first = np.array(relaxation.first)
        setup = first + [len(offer.sizes) for offer in relaxation.offers]
        variable = np.zeros(master.width + 1, dtype=int)
        variable[master.module_columns] = first[:, None] + np.arange(master.module_sizes.shape[1])
        variable[master.columns[:, -1]] = setup
        self.variable = variable[:-1]
        self._largest = np.array(relaxation.upper, dtype=float)
        self._loads = setup[:, None] + [1, 2]
        sizes = [[float(size) for size, _ in offer.loads] for offer in relaxation.offers]
        self._load_sizes = np.array(sizes)
        self._load_costs = self._load_sizes * [
            [float(p) for _, p in o.loads] for o in relaxation.offers
        ]
        upper = np.where(matrix.integer, self._largest[self.variable], matrix.upper)
        for e in np.flatnonzero(master.has_load):  # the last stretch reaches up to all traffic
            *others, last = np.flatnonzero(master.load_sizes[e])
            below = master.load_sizes[e, others] @ upper[master.load_columns[e, others]]
            upper[master.load_columns[e, last]] = (
                float(relaxation.total) - below
            ) / master.load_sizes[e, last]
        rows = matrix.rows.toarray()
        self.scales = np.where((rows % 1).any(axis=1), FORM_SCALE, 1.0)
        rows = (rows * self.scales[:, None]).round()
        self.forms: list[Terms] = [
            {int(self.variable[j]): int(row[j]) for j in np.flatnonzero(row)} for row in rows
        ]
        bounds = np.array(list(map(relaxation.bounds, self.forms)), dtype=float).reshape(-1, 2).T
        self.program = replace(
            matrix,
            rows=csr_array(rows / self.scales[:, None]),
            row_lower=bounds[0] / self.scales,
            row_upper=bounds[1] / self.scales,
            lower=np.zeros(master.width),
            upper=upper,
        )

    def counts(self, x: Floats) -> Floats:
        """The point in the checker's variables. Those without a column are at their largest."""
        counts, integer = self._largest.copy(), self._master.matrix.integer
        counts[self.variable[integer]] = x[integer]
        return counts

    def cited(self, lemma: Lemma, kept: Floats | None) -> Rows:
        """The row that `project` gives, at unit length."""
        row, rhs = self.project(lemma, kept)
        norm = float(np.sqrt(row @ row)) or abs(rhs) or 1.0
        return Rows("lemmas", row[None] / norm, np.array([rhs / norm]), [Cited(lemma, norm)])

    def project(self, lemma: Lemma, kept: Floats | None) -> tuple[Floats, float]:
        """The lemma as a row of the master problem.

        Where one variable pays for all loads, ``kept`` is the money that the row asks of a unit of
        each link's load. What a load's own price lacks of that is taken off the right-hand side.
        """
        master, rhs = self._master, lemma.rhs
        row = np.append(lemma.vector[self.variable] * master.matrix.integer, 0.0)
        on_loads = lemma.vector[self._loads]
        if on_loads.any():
            per_unit = on_loads.sum(axis=1) / self._load_sizes.sum(axis=1)
            if kept is None or not master.has_routing_variable:
                row[master.load_columns] = per_unit[:, None] * master.load_sizes
            else:
                per_money = per_unit.sum() / kept.sum()
                row[master.routing_column] = per_money * master.model.routing_unit
                rhs -= (on_loads - per_money * self._load_costs).clip(min=0).sum()
        return row[:-1], rhs
