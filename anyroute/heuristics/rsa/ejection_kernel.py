"""The inner loop of the ejection search."""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Bools2, Floats, Ints, Ints2
from anyroute.heuristics.chance import below, uniform
from anyroute.kernels import entry, inner

# After this many insertions per request, the weights lose half of what they have gained.
FADING_PERIOD = 10
# The blocks slide apart so many times in as many insertions as there are requests.
SLIDES = 10


class Choices(NamedTuple):
    """Each ``first_x[i]`` begins a range that ``first_x[i + 1]`` ends."""

    group: Ints  # [request]
    servers: Floats  # [request]
    base_weight: Ints  # [request]
    first_option: Ints  # [group + 1]
    first_resource: Ints  # [option + 1], into ``resources``
    resources: Ints
    width: Ints  # [option]
    last_start: Ints  # [option]
    centre: Ints  # [option]: its data centre, or -1 for the last entry of ``spare``
    contact: Ints  # [resource]: the reward for each neighbour that a block touches there
    pattern: Ints  # [option]: its row of ``barred``
    surcharge: Ints  # [option]: for taking more scarce spectrum than the request must
    barred: Bools2  # [pattern, start]: the block would take an occupied slot


class Packing(NamedTuple):
    """A partial plan without conflicts."""

    option: Ints  # [request]; -1 while it waits
    start: Ints  # [request]
    owner: Ints2  # [resource, slot]: a request, or -1
    spare: Floats  # [node + 1]: free servers
    weight: Ints  # [request]: what it costs to eject it
    waiting: Ints  # requests
    order: Ints  # requests, by their start at the last slide
    counters: Ints  # [2]: the number waiting, and the insertions
    random: Ints  # [1]: the state of the random numbers


@inner
def _mark(choices: Choices, packing: Packing, request: int, owner: int) -> None:
    option = packing.option[request]
    start = packing.start[request]
    for k in range(choices.first_resource[option], choices.first_resource[option + 1]):
        for slot in range(start, start + choices.width[option]):
            packing.owner[choices.resources[k], slot] = owner


@inner
def _eject(choices: Choices, packing: Packing, request: int) -> None:
    _mark(choices, packing, request, np.int64(-1))
    packing.spare[choices.centre[packing.option[request]]] += choices.servers[request]
    packing.option[request] = -1
    packing.waiting[packing.counters[0]] = request
    packing.counters[0] += 1


@inner
def _lightest_at(choices: Choices, packing: Packing, centre: int) -> int:
    """The lightest request that could leave a data centre, or -1."""
    lightest = -1
    for other in range(len(packing.option)):
        held = packing.option[other]
        there = held >= 0 and choices.centre[held] == centre and choices.width[held] > 0
        if there and (lightest < 0 or packing.weight[other] < packing.weight[lightest]):
            lightest = other
    return lightest


@inner
def _cheapest_block(
    choices: Choices, packing: Packing, request: int, change: Ints, seen: Ints
) -> tuple[int, int, int]:
    """The option and start that displace the least weight, and the work spent on finding them.

    ``change[s]`` is how that weight, less the rewards for contact, differs between the starts s - 1
    and s. Only blocks that touch a neighbour or an end of the band count: others would split a gap.
    """
    best, best_option, best_start, ties, work = 1 << 62, -1, 0, 0, 0
    group, band = choices.group[request], packing.owner.shape[1]
    for option in range(choices.first_option[group], choices.first_option[group + 1]):
        width, last = choices.width[option], choices.last_start[option]
        seen[-1] += 1
        for k in range(choices.first_resource[option], choices.first_resource[option + 1]):
            slot, contact = 0, choices.contact[choices.resources[k]]
            while slot < band:
                other = packing.owner[choices.resources[k], slot]
                work += 2
                if other < 0:
                    slot += 1
                    continue
                end = slot + choices.width[packing.option[other]]
                if seen[other] != seen[-1]:
                    seen[other] = seen[-1]
                    change[max(0, slot - width + 1)] += packing.weight[other]
                    change[end] -= packing.weight[other]
                change[end] -= contact
                change[end + 1] += contact
                if slot >= width:
                    change[slot - width] -= contact
                    change[slot - width + 1] += contact
                slot = end
            change[0] -= contact
            change[1] += contact
            change[last] -= contact
            change[last + 1] += contact
        cost, barred = choices.surcharge[option], choices.barred[choices.pattern[option]]
        if packing.spare[choices.centre[option]] < choices.servers[request]:
            cost += packing.weight[_lightest_at(choices, packing, choices.centre[option])]
            work += len(packing.option)
        for slot in range(band + 2):
            step = change[slot]
            change[slot] = 0
            cost += step
            if cost > best or slot > last or barred[slot]:
                continue
            at_an_end = slot in (0, last) or barred[slot - 1] or barred[slot + 1]
            if step != 0 or at_an_end or change[slot + 1] != 0:
                ties = ties + 1 if cost == best else 1
                best = cost
                if below(packing.random, ties) == 0:
                    best_option, best_start = option, slot
        work += band + 20
    return best_option, best_start, work


