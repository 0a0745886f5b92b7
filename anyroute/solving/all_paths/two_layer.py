"""Two-layer design over all paths in both layers."""

from dataclasses import replace

from anyroute.instances.two_layer import TwoLayer
from anyroute.instances.two_layer.problem import shortest_layout
from anyroute.solving.run import Run
from anyroute.solving.two_layer.branch_and_cut import cut_root
from anyroute.solving.two_layer.diagnosis import screen
from anyroute.solving.two_layer.first_bound import first_bound

# In about seconds. The first rounds of cuts give most of their bound.
ROOT_WORK = 2.0


def relaxed(problem: TwoLayer) -> TwoLayer:
    return replace(problem, paths="all", lower_paths="all")


def quick_bound(run: Run) -> None:
    if reason := screen(run.problem):
        run.prove_infeasible(reason)
    else:
        run.raise_bound(first_bound(shortest_layout(run.problem)))


def strong_bound(run: Run) -> None:
    """The root of the branch and cut."""
    cut_root(run, ROOT_WORK)
