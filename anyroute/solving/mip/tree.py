"""Best-first branch and bound with plunges. A problem brings its bounding and branching."""

import heapq
import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import count
from typing import Generic, Protocol, TypeVar

from anyroute.budget import Budget

PLUNGE_SHARE = 0.5
QUEUE_BYTES = 10**9
_BYTES_PER_NODE = 300

Part = TypeVar("Part")


@dataclass(frozen=True, slots=True)
class Node(Generic[Part]):
    """No solution in ``part`` costs less than ``bound``. A part is plain data.

    Without a part the node is a leaf that was not cut off, be it solved or undecided. Its bound
    stays in force, so no proof rests on it. A child that may not ``plunge`` waits in the queue.
    """

    bound: float
    part: Part | None
    plunge: bool = True

    def at_least(self, bound: float) -> "Node[Part]":
        return Node(max(bound, self.bound), self.part, self.plunge)


class NodeProcessor(Protocol[Part]):
    """One worker's bounding and branching. Each worker has its own."""

    @property
    def cutoff(self) -> float:
        """Only solutions cheaper than this are of interest."""

    def expand(self, bound: float, part: Part, budget: Budget, /) -> list[Node[Part]]:
        """Nodes that hold every solution of the part below the cutoff, the most promising last.

        Work that is cut short returns the part itself, to be taken up again.
        """


