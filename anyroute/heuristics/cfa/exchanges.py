"""The kernel of the tabu search: the best change of one or two demands' routes, again and again.

Near an optimum a demand can move only if another makes up for it. Under a quadratic model of the
cost, all pairs of changes are priced with two additions each.
"""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.heuristics.annealing import tolerated_rise
from anyroute.heuristics.cfa.costs import Goal, evaluate, fits
from anyroute.heuristics.chance import below
from anyroute.instances.cfa.layout import Resources
from anyroute.kernels import entry, inner, strict

FORBIDDEN = 1e100
# A demand that has moved stays for 2 up to so many more iterations.
TENURE = 4
# After so many iterations a random demand moves, and stays for half of them.
KICK_PERIOD = 20


class Exchanges(NamedTuple):
    """Each demand takes one of its routes. With H the model's Hessian and V the routes' flows,
    ``gram`` is V H V^T.
    """

    first: Ints  # [demand + 1]: where its routes begin
    demand: Ints  # [route]
    loads: Floats2  # [route, resource]
    gram: Floats2  # [route, route]
    slope: Floats  # [route]: its flow times the model's gradient at the present flow
    flow: Floats  # [resource]
    taken: Ints  # [demand]: its route
    best: Ints  # [demand]: its route in the best routing
    tabu_until: Ints  # [demand]
    alone: Floats  # [route], scratch: the cost of changing to it
    paired: Floats2  # [route, route], scratch: what two changes cost more together
    spare: Floats  # [star], scratch
    random: Ints


@inner
def _price_pairs(state: Exchanges, demand: int) -> None:
    gram, taken = state.gram, state.taken
    old = gram[taken[demand]]
    for route in range(state.first[demand], state.first[demand + 1]):
        new = gram[route]
        for other in range(len(state.demand)):
            held = taken[state.demand[other]]
            cost = new[other] - new[held] - old[other] + old[held]
            if state.demand[other] == demand:
                cost = FORBIDDEN
            state.paired[max(route, other), min(route, other)] = cost


@inner
def _change(state: Exchanges, route: int) -> None:
    demand = state.demand[route]
    held, state.taken[demand] = state.taken[demand], route
    for r in range(len(state.flow)):
        state.flow[r] += state.loads[route, r] - state.loads[held, r]
    for other in range(len(state.slope)):
        state.slope[other] += state.gram[route, other] - state.gram[held, other]
    _price_pairs(state, demand)


@inner
def _curvature(state: Exchanges, route: int) -> float:
    gram, held = state.gram, state.taken[state.demand[route]]
    return (gram[route, route] + gram[held, held]) / 2 - gram[route, held]


@inner
def _best_move(state: Exchanges, iteration: int) -> tuple[int, int]:
    """One or two routes to change to; -1 stands for none."""
    alone = state.alone
    for route, demand in enumerate(state.demand):
        held = state.taken[demand]
        alone[route] = state.slope[route] - state.slope[held] + _curvature(state, route)
        if route == held or state.tabu_until[demand] > iteration:
            alone[route] = FORBIDDEN
    least, one, other = FORBIDDEN / 2, -1, -1
    for route in range(len(alone)):
        if alone[route] >= FORBIDDEN:
            continue
        if alone[route] < least:
            least, one, other = alone[route], route, -1
        paired, room, better = state.paired[route], least - alone[route], 0
        for partner in range(route):  # counting is vectorised, and seldom finds any
            better += alone[partner] + paired[partner] < room
        if better:
            one, other = route, 0
            for partner in range(route):
                if alone[partner] + paired[partner] < alone[other] + paired[other]:
                    other = partner
            least = alone[route] + alone[other] + paired[other]
    return one, other


@strict
def _true_cost(resources: Resources, goal: Goal, state: Exchanges) -> float:
    if not fits(resources, state.flow):
        return np.inf
    return evaluate(resources, goal, state.flow, state.spare)


@entry
def exchange(
    resources: Resources, goal: Goal, state: Exchanges, iterations: int, gap: float
) -> float:
    """Returns the true cost of ``state.best``.

    Before a kick, a routing that is worse by much more than the ``gap`` gives way to the best.
    """
    for demand in range(len(state.taken)):
        _price_pairs(state, demand)
    cost = record = _true_cost(resources, goal, state)
    for iteration in range(1, iterations + 1):
        stay = 2 + below(state.random, TENURE)
        if iteration % KICK_PERIOD:
            move = _best_move(state, iteration)
        else:
            is_lost = cost > record + tolerated_rise(state.random, gap)
            for demand, route in enumerate(state.best):
                state.tabu_until[demand] = 0
                if is_lost and route != state.taken[demand]:
                    _change(state, route)
            for _ in range(len(state.demand)):  # a small change would be undone at once
                route = below(state.random, len(state.demand))
                if _curvature(state, route) > gap / 3:
                    break
            move, stay = (route, -1), KICK_PERIOD // 2
        for route in move:
            if route >= 0:
                _change(state, route)
                state.tabu_until[state.demand[route]] = iteration + stay
        cost = _true_cost(resources, goal, state)
        if cost < record * (1 - 1e-12):
            record = cost
            for demand, route in enumerate(state.taken):
                state.best[demand] = route
    return record
