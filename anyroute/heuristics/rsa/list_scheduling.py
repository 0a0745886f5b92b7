"""Packs many narrow requests with no gap on the fullest fibres.

The spectrum is a schedule: a slot is a unit of time, and a request a job that needs all its fibres
at once. Annealing balances the loads, list scheduling keeps the critical fibres busy from the
first slot to the last, and the ejection search fits the other requests in between.
"""

from collections.abc import Iterator

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.heuristics.rsa.ejection import Placed, new_search, placed_in
from anyroute.heuristics.rsa.ejection_kernel import Choices, Packing, insert_waiting
from anyroute.heuristics.rsa.list_scheduling_kernel import Schedule, balance, schedule
from anyroute.instances.rsa.options import Requests, SpectrumPlan

MOVES_PER_REQUEST, MOST_MOVES = 300, 1_000_000
# A fibre is critical if less than this share of the band is spare.
CRITICAL_SLACK = 0.04
# The cost of a load falls by the factor e with each such share of the band that is spare.
EASING = 0.05
# For each routing so many schedules are tried, and each may meet so many dead ends in a row.
PASSES, PATIENCE = 12, 200
# A request that a schedule leaves over gains up to this priority (squeaky wheel).
BLAME = 0.2
# The ejection search may look so often at each slot of the band, for each request.
FILLING_WORK = 12


def scheduled_plans(
    requests: Requests, band: int, start: Placed, seed: int, scarcity: Floats
) -> Iterator[SpectrumPlan | None]:
    """For each new routing, a plan within ``band`` slots or None. Servers must be unlimited."""
    if (search := new_search(requests, band, start, seed, scarcity)) is None:
        return
    options, choices, packing = search
    rng, size = np.random.default_rng(seed), len(choices.group)
    route = np.where(packing.option >= 0, packing.option, choices.first_option[choices.group])
    load, cost = np.zeros(len(scarcity), dtype=np.int64), _load_costs(band)
    moves = min(MOVES_PER_REQUEST * size, MOST_MOVES)
    change, seen = np.zeros(band + 3, dtype=np.int64), np.zeros(size + 1, dtype=np.int64)
    while True:
        balance(choices, route, load, cost, packing.random, moves)
        jobs, fillings = _new_schedule(choices, route, load, band), 2
        for _ in range(PASSES if load.max() <= band else 0):
            jobs.left[:] = load
            if not schedule(choices, jobs, packing.random, PATIENCE):
                jobs.priority[:] += BLAME * rng.random(size) * (jobs.start < 0)
                continue
            _adopt(choices, packing, jobs)
            insert_waiting(choices, packing, change, seen, FILLING_WORK * band * size)
            if not packing.counters[0]:
                yield list(placed_in(options, packing).values())
                return
            if not (fillings := fillings - 1):
                break
        yield None


def _load_costs(band: int) -> Floats:
    """Convex up to the band. The last step is what each slot beyond it costs."""
    load, scale = np.arange(band + 1.0), EASING * band
    cost = 0.02 * load + 0.3 * scale * np.exp((load - band) / scale)
    return np.append(cost, cost[-1] + 1.3)


def _uses(choices: Choices, route: Ints) -> tuple[Ints, Ints]:
    """The request and the fibre of each hop."""
    first, hops = choices.first_resource[route], np.diff(choices.first_resource)[route]
    request = np.repeat(np.arange(len(route)), hops)
    offset = (first - (hops.cumsum() - hops))[request]
    return request, choices.resources[offset + np.arange(len(request))]


def _new_schedule(choices: Choices, route: Ints, load: Ints, band: int) -> Schedule:
    """Requests on many full fibres come first."""
    request, fibre = _uses(choices, route)
    order, size = np.argsort(fibre, kind="stable"), len(route)
    return Schedule(
        band=band,
        route=route,
        priority=np.bincount(request, (load[fibre] / band) ** 4, size).astype(np.float64),
        critical=np.flatnonzero(band - load < CRITICAL_SLACK * band),
        first_user=np.searchsorted(fibre[order], np.arange(len(load) + 1)),
        users=request[order],
        left=load.copy(),
        busy_until=np.zeros(len(load), dtype=np.int64),
        start=np.zeros(size, dtype=np.int64),
        stack=np.zeros(size, dtype=np.int64),
        ending=np.zeros(band + 1, dtype=np.int64),
    )


def _adopt(choices: Choices, packing: Packing, jobs: Schedule) -> None:
    """The scheduled requests keep their places, and all others wait."""
    is_placed = jobs.start >= 0
    packing.option[:] = np.where(is_placed, jobs.route, -1)
    packing.start[:] = jobs.start.clip(min=0)
    packing.weight[:], packing.owner[:] = choices.base_weight, -1
    packing.waiting[:] = np.argsort(is_placed, kind="stable")
    packing.order[:] = np.argsort(packing.start, kind="stable")
    packing.counters[:] = np.count_nonzero(~is_placed), 0
    request, fibre = _uses(choices, jobs.route)
    width = (choices.width[jobs.route] * is_placed)[request]
    slot = np.arange(width.sum()) + np.repeat(jobs.start[request] - (width.cumsum() - width), width)
    packing.owner[np.repeat(fibre, width), slot] = np.repeat(request, width)
