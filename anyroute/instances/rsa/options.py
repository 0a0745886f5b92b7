"""The ways to carry each request, in the numbers that models and heuristics work with."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import or_

import numpy as np

from anyroute.instances.amounts import ample_capacity, common_step, most_load
from anyroute.instances.candidates import Candidate
from anyroute.instances.graph import ArcPath
from anyroute.instances.network import Demand
from anyroute.instances.paths import MAX_VARIANTS, PathFinder
from anyroute.instances.rsa.formats import Modulation, fewest_slots
from anyroute.instances.rsa.problem import RSA

ExtraPaths = Mapping[tuple[int, int], Iterable[ArcPath]]


def lowest_start(barred: int, width: int) -> int:
    """The number of slots below the first run of ``width`` slots whose bits are not set."""
    covered = 1
    while covered < width:  # a start is barred if any of the next ``covered`` slots is taken
        shift = min(covered, width - covered)
        barred |= barred >> shift
        covered += shift
    return (barred ^ (barred + 1)).bit_length() - 1


def runs_of(bits: int) -> list[tuple[int, int]]:
    """The first and the last slot of each run of set bits, counted from 1."""
    return [(run.start() + 1, run.end()) for run in re.finditer("1+", f"{bits:b}"[::-1])]


def destinations(problem: RSA, demand: Demand) -> list[int]:
    network = problem.network
    names = network.replicas_of(demand) if demand.target is None else (demand.target,)
    return [network.node_index[name] for name in names]


def narrowest_trips(
    problem: RSA, by_length: PathFinder, demand: Demand
) -> list[tuple[int, int, int]]:
    """The source, each destination, and the least width of a lightpath between them."""
    source, trips = problem.network.node_index[demand.source], []
    for target in destinations(problem, demand):
        # Summed in another order than a path's, the length may come out a trace too long.
        formats = problem.formats_over(by_length.distances_to(target)[source] * (1 - 1e-12))
        slots = fewest_slots(formats, demand.volume)
        trips.append((source, target, slots + problem.guard))
    return trips


@dataclass(frozen=True)
class Fibres(Candidate):
    """A path as the spectrum sees it. ``limit`` slots exist.

    The bits of ``occupied`` are taken. ``formats`` reach along it, the most efficient first.
    """

    resources: tuple[int, ...] = ()
    length: float = 0.0
    formats: tuple[Modulation, ...] = ()
    limit: float = math.inf
    occupied: int = 0

    @property
    def rate(self) -> float:
        """The most that one slot carries."""
        return self.formats[0].slot_rate if self.formats else 1.0

    def modulation_for(self, volume: float) -> str | None:
        best = min(self.formats, key=lambda each: each.slots_for(volume), default=None)
        return best.name if best else None

    def slots_for(self, volume: float) -> int:
        """Slots without the guard band. A request served at its own node needs none."""
        return fewest_slots(self.formats, volume) if self.arcs else 0


@dataclass(frozen=True)
class Option:
    """A path for one request, which takes ``width`` slots on it, guard band included.

    Where requests may be blocked, the last option of each has no path, and loses its volume.
    """

    path: Fibres
    width: int
    lost: float = 0.0

    @property
    def lowest_end(self) -> int:
        """Where its block ends if it is the only lightpath."""
        return lowest_start(self.path.occupied, self.width) + self.width

    def is_free(self, start: int) -> bool:
        """Whether its block above so many slots avoids the occupied ones."""
        return not self.path.occupied >> start & (1 << self.width) - 1


# For each request, its option and the number of slots below its block.
SpectrumPlan = list[tuple[Option, int]]


@dataclass(frozen=True)
class Group:
    """Requests that can stand in for each other; ``members`` index the problem's requests."""

    members: tuple[int, ...]
    options: tuple[Option, ...]
    servers: float


