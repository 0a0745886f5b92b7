"""The tree over link choices and its neighbourhoods, as rivals of the LP's tree and of its own."""

from functools import cached_property

import numpy as np

from anyroute.solving.design.capacity.choice_tree import Allowed, ChoiceBrancher, choice_tree
from anyroute.solving.design.capacity.diving import Dive
from anyroute.solving.design.capacity.linking import LinkingAscent
from anyroute.solving.design.capacity.neighbourhoods import RESIZE, around_node
from anyroute.solving.design.lagrangian.volume import VALUE
from anyroute.solving.mip.forecast import Forecast
from anyroute.solving.mip.tree import Node, Tree

NODES_PER_TURN, NEARBY_NODES = 10, 60
FIRST_SHARE = 0.3
# The tree whose forecast is higher gets this share of the work. The forecasts are for so many
# times the work of both. This tree gets none while its bound is behind by that part of the gap.
LEADING_SHARE, HORIZON, HOPELESS = 0.85, 4, 0.3
# A closed link that the relaxation uses less than this stays closed around a node.
UNUSED = 0.003


class ChoiceSearch:
    def __init__(self, linking: LinkingAscent, dive: Dive) -> None:
        self.referee = linking.referee
        self._linking, self._dive = linking, dive
        self._rng = np.random.default_rng(self.referee.seed)
        self._freed, self._dived = FIRST_SHARE, False
        self._pace, self.rival = Forecast(), Forecast()

    @cached_property
    def _brancher(self) -> ChoiceBrancher:
        return ChoiceBrancher(self._linking.choices, self._linking.ascent, self._dive)

    @cached_property
    def _tree(self) -> Tree[Allowed]:
        return choice_tree(self._linking.choices.exists)

    def snapshot(self) -> list[Node[Allowed]]:
        """None before the tree is first needed."""
        return self._tree.snapshot() if "_tree" in vars(self) else []

    def restore(self, nodes: list[Node[Allowed]]) -> None:
        self._tree.replace(nodes)

    def share(self) -> float:
        """The part of the work that it earns, beside the ``rival`` tree on the LP."""
        cutoff, known = self.referee.cutoff, self.referee.run.bound
        if not self._linking.choices.complete or self._tree.finished(cutoff) or known >= cutoff:
            return 0.0
        own, horizon = self._bound(), HORIZON * (self._pace.work + self.rival.work)
        if max(own, self._pace.forecast(horizon)) >= max(known, self.rival.forecast(horizon)):
            return LEADING_SHARE
        behind = (known - own) / (cutoff - known)
        return (1 - LEADING_SHARE) * max(0.0, 1 - behind / HOPELESS)

    def _bound(self) -> float:
        root = float(self._linking.ascent.state[VALUE]) + self.referee.matrix.offset
        return self.referee.rounded_up(max(root, self._tree.bound(self.referee.cutoff)))

    def branch(self) -> None:
        referee, run = self.referee, self.referee.run
        before = referee.work
        run.nodes += self._tree.advance(self._brancher, NODES_PER_TURN, run.budget)
        self._pace.note(referee.work - before, self._bound())
        referee.report(self._tree.bound(referee.cutoff))

    def search_nearby(self) -> None:
        """First a dive; then small trees in which most links keep the best point's choice."""
        referee, choices, rng = self.referee, self._linking.choices, self._rng
        assert referee.best.x is not None
        if not self._dived:
            self._dived = True
            self._brancher.dive(choices.exists)
            return
        kept = choices.nearest(referee.best.x)
        unlike = 1 - self._linking.ascent.usage[np.arange(len(kept)), kept]
        if rng.random() < 0.5:
            rank = -(unlike + 0.02) * rng.random(len(kept))
        else:
            idle = (kept == 0) & (unlike < UNUSED)
            rank = np.where(idle, np.inf, around_node(referee.run.problem.graph, rng))
        free = np.argsort(rank, kind="stable")[: max(3, round(self._freed * len(kept)))]
        allowed = np.arange(choices.size.shape[1]) == kept[:, None]
        allowed[free] = choices.exists[free]
        tree = choice_tree(allowed, plunge_share=1.0)
        referee.run.nodes += tree.advance(self._brancher, NEARBY_NODES, referee.run.budget)
        factor = RESIZE if tree.finished(referee.cutoff) else 1 / RESIZE
        self._freed = min(0.9, max(0.02, self._freed * factor))
