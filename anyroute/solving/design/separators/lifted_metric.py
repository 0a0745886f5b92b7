"""Metric inequalities with the strength of the linking rows  flow[k, e] <= h[k] opened[e].

Each commodity's tensions are the duals of its cheapest flow, in which a link carries only the share
to which it is open. That matters where one module holds many demands.
"""

from dataclasses import dataclass

from anyroute.arrays import Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import ANY_ROWS
from anyroute.solving.design.linear_costs import LinearCosts
from anyroute.solving.mip.parameters import Share
from anyroute.solving.mip.plugins import Separator
from anyroute.solving.mip.rows import Rows


@dataclass(frozen=True)
class LiftedMetricParameters:
    squeeze: Share = 0.9  # capacities that fit are cut to this share, to find the tightest links


class LiftedMetricSeparator(Separator):
    """The lengths are by turns those of linear costs, and the duals of the subproblem."""

    name = "potentials"
    supports = ANY_ROWS
    Parameters = LiftedMetricParameters

    def __init__(self, context: SearchContext, parameters: LiftedMetricParameters) -> None:
        self._context, self._squeeze = context, parameters.squeeze
        self._linear_turn = False

    def separate(self, x: Floats) -> Rows:
        opened = self._context.master.opened(x)
        if ((opened == 0) | (opened == 1)).all():
            return Rows.none(self.name, len(x))
        self._linear_turn = not self._linear_turn
        return self._cuts(x, opened).violated_by(x)

    def _cuts(self, x: Floats, opened: Floats) -> Rows:
        master, benders = self._context.master, self._context.benders
        cuts, subproblem, priced = benders.cuts, benders.subproblem, master.has_routing_variable
        if self._linear_turn and len(subproblem.states) == 1:
            metric = self._context.shared(LinearCosts).metric
            if metric is not None:
                return (cuts.optimality_cuts if priced else cuts.feasibility_cuts)(
                    x, metric, opened
                )
        usable = master.usable(x)
        state = subproblem.next_state(usable)
        metric = subproblem.violated_metric(usable, state, patient=False)
        if metric is None and priced:
            return cuts.optimality_cuts(x, benders.cheapest(usable, state), opened)
        if metric is None:
            metric = subproblem.violated_metric(self._squeeze * usable, state, patient=False)
        if metric is None:
            return Rows.none(self.name, len(x))
        return cuts.feasibility_cuts(x, metric, opened)