class Tree(Generic[Part]):
    """The open nodes of one search, which any thread may advance, check out or read.

    A plunge goes on while its bound is within ``plunge_share`` of the way from the best bound to
    the cutoff; at 0 the search is best first. Once the queue holds ``memory`` bytes, by the
    ``size`` of its parts, the search is depth first.
    """

    def __init__(
        self,
        roots: Iterable[Node[Part]],
        *,
        plunge_share: float = PLUNGE_SHARE,
        size: Callable[[Part], int] = lambda _: 0,
        memory: int = QUEUE_BYTES,
    ) -> None:
        self.nodes = 0
        self.in_first_plunge = True
        self._plunge_share, self._size, self._room = plunge_share, size, memory
        self._order = count(0, -1)  # among equal bounds the newest node comes first
        self._queue: list[tuple[float, int, Part]] = []
        # Each worker's plunge. A node stays there until its children have taken its place.
        self._plunges: dict[object, list[tuple[float, Part]]] = {}
        # What the full queue cannot take. Its last node is searched first.
        self._stack = self._plunges[None] = []
        self._closed = math.inf  # the least bound of all that has left the tree
        self._lock = threading.Lock()
        self.add(roots)

    def add(self, nodes: Iterable[Node[Part]]) -> None:
        """Take further nodes, such as the `snapshot` of another tree."""
        with self._lock:
            self._admit(self._without_leaves(nodes))

    def replace(self, nodes: Iterable[Node[Part]]) -> None:
        """Go on from a `snapshot` of a tree with the same roots. This one must be new."""
        with self._lock:
            while self._queue:
                self._dequeue()
        self.add(nodes)

    @property
    def full(self) -> bool:
        return self._room <= 0

    def check_out(self, worker: object, most: int, cutoff: float, among: int) -> list[Node[Part]]:
        """Some of the next nodes, and at most a fair share ``among`` so many workers.

        They count as open until `check_in`.
        """
        with self._lock:
            batch = self._plunges[worker] = []
            for _ in range(min(most, -(-(len(self._queue) + len(self._stack)) // among))):
                one: list[tuple[float, Part]] = []
                self._select(one, cutoff)
                batch[:0] = one
            return [Node(*node) for node in batch]

    def check_in(self, worker: object, nodes: Iterable[Node[Part]] | None = None) -> None:
        """Replace a worker's nodes by the `snapshot` of its search, or else open them again."""
        with self._lock:
            batch = self._plunges.pop(worker, [])
            self._admit(batch if nodes is None else self._without_leaves(nodes))

    def snapshot(self) -> list[Node[Part]]:
        """Nodes from which a new tree would go on; those being expanded are among them."""
        with self._lock:
            waiting = [Node(bound, part) for bound, _, part in self._queue]
            plunging = [Node(*node) for plunge in self._plunges.values() for node in plunge]
            return [*waiting, *plunging, Node(self._closed, None)]

    def finished(self, cutoff: float) -> bool:
        """Whether no open node is below the cutoff."""
        with self._lock:
            return self._least_open() >= cutoff

    def can_raise_bound(self, cutoff: float) -> bool:
        """Whether an open node is below the cutoff, and below every leaf that keeps its bound."""
        with self._lock:
            return self._least_open() < min(cutoff, self._closed)

    def bound(self, cutoff: float = math.inf) -> float:
        """No solution under the roots costs less. It is infinite if there is none."""
        with self._lock:
            return min(cutoff, self._closed, self._least_open())

    def advance(
        self, processor: NodeProcessor[Part], nodes: int, budget: Budget, estimate: float = math.inf
    ) -> int:
        """Search up to this many more nodes, and return how many it was.

        An ``estimate`` of the optimum keeps plunges short as a cutoff does, and prunes nothing.
        """
        with self._lock:
            plunge = self._plunges.setdefault(processor, [])
        for done in range(nodes):
            with self._lock:
                self._select(plunge, processor.cutoff)
            if not plunge or budget.expired:
                return done
            children = processor.expand(*plunge[-1], budget)
            with self._lock:
                self.nodes += 1
                plunge.pop()
                cutoff = processor.cutoff
                self._closed = min(self._closed, cutoff)  # what the children leave out
                children = [child for child in children if child.bound < cutoff]
                may_plunge = bool(children) and children[-1].plunge
                inner = self._without_leaves(children)
                if self.full:
                    plunge += inner  # depth first needs no more memory
                    continue
                if may_plunge and inner and self._worth_a_plunge(inner[-1][0], cutoff, estimate):
                    plunge.append(inner.pop())
                self._enqueue(inner)
                self.in_first_plunge &= bool(plunge)
            if inner and not may_plunge:  # its next visit may take long
                return done + 1
        return nodes

    def _least_open(self) -> float:
        plunging = (bound for plunge in self._plunges.values() for bound, _ in plunge)
        return min([self._queue[0][0] if self._queue else math.inf, *plunging])

    def _select(self, plunge: list[tuple[float, Part]], cutoff: float) -> None:
        """End the plunge with a node below the cutoff, or leave it empty."""
        for nodes in (plunge, self._stack):
            while nodes and nodes[-1][0] >= cutoff:
                self._closed = min(self._closed, nodes.pop()[0])
        if not plunge and self._stack:
            plunge.append(self._stack.pop())
        elif not plunge and self._queue and self._queue[0][0] < cutoff:
            plunge.append(self._dequeue())

    def _dequeue(self) -> tuple[float, Part]:
        bound, _, part = heapq.heappop(self._queue)
        self._room += _BYTES_PER_NODE + self._size(part)
        return bound, part

    def _admit(self, nodes: list[tuple[float, Part]]) -> None:
        for node in nodes:
            if self.full:
                self._stack.append(node)
            else:
                self._enqueue([node])

    def _without_leaves(self, nodes: Iterable[Node[Part]]) -> list[tuple[float, Part]]:
        inner = []
        for node in nodes:
            if node.part is None:
                self._closed = min(self._closed, node.bound)
            else:
                inner.append((node.bound, node.part))
        return inner

    def _worth_a_plunge(self, bound: float, cutoff: float, estimate: float) -> bool:
        if not self._plunge_share:
            return False
        best = min(bound, self._queue[0][0] if self._queue else math.inf)
        limit = min(cutoff, estimate) if estimate > best else cutoff
        return not bound > best + self._plunge_share * (limit - best)

    def _enqueue(self, nodes: list[tuple[float, Part]]) -> None:
        for bound, part in nodes:
            self._room -= _BYTES_PER_NODE + self._size(part)
            heapq.heappush(self._queue, (bound, next(self._order), part))
