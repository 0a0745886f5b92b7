"""Decides the same question as `search`, by HiGHS on the `ArcModel`.

That takes longer to start. But it lists no routes and has an LP at each node, so it also decides
where the routes are many, or where the large demands matter only together with all others.
If the largest demands do not fit, nothing does. If they fit, *relax and fix* looks for a routing:
it keeps their routes, makes the next demands whole, and so on.
"""

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.budget import Budget
from anyroute.solving.design.routing.commodities import RouteColumns, TrafficState
from anyroute.solving.design.unsplittable.arc_model import ArcModel
from anyroute.solving.design.unsplittable.feasibility_mips import FeasibilityMips
from anyroute.solving.design.unsplittable.packing import FITS, REFUTED
from anyroute.solving.design.unsplittable.routings import Routings

# A step of relax and fix has so many nodes.
STEP_NODES = 50


class ArcSearch:
    def __init__(self, routings: Routings, seed: int, budget: Budget) -> None:
        self._routings, self._mips = routings, FeasibilityMips(seed, budget)

    @property
    def work(self) -> float:
        return self._mips.work

    def pack(
        self, demands: Ints, whole: int, room: Floats, nodes: int
    ) -> tuple[int, RouteColumns | None]:
        """Whether the ``demands`` fit if only the first are ``whole``, within so many ``nodes``.

        With `FITS` come those demands' routes, unless one of them breaks its hop limit.
        """
        commodities = self._routings.commodities
        if not len(demands):
            return FITS, np.zeros((0, commodities.route_width), dtype=np.int32)
        model = ArcModel(commodities, demands, min(whole, len(demands)), room)
        answer, x = self._mips.solve(model.matrix, nodes)
        return answer, None if x is None else model.routes(x)

    def relax_and_fix(
        self, state: TrafficState, room: Floats, fixed: RouteColumns, batch: int
    ) -> None:
        """Try to complete the largest demands' routes, a ``batch`` at a time, and keep the routing.

        Where a batch does not fit, it is tried once more together with the one before.
        """
        routings, demands = self._routings, self._routings.demands(state)
        while len(fixed) < len(demands):
            for freed in (0, batch) if len(fixed) > batch else (0,):
                kept = fixed[: len(fixed) - freed]
                left = (room - routings.load(kept)).clip(min=0)
                answer, more = self.pack(demands[len(kept) :], freed + batch, left, STEP_NODES)
                if answer != REFUTED:
                    break
            if more is None:
                return
            fixed = np.vstack([kept, more])
        routings.keep(state, fixed)
