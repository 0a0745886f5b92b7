"""The convex, piecewise linear cost of a link's load in the LP of shared protection."""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Floats3, Ints
from anyroute.instances.design import Design
from anyroute.instances.design.prices import list_tariffs, unit_prices

# Load where no capacity can be counts this many times as much as other load.
STEEP = 10


class CostSegments(NamedTuple):
    """Each group charges the largest slope x load - offset over its links, segments and states."""

    slope: Floats3  # [link, line, 1]
    offset: Floats3  # [link, line, 1]
    group: Ints  # [link], rising


def linear_cost_segments(problem: Design) -> CostSegments:
    """The cost of a design, if capacity were sold by the unit."""
    tariffs = list_tariffs(problem)
    price = np.array(unit_prices(problem, tariffs))
    unit, installed, limit = np.transpose([(t.unit_cost, t.installed, t.limit) for t in tariffs])
    segments = [(price, unit * installed)]
    if installed.any():
        segments.append((price - unit, 0.0 * price))
    if (limited := limit < problem.total_volume).any():
        extra = STEEP * price.mean() * limited
        segments.append((price + extra, unit * installed + extra * np.where(limited, limit, 0.0)))
    slope, offset = np.transpose(segments, (1, 2, 0))
    return CostSegments(slope[..., None], offset[..., None], np.arange(len(tariffs)))


def overload_segments(capacity: Floats) -> CostSegments:
    """The largest overload in the network. It weighs more where nothing is bought."""
    slope = np.where(capacity > 0, 1.0, STEEP)[:, None, None]
    return CostSegments(
        slope, slope * capacity[:, None, None], np.zeros(len(capacity), dtype=np.int64)
    )
