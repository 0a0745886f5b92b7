"""Cutting planes as arrays, each with a record of how it was derived."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from anyroute.arrays import Bools, Floats, Floats2, Ints

# A cut that a point violates by less than this distance does not move the LP.
LEAST_VIOLATION = 5e-5


@dataclass(frozen=True)
class Given:
    """The derivation of a row that is taken on trust from its ``source``."""

    source: str


@dataclass(frozen=True)
class Rows:
    """The inequalities ``coefficients @ x >= rhs``, which hold in the whole tree.

    ``derivations[i]`` is the data from which row i follows. The core only keeps it with the row.
    """

    family: str
    coefficients: Floats2
    rhs: Floats
    derivations: Sequence[object]

    @classmethod
    def none(cls, family: str, width: int) -> "Rows":
        return cls(family, np.zeros((0, width)), np.zeros(0), ())

    @classmethod
    def joined(cls, family: str, width: int, batches: Iterable["Rows"]) -> "Rows":
        parts = [cls.none(family, width), *batches]
        return cls(
            family,
            np.concatenate([each.coefficients for each in parts]),
            np.concatenate([each.rhs for each in parts]),
            [derivation for each in parts for derivation in each.derivations],
        )

    def __len__(self) -> int:
        return len(self.rhs)

    def select(self, chosen: Bools | Ints) -> "Rows":
        places = np.arange(len(self))[chosen]
        derivations = [self.derivations[place] for place in places.tolist()]
        return Rows(self.family, self.coefficients[places], self.rhs[places], derivations)

    def norms(self) -> Floats:
        """Each row's Euclidean length. An empty row takes that of its right-hand side."""
        norms = np.sqrt((self.coefficients * self.coefficients).sum(axis=1))
        return np.where(norms > 0, norms, np.abs(self.rhs) + (self.rhs == 0))

    def violated_by(self, x: Floats) -> "Rows":
        return self.select(self.rhs - self.coefficients @ x > LEAST_VIOLATION * self.norms())
