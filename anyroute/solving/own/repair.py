"""Repairs a solution that breaks a user's rows, by small MIPs around the broken ones."""

from dataclasses import replace
from typing import Any

import numpy as np

from anyroute.solving.own.run import OwnRun
from anyroute.solving.steps import new_mip, polisher_for

# How many rows away from a broken one the solution may change, in each try.
RADII = (0, 1, 2, 4, 8, 16)
NODES = 100
TIME_SHARE = 0.3


def repair(run: OwnRun, solution: Any) -> None:
    """Integer variables beyond the radius keep at least their values: paths stay, modules too."""
    if solution is None or not run.has_rejected:
        return
    judge, budget = run.judge, run.budget.part(TIME_SHARE)
    with run.phase("build"):
        matrix = run.matrix_of(run.model)
    x = np.zeros(len(matrix.cost))
    for var, value in run.model.point(solution):
        x[matrix.column(var)] = value
    columns = np.array([matrix.column(var) for var in judge.matrix.variables], dtype=int)
    near = np.zeros(len(x), dtype=bool)
    near[columns[judge.matrix.rows[judge.broken(judge.values(solution))].indices]] = True
    pattern, tried, known = abs(matrix.rows), None, run.objective
    for radius in range(max(RADII) + 1):
        held = matrix.integer & (x > 0) & ~near
        if not held.any() or budget.expired or run.closed or run.objective < known:
            return
        if radius in RADII and held.sum() != tried:
            tried, lower = held.sum(), np.where(held, np.minimum(x, matrix.upper), matrix.lower)
            with run.phase("repair"):
                mip = new_mip(run, replace(matrix, lower=lower), mip_max_nodes=NODES)
                if (found := mip.solve(budget.part(0.5), gap=1e-3).x) is not None:
                    polished = polisher_for(run, run.model, mip).polish(found, run.budget)
                    run.offer(polished.solution, may_fail=True)
        near |= ((pattern @ near > 0) @ pattern > 0) & (x > 0)
