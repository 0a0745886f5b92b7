"""Runs the capacity search from its root or its checkpoint, alone or with further workers."""

import math
from contextlib import suppress

from anyroute.budget import OutOfTime, within
from anyroute.instances.design import Design
from anyroute.instances.design.failures import list_failures
from anyroute.models.design.capacity_only import CapacityModel
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.checkpoint import current_checkpoint
from anyroute.solving.design.capacity.referee import BestPoint, DesignReferee
from anyroute.solving.design.capacity.turns import Turns
from anyroute.solving.design.parallel.coordinator import lending
from anyroute.solving.design.search_state import saved_in
from anyroute.solving.matrix import Matrix
from anyroute.solving.mip.node_loop import box_tree
from anyroute.solving.run import Run
from anyroute.solving.worker_pool import current_workers

SECONDS_PER_ROUTE = 1e-5


def branch_and_cut(
    run: Run, model: CapacityModel, matrix: Matrix, guide: DesignSolution | None
) -> bool:
    """Whether it has settled the run or used its time, less what verifying its design takes."""
    whole, reserve = run.budget, _seconds_to_verify(run.problem)
    run.budget = whole.part(at_most=max(whole.remaining - reserve, 0.92 * whole.remaining))
    try:
        with within(run.budget), suppress(OutOfTime):
            _branch_and_cut(run, model, matrix, guide)
    finally:
        expired, run.budget = run.budget.expired, whole
    with run.phase("verify"):
        run.settle()
    return expired or run.proved


def _seconds_to_verify(problem: Design) -> float:
    states = len(list_failures(problem)) if problem.rules.reroutes else 4
    return SECONDS_PER_ROUTE * states * sum(len(each.demands) for each in problem.matrices)


def _branch_and_cut(
    run: Run, model: CapacityModel, matrix: Matrix, split: DesignSolution | None
) -> None:
    with run.phase("root"):
        referee = DesignReferee(run, model, matrix, run.settings.seed, BestPoint())
        tree = box_tree(referee.relaxation.box)
        turns = Turns(tree, referee)
    with saved_in(current_checkpoint.get(), turns), lending(current_workers.get(), turns):
        with run.phase("root"):
            if split is not None:
                referee.accept(referee.point_of(model.encode(split)))
            if not turns.rooted and run.bound < referee.cutoff:
                turns.cut_root()
        with run.phase("search"):
            while not run.over and turns.take():
                pass
    bound = tree.bound(referee.cutoff)
    referee.report(bound)
    if bound == math.inf:
        run.prove_infeasible()
