"""What it means that a load fits a capacity, and that a demand is delivered.

Both are judged on the data as given, up to floating-point noise. The allowance is relative, so the
answer is the same in every unit, and a capacity of zero holds nothing. Kernels use the constants.
"""

import math
from collections.abc import Iterable

# A load may exceed its capacity by this share, and a demand may fall short by it.
NOISE = 1e-9

# A bound must hold for every solution that a verifier accepts, and such a solution may use both
# allowances at once. So bounds take this share off the traffic before they round it up.
BOUND_SLACK = 3 * NOISE

# What a method may use when it buys capacity. The rest is for sums that are taken in another order.
USABLE_NOISE = 0.99 * NOISE


def fits(load: float, capacity: float) -> bool:
    """Whether ``load`` is at most ``capacity``, up to noise. NaN never fits.

    A demand is delivered if ``fits(volume, carried)``.
    """
    return load <= capacity + NOISE * abs(capacity)


def bound_slack(amounts: Iterable[float], total: float) -> float:
    """`BOUND_SLACK`, or 0 if these volumes and capacities are too round to need it.

    If all are multiples of a step of a millionth of the ``total`` traffic or more, a load is within
    its capacity or far above it. Models and cuts then keep their round coefficients.
    """
    if total <= 0:
        return 0.0
    step = 10.0 ** math.ceil(math.log10(total) - 6)
    steps = (amount / step for amount in set(amounts) if amount <= 2 * total)
    is_round = all(math.isclose(each, round(each), rel_tol=1e-15) for each in steps)
    return 0.0 if is_round else BOUND_SLACK
