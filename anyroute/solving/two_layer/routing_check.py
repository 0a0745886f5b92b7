"""Tests whether a layer's demands fit into given capacities: first split, then unsplit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.instances.two_layer.layout import TwoLayerLayout
from anyroute.models.model import Variable
from anyroute.models.two_layer.fit import LightpathFit, RouteFit
from anyroute.solving.highs import Mip, Outcome
from anyroute.solving.matrix import compile_model
from anyroute.solving.run import Run
from anyroute.tolerance import fits

MAX_NODES = 20_000
MAX_DENOMINATOR = 12
# Work, in about seconds, for a column in an LP, in a MIP, and in each of its nodes.
LP_WORK, MIP_WORK, NODE_WORK = 4e-6, 1e-4, 3e-6

Found = TypeVar("Found")


@dataclass(frozen=True)
class Answer(Generic[Found]):
    """What was ``found``, or else whether it is ``refuted`` that there is any."""

    found: Found | None = None
    refuted: bool = False


class RoutingCheck:
    """Solves a model of `models.two_layer.fit`. Its data are ``room`` and then any ``others``."""

    def __init__(self, run: Run, model: Any, others: Sequence[Variable] = ()) -> None:
        self.matrix = matrix = compile_model(model.pyomo)
        self.work = 0.0
        self._budget = run.budget
        self._data = [matrix.column(var) for var in (*model.room, *others)]
        self._room = self._data[: len(model.room)]
        seed = run.settings.seed
        self._split = Mip(matrix, seed=seed)
        self._unsplit = Mip(
            matrix, seed=seed, mip_max_nodes=MAX_NODES, mip_heuristic_run_feasibility_jump=False
        )
        self._unsplit.set_bounds([matrix.column(model.pyomo.overload)], 0.0, 0.0)

    def bottleneck(self, data: Floats) -> Floats | None:
        """Integer weights on ``room`` that may show a lack of it, if split demands lack it."""
        self.work += LP_WORK * len(self.matrix.cost)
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
        self._unsplit.set_bounds(self._data, data, data)
        outcome = self._unsplit.solve(self._budget)
        self.work += (MIP_WORK + NODE_WORK * outcome.nodes) * len(self.matrix.cost)
        return outcome


class RouteCheck(RoutingCheck):
    """The upper layer, for a type on each link."""

    def __init__(self, run: Run, layout: TwoLayerLayout) -> None:
        self._layout, self._model = layout, RouteFit(layout)
        super().__init__(run, self._model)

    def metric(self, types: Ints) -> Floats | None:
        return self.bottleneck(self._room_of(types))

    def route(self, types: Ints) -> Answer[list[int]]:
        """Each connection's path. Paths that fit only within HiGHS's tolerance decide nothing."""
        layout, graph = self._layout, self._layout.upper
        outcome = self.fit(self._room_of(types))
        if outcome.x is None:
            return Answer(refuted=outcome.status == "infeasible")
        choice = self._model.selection.decode(self.matrix.values(outcome.x))
        load = np.zeros(graph.resource_count)
        for connection, path in zip(layout.connections, choice, strict=True):
            load[graph.resource[list(connection.candidates[path].arcs)]] += connection.volume
        capacities = [layout.types[link][types[link]].capacity for link in graph.resource_link]
        return Answer(choice if all(map(fits, load, capacities)) else None)

    def _room_of(self, types: Ints) -> Floats:
        layout = self._layout
        room = [own[kind].room for own, kind in zip(layout.types, types, strict=True)]
        return np.array(room)[layout.upper.resource_link] / layout.lightpath_capacity


class LightpathCheck(RoutingCheck):
    """The lower layer, for the ``wavelengths`` of its links and the lightpaths ``needed``."""

    def __init__(self, run: Run, layout: TwoLayerLayout) -> None:
        self._model = LightpathFit(layout)
        super().__init__(run, self._model, self._model.needed)

    def metric(self, wavelengths: Floats, needed: Floats) -> Floats | None:
        return self.bottleneck(np.concatenate([wavelengths, needed]))

    def route(self, wavelengths: Floats, needed: Floats) -> Answer[list[list[int]]]:
        """The lightpaths of each upper link on each of its paths."""
        outcome = self.fit(np.concatenate([wavelengths, needed]))
        if outcome.x is None:
            return Answer(refuted=outcome.status == "infeasible")
        value = self.matrix.values(outcome.x)
        return Answer([[round(value(z)) for z in each] for each in self._model.z])
