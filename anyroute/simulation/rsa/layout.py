"""The candidate paths and the capacities that both simulation engines start from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

from anyroute.arrays import Ints
from anyroute.errors import InputError
from anyroute.instances.network import Demand
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.options import Fibres, PathLister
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


@dataclass(frozen=True)
class OnlineLayout:
    """``paths[f]`` are the candidates of flow f, the shortest first whatever their data centre.

    ``volumes`` are the least and the greatest of a request.
    """

    problem: RSA
    flows: Sequence[Demand]
    paths: Sequence[Sequence[Fibres]]
    volumes: tuple[float, float] = (1.0, 1.0)

    @cached_property
    def out_of_reach(self) -> list[bool]:
        """For each flow, whether it has candidates, but none that a format reaches along."""
        problem = self.problem
        lister = PathLister(replace(problem, modulation=None))
        return [
            not own and bool(problem.formats and lister.paths(flow, 1)[0])
            for flow, own in zip(self.flows, self.paths, strict=True)
        ]

    @property
    def limits(self) -> list[int]:
        """The slots of each fibre."""
        return [int(self.problem.slot_limits[link]) for link in self.problem.graph.resource_link]

    def rivals(self) -> Iterator[tuple[int, int, Fibres]]:
        """The flow, the rank and the path of each candidate whose room `mscl` tries to keep."""
        for flow, own in enumerate(self.paths):
            yield from ((flow, rank, path) for rank, path in enumerate(own[:RIVALS_PER_FLOW]))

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
    lister = PathLister(problem)

    def rank(path: Fibres) -> tuple[float, float]:
        length, hops = float(f"{path.length:.12g}"), len(path.arcs)
        return (hops, length) if problem.path_order == "hops" else (length, hops)

    paths = []
    for flow in flows:
        if flow.anycast and not problem.network.replicas_of(flow):
            raise InputError("anycast requests need data centres; name them with --replicas a,b")
        paths.append(sorted(lister.paths(flow, problem.path_count)[0], key=rank))
    return OnlineLayout(problem, flows, paths, volumes)
