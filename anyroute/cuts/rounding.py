"""Mixed-integer rounding of ``sum(size * count) >= need`` with whole, non-negative counts."""

from collections.abc import Iterator, Sequence

import numpy as np

from anyroute.instances.graph import Floats
from anyroute.tolerance import BOUND_SLACK


def round_by(sizes: Floats, need: Floats, divisor: Floats) -> tuple[Floats, Floats]:
    """Round each row's inequality by its divisor d, and return the new (sizes, need).

    With need = (n - 1) d + r and 0 < r <= d, size c becomes floor(c / d) + min(1, (c mod d) / r)
    and the need becomes n. That function is subadditive and rising, so the inequality stays valid.
    A need that passes a multiple of d by noise alone is not rounded up.
    """
    ratio = need / divisor
    steps = np.maximum(1.0, np.ceil(ratio - BOUND_SLACK * np.maximum(1.0, ratio)))
    remainder = np.minimum(1.0, ratio - (steps - 1))[:, None]
    scaled = sizes / divisor[:, None]
    whole = np.floor(scaled + 1e-12)
    rounded = whole + np.clip((scaled - whole) / remainder, 0.0, 1.0)
    return np.minimum(rounded, steps[:, None]), steps


def roundings(
    capped: Floats, need: Floats, divisors: Sequence[int]
) -> Iterator[tuple[Floats, Floats, tuple[int, ...]]]:
    """The inequalities for needs above zero, rounded by each of the sizes at ``divisors``.

    ``capped`` has each row's sizes, rising and at most its need. Each is also rounded again,
    by every larger size. Each form comes with the divisors that it has used.
    """
    for first in divisors:
        once, steps = round_by(capped, need, capped[:, first])
        yield once, steps, (first,)
        for second in divisors:
            if second > first:
                yield *round_by(once, steps, once[:, second]), (first, second)


def with_spare(sizes: Floats, need: Floats) -> tuple[Floats, Floats]:
    """Inequality (1) of `survival`, for rows that hold without any one link; scaled to need + 1."""
    return sizes * (need[:, None] + 1) / (need[:, None] + sizes), need + 1
