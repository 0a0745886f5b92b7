"""Kernel search (Angelelli, Mansini and Speranza, 2010) on the textbook model, made exact.

Duals of the LP give a bound z and reduced costs r. A solution in which a flow variable j is
positive costs at least z + r[j]. So HiGHS gets only the *kernel* of the variables with r[j] <= t,

    optimum >= min(the kernel's optimum, z + the least r[j] outside it),

and t grows until no variable outside can be in a better design. With linear capacities the LP is
nearly tight, and the kernels are a small part of the model.
"""

from dataclasses import dataclass

import numpy as np

from anyroute.arrays import Bools, Floats
from anyroute.models.design.textbook import DesignModel
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.dual_bound import dual_bound, reduced_costs
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import Matrix
from anyroute.solving.mip.parameters import Factor, PositiveCount, Share, Work
from anyroute.solving.mip.plugins import Plugin
from anyroute.solving.run import Run
from anyroute.solving.steps import branch, load, new_mip, start_vector

# Duals from inside the optimal face leave only those variables at r = 0 that some optimum uses.
INTERIOR_POINT = {"solver": "ipm", "run_crossover": "off", "presolve": "off"}


@dataclass(frozen=True)
class KernelParameters:
    """The threshold t is ``first`` times the LP's bound, and then ``growth`` times the last."""

    patience: Work = 0.5  # of the branch and cut, once it has solved its relaxation
    first: Share = 3e-5
    growth: Factor = 4.0
    nodes: PositiveCount = 500  # for each kernel but the last


class KernelSearch(Plugin):
    name = "kernel-search"
    role = "fallback"
    supports = MASTER_FEATURES
    requires = frozenset({"linear_capacity", "single_path", "one_state"})
    Parameters = KernelParameters


def search_kernels(run: Run, model: DesignModel, parameters: KernelParameters) -> None:
    """The run must have a design, whose variables are in every kernel."""
    whole = load(run, model)
    matrix = whole.matrix
    with run.phase("bound"):
        bound, reduced = _priced(run, matrix)
    if bound <= 0:
        return
    reduced[~matrix.integer | (matrix.lower != 0)] = 0.0
    threshold, last_left_out = max(parameters.first, 1e-9) * bound, -1
    while not run.over and run.nodes_left > 0:
        ceiling = run.objective
        is_last = threshold >= ceiling - bound
        left_out = reduced > min(threshold, ceiling - bound)
        if is_last or left_out.sum() != last_left_out:
            last_left_out = left_out.sum()
            outside = min(ceiling, bound + reduced[left_out].min(initial=np.inf))
            nodes = np.inf if is_last else parameters.nodes
            _search(run, model, start_vector(run, model, whole), matrix, left_out, outside, nodes)
        if is_last:
            return
        threshold *= max(2.0, parameters.growth)


def _priced(run: Run, matrix: Matrix) -> tuple[float, Floats]:
    """z and r, from the simplex method if the interior-point method gives no bound."""
    for options in (INTERIOR_POINT, {}):
        lp = Mip(matrix, seed=run.settings.seed, **options)
        if lp.relax(run.budget).status == "optimal":
            duals = lp.duals()[0]
            if (bound := dual_bound(matrix, duals, run.objective)) > 0:
                return bound, reduced_costs(matrix, duals)
    return 0.0, matrix.cost


def _search(
    run: Run,
    model: DesignModel,
    start: Floats | None,
    matrix: Matrix,
    left_out: Bools,
    outside: float,
    nodes: float,
) -> None:
    fixed = np.flatnonzero(left_out if start is None else left_out & (start < 0.5))
    mip = new_mip(run, matrix)  # scaled as a whole, since a link without flows has no unit
    mip.set_bounds(fixed, np.zeros(len(fixed)), np.zeros(len(fixed)))
    if nodes < run.nodes_left:
        mip.set_options(mip_max_nodes=int(nodes))
    branch(run, model, mip, start, outside=outside)
