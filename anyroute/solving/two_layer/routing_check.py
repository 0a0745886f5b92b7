"""Tests whether a layer's demands fit into given capacities: first split, then whole."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from anyroute.arrays import Floats
from anyroute.models.model import Variable
from anyroute.solving.highs import Mip, Outcome
from anyroute.solving.matrix import compile_model
from anyroute.solving.run import Run

MAX_NODES = 20_000
MAX_DENOMINATOR = 12


class RoutingCheck:
    """Solves a model of `models.two_layer.fit`. Its data are ``room`` and then any ``others``."""

    def __init__(self, run: Run, model: Any, others: Sequence[Variable] = ()) -> None:
        self.matrix = matrix = compile_model(model.pyomo)
        self._budget = run.budget
        self._data = [matrix.column(var) for var in (*model.room, *others)]
        self._room = self._data[: len(model.room)]
        seed = run.settings.seed
        self._split = Mip(matrix, seed=seed)
        self._whole = Mip(
            matrix, seed=seed, mip_max_nodes=MAX_NODES, mip_heuristic_run_feasibility_jump=False
        )
        self._whole.set_bounds([matrix.column(model.pyomo.overload)], 0.0, 0.0)

    def bottleneck(self, data: Floats) -> Floats | None:
        """Whole-number weights on ``room`` that may show a lack of it, if split demands lack it."""
        self._split.set_bounds(self._data, data, data)
        if not 1e-6 < self._split.relax(self._budget).objective < np.inf:
            return None
        prices = np.maximum(0.0, -self._split.duals()[1][self._room])
        if not prices.any():
            return None
        for denominator in range(1, MAX_DENOMINATOR + 1):
            weights = prices * (denominator / prices.max())
            if np.abs(weights - weights.round()).max() < 1e-6:
                break
        return weights.round()

    def fit(self, data: Floats) -> Outcome:
        self._whole.set_bounds(self._data, data, data)
        return self._whole.solve(self._budget)
