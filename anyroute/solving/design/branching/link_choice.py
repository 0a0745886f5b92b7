"""Pseudocost branching on a link's list of choices: its smaller ones, or its larger ones."""

import math
from dataclasses import dataclass

import numpy as np

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.lagrangian.relaxation import ChoiceDomain
from anyroute.solving.design.lagrangian.root import LAGRANGIAN_FEATURES, LagrangianRoot
from anyroute.solving.mip.box import DOWN, UP
from anyroute.solving.mip.parameters import Share
from anyroute.solving.mip.plugins import BranchingRule, Relaxed
from anyroute.solving.mip.tree import Node

# Neither a distance nor a gain counts as less than this share of a typical one.
LEAST_SHARE = 1e-3


@dataclass(frozen=True)
class LinkChoiceParameters:
    mostly_low: Share = 0.7  # a plunge buys more unless the smaller choices have this much use


class LinkChoiceBranching(BranchingRule[ChoiceDomain]):
    """A link without samples is expected to gain as the others do, in proportion to its cost."""

    name = "link-choice"
    supports = LAGRANGIAN_FEATURES
    Parameters = LinkChoiceParameters

    def __init__(self, context: SearchContext, parameters: LinkChoiceParameters) -> None:
        self._root, self._mostly_low = context.shared(LagrangianRoot), parameters.mostly_low
        self._links = np.arange(context.problem.graph.link_count)
        self._gained, self._samples = np.zeros((2, 2, len(self._links)))

    def observe(self, domain: ChoiceDomain, gain: float) -> None:
        if domain.link >= 0 and math.isfinite(gain):
            self._gained[domain.direction, domain.link] += max(0.0, gain) / domain.distance
            self._samples[domain.direction, domain.link] += 1

    def branch(
        self, relaxed: Relaxed[ChoiceDomain], bound: float
    ) -> list[Node[ChoiceDomain]] | None:
        allowed, forced = relaxed.domain.choices, relaxed.domain.forced
        if relaxed.x is None or forced is None or relaxed.integral:
            return None
        use_up_to = relaxed.x.reshape(allowed.shape).cumsum(axis=1)
        may_end_lower_part = allowed & (allowed.cumsum(axis=1) < allowed.sum(axis=1, keepdims=True))
        last_low = np.where(may_end_lower_part, np.abs(use_up_to - 0.5), np.inf).argmin(axis=1)
        low_use = use_up_to[self._links, last_low].clip(LEAST_SHARE, 1 - LEAST_SHARE)
        distance = np.array([1 - low_use, low_use])
        gain = self._pseudocosts() * distance
        score = (gain + LEAST_SHARE * gain.mean()).prod(axis=0)
        link = int(np.where(may_end_lower_part.any(axis=1), score, -1.0).argmax())
        is_high, children = np.arange(allowed.shape[1]) > last_low[link], []
        for direction, kept in ((DOWN, ~is_high), (UP, is_high)):
            choices = allowed.copy()
            choices[link] &= kept
            moved = link, direction, distance[direction, link]
            child = ChoiceDomain(choices, relaxed.domain.potentials, *moved)
            children.append(Node(max(bound, forced[link, choices[link]].min()), child))
        return children if low_use[link] < self._mostly_low else children[::-1]

    def _pseudocosts(self) -> np.ndarray:
        cost = self._root.choices.cost.max(axis=1) + 1e-100
        gain_per_cost = (self._gained.sum(axis=1) + 1e-100) / (self._samples @ cost + 1e-100)
        return (self._gained + gain_per_cost[:, None] * cost) / (self._samples + 1)
