"""Branch and cut on boxes: how a node is bounded by a `DenseLP`, and how it is split."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from anyroute.budget import Budget
from anyroute.instances.graph import Floats
from anyroute.solving.mip.dense_lp import DenseLP
from anyroute.solving.mip.tree import PLUNGE_SHARE, Node, Tree

SCANS = 6
THOROUGH_SCANS = 200
ROUNDS_PER_NODE = 3
RELIABLE = 4


class Referee(Protocol):
    """Knows the problem behind the model. It adds the cuts that it finds to its relaxation."""

    relaxation: DenseLP

    @property
    def cutoff(self) -> float:
        """Only solutions cheaper than this are of interest."""

    def tighten(self, x: Floats) -> bool:
        """Whether any cuts were added that the fractional point ``x`` violates."""

    def accept(self, x: Floats) -> bool | None:
        """True if the whole point is a solution, False if now cut off, None if neither."""


class Box(NamedTuple):
    """``way`` is 0 if the last branch rounded ``quantity`` down by ``distance``, and 1 if up."""

    sides: NDArray[np.float32]
    quantity: int = -1
    way: int = 0
    distance: float = 1.0


def box_tree(box: Floats, plunge_share: float = PLUNGE_SHARE) -> Tree[Box]:
    root = Node(-math.inf, Box(box.astype(np.float32)))
    return Tree([root], plunge_share=plunge_share, size=bytes_of)


def bytes_of(part: Box) -> int:
    return part.sides.nbytes


class BoxBrancher:
    """One worker in a tree of boxes."""

    def __init__(self, referee: Referee) -> None:
        self.referee = referee

    @property
    def cutoff(self) -> float:
        return self.referee.cutoff

    def expand(self, known: float, part: Box, budget: Budget) -> list[Node[Box]]:
        referee, relaxation = self.referee, self.referee.relaxation
        box = part.sides.astype(np.float64)
        scans = SCANS
        for attempt in range(THOROUGH_SCANS):
            cutoff = referee.cutoff
            bound, solved = relaxation.solve(box, cutoff, scans)
            if attempt == 0 and part.quantity >= 0 and math.isfinite(gain := bound - known):
                relaxation.update_pseudocost(
                    part.quantity, part.way, max(0.0, gain) / part.distance
                )
            known = max(known, bound)
            if known >= cutoff:
                return []
            if not solved or budget.expired:
                break
            x = relaxation.values[: relaxation.size]
            if not relaxation.is_integral:
                if attempt < ROUNDS_PER_NODE and referee.tighten(x):
                    continue
                quantity, down, up = relaxation.choose_branch(bound, cutoff, RELIABLE)
                children = _split(box, known, quantity, relaxation.values[quantity])
                return children if up <= 2 * down else children[::-1]
            if scans < THOROUGH_SCANS:
                scans = THOROUGH_SCANS  # the pool is far cheaper to ask than the referee
            elif (verdict := referee.accept(x)) is None:
                return _split_blindly(relaxation, box, known)
            elif verdict:
                return [Node(known, None)]
        return _split_blindly(relaxation, box, known) or [Node(known, None)]


def _split(box: Floats, bound: float, quantity: int, value: float) -> list[Node[Box]]:
    below = math.floor(value)
    children = []
    for way in (0, 1):
        narrowed = box.astype(np.float32)
        narrowed[1 - way, quantity] = below + way
        if narrowed[0, quantity] <= narrowed[1, quantity]:
            children.append(Node(bound, Box(narrowed, quantity, way, abs(below + way - value))))
    return children


def _split_blindly(relaxation: DenseLP, box: Floats, bound: float) -> list[Node[Box]]:
    """Make progress where the LP gives no direction; no children if all is fixed."""
    free = np.flatnonzero((relaxation.integer & (box[0] < box[1]))[: relaxation.size])
    if not len(free):
        return []
    quantity = int(free[0])
    value = np.nan_to_num(relaxation.values[quantity])
    below = np.floor(np.clip(value, box[0, quantity], box[1, quantity] - 1))
    return _split(box, bound, quantity, below + 0.5)
