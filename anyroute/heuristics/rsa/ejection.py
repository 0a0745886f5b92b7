"""Fits all requests below a given slot by ejection chains with growing weights.

A waiting request takes the path and block where it displaces the least weight, and those that it
displaces wait in turn. Requests that wait often grow heavy, so the hard ones settle first.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from anyroute.arrays import Bools2, Floats
from anyroute.budget import Budget
from anyroute.heuristics.rsa.ejection_kernel import Choices, Packing, insert_waiting
from anyroute.instances.rsa.options import Option, Requests, SpectrumPlan, runs_of
from anyroute.tolerance import NOISE

# Work is counted in looks at a slot; one slice takes about a twentieth of a second.
SLICE = 20_000_000
MAX_CELLS = 30_000_000

# The weight of a slot on any fibre, what it weighs more on the fullest, and the reward for touching
# a neighbour there, which keeps the few free slots together.
SLOT_WEIGHT, SCARCE_WEIGHT, CONTACT = 3, 30, 21
ENDLESS = 1e300  # the kernel's arithmetic knows no infinity

# The option and the start of some of the requests.
Placed = dict[int, tuple[Option, int]]


def fit_below(
    requests: Requests,
    band: int,
    start: SpectrumPlan | None,
    slices: int,
    seed: int,
    budget: Budget,
) -> SpectrumPlan | None:
    """A plan within ``band`` slots, grown from what fits of ``start``; None if the work ends."""
    held = dict(enumerate(start or ()))
    for _, placed in zip(range(slices), partial_plans(requests, band, held, seed), strict=False):
        if len(placed) == len(requests.group_of):
            return list(placed.values())
        if budget.expired:
            break
    return None


def partial_plans(
    requests: Requests,
    band: int,
    start: Placed,
    seed: int,
    work: int = SLICE,
    scarcity: Floats | None = None,
    surcharge: float = 0.0,
) -> Iterator[Placed]:
    """The requests that have a place, after each slice of ``work``, until all have one.

    ``scarcity`` is from 0 to 1 for each fibre, and by default the `fullness` under the start. An
    option pays the share ``surcharge`` of what it weighs more than its request's lightest.
    """
    if (search := new_search(requests, band, start, seed, scarcity, surcharge)) is None:
        return
    options, choices, packing = search
    change = np.zeros(band + 3, dtype=np.int64)
    seen = np.zeros(len(packing.option) + 1, dtype=np.int64)
    while True:
        insert_waiting(choices, packing, change, seen, work)
        yield placed_in(options, packing)
        if not packing.counters[0]:
            return


def new_search(
    requests: Requests,
    band: int,
    start: Placed,
    seed: int,
    scarcity: Floats | None,
    surcharge: float = 0.0,
) -> tuple[list[Option], Choices, Packing] | None:
    """The options by number, and the kernel's arrays; None if one cannot fit, or for their size."""
    requests = _usable(requests, band)
    options = [option for group in requests.groups for option in group.options]
    patterns = {(each.path.occupied, each.width) for each in options if each.path.occupied}
    rows = requests.problem.graph.resource_count + len(patterns) // 8
    if not requests.routable or band * rows > MAX_CELLS:
        return None
    scarcity = fullness(requests, start) if scarcity is None else scarcity
    choices = _choices(requests, options, band, scarcity, surcharge)
    return options, choices, _packing(requests, choices, band, start, seed)


def placed_in(options: list[Option], packing: Packing) -> Placed:
    placed = enumerate(zip(packing.option.tolist(), packing.start.tolist(), strict=True))
    return {r: (options[option], first) for r, (option, first) in placed if option >= 0}


def _spare_servers(requests: Requests) -> list[float]:
    """By node, after the requests that are served where they start. The last is for unicast."""
    spare = [ENDLESS] * (requests.problem.graph.node_count + 1)
    for node, count in requests.servers.items():
        spare[node] = min(count * (1 + 0.99 * NOISE), ENDLESS)
    for group in requests.groups:
        if group.options and not group.options[0].width:
            spare[group.options[0].path.target] -= group.servers * len(group.members)
    return spare