class PathLister:
    """Lists a demand's paths: for each possible destination in turn, the shortest first.

    A heuristic may ask for fewer ``variants`` of a route over parallel fibres than are candidates.
    """

    def __init__(self, problem: RSA, variants: int | None = None) -> None:
        self.problem, self._most_variants = problem, variants
        graph = problem.graph
        by_hops = problem.path_order == "hops"
        # Between paths of equal hops, the shorter comes first.
        hops = 1.0 + graph.length / (2 * graph.length.sum() or 1.0)
        self._finder = PathFinder(graph, hops.tolist() if by_hops else None)
        self._made: dict[tuple[ArcPath, int, bool], Fibres | None] = {}
        self._length: list[float] = graph.length.tolist()
        self._resource: list[int] = graph.resource.tolist()
        self._limit = [problem.slot_limits[link] for link in graph.link.tolist()]

    def paths(
        self, demand: Demand, count: int | None, extra: ExtraPaths | None = None
    ) -> tuple[list[Fibres], bool]:
        """The usable paths along the ``count`` shortest routes, and among the ``extra`` ones.

        The flag says that no other path exists.
        """
        source = self.problem.network.node_index[demand.source]
        found, exhausted = [], True
        for target in destinations(self.problem, demand):
            limits = demand.max_hops, self._variants(count)
            listed = self._finder.routes(source, target, count, *limits)
            if exhausted and count is not None:
                exhausted = self._finder.lists_all(source, target, count, *limits)
            for arcs in dict.fromkeys((*listed, *(extra or {}).get((source, target), ()))):
                key = (arcs, target, demand.anycast)
                if key not in self._made:
                    self._made[key] = self._fibres(arcs, source, target, demand.anycast)
                if (path := self._made[key]) and len(arcs) <= (demand.max_hops or math.inf):
                    found.append(path)
        return found, exhausted

    def lists_the_scope(self, count: int | None) -> bool:
        return count == self.problem.path_count and self._most_variants is None

    def _variants(self, count: int | None) -> int:
        """Under free routing a growing count must come to list every path."""
        if self._most_variants is not None:
            return self._most_variants
        return MAX_VARIANTS if self.problem.path_count else max(MAX_VARIANTS, count or 0)

    def _fibres(self, arcs: ArcPath, source: int, target: int, anycast: bool) -> Fibres | None:
        problem, length = self.problem, 0.0
        for arc in arcs:  # sum() rounds differently from one Python version to the next
            length += self._length[arc]
        formats = problem.formats_over(length) if arcs and problem.formats else ()
        if problem.formats and arcs and not formats:
            return None
        resources = tuple(map(self._resource.__getitem__, arcs))
        return Fibres(
            arcs,
            source,
            target,
            target if anycast else None,
            resources,
            length,
            formats,
            min(map(self._limit.__getitem__, arcs), default=math.inf),
            reduce(or_, map(problem.occupied_bits.__getitem__, resources), 0),
        )


@dataclass(frozen=True)
class Requests:
    """A problem's requests in groups. With ``complete``, no option in its scope is left out."""

    problem: RSA
    groups: tuple[Group, ...]
    complete: bool

    @cached_property
    def group_of(self) -> list[Group]:
        """Each request's group."""
        found = {member: group for group in self.groups for member in group.members}
        return [found[request] for request in range(len(found))]

    @cached_property
    def servers(self) -> dict[int, float]:
        """The capacity of the data centre at each node that has one."""
        index = self.problem.network.node_index
        return {index[name]: count for name, count in self.problem.data_centres.items()}

    @cached_property
    def server_limits(self) -> dict[int, float]:
        """The right sides of the server rows, for the data centres that are not unlimited."""
        needs = np.array([group.servers for group in self.group_of])
        ample, step = ample_capacity(needs.sum()), common_step(needs)
        return {node: most_load(n, step) for node, n in self.servers.items() if n < ample}

    @property
    def routable(self) -> bool:
        return all(group.options for group in self.groups)

    @property
    def option_count(self) -> int:
        return sum(len(group.options) for group in self.groups)

    @property
    def stacked_width(self) -> int:
        """The slots that hold all requests side by side: the paper's F_max."""
        above = max(map(int.bit_length, self.problem.occupied_bits), default=0)
        return above + sum(
            max((each.width for each in g.options), default=0) for g in self.group_of
        )

    def keeping(self, wanted: Callable[[int, int], bool]) -> "Requests":
        """The same requests with only the options for which ``wanted(group, position)`` holds."""
        groups = tuple(
            Group(
                group.members,
                tuple(option for p, option in enumerate(group.options) if wanted(g, p)),
                group.servers,
            )
            for g, group in enumerate(self.groups)
        )
        return Requests(self.problem, groups, self.complete)


def list_requests(
    lister: PathLister, count: int | None, extra: ExtraPaths | None = None
) -> Requests:
    """Group the requests, and give each group ``count`` paths (None: all) per destination."""
    problem = lister.problem
    alike: dict[object, list[int]] = {}
    for position, each in enumerate(problem.requests):
        key = (each.source, each.target, each.volume, each.replicas, each.max_hops)
        alike.setdefault(key, []).append(position)
    groups, complete = [], True
    for members in alike.values():
        demand = problem.requests[members[0]]
        paths, exhausted = lister.paths(demand, count, extra)
        complete &= exhausted or lister.lists_the_scope(count)
        servers = problem.alpha * demand.volume if demand.anycast else 0.0
        groups.append(Group(tuple(members), _options(problem, demand, paths), servers))
    return Requests(problem, tuple(groups), complete)


def highest_slot(plan: Iterable[tuple[Option, int]]) -> int:
    return max((start + option.width for option, start in plan), default=0)


def _options(problem: RSA, demand: Demand, paths: Sequence[Fibres]) -> tuple[Option, ...]:
    options = (
        Option(path, path.slots_for(demand.volume) + problem.guard if path.arcs else 0)
        for path in paths
    )
    usable = tuple(option for option in options if option.lowest_end <= option.path.limit)
    if not problem.may_block:
        return usable
    source = problem.network.node_index[demand.source]
    return (*usable, Option(Fibres((), source, source), 0, demand.volume))
