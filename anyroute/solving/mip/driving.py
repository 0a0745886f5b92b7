"""Drives trees and root cutting-plane loops in short steps, within the limits of a solve."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, TypeVar

from anyroute.budget import Budget
from anyroute.solving.mip.parameters import Factor, PositiveCount, TaskParameters, Work
from anyroute.solving.mip.plugins import BoundingTask
from anyroute.solving.mip.stalling import has_stalled
from anyroute.solving.mip.statistics import Statistics
from anyroute.solving.mip.tree import NodeProcessor, Tree
from anyroute.solving.mip.work import WorkClock

Part = TypeVar("Part")


class Limits(Protocol):
    """The part of a solve that counts nodes and time."""

    nodes: int
    budget: Budget
    statistics: Statistics

    @property
    def nodes_left(self) -> float: ...


@dataclass(frozen=True)
class TreeDriver:
    limits: Limits
    clock: WorkClock

    def advance(
        self,
        tree: Tree[Part],
        loop: NodeProcessor[Part],
        nodes: float = math.inf,
        *,
        work: float = math.inf,
        batch: int = 1,
        estimate: float = math.inf,
        goes_on: Callable[[], bool] = lambda: True,
    ) -> int:
        """Search until so many ``nodes`` or so much ``work`` is spent, and return the nodes.

        The clock and ``goes_on`` are asked after each ``batch``. For ``estimate``, see the tree.
        """
        limits, until, total = self.limits, self.clock.now + work, 0
        while most := int(max(0, min(batch, nodes - total, limits.nodes_left))):
            done = tree.advance(loop, most, limits.budget, estimate)
            total += done
            limits.nodes += done
            limits.statistics.current.nodes += done
            if not done or self.clock.now >= until or not goes_on():
                break
        return total


@dataclass(frozen=True)
class TreeParameters(TaskParameters):
    weight: Factor = 2.0
    step_work: Work = 0.05  # a step takes about so long...
    batch: PositiveCount = 2  # ...in batches of so many nodes


class HasTree(Protocol):
    @property
    def driver(self) -> TreeDriver: ...

    @property
    def tree(self) -> Tree[Any]: ...

    @property
    def loop(self) -> NodeProcessor[Any]: ...


class TreeTask(BoundingTask):
    """A search's main tree, below its root. A problem says when it opens, and takes its bound."""

    name = "tree"
    supports: ClassVar[frozenset[str] | None] = None
    Parameters: ClassVar[type[TreeParameters]] = TreeParameters

    def __init__(self, search: HasTree, parameters: TreeParameters) -> None:
        self.parameters: TreeParameters = parameters
        self._owner = search

    def is_open(self) -> bool:
        raise NotImplementedError

    def report(self, nodes: int) -> None:
        """A step has searched so many nodes, and may have raised `bound`."""
        raise NotImplementedError

    def estimate(self) -> float:
        return math.inf

    @property
    def bound(self) -> float:
        return self._owner.tree.bound(self._owner.loop.cutoff)

    def ready(self) -> bool:
        return self.is_open() and self._owner.tree.can_raise_bound(self._owner.loop.cutoff)

    def step(self) -> None:
        search, parameters = self._owner, self.parameters
        nodes = search.driver.advance(
            search.tree,
            search.loop,
            work=parameters.step_work,
            batch=parameters.batch,
            estimate=self.estimate(),
            goes_on=self.ready,
        )
        self.report(nodes)


class RootRounds:
    """The bounds of a cutting-plane loop, round by round, and whether it should end.

    It ends after ``most`` rounds, with the ``budget``, or when a ``window`` of rounds adds at most
    the share ``gain`` of all the rise. Bounds below the share ``settled`` of the last are left out.
    """

    def __init__(
        self, most: int, budget: Budget, window: float, gain: float, settled: float = 0.0
    ) -> None:
        self.count = 0
        self._most, self._budget = most, budget
        self._window, self._gain, self._settled = window, gain, settled
        self._bounds: list[float] = []

    @property
    def best(self) -> float:
        return max(self._bounds, default=-math.inf)

    def note(self, bound: float) -> None:
        self.count += 1
        self._bounds.append(bound)
        if self._settled:
            self._bounds = [each for each in self._bounds if each >= self._settled * bound]

    def tail_off(self) -> bool:
        if self.count > self._most or self._budget.expired:
            return True
        return self._window < math.inf and has_stalled(self._bounds, int(self._window), self._gain)
