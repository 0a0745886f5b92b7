"""Simulated annealing without the moves: the schedule, acceptance, random numbers and the budget.

A problem brings a kernel that makes some moves at one temperature, and calls it once a stage:

    for progress in stages(count, budget):
        make_moves(..., random, cooled(hot, cold, progress))

Kernels draw from ``random`` through `anyroute.heuristics.chance`.
"""

from collections.abc import Iterator
from math import log

import numpy as np

from anyroute.arrays import Ints
from anyroute.budget import Budget
from anyroute.heuristics.chance import uniform
from anyroute.kernels import strict

# Until this share of the time is spent the clock has no say, so that a seed decides the answer.
_PATIENCE = 0.2


def random_state(seed: int) -> Ints:
    return np.array([(seed + 1) % 2**63], dtype=np.int64)


def stages(count: int, budget: Budget) -> Iterator[float]:
    """The progress of ``count`` stages, from 0 to 1. They end with the budget.

    Where time runs short the progress follows the clock, so that the search still ends cold.
    """
    clock = budget.part()
    for stage in range(count):
        if clock.expired:
            return
        spent = clock.spent / (clock.spent + clock.remaining)
        yield max(stage / (count - 1) if count > 1 else 1.0, spent if spent > _PATIENCE else 0.0)


def cooled(hot: float, cold: float, progress: float) -> float:
    """Falls geometrically from ``hot`` to ``cold``."""
    return hot * (cold / hot) ** progress


def steered(temperature: float, share: float, tried: int, taken: int) -> float:
    """A temperature nearer to the one at which a ``share`` of the worse moves is taken."""
    return temperature * min(max((share * tried + 1) / (taken + 1), 0.25), 4.0) ** 0.5


@strict
def tolerated_rise(random: Ints, temperature: float) -> float:
    """Metropolis's rule: a move stands if it raises the cost by no more than this.

    Drawn before the move, it lets the move give up as soon as it costs more.
    """
    return -temperature * log(uniform(random))
