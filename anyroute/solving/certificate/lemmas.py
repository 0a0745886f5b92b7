"""Rows that the checker's own rules have derived, each with the record that says how."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from anyroute.arrays import Floats
from anyroute.checker.relaxation import Relaxation
from anyroute.checker.rows import BITS, Row
from anyroute.checker.single_paths import SinglePathRules

# A divisor is raised by this share, so that noise cannot lift a quotient past a whole number.
DIVISOR_MARGIN = 2.0**-32
WEIGHT_BITS = 44
_FAR = 2**61


@dataclass(eq=False, slots=True)
class Lemma:
    """``vector @ x >= rhs`` over the checker's variables, in floats of at most 1.

    The ``record`` has the ``parents`` in place of their numbers in the file.
    """

    record: list[Any]
    parents: Sequence["Lemma"]
    vector: Floats
    rhs: float


class Exact(NamedTuple):
    """The integers are needed only to derive further rows, so a `Lemma` does not keep them."""

    lemma: Lemma
    row: Row


class Deriver(SinglePathRules):
    def __init__(self, relaxation: Relaxation) -> None:
        super().__init__(relaxation)
        instance = relaxation.instance
        demands = [demand for matrix in instance.matrices for demand in matrix]
        self._all_paths = all(
            d.paths is None and not d.anycast and (d.max_hops or _FAR) >= instance.node_count - 1
            for d in demands
        )
        arcs = [(tail, head, e, r) for (e, tail), (head, r) in instance.arcs.items()]
        self._arcs = np.array(arcs, dtype=int).reshape(-1, 4).T
        self._matrices: dict[int, Any] = {}
        self._by_matrix = lru_cache(maxsize=8)(self._new_by_matrix)  # a cut-set row asks twice

    def by_rule(self, rule: str, *arguments: Any) -> Exact:
        return self._exact([rule, *arguments], (), getattr(self, rule)(*arguments))

    def rounded(self, parent: Exact, share: float) -> Exact:
        """By a divisor that is this share of the right-hand side."""
        divisor = f"{max(1e-20, parent.lemma.rhs * share * (1 + DIVISOR_MARGIN)):.12g}"
        row = self.round(parent.row, divisor)
        return self._exact(["round", parent.lemma, divisor], [parent.lemma], row)

    def summed(self, parts: Sequence[Exact], sides: Sequence[float]) -> Exact:
        """The sum of the rows, each scaled to the given right-hand side."""
        factors = [side / part.lemma.rhs for part, side in zip(parts, sides, strict=True)]
        weights = [int(factor / max(factors) * 2**WEIGHT_BITS) for factor in factors]
        row = self.sum([(part.row, weight) for part, weight in zip(parts, weights, strict=True)])
        parents = [part.lemma for part in parts]
        return self._exact(["sum", [parents, weights]], parents, row)

    def spared(self, parts: Sequence[Exact]) -> Exact:
        parents = [part.lemma for part in parts]
        return self._exact(["spare", parents], parents, self.spare([part.row for part in parts]))

    def traffic(self, state: int, lengths: list[int], tensions: list[list[int]]) -> int | None:
        """The same number, but by Floyd and Warshall's method in NumPy where that applies."""
        if tensions or not self._all_paths or sum(lengths) >= _FAR:
            return super().traffic(state, lengths, tensions)
        return self._by_matrix(state, tuple(lengths))

    def _new_by_matrix(self, state: int, lengths: tuple[int, ...]) -> int | None:
        if state not in self._matrices:
            demands = [(d, volumes[0]) for d, volumes in self.state(state)[1] if volumes[0]]
            ends = [d.servers[0] for d, _ in demands], [d.client for d, _ in demands]
            intact = ~np.isin(self._arcs[2], self.instance.states[state].down)
            volumes = [volume for _, volume in demands]
            self._matrices[state] = np.array(ends, dtype=int), volumes, self._arcs[:, intact]
        (sources, targets), volumes, (tail, head, _, channel) = self._matrices[state]
        distance = np.full((self.instance.node_count,) * 2, _FAR)
        np.minimum.at(distance, (tail, head), np.array(lengths)[channel])
        for node in range(len(distance)):
            np.minimum(distance, distance[:, node, None] + distance[node], out=distance)
        spans = distance[sources, targets].tolist()
        return None if _FAR in spans else sum(map(int.__mul__, volumes, spans))

    def _exact(self, record: list[Any], parents: Sequence[Lemma], row: Row) -> Exact:
        row, vector = self.normalised(row), np.zeros(len(self.relaxation.costs))
        vector[list(row.terms)] = list(map(float, row.terms.values()))
        return Exact(Lemma(record, parents, vector / 2.0**BITS, row.rhs / 2**BITS), row)
