"""A second tree, for when no design with shared protection meets the first tree's best point."""

import math
from functools import cached_property

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import checkpoint
from anyroute.solving.design.capacity.sharing import Sharing
from anyroute.solving.design.shared_protection.cost_segments import overload_segments
from anyroute.solving.design.shared_protection.lp import SharedProtectionLP
from anyroute.solving.mip.node_loop import BoxBrancher, box_tree

NODES_PER_TURN = 10
# A point is taken for a solution if so many rounds find no cut. That can only weaken the bound.
ROUNDS_PER_POINT = 60
# The game is given up if it is near neither a routing nor a cut by then, as with large modules.
TRIAL_ROUNDS = 20
# The first rounds wait for a cut that shows this share of the routing's overload.
DEPTH = 0.5
# A routing for the designer gets at most this share of all work so far.
RESTART_SHARE = 0.1
# It is of no use if it overloads a link by this share of a typical capacity.
MENDABLE = 0.03


class SharedTree:
    """Its referee also asks the game whether a point's capacities carry a shared routing.

    That is too slow for a first tree. Routing costs stay those of unrestricted rerouting.
    """

    def __init__(self, sharing: Sharing) -> None:
        self._sharing, self._referee = sharing, sharing.referee
        self.relaxation, self.tighten = sharing.referee.relaxation, sharing.referee.tighten
        self._tree, self._brancher = box_tree(self.relaxation.box), BoxBrancher(self)
        self._best: Floats | None = None
        self._cost, self._too_slow = math.inf, False
        self._capacity, self._rounds = np.zeros(0), 0

    @cached_property
    def _game(self) -> SharedProtectionLP:
        whole, free = self._referee.designer.whole, self._referee.metric.free
        return SharedProtectionLP(whole.commodities, whole.states, overload_segments(free))

    @property
    def _applies(self) -> bool:
        return self._sharing.applies and not self._referee.model.linear and not self._too_slow

    @property
    def _mendable(self) -> bool:
        used = self._capacity[self._capacity > 0]
        return bool(self._game.cost() * len(used) <= MENDABLE * used.sum())

    @property
    def open(self) -> bool:
        return self._applies and not self._tree.finished(self.cutoff)

    @property
    def cutoff(self) -> float:
        return self._referee.below(min(self._cost, self._referee.run.incumbent))

    def branch(self) -> None:
        referee = self._referee
        referee.run.nodes += self._tree.advance(self._brancher, NODES_PER_TURN, referee.run.budget)
        referee.report(self._tree.bound(self.cutoff))

    def accept(self, x: Floats) -> bool | None:
        referee = self._referee
        if not (verdict := referee.accept(x)):
            return verdict
        if self._cut_off(x := np.where(referee.matrix.integer, x.round(), x), math.inf):
            return False
        if (cost := float(referee.matrix.cost @ x) + referee.matrix.offset) < self._cost:
            self._best, self._cost = x, cost
        self._sharing.design(self._game, self._capacity)
        return True

    def restart_designer(self) -> None:
        """Give it the routing that overloads the best point least, unless that is far too much."""
        x = self._referee.best.x if self._best is None else self._best
        if self._applies and x is not None:
            self._cut_off(x, RESTART_SHARE * self._referee.work)
            if self._mendable:
                self._sharing.design(self._game, self._capacity)

    def _cut_off(self, x: Floats, work: float) -> bool:
        """Play until a routing fits, or a cut shows that none does."""
        referee, game = self._referee, self._game
        if not np.array_equal(capacity := referee.metric.capacity(x), self._capacity):
            game.set_segments(overload_segments(capacity))
            self._capacity, self._rounds = capacity, 0
        start = booked = game.work
        while self._rounds < ROUNDS_PER_POINT and game.work - start <= work:
            checkpoint()
            game.play()
            self._rounds += 1
            overload, (length, need, least) = game.cost(), game.metric(0.0)
            referee.metric.work, booked = referee.metric.work + game.work - booked, game.work
            self._too_slow = self._rounds >= TRIAL_ROUNDS and least <= 0 and not self._mendable
            if overload <= 0 or self._too_slow:
                break
            if least > overload * DEPTH * (1 - self._rounds / ROUNDS_PER_POINT):
                rows, needs = referee.metric.load_rows(x, length, need)
                if (rows @ x < needs * (1 - 1e-6)).any():
                    return referee.pool("sharing", (rows, needs))
        return False
