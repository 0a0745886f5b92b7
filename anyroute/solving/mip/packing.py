"""Nodes as a few arrays, in which form they travel between processes and rest in a checkpoint."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from anyroute.solving.mip.tree import Node, Part

Arrays = dict[str, np.ndarray]


def pack(nodes: Sequence[Node[Any]], fields: Sequence[str]) -> Arrays:
    """These ``fields`` of the parts, which are named tuples. Of all leaves one bound is enough."""
    inner = [node for node in nodes if node.part is not None]
    closed = min((node.bound for node in nodes if node.part is None), default=math.inf)
    arrays = {name: np.array([getattr(node.part, name) for node in inner]) for name in fields}
    return arrays | {"bound": np.array([*(node.bound for node in inner), closed])}


def unpack(arrays: Mapping[str, np.ndarray], part: Callable[..., Part]) -> list[Node[Part]]:
    *bounds, closed = arrays["bound"].tolist()
    names = [name for name in arrays if name != "bound"]
    # A row is copied, since a view would keep the whole array alive.
    columns = [
        map(np.copy, arrays[name]) if arrays[name].ndim > 1 else arrays[name].tolist()
        for name in names
    ]
    parts = (part(**dict(zip(names, row, strict=True))) for row in zip(*columns, strict=True))
    return [*(Node(*each) for each in zip(bounds, parts, strict=True)), Node(closed, None)]
