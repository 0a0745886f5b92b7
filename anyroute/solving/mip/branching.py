"""The general branching rules on the dense LP."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from anyroute.solving.mip.box import Box, split
from anyroute.solving.mip.dense_lp import DenseLP, new_tableau
from anyroute.solving.mip.dual_simplex import WORK
from anyroute.solving.mip.parameters import Count, Factor, NoParameters, PositiveCount, Share
from anyroute.solving.mip.plugins import BranchingRule, Relaxed
from anyroute.solving.mip.strong_branching import (
    EXPECTED,
    GAINED,
    LAYERS,
    PROVED,
    SAMPLES,
    TrialRules,
    choose_branch,
)
from anyroute.solving.mip.tree import Node


class HasLp(Protocol):
    @property
    def lp(self) -> DenseLP: ...


@dataclass(frozen=True)
class ReliabilityParameters:
    samples: Count = 4  # pseudocosts with fewer samples are primed by strong branching
    candidates: PositiveCount = 3  # so many of the best are tried out in any case
    least_distance: Share = 0.2  # a shorter move would turn a chance gain into a huge pseudocost
    up_bias: Factor = 2.0  # a plunge goes up unless that gains so many times more than down


class ReliabilityBranching(BranchingRule[Box]):
    """Branches on the variable or sum with the largest product of expected gains.

    The children keep the bounds that strong branching has proved, so many never reach the LP.
    """

    name = "reliability"
    supports = None
    Parameters = ReliabilityParameters

    def __init__(self, search: HasLp, parameters: ReliabilityParameters) -> None:
        self._lp = lp = search.lp
        self._parameters = parameters
        self._scratch = new_tableau(*lp.tableau.table.shape)
        self._pseudocosts = np.zeros((LAYERS, 2, len(lp.integer)))
        self._rules = TrialRules(*(getattr(parameters, name) for name in TrialRules._fields))

    def observe(self, domain: Box, gain: float) -> None:
        if domain.branch_index >= 0 and math.isfinite(gain):
            distance = max(domain.distance, self._parameters.least_distance)
            per_unit = (domain.gain + max(0.0, gain)) / distance / self._lp.cost_unit
            self._pseudocosts[GAINED, domain.direction, domain.branch_index] += per_unit
            self._pseudocosts[SAMPLES, domain.direction, domain.branch_index] += 1

    def branch(self, relaxed: Relaxed[Box], bound: float) -> list[Node[Box]] | None:
        if relaxed.x is None or relaxed.integral:
            return None
        lp, scratch = self._lp, self._scratch
        objective, cutoff = lp.scaled(relaxed.bound), lp.scaled(relaxed.cutoff)
        index = choose_branch(
            lp.tableau, scratch, lp.arrays, self._pseudocosts, objective, cutoff, self._rules
        )
        lp.tableau.counters[WORK] += scratch.counters[WORK]
        scratch.counters[WORK] = 0
        if index < 0:
            return None
        down, up = self._pseudocosts[EXPECTED, :, index].tolist()
        proved = self._pseudocosts[PROVED, :, index].tolist()
        bounds = [max(bound, lp.unscaled(each, relaxed.cutoff)) for each in proved]
        children = split(relaxed.domain, bound, index, lp.activities[index], bounds)
        return children if up <= self._parameters.up_bias * down else children[::-1]


class MostFractionalBranching(BranchingRule[Box]):
    """The last resort. It also splits a node whose LP or whose handler has failed."""

    name = "most-fractional"
    supports = None

    def __init__(self, search: HasLp, _: NoParameters) -> None:
        self._lp = search.lp

    def branch(self, relaxed: Relaxed[Box], bound: float) -> list[Node[Box]] | None:
        lp = self._lp
        lower, upper = relaxed.domain.bounds[:, : lp.size]
        free = np.flatnonzero(lp.integer[: lp.size] & (lower < upper))
        if not len(free):
            return None
        x = lower if relaxed.x is None else relaxed.x
        index = int(free[np.abs(x[free] % 1 - 0.5).argmin()])
        below = math.floor(np.clip(x[index], lower[index], upper[index] - 1))
        return split(relaxed.domain, bound, index, below + 0.5)
