"""Asks the subproblem about a point of the master problem: does split traffic fit, at what cost?"""

import numpy as np

from anyroute.arrays import Floats
from anyroute.solving.design.benders_cuts import BendersCuts
from anyroute.solving.design.master import MasterProblem
from anyroute.solving.design.routing.commodities import Commodities, TrafficState
from anyroute.solving.design.routing.subproblem import FlowSubproblem, Metric
from anyroute.solving.design.tensions import Tensions
from anyroute.solving.mip.rows import Rows
from anyroute.solving.mip.work import WorkClock

# The LP's load variables are right only to this share.
LOAD_ACCURACY = 1e-5


class Benders:
    """The subproblem keeps each state's last flow. Heuristics make their designs from those."""

    def __init__(self, master: MasterProblem, clock: WorkClock) -> None:
        self._master = master
        self.subproblem = subproblem = FlowSubproblem(Commodities(master.model.problem))
        self.cuts = BendersCuts(master, Tensions(master, subproblem, clock))
        clock.watch(lambda: subproblem.work)

    def probe(self, x: Floats, capacity: Floats, state: TrafficState) -> tuple[Rows, bool]:
        """Route one state on ``capacity``: the cuts that ``x`` violates, and whether it fits."""
        if metric := self.subproblem.violated_metric(capacity, state, patient=False):
            return self.cuts.feasibility_cuts(x, metric).violated_by(x), False
        return self.optimality_cuts(x, capacity, state), True

    def optimality_cuts(self, x: Floats, capacity: Floats, state: TrafficState) -> Rows:
        """Those that ``x`` violates. The state must have been found to fit the capacity."""
        if not self._master.has_routing_variable:
            return Rows.none("metric", len(x))
        return self.cuts.optimality_cuts(x, self.cheapest(capacity, state)).violated_by(x)

    def hop_cuts(self, x: Floats) -> Rows:
        """Cuts of the metric in which each link in use has length 1. They need no LP."""
        usable, graph = self._master.usable(x), self.subproblem.graph
        length = np.where(usable > 0, 1.0, graph.node_count)[graph.resource_link]
        metric = Metric(self.subproblem.next_state(usable), length)
        return self.cuts.feasibility_cuts(x, metric).violated_by(x)

    def cheapest(self, capacity: Floats, state: TrafficState) -> Metric:
        return self.subproblem.cheapest(*self._master.cost_segments(capacity), state)

    def route(self, x: Floats) -> bool:
        """Whether all states fit the point. The subproblem then has their cheapest flows."""
        master = self._master
        capacity, continuous = master.capacity(x), ~master.matrix.integer
        if master.has_load.any() and x[continuous].any():
            capacity = master.usable(x * np.where(continuous, 1 + LOAD_ACCURACY, 1))
        if any(self.subproblem.violated_metrics(capacity)):
            return False
        if master.has_routing_variable:
            self.cheapest(capacity, self.subproblem.states[0])
        return True

    def loads(self, capacity: Floats) -> Floats:
        """Each link's largest load in the last flows of the states that matter at this capacity.

        An overload too small to be cut off may lie on an idle link, whose failure then matters too.
        """
        subproblem = self.subproblem
        states = subproblem.relevant(capacity)
        while True:
            loads = subproblem.link_loads(states)
            further = [each for each in subproblem.relevant(loads) if each not in states]
            if not further:
                return loads
            for state in further:
                subproblem.violated_metric(capacity, state)
            states += further

    def levels(self, x: Floats, loads: Floats) -> Floats:
        """What a routing may put on each link at no further cost."""
        return np.where(self._master.load_has_cost, loads, self._master.capacity(x))
