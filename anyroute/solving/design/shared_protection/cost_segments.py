"""The convex, piecewise linear cost of a link's load in the LP of shared protection."""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.solving.design.master import MasterProblem

# Load where no capacity can be counts this many times as much as other load.
STEEP = 10
# No load is free, or it could grow without end. It costs at least this share of the dearest.
LEAST_PRICE = 1e-9


class CostSegments(NamedTuple):
    """Each group charges the largest slope x load - offset of its links' segments, or 0."""

    slope: Floats2  # [link, segment]
    offset: Floats2  # [link, segment]
    group: Ints  # [link], rising

    def charges(self, load: Floats) -> Floats:
        charges = np.zeros(self.group[-1] + 1)
        np.maximum.at(charges, self.group, (self.slope * load[:, None] - self.offset).max(axis=1))
        return charges


def load_cost_segments(master: MasterProblem, unit: Floats, capacity: Floats) -> CostSegments:
    """Routing costs, ``unit`` for load beyond what is installed, and a penalty beyond ``capacity``.

    The penalty is above the price of any detour.
    """
    price = master.unit_routing_cost + unit
    price = np.maximum(price, LEAST_PRICE * price.max() or 1.0)
    rebate = unit * master.installed
    segments = [(price, rebate)]
    if rebate.any():
        segments.append((np.maximum(price - unit, LEAST_PRICE * price), 0.0 * price))
    if (limited := capacity < master.model.problem.total_volume).any():
        extra = STEEP * price.sum() * limited
        segments.append((price + extra, rebate + extra * np.where(limited, capacity, 0.0)))
    slope, offset = np.transpose(segments, (1, 2, 0))
    return CostSegments(slope, offset, np.arange(len(price)))


def overload_segments(capacity: Floats) -> CostSegments:
    """The largest overload in the network. It weighs more where nothing is bought."""
    slope = np.where(capacity > 0, 1.0, STEEP)[:, None]
    return CostSegments(slope, slope * capacity[:, None], np.zeros(len(capacity), dtype=np.int64))
