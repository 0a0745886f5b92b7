"""The master problem as arrays. Its columns are the model's ``t``, link by link, and then ``u``."""

from dataclasses import replace

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.instances.two_layer.layout import TwoLayerLayout
from anyroute.models.two_layer.master import MasterModel
from anyroute.solutions.two_layer.records import TwoLayerSolution
from anyroute.solving.matrix import matrix_over


class MasterProblem:
    """Tables are by [link, type], and the largest type pads a row.

    ``is_column[e, l - 1]`` says that link e has a type l, and so a column for it.
    """

    def __init__(self, model: MasterModel) -> None:
        self.model, self.layout = model, model.layout
        matrix = replace(
            matrix_over(model.variables), cost=np.array(model.prices), offset=model.offset
        )
        rows = matrix.sparse([*model.order_rows(), *model.branching_sums()])
        self.matrix = matrix.with_rows(rows, 0.0, np.inf)
        self.width = len(model.variables)
        self.first_fibre = self.width - len(model.u)
        self.capacity, _, self.lightpaths = type_tables(model.layout)
        self.top = np.array([len(t) for t in model.t], dtype=np.int64)
        self.is_column = np.arange(self.capacity.shape[1] - 1) < self.top[:, None]
        self.first_column = self.top.cumsum() - self.top

    def at_least(self, x: Floats) -> Floats2:
        """The share to which each link has each type or a larger one."""
        table = np.zeros(self.capacity.shape)
        table[:, 0] = 1.0
        table[:, 1:][self.is_column] = x[: self.first_fibre]
        return np.minimum.accumulate(table.clip(0.0, 1.0), axis=1)

    def types(self, x: Floats) -> Ints:
        return (self.at_least(x) > 0.5).sum(axis=1) - 1

    def fibres(self, x: Floats) -> Floats:
        return x[self.first_fibre :].clip(min=0.0)

    def inner_point(self, solution: TwoLayerSolution | None) -> Floats:
        """A design, or else the largest types with all the fibres that they may need."""
        if solution is None:
            return self.matrix.upper.copy()
        layout, x = self.layout, np.zeros(self.width)
        for each in solution.capacities:
            link = layout.upper.network.link_index[each.link]
            kind = [own.listed for own in layout.types[link]].index(each.capacity)
            x[self.first_column[link] : self.first_column[link] + kind] = 1.0
        for laid in solution.fibres:
            x[self.first_fibre + layout.lower.network.link_index[laid.link]] += laid.count
        return np.minimum(x, self.matrix.upper)

    def row(self, by_type: Floats2, by_fibre: Floats | float) -> tuple[Floats, float]:
        """The coefficients and the constant of sum by_type[e, l] y[e, l] + sum by_fibre[g] u[g]."""
        coefficients = np.zeros(self.width)
        coefficients[: self.first_fibre] = np.diff(by_type)[self.is_column]
        coefficients[self.first_fibre :] = by_fibre
        return coefficients, float(by_type[:, 0].sum())


def type_tables(layout: TwoLayerLayout) -> list[Floats2]:
    """Capacity, price and lightpaths by link and type."""
    width = max(map(len, layout.types))
    rows = [types + types[-1:] * (width - len(types)) for types in layout.types]
    table = np.array([[(t.capacity, t.cost, t.lightpaths) for t in row] for row in rows], float)
    return [table[:, :, column].copy() for column in range(3)]
