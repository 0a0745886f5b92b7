"""The ways in which some links can have enough capacity together, as paths through a graph."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Ints
from anyroute.tolerance import BOUND_SLACK

MAX_STEPS = 200
MAX_ARCS = 6000

# For each link, the (capacity, lightpaths) of its types.
Menus = tuple[tuple[tuple[float, int], ...], ...]


class TypeGraph(NamedTuple):
    """Each path from state 0 to the last state picks one type per link. Arcs are in path order.

    A point has a coordinate "type l or larger" for each link and l >= 1, and then the fibres.
    """

    tail: Ints  # [arc]: a state
    head: Ints  # [arc]
    first: Ints  # [arc]: it sets the coordinates in range(first, last) to 1
    last: Ints  # [arc]
    fibres: Ints  # [arc]: what it adds to the last coordinate


def type_graph(menus: Menus, need: float, wavelengths: int) -> TypeGraph | None:
    """The choices of at least ``need`` in all, or None if there are none or too many.

    Capacities count in steps of their common divisor. Where that is too fine, they are rounded up
    to a coarser step, which only admits more choices.
    """
    capacities = tuple(capacity for menu in menus for capacity, _ in menu)
    step = max(common_divisor(capacities), need / MAX_STEPS) or 1.0
    steps = tuple(tuple((math.ceil(c / step * (1 - 1e-12)), n) for c, n in menu) for menu in menus)
    return _build(steps, math.ceil(need / step * (1 - BOUND_SLACK)), wavelengths)


@lru_cache(maxsize=256)
def common_divisor(capacities: tuple[float, ...]) -> float:
    """The largest step of up to seven digits that divides all capacities, or 0 if none does."""
    largest = max(capacities, default=0.0)
    if not largest:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(largest)) - 6)
    if not all(math.isclose(c / unit, round(c / unit), rel_tol=1e-12) for c in capacities):
        return 0.0
    return unit * math.gcd(*(round(each / unit) for each in capacities))


@lru_cache(maxsize=1024)
def _build(
    menus: tuple[tuple[tuple[int, int], ...], ...], need: int, wavelengths: int
) -> TypeGraph | None:
    """A state is the capacity that is still missing and the spare wavelengths."""
    arcs = []
    states = {(need, 0): 0}
    first = 0
    for position, menu in enumerate(menus):
        later = sum(rest[-1][0] for rest in menus[position + 1 :])
        unused = max(states.values()) + 1
        reached: dict[tuple[int, int], int] = {}
        for (missing, spare), tail in states.items():
            for kind, (capacity, lightpaths) in enumerate(menu):
                if missing - capacity <= later:
                    fibres, left = divmod(spare - lightpaths, wavelengths)
                    state = (max(0, missing - capacity), left if position + 1 < len(menus) else 0)
                    head = reached.setdefault(state, unused + len(reached))
                    arcs.append((tail, head, first, first + kind, -fibres))
        if not reached or len(arcs) > MAX_ARCS:
            return None
        states, first = reached, first + len(menu) - 1
    return TypeGraph(*np.array(arcs, dtype=np.int64).T.copy())
