"""The relaxation in which each link costs its least price per unit: the root's starting point."""

import numpy as np

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.link_rounding import LinkRounding
from anyroute.solving.design.routing.subproblem import Metric
from anyroute.solving.mip.rows import Rows

# The interior point has this share of a mean load to spare on each link: with several states, and
# with one, where it is also at most that share of a module.
SPARE_IN_FAILURES, SPARE = 0.1, 0.5


class LinearCosts:
    """``interior`` are capacities that carry the traffic with room to spare. With one state that
    fits, ``metric`` has the duals of its cheapest flow.
    """

    def __init__(self, context: SearchContext) -> None:
        self.metric: Metric | None = None
        master, cuts, subproblem = context.master, context.benders.cuts, context.benders.subproblem
        rounding, origin = LinkRounding(context), np.zeros(master.width)
        if len(subproblem.states) > 1:
            length = (rounding.unit_cost + master.unit_routing_cost)[subproblem.graph.resource_link]
            found = [cuts.feasibility_cuts(origin, Metric(s, length)) for s in subproblem.states]
            loads = subproblem.link_loads(subproblem.states)
            self.interior = loads + SPARE_IN_FAILURES * loads.mean()
        else:
            metric, fits = rounding.route()
            if fits:
                self.metric = metric
                context.incumbents.add_flows(rounding.load)
            priced = fits and master.has_routing_variable
            found = [(cuts.optimality_cuts if priced else cuts.feasibility_cuts)(origin, metric)]
            spare = SPARE * np.minimum(master.module_sizes[:, 0], rounding.load.mean())
            self.interior = np.maximum(rounding.load + spare, master.free * master.model.linear)
        self.cuts = Rows.joined("metric", master.width, found).violated_by(origin)
