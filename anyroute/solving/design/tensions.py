"""Each commodity's tensions on the links, and the knapsacks over them. See `benders_cuts`."""

import numpy as np

from anyroute.arrays import Floats, Floats2
from anyroute.graphs.arrays import graph_of_arcs, new_forest
from anyroute.solving.design.derivations import MetricTensions, PotentialTensions
from anyroute.solving.design.master import MasterProblem
from anyroute.solving.design.routing.potentials import TensionTable, fill_tensions, knapsack_gains
from anyroute.solving.design.routing.subproblem import FlowSubproblem, Metric
from anyroute.solving.mip.work import WorkClock
from anyroute.tolerance import BOUND_SLACK

# Work for a call, an entry of the table, an arc in a path search, and a knapsack's item.
CALL_WORK, ENTRY_WORK, ARC_WORK, ITEM_WORK = 1.5e-4, 3e-9, 4e-8, 2e-9


class Tensions:
    """Holds the tensions that were set last. Setting them returns their derivation, and
    sum_k h[k] p[k] less the share by which a verified design may fall short of it.
    """

    def __init__(self, master: MasterProblem, subproblem: FlowSubproblem, clock: WorkClock) -> None:
        self._master, self._subproblem, self._clock = master, subproblem, clock
        self._graph = graph = subproblem.graph
        tables = subproblem.commodities.tables
        directions = (tables.options["last"] - tables.options["first"])[tables.demands["first"]]
        rows = int(directions.sum())
        ends = np.append(graph.tail, graph.head), np.append(graph.head, graph.tail)
        residual = graph_of_arcs(graph.node_count, *ends)
        self._table = TensionTable(
            tension=np.zeros((graph.resource_count, rows)),
            volume=np.zeros(rows),
            distance=np.zeros((graph.node_count, graph.node_count)),
            potential=np.zeros(graph.node_count),
            residual=residual,
            reduced=np.zeros(2 * graph.arc_count),
            flow=np.zeros(graph.arc_count),
            tree=new_forest(residual, 1)[0],
            by_resource=np.zeros((3, graph.resource_count)),
        )
        self._scratch = np.zeros((2, rows + 1))
        # A step comes on top of its run's first module, so it gains only what that leaves.
        self._reach = master.sizes.copy()
        self._reach[master.step_slots] += master.sizes[master.first_slots]

    @property
    def by_resource(self) -> Floats2:
        """A column for each direction of each commodity."""
        return self._table.tension

    def from_metric(self, metric: Metric, opened: Floats | None) -> tuple[MetricTensions, float]:
        subproblem, graph, state = self._subproblem, self._graph, metric.state
        net, tables = subproblem.commodities.net, subproblem.commodities.tables
        subproblem.close(state)
        net.weight[:] = metric.length[graph.resource] + subproblem.pricing.closed
        shares = np.ones(graph.link_count) if opened is None else opened
        traffic, searches = fill_tensions(
            net, tables, subproblem.pricing, self._table, state.volume, shares, opened is not None
        )
        entries, arcs = self._table.tension.size, searches * graph.arc_count
        self._clock.book(CALL_WORK + ENTRY_WORK * entries + ARC_WORK * arcs)
        source = MetricTensions(state.matrix, state.failure, metric.length, opened)
        return source, traffic * (1 - BOUND_SLACK)

    def from_potentials(self, potential: Floats2) -> tuple[PotentialTensions, float]:
        """``potential`` is by node and commodity."""
        graph, commodities, table = self._graph, self._subproblem.commodities, self._table
        by_arc = (potential[graph.head] - potential[graph.tail]).clip(min=0)
        table.tension[:] = by_arc.reshape(graph.resource_count, -1, by_arc.shape[1]).max(axis=1)
        table.volume[:] = volume = commodities.volume
        legs, each = commodities.tables.legs, np.arange(len(volume))
        spans = potential[legs["target"], each] - potential[legs["source"], each]
        paths = 2 if commodities.paired else 1
        traffic = paths * (spans - BOUND_SLACK * np.abs(spans)) @ volume
        return PotentialTensions(potential.copy()), float(traffic)

    def gains(self, paid: Floats) -> tuple[Floats2, Floats]:
        """G_e of each slot and K_e of the free capacity, for the tensions beyond what is paid."""
        master, table = self._master, self._table
        by_slot, of_free = np.zeros(master.sizes.shape), np.zeros(len(master.free))
        knapsack_gains(
            table.tension,
            table.volume,
            paid,
            master.free,
            self._reach,
            by_slot,
            of_free,
            self._scratch,
        )
        by_slot[master.step_slots] -= by_slot[master.first_slots]
        self._clock.book(ITEM_WORK * table.tension.size * master.sizes.shape[1])
        return by_slot, of_free
