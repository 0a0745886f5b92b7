"""The usual domain of a node: bounds on the variables, and on sums of them."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.solving.mip.plugins import Children
from anyroute.solving.mip.tree import PLUNGE_SHARE, Node, Tree

DOWN, UP = 0, 1
# Bounds are stored in single precision, which holds the integers up to this one.
LARGEST_EXACT = 2**24
NO_BASIS = np.zeros(0, dtype=np.int64)


class Box(NamedTuple):
    """``bounds[0]`` and ``bounds[1]`` are the lower and upper bounds of the LP's quantities.

    The last branching moved the quantity ``branch_index`` in this ``direction`` by ``distance``.
    ``postponed`` says that the node has waited until no other had a lower bound.
    Strong branching has shown that its bound is at least ``gain`` above its parent's.
    The LP starts from the parent's ``basis``, if there is one.
    """

    bounds: NDArray[np.float32]
    branch_index: int = -1
    direction: int = DOWN
    distance: float = 1.0
    postponed: bool = False
    gain: float = 0.0
    basis: Ints = NO_BASIS

    def size(self) -> int:
        return self.bounds.nbytes + self.basis.nbytes


def box_tree(bounds: Floats2, plunge_share: float = PLUNGE_SHARE) -> Tree[Box]:
    root = Node(-math.inf, Box(bounds.astype(np.float32)))
    return Tree([root], plunge_share=plunge_share, size=Box.size)


def split(
    box: Box, bound: float, index: int, value: float, proved: Sequence[float] = ()
) -> list[Node[Box]]:
    """The children with quantity <= floor(value) and with quantity >= floor(value) + 1.

    They have the parent's ``bound``, unless a bound is ``proved`` for each.
    """
    below, (low, high) = math.floor(value), proved or (bound, bound)
    down, up = box.bounds.copy(), box.bounds.copy()
    down[1, index], up[0, index] = below, below + 1
    children = (
        (low, Box(down, index, DOWN, value - below, gain=low - bound, basis=box.basis)),
        (high, Box(up, index, UP, below + 1 - value, gain=high - bound, basis=box.basis)),
    )
    return [
        Node(own, child)
        for own, child in children
        if child.bounds[0, index] <= child.bounds[1, index]
    ]


def postpone(box: Box) -> Children:
    """Put the node back into the queue. An expensive check then waits until it has the least bound,
    and is never made for a node that a better solution prunes first.
    """
    return Children(
        [Node(-math.inf, Box(box.bounds, postponed=True, basis=box.basis), plunge=False)]
    )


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
            children.append(Node(-math.inf, Box(bounds, basis=box.basis)))
        if rest[0, index] > limit:
            break
        rest[1, index] = min(rest[1, index], limit)
    return Children(children[::-1])


def set_apart(box: Box, point: Floats, indices: Sequence[int], bound: float) -> Children:
    """The point of these integer quantities becomes a leaf with its own ``bound``.

    In every other child one of them is larger, or none is larger and one is smaller.
    """
    children, rest = list(some_must_grow(box, point, indices).nodes), box.bounds.copy()
    rest[1, indices] = np.minimum(rest[1, indices], point[indices])
    for index in indices:
        if rest[0, index] < point[index]:
            bounds = rest.copy()
            bounds[1, index], rest[0, index] = point[index] - 1, point[index]
            children.append(Node(-math.inf, Box(bounds, basis=box.basis)))
    return Children([Node(bound, None), *children])
