"""The exact method's steps under a user's rows: bound by routing alone, and pack that routing."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from anyroute.heuristics.rsa.filling import area
from anyroute.heuristics.rsa.ordering import pack_in_order
from anyroute.instances.rsa.options import Option, Requests
from anyroute.models.model import LinearRow
from anyroute.models.rsa.pairwise import PairwiseModel
from anyroute.solutions.rsa.plans import solution_of
from anyroute.solving.own.run import OwnRun
from anyroute.solving.rsa.routing import TIME_SHARE, whole_bound
from anyroute.solving.steps import new_mip

ROUTINGS = 12
NODES = 500
ORDERS = 100
SLICES = 8


def route_and_pack(run: OwnRun) -> None:
    """Without its rows on first slots, but with the fibres' loads, the model is a relaxation."""
    model, block = run.model, run.model.pyomo
    assert isinstance(model, PairwiseModel)
    run.valid_rows += _load_rows(model)
    if not run.repriced and not run.problem.may_block:
        run.valid_rows.append(LinearRow([(block.F, 1.0)], whole_bound(run.bound)))
    with run.phase("build"):
        matrix = run.matrix_of(model)
    spectral = np.zeros(len(matrix.cost), dtype=bool)
    spectral[[matrix.column(var) for var in (*block.f.values(), *block.delta.values())]] = True
    kept = abs(matrix.rows) @ spectral == 0
    sides = {"row_lower": matrix.row_lower[kept], "row_upper": matrix.row_upper[kept]}
    mip = new_mip(
        run, replace(matrix, rows=csr_array(matrix.rows[kept]), **sides), mip_max_nodes=NODES
    )
    run.details["own_model"] = "search"
    with run.phase("bound"):
        outcome = mip.solve(run.budget.part(TIME_SHARE), gap=min(run.settings.gap, 1e-4))
    if outcome.status == "infeasible":
        run.prove_infeasible()
    run.raise_bound(outcome.bound)
    if (x := outcome.x) is None:
        return
    limit = outcome.objective - matrix.offset + 1e-6 * max(1.0, abs(outcome.objective))
    mip.add_rows(csr_array(matrix.cost[None]), -np.inf, limit)
    areas, rng = np.zeros(len(x)), np.random.default_rng(run.settings.seed)
    for _, option, variable in model.uses:
        areas[matrix.column(variable)] = area(option)
    budget = run.budget.part(0.5)
    for number in range(ROUTINGS):
        if run.over or budget.expired or run.objective <= outcome.objective:
            return
        with run.phase("packing"):
            mip.set_costs(range(len(x)), areas * (1 + bool(number) * rng.random(len(x))))
            short = mip.solve(budget.part(TIME_SHARE), gap=0.02, start=x).x
            choice = model.selection.decode(matrix.values(x if short is None else short))
            _pack(
                run,
                model.requests,
                [own[p] for own, p in zip(model.options, choice, strict=True)],
                number,
            )


def _load_rows(model: PairwiseModel) -> list[LinearRow]:
    loads = defaultdict(list)
    for _, option, variable in model.uses:
        for resource in option.path.resources:
            loads[resource].append((variable, float(option.width)))
    free = model.requests.problem.free_slots
    below_f = [LinearRow([*terms, (model.pyomo.F, -1.0)], upper=0.0) for terms in loads.values()]
    return below_f + [LinearRow(loads[r], upper=free[r]) for r in loads if free[r] < np.inf]


def _pack(run: OwnRun, requests: Requests, routing: list[Option], number: int) -> None:
    """First fit in several orders, and then ejection chains that keep the paths."""
    loads = np.zeros(run.problem.graph.resource_count, dtype=int)
    for option in routing:
        loads[list(option.path.resources)] += option.width
    band, seed = int(loads.max(initial=0)), run.settings.seed + number
    if not run.repriced and not run.problem.may_block:
        band = max(band, whole_bound(run.bound))
    plan = pack_in_order(routing, band, ORDERS, seed, run.budget.part(0.1))
    if plan is not None:
        run.offer(solution_of(run.problem, plan), may_fail=True)
    if number and not run.over:
        from anyroute.heuristics.rsa.ejection import fit_below  # most solves end without Numba

        pairs = enumerate(zip(requests.group_of, routing, strict=True))
        groups = tuple(replace(g, members=(r,), options=(o,), servers=0.0) for r, (g, o) in pairs)
        fixed = Requests(run.problem, groups, complete=False)
        if plan := fit_below(fixed, band + number % 3, plan, SLICES, seed, run.budget.part(0.1)):
            run.offer(solution_of(run.problem, plan), may_fail=True)
