"""The exact method: a strong start, cuts at the root, and then capacities before routes."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from anyroute.arrays import Floats
from anyroute.instances.two_layer.layout import TwoLayerLayout
from anyroute.models.two_layer.base import TwoLayerModel
from anyroute.models.two_layer.incremental import IncrementalModel
from anyroute.models.two_layer.paper import PaperModel
from anyroute.solving.highs import Hooks, Mip
from anyroute.solving.own.repair import repair
from anyroute.solving.own.run import OwnRun
from anyroute.solving.root import separate_at_root
from anyroute.solving.run import Run
from anyroute.solving.solver import chosen_cuts
from anyroute.solving.steps import ROOT_SHARE, branch, load, run_heuristic, start_vector
from anyroute.solving.two_layer.enumeration import Enumeration, can_enumerate
from anyroute.solving.two_layer.metrics import priced_bound

# Where the enumeration follows, a start is of use only until that finds a better design.
SHORT_SEARCH_PER_LINK = 8000
ROUTING_SHARE = 0.2

# With a start from `search`, HiGHS's time is better spent on the bound.
NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def solve_exactly(run: Run) -> None:
    layout = run.problem.layout
    run.raise_bound(priced_bound(layout))
    small = can_enumerate(layout)
    moves = SHORT_SEARCH_PER_LINK * layout.upper.link_count if small else None
    run_heuristic(run, moves=moves)
    with run.phase("build"):
        model = (PaperModel if _prices_cancel(layout) else IncrementalModel)(run.problem)
        if isinstance(model, IncrementalModel) and any(map(callable, run.settings.cuts)):
            model.add_choice_variables()
    _search(run, model, enumerates=small)


def search_own_model(run: OwnRun) -> None:
    """The enumeration lists only minimal capacities, which a user's rows may rule out."""
    assert isinstance(run.model, TwoLayerModel)
    run.details["own_model"] = "search"
    repair(run, run.start)
    if not run.over:
        _search(run, run.model, enumerates=False)


def _search(run: Run, model: TwoLayerModel, *, enumerates: bool) -> None:
    mip = load(run, model)
    start = start_vector(run, model, mip)
    generators = chosen_cuts(run.problem.kind, run.settings.cuts, run.separation.timed)
    known = None if start is None else float(mip.matrix.cost @ start + mip.matrix.offset)
    separate_at_root(run, model, mip, generators, run.budget.part(ROOT_SHARE), known)
    if enumerates and not run.over:
        with run.phase("enumeration"):
            Enumeration(run, model, least_fibre_cost(run, model, mip)).search()
        start = None if run.over else start_vector(run, model, mip)
    if not run.over and start is not None:
        branch_on_capacities(run, model, mip, start)
        start = None if run.over else start_vector(run, model, mip)
    if not run.over:
        branch(run, model, mip, start)


def _prices_cancel(layout: TwoLayerLayout) -> bool:
    """Whether a type is priced out below a larger one.

    The incremental model would add that price and take it off again, and lose the others' digits.
    """
    return any(a.cost > 1e3 * b.cost for types in layout.types for a, b in combinations(types, 2))


def least_fibre_cost(run: Run, model: TwoLayerModel, mip: Mip) -> float:
    """A bound on the lower layer's cost alone, from the root LP."""
    columns = [mip.matrix.column(var) for var in model.type_variables]
    mip.set_costs(columns, np.zeros(len(columns)))
    bound = mip.relax(run.budget).bound
    mip.set_costs(columns, mip.matrix.cost[columns])
    return max(0.0, bound * (1 - 1e-6))


def branch_on_capacities(run: Run, model: TwoLayerModel, mip: Mip, start: Floats) -> None:
    """Let routes and lightpaths split, so that HiGHS branches on types and fibres alone.

    The bound holds for the whole problem. Each design found is kept if it can be routed whole.
    """
    matrix, settings = mip.snapshot(), run.settings
    variables = [*model.type_variables, *model.u]
    integer = np.zeros(len(matrix.cost), dtype=bool)
    integer[[matrix.column(var) for var in variables]] = True
    relaxed = Mip(replace(matrix, integer=integer), seed=settings.seed, **NO_HEURISTICS)
    found: list[Floats] = []
    hooks = Hooks(lambda _, x: found.append(x), run.raise_bound, lambda: run.closed)
    with run.phase("search"):
        outcome = relaxed.solve(run.budget.part(0.95), gap=settings.gap, start=start, hooks=hooks)
        run.nodes += outcome.nodes
        run.start_accepted = outcome.start_accepted
        run.raise_bound(outcome.bound)
        for x in reversed(found):
            if run.over or matrix.cost @ x + matrix.offset >= run.objective * (1 - 1e-9):
                break
            value = matrix.values(x.round())
            fixed = [(var, value(var)) for var in variables]
            routed = mip.complete(fixed, run.budget.part(ROUTING_SHARE)).x
            if routed is not None and not model.broken_rows(matrix.values(routed)):
                run.offer(model.decode(matrix.values(routed)), may_fail=mip.loosened or mip.fragile)
