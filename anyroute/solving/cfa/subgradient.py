"""Lagrangean decomposition: a choice of paths for each demand, and a knapsack for each resource.

An *item* is one connection on one resource, and has a multiplier on the row that ties its two
copies. The demand pays it if its path uses the resource, and the resource earns it if it carries
the connection. For any multipliers, the sum of all the separate minima is a lower bound. It is far
above the splittable one, since no resource can carry part of a connection.
"""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.kernels import entry, inner
from anyroute.solving.cfa.knapsack import Knapsacks, pack

MOMENTUM = 0.85


class ItemPaths(NamedTuple):
    """The demands' side. A leg has the number ``2 * option + side``."""

    first_option: Ints  # [demand + 1]
    sides: Ints  # [demand]
    leg: Ints  # [path]
    first: Ints  # [path + 1]: where its items begin
    items: Ints
    linear_cost: Floats  # [path]: its cost apart from multipliers
    cost: Floats  # [path], an answer: its cost with multipliers
    least: Floats  # [leg], an answer: the cost of its cheapest path
    cheapest: Ints  # [leg], an answer: that path
    option: Ints  # [demand], an answer: its cheapest option


class Ascent(NamedTuple):
    """Each field has an entry per item."""

    metric: Floats  # scales its steps
    direction: Floats
    best: Floats  # its multiplier at the best bound
    use: Floats  # how often the demand has chosen it lately
    chosen: Floats  # 1 if the demand chooses it now
    carried: Floats  # how often the resource has carried it lately
    load: Floats  # the mean flow that the resource's free items have had...
    moment: Floats  # ...and the mean of that flow times 1 if it was carried


@entry
def choose_paths(paths: ItemPaths, multiplier: Floats, chosen: Floats) -> float:
    """Give each demand its cheapest paths, mark their items in ``chosen``, and return the cost."""
    for leg in range(len(paths.least)):
        paths.least[leg] = np.inf
    for item in range(len(chosen)):
        chosen[item] = 0.0
    for p in range(len(paths.leg)):
        cost = paths.linear_cost[p]
        for position in range(paths.first[p], paths.first[p + 1]):
            cost += multiplier[paths.items[position]]
        paths.cost[p] = cost
        if cost < paths.least[paths.leg[p]]:
            paths.least[paths.leg[p]], paths.cheapest[paths.leg[p]] = cost, p
    total = 0.0
    for demand in range(len(paths.sides)):
        least = np.inf
        for option in range(paths.first_option[demand], paths.first_option[demand + 1]):
            if paths.sides[demand] == 1:
                paths.least[2 * option + 1] = 0.0
            if paths.least[2 * option] + paths.least[2 * option + 1] < least:
                least = paths.least[2 * option] + paths.least[2 * option + 1]
                paths.option[demand] = option
        if least == np.inf:
            return np.inf
        total += least
        for side in range(paths.sides[demand]):
            p = paths.cheapest[2 * paths.option[demand] + side]
            for position in range(paths.first[p], paths.first[p + 1]):
                chosen[paths.items[position]] = 1.0
    return total


@inner
def _note_answer(knapsacks: Knapsacks, r: int, state: Ascent, weight: float) -> None:
    first, end, flow = knapsacks.first[r], knapsacks.first[r + 1], 0.0
    taken, volume = knapsacks.taken[first:end], knapsacks.volume[first:end]
    carried, load, moment = state.carried[first:end], state.load[first:end], state.moment[first:end]
    for item in range(len(taken)):
        flow += volume[item] * taken[item]
    for item in range(len(taken)):
        carried[item] += weight * (taken[item] - carried[item])
        load[item] += weight * (flow - load[item])
        moment[item] += weight * (taken[item] * flow - moment[item])


@entry
def ascend(
    paths: ItemPaths,
    knapsacks: Knapsacks,
    state: Ascent,
    steps: int,
    factor: float,
    last_factor: float,
    target: float,
    enough: float,
) -> float:
    """Subgradient steps with momentum towards ``target``, until the bound is ``enough``.

    The step factor falls from ``factor`` to ``last_factor``. The best multipliers are kept.
    """
    best, decay = -np.inf, (last_factor / factor) ** (1 / steps)
    for step in range(steps):
        bound = choose_paths(paths, knapsacks.multiplier, state.chosen)
        for r in range(len(knapsacks.base)):
            bound += pack(knapsacks, r)
            _note_answer(knapsacks, r, state, 2 / (step + 2))
        if bound >= enough:
            return bound
        norm = 0.0
        for item in range(len(knapsacks.multiplier)):
            if bound > best:
                state.best[item] = knapsacks.multiplier[item]
            state.use[item] += (state.chosen[item] - state.use[item]) * 2 / (step + 2)
            slope = state.chosen[item] - knapsacks.taken[item]
            state.direction[item] = MOMENTUM * state.direction[item] + slope
            norm += state.metric[item] * state.direction[item] ** 2
        best = max(best, bound)
        if norm == 0:
            break
        length = factor * (target - best) / norm
        for item in range(len(knapsacks.multiplier)):
            knapsacks.multiplier[item] += length * state.metric[item] * state.direction[item]
        factor *= decay
    for item in range(len(knapsacks.multiplier)):
        knapsacks.multiplier[item] = state.best[item]
    return best
