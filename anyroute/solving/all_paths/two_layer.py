"""Two-layer design over all paths in both layers."""

import math
from dataclasses import replace

from anyroute.instances.two_layer import TwoLayer
from anyroute.solving.run import Run


def relaxed(problem: TwoLayer) -> TwoLayer:
    return replace(problem, paths="all", lower_paths="all")


def quick_bound(run: Run) -> None:
    """Each upper link has one of its types."""
    cheapest = (min((each.cost for each in own), default=0.0) for own in run.problem.link_types)
    run.raise_bound(math.fsum(cheapest))


strong_bound = quick_bound
