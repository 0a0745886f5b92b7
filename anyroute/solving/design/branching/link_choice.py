"""Reliability branching on a link's list of choices: its smaller ones, or its larger ones."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anyroute.arrays import Floats2, Floats3
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.lagrangian.relaxation import ChoiceDomain, Split, choice_loop
from anyroute.solving.design.lagrangian.root import LAGRANGIAN_FEATURES, LagrangianRoot
from anyroute.solving.mip.box import DOWN, UP
from anyroute.solving.mip.parameters import Count, PositiveCount, Share
from anyroute.solving.mip.plugins import BranchingRule, Relaxed
from anyroute.solving.mip.tree import Node

# Neither a distance nor a gain counts as less than this share of a typical one.
LEAST_SHARE = 1e-3


@dataclass(frozen=True)
class LinkChoiceParameters:
    samples: Count = 1  # a split with fewer samples is tried out by strong branching...
    trials: PositiveCount = 6  # ...if it is among so many with the best scores
    least_use: Share = 0.05  # a split with less use on one side is the last resort
    mostly_low: Share = 0.7  # a plunge buys more unless the smaller choices have this much use


class LinkChoiceBranching(BranchingRule[ChoiceDomain]):
    """Takes the split with the largest product of expected gains.

    A split without samples is expected to gain as the others do, in proportion to its price.
    """

    name = "link-choice"
    supports = LAGRANGIAN_FEATURES
    Parameters = LinkChoiceParameters

    def __init__(self, context: SearchContext, parameters: LinkChoiceParameters) -> None:
        self._context, self._root = context, context.shared(LagrangianRoot)
        self._parameters = parameters

    @cached_property
    def _history(self) -> tuple[Floats3, Floats3]:
        """The sum of the gains per unit and their number, by [direction, link, choice]."""
        shape = 2, *self._root.choices.cost.shape
        return np.zeros(shape), np.zeros(shape)

    @cached_property
    def _price(self) -> Floats2:
        """That of the first choice above each split."""
        return np.roll(self._root.choices.cost, -1, axis=1) + 1e-100

    def for_heuristics(self) -> "LinkChoiceBranching":
        """Without strong branching, and with the same pseudocosts."""
        rule = LinkChoiceBranching(self._context, replace(self._parameters, samples=0))
        rule._history = self._history
        return rule

    def observe(self, domain: ChoiceDomain, gain: float) -> None:
        if domain.split is not None and math.isfinite(gain):
            (gained, samples), place = self._history, domain.split[:3]
            gain = domain.split.gain + max(0.0, gain)
            gained[place] += gain / max(domain.split.distance, self._parameters.least_use)
            samples[place] += 1

    def branch(
        self, relaxed: Relaxed[ChoiceDomain], bound: float
    ) -> list[Node[ChoiceDomain]] | None:
        allowed, parameters = relaxed.domain.choices, self._parameters
        if relaxed.x is None or relaxed.integral:
            return None
        low_use = relaxed.x.reshape(allowed.shape).cumsum(axis=1)
        distance = np.array([1 - low_use, low_use]).clip(min=LEAST_SHARE)
        may_split = allowed & (allowed.cumsum(axis=1) < allowed.sum(axis=1, keepdims=True))
        fractional = may_split & (distance.min(axis=0) >= parameters.least_use)
        may_split = fractional if fractional.any() else may_split
        score = np.where(may_split, self._scores(distance), -1.0)
        count = min(parameters.trials, may_split.sum())
        order = np.argsort(-score, axis=None, kind="stable")[:count]
        best, *others = (divmod(place, allowed.shape[1]) for place in order.tolist())
        unreliable = self._history[1].min(axis=0) < parameters.samples
        children = {}
        for split in (best, *(each for each in others if unreliable[each])):
            children[split] = self._children(relaxed.domain, bound, split, distance)
            if unreliable[split]:
                children[split] = [self._tried(each, relaxed) for each in children[split]]
        if len(children) > 1:
            score = self._scores(distance)
            best = max(children, key=lambda split: score[split])
        return children[best] if low_use[best] < parameters.mostly_low else children[best][::-1]

    def _scores(self, distance: Floats3) -> Floats2:
        (gained, samples), price = self._history, self._price
        sampled_price = (samples * price).sum(axis=(1, 2))
        per_price = (gained.sum(axis=(1, 2)) + 1e-100) / (sampled_price + 1e-100)
        gain = distance * (gained + per_price[:, None, None] * price) / (samples + 1)
        return (gain + LEAST_SHARE * gain.mean()).prod(axis=0)

    def _children(
        self, domain: ChoiceDomain, bound: float, split: tuple[int, int], distance: Floats3
    ) -> list[Node[ChoiceDomain]]:
        assert domain.forced is not None
        (link, last_low), children = split, []
        is_high = np.arange(domain.choices.shape[1]) > last_low
        for direction, kept in ((DOWN, ~is_high), (UP, is_high)):
            choices = domain.choices.copy()
            choices[link] &= kept
            gain = max(0.0, domain.forced[link, choices[link]].min() - bound)
            moved = Split(direction, link, last_low, distance[direction, link, last_low], gain)
            children.append(Node(bound + gain, ChoiceDomain(choices, domain.duals, moved)))
        return children

    def _tried(
        self, child: Node[ChoiceDomain], parent: Relaxed[ChoiceDomain]
    ) -> Node[ChoiceDomain]:
        assert child.part is not None
        relaxation = self._context.shared(choice_loop).relaxation
        relaxed = relaxation.solve(child.part, parent.cutoff)
        self.observe(child.part, relaxed.bound - child.bound)
        return Node(max(child.bound, relaxed.bound), ChoiceDomain(*relaxed.domain[:2]))
