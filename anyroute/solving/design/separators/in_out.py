"""Benders cuts at the root, by in-out separation (Ben-Ameur and Neto, 2007).

The subproblem gets the midpoint of the master's capacities and of capacities that carry the
traffic. A cut that the midpoint violates lies deeper than one from the master's own point. If the
midpoint fits, it becomes the new interior point.
"""

from dataclasses import dataclass

from anyroute.arrays import Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import ANY_ROWS
from anyroute.solving.design.linear_costs import LinearCosts
from anyroute.solving.mip.parameters import Count, Share
from anyroute.solving.mip.plugins import Separator
from anyroute.solving.mip.rows import Rows


@dataclass(frozen=True)
class InOutParameters:
    halvings: Count = 4  # in a round with several states; with one state there is at most one
    design_gap: Share = 0.3  # a pure LP's flows become a design once they leave so much of the gap


class InOut(Separator):
    name = "in-out"
    supports = ANY_ROWS
    in_tree = False
    Parameters = InOutParameters

    def __init__(self, context: SearchContext, parameters: InOutParameters) -> None:
        self._context, self._parameters = context, parameters
        self._interior: Floats | None = None

    def separate(self, x: Floats) -> Rows:
        context, master = self._context, self._context.master
        if self._interior is None:
            self._interior = context.shared(LinearCosts).interior
        usable, halvings = master.usable(x), self._parameters.halvings
        if len(context.benders.subproblem.states) == 1:
            halvings = min(1, halvings)
        for _ in range(halvings):
            midpoint = (self._interior + usable) / 2
            rows, fits = self._probe_all_states(x, midpoint)
            if fits:
                self._interior = midpoint
            if master.has_load.any() and not master.has_integers:
                self._interior = self._cheaper_interior(self._interior)
            if len(rows) or not fits:
                return rows
        return self._probe_all_states(x, usable)[0]

    def _probe_all_states(self, x: Floats, capacity: Floats) -> tuple[Rows, bool]:
        benders = self._context.benders
        answers = [benders.probe(x, capacity, s) for s in benders.subproblem.relevant(capacity)]
        rows = Rows.joined("metric", len(x), (rows for rows, _ in answers))
        return rows, all(fits for _, fits in answers)

    def _cheaper_interior(self, interior: Floats) -> Floats:
        """In a pure LP the loads of the states' last flows carry the traffic, and may cost less."""
        master, incumbents = self._context.master, self._context.incumbents
        subproblem = self._context.benders.subproblem
        loads = subproblem.link_loads(subproblem.states)
        if (loads > master.free).any():
            return interior
        above_bound = master.matrix.offset + master.load_cost(loads) - incumbents.bound
        if above_bound < self._parameters.design_gap * (min(incumbents.costs) - incumbents.bound):
            incumbents.add_flows(loads)
        return min(interior, loads, key=master.load_cost)
