"""Decides the points that the other handlers leave open, by the textbook model with fixed modules.

That makes the search complete for integer routing, and for single paths whose loads have a cost.
If no routing fits, some link must grow. Otherwise the MIP's bound holds for this one point, and
the node's other points become its children.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from anyroute.arrays import Floats
from anyroute.models.design.textbook import DesignModel, variable_count
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.unsplittable.nogoods import Nogoods
from anyroute.solving.design_polishing import with_slack
from anyroute.solving.highs import Hooks, Mip, Outcome
from anyroute.solving.matrix import compile_model
from anyroute.solving.mip.box import Box, postpone, set_apart
from anyroute.solving.mip.parameters import Count, Factor, PositiveCount, Work
from anyroute.solving.mip.plugins import ConstraintHandler, Feasible, Relaxed, Verdict

# Work for each column: to build it, for a solve, and for a node. For a pivot, it is for each row.
BUILD_WORK, SOLVE_WORK, NODE_WORK, PIVOT_WORK = 3e-5, 1e-4, 3e-6, 1e-7
# Capacities that differ by less than this share are the same but for rounding.
ROUNDING = 1e-12


@dataclass(frozen=True)
class RoutingMipParameters:
    """A point that the ``first_nodes`` leave open gets ``growth`` times more with each visit."""

    variables: Count = 20_000  # it takes no model with more flow variables
    wait: Work = 2e-4  # for each flow variable, paid before the first solve
    first_nodes: PositiveCount = 50
    growth: Factor = 8.0
    most_nodes: PositiveCount = 1_000_000


class RoutingMipHandler(ConstraintHandler[Box]):
    name = "routing-mip"
    supports = MASTER_FEATURES
    requires = frozenset({"modules"})
    requires_one_of = frozenset({"integer_routing", "single_path"})
    expensive = True
    Parameters = RoutingMipParameters

    def __init__(self, context: SearchContext, parameters: RoutingMipParameters) -> None:
        self._context, self._master, self._parameters = context, context.master, parameters
        legs = context.benders.subproblem.commodities.legs
        self._variables, self._has_waited = variable_count(context.problem, legs), False
        self._nodes: dict[bytes, int] = {}  # for the next visit to each point that is still open

    @cached_property
    def _model(self) -> DesignModel:
        return DesignModel(self._context.problem)

    @cached_property
    def _mip(self) -> Mip:
        matrix = with_slack(self._model, compile_model(self._model.pyomo))
        self._context.clock.book(BUILD_WORK * len(matrix.cost))
        return Mip(matrix, seed=self._context.seed)

    def enforce(self, relaxed: Relaxed[Box]) -> Verdict:
        """A point that stays open counts as feasible, so its node keeps its bound."""
        assert relaxed.x is not None
        context, parameters, box = self._context, self._parameters, relaxed.domain
        if self._variables > parameters.variables or relaxed.bound >= context.incumbents.target:
            return Feasible()
        if not box.postponed:
            return postpone(box)
        if not self._has_waited:  # a solve cannot pause, so the heuristics get their share first
            self._has_waited = True
            context.clock.book(parameters.wait * self._variables)
            return postpone(box)
        x = self._master.rounded(relaxed.x)
        capacity = self._master.capacity(x)
        # A model with only some of the working paths proves nothing.
        if self._model.restricted or (counts := self._counts_for(capacity)) is None:
            return Feasible()
        nodes = self._nodes.pop(capacity.tobytes(), parameters.first_nodes)
        outcome = self._solve(counts, self._master.total_cost(x, 0 * capacity), nodes)
        if outcome.status == "infeasible":
            return context.shared(Nogoods).children(box, x, capacity)
        if relaxed.bound >= context.incumbents.target:
            return Feasible()
        if outcome.status == "optimal" or outcome.bound >= context.incumbents.cutoff():
            columns = np.flatnonzero(self._master.matrix.integer).tolist()
            return set_apart(box, x, columns, outcome.bound)
        if (more := int(nodes * max(2.0, parameters.growth))) > parameters.most_nodes:
            return Feasible()
        self._nodes[capacity.tobytes()] = more
        return postpone(box)

    def _counts_for(self, capacity: Floats) -> list[list[float]] | None:
        """The textbook model's cheapest modules that carry whatever this capacity carries."""
        problem, capacities = self._context.problem, self._model.capacities
        needs, counts = capacity.clip(max=problem.total_volume).tolist(), []
        for tariff, need in zip(self._master.model.tariffs, needs, strict=True):
            cover = zip(tariff.modules, tariff.cover(need) or (), strict=False)
            # The model allows no more of a module than all traffic needs.
            counts.append(
                [min(n, math.ceil(problem.total_volume / m.capacity) or 1) for m, n in cover]
            )
        if list(map(len, counts)) != list(map(len, capacities.count)):
            return None
        usable = np.array(list(map(problem.usable, capacities.capacities(counts))))
        return counts if (usable >= np.array(needs) * (1 - ROUNDING)).all() else None

    def _solve(self, counts: list[list[float]], purchases: float, nodes: int) -> Outcome:
        """Its bound is that of the loads' cost, plus the point's own ``purchases``."""
        context, mip, bounds = self._context, self._mip, [-math.inf]
        fixed = {mip.matrix.column(var): n for var, n in self._model.capacities.encode(counts)}
        columns, values = list(fixed), list(fixed.values())
        shift = purchases - float(mip.matrix.cost[columns] @ values) - mip.matrix.offset
        cutoff = context.incumbents.cutoff()
        hooks = Hooks(None, bounds.append, lambda: bounds[-1] + shift >= cutoff)
        mip.set_options(mip_max_nodes=nodes)
        with mip.bounded(columns, values, values):
            outcome = mip.solve(context.run.budget, gap=context.run.settings.gap / 2, hooks=hooks)
            pivots = max(0, mip.highs.getInfo().simplex_iteration_count)
        by_column = (SOLVE_WORK + NODE_WORK * outcome.nodes) * len(mip.matrix.cost)
        context.clock.book(by_column + PIVOT_WORK * pivots * mip.row_count)
        if outcome.x is not None and outcome.objective < context.run.incumbent:
            context.run.statistics.current.solutions += 1
            context.run.offer(self._model.decode(mip.matrix.values(outcome.x)), may_fail=True)
        return replace(outcome, bound=outcome.bound + shift)
