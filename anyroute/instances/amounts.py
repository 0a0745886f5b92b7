"""What the volumes of unsplit connections imply for the capacities that a solver should see."""

import math

import numpy as np

from anyroute.arrays import Floats
from anyroute.tolerance import NOISE


def common_step(values: Floats) -> float:
    """The greatest number with up to six decimals that divides all ``values``, or else 0."""
    for decimals in range(7):
        scaled = values * 10**decimals
        whole = np.rint(scaled)
        if scaled.max(initial=0) < 1e15 and (np.abs(scaled - whole) <= 1e-14 * scaled).all():
            return int(np.gcd.reduce(whole.astype(np.int64))) / 10**decimals
    return 0.0


def ample_capacity(traffic: float) -> float:
    """A power of ten well above all the ``traffic``, which can stand for an unlimited capacity."""
    return 10.0 ** (math.ceil(math.log10(traffic or 1.0)) + 2)


def most_load(capacity: float, step: float) -> float:
    """The right side of a row that admits every load that fits, if loads are multiples of ``step``.

    Where no such load lies within the noise above it, this is the capacity itself.
    """
    most = capacity * (1 + NOISE)
    if not step or most > 1e15 * step:
        return most
    return max(capacity, step * math.floor(most / step))
