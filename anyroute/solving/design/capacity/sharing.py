"""Cuts and designs from the LP of shared protection, which the tree itself relaxes."""

import math
from functools import cached_property

import numpy as np

from anyroute.arrays import Floats
from anyroute.solving.design.capacity.referee import DesignReferee
from anyroute.solving.design.shared_protection.cost_segments import linear_cost_segments
from anyroute.solving.design.shared_protection.lp import SharedProtectionLP
from anyroute.solving.design.shared_protection.pricer import NoPathError
from anyroute.solving.design.shared_protection.rounding import round_mixtures
from anyroute.solving.mip.node_loop import THOROUGH_SCANS

# Demands times states.
LARGEST_GAME = 500_000
# A bound and a design are due whenever the rounds have grown by this factor. The bound gets at
# most this share of the game's work so far.
GROWTH, BOUND_SHARE = 1.4, 0.1
# The game's turns follow its part of the gap, up to this many times those of all other searches.
MOST_SHARE, LEAST_SHARE = 2.0, 0.1
# Designs start from its routing if that costs at most this share of the gap less than the bound.
NEAR = 0.3
# Split amounts are multiples of this power of two, so that their sums are exact.
GRAIN = 2.0**-10


class Sharing:
    """``cost`` and ``bound`` are the game's, which prices capacity by the unit."""

    def __init__(self, referee: DesignReferee) -> None:
        self.referee = referee
        self._whole = whole = referee.designer.whole
        legs = whole.commodities.legs
        unicast = all(leg.direction == "unicast" for leg in legs)
        self.applies = whole.shared and unicast and len(legs) * len(whole.states) <= LARGEST_GAME
        self.cost, self.bound = math.inf, 0.0
        self._rounds, self._due = 0, 4.0
        self._random = np.random.default_rng(referee.seed)

    @cached_property
    def _game(self) -> SharedProtectionLP:
        return SharedProtectionLP(
            self._whole.commodities, self._whole.states, linear_cost_segments(self._whole.problem)
        )

    @property
    def leads(self) -> bool:
        """Whether its routing is good, and whole modules add much less than is in doubt."""
        run = self.referee.run
        return run.bound - NEAR * (run.incumbent - run.bound) < self.cost < run.incumbent

    def share(self) -> float:
        run = self.referee.run
        if not self.applies or self.cost <= run.bound:
            return 0.0
        if self.cost == math.inf:
            return MOST_SHARE
        share = 2 * MOST_SHARE * (self.cost - self.bound) / max(run.incumbent - run.bound, 1e-300)
        return min(share, MOST_SHARE) * (share > LEAST_SHARE)

    def step(self, root: Floats) -> None:
        referee, game = self.referee, self._game
        before = game.work
        try:
            game.play()
        except NoPathError:  # the tree proves that there is no design
            self.applies = False
            return
        self._rounds += 1
        if self._rounds >= self._due:
            self._due *= GROWTH
            self.cost = game.cost() + referee.run.problem.fixed_cost
            self._cut(root)
            if self.leads:
                self.design(self._game)
        referee.metric.work += game.work - before

    def restart_designer(self) -> None:
        self.design(self._game)

    def _cut(self, root: Floats) -> None:
        referee, run, relaxation = self.referee, self.referee.run, self.referee.relaxation
        length, need, bound = self._game.metric(BOUND_SHARE * self._game.work)
        self.bound = max(self.bound, bound + run.problem.fixed_cost)
        referee.pool("sharing", referee.metric.load_rows(root, length, need))
        cutoff = referee.below(run.incumbent)  # the best point may be one that this cuts off
        referee.report(relaxation.solve(relaxation.box.copy(), cutoff, THOROUGH_SCANS)[0])

    def design(self, game: SharedProtectionLP, levels: Floats | None = None) -> None:
        """Begin an attempt of the designer from a game's routing."""
        whole = self._whole
        parts = np.array(whole.commodities.demands.demands["size"])
        grain = GRAIN if whole.problem.rules.routing == "continuous" else 1.0
        most = max(len(parts), 4 * whole.places // 5)  # the local search needs room too
        if strands := round_mixtures(game, parts, grain, most, self._random):
            self.referee.metric.work += 1e-6 * len(strands.amount) + 0.002
            self.referee.designer.adopt(strands, levels)
