"""The three objectives as kernels. DEL is kept without its factor 1/T.

All are sums of (delay * f + lost * LA) * w over the resources, with w = 1 / (c - f), or 1 for LFL.
"""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats
from anyroute.instances.cfa import CFA
from anyroute.instances.cfa.layout import Resources
from anyroute.kernels import entry, strict

# LFL is flat wherever no node is congested. This cost per unit and hop breaks the ties.
HOP_COST = 1e-5


class Goal(NamedTuple):
    """An objective, and how a search softens it so that it has a slope everywhere."""

    delay: bool
    lost: bool
    knee: float = 0.0  # where less than this share is free, 1 / (c - f) goes on as a parabola
    width: float = 0.0  # the kinks of LA are rounded over this much flow
    hop: float = 0.0  # a cost per unit of flow


def goal_of(objective: str) -> Goal:
    return Goal(objective != "lfl", objective != "del", hop=HOP_COST * (objective == "lfl"))


def cost_scale(problem: CFA) -> float:
    """The objective is the kernels' cost times this."""
    return 1 / problem.total_rate if problem.objective == "del" else 1.0


def true_cost(resources: Resources, objective: str, flow: Floats) -> float:
    """The cost of a flow, which is infinite if it does not fit."""
    if not fits(resources, flow):
        return np.inf
    goal = goal_of(objective)._replace(hop=0.0)
    cost = evaluate(resources, goal, flow, np.zeros(len(resources.star_capacity)))
    rounding = 1e-12 * resources.capacity.sum() if objective == "lfl" else 0.0
    return cost if cost > rounding else 0.0


def gradient(resources: Resources, goal: Goal, flow: Floats) -> Floats:
    """The derivative by each resource's flow: equation 8 of Walkowiak (2010), corrected."""
    price, stars = np.zeros(len(flow)), len(resources.star_capacity)
    step = 1e-9 * (resources.limit.max(initial=0.0) or 1.0)
    fill_prices(resources, goal, flow, step, price, np.zeros(stars), np.zeros(stars))
    return price


@entry
def fits(resources: Resources, flow: Floats) -> bool:
    """The margin is for sums that have drifted, which they do on a closed link too."""
    busiest = 0.0
    for r in range(len(flow)):
        busiest = max(busiest, flow[r])
    for r in range(len(flow)):
        if flow[r] > resources.limit[r] + 1e-13 * (resources.limit[r] or busiest):
            return False
    return True


@strict
def hinge(excess: float, width: float) -> float:
    """max(0, excess), rounded over ``width``."""
    if 2 * excess >= width:
        return excess
    if 2 * excess <= -width:
        return 0.0
    return (excess + width / 2) ** 2 / (2 * width)


@strict
def _inverse(capacity: float, flow: float, knee: float) -> float:
    free, least = capacity - flow, max(knee, 1e-9) * capacity
    if capacity == 0:
        return 0.0
    if free >= least:
        return 1 / free
    beyond = 1 - free / least
    return (1 + beyond + beyond * beyond) / least


@strict
def _fill_spare(resources: Resources, flow: Floats, spare: Floats) -> None:
    stars = resources.stars
    for star in range(len(spare)):
        spare[star] = resources.star_capacity[star]
    for r in range(len(flow)):
        spare[stars[r, 0]] -= flow[r]
        spare[stars[r, 1]] -= flow[r]


@entry
def evaluate(resources: Resources, goal: Goal, flow: Floats, spare: Floats) -> float:
    """The softened cost. ``spare`` is scratch space, one entry per star."""
    capacity, stars = resources.capacity, resources.stars
    if goal.lost:
        _fill_spare(resources, flow, spare)
    total = 0.0
    for r in range(len(flow)):
        lost = 0.0
        if goal.lost:
            lost = hinge(capacity[r] - spare[stars[r, 0]], goal.width) / 2
            lost += hinge(capacity[r] - spare[stars[r, 1]], goal.width) / 2
        if goal.delay:
            total += (flow[r] + lost) * _inverse(capacity[r], flow[r], goal.knee)
        else:
            total += lost + goal.hop * flow[r]
    return total


@entry
def fill_prices(
    resources: Resources,
    goal: Goal,
    flow: Floats,
    volume: float,
    price: Floats,
    spare: Floats,
    rise: Floats,
) -> None:
    """The cost per unit of adding ``volume`` to each resource alone. The rest is scratch space."""
    capacity, stars = resources.capacity, resources.stars
    if goal.lost:
        _fill_spare(resources, flow, spare)
        for star in range(len(rise)):
            rise[star] = 0.0
    for r in range(len(flow)):
        before, after = 1.0, 1.0
        if goal.delay:
            before = _inverse(capacity[r], flow[r], goal.knee)
            after = _inverse(capacity[r], flow[r] + volume, goal.knee)
        lost = 0.0
        for end in range(2 * goal.lost):
            excess = capacity[r] - spare[stars[r, end]]
            raised = hinge(excess + volume, goal.width) / 2
            rise[stars[r, end]] += (raised - hinge(excess, goal.width) / 2) * before
            lost += raised
        price[r] = (flow[r] + lost) * (after - before) + goal.delay * volume * after
    for r in range(len(flow)):
        if goal.lost:
            price[r] += rise[stars[r, 0]] + rise[stars[r, 1]]
        price[r] = max(price[r], 0.0) / volume + goal.hop
