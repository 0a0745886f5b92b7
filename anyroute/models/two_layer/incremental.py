"""The two-layer model with incremental type variables, on which a branch splits the price list."""

from collections.abc import Iterator

import pyomo.environ as pyo

from anyroute.models.model import Terms, Variable
from anyroute.models.path_selection import linear
from anyroute.models.two_layer.base import TwoLayerModel


class IncrementalModel(TwoLayerModel):
    """``t[e, l]`` is 1 if link e has type l or a larger one: y[e, l] = t[e, l] - t[e, l+1]."""

    def add_type_variables(self) -> list[list[Terms]]:
        counts = list(map(len, self.layout.types))
        pairs = [(link, kind) for link, count in enumerate(counts) for kind in range(count)]
        t = self.pyomo.t = pyo.Var(
            pairs, domain=pyo.Binary, bounds=lambda _, link, kind: (int(kind == 0), 1)
        )
        self.add_order_rows()
        return [
            [
                [(t[link, kind], 1.0), *([(t[link, kind + 1], -1.0)] if kind + 1 < count else [])]
                for kind in range(count)
            ]
            for link, count in enumerate(counts)
        ]

    def add_order_rows(self) -> None:
        """1 = t[e, 0] >= t[e, 1] >= ..., which stands for Gładysz's equation 3."""
        t = self.pyomo.t
        self.pyomo.order = pyo.ConstraintList()
        for link, kind in t:
            if kind > 1:
                self.pyomo.order.add(t[link, kind] <= t[link, kind - 1])

    def add_choice_variables(self) -> None:
        """The paper's ``y``, for a user's cuts."""
        block = self.pyomo
        block.y = pyo.Var(list(block.t), bounds=(0, 1))
        block.choice = pyo.ConstraintList()
        for (link, kind), var in block.y.items():
            block.choice.add(linear(self.chosen[link][kind]) == var)

    def encode_types(self, types: list[int]) -> Iterator[tuple[Variable, float]]:
        for (link, kind), var in self.pyomo.t.items():
            yield var, float(kind <= types[link])
