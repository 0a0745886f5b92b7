"""Decides whether the demands of one state fit on single paths, or on pairs of paths.

The search takes the largest demands, as many as there is room for their routes. The others may
split, so a refutation holds for all demands. If the large ones fit, their routes are fixed and the
next follow. Such a dive finds a routing, or else decides nothing.
"""

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.solving.design.routing.commodities import TrafficState
from anyroute.solving.design.unsplittable.packer import Metrics, Packer
from anyroute.solving.design.unsplittable.packing import FITS, REFUTED, UNDECIDED
from anyroute.solving.design.unsplittable.routings import Routings
from anyroute.solving.design.unsplittable.split_rest import SplitRest

# The answer where more work would not help, but only room for more routes.
TOO_LARGE = UNDECIDED + 1


class UnsplittableSearch:
    def __init__(self, routings: Routings, most_routes: int) -> None:
        self.routings, self.commodities = routings, routings.commodities
        self.packer, self.rest = Packer(self.commodities, most_routes), SplitRest(self.commodities)

    def work(self) -> float:
        return self.packer.work() + self.rest.work()

    def decide(
        self, capacity: Floats, state: TrafficState, cuts: Floats2, work: float, routes: int
    ) -> int:
        """`FITS`, `REFUTED`, `UNDECIDED` after so much ``work``, or `TOO_LARGE` for the ``routes``.

        ``cuts`` has lengths by [metric, resource]. Any will do, and tight ones save work.
        """
        room, until = self.routings.room(capacity, state), self.work() + work
        left = self.routings.demands(state)
        fixed = np.zeros((0, self.commodities.route_width), dtype=np.int32)
        while len(left):
            if not (count := self.packer.list(left, room, routes)):
                return TOO_LARGE
            if (answer := self._route(state, left, count, room, cuts, until)) != FITS:
                return TOO_LARGE if answer == REFUTED and len(fixed) else answer
            chosen = self.packer.chosen()
            fixed, left = np.vstack([fixed, chosen]), left[count:]
            room = (room - self.routings.load(chosen)).clip(min=0)
        self.routings.keep(state, fixed)
        return FITS

    def _route(
        self, state: TrafficState, left: Ints, count: int, room: Floats, cuts: Floats2, until: float
    ) -> int:
        """Pack the first ``count`` demands, such that the others fit if they split."""
        packer = self.packer
        if count == len(left):
            return packer.pack(Metrics(cuts, np.zeros(len(cuts))), until - self.work())
        rest = self.rest.part_of(state, left[count:])
        lengths, distances = self.rest.metrics(state, room, cuts, self.rest.volume_of(left))
        answer = packer.pack(Metrics(lengths, distances @ rest.volume), until - self.work())
        while answer == FITS:
            found = self.rest.violated_metric(
                state, rest, room - self.routings.load(packer.chosen())
            )
            if found is None:
                break
            if self.work() > until:
                return UNDECIDED
            lengths, distances = np.vstack([lengths, found[0]]), np.vstack([distances, found[1]])
            metrics = Metrics(lengths, distances @ rest.volume)
            answer = packer.pack(metrics, until - self.work(), resume=True)
        return answer
