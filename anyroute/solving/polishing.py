"""From a solver's integer point, which holds only within its tolerances, to a solution."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from anyroute.budget import Budget
from anyroute.instances.graph import Floats
from anyroute.models.model import Model
from anyroute.solving.highs import Mip


@dataclass(frozen=True)
class Polished:
    """A ``solution`` with its vector, or None. Unless the point ``fits``, it is a dearer one."""

    x: Floats
    solution: Any
    fits: bool


class Polisher:
    """Serves any model, by its `Model.broken_rows`. ``mip`` is the program to solve next."""

    def __init__(self, model: Model, mip: Mip) -> None:
        self.model = model
        self.mip = mip

    def polish(self, x: Floats, budget: Budget) -> Polished:
        value = self.mip.matrix.values(x)
        if self.model.broken_rows(value):
            return Polished(x, None, fits=False)
        return Polished(x, self.model.decode(value), fits=True)

    def exclude(self, x: Floats, budget: Budget) -> bool:
        """Cut a point that does not fit off `mip`, by valid rows. Returns whether that worked."""
        rows = self.model.broken_rows(self.mip.matrix.values(x))
        sides = [upper for _, upper in rows]
        self.mip.add_rows(self.mip.matrix.sparse(terms for terms, _ in rows), -np.inf, sides)
        return bool(rows)
