"""Where the LP of shared protection applies, and how its routings reach the local search."""

import numpy as np

from anyroute.arrays import Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.repair.driver import RepairDriver
from anyroute.solving.design.shared_protection.cost_segments import CostSegments
from anyroute.solving.design.shared_protection.lp import SharedProtectionLP
from anyroute.solving.design.shared_protection.rounding import round_mixtures

SHARED_FEATURES = MASTER_FEATURES - {"anycast"}
# Demands times states.
LARGEST_LP = 500_000
# Split amounts are multiples of this power of two, so that their sums are exact.
GRAIN = 2.0**-10
# A rounded routing takes at most this share of the local search's places, which needs room too.
PLACES_SHARE = 0.8
# Work for a rounding, and for each of its path flows.
ROUNDING_WORK, PATH_WORK = 2e-3, 1e-6


class SharedProtection:
    def __init__(self, context: SearchContext) -> None:
        self._context, self._driver = context, context.shared(RepairDriver)
        self._rng = np.random.default_rng(context.seed)
        commodities = context.benders.subproblem.commodities
        self.small_enough = len(commodities.legs) * (1 + len(commodities.states)) <= LARGEST_LP

    def new_lp(self, segments: CostSegments) -> SharedProtectionLP:
        search = self._driver.search
        lp = SharedProtectionLP(search.commodities, search.states, segments)
        self._context.clock.watch(lambda: lp.work)
        return lp

    def round(self, lp: SharedProtectionLP, levels: Floats | None = None) -> bool:
        """Begin an attempt of the local search from the LP's routing. Whether that was possible."""
        search = self._driver.search
        parts = np.array(search.commodities.demands.demands["size"])
        grain = GRAIN if search.problem.rules.routing == "continuous" else 1.0
        most = max(len(parts), int(PLACES_SHARE * search.places))
        path_flows = round_mixtures(lp, parts, grain, most, self._rng)
        if path_flows is not None:
            self._context.clock.book(ROUNDING_WORK + PATH_WORK * len(path_flows.amount))
            self._driver.adopt(path_flows, levels)
        return path_flows is not None
