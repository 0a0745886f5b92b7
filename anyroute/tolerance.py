"""What it means that a load fits a capacity, and that a demand is delivered.

Both are judged on the data as given, up to floating-point noise. The allowance is relative, so the
answer is the same in every unit, and a capacity of zero holds nothing. Kernels use the constants.
"""

# A load may exceed its capacity by this share, and a demand may fall short by it.
NOISE = 1e-9

# A bound must hold for every solution that a verifier accepts, and such a solution may use both
# allowances at once. So bounds take this share off the traffic before they round it up.
BOUND_SLACK = 3 * NOISE


def fits(load: float, capacity: float) -> bool:
    """Whether ``load`` is at most ``capacity``, up to noise. NaN never fits.

    A demand is delivered if ``fits(volume, carried)``.
    """
    return load <= capacity + NOISE * abs(capacity)
