"""Branches on what each link buys, and bounds each node by the Lagrangean ascent.

Where one module holds many demands, a node of the LP's tree would need many cuts to come near this
bound. The ascent gets there from its parent's potentials, and its mean choices guide a dive.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anyroute.arrays import Bools2, Floats2, Ints
from anyroute.budget import Budget
from anyroute.solving.design.capacity.diving import Dive
from anyroute.solving.design.lagrangian.link_choices import LinkChoices
from anyroute.solving.design.lagrangian.volume import VALUE, VolumeAlgorithm, ascend, weigh_choices
from anyroute.solving.mip.node_loop import BoxBrancher, box_tree
from anyroute.solving.mip.tree import Node, Tree

BATCH, MOST_BATCHES = 20, 20
# A node's ascent aims at the cutoff, but at most this share above its value, and a little beyond.
FARTHEST_AIM, OVERSHOOT = 0.01, 0.003
# It ends when a batch goes less than this share of the way.
STALL_GAIN = 0.03
FIRST_STEP, WEIGHT = 0.1, 0.1
# A plunge buys more unless the mean choice is this much on the lower side.
MOSTLY_LOW = 0.7
# A link is decided if its mean choice is this close to one.
DECIDED = 0.05
# A step of a dive fixes this share of the undecided links.
FIXED_SHARE = 0.1


class Allowed(NamedTuple):
    """A part of the tree. The last branch took ``link`` down (0) or up (1) by ``distance``."""

    choices: Bools2
    potentials: NDArray[np.float32] | None = None
    link: int = -1
    way: int = 0
    distance: float = 1.0


def choice_tree(choices: Bools2, plunge_share: float = 0.0) -> Tree[Allowed]:
    return Tree([Node(-math.inf, Allowed(choices))], plunge_share=plunge_share, size=_bytes)


def _bytes(part: Allowed) -> int:
    return part.choices.nbytes + (0 if part.potentials is None else part.potentials.nbytes)


class ChoiceBrancher:
    """Needs complete lists. ``root`` holds the potentials from which parts without any start."""

    def __init__(self, choices: LinkChoices, root: VolumeAlgorithm, dive: Dive) -> None:
        self.choices = choices
        self.referee = choices.referee
        self._root, self._dive = root, dive
        self._ascent = choices.first_ascent()
        self._links = np.arange(len(choices.size))
        self._gained, self._samples = np.zeros((2, 2, len(self._links)))
        self._tried: set[bytes] = set()

    @property
    def cutoff(self) -> float:
        return self.referee.cutoff

    def expand(self, known: float, part: Allowed, budget: Budget) -> list[Node[Allowed]]:
        ascent, cutoff = self._ascent, self.cutoff
        ascent.best[:] = self._root.best if part.potentials is None else part.potentials
        bound, regret = self._bound(part.choices, cutoff)
        if part.link >= 0:
            gain = max(0.0, min(bound, cutoff) - known) / part.distance
            self._gained[part.way, part.link] += gain
            self._samples[part.way, part.link] += 1
        known, allowed = max(known, bound), bound + regret < cutoff
        if known >= cutoff:
            return []
        usage = ascent.usage * allowed + 1e-6 * allowed
        usage /= usage.sum(axis=1, keepdims=True)
        if (allowed.sum(axis=1) == 1).all():
            return [Node(max(known, self._close(allowed.argmax(axis=1), budget)), None)]
        if usage.max(axis=1).min() > 1 - 4 * DECIDED:
            self._try(usage)
        return self._split(known, bound + regret, allowed, usage)

    def dive(self, allowed: Bools2) -> None:
        """Fix the surest links to what they mostly buy, ascend again, and repeat."""
        ascent, allowed = self._ascent, allowed.copy()
        ascent.best[:], ascent.state[VALUE] = self._root.best, self._root.state[VALUE]
        for _ in self._links:
            self._bound(allowed, max(self.cutoff, ascent.state[VALUE] * 1.01))
            usage = ascent.usage * allowed
            bought = np.where(allowed.sum(axis=1) > 1, 1 - usage[:, 0], 0.0)
            undecided = (usage.max(axis=1) < 1 - DECIDED).sum()
            if not undecided or self.referee.run.over:
                break
            count = (bought >= 1 - DECIDED).sum() + 1 + int(FIXED_SHARE * undecided)
            surest = np.argsort(-bought, kind="stable")[:count]
            surest = surest[bought[surest] > 0]
            chosen = 1 + usage[surest, 1:].argmax(axis=1)
            allowed[surest] = np.arange(allowed.shape[1]) == chosen[:, None]
        self._try(usage)

    def _bound(self, allowed: Bools2, cutoff: float) -> tuple[float, Floats2]:
        """The Lagrangean value, and what forcing each choice would add to it."""
        ascent, referee = self._ascent, self.referee
        ascent.allowed[:], ascent.direction[:] = allowed, 0.0
        ascent.state[:] = -1e300, FIRST_STEP, WEIGHT, 0.0
        target = cutoff - referee.matrix.offset
        ascend(ascent, 0.0, 1)
        for batch in range(MOST_BATCHES):
            before = ascent.state[VALUE]
            if before >= target:
                break
            margin = min(target - before, FARTHEST_AIM * before) + OVERSHOOT * before
            ascend(ascent, float(margin), BATCH)
            if batch and ascent.state[VALUE] - before < STALL_GAIN * margin:
                break
        live = (allowed * ascent.size).any(axis=1).sum() + 2 * len(ascent.best)
        per_step = live * (3e-9 * len(ascent.volume) + 1e-7)
        referee.metric.work += 2e-4 + (batch + 1) * BATCH * per_step
        net_cost = np.zeros(allowed.shape)
        worth = weigh_choices(ascent, net_cost)
        least = np.where(allowed, net_cost, np.inf).min(axis=1)
        rounding = 1e-12 * (abs(worth) + np.abs(least).sum())
        bound = float(worth + least.sum() - rounding) + referee.matrix.offset
        return bound, np.where(allowed, net_cost - least[:, None], np.inf)

    def _split(
        self, known: float, forced: Floats2, allowed: Bools2, usage: Floats2
    ) -> list[Node[Allowed]]:
        """Part one link's choices where the product of the expected gains is largest."""
        low = usage.cumsum(axis=1)
        parts = allowed & (allowed.cumsum(axis=1) < allowed.sum(axis=1, keepdims=True))
        last = np.where(parts, np.abs(low - 0.5), np.inf).argmin(axis=1)
        below = low[self._links, last].clip(1e-3, 1 - 1e-3)
        distance = np.array([1 - below, below])
        cost = self.choices.cost.max(axis=1) + 1e-100
        usual = (self._gained.sum(axis=1) + 1e-100) / ((self._samples @ cost) + 1e-100)
        rate = (self._gained + usual[:, None] * cost) / (self._samples + 1)
        gain = rate * distance
        score = np.where(parts.any(axis=1), (gain + 1e-3 * gain.mean()).prod(axis=0), -1.0)
        link = int(score.argmax())
        potentials, children = self._ascent.best.astype(np.float32), []
        for way in (0, 1):
            narrowed = allowed.copy()
            narrowed[link] &= (np.arange(allowed.shape[1]) > last[link]) == way
            bound = max(known, forced[link, narrowed[link]].min())
            children.append(
                Node(bound, Allowed(narrowed, potentials, link, way, distance[way, link]))
            )
        return children if below[link] < MOSTLY_LOW else children[::-1]

    def _try(self, usage: Floats2) -> None:
        """Route on the usual choices. If they fall short, buy more."""
        chosen = usage.argmax(axis=1)
        if chosen.tobytes() not in self._tried:
            self._tried.add(chosen.tobytes())
            self._dive.complete(self.choices.size[self._links, chosen])

    def _close(self, chosen: Ints, budget: Budget) -> float:
        """With every choice made, the LP's tree settles what the routing costs."""
        box, whole = self.referee.relaxation.box.copy(), self.referee.matrix.integer
        box[:, np.flatnonzero(whole)] = self.choices.point(chosen)[whole]
        tree = box_tree(box)
        tree.advance(BoxBrancher(self.referee), 1, budget)
        return tree.bound(self.cutoff)
