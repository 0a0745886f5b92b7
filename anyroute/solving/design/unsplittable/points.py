"""What the handlers of single paths know of the master's integral points, and their verdicts.

A refutation of the capacities c holds for all smaller ones too, and conflict analysis finds the
links that it rests on. So

    one of those links must get more than c[e].

That is a cut if it only asks for modules of which the point has none, and else a branching.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Bools, Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.derivations import NoRouting
from anyroute.solving.design.routing.commodities import TrafficState
from anyroute.solving.design.routing.cost import design_cost
from anyroute.solving.design.routing.decoding import FlowList, design_of, links_up
from anyroute.solving.design.unsplittable.nogoods import Nogoods
from anyroute.solving.design.unsplittable.routings import Routings
from anyroute.solving.mip.box import Box
from anyroute.solving.mip.plugins import Cuts, Verdict
from anyroute.solving.mip.rows import Rows


class Trial(NamedTuple):
    """A MIP in which so many of the largest demands are ``whole``, with a limit on its nodes."""

    whole: int
    nodes: int


@dataclass
class OpenPoint:
    """``work`` and ``routes`` are what `single-path` gives each state at the next visit.
    It has no routes once it has given up.

    `arc-flows` has the ``credit`` for its work, and the next MIP of each state in ``trials``.
    """

    work: float
    routes: int
    credit: float = 0.0
    trials: dict[TrafficState, Trial] = field(default_factory=dict)


class Points:
    """A point is known by the bytes of its capacities. In ``states`` the last refuted is first."""

    def __init__(self, context: SearchContext) -> None:
        self._context, self._master = context, context.master
        self._commodities = context.benders.subproblem.commodities
        self.routings = Routings(self._commodities)
        self.open: dict[bytes, OpenPoint] = {}
        self.finished: set[bytes] = set()  # the points that fit, or that are given up
        self.states = self._commodities.states.copy()
        self.has_arc_flows = False  # whether that handler takes what `single-path` gives up

    def unfitted(self, capacity: Floats) -> list[TrafficState]:
        return [each for each in self.states if not self.routings.still_fits(capacity, each)]

    def exclude(
        self, box: Box, x: Floats, state: TrafficState, blamed: Bools | None = None
    ) -> Verdict:
        """The state does not fit while the ``blamed`` links, or all, have no more than at x."""
        capacity, nogoods = self._master.capacity(x), self._context.shared(Nogoods)
        self.open.pop(capacity.tobytes(), None)
        self.states.sort(key=lambda each: each is not state)
        nogood = capacity.copy() if blamed is None else np.where(blamed, capacity, np.inf)
        nogood[list(state.failed)] = np.inf
        columns = nogoods.helpful_columns(x, nogood)
        if x[columns].any():
            nogoods.add(nogood)
            return nogoods.children(box, x, nogood)
        row = np.zeros((1, len(x)))
        row[0, columns] = 1.0
        derivation = NoRouting(state.matrix, state.failure, nogood)
        return Cuts(Rows("single-path", row, np.ones(1), [derivation]))

    def finish(self, capacity: Floats) -> None:
        self.open.pop(capacity.tobytes(), None)
        self.finished.add(capacity.tobytes())

    def add_design(self) -> None:
        """Of each state's last routing, unless the searches have relaxed the protection."""
        problem, commodities = self._context.problem, self._commodities
        if problem.rules.survivability == "shared" or (
            commodities.paired and not problem.only_links_fail
        ):
            return
        states = commodities.states
        routings = [self.routings.last[state] for state in states]
        counts = [len(each.demands) for each in routings]
        flows = FlowList(
            state=np.repeat(np.arange(len(states)), counts),
            demand=np.concatenate([each.demands for each in routings]),
            amount=np.ones(sum(counts)),
            routes=np.concatenate([each.routes for each in routings]),
            load=np.ascontiguousarray(np.transpose([each.load for each in routings])),
            up=links_up(problem.graph, states),
        )
        cost = design_cost(commodities, self._master.model.tariffs, states, flows.load)
        self._context.incumbents.add_design(cost, lambda: design_of(commodities, states, flows))
