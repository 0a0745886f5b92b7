"""Cover inequalities, which cut off an overload that is too small for a solver to see."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from anyroute.models.model import Row, Values, Variable


class Item(NamedTuple):
    """The ``variables`` sum to how many units of this ``weight`` are packed, ``most`` at most."""

    weight: float
    variables: list[Variable]
    most: float = 1.0


def minimal_cover(
    items: Iterable[Item], value: Values, fit: Callable[[float], bool]
) -> tuple[Row, float] | None:
    """If the packed items do not ``fit``: a row that they break, and a load that breaking it takes.

    The row is sum_{i in C} x[i] <= |C| - 1. None also where general integers allow no such row.
    """
    counted = ((item, round(sum(map(value, item.variables)))) for item in items)
    cover = sorted(((item, n) for item, n in counted if n), key=lambda pair: pair[0].weight)

    def load(packed: Sequence[tuple[Item, int]]) -> float:
        return math.fsum(item.weight * n for item, n in packed)

    if fit(load(cover)):
        return None
    while not fit(load(cover[1:])):
        del cover[0]
    size = left = sum(n for _, n in cover)
    lightest = []
    for item, _ in cover:
        lightest.append((item, int(min(left, item.most))))
        left -= lightest[-1][1]
    if fit(load(lightest)):
        return None
    terms = [(var, 1.0) for item, _ in cover for var in item.variables]
    return (terms, size - 1.0), load(lightest)
