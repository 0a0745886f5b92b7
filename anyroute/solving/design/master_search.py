"""Builds the master problem and runs the branch and cut on it, from its root or its checkpoint."""

import math
from collections.abc import Callable
from contextlib import suppress

from anyroute.budget import OutOfTime, within
from anyroute.instances.design import Design
from anyroute.instances.design.failures import list_failures
from anyroute.instances.design.legs import legs_per_state, list_legs
from anyroute.models.design.capacity_only import CapacityModel
from anyroute.models.design.purchases import NeedsTextbook
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.checkpoint import current_checkpoint
from anyroute.solving.design.features import MASTER_FEATURES, features_of
from anyroute.solving.design.master import MasterProblem
from anyroute.solving.run import SOLVER, Run
from anyroute.solving.worker_pool import current_workers

# Limits of the dense LP, of its bounds in single precision, and of the stored routings.
MAX_VARIABLES = 2500
MAX_COUNT = 1_000_000
MAX_STORED_ARCS = 100_000_000
# At most this share of the time is kept back for verifying the last design.
MOST_RESERVE = 0.08


def master_for(
    run: Run, model: Callable[[Design, float], CapacityModel] = CapacityModel
) -> MasterProblem | None:
    """None if the problem is too large, has no traffic on links, or needs the textbook model."""
    problem: Design = run.problem
    graph, legs = problem.graph, list_legs(problem)
    failures = len(list_failures(problem)) if problem.rules.reroutes else 0
    states = len(problem.matrices) * max(1, failures)
    stored = states * (legs_per_state(problem, legs) + 4 * graph.resource_count) * graph.node_count
    if stored > MAX_STORED_ARCS or all(leg.source == leg.target for leg in legs):
        return None
    # A user's cut function sees modules, which the master does not have for linear capacities.
    lacks_modules = run.has_own_cuts and problem.rules.capacity == "linear"
    if lacks_modules or not features_of(problem) <= MASTER_FEATURES:
        return None
    with run.phase("build"):
        master = MasterProblem(model(problem, _typical_cost(run)))
    counts = master.matrix.upper[master.matrix.integer]
    return master if master.width <= MAX_VARIABLES and counts.max(initial=0) <= MAX_COUNT else None


def search_master(
    run: Run,
    master: MasterProblem,
    split_design: DesignSolution | None,
    *,
    has_fallback: bool,
    patience: float = math.inf,
) -> bool:
    """Whether this has settled the run or reached a limit, less what verifying its design takes.

    ``split_design`` is one for the same network in which demands may split. The search gives way
    to a user's cut family that asks for more than purchases. ``patience`` caps the one that
    `StallingParameters` give.
    """
    # Imported late, so that a short limit does not wait for Numba.
    from anyroute.solving.design.branch_and_cut import BranchAndCut
    from anyroute.solving.design.incumbents import verification_work
    from anyroute.solving.design.parallel.coordinator import with_workers
    from anyroute.solving.design.search_state import saved_in

    entire = run.budget
    reserve = min(verification_work(run.problem), MOST_RESERVE * entire.remaining)
    run.budget = entire.part(at_most=entire.remaining - reserve)
    try:
        with within(run.budget), suppress(OutOfTime):
            with run.phase("root"):
                search = BranchAndCut(run, master, patience)
            if run.keeps_search:
                run.search = search.context
            with (
                saved_in(current_checkpoint.get(), search),
                with_workers(current_workers.get(), search),
            ):
                if split_design is not None:
                    with run.phase("root"):
                        point = master.point_of(master.model.encode(split_design))
                        search.context.incumbents.try_point(point)
                search.search(has_fallback=has_fallback)
    except NeedsTextbook:
        run.root_bound_before = run.root_bound_after = None
        run.cuts.clear()
        return False
    finally:
        expired, run.budget = run.budget.expired, entire
    with run.phase("verify"):
        run.settle()
    return expired or run.proved or run.nodes_left <= 0 or run.distrusts(SOLVER)


def _typical_cost(run: Run) -> float:
    """It sets the unit of the routing variable. A checkpoint's nodes are in their own unit."""
    if (checkpoint := current_checkpoint.get()) and (state := checkpoint.state_of(run)):
        return state.facts["typical_cost"]
    known = run.bound if run.solution is None else run.objective
    return known - run.problem.fixed_cost if known > run.problem.fixed_cost else 1.0
