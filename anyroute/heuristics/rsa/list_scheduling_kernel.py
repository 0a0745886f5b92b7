"""The inner loops of list scheduling: balancing the loads, and filling the critical fibres."""

from typing import NamedTuple

from anyroute.arrays import Floats, Ints
from anyroute.heuristics.annealing import tolerated_rise
from anyroute.heuristics.chance import below, uniform
from anyroute.heuristics.rsa.ejection_kernel import Choices
from anyroute.kernels import entry, inner

# In slots of overload.
HOT, COLD = 1.0, 0.05
# What is added to a priority: at random, more after each dead end, and for a block that ends with
# one on another critical fibre, since only then can a request that needs both fibres follow.
NOISE, MORE_NOISE, ALIGNMENT = 0.5, 0.025, 0.5
# The way back from a dead end grows by one block with so many dead ends.
DEAD_ENDS_PER_BLOCK = 50


class Schedule(NamedTuple):
    """Blocks start in the order of ``stack``, and none before the present slot."""

    band: int
    route: Ints  # [request]: its option
    priority: Floats  # [request]
    critical: Ints  # fibres
    first_user: Ints  # [fibre + 1], into ``users``
    users: Ints  # requests
    left: Ints  # [fibre]: the slots of its requests that have no place yet
    busy_until: Ints  # [fibre]
    start: Ints  # [request]; -1 while it has no place
    stack: Ints  # requests
    ending: Ints  # [slot], scratch: 1 if a block on a critical fibre ends there


@inner
def _cost_of(cost: Floats, load: int) -> float:
    band = len(cost) - 2
    return cost[min(load, band)] + max(0, load - band) * (cost[band + 1] - cost[band])


@inner
def _add(choices: Choices, option: int, sign: int, load: Ints, cost: Floats) -> float:
    """Returns the rise in cost."""
    rise = 0.0
    for k in range(choices.first_resource[option], choices.first_resource[option + 1]):
        fibre = choices.resources[k]
        rise -= _cost_of(cost, load[fibre])
        load[fibre] += sign * choices.width[option]
        rise += _cost_of(cost, load[fibre])
    return rise


@inner
def _reroute(
    choices: Choices, route: Ints, request: int, option: int, load: Ints, cost: Floats
) -> float:
    if option == route[request]:
        return 0.0
    rise = _add(choices, route[request], -1, load, cost) + _add(choices, option, 1, load, cost)
    route[request] = option
    return rise


@inner
def _any_option(choices: Choices, request: int, random: Ints) -> int:
    first = choices.first_option[choices.group[request]]
    return first + below(random, choices.first_option[choices.group[request] + 1] - first)


@entry
def balance(
    choices: Choices, route: Ints, load: Ints, cost: Floats, random: Ints, moves: int
) -> None:
    """Anneal the routing. A move changes two requests, so that full fibres can trade them."""
    for fibre in range(len(load)):
        load[fibre] = 0
    for option in route:
        _add(choices, option, 1, load, cost)
    temperature, cooling = HOT, (COLD / HOT) ** (1 / moves)
    for _ in range(moves):
        one, other = below(random, len(route)), below(random, len(route))
        old_one, old_other = route[one], route[other]
        rise = _reroute(choices, route, one, _any_option(choices, one, random), load, cost)
        rise += _reroute(choices, route, other, _any_option(choices, other, random), load, cost)
        if rise > 0 and rise > tolerated_rise(random, temperature):
            _reroute(choices, route, other, old_other, load, cost)
            _reroute(choices, route, one, old_one, load, cost)
        temperature *= cooling


