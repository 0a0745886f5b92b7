"""Where the LP of shared protection applies, and how its routings become designs."""

import math

import numpy as np

from anyroute.arrays import Floats
from anyroute.instances.design.failures import list_failures
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.repair.driver import RepairDriver
from anyroute.solving.design.routing.cost import design_cost
from anyroute.solving.design.routing.decoding import FlowList, design_of, links_up
from anyroute.solving.design.shared_protection.lp import SharedProtectionLP
from anyroute.solving.design.shared_protection.rounding import (
    Flows,
    path_flows_of,
    rounded,
    thinned,
)
from anyroute.solving.design.shared_protection.vertex import vertex_within, whole_parts_within
from anyroute.solving.design.unsplittable.feasibility_mips import FeasibilityMips
from anyroute.tolerance import USABLE_NOISE

# Legs times states, and states times resources squared.
LARGEST_LP, LARGEST_BLOCKS = 500_000, 30_000_000
# Flows below these shares of the mean volume are left out of a design, whichever costs least.
CRUMBS = 1e-2, 1e-3, 1e-4, 1e-5, 1e-7, 1e-10
# In the local search, split amounts are multiples of this power of two, so that sums are exact.
GRAIN = 2.0**-10
# A rounded routing takes at most this share of the local search's places, which needs room too.
PLACES_SHARE = 0.8
# Work for a trial routing, and for each of its paths.
TRIAL_WORK, PATH_WORK = 5e-4, 1e-7


class SharedProtection:
    """``linear_cost`` is the least that the LP has found for capacity bought by the unit."""

    def __init__(self, context: SearchContext) -> None:
        self._context, self._driver = context, context.shared(RepairDriver)
        self._rng = np.random.default_rng(context.seed)
        self._commodities = commodities = context.benders.subproblem.commodities
        self._states = list(dict.fromkeys(commodities.intact[:1] + commodities.states))
        self._graph = graph = context.problem.graph
        replicas = {leg.replica for leg in commodities.legs} - {None}
        self.applies = (
            replicas.isdisjoint(failure.node for failure in list_failures(context.problem))
            and len(self._states) * len(commodities.legs) <= LARGEST_LP
            and len(self._states) * graph.resource_count**2 <= LARGEST_BLOCKS
        )
        self._mips = mips = FeasibilityMips(context.seed, context.run.budget)
        context.clock.watch(lambda: mips.work)
        self.linear_cost = 0.0
        self.may_split = context.problem.rules.routing == "continuous"
        self._parts = np.array(commodities.demands.demands["size"])

    def new_lp(self, pricing_share: float) -> SharedProtectionLP:
        lp = SharedProtectionLP(self._commodities, self._states, pricing_share)
        self._context.clock.watch(lambda: lp.work)
        return lp

    def offer(self, lp: SharedProtectionLP, capacity: Floats, flows: Flows | None = None) -> bool:
        """Make a design of the LP's routing, or of other flows. Whether a split one fits."""
        restricted, best, fits = lp.restricted, (math.inf, lp.flows), False
        for crumb in CRUMBS:
            split = self._thinned(lp, flows or lp.flows, crumb, capacity)
            fits |= bool((restricted.peak_loads(*split) <= capacity * (1 + USABLE_NOISE)).all())
            amounts = self._in_parts(lp, split)
            if (cost := self._cost(lp, amounts)[0]) < best[0] * (1 - USABLE_NOISE):
                best = cost, amounts
        if best[0] < self._context.run.incumbent:
            self._add_design(lp, best[1])
        return fits

    def offer_vertex(
        self, lp: SharedProtectionLP, capacity: Floats, *, for_rounding: bool = False
    ) -> bool:
        """The same for a vertex on the paths that the LP uses.

        One that is only ``for_rounding`` does without thin flows, and has half of the LP's work.
        """
        support = self._thinned(lp, lp.flows, CRUMBS[1 if for_rounding else -2], capacity)
        budget, most = self._context.run.budget, lp.work / 2 if for_rounding else math.inf
        flows, work = vertex_within(lp.restricted, support, capacity, budget, most)
        self._context.clock.book(work)
        return flows is not None and self.offer(lp, capacity, flows)

    def offer_whole_parts(self, lp: SharedProtectionLP, capacity: Floats, nodes: int) -> None:
        """The same for integer routing, by a MIP with so many ``nodes``."""
        support = self._thinned(lp, lp.flows, CRUMBS[2], capacity)
        flows = whole_parts_within(lp.restricted, support, capacity, self._mips, nodes)
        if flows is not None:
            self.offer(lp, capacity, flows)

    def round(self, lp: SharedProtectionLP, levels: Floats | None = None) -> bool:
        """Begin an attempt of the local search from the LP's routing. Whether that was possible."""
        grain = GRAIN if self.may_split else 1.0
        most = max(len(self._parts), int(PLACES_SHARE * self._driver.search.places))
        capacity = self._context.master.limit if levels is None else levels
        for crumb in np.geomspace(1e-4, 2 * lp.volume.max() / lp.volume.mean(), 15):
            flows = self._thinned(lp, lp.flows, crumb, capacity)
            working, backups = rounded(lp.restricted, flows, self._parts / grain, self._rng)
            path_flows = path_flows_of(lp.restricted, (grain * working, grain * backups))
            if np.bincount(path_flows.state).max() <= most:
                self._driver.adopt(path_flows, levels)
                return True
        return False

    def _thinned(
        self, lp: SharedProtectionLP, flows: Flows, crumb: float, capacity: Floats
    ) -> Flows:
        self._context.clock.book(TRIAL_WORK + PATH_WORK * len(flows[1]))
        closed = capacity[self._graph.resource_link] == 0
        return thinned(lp.restricted, flows, crumb * lp.volume.mean(), closed)

    def _in_parts(self, lp: SharedProtectionLP, flows: Flows) -> Flows:
        if not self.may_split:
            return rounded(lp.restricted, flows, self._parts, self._rng)
        working, backups = self._rates(lp)
        return flows[0] / working, flows[1] / backups

    def _rates(self, lp: SharedProtectionLP) -> Flows:
        """The volume of a part on each path."""
        rate, restricted = lp.legs.rows["rate"], lp.restricted
        return rate[restricted.working.columns.owner], rate[restricted.backups.owner % len(rate)]

    def _cost(self, lp: SharedProtectionLP, amounts: Flows) -> tuple[float, Floats]:
        """And the loads by resource and state."""
        working, backups = self._rates(lp)
        load = lp.restricted.weighted_loads(amounts[0] * working, amounts[1] * backups)
        tariffs = self._context.master.model.tariffs
        return design_cost(self._commodities, tariffs, self._states, load), load

    def _add_design(self, lp: SharedProtectionLP, amounts: Flows) -> None:
        commodities, states = self._commodities, self._states
        cost, load = self._cost(lp, amounts)
        flows = FlowList(
            *path_flows_of(lp.restricted, amounts), load, links_up(self._graph, states)
        )
        self._context.incumbents.add_design(
            cost, lambda: design_of(commodities, states, flows), commodities.link_peaks(load)
        )
