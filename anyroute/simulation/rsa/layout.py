"""The candidate paths and the capacities that both simulation engines start from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from anyroute.arrays import Ints
from anyroute.errors import InputError
from anyroute.instances.network import Demand
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.options import Fibres, PathLister
from anyroute.simulation.rsa.traffic import Chunk

# Servers are counted in millionths, so that taking and releasing them leaves no rounding error.
SERVER_UNITS = 1_000_000
# More servers than this are as good as unlimited, and their millionths would overflow.
ENDLESS_SERVERS = 1e12

# The outcomes of a request. The causes add up: DC + PATH = COMBINED.
SERVED, DC, PATH, COMBINED = range(4)
CAUSES = {"dc": DC, "path": PATH, "combined": COMBINED}


class Engine(Protocol):
    def serve(self, chunk: Chunk) -> Ints:
        """A row per request: its outcome, its number of lightpaths, and the first one's path
        (among its flow's) and start; the last three are 0 if it is blocked.
        """


@dataclass(frozen=True)
class OnlineLayout:
    """``paths[f]`` are the candidates of flow f, the shortest first whatever their data centre."""

    problem: RSA
    flows: Sequence[Demand]
    paths: Sequence[Sequence[Fibres]]

    @property
    def servers(self) -> list[int]:
        """The capacity at each node, in `SERVER_UNITS`."""
        centres = self.problem.data_centres
        return [
            round(min(centres.get(node.id, 0), ENDLESS_SERVERS) * SERVER_UNITS)
            for node in self.problem.network.nodes
        ]


def lay_out(problem: RSA, flows: Sequence[Demand]) -> OnlineLayout:
    lister = PathLister(problem)

    def rank(path: Fibres) -> tuple[float, float]:
        length, hops = float(f"{path.length:.12g}"), len(path.arcs)
        return (hops, length) if problem.path_order == "hops" else (length, hops)

    paths = []
    for flow in flows:
        if flow.anycast and not problem.network.replicas_of(flow):
            raise InputError("anycast requests need data centres; name them with --replicas a,b")
        paths.append(sorted(lister.paths(flow, problem.path_count)[0], key=rank))
    return OnlineLayout(problem, flows, paths)
