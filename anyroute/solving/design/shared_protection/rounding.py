"""Turns the LP's routing into path flows, in the parts that the demands divide into."""

import numpy as np

from anyroute.arrays import Bools, Floats, Ints
from anyroute.solving.design.repair.routing_state import PathFlows
from anyroute.solving.design.routing.commodities import ARCS, END
from anyroute.solving.design.shared_protection.columns import Groups
from anyroute.solving.design.shared_protection.restricted import RestrictedLP

# On the working paths, and on the backups.
Flows = tuple[Floats, Floats]


def thinned(lp: RestrictedLP, flows: Flows, least: float, closed: Bools) -> Flows:
    """The routing without flows below ``least``, or on ``closed`` resources, if others remain."""
    legs, paths, trace = lp.legs, lp.working.columns, 1e-30 * lp.legs.volume.min()
    working = _thick(paths, flows[0] + trace, least, lp.working.normal @ closed > 0)
    backups = _thick(lp.backups, flows[1] + trace, least, lp.backup_resources @ closed > 0)
    # An option carries what its thinnest leg does.
    left = legs.legs.minima(paths.sums(working) / legs.volume) * legs.legs.sums(legs.volume)
    kept = _thick(legs.options, left, least, np.zeros(len(left), dtype=bool)) > 0
    share = legs.legs.sums(paths.sums(flows[0] + trace)) * kept
    working = paths.shares(working) * (legs.volume * share[legs.legs.group])[paths.owner]
    return lp.routing(working, backups)


def rounded(lp: RestrictedLP, flows: Flows, parts: Floats, random: np.random.Generator) -> Flows:
    """Integers in about the same proportions, which add up to each demand's ``parts``."""
    legs, paths = lp.legs.legs, lp.working.columns
    by_option = _divide(lp.legs.options, legs.sums(paths.sums(flows[0])), parts, random)
    working = _divide(paths, flows[0], by_option[legs.group], random)
    return working, _divide(lp.backups, flows[1], lp.working.needs @ working, random)


def path_flows_of(lp: RestrictedLP, amounts: Flows) -> PathFlows:
    """A working route has all legs of its option, and a backup has one."""
    legs, working, used = lp.legs, lp.working.columns, amounts[1] > 0
    first, second, amount = _paired(lp, amounts[0])
    state, leg = np.divmod(np.append(working.owner[first], lp.backups.owner[used]), len(legs.legs))
    paths = np.vstack([working.paths[first], lp.backups.paths[used]])
    end = ARCS + paths[:, 0]
    routes = np.column_stack([legs.numbers[leg], end, end, paths[:, 1:]]).astype(np.int32)
    if (second >= 0).any():
        routes = np.pad(routes, ((0, 0), (0, paths.shape[1] - 1)))
    for row in np.flatnonzero(second >= 0):
        hops, *arcs = working.paths[second[row]]
        routes[row, END] += hops
        routes[row, end[row] : end[row] + hops] = arcs[:hops]
    return PathFlows(state, legs.demand[leg], np.append(amount, amounts[1][used]), routes)


def _paired(lp: RestrictedLP, amounts: Floats) -> tuple[Ints, Ints, Floats]:
    """Each route's first path, its second or -1, and its amount, by the north-west corner rule."""
    legs, paths = lp.legs.legs, lp.working.columns
    sizes = np.diff(legs.starts, append=len(legs))
    alone = np.flatnonzero((sizes[legs.group[paths.owner]] == 1) & (amounts > 0))
    found = [(alone, np.full(len(alone), -1), amounts[alone])]
    bounds = np.append(paths.starts, len(paths))
    for leg in legs.starts[(sizes == 2) & (paths.sums(amounts)[legs.starts] > 0)]:
        a, b, c = bounds[leg : leg + 3]
        down, up = amounts[a:b].cumsum(), amounts[b:c].cumsum()
        ends = np.union1d(down, up).clip(max=min(down[-1], up[-1]))
        steps = np.diff(ends, prepend=0.0)
        ends = ends[steps > 0]
        found.append((a + down.searchsorted(ends), b + up.searchsorted(ends), steps[steps > 0]))
    first, second, amount = map(np.concatenate, zip(*found, strict=True))
    return first, second, amount


def _thick(groups: Groups, flow: Floats, least: float, blocked: Bools) -> Floats:
    flow = np.where(blocked, 1e-30, 1.0) * flow
    return flow * (flow >= np.minimum(least, -groups.minima(-flow)[groups.group]))


def _divide(columns: Groups, flow: Floats, totals: Floats, random: np.random.Generator) -> Floats:
    """Systematic sampling of each owner's integer total."""
    group, starts = columns.group, columns.starts
    share = columns.shares(flow + 1e-100)
    before = (share.cumsum() - share - group).clip(0, 1)
    first = np.floor(before * totals[group] + random.uniform(0.01, 0.99, len(starts))[group])
    first[starts] = 0.0
    last = np.roll(first, -1)
    last[starts - 1] = np.roll(totals, 1)
    return last - first
