"""A second branch and cut, over rows that the checker can derive, which keeps its whole tree."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import Budget
from anyroute.solving.certificate.columns import Columns
from anyroute.solving.certificate.handlers import SinglePathLemmas, SplitFlowLemmas, Unroutable
from anyroute.solving.certificate.lemmas import Deriver
from anyroute.solving.certificate.proof_lp import NO_MULTIPLIERS, Multipliers, ProofLP
from anyroute.solving.certificate.rebuilding import Rebuilder, derivable
from anyroute.solving.certificate.refuting import Refuter, RefutingParameters
from anyroute.solving.design.context import SearchContext
from anyroute.solving.mip.box import DOWN, Box
from anyroute.solving.mip.branching import (
    MostFractionalBranching,
    ReliabilityBranching,
    ReliabilityParameters,
)
from anyroute.solving.mip.node_loop import NodeLoop
from anyroute.solving.mip.parameters import NoParameters
from anyroute.solving.mip.rows import LEAST_VIOLATION, Rows
from anyroute.solving.mip.separation import Separation, SeparationParameters
from anyroute.solving.mip.tree import Node, Tree

# So many of the deepest cuts are rebuilt in a round.
CUTS_PER_ROUND = 12
# The whole tree stays in memory, at about two kilobytes a node.
MAX_NODES = 500_000
# A step between costs is of use only if it is more than this share of them.
LEAST_STEP = 1e-8


@dataclass(eq=False, slots=True)
class ProofNode:
    """An open node has a ``box``, and its parent's multipliers.

    One that was branched on has the ``children`` with quantity <= value and with quantity > value.
    A leaf in which single paths do not fit has the records of its ``refutation``.
    """

    multipliers: Multipliers
    box: Box | None = None
    quantity: int = -1
    value: int = 0
    children: list["ProofNode"] = field(default_factory=list)
    refutation: list[list[Any]] | None = None


class _Separation(Separation):
    """The cuts that the root has left cost no search, so they come first, and have no ration."""

    borrow: Callable[[Floats], bool]

    def in_tree(self, x: Floats) -> bool:
        return self.borrow(x) or super().in_tree(x)


class ProofSearch:
    """The ``context`` has solved its own root. It lends its cuts, separators and subproblem."""

    def __init__(
        self, context: SearchContext, deriver: Deriver, columns: Columns, root: ProofNode
    ) -> None:
        self.cutoff = math.inf
        self.lp = lp = ProofLP(columns.program, context.seed)
        self._context, self._root = context, root
        self._rebuilder = Rebuilder(context, deriver, columns)
        self._lent = derivable(context.lp.pool.snapshot(), context)
        self._tries = np.zeros(len(self._lent))
        self._step = float(deriver.relaxation.step)
        self._offset = float(deriver.relaxation.fixed_cost)
        statistics = context.run.statistics
        separation = _Separation(
            self._add, lp.work, context.clock, statistics, SeparationParameters()
        )
        separation.separators, separation.borrow = context.separation.separators, self._borrow
        self._loop = NodeLoop(lp, lambda: self.cutoff, statistics, separation)
        self._loop.handlers = [SplitFlowLemmas(context, self._rebuilder)]
        if deriver.instance.routing == "S" and context.master.has_integers:
            refuter = Refuter(deriver, RefutingParameters(), context.run.budget)
            self._loop.handlers.append(SinglePathLemmas(context, columns, refuter))
        self._loop.rules = [
            ReliabilityBranching(self, ReliabilityParameters()),
            MostFractionalBranching(self, NoParameters()),
        ]

    def start_with(self, derivations: list[object]) -> None:
        for derivation in derivations:
            if not self._context.run.budget.expired:
                self.lp.add_rows(self._rebuilder.of_cut(derivation))

    def prove(self, target: float, budget: Budget) -> None:
        """Grow the tree until its leaves reach the target, or can reach no more."""
        self._aim_at(target)
        root, lp = self._root, self.lp
        lp.best = root.multipliers
        while not budget.expired:
            x = lp.solve_root(self.cutoff).x
            root.multipliers = lp.best
            if x is None or not self._borrow(x):
                break
        root.box = Box(lp.root_bounds.astype(np.float32))
        tree = Tree([Node(root.multipliers.bound, root)])
        while tree.can_raise_bound(self.cutoff) and tree.nodes < MAX_NODES and not budget.expired:
            tree.advance(self, 20, budget)

    def expand(self, bound: float, node: ProofNode, budget: Budget) -> list[Node[ProofNode]]:
        assert node.box is not None
        self.lp.best = node.multipliers
        children = self._loop.expand(bound, node.box, budget)
        node.multipliers, node.box = self.lp.best, None
        boxes: list[Any] = [child.part for child in children if child.part is not None]
        if not children:
            return []
        if boxes and isinstance(boxes[0], Unroutable):
            return _split_off(node, boxes[0])
        if len(boxes) != 2:
            self._aim_at(node.multipliers.bound)  # no other leaf need prove more than this one
            return [Node(node.multipliers.bound, None)]
        # A child has only its parent's multipliers, whatever strong branching has found.
        made = [ProofNode(node.multipliers, box._replace(gain=0.0)) for box in boxes]
        down = 0 if boxes[0].direction == DOWN else 1
        node.quantity, node.children = boxes[down].branch_index, [made[down], made[1 - down]]
        node.value = int(boxes[down].bounds[1, node.quantity])
        return [Node(node.multipliers.bound, child) for child in made]

    def _aim_at(self, target: float) -> None:
        """Where costs are a step apart, a bound need only pass the cost below the target."""
        if self._step > LEAST_STEP * target and math.isfinite(target):
            steps = math.ceil((target - self._offset) / self._step - 1e-3)
            target = min(target, self._offset + (steps - 0.98) * self._step)
        self.cutoff = min(self.cutoff, target)

    def _borrow(self, x: Floats) -> bool:
        """Rebuild the lent cuts that are deepest at ``x``. False if none is violated."""
        depth = (self._lent.rhs - self._lent.coefficients @ x) * (self._tries < 2)
        violated = np.flatnonzero(depth > LEAST_VIOLATION)
        if not len(violated):
            return False
        deepest = violated[np.argsort(-depth[violated], kind="stable")[:CUTS_PER_ROUND]]
        self._tries[deepest] += 1
        self.lp.add_rows(self._rebuilder.rebuilt(self._lent.select(deepest), x))
        return True

    def _add(self, rows: Rows) -> None:
        if len(rows := derivable(rows, self._context)):
            x = self.lp.activities[: self.lp.size]
            depth = (rows.rhs - rows.coefficients @ x) / rows.norms()
            deepest = np.argsort(-depth, kind="stable")[:CUTS_PER_ROUND]
            self.lp.add_rows(self._rebuilder.rebuilt(rows.select(deepest), x))


def _split_off(node: ProofNode, refuted: Unroutable) -> list[Node[ProofNode]]:
    """Branch on each column in turn. The last of the lower sides is the refuted leaf."""
    multipliers, rest, opened = node.multipliers, refuted.box.bounds.copy(), []
    for j, limit in zip(refuted.columns.tolist(), refuted.limits.tolist(), strict=True):
        if rest[1, j] > limit:
            above = rest.copy()
            above[0, j], rest[1, j] = limit + 1, limit
            node.quantity, node.value = j, int(limit)
            node.children = [ProofNode(multipliers), ProofNode(multipliers, Box(above))]
            opened.append(Node(multipliers.bound, node.children[1]))
            node = node.children[0]
    node.multipliers, node.refutation = NO_MULTIPLIERS._replace(bound=math.inf), refuted.records
    return opened[::-1]
