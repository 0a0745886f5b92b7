"""The block of a model that turns flows into DEL, LFL or RCL.

LFL is exact. DEL and RCL are bounded from below by planes, to which a solve adds more.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from anyroute.arrays import Floats
from anyroute.instances.cfa.layout import FlowLayout
from anyroute.models.model import Assignment, Terms, Values
from anyroute.models.path_selection import linear


@dataclass(frozen=True)
class Plane:
    """``constant + sum(slopes * f + weights * delay)`` over ``resources`` is a lower bound.

    It bounds the cost of the ``star``, or without one the delay of its only resource.
    """

    resources: tuple[int, ...]
    slopes: tuple[float, ...]
    constant: float
    star: int | None = None
    weight: float = 0.0


class CostBlock:
    """Adds ``flow[r]``, ``delay[r]``, ``star_cost[s]`` and the objective ``cost``.

    Flows count in multiples of ``unit``, which is 1 unless capacities are very large or small.
    ``scale`` is the worth of one unit of the ``summands`` in the problem's objective.
    """

    def __init__(self, pyomo: Any, layout: FlowLayout) -> None:
        self.pyomo = pyomo
        self.layout = layout
        capacity, limit, _, stars = layout.resources
        largest = min(capacity.max(initial=0.0), layout.ample) or 100.0
        self.unit = 1.0 if 10 <= largest <= 1e5 else 10.0 ** math.floor(math.log10(largest) - 2)
        objective, resources = layout.problem.objective, range(len(capacity))
        pyomo.flow = pyo.Var(resources, bounds=lambda _, r: (0.0, float(limit[r] / self.unit)))
        pyomo.delay = pyo.Var([] if objective == "lfl" else resources, bounds=(0, None))
        pyomo.star_cost = pyo.Var(range(0 if objective == "del" else len(stars)), bounds=(0, None))
        pyomo.planes = pyo.ConstraintList()
        self.scale = {"del": 1 / layout.problem.total_rate, "lfl": self.unit, "rcl": 1.0}[objective]
        self.summands = list((pyomo.delay if objective == "del" else pyomo.star_cost).values())
        pyomo.cost = pyo.Objective(expr=linear([(var, self.scale) for var in self.summands]))
        if objective == "lfl":
            self.add_lost_flow_rows()
        elif objective == "rcl":
            self.add_star_delay_rows()

    def add_lost_flow_rows(self) -> None:
        """star_cost[s] >= sum_a max(0, g_s - e_s + c_a) / 2, over the resources a of star s.

        Each linear piece is a row. So is the chord between the two possible values of g_s around
        a kink, since g_s is a multiple of the volumes' common step.
        """
        self.pyomo.lost_flow = pyo.ConstraintList()
        capacity, grid = self.layout.resources.capacity, self.layout.grid
        for star, members in enumerate(self.layout.star_members):
            kinks = np.sort(capacity[members].sum() - capacity[members])
            lines = [
                (count / 2, -kinks[:count].sum() / 2)
                for count in range(1, len(kinks) + 1)
                if count == len(kinks) or kinks[count] > kinks[count - 1]
            ]
            steps = np.unique(kinks) / grid if grid > 1e-6 * capacity.max() else np.zeros(0)
            for below in np.unique(np.floor(steps[np.abs(steps - np.rint(steps)) > 1e-6])) * grid:
                low, high = (np.maximum(0, g - kinks).sum() / 2 for g in (below, below + grid))
                lines.append(((high - low) / grid, low - below * (high - low) / grid))
            for slope, constant in lines:
                terms = [(self.pyomo.flow[r], -slope) for r in members.tolist()]
                total = linear([(self.pyomo.star_cost[star], 1.0), *terms])
                self.pyomo.lost_flow.add(total >= float(constant / self.unit))

    def add_star_delay_rows(self) -> None:
        """star_cost[s] >= sum_a delay[a] / 2: RCL is at least the delay, and equal without LA."""
        self.pyomo.star_delay = pyo.ConstraintList()
        for star, members in enumerate(self.layout.star_members):
            terms = [(self.pyomo.delay[r], -0.5) for r in members.tolist()]
            self.pyomo.star_delay.add(linear([(self.pyomo.star_cost[star], 1.0), *terms]) >= 0)

    def add_plane_rows(self, planes: Iterable[Plane]) -> None:
        """Supporting planes of f / (c - f) (Walkowiak 2010, equation 7), and of RCL by stars."""
        for plane in planes:
            self.pyomo.planes.add(linear(self.terms(plane)) >= plane.constant)

    def terms(self, plane: Plane) -> Terms:
        """The left side of the plane's row, whose right side is its constant."""
        pyomo = self.pyomo
        pairs = zip(plane.resources, plane.slopes, strict=True)
        terms = [(pyomo.flow[r], -slope * self.unit) for r, slope in pairs]
        if plane.star is None:
            return [(pyomo.delay[plane.resources[0]], 1.0), *terms]
        if plane.weight:
            terms += [(pyomo.delay[r], -plane.weight) for r in plane.resources]
        return [(pyomo.star_cost[plane.star], 1.0), *terms]

    def true_values(self, flow: Floats) -> Assignment:
        """The flows, and the delays and star costs that the planes stand for."""
        pyomo, layout = self.pyomo, self.layout
        capacity = layout.resources.capacity
        free = np.where(flow < capacity, capacity - flow, np.inf)
        yield from zip(pyomo.flow.values(), (flow / self.unit).tolist(), strict=True)
        yield from zip(pyomo.delay.values(), (flow / free).tolist(), strict=False)
        for var, members in zip(pyomo.star_cost.values(), layout.star_members, strict=False):
            own = flow[members]
            lost = (own.sum() - capacity[members].sum() + capacity[members]).clip(min=0)
            is_lfl = layout.problem.objective == "lfl"
            parts = lost / self.unit if is_lfl else (own + lost) / free[members]
            yield var, float(parts.sum()) / 2

    def point(self, value: Values) -> tuple[Floats, Floats, Floats]:
        """The flows in the problem's units, the delays and the star costs."""
        flow, delay, star_cost = (
            np.array([value(var) for var in each.values()])
            for each in (self.pyomo.flow, self.pyomo.delay, self.pyomo.star_cost)
        )
        return np.clip(flow * self.unit, 0.0, self.layout.resources.limit), delay, star_cost
