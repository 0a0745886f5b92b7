"""The public protocols by which a user adds to the branch and cut for design.

A plug-in is any object with a ``name`` and one or more of the three methods. It may also have
``supports``, a set of the features that it knows; it then runs on no problem with another.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol

from anyroute.cuts.family import Cut
from anyroute.instances.design import Design
from anyroute.solutions.design.solution import DesignSolution


@dataclass(frozen=True, eq=False)
class Column:
    """An integer variable of the master problem. Each unit costs ``cost`` and adds ``capacity`` to
    the link with the id ``link``. A link's setup is a column of capacity 0.
    """

    link: str
    capacity: float
    cost: float


@dataclass(frozen=True)
class NodeView:
    """The LP solution of a node. Capacities are what the links may carry, after any headroom.

    ``values`` has every column, and ``fractional`` those that a rule may branch on. ``installed``
    and ``capacity`` are by link id: without any column, and at the LP solution. ``incumbent`` is
    the cost of the best design, or infinite, and ``nodes`` is how many have been searched.
    """

    problem: Design
    values: Mapping[Column, float]
    fractional: tuple[Column, ...]
    installed: Mapping[str, float]
    capacity: Mapping[str, float]
    objective: float
    incumbent: float
    nodes: int


class Separator(Protocol):
    name: str

    def separate(self, node: NodeView) -> Iterable[Cut]:
        """Rows over columns that hold for all designs. Those that the node violates are added."""


class PrimalHeuristic(Protocol):
    """It is called at the root and at every ``frequency``-th fractional node, by default 20."""

    name: str

    def propose(self, node: NodeView) -> Iterable[DesignSolution | Mapping[str, float]]:
        """Designs; or capacities by link id, for which the solver buys modules and finds routes."""


class BranchingRule(Protocol):
    name: str

    def branch(self, node: NodeView) -> Column | None:
        """One of ``node.fractional``, or None to leave the choice to the next rule."""
