"""Turns the LP's routing into path flows, in the parts that the demands divide into."""

import numpy as np

from anyroute.arrays import Bools, Floats
from anyroute.solving.design.repair.routing_state import PathFlows
from anyroute.solving.design.routing.commodities import ARCS
from anyroute.solving.design.shared_protection.columns import PathColumns
from anyroute.solving.design.shared_protection.restricted import RestrictedLP

# On the working paths, and on the backups.
Flows = tuple[Floats, Floats]


def thinned(lp: RestrictedLP, volume: Floats, flows: Flows, least: float, closed: Bools) -> Flows:
    """The routing without flows below ``least``, or on ``closed`` resources, if others remain."""
    on_closed = lp.working.normal @ closed, lp.backup_resources @ closed
    kept = []
    for columns, flow, blocked in zip(
        (lp.working.columns, lp.backups), flows, on_closed, strict=True
    ):
        flow = np.where(blocked, 1e-30, 1.0) * (flow + 1e-30 * volume.min())
        thickest = -columns.minima(-flow)[columns.group]
        kept.append(flow * (flow >= np.minimum(least, thickest)))
    return lp.routing(volume, *kept)


def rounded(lp: RestrictedLP, flows: Flows, parts: Floats, random: np.random.Generator) -> Flows:
    """Integers in about the same proportions, which add up to each demand's ``parts``."""
    working = _divide(lp.working.columns, flows[0], parts, random)
    return working, _divide(lp.backups, flows[1], lp.working.needs @ working, random)


def path_flows_of(lp: RestrictedLP, amounts: Flows) -> PathFlows:
    working, amount = lp.working.columns, np.append(*amounts)
    used = amount > 0
    state, leg = np.divmod(np.append(working.owner, lp.backups.owner)[used], len(working.starts))
    paths = np.vstack([working.paths[amounts[0] > 0], lp.backups.paths[amounts[1] > 0]])
    end = ARCS + paths[:, 0]
    routes = np.column_stack([leg, end, end, paths[:, 1:]]).astype(np.int32)
    return PathFlows(state, leg, amount[used], routes)


def _divide(
    columns: PathColumns, flow: Floats, totals: Floats, random: np.random.Generator
) -> Floats:
    """Systematic sampling of each owner's integer total."""
    group, starts = columns.group, columns.starts
    share = columns.shares(flow + 1e-100)
    before = (share.cumsum() - share - group).clip(0, 1)
    first = np.floor(before * totals[group] + random.uniform(0.01, 0.99, len(starts))[group])
    first[starts] = 0.0
    last = np.roll(first, -1)
    last[starts - 1] = np.roll(totals, 1)
    return last - first
