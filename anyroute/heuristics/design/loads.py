"""Kernels that keep the links' loads and costs, and price more load.

A link's *cost* is a staircase, on which most moves change nothing. The search therefore follows
its *value*: the cost less a discount that grows as the last step empties.
"""

from math import ceil, inf

from numba import int64

from anyroute.arrays import Floats, Floats2
from anyroute.graphs.arrays import Arc, Paths
from anyroute.heuristics.design.records import (
    DEDICATED,
    RESTORED,
    CapacityStep,
    CostState,
    LinkCost,
    Scalars,
)
from anyroute.kernels import strict
from anyroute.records import Records

Stair = tuple[float, float, float, float, float]


@strict
def stair_of(link: LinkCost, steps: Records[CapacityStep], common: Scalars, load: float) -> Stair:
    """The step that holds a load: its lowest and highest load, cost, rise and slope.

    Beyond the largest capacity the cost is a steep penalty, and the highest load is infinite.
    """
    need = load - common.slack
    installed, last = steps[link.first].capacity, steps[link.last - 1]
    if need <= installed:
        return 0.0, installed, 0.0, 0.0, 0.0
    if link.linear:
        return installed, 1e300, link.setup, 0.0, link.bulk_cost / link.bulk
    copies = 0.0
    if need > last.capacity:
        if link.bulk == 0:
            base = last.cost + link.setup + 0.1 * common.penalty
            return last.capacity, inf, base, 0.0, common.penalty / common.typical
        copies = float(ceil((need - last.capacity) / link.bulk))
    added = copies * link.bulk
    low, high = link.first + 1, link.last - 1
    while low < high:
        middle = (low + high) // 2
        if steps[middle].capacity + added < need:
            low = middle + 1
        else:
            high = middle
    below, step = steps[low - 1], steps[low]
    cost = link.setup + step.cost + copies * link.bulk_cost
    rise = cost if copies == 0 and low == link.first + 1 else step.cost - below.cost
    return below.capacity + added, step.capacity + added, cost, rise, 0.0


@strict
def value_on(stair: Stair, load: float, routing: float, softness: float, straight: float) -> float:
    low, high, cost, rise, slope = stair
    value = cost + slope * (load - low) + routing * load
    if rise > 0:
        empty = (high - load) / (high - low)
        value -= rise * empty * (straight + softness * empty)
    return value


@strict
def settle(costs: CostState, load: Floats2) -> None:
    """Bring the links whose loads have changed up to date, and with them the totals."""
    common = costs.common[0]
    value = cost = 0.0
    for link in costs.links:
        if link.dirty:
            link.dirty, link.peak = 0, 0.0
            for r in range(link.resource, link.resource + link.resources):
                extra = 0.0
                for state in range(1, load.shape[1]):
                    extra = max(extra, load[r, state])
                costs.top[r] = load[r, 0] + extra
                link.peak = max(link.peak, costs.top[r])
            stair = stair_of(link, costs.steps, common, link.peak)
            link.low, link.high, link.base, link.jump, link.slope = stair
            above = link.high + 4 * common.slack if link.high < 1e300 else link.peak
            following = stair_of(link, costs.steps, common, above)
            _, link.next_high, link.next_base, link.next_jump, link.next_slope = following
            link.value = value_on(stair, link.peak, link.routing, common.softness, common.straight)
            link.cost = (
                value_on(stair, link.peak, link.routing, 0.0, 0.0) if link.high < inf else inf
            )
        value += link.value
        cost += link.cost
    common.value, common.cost = value, cost


@strict
def weigh(
    costs: CostState, arcs: Records[Arc], weights: Floats, load: Floats2, volume: float, failed: int
) -> None:
    """Weigh each arc by what ``volume`` more adds to its link's value.

    The volume is there in all states, or only in the failure ``failed`` if that is not -1.
    Capacity that is free still has a small price, ``thrift``, because others could use it.
    For a backup that price is felt only as its state nears the link's peak.
    """
    common = costs.common[0]
    common.searches += 1
    previous, weight = -1, 0.0
    for a in range(len(arcs)):
        arc = arcs[a]
        r = arc.resource
        if r != previous:
            previous, link = r, costs.links[arc.link]
            peak = volume + (costs.top[r] if failed < 0 else load[r, 0] + load[r, 1 + failed])
            weight = common.thrift * link.price * volume
            if failed >= 0:
                weight *= 0.02 + 0.25 * min(1.0, peak / max(link.peak, common.slack)) ** 8
            if peak > link.peak and peak > link.prepaid:
                stair = (link.low, link.high, link.base, link.jump, link.slope)
                if peak > link.next_high + common.slack:
                    stair = stair_of(link, costs.steps, common, peak)
                elif peak > link.high + common.slack:
                    stair = (
                        link.high,
                        link.next_high,
                        link.next_base,
                        link.next_jump,
                        link.next_slope,
                    )
                weight += max(
                    0.0,
                    value_on(stair, peak, link.routing, common.softness, common.straight)
                    - link.value,
                )
            if peak > link.ceiling + common.slack:
                weight += 0.01 * common.penalty
            weight *= link.noise
        weights[a] = weight


@strict
def shift(
    links: Records[LinkCost],
    arcs: Records[Arc],
    load: Floats2,
    path: Paths,
    state: int,
    volume: float,
) -> None:
    """Add a volume along a path, in one column of ``load``."""
    for i in range(1, path[0] + 1):
        arc = arcs[path[i]]
        load[arc.resource, state] += volume
        links[arc.link].dirty = links[arc.link].changed = 1


@strict
def carry(costs: CostState, arcs: Records[Arc], load: Floats2, paths: Paths, volume: float) -> None:
    """Add a volume, which may be negative, to one leg's working path and its backups."""
    links, protection = costs.links, costs.common[0].protection
    for k in range(2 if protection == DEDICATED else 1):
        shift(links, arcs, load, paths[k], int64(0), volume)
    for k in range(1, paths[0, -1] + 1 if protection == RESTORED else 1):
        state = int64(1 + paths[k, -1])
        shift(links, arcs, load, paths[0], state, -volume)
        shift(links, arcs, load, paths[k], state, volume)