@inner
def _best_request(
    choices: Choices, jobs: Schedule, fibre: int, now: int, noise: float, random: Ints
) -> int:
    """Of those on the fibre that can start now; -1 if there is none."""
    for other in jobs.critical:
        jobs.ending[jobs.busy_until[other]] = 1
    best, best_score = -1, -1.0
    for request in jobs.users[jobs.first_user[fibre] : jobs.first_user[fibre + 1]]:
        option = jobs.route[request]
        if jobs.start[request] >= 0 or now > choices.last_start[option]:
            continue
        is_blocked = choices.barred[choices.pattern[option], now]
        for k in range(choices.first_resource[option], choices.first_resource[option + 1]):
            is_blocked |= jobs.busy_until[choices.resources[k]] > now
        if not is_blocked:
            score = jobs.priority[request] + noise * uniform(random)
            score += ALIGNMENT * jobs.ending[now + choices.width[option]]
            if score > best_score:
                best, best_score = request, score
    for other in jobs.critical:
        jobs.ending[jobs.busy_until[other]] = 0
    return best


@inner
def _book(choices: Choices, jobs: Schedule, request: int, sign: int) -> None:
    """Place a request at its start (1), take it away (-1), or only mark its fibres as busy (0)."""
    option = jobs.route[request]
    end = jobs.start[request] + choices.width[option]
    for k in range(choices.first_resource[option], choices.first_resource[option + 1]):
        fibre = choices.resources[k]
        jobs.left[fibre] -= sign * choices.width[option]
        jobs.busy_until[fibre] = 0 if sign < 0 else max(end, jobs.busy_until[fibre])


@inner
def _fill(choices: Choices, jobs: Schedule, now: int, size: int, noise: float, random: Ints) -> int:
    """Start a request on each idle critical fibre, the fullest first. Returns the stack's size."""
    critical = jobs.critical
    for done in range(len(critical)):
        most, place = -1.0, -1
        for position in range(done, len(critical)):
            fibre = critical[position]
            if jobs.busy_until[fibre] <= now and jobs.left[fibre]:
                urgency = jobs.left[fibre] + uniform(random)
                if urgency > most:
                    most, place = urgency, position
        if place < 0:
            break
        critical[done], critical[place] = critical[place], critical[done]
        request = _best_request(choices, jobs, critical[done], now, noise, random)
        if request >= 0:
            jobs.start[request], jobs.stack[size] = now, request
            _book(choices, jobs, request, 1)
            size += 1
    return size


@entry
def schedule(choices: Choices, jobs: Schedule, random: Ints, patience: int) -> bool:
    """Place all requests on the critical fibres, from the first slot up.

    A dead end is a fibre with more left to place than slots. Some blocks are then taken back.
    """
    widest, mean = 1, 0.0
    for request, option in enumerate(jobs.route):
        jobs.start[request] = -1
        widest = max(widest, choices.width[option])
        mean += choices.width[option] / len(jobs.route)
    for fibre in range(len(jobs.busy_until)):
        jobs.busy_until[fibre] = 0
    now = size = furthest = dead_ends = 0
    while dead_ends < patience:
        size = _fill(choices, jobs, now, size, NOISE + MORE_NOISE * dead_ends, random)
        following, most_left, latest = jobs.band + 1, 0, 0
        for end in jobs.busy_until:
            if now < end < following:
                following = end
        if following > jobs.band:
            following = now + 1
        for fibre in jobs.critical:
            most_left = max(most_left, jobs.left[fibre])
            latest = max(latest, max(following, jobs.busy_until[fibre]) + jobs.left[fibre])
        if not most_left:
            return True
        if latest <= jobs.band:
            now = following
            if now > furthest:
                furthest, dead_ends = now, 0
            continue
        dead_ends += 1
        now = max(0, now - 1 - below(random, 1 + int(mean * (1 + dead_ends / DEAD_ENDS_PER_BLOCK))))
        while size and jobs.start[jobs.stack[size - 1]] >= now:
            size -= 1
            _book(choices, jobs, jobs.stack[size], -1)
            jobs.start[jobs.stack[size]] = -1
        for position in range(size - 1, -1, -1):
            if jobs.start[jobs.stack[position]] + widest <= now:
                break
            _book(choices, jobs, jobs.stack[position], 0)
    return False
