"""Turns the LP's mean routing into path flows, in the parts that the demands divide into."""

import numpy as np

from anyroute.arrays import Floats
from anyroute.solving.design.repair.routing_state import PathFlows
from anyroute.solving.design.routing.commodities import ARCS
from anyroute.solving.design.shared_protection.lp import SharedProtectionLP
from anyroute.solving.design.shared_protection.regret_matching import FORGOTTEN, PathRegretMatching


def round_mixtures(
    lp: SharedProtectionLP, parts: Floats, grain: float, most: int, random: np.random.Generator
) -> PathFlows | None:
    """Amounts are multiples of the ``grain``. A state keeps at most the ``most`` thickest."""
    for volume in np.geomspace(FORGOTTEN * lp.volume.min(), lp.volume.max(), 30):
        least = volume / lp.volume
        working = _divide(lp.working, parts / grain, least, random)
        backups = _divide(lp.backups, lp.needs @ working, least, random)
        used = np.append(working, backups) > 0
        owner = np.append(lp.working.owner, lp.backups.owner)[used]
        state, leg = np.divmod(owner, len(parts))
        if np.bincount(state).max() <= most:
            paths = np.vstack([lp.working.paths, lp.backups.paths])[used]
            end = ARCS + paths[:, 0]
            routes = np.column_stack([leg, end, end, paths[:, 1:]]).astype(np.int32)
            return PathFlows(state, leg, grain * np.append(working, backups)[used], routes)
    return None


def _divide(
    mixtures: PathRegretMatching, totals: Floats, least: Floats, random: np.random.Generator
) -> Floats:
    """Systematic sampling of each owner's integer total, among paths with its leg's ``least``."""
    mean, group, starts = mixtures.mean, mixtures.group, mixtures.starts
    largest = np.maximum.reduceat(mean, starts)[group]
    share = mixtures.normalised(
        mean * (mean >= np.minimum(least[mixtures.owner % len(least)], largest))
    )
    before = (share.cumsum() - share - group).clip(0, 1)
    first = np.floor(before * totals[group] + random.uniform(0.01, 0.99, len(starts))[group])
    first[starts] = 0.0
    last = np.append(first[1:], 0.0)
    last[starts - 1] = np.roll(totals, 1)
    return last - first
