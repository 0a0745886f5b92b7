"""Shows that a point of the proof's LP cannot carry each flow on one path: by a row, or a tree."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.budget import Budget
from anyroute.checker.single_paths import MAX_FIXED, MAX_LENGTHS, Fixed
from anyroute.solving.certificate.knapsacks import Supply
from anyroute.solving.certificate.lemmas import Deriver, Exact
from anyroute.solving.certificate.packing_lp import Overload, PackingLP, PackingParameters

_ANY_ROOM = 1e200


@dataclass(frozen=True)
class RefutingParameters:
    flows: int = 400  # in a state with more, no refutation is tried
    nodes: int = 2000  # in the trees of one point, over all states
    lp: PackingParameters = field(default_factory=PackingParameters)


class Refutation(NamedTuple):
    """Its ``records`` hold in a box where no count of these ``links`` exceeds the point's."""

    links: Ints
    records: list[list[Any]]


class Refuter:
    """Points are in the checker's variables. The state that was refuted last is tried first."""

    def __init__(self, deriver: Deriver, parameters: RefutingParameters, budget: Budget) -> None:
        self._deriver, self._parameters, self._budget = deriver, parameters, budget
        instance, relaxation = deriver.instance, deriver.relaxation
        self._lp = cache(lambda state: PackingLP(deriver, state, parameters.lp))
        most = min(parameters.flows, MAX_LENGTHS // (instance.ways * len(instance.links)))
        demands = map(instance.demands, instance.states)
        flows = [sum(h > 0 for demand in own for h in demand.volumes) for own in demands]
        self._states = [state for state, count in enumerate(flows) if 0 < count <= most]
        self._sizes = np.zeros((len(instance.links), max(map(len, deriver.sizes))))
        for row, own in zip(self._sizes, deriver.sizes, strict=True):
            row[: len(own)] = list(map(float, own))
        slots = np.array(relaxation.first)[:, None] + np.arange(self._sizes.shape[1])
        self._variables = np.where(self._sizes > 0, slots, 0)
        self._free = np.array(list(map(float, deriver.free)))
        self._takes_one = np.array([offer.takes_one for offer in relaxation.offers])
        self._nodes_left = 0

    def row(self, y: Floats) -> Exact | None:
        """A `packing` row that the point violates. It is weak where a link takes many modules."""
        if not self._takes_one.any():
            return None
        counts, free = y[self._variables] * (self._sizes > 0), self._free
        rooms = np.where(self._takes_one[:, None], free[:, None] + self._sizes, _ANY_ROOM)
        supply = self._by_channel(
            free + (counts * self._sizes).sum(axis=1),
            np.column_stack([free, rooms]),
            np.column_stack([1 - counts.sum(axis=1), counts]),
        )
        for state in self._states:
            if self._budget.expired:
                break
            if isinstance(found := self._lp(state).solve(supply, {}), Overload):
                self._put_first(state)
                return self._deriver.by_rule("packing", state, *found)
        return None

    def tree(self, counts: list[int]) -> Refutation | None:
        """None if the flows fit these counts in every state, or if the search does not end."""
        instance, capacities = self._deriver.instance, self._deriver.capacities(counts)
        self._nodes_left = self._parameters.nodes
        for state in self._states:
            if records := self._search(capacities, state):
                self._put_first(state)
                links = np.delete(np.arange(len(instance.links)), instance.states[state].down)
                return Refutation(links, [["unroutable", state], *records])
        return None

    def _search(self, capacities: list[int], state: int) -> list[list[Any]] | None:
        """Depth first, in the file's order. It branches on the largest volume that is split."""
        lp, rooms = self._lp(state), np.array(list(map(float, capacities)))
        supply = self._by_channel(rooms, rooms[:, None], np.ones((len(rooms), 1)))
        nodes: list[Fixed] = [{}]
        records: list[list[Any]] = []
        while nodes:
            self._nodes_left, fixed = self._nodes_left - 1, nodes.pop()
            if self._nodes_left < 0 or len(fixed) >= MAX_FIXED or self._budget.expired:
                return None
            if (found := lp.solve(supply, fixed)) is None:
                return None
            if isinstance(found, Overload):
                if self._deriver.packing_beyond(capacities, fixed, state, *found).rhs <= 0:
                    return None
                records.append(["overload", *found])
                continue
            split = np.minimum(found, 1 - found)
            for key in fixed:
                split[key] = 0.0
            if split.max() < self._parameters.lp.least_violation:
                return None
            k, r = divmod(int((split * lp.volumes[:, None]).argmax()), split.shape[1])
            records.append(["use", k, r])
            nodes += [fixed | {(k, r): True}, fixed | {(k, r): False}]
        return records

    def _by_channel(self, *by_link: np.ndarray) -> Supply:
        return Supply(*(np.repeat(each, self._deriver.instance.ways, axis=0) for each in by_link))

    def _put_first(self, state: int) -> None:
        self._states.insert(0, self._states.pop(self._states.index(state)))
