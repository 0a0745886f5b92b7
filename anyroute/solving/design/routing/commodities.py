"""The traffic as the routing kernels see it: demands, commodities of like demands, and states."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.linalg import matrix_power
from numpy.typing import NDArray

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.heuristics.design.arrays import make_net, make_traffic
from anyroute.heuristics.design.records import LegRow
from anyroute.instances.design import Design
from anyroute.instances.design.failures import list_failures
from anyroute.instances.design.legs import Leg, list_legs, list_options
from anyroute.instances.paths import PathFinder
from anyroute.records import Records
from anyroute.solutions.design.plan import Plan

# A route serves one option of a demand. It is stored as a row: the number of its first leg, the
# positions where that leg's arcs and all arcs end, and then the arcs. A leg under 1+1 protection
# has the arcs of two paths.
LEG, SPLIT, END, ARCS = range(4)
RouteColumn = Annotated[NDArray[np.int32], 1]
RouteColumns = Annotated[NDArray[np.int32], 2]

# The cheapest pair within a hop limit is hard to find, unless the paths are few enough to list.
LISTED_PATHS = 200
GRAINS_PER_DEMAND = 100


@dataclass(frozen=True, eq=False)
class TrafficState:
    """The capacities must carry each commodity's ``volume`` while the ``failed`` links are down.

    That is the volume of the demands that are ``present``, in a failure only its protected share,
    times the state's ``weight``.
    """

    failed: tuple[int, ...]
    volume: Floats
    present: NDArray[np.bool_]
    matrix: int = 0
    failure: int | None = None  # its place in `list_failures`
    weight: float = 1.0


class Commodities:
    """Demands that may take the same routes are one commodity wherever traffic may split.

    ``demands`` counts in the parts that a demand divides into, and ``tables`` counts commodities in
    volume. Commodity b has the demands ``members[first_member[b]:first_member[b + 1]]``, the
    largest first. ``turned[leg]`` says that the kernels route an undirected leg from its target.
    ``intact`` has the state of each matrix in which nothing is down.
    """

    def __init__(self, problem: Design, legs: list[Leg] | None = None) -> None:
        """``legs`` replace the problem's own, and bring whatever protection they need."""
        self.problem = problem
        self.legs = list_legs(problem) if legs is None else legs
        self.paired = problem.rules.survivability == "dedicated" and legs is None
        routed = [self._turned(leg) for leg in self._with_short_paths()]
        self.turned = [a.source != b.source for a, b in zip(self.legs, routed, strict=True)]
        self.demands = make_traffic(problem, routed)
        self.integral = problem.rules.routing != "continuous"
        if not self.integral and problem.rules.survivability == "shared":
            self._divide_finely()
        self.net = make_net(problem, routed)
        lists = np.cumsum([0, *(len(leg.paths or ()) for leg in routed)])
        listed = np.array([leg.paths is not None for leg in routed])
        self.demands.legs["first"] = np.where(listed, lists[:-1], -1)
        options = list_options(routed)
        groups = self._group(routed, options)
        self.members: Ints = np.concatenate(groups)
        self.first_member: Ints = np.cumsum([0, *map(len, groups)])
        taken = [n for group in groups for option in options[group[0]] for n in option]
        self.tables = make_traffic(problem, [routed[n] for n in taken])
        for field in ("first", "last"):
            self.tables.legs[field] = self.demands.legs[field][taken]
        if self.paired:  # a relaxation, where the paths within a hop limit are too many to list
            self.tables.legs["hops"] = problem.graph.node_count - 1
        per_commodity = [sum(map(len, options[group[0]])) for group in groups]
        unit = np.repeat(self.tables.demands["volume"], per_commodity)
        self.tables.legs["rate"] = np.array([routed[n].volume for n in taken]) / unit
        self.first_leg = self.tables.options["first"][self.tables.demands["first"]]
        self.first_leg_of_demand = self.demands.options["first"][self.demands.demands["first"]]
        self.route_width = route_width(problem)
        self._first_legs = [self.legs[own[0][0]] for own in options]
        self.intact = [self._intact(matrix) for matrix in range(len(problem.matrices))]
        self.volume = self.intact[0].volume
        self.states = [state for each in self.intact for state in (each, *self._failed(each))]
        # Where every link may fail, the intact network can take the routing of any failure.
        plain = problem.only_links_fail and problem.failure_weight == 1 and len(self.intact) == 1
        self.states = self.states[plain:] or self.states
        # Loads that differ by less are equal but for rounding.
        self.noise = 1e-12 * problem.total_volume

    def real_plan(self, plan: Plan) -> Plan:
        """A plan of ``legs`` in the problem's own legs."""
        return plan

    def link_peaks(self, load: Floats | Floats2) -> Floats:
        """Each link's largest load, from a row for each resource; 0 if it is only noise."""
        peaks = load.reshape(self.problem.graph.link_count, -1).max(axis=1)
        return np.where(peaks > self.noise, peaks, 0.0)

    def _intact(self, matrix: int) -> TrafficState:
        """The kernels know no pair from two replicas. Leaving such demands out is a relaxation."""
        moves = self.paired and "nodes" in self.problem.failing
        present = np.array(
            [
                leg.matrix == matrix and not (moves and leg.demand.anycast)
                for leg in self._first_legs
            ]
        )
        return TrafficState((), self.volume_of(present), present, matrix)

    def _failed(self, intact: TrafficState) -> Iterator[TrafficState]:
        problem, weight = self.problem, self.problem.failure_weight
        protect = np.array([leg.demand.protect for leg in self._first_legs])
        unexcused = intact.volume
        if weight < 1 or protect.min() < 1:
            unexcused = weight * self.volume_of(intact.present * protect)
        for number, failure in enumerate(list_failures(problem) if problem.rules.reroutes else ()):
            present, volume = intact.present, unexcused
            if failure.may_excuse:
                present = present & ~np.array(list(map(failure.excuses, self._first_legs)))
                volume = weight * self.volume_of(present * protect)
            yield TrafficState(failure.links, volume, present, intact.matrix, number, weight)

    def volume_of(self, share: NDArray[np.bool_] | Floats) -> Floats:
        """Each commodity's volume, if each demand counts with this share."""
        volume = self.demands.demands["volume"] * share
        return np.add.reduceat(volume[self.members], self.first_member[:-1])

    def members_in(self, state: TrafficState) -> tuple[Ints, Ints]:
        """``members`` and ``first_member``, for the demands that are present."""
        kept = state.present[self.members]
        return self.members[kept], np.append(0, kept.cumsum())[self.first_member]

    def _divide_finely(self) -> None:
        """Ever smaller shifts of flow need not end, so the search for shared backups uses a grid.

        The grid is a power of ten, which round volumes and capacities fill exactly.
        """
        demands, options = self.demands.demands, self.demands.options
        grain = 10 ** np.floor(np.log10(demands["volume"].mean() / GRAINS_PER_DEMAND))
        demands["size"] = np.maximum(1, (demands["volume"] / grain).round())
        legs = options["last"][demands["last"] - 1] - options["first"][demands["first"]]
        self.demands.legs["rate"] /= np.repeat(demands["size"], legs)
        self.integral = True

    def _with_short_paths(self) -> list[Leg]:
        graph = self.problem.graph
        finder, step = PathFinder(graph), np.zeros((graph.node_count,) * 2)
        np.add.at(step, (graph.tail, graph.head), 1)
        limits = {leg.max_hops for leg in self.legs if leg.max_hops} if self.paired else ()
        # No pair of nodes has more paths than walks, which are quick to count.
        walks = {hops: matrix_power(step + np.eye(len(step)), hops) for hops in limits}
        return [
            replace(leg, paths=finder.paths(leg.source, leg.target, None, leg.max_hops))
            if leg.paths is None
            and leg.max_hops in walks
            and walks[leg.max_hops][leg.source, leg.target] <= LISTED_PATHS
            else leg
            for leg in self.legs
        ]

    def _turned(self, leg: Leg) -> Leg:
        graph = self.problem.graph
        free = leg.paths is None and leg.direction == "unicast"
        if free and graph.rule == "undirected" and leg.source > leg.target:
            return replace(leg, source=leg.target, target=leg.source)
        return leg

    def _group(self, legs: list[Leg], options: list[list[list[int]]]) -> list[list[int]]:
        """The commodities are ordered by source, so that neighbours share a tree of paths."""
        volume = self.demands.demands["volume"]
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for demand in np.argsort(-volume, kind="stable").tolist():
            own = [legs[n] for option in options[demand] for n in option]
            share = 1 / volume[demand]
            rates = [1.0] if len(own) == 1 else [leg.volume * share for leg in own]
            ends = [(leg.source, leg.target, leg.max_hops, leg.paths) for leg in own]
            groups[len(options[demand]), *ends, *rates].append(demand)
        return sorted(groups.values(), key=lambda group: legs[options[group[0]][0][0]].source)


def route_width(problem: Design) -> int:
    """The room that the longest route takes."""
    legs = 2 if any(d.anycast for each in problem.matrices for d in each.demands) else 1
    paths = 2 if problem.rules.survivability == "dedicated" else 1
    return ARCS + legs * paths * (problem.graph.node_count - 1)


def route_arcs(legs: Records[LegRow], routes: RouteColumns) -> tuple[Ints, Ints, Floats]:
    """For each arc of each route: the route's row, the arc, and the load that a unit puts on it."""
    place = np.arange(routes.shape[1])
    row, at = np.nonzero((place >= ARCS) & (place < routes[:, [END]]))
    rate = legs["rate"][routes[row, LEG] + (at >= routes[row, SPLIT])]
    return row, routes[row, at].astype(np.int64), rate
