"""Nodes as a few arrays, in which form they travel between processes and rest in a checkpoint."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Protocol, runtime_checkable

import numpy as np

from anyroute.solving.mip.tree import Node, Part

Arrays = dict[str, np.ndarray]


def pack(nodes: Sequence[Node[Any]], fields: Mapping[str, str]) -> Arrays:
    """``fields`` gives each array's name and the parts' attribute. The leaves become one bound."""
    inner = [node for node in nodes if node.part is not None]
    closed = min((node.bound for node in nodes if node.part is None), default=math.inf)
    arrays = {
        name: np.array([getattr(node.part, attribute) for node in inner])
        for name, attribute in fields.items()
    }
    return arrays | {"bound": np.array([*(node.bound for node in inner), closed])}


def unpack(
    arrays: Mapping[str, np.ndarray], fields: Mapping[str, str], part: Callable[..., Part]
) -> list[Node[Part]]:
    *bounds, closed = arrays["bound"].tolist()
    # A row is copied, since a view would keep the whole array alive.
    columns = [
        map(np.copy, arrays[name]) if arrays[name].ndim > 1 else arrays[name].tolist()
        for name in fields
    ]
    parts = (
        part(**dict(zip(fields.values(), row, strict=True))) for row in zip(*columns, strict=True)
    )
    nodes = [Node(bound, each) for bound, each in zip(bounds, parts, strict=True)]
    return [*nodes, Node(closed, None)]


@runtime_checkable
class Resumable(Protocol):
    """A plug-in with a state in checkpoints, under the name ``saved_as``."""

    saved_as: ClassVar[str]

    def save(self) -> Arrays:
        """Any thread may ask for this."""

    def restore(self, arrays: Arrays) -> None: ...
