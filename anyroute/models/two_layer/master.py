"""The Benders master problem: types and fibres only. Cuts stand in for routes and lightpaths."""

from itertools import pairwise

import pyomo.environ as pyo

from anyroute.instances.two_layer import TwoLayer
from anyroute.models.model import Terms, Values, Variable
from anyroute.models.path_selection import linear
from anyroute.models.two_layer.capacities import LayerCapacities


class MasterModel(LayerCapacities):
    """``t[e][l - 1]`` is 1 if link e has type l or a larger one, so y[e, l] = t[l - 1] - t[l].

    A branch on t splits the price list. ``chosen[e][0]`` lacks its constant term 1. No price counts
    as more than ``highest_price``, which relaxes the problem.
    """

    def __init__(self, problem: TwoLayer, highest_price: float) -> None:
        super().__init__(problem)
        self.layout = layout = problem.layout
        block = self.pyomo
        block.t, block.u = pyo.VarList(domain=pyo.Binary), pyo.VarList(domain=pyo.Integers)
        self.t: list[list[Variable]] = [[block.t.add() for _ in own[1:]] for own in layout.types]
        self.u = [block.u.add() for _ in layout.wavelengths]
        most = sum(types[-1].lightpaths for types in layout.types)
        for u, wavelengths in zip(self.u, layout.wavelengths, strict=True):
            u.bounds = 0, -(-most // wavelengths)
        self.chosen = [
            [
                [*((var, 1.0) for var in t[:kind][-1:]), *((var, -1.0) for var in t[kind:][:1])]
                for kind in range(len(t) + 1)
            ]
            for t in self.t
        ]
        prices = [[min(kind.cost, highest_price) for kind in types] for types in layout.types]
        self.prices = [more - less for own in prices for less, more in pairwise(own)]
        self.prices += [min(price, highest_price) for price in layout.fibre_cost]
        self.offset = sum(own[0] for own in prices)
        self.variables = [*(var for t in self.t for var in t), *self.u]
        cost = list(zip(self.variables, self.prices, strict=True))
        block.cost = pyo.Objective(expr=linear(cost) + self.offset)
        self.layers = self.capacity_layers()

    def order_rows(self) -> list[Terms]:
        """t[e, l] - t[e, l + 1] >= 0, which stands for Gładysz's equation 3."""
        return [[(less, 1.0), (more, -1.0)] for t in self.t for less, more in pairwise(t)]

    def branching_sums(self) -> list[Terms]:
        """The links of at least each type and the fibres: in all, and at each node."""
        upper, lower = self.layout.upper, self.layout.lower
        levels = range(max(map(len, self.t), default=0))
        sums = [[t[level] for t in self.t if level < len(t)] for level in levels] + [self.u]
        for ends in (lower.outgoing, lower.incoming)[: 1 + (lower.rule == "directed")]:
            sums += [[self.u[link] for link in lower.link[arcs]] for arcs in ends]
        for ends in (upper.outgoing, upper.incoming)[: 1 + (upper.rule == "directed")]:
            sums += [[var for link in upper.link[arcs] for var in self.t[link]] for arcs in ends]
        return [[(var, 1.0) for var in each] for each in sums if len(each) > 1]

    def encode(self, solution: object) -> None:
        """The search keeps its designs as arrays."""

    def decode(self, value: Values) -> None:
        """A point of this model has no routes, so it is no solution yet."""
