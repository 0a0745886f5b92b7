"""A user's rows on purchases, as rows of the master problem.

They are the feature ``own_rows``, so only plug-ins that declare it run. A design prunes only once
the user's rows have been checked on it.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from anyroute.instances.design.legs import list_legs
from anyroute.models.design.own_rows import OwnRowsModel, full_offers
from anyroute.solutions.design.plan import link_loads, name_solution, plan_of
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.design.master import MasterProblem
from anyroute.solving.design.master_search import master_for, search_master
from anyroute.solving.highs import Mip
from anyroute.solving.own.repair import repair
from anyroute.solving.own.run import OwnRun
from anyroute.tolerance import NOISE

BUYING_NODES = 200


def search_own_rows(run: OwnRun) -> None:
    problem, changes, block = run.problem, run.changes, run.model.pyomo
    families = (var.parent_component() for row in changes.rows for var, _ in list[Any](row.terms))
    on_purchases = all(each is block.modules or each is block.opened for each in families)
    fitting = problem.rules.capacity != "linear" and problem.rules.survivability != "shared"
    if run.repriced or not (on_purchases and fitting and all(row.terms for row in changes.rows)):
        return
    rows = [row for row in changes.rows if (row.lower, row.upper) != (-math.inf, math.inf)]
    if full_offers(problem, rows, run.objective) is None:
        repair(run, run.start)  # whose cost limits the counts
    if run.over or (offers := full_offers(problem, rows, run.objective)) is None:
        return
    if (master := master_for(run, partial(OwnRowsModel, offers=offers, rows=rows))) is None:
        return
    run.details["own_model"] = "search"
    run.mend = partial(_bought_again, run, master)
    run.offer(run.start)
    search_master(run, master, None, has_fallback=True)


def _bought_again(run: OwnRun, master: MasterProblem, design: DesignSolution) -> Any:
    """The same routes, on the cheapest modules that satisfy the user's rows."""
    problem, matrix = run.problem, master.matrix
    legs = list_legs(problem)
    plan = plan_of(problem, legs, design)
    missing = np.array(link_loads(problem, plan)) / (1 + NOISE) - master.free
    sizes = np.zeros((len(missing), master.width + 1))
    np.put_along_axis(sizes, master.module_columns, master.module_sizes, axis=1)
    short = missing > 0
    # Each module counts as no more than the link needs, so that a sliver of it is not enough.
    shares = (sizes[short, :-1] / missing[short, None]).clip(max=1.0)
    program = matrix.with_rows(csr_array(shares), 1.0, np.inf)
    mip = Mip(program, mip_max_nodes=BUYING_NODES)
    if (x := mip.solve(run.judging_time(), gap=1e-7).x) is None:
        return None
    value = matrix.values(x.round())
    counts = [[round(value(var)) for var in own] for own in master.model.count]
    return replace(name_solution(problem, legs, plan, counts), replicas=design.replicas)
