"""A flow assignment problem as arrays.

Every demand is seen from its *client*, and is served from one of its *options*. An option names an
*origin* node. A unicast demand has its target as client, and its source as the only origin. A *leg*
is one direction of an option: side 0 runs down to the client, and side 1 up from it. The arcs of
both sides are listed from the origin to the client, so an upstream path is stored backwards.

A *star* is the set of resources that leave a node, or that enter it; where both directions share a
capacity, it is all resources at the node. Each resource lies in two stars.
"""

import math
from functools import cached_property
from itertools import chain
from typing import Annotated, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from anyroute.arrays import Floats, Floats2, Ints, Ints2
from anyroute.instances.amounts import ample_capacity, common_step
from anyroute.instances.graph import ArcPath, Graph, range_starts
from anyroute.instances.network import Demand, Network
from anyroute.instances.paths import PathFinder

DOWN, UP = 0, 1
FREE = -1

# Powers of a larger capacity would overflow, and the delay on it is next to nothing either way.
LARGEST_CAPACITY = 1e90


class FlowProblem(Protocol):
    """What a layout and its users read of the `CFA` that holds it."""

    @property
    def network(self) -> Network: ...
    @property
    def graph(self) -> Graph: ...
    @property
    def objective(self) -> str: ...
    @property
    def paths(self) -> int | str: ...
    @property
    def capacities(self) -> tuple[float, ...]: ...
    @property
    def has_upstream(self) -> bool: ...
    @property
    def total_rate(self) -> float: ...
    def hop_limit(self, demand: Demand) -> int | None: ...


class DemandTable(NamedTuple):
    """The demands, their options, and the candidates of the legs that have a list."""

    client: Ints  # [demand]
    sides: Ints  # [demand]: 2 with an upstream connection, else 1
    volume: Floats2  # [demand, side]
    first_option: Ints  # [demand + 1]: where its options begin
    origin: Ints  # [option]
    listing: Ints2  # [option, side]: the leg's list, or `FREE` if it may take any path
    first_path: Ints  # [list + 1]: where its paths begin
    first_arc: Ints  # [path + 1]: where it begins in ``listed_arcs``
    listed_arcs: Ints


class Resources(NamedTuple):
    capacity: Floats  # [resource]
    limit: Floats  # [resource]: the highest flow allowed
    stars: Ints2  # [resource, end]: its two stars
    star_capacity: Floats  # [star]


class PathTable(NamedTuple):
    """A routing."""

    option: Ints  # [demand]
    hops: Ints2  # [demand, side]
    arcs: Annotated[NDArray[np.int32], 3]  # [demand, side, hop]; beyond ``hops`` anything

    def copy(self) -> "PathTable":
        return PathTable(self.option.copy(), self.hops.copy(), self.arcs.copy())

    def path(self, demand: int, side: int) -> ArcPath:
        return tuple(self.arcs[demand, side, : self.hops[demand, side]].tolist())

    def set_path(self, demand: int, side: int, path: ArcPath) -> None:
        self.hops[demand, side] = len(path)
        self.arcs[demand, side, : len(path)] = path


