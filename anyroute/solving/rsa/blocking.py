"""The exact method for the least blocked volume.

Routing alone is a multiple knapsack problem, which gives the bound and chooses the requests to
carry. Ejection chains pack them, and the slot-indexed model closes small cases. The rounds grow in
counted effort, as those for the highest slot do.
"""

import math
from dataclasses import replace
from itertools import count, islice

import numpy as np

from anyroute.heuristics.rsa.filling import area, filled
from anyroute.instances.amounts import common_step
from anyroute.instances.rsa.options import Option, PathLister, Requests, list_requests
from anyroute.instances.rsa.problem import PAPER_PATHS
from anyroute.models.rsa.flows import FlowModel
from anyroute.models.rsa.loads import LoadModel
from anyroute.models.rsa.slots import SlotModel, slot_terms
from anyroute.solutions.rsa.plans import plan_of, solution_of
from anyroute.solving.rsa.routing import TIME_SHARE, PathPool, whole_bound
from anyroute.solving.run import Run
from anyroute.solving.steps import branch, load, run_heuristic

NODES = 50
MODEL_TERMS, MAX_MODEL_TERMS = 30_000, 3_000_000
MAX_OPTIONS = 20_000
SLICES, SLICE_WORK = 30, 2_000_000
MAX_EFFORT = 3**12
# A routing that leaves so many slots of each fibre unused is easier to pack.
MARGINS = (0, 1, 2, 4)


def block_least(run: Run) -> None:
    problem, pool = run.problem, PathPool()
    lister, paths = PathLister(problem), problem.path_count or PAPER_PATHS
    run_heuristic(run)
    with run.phase("paths"):
        requests = list_requests(lister, paths)
    run.offer(solution_of(problem, filled(requests, {})))
    if not requests.complete and not run.over:
        bound_by_flows(run, requests, pool)
        requests = list_requests(lister, paths, pool)
    band = int(min(requests.stacked_width, max(problem.slot_limits, default=0)))
    for number in count():
        effort = min(3**number, MAX_EFFORT)
        if run.over:
            return
        if number and not requests.complete and requests.option_count < MAX_OPTIONS / 2:
            paths *= 2
            with run.phase("paths"):
                requests = list_requests(lister, paths, pool)
            band = int(min(requests.stacked_width, max(problem.slot_limits, default=0)))
        is_small = slot_terms(requests, band) <= min(MODEL_TERMS * effort, MAX_MODEL_TERMS)
        if is_small and not number:  # which saves loading the ejection kernel
            _close(run, requests, band, NODES)
        for margin in MARGINS:
            if not run.over and (routing := _route(run, requests, margin, NODES * effort)):
                _pack(run, requests, routing, band, effort)
        if is_small and number and not run.over:
            _close(run, requests, band, NODES * effort)


def _raise_bound(run: Run, bound: float) -> None:
    """The blocked volume is a multiple of whatever divides all volumes."""
    if math.isfinite(bound):
        step = common_step(np.array([demand.volume for demand in run.problem.requests]))
        run.raise_bound(step * whole_bound(bound / step) if step else bound)


def bound_by_flows(run: Run, requests: Requests, pool: PathPool) -> None:
    with run.phase("build"):
        model = FlowModel(requests, integral=False)
    mip = load(run, model)
    with run.phase("bound"):
        outcome = mip.relax(run.budget.part(2 * TIME_SHARE))
        _raise_bound(run, outcome.bound)
        if outcome.x is not None:
            for source, target, arcs in model.paths(mip.matrix.values(outcome.x)):
                pool.setdefault((source, target), []).append(arcs)


def _route(run: Run, requests: Requests, margin: int, nodes: int) -> list[Option] | None:
    """The routing that blocks least. Without a margin and over all paths, that is a bound."""
    with run.phase("build"):
        model = LoadModel(requests)
    mip = load(run, model, mip_max_nodes=nodes)
    if margin:
        highest = max(0, max(run.problem.free_slots, default=0) - margin)
        mip.set_bounds([mip.matrix.column(model.pyomo.F)], 0, highest)
    with run.phase("bound"):
        gap = 0.01 if margin else min(run.settings.gap, 1e-4)
        outcome = mip.solve(run.budget.part(TIME_SHARE / 2), gap=gap)
    run.nodes += outcome.nodes
    if requests.complete and not margin:
        _raise_bound(run, outcome.bound)
    if outcome.x is None or outcome.objective >= run.objective:
        return None
    return model.routing(mip.matrix.values(outcome.x))


def _pack(run: Run, requests: Requests, routing: list[Option], band: int, effort: int) -> None:
    """Try to place the requests that the routing carries, and fill up each partial plan."""
    from anyroute.heuristics.rsa.ejection import partial_plans  # small solves end without Numba

    carried = [request for request, option in enumerate(routing) if not option.lost]
    groups = []
    for number, request in enumerate(carried):
        group, chosen = requests.group_of[request], routing[request]
        options = [each for each in group.options[:-1] if bool(each.width) == bool(chosen.width)]
        options = [each for each in options if area(each) <= 2 * area(chosen)]
        groups.append(replace(group, members=(number,), options=tuple(options)))
    own = Requests(run.problem, tuple(groups), complete=False)
    best = plan_of(requests, run.solution) or ()
    kept = (n for n, r in enumerate(carried) if best and best[r][0].width)
    start = {number: best[carried[number]] for number in kept}
    seed, budget = run.settings.seed + effort, run.budget.part(TIME_SHARE / 2)
    with run.phase("packing"):
        for placed in islice(partial_plans(own, band, start, seed, SLICE_WORK), SLICES * effort):
            plan = filled(requests, {carried[number]: at for number, at in placed.items()})
            if sum(option.lost for option, _ in plan) < run.objective:
                run.offer(solution_of(run.problem, plan), may_fail=True)
            if run.over or budget.expired:
                return


def _close(run: Run, requests: Requests, band: int, nodes: int) -> None:
    with run.phase("build"):
        model = SlotModel(requests, band, band)
    mip = load(run, model, mip_max_nodes=nodes)
    bound = branch(run, model, mip, budget=run.budget.part(0.5)).bound
    if requests.complete:
        _raise_bound(run, bound)
