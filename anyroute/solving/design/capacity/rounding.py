"""A first good design under failures, where each leaf of the tree is dear to check."""

import numpy as np

from anyroute.instances.graph import Floats
from anyroute.solving.design.capacity.referee import DesignReferee
from anyroute.solving.mip.node_loop import THOROUGH_SCANS

# Each step rounds this share of the counts that are still fractional.
ROUNDED_SHARE = 0.15
MAX_STEPS = 200


def round_relaxation(referee: DesignReferee) -> None:
    """Round the nearest counts and solve again. A whole point that falls short may only grow."""
    relaxation, whole = referee.relaxation, referee.matrix.integer
    box = relaxation.box.copy()
    may_round_down = True
    for step in range(MAX_STEPS):
        if referee.run.over:
            return
        if not relaxation.solve(box.copy(), referee.cutoff, THOROUGH_SCANS)[1]:
            if not may_round_down:
                return
            box[1], may_round_down = relaxation.box[1], False
            continue
        x = relaxation.values[: relaxation.size].copy()
        if not relaxation.is_integral:
            _round_some(box, np.where(whole, x, 0.0), may_round_down)
            referee.separate(referee.families[step % len(referee.families)], x)
            continue
        if referee.accept(x) is not False:
            return
        box[0, : len(x)] = np.where(whole, x.round(), 0.0)
        box[1], may_round_down = relaxation.box[1], False


def _round_some(box: Floats, x: Floats, may_round_down: bool) -> None:
    fraction = x % 1
    open_counts = np.flatnonzero((fraction > 1e-6) & (fraction < 1 - 1e-6))
    distance = np.minimum(1 - fraction, fraction if may_round_down else 1.0)[open_counts]
    nearest = open_counts[np.argsort(distance, kind="stable")]
    for column in nearest[: 1 + int(ROUNDED_SHARE * len(nearest))]:
        if may_round_down and fraction[column] < 0.5:
            box[1, column] = np.floor(x[column])
        else:
            box[0, column] = np.ceil(x[column])
