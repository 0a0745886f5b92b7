"""Cuts from an LP that holds path flows beside the capacities, solved by column generation.

With hundreds of links the master needs thousands of Benders cuts before its point carries the
traffic, and until then the cut families separate points that say little. This LP's point always
carries it. The families are separated there, and its duals give the one Benders cut with which the
master reaches the same value. It only proposes cuts: the bound stays that of the master.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array

from anyroute.arrays import Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.families import CutFamily, cut_families
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.routing.path_master import PathMaster, load_unit
from anyroute.solving.matrix import Matrix
from anyroute.solving.mip.parameters import Factor, PositiveCount, Share, TaskParameters, Work
from anyroute.solving.mip.plugins import BoundingTask
from anyroute.solving.mip.rows import Rows
from anyroute.solving.mip.stalling import has_stalled
from anyroute.solving.root import deepest_unlike


@dataclass(frozen=True)
class PathMasterParameters(TaskParameters):
    weight: Factor = 20.0  # the master's own rounds are of little use meanwhile
    delay: Work = 1.0
    commodities_per_link: Work = 3.0  # with more, this LP is slower than the cuts that it saves
    cuts_per_round: PositiveCount = 60  # of each family
    window: PositiveCount = 3  # it ends when so many rounds add...
    stall_gain: Share = 0.02  # ...less than this share to what all have gained


class PathMasterCuts(BoundingTask):
    name = "path-master"
    supports = MASTER_FEATURES
    requires = frozenset({"one_state", "modules"})
    Parameters = PathMasterParameters

    def __init__(self, context: SearchContext, parameters: PathMasterParameters) -> None:
        self.parameters: PathMasterParameters = parameters
        self._context = context
        commodities = len(context.benders.subproblem.commodities.volume)
        few = commodities <= parameters.commodities_per_link * context.problem.graph.link_count
        self._ended = not (few and context.master.has_integers)
        self._bounds: list[float] = []

    @property
    def bound(self) -> float:
        return max(self._bounds, default=-np.inf)

    def ready(self) -> bool:
        """Once begun, it does not stop with the root's own rounds."""
        return not self._ended and (bool(self._bounds) or not self._context.root.cuts_ended)

    def step(self) -> None:
        context, parameters = self._context, self.parameters
        metric = self._paths.optimise(context.run.budget)
        if metric is None:
            self._ended = True
            return
        x, cuts = self._paths.lp.own[: context.master.width].copy(), context.benders.cuts
        priced = context.master.has_routing_variable
        found = [(cuts.optimality_cuts if priced else cuts.feasibility_cuts)(x, metric)]
        found += [self._separate(family, x) for family in context.shared(cut_families)]
        for rows in found:
            context.add_rows(rows)
        self._bounds.append(context.solve_root().bound)
        stalled = has_stalled(self._bounds, parameters.window, parameters.stall_gain)
        self._ended = stalled or not any(map(len, found[1:]))

    @cached_property
    def _paths(self) -> PathMaster:
        subproblem = self._context.benders.subproblem
        return PathMaster(subproblem, subproblem.states[0], self._with_loads())

    def _separate(self, family: CutFamily, x: Floats) -> Rows:
        rows, lp = family.rows(x), self._paths.lp
        violation = rows.rhs - rows.coefficients @ x
        most = self.parameters.cuts_per_round
        rows = rows.select(deepest_unlike(csr_array(rows.coefficients), violation, most))
        widened = csr_array(rows.coefficients)
        widened.resize((len(rows), len(lp.own)))
        lp.add_rows(widened, rows.rhs, np.inf)
        return rows

    def _with_loads(self) -> Matrix:
        """The master problem, and a load u[e] for each link: flows <= u[e] <= capacity."""
        master, subproblem = self._context.master, self._context.benders.subproblem
        graph, model, unit = subproblem.graph, master.matrix, load_unit(subproblem)
        links, resources = graph.link_count, graph.resource_count
        capacity = np.zeros((links, master.width + 1))
        capacity[np.arange(links)[:, None], master.module_columns] = master.module_sizes / unit
        # The other rows are sums that are there to be branched on.
        binds = (model.row_lower > 0) | (model.row_upper < np.inf)
        binds |= (model.rows < 0).sum(axis=1) > 0
        rows = [
            [None, -eye_array(links, format="csr")[graph.resource_link]],
            [csr_array(-capacity[:, :-1]), eye_array(links)],
            [model.rows[binds], None],
        ]
        row_upper = [np.zeros(resources), master.free / unit, model.row_upper[binds]]
        return Matrix(
            cost=np.append(model.cost, master.unit_routing_cost * unit),
            offset=model.offset,
            rows=block_array(rows, format="csr"),
            row_lower=np.append(np.full(resources + links, -np.inf), model.row_lower[binds]),
            row_upper=np.concatenate(row_upper),
            lower=np.append(model.lower, np.zeros(links)),
            upper=np.append(model.upper, np.full(links, 2.0 * links)),
            integer=np.zeros(master.width + links, dtype=bool),
        )
