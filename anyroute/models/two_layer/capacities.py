"""What the paper's model and the Benders master share: link types and fibres."""

from collections.abc import Iterable
from functools import cached_property

from anyroute.instances.two_layer import TwoLayer
from anyroute.instances.two_layer.layout import TwoLayerLayout
from anyroute.models.model import CapacityLayer, Model, Purchase, Terms, Variable


class LayerCapacities(Model):
    """``chosen[e][l]`` are terms that sum to 1 if link e has type l, and else to 0. ``u[g]`` counts
    the fibres of lower link g. Most cut families need no more than this.
    """

    problem: TwoLayer
    layout: TwoLayerLayout
    chosen: list[list[Terms]]
    u: list[Variable]

    def by_type(self, link: int, amounts: Iterable[float]) -> list[tuple[Variable, float]]:
        """The terms of sum_l amounts[l] y[e, l], each variable once."""
        merged: dict[int, tuple[Variable, float]] = {}
        for amount, terms in zip(amounts, self.chosen[link], strict=True):
            for var, sign in terms:
                merged[id(var)] = var, merged.get(id(var), (var, 0.0))[1] + sign * amount
        return [(var, weight) for var, weight in merged.values() if weight]

    @cached_property
    def coordinates(self) -> list[Terms]:
        """The capacity decisions: "type l or larger" for each link and l >= 1, then each ``u``."""
        at_least = [
            self.by_type(link, [float(kind >= least) for kind in range(len(types))])
            for link, types in enumerate(self.layout.types)
            for least in range(1, len(types))
        ]
        return [*at_least, *([(u, 1.0)] for u in self.u)]

    def capacity_layers(self) -> tuple[CapacityLayer, CapacityLayer]:
        return self._upper_layer(), self._lower_layer()

    def _upper_layer(self) -> CapacityLayer:
        """A link has its smallest type in any case, so only the rest counts as bought."""
        installed = [types[0].capacity for types in self.layout.types]
        purchases = [
            [
                Purchase(kind.capacity - types[0].capacity, terms)
                for kind, terms in zip(types[1:], chosen[1:], strict=True)
            ]
            for types, chosen in zip(self.layout.types, self.chosen, strict=True)
        ]
        demands = self.problem.network.demands
        return CapacityLayer("upper", self.layout.upper, demands, installed, purchases)

    def _lower_layer(self) -> CapacityLayer:
        """All traffic crosses the fibres too, and each holds N lightpaths of capacity M."""
        layout = self.layout
        purchases = [
            [Purchase(wavelengths * layout.lightpath_capacity, [(u, 1.0)])]
            for u, wavelengths in zip(self.u, layout.wavelengths, strict=True)
        ]
        demands = self.problem.network.demands
        return CapacityLayer("lower", layout.lower, demands, [0.0] * len(self.u), purchases)
