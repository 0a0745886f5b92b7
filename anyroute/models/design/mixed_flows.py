"""The block that routes some legs over given paths, and the others over all paths."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyomo.environ as pyo

from anyroute.instances.design import Design
from anyroute.instances.design.legs import Flows, Leg
from anyroute.models.design.amounts import FULL_LOAD, Amount, Loading
from anyroute.models.design.arc_flows import ArcFlows
from anyroute.models.design.path_flows import PathFlows
from anyroute.models.model import Values, Variable


class MixedFlows:
    """`ArcFlows` in the block itself, and `PathFlows` in its part ``listed``."""

    def __init__(
        self,
        block: Any,
        problem: Design,
        legs: Sequence[Leg],
        amounts: Mapping[int, Amount],
        failed: tuple[int, ...] = (),
        loading: Loading = FULL_LOAD,
    ) -> None:
        free = {n: amount for n, amount in amounts.items() if legs[n].paths is None}
        listed = {n: amount for n, amount in amounts.items() if n not in free}
        block.listed = pyo.Block()
        self.free = ArcFlows(block, problem, legs, free, failed, loading)
        self.listed = PathFlows(block.listed, problem, legs, listed, failed, loading)
        self.loads = [a + b for a, b in zip(self.free.loads, self.listed.loads, strict=True)]

    def crossings(self) -> dict[tuple[int, int], list[tuple[Variable, float]]]:
        return self.free.crossings() | self.listed.crossings()

    def encode(self, flows: Flows) -> list[tuple[Variable, float]] | None:
        free = self.free.encode(flows)
        listed = self.listed.encode({n: flows[n] for n in self.listed.amounts if n in flows})
        return None if free is None or listed is None else free + listed

    def decode(self, value: Values, volumes: Mapping[int, float], closed: set[int]) -> Flows:
        flows: Flows = {}
        for part in (self.free, self.listed):
            flows |= part.decode(
                value, {n: volumes[n] for n in volumes if n in part.amounts}, closed
            )
        return flows


AnyFlows = ArcFlows | PathFlows | MixedFlows


def flows_for(legs: Sequence[Leg]) -> type[AnyFlows]:
    listed = {leg.paths is not None for leg in legs}
    return MixedFlows if len(listed) > 1 else PathFlows if True in listed else ArcFlows
