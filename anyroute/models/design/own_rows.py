"""The capacity model under a user's rows on the textbook model's ``modules`` and ``opened``."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pyomo.environ as pyo

from anyroute.instances.design import Design
from anyroute.models.design.capacity_only import CapacityModel
from anyroute.models.design.offers import Offer
from anyroute.models.model import LinearRow, Variable
from anyroute.models.path_selection import linear
from anyroute.solutions.design.plan import counts_of
from anyroute.solutions.design.solution import DesignSolution


class OwnRowsModel(CapacityModel):
    """Every module is on offer, since a row may rule out those that dominate it."""

    def __init__(
        self, problem: Design, typical_cost: float, offers: list[Offer], rows: Sequence[LinearRow]
    ) -> None:
        super().__init__(problem, typical_cost, offers)
        block = self.pyomo
        block.own = pyo.ConstraintList()
        for terms, lower, upper in rows:
            own = [(block.component(_family(var))[var.index()], a) for var, a in list[Any](terms)]
            sides = (side if math.isfinite(side) else None for side in (lower, upper))
            block.own.add((next(sides), linear(own), next(sides)))

    def encode(self, solution: DesignSolution) -> Iterator[tuple[Variable, float]]:
        counts = counts_of(self.problem, solution)
        for variables, opened, own in zip(self.count, self.opened, counts, strict=True):
            yield from zip(variables, own, strict=True)
            yield from [] if opened is None else [(opened, any(own))]


def full_offers(problem: Design, rows: Sequence[LinearRow], known: float) -> list[Offer] | None:
    """Offers that hold an optimum if one is cheaper than ``known``; None if no count is enough.

    Beyond what carries all traffic, a copy can be dropped unless a row needs it.
    """
    links, exclusive = problem.network.links, problem.rules.capacity == "explicit"
    modules = [problem.usable_modules(link) for link in links]
    most: list[list[float]] = [
        [1 if exclusive else problem.total_volume / each.capacity for each in own]
        for own in modules
    ]
    for terms, lower, upper in () if exclusive else rows:
        for sign, side in ((1, lower), (-1, -upper)):
            covers = all(sign * weight > 0 for _, weight in terms)
            for var, weight in list[Any](terms) if side > -math.inf else ():
                if sign * weight > 0 and _family(var) == "modules":
                    e, m = var.index()
                    affordable = known / modules[e][m].cost if modules[e][m].cost else math.inf
                    most[e][m] = max(most[e][m], side / (sign * weight) if covers else affordable)
    if not all(math.isfinite(count) for own in most for count in own):
        return None
    counts = (tuple(max(1, math.ceil(count)) for count in own) for own in most)
    return [
        Offer(own, top, exclusive and bool(own)) for own, top in zip(modules, counts, strict=True)
    ]


def _family(var: Any) -> str:
    return var.parent_component().local_name