@inner
def _place(choices: Choices, packing: Packing, request: int, option: int, start: int) -> None:
    """Put a request down, and eject whatever holds its slots or its servers."""
    for k in range(choices.first_resource[option], choices.first_resource[option + 1]):
        for slot in range(start, start + choices.width[option]):
            if packing.owner[choices.resources[k], slot] >= 0:
                _eject(choices, packing, packing.owner[choices.resources[k], slot])
    centre = choices.centre[option]
    while packing.spare[centre] < choices.servers[request]:
        lightest = _lightest_at(choices, packing, centre)
        if lightest < 0:
            break
        _eject(choices, packing, lightest)
    packing.spare[centre] -= choices.servers[request]
    packing.option[request] = option
    packing.start[request] = start
    _mark(choices, packing, request, request)


@inner
def _slide(choices: Choices, packing: Packing, request: int, step: int) -> None:
    """Move a block down (-1) or up (1) until it touches something."""
    option = packing.option[request]
    width, barred = choices.width[option], choices.barred[choices.pattern[option]]
    first, last = choices.first_resource[option], choices.first_resource[option + 1]
    start = packing.start[request]
    while 0 <= start + step <= choices.last_start[option] and not barred[start + step]:
        entered, taken = start - 1 if step < 0 else start + width, False
        for k in range(first, last):
            taken |= packing.owner[choices.resources[k], entered] >= 0
        if taken:
            break
        for k in range(first, last):
            packing.owner[choices.resources[k], entered] = request
            packing.owner[choices.resources[k], entered - step * width] = -1
        start += step
    packing.start[request] = start


@inner
def _gather_gaps(choices: Choices, packing: Packing) -> None:
    """Slide all blocks away from a random slot, so that small gaps join there."""
    order, start = packing.order, packing.start
    for position in range(1, len(order)):  # insertion sort, since few starts have changed
        request, place = order[position], position
        while place > 0 and start[order[place - 1]] > start[request]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = request
    pivot = (1.4 * uniform(packing.random) - 0.2) * packing.owner.shape[1]
    for step in range(-1, 2, 2):
        for position in range(len(order)):
            request = order[position if step < 0 else len(order) - 1 - position]
            option = packing.option[request]
            if option >= 0 and choices.width[option] > 0:
                is_below = start[request] + choices.width[option] / 2 < pivot
                if is_below == (step < 0):
                    _slide(choices, packing, request, step)


@entry
def insert_waiting(
    choices: Choices, packing: Packing, change: Ints, seen: Ints, allowed_work: int
) -> None:
    """Insert waiting requests until none is left. Each insertion makes its request heavier."""
    work = 0
    while packing.counters[0] > 0 and work < allowed_work:
        position = below(packing.random, packing.counters[0])
        request = packing.waiting[position]
        packing.counters[0] -= 1
        packing.waiting[position] = packing.waiting[packing.counters[0]]
        option, start, spent = _cheapest_block(choices, packing, request, change, seen)
        _place(choices, packing, request, option, start)
        packing.weight[request] += 1 + below(packing.random, 2 * choices.width[option])
        packing.counters[1] += 1
        if packing.counters[1] % (FADING_PERIOD * len(packing.weight)) == 0:
            for other in range(len(packing.weight)):
                packing.weight[other] = (packing.weight[other] + choices.base_weight[other]) // 2
        if packing.counters[1] % max(1, len(packing.weight) // SLIDES) == 0:
            _gather_gaps(choices, packing)
            work += 30 * len(packing.weight)
        work += spent
