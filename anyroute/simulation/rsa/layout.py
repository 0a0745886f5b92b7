"""The candidate paths and the capacities that both simulation engines start from."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import starmap
from typing import Protocol

from anyroute.arrays import Ints
from anyroute.errors import InputError
from anyroute.instances.network import Demand
from anyroute.instances.paths import PathFinder
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.options import Fibres, PathLister, destinations
from anyroute.records import Records, new_records
from anyroute.simulation.rsa.traffic import Chunk

# Servers are counted in millionths, so that taking and releasing them leaves no rounding error.
SERVER_UNITS = 1_000_000
# More servers than this are as good as unlimited, and their millionths would overflow.
ENDLESS_SERVERS = 1e12

RIVALS_PER_FLOW = 1

# The outcomes of a request. The causes add up: DC + PATH = COMBINED.
SERVED, DC, PATH, COMBINED, REACH = OUTCOMES = range(5)
CAUSES = {"dc": DC, "path": PATH, "combined": COMBINED}


class Meter:
    """Sums over the network as arriving requests find it. Counting starts at ``position`` 0."""

    position: int
    stride: int  # fragmentation is measured at every so many arrivals
    in_use: int  # the slots that lightpaths take now, on all fibres
    use: float
    fragmentation: float
    samples: int


def new_meter() -> Records[Meter]:
    meter = new_records(Meter, 1)
    meter[0].stride = 1
    return meter


class Engine(Protocol):
    meter: Records[Meter]

    def serve(self, chunk: Chunk) -> Ints:
        """A row per request: its outcome, its number of lightpaths, and the first one's path
        (among its flow's) and start; the last three are 0 if it is blocked.
        """


class Candidates:
    """Each flow's paths, the shortest first whatever their data centre, listed at their first use.

    ``seconds`` is the time that the listing has taken.
    """

    def __init__(self, problem: RSA, flows: Sequence[Demand]) -> None:
        self._problem, self._flows, self._lister = problem, flows, PathLister(problem)
        self._listed: dict[int, list[Fibres]] = {}
        self.seconds = 0.0

    def __getitem__(self, flow: int) -> list[Fibres]:
        if flow not in self._listed:
            started = time.perf_counter()
            paths, _ = self._lister.paths(self._flows[flow], self._problem.path_count)
            self._listed[flow] = sorted(paths, key=self._rank)
            self.seconds += time.perf_counter() - started
        return self._listed[flow]

    def _rank(self, path: Fibres) -> tuple[float, float]:
        length, hops = float(f"{path.length:.12g}"), len(path.arcs)
        return (hops, length) if self._problem.path_order == "hops" else (length, hops)


@dataclass(frozen=True)
class OnlineLayout:
    """``volumes`` are the least and the greatest of a request."""

    problem: RSA
    flows: Sequence[Demand]
    paths: Candidates
    volumes: tuple[float, float] = (1.0, 1.0)

    @cached_property
    def out_of_reach(self) -> list[bool]:
        """For each flow, whether it has candidates, but none that a format reaches along."""
        problem = self.problem
        if not problem.formats or any(each.reach is None for each in problem.formats):
            return [False] * len(self.flows)
        lister, finder = PathLister(replace(problem, modulation=None)), PathFinder(problem.graph)

        def is_out(number: int, flow: Demand) -> bool:
            source, targets = problem.network.node_index[flow.source], destinations(problem, flow)
            distance = min(finder.distances_to(target)[source] for target in targets)
            shortest_is_listed = problem.path_order == "length" and not flow.max_hops
            if shortest_is_listed and problem.best_format(distance * (1 + 1e-12)):
                return False
            return not self.paths[number] and bool(lister.paths(flow, 1)[0])

        return list(starmap(is_out, enumerate(self.flows)))

    @property
    def limits(self) -> list[int]:
        """The slots of each fibre."""
        return [int(self.problem.slot_limits[link]) for link in self.problem.graph.resource_link]

    def rivals(self) -> Iterator[tuple[int, int, Fibres]]:
        """The flow, the rank and the path of each candidate whose room `mscl` tries to keep."""
        for flow in range(len(self.flows)):
            own = self.paths[flow][:RIVALS_PER_FLOW]
            yield from ((flow, rank, path) for rank, path in enumerate(own))

    def widths(self, path: Fibres) -> range:
        """Those of the blocks that requests may take on a path, with the guard band."""
        least, most = (path.slots_for(volume) + self.problem.guard for volume in self.volumes)
        return range(least, most + 1)

    @property
    def servers(self) -> list[int]:
        """The capacity at each node, in `SERVER_UNITS`."""
        centres = self.problem.data_centres
        return [
            round(min(centres.get(node.id, 0), ENDLESS_SERVERS) * SERVER_UNITS)
            for node in self.problem.network.nodes
        ]


def lay_out(
    problem: RSA, flows: Sequence[Demand], volumes: tuple[float, float] = (1.0, 1.0)
) -> OnlineLayout:
    if any(flow.anycast and not problem.network.replicas_of(flow) for flow in flows):
        raise InputError("anycast requests need data centres; name them with --replicas a,b")
    return OnlineLayout(problem, flows, Candidates(problem, flows), volumes)