class FlowLayout:
    """``margin`` is the share of each capacity that must stay free; below 0 it allows for noise.

    A demand without a volume is served at its client, so that it constrains nothing.
    """

    def __init__(self, problem: FlowProblem, margin: float) -> None:
        self.problem = problem
        self.graph = problem.graph
        self.demand_count = len(problem.network.demands)
        # [side, arc]: its end towards the client, and its other end.
        self.near = np.stack([self.graph.head, self.graph.tail])
        self.far = self.near[::-1]
        self.candidates: list[tuple[ArcPath, ...]] = []
        self._listings: dict[tuple[int, int, int, int | None], int] = {}
        self._finder = PathFinder(self.graph)
        self._margin = margin

    @cached_property
    def volume(self) -> Floats:
        """Each demand's volume down and up."""
        share = float(self.problem.has_upstream)
        pairs = [(each.volume, share * each.upstream) for each in self.problem.network.demands]
        return np.array(pairs, dtype=np.float64).reshape(-1, 2)

    @cached_property
    def grid(self) -> float:
        """A step of which every flow is a multiple, or 0 if none is known."""
        return common_step(self.volume.ravel())

    @cached_property
    def ample(self) -> float:
        """A round capacity that is as good as unlimited: no star can have that much flow."""
        return ample_capacity(float(self.volume.sum()))

    @cached_property
    def resources(self) -> Resources:
        """Under LFL all capacities from `ample` on are alike, so they are lowered to it."""
        graph = self.graph
        capacity = np.array(self.problem.capacities, dtype=np.float64)[graph.resource_link]
        capacity = capacity.clip(
            max=self.ample if self.problem.objective == "lfl" else LARGEST_CAPACITY
        )
        limit = np.minimum(capacity * (1 - self._margin), self.ample)
        if self.grid:
            limit = self.grid * np.floor(limit / self.grid * (1 + 1e-12))
        arcs = np.unique(graph.resource, return_index=True)[1]
        offset = 0 if graph.rule == "undirected" else graph.node_count
        stars = np.stack([graph.tail[arcs], graph.head[arcs] + offset], axis=1)
        total = np.bincount(stars.ravel(), np.repeat(capacity, 2), offset + graph.node_count)
        return Resources(capacity, limit, stars, total.astype(np.float64))

    @cached_property
    def usable_capacity(self) -> Floats:
        """For dividing by: a resource without capacity has a trace of one."""
        capacity = self.resources.capacity
        return np.where(
            capacity > 0, capacity, 1e-9 * capacity[capacity > 0].min(initial=self.ample)
        )

    @cached_property
    def reachable_capacity(self) -> Floats:
        """For setting units and tolerances, which an unlimited link must not decide."""
        return self.usable_capacity.clip(max=self.ample)

    @cached_property
    def star_members(self) -> list[Ints]:
        """The resources of each star that have capacity."""
        capacity, _, stars, total = self.resources
        return [
            np.flatnonzero((stars == star).any(axis=1) & (capacity > 0))
            for star in range(len(total))
        ]

    @cached_property
    def traffic(self) -> DemandTable:
        """A demand that cannot reach any origin has no option."""
        network = self.problem.network
        sides = 1 + (self.volume[:, UP] > 0).astype(np.int64)
        clients = [network.node_index[each.target or each.source] for each in network.demands]
        options = [
            self._options(demand, client, count)
            for demand, client, count in zip(network.demands, clients, sides.tolist(), strict=True)
        ]
        table = np.array(list(chain.from_iterable(options)), dtype=np.int64).reshape(-1, 3)
        paths = list(chain.from_iterable(self.candidates))
        first_option, first_path, first_arc = (
            range_starts(map(len, lists)) for lists in (options, self.candidates, paths)
        )
        options_part = first_option, table[:, 0].copy(), table[:, 1:].copy()
        lists_part = first_path, first_arc, np.fromiter(chain.from_iterable(paths), np.int64)
        client = np.array(clients, dtype=np.int64)
        return DemandTable(client, sides, self.volume, *options_part, *lists_part)

    @cached_property
    def idle_paths(self) -> dict[int, tuple[int, ArcPath]]:
        """To show for each demand without a volume: an origin and its fewest hops, if any."""
        network, found = self.problem.network, {}
        finder = PathFinder(self.graph, [1.0] * self.graph.arc_count)
        for number in np.flatnonzero(~self.volume.any(axis=1)).tolist():
            demand, client = network.demands[number], int(self.traffic.client[number])
            origin = min(self._origins(demand), key=finder.distances_to(client).__getitem__)
            path = finder.shortest(origin, client)
            if path is not None and len(path) <= (self.problem.hop_limit(demand) or len(path)):
                found[number] = origin, path
        return found

    def options_of(self, demand: int) -> range:
        first = self.traffic.first_option
        return range(first[demand], first[demand + 1])

    def empty_routing(self) -> PathTable:
        count, longest = self.demand_count, max(1, self.graph.node_count - 1)
        arcs = np.zeros((count, 2, longest), dtype=np.int32)
        return PathTable(
            self.traffic.first_option[:-1].copy(), np.zeros((count, 2), np.int64), arcs
        )

    def flows(self, routing: PathTable) -> Floats:
        """The flow on each resource."""
        hops = routing.hops.ravel()
        shift = routing.arcs.shape[2] * np.arange(len(hops)) - (hops.cumsum() - hops)
        used = np.arange(hops.sum()) + np.repeat(shift, hops)
        volumes = np.repeat(self.volume.ravel(), hops)
        resources = self.graph.resource[routing.arcs.ravel()[used]]
        return np.bincount(resources, volumes, self.graph.resource_count).astype(np.float64)

    def _origins(self, demand: Demand) -> list[int]:
        network = self.problem.network
        names = network.replicas_of(demand) if demand.anycast else (demand.source,)
        return [network.node_index[name] for name in names]

    def _options(self, demand: Demand, client: int, sides: int) -> list[tuple[int, int, int]]:
        hops = self.problem.hop_limit(demand)
        options = []
        for origin in self._origins(demand) if demand.volume or sides == 2 else [client]:
            down = self._listing(origin, client, DOWN, hops)
            up = self._listing(client, origin, UP, hops) if sides == 2 else FREE
            if down is not None and up is not None:
                options.append((origin, down, up))
        return options

    def _listing(self, source: int, target: int, side: int, hops: int | None) -> int | None:
        """The leg's list of candidates, `FREE`, or None if it has no path."""
        count = None if self.problem.paths == "all" else int(self.problem.paths)
        if hops is not None and hops >= self.graph.node_count - 1:
            hops = None
        if count is None and hops is None:
            return FREE if self._finder.distances_to(target)[source] < math.inf else None
        key = (source, target, side, hops)
        if key not in self._listings:
            paths = self._finder.routes(source, target, count, hops)
            if not paths:
                return None
            self._listings[key] = len(self.candidates)
            self.candidates.append(tuple(path[::-1] for path in paths) if side == UP else paths)
        return self._listings[key]
