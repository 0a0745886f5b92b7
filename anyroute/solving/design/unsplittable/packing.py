"""Kernels that give each demand one of its listed routes, within the capacities.

That is a multiple-choice knapsack problem with a row j for each resource,

    sum_d usage[route of d, j]  <=  capacity[j],

and further rows that are sums of those: a *metric* gives each resource a length. A row's *slack* is
its capacity less each demand's least usage. Propagation drops the routes that exceed their demand's
least usage by more than the slack. In a tight cut, that forbids most detours at once.
Demands whose routes are not listed take part in the metrics, with their shortest routes.

The search is depth first, and branches on whether a demand uses a resource. It is failure-directed
(Vilím, Laborie and Shaw, 2015): it learns how much each branching shrinks the search space, takes
the one that shrinks it most, and keeps what it has learnt over restarts.
"""

from math import exp, log, sqrt
from typing import NamedTuple

from anyroute.arrays import Floats, Floats2, Floats3, Ints, Ints2
from anyroute.graphs.arrays import Arc
from anyroute.heuristics.design.records import LegRow
from anyroute.kernels import entry, inner
from anyroute.records import Records
from anyroute.solving.design.routing.columns import rate_at
from anyroute.solving.design.routing.commodities import ARCS, END, RouteColumns

FITS, REFUTED, UNDECIDED = range(3)
# Sums of volumes are right to this share.
ROUNDING = 1e-12
# A child is rated by this power of the share of choices that it leaves; the news has this weight.
RATING_POWER, RATING_WEIGHT = 0.15, 0.15
STALE = -1


class Branch:
    demand: int
    resource: int
    level: float  # one child keeps the demand's routes that use at most so much of the resource
    low: int  # whether that child is being searched
    size: float  # the logarithm of the parent's number of choices


class Packing(NamedTuple):
    """The rows are the resources and then the metrics."""

    room: Floats  # [resource]
    length: Floats2  # [resource, row]
    reserved: Floats  # [row]: the least usage of the demands that have no routes here
    usage: Floats2  # [route, row]
    first: Ints  # [demand]: its first place in ``order``
    order: Ints  # each demand's routes, those that are still possible first
    possible: Ints2  # [depth, demand]: how many routes it has left
    branches: Records[Branch]  # [depth]
    least: Floats2  # [demand, row]: over its possible routes
    most: Floats2
    known: Ints  # [demand]: for how many routes those two were worked out, or STALE
    slack: Floats  # [row]
    spread: Floats  # [row]: the sum of most - least
    rating: Floats3  # [demand, resource, low]: from 0, if that child always fails, to 1
    shared: bool  # whether there are such demands
    steps: Ints  # [1]: counts the work


@entry
def fill_usage(
    packing: Packing, routes: RouteColumns, arcs: Records[Arc], legs: Records[LegRow]
) -> None:
    for number in range(len(packing.usage)):
        route, usage = routes[number], packing.usage[number]
        for i in range(ARCS, route[END]):
            length, rate = packing.length[arcs[route[i]].resource], rate_at(legs, route, i)
            for j in range(len(usage)):
                usage[j] += rate * length[j]
        packing.steps[0] += route[END] * len(usage)


@inner
def _update_range(packing: Packing, d: int, count: int) -> None:
    least, most, first = packing.least[d], packing.most[d], packing.first[d]
    usage = packing.usage[packing.order[first]]
    for j in range(len(least)):
        least[j] = most[j] = usage[j]
    for place in range(first + 1, first + count):
        usage = packing.usage[packing.order[place]]
        for j in range(len(least)):
            least[j], most[j] = min(least[j], usage[j]), max(most[j], usage[j])
    packing.known[d] = count
    packing.steps[0] += 2 * count * len(least)


@inner
def _update_slacks(packing: Packing, possible: Ints) -> bool:
    """Whether none is negative. A metric counts only the room that routes can still fill."""
    slack, spread, resources = packing.slack, packing.spread, len(packing.room)
    for j in range(len(slack)):
        slack[j], spread[j] = -packing.reserved[j], 0.0
    for d in range(len(possible)):
        if packing.known[d] != possible[d]:
            _update_range(packing, d, possible[d])
        least, most = packing.least[d], packing.most[d]
        for j in range(len(slack)):
            slack[j] -= least[j]
            spread[j] += most[j] - least[j]
    for r in range(resources):
        most = packing.room[r] if packing.shared else spread[r] - slack[r]
        usable = min(packing.room[r], most) * (1 + ROUNDING)
        slack[r] += packing.room[r]
        length = packing.length[r]
        for j in range(resources, len(slack)):
            slack[j] += usable * length[j]
    packing.steps[0] += (3 * len(possible) + resources) * len(slack)
    least_slack = 0.0
    for j in range(len(slack)):
        least_slack = min(least_slack, slack[j])
    return least_slack >= 0


@inner
def _exceeded_rows(usage: Floats, least: Floats, slack: Floats) -> int:
    count = 0
    for j in range(len(slack)):
        count += usage[j] - least[j] > slack[j]
    return count


