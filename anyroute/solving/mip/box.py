"""The usual domain of a node: bounds on the variables, and on sums of them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anyroute.arrays import Floats, Floats2
from anyroute.solving.mip.plugins import Children
from anyroute.solving.mip.tree import PLUNGE_SHARE, Node, Tree

DOWN, UP = 0, 1
# Bounds are stored in single precision, which holds the integers up to this one.
LARGEST_EXACT = 2**24


class Box(NamedTuple):
    """``bounds[0]`` and ``bounds[1]`` are the lower and upper bounds of the LP's quantities.

    The last branching moved the quantity ``branch_index`` in this ``direction`` by ``distance``.
    ``postponed`` says that the node has waited until no other had a lower bound.
    """

    bounds: NDArray[np.float32]
    branch_index: int = -1
    direction: int = DOWN
    distance: float = 1.0
    postponed: bool = False

    def size(self) -> int:
        return self.bounds.nbytes


def box_tree(bounds: Floats2, plunge_share: float = PLUNGE_SHARE) -> Tree[Box]:
    root = Node(-math.inf, Box(bounds.astype(np.float32)))
    return Tree([root], plunge_share=plunge_share, size=Box.size)


def split(box: Box, bound: float, index: int, value: float) -> list[Node[Box]]:
    """The children with quantity <= floor(value) and with quantity >= floor(value) + 1."""
    below = math.floor(value)
    down, up = box.bounds.copy(), box.bounds.copy()
    down[1, index], up[0, index] = below, below + 1
    children = Box(down, index, DOWN, value - below), Box(up, index, UP, below + 1 - value)
    return [
        Node(bound, each) for each in children if each.bounds[0, index] <= each.bounds[1, index]
    ]


def postpone(box: Box) -> Children:
    """Put the node back into the queue. An expensive check then waits until it has the least bound,
    and is never made for a node that a better solution prunes first.
    """
    return Children([Node(-math.inf, Box(box.bounds, postponed=True), plunge=False)])


def some_must_grow(box: Box, limits: Floats, indices: Iterable[int]) -> Children:
    """Branch on the disjunction that one of these integer quantities exceeds its limit.

    In child k the first k - 1 of them keep to their limits and the next does not, so the children
    are disjoint.
    """
    rest, children = box.bounds.copy(), []
    for index in indices:
        limit = limits[index]
        if rest[1, index] > limit:
            bounds = rest.copy()
            bounds[0, index] = max(bounds[0, index], limit + 1)
            children.append(Node(-math.inf, Box(bounds)))
        if rest[0, index] > limit:
            break
        rest[1, index] = min(rest[1, index], limit)
    return Children(children[::-1])
