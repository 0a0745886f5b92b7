"""The cutting-plane loop on the sparse master."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anyroute.solving.design.large.admission import LARGE_FEATURES
from anyroute.solving.design.large.context import LargeContext
from anyroute.solving.design.large.cut_rows import CutSets
from anyroute.solving.design.large.forced_links import forced_rows
from anyroute.solving.design.large.routing import STEP_WORK
from anyroute.solving.design.large.sparse_lp import SparseRows
from anyroute.solving.mip.parameters import Count, Factor, PositiveCount, TaskParameters
from anyroute.solving.mip.plugins import BoundingTask


@dataclass(frozen=True)
class SparseCutParameters(TaskParameters):
    weight: Factor = 1.0
    starts: PositiveCount = 400  # of the search for cuts in a round; half are cuts of the LP
    moves: PositiveCount = 10  # from each start
    rows: PositiveCount = 300  # a round adds at most so many
    idle_rounds: Count = 10  # it ends after so many rounds in a row without a violated row


class SparseCuts(BoundingTask):
    name = "sparse-cuts"
    supports = LARGE_FEATURES
    Parameters = SparseCutParameters

    def __init__(self, context: LargeContext, parameters: SparseCutParameters) -> None:
        self.parameters: SparseCutParameters = parameters
        self._context, self._rng = context, np.random.default_rng(context.run.settings.seed)
        self._bound, self._idle = -math.inf, 0

    @cached_property
    def _cuts(self) -> CutSets:
        context = self._context
        cuts = CutSets(
            context.problem,
            context.routing.net,
            context.lp,
            context.cuts,
            context.run.settings.seed,
        )
        context.clock.watch(lambda: STEP_WORK * cuts.steps)
        context.lp.add(forced_rows(context.routing, context.lp))
        return cuts

    @property
    def bound(self) -> float:
        return self._bound

    def ready(self) -> bool:
        return self._idle <= self.parameters.idle_rounds

    def step(self) -> None:
        context, cuts, lp, parameters = self._context, self._cuts, self._context.lp, self.parameters
        held = [each for each in lp.rows.sets if each is not None]
        chosen = self._rng.permutation(len(held))[: parameters.starts // 2]
        fresh = cuts.random_sets(parameters.starts - len(chosen))
        found = cuts.improved(
            lp.x, np.vstack([fresh, *(held[k] for k in chosen)]), parameters.moves
        )
        rows = cuts.violated(lp.x, np.vstack([found, cuts.small_sets(parameters.starts)]))
        best = slice(parameters.rows)
        lp.add(SparseRows(rows.matrix[best], rows.sides[best], rows.sets[best]))
        count = len(rows.sides[best])
        context.run.statistics.current.cuts += count
        context.run.cuts.update({self.name: count} if count else {})
        self._idle = 0 if count else self._idle + 1
        self._bound = max(self._bound, lp.solve(context.budget))
        context.raise_bound(self._bound)