@inner
def _drop_routes(packing: Packing, d: int, count: int) -> int:
    """Move those that exceed a slack to the back, and return how many are left."""
    order, place = packing.order, packing.first[d]
    end = place + count
    while place < end:
        if _exceeded_rows(packing.usage[order[place]], packing.least[d], packing.slack):
            end -= 1
            order[place], order[end] = order[end], order[place]
        else:
            place += 1
    packing.steps[0] += count * len(packing.slack)
    return end - packing.first[d]


@inner
def _propagate(packing: Packing, possible: Ints) -> bool:
    """Drop routes until none exceeds a slack. False if the node has no solution."""
    dropped = True
    while dropped:
        if not _update_slacks(packing, possible):
            return False
        dropped = False
        for d in range(len(possible)):
            most, least = packing.most[d], packing.least[d]
            if possible[d] > 1 and _exceeded_rows(most, least, packing.slack):
                possible[d], dropped = _drop_routes(packing, d, possible[d]), True
            if possible[d] == 0:
                return False
    return True


@inner
def _may_overflow(packing: Packing, r: int) -> bool:
    """Whether the routes that are left could exceed a row of the resource.

    Unless the resources are shared with other demands, their rows imply the metrics.
    """
    for j in range(len(packing.room), len(packing.slack) if packing.shared else 0):
        if packing.length[r, j] > 0 and packing.spread[j] > packing.slack[j]:
            return True
    return packing.spread[r] > packing.slack[r]


@inner
def _choose_branch(packing: Packing, possible: Ints, branch: Branch) -> bool:
    """Large volumes, low ratings and few routes come first. False if any choice of routes fits."""
    best = 0.0
    for r in range(len(packing.room)):
        for d in range(len(possible) if _may_overflow(packing, r) else 0):
            volume = packing.most[d, r] - packing.least[d, r]
            if volume > 0:
                rating = packing.rating[d, r, 0] + packing.rating[d, r, 1] + 0.01
                score = volume / (rating * rating * rating * sqrt(possible[d]))
                if score > best:
                    best, branch.demand, branch.resource = score, d, r
    packing.steps[0] += 4 * len(possible) * len(packing.room)
    if best == 0:
        return False
    # The first child keeps the route that takes the least shares of the slacks.
    d, price = branch.demand, packing.spread
    branch.level, cheapest = packing.least[d, branch.resource], 1e300
    for j in range(len(price)):
        price[j] = 1 / (packing.slack[j] + 1e-100) if packing.spread[j] > packing.slack[j] else 0.0
    for place in range(packing.first[d], packing.first[d] + possible[d]):
        usage, cost = packing.usage[packing.order[place]], 0.0
        for j in range(len(price)):
            cost += price[j] * (usage[j] - packing.least[d, j])
        if cost < cheapest:
            cheapest, branch.low = cost, usage[branch.resource] <= branch.level
    return True


@inner
def _enter_child(packing: Packing, possible: Ints, branch: Branch) -> None:
    order, d = packing.order, branch.demand
    place, end = packing.first[d], packing.first[d] + possible[d]
    while place < end:
        if (packing.usage[order[place], branch.resource] <= branch.level) != branch.low:
            end -= 1
            order[place], order[end] = order[end], order[place]
        else:
            place += 1
    possible[d], packing.known[d] = end - packing.first[d], STALE


@entry
def pack_routes(packing: Packing, failures: int, until: int) -> int:
    """Search from depth 0, until so many nodes have failed or the steps reach ``until``.

    On `FITS`, each demand's first route in ``order`` is the solution. What the search has ruled out
    at depth 0 stays so for the next call.
    """
    possible, known, depth = packing.possible, packing.known, 0
    for d in range(len(known)):
        known[d] = STALE
    branch, is_child = packing.branches[0], False
    while failures > 0 and packing.steps[0] <= until and depth + 1 < len(possible):
        consistent, size = _propagate(packing, possible[depth]), 0.0
        for count in possible[depth]:
            size += log(count) if count > 1 else 0.0
        if is_child:
            rating = packing.rating[branch.demand, branch.resource]
            left = exp(RATING_POWER * (size - branch.size)) if consistent else 0.0
            rating[branch.low] += RATING_WEIGHT * (left - rating[branch.low])
        if consistent:
            branch = packing.branches[depth]
            if not _choose_branch(packing, possible[depth], branch):
                return FITS
            for d in range(len(known)):
                possible[depth + 1, d] = possible[depth, d]
            branch.size, depth = size, depth + 1
        elif depth == 0:
            return REFUTED
        else:  # the second child takes its parent's place
            failures, depth = failures - 1, depth - 1
            for d in range(len(known)):
                known[d] = known[d] if known[d] == possible[depth, d] else STALE
            branch = packing.branches[depth]
            branch.low = 1 - branch.low
        _enter_child(packing, possible[depth], branch)
        is_child = True
    return UNDECIDED
