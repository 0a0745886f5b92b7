"""A cut as strong as the LP with a linking row for each demand and link."""

from functools import cached_property

import numpy as np

from anyroute.arrays import Floats
from anyroute.solving.design.capacity.referee import DesignReferee
from anyroute.solving.design.lagrangian.link_choices import LinkChoices
from anyroute.solving.design.lagrangian.volume import VALUE, WEIGHT, VolumeAlgorithm, ascend
from anyroute.solving.mip.node_loop import THOROUGH_SCANS

ITERATIONS = 100
# The ascent ends when a batch of iterations closes less than this share of the gap, or when so
# many more such batches would not reach the bound that is known.
STALL_GAIN, HOPE = 0.001, 8
# It suits a root at which nearly all links have at most so many modules.
FEW_MODULES = 2


class LinkingAscent:
    """Pools the cuts of the potentials on its way, which support the bound from several sides."""

    def __init__(self, referee: DesignReferee) -> None:
        self.referee = referee
        commodities = referee.router.commodities
        legs = commodities.tables.legs
        unicast = len(legs) == len(commodities.volume) and (legs["rate"] == 1).all()
        self._applies = bool(unicast) and len(referee.router.states) == 1
        self.done = False

    @cached_property
    def choices(self) -> LinkChoices:
        return LinkChoices(self.referee)

    @cached_property
    def ascent(self) -> VolumeAlgorithm:
        return self.choices.first_ascent()

    def suits(self, root: Floats) -> bool:
        if not self._applies:
            return False
        counts = self.referee.metric.by_slot(root)[:, :-1].sum(axis=1)
        return bool(counts.any() and np.quantile(counts, 0.9) <= FEW_MODULES)

    def step(self, root: Floats) -> None:
        referee, relaxation = self.referee, self.referee.relaxation
        run, offset = referee.run, referee.matrix.offset
        ascent = self.ascent
        before = ascent.state[VALUE]
        known = max(run.bound - offset, before)
        gap = max(1e-3 * known, min(referee.cutoff - offset, 1.3 * known) - max(0.0, before))
        ascend(ascent, float(gap), ITERATIONS)
        referee.metric.work += (
            ITERATIONS * 5e-9 * len(ascent.volume) * len(referee.router.graph.link)
        )
        referee.pool("potentials", referee.metric.potential_rows(root, ascent.best))
        referee.report(relaxation.solve(relaxation.box.copy(), referee.cutoff, THOROUGH_SCANS)[0])
        gained = ascent.state[VALUE] - before
        if gained < 10 * STALL_GAIN * gap:
            ascent.state[WEIGHT] /= 2
        stalled = gained < STALL_GAIN * gap and ascent.state[WEIGHT] < 0.03
        hopeless = ascent.state[VALUE] + HOPE * gained < known * (1 - 1e-3)
        # Where a link needs more than its listed choices, the value would rise for ever.
        self.done = stalled or hopeless or ascent.state[VALUE] > referee.cutoff - offset