def _usable(requests: Requests, band: int) -> Requests:
    spare = _spare_servers(requests)

    def fits(g: int, p: int) -> bool:
        group = requests.groups[g]
        option = group.options[p]
        needed = group.servers if option.width else 0.0
        return option.lowest_end <= band and needed <= spare[_centre(option)]

    return requests.keeping(fits)


def fullness(requests: Requests, start: Placed) -> Floats:
    """1 for the fullest fibres of the start, and next to 0 for those with a fifth to spare."""
    load = np.zeros(requests.problem.graph.resource_count)
    for option, _ in start.values():
        load[list(option.path.resources)] += option.width
    return (load / max(1.0, load.max())) ** 20


def _centre(option: Option) -> int:
    return -1 if option.path.replica is None else option.path.replica


def _choices(
    requests: Requests, options: list[Option], band: int, scarcity: Floats, surcharge: float
) -> Choices:
    per_slot = (SLOT_WEIGHT + SCARCE_WEIGHT * scarcity).tolist()
    weights = np.zeros(len(requests.group_of))
    group = np.zeros(len(requests.group_of), dtype=np.int64)
    servers, surcharges = np.zeros(len(group)), []
    for g, each in enumerate(requests.groups):
        group[list(each.members)] = g
        servers[list(each.members)] = each.servers if each.options[0].width else 0.0
        own = [o.width * sum(per_slot[r] for r in o.path.resources) for o in each.options]
        weights[list(each.members)] = least = min(own)
        surcharges += [surcharge * (weight - least) for weight in own]
    patterns: dict[tuple[int, int], int] = {}
    columns = (
        weights,
        np.cumsum([0, *(len(each.options) for each in requests.groups)]),
        np.cumsum([0, *(len(option.path.resources) for option in options)]),
        [resource for option in options for resource in option.path.resources],
        [option.width for option in options],
        [min(band, option.path.limit) - option.width for option in options],
        [_centre(option) for option in options],
        CONTACT * scarcity,
        [patterns.setdefault(key, len(patterns)) for key in map(_pattern, options)],
        surcharges,
    )
    arrays: list[Any] = [np.array(column, dtype=np.int64) for column in columns]
    arrays.append(_barred(list(patterns), band))
    return Choices(group, servers, *arrays)


def _pattern(option: Option) -> tuple[int, int]:
    return (option.path.occupied, option.width) if option.path.occupied else (0, 0)


def _barred(patterns: list[tuple[int, int]], band: int) -> Bools2:
    """For each set of occupied slots and width, the starts at which a block would take one."""
    barred = np.zeros((len(patterns), band + 2), dtype=bool)
    for row, (bits, width) in zip(barred, patterns, strict=True):
        for first, last in runs_of(bits):
            row[max(0, first - width) : last] = True
    return barred


def _packing(requests: Requests, choices: Choices, band: int, start: Placed, seed: int) -> Packing:
    count = len(choices.group)
    option, first = np.full(count, -1, dtype=np.int64), np.zeros(count, dtype=np.int64)
    owner = np.full((requests.problem.graph.resource_count, band), -1, dtype=np.int64)
    spare = np.array(_spare_servers(requests))
    numbers = [
        {each.path.arcs: offset + p for p, each in enumerate(group.options)}
        for group, offset in zip(requests.groups, choices.first_option.tolist(), strict=False)
    ]
    for request, (held, slot) in start.items():
        number = numbers[choices.group[request]].get(held.path.arcs)
        if number is not None and slot + held.width <= band:
            option[request], first[request] = number, slot
            owner[list(held.path.resources), slot : slot + held.width] = request
            spare[_centre(held)] -= choices.servers[request]
    waiting = np.argsort(option >= 0, kind="stable").astype(np.int64)
    counters = np.array([(option < 0).sum(), 0], dtype=np.int64)
    order = np.argsort(first, kind="stable").astype(np.int64)
    weight, random = choices.base_weight.copy(), np.array([seed], dtype=np.int64)
    return Packing(option, first, owner, spare, weight, waiting, order, counters, random)
