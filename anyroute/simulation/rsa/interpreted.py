"""The event loop for a policy written in Python."""

import heapq
import math
from itertools import count

import numpy as np

from anyroute.arrays import Ints
from anyroute.errors import InputError
from anyroute.instances.rsa.options import Fibres
from anyroute.simulation.rsa.layout import CAUSES, PATH, SERVED, OnlineLayout
from anyroute.simulation.rsa.policies import Policy, cause_of_blocking
from anyroute.simulation.rsa.state import Allocation, NetworkState, Path, Request
from anyroute.simulation.rsa.traffic import Chunk
from anyroute.tolerance import fits


class InterpretedEngine:
    """An empty network under one policy."""

    def __init__(self, layout: OnlineLayout, policy: Policy) -> None:
        graph = layout.problem.graph

        def shown(path: Fibres) -> Path:
            target, links = graph.node_name(path.target), graph.link_ids(path.arcs)
            return Path(target, links, len(links), path.length, path.rate, path)

        self._flows = layout.flows
        self._paths = [tuple(map(shown, own)) for own in layout.paths]
        self._policy = policy
        self._network = NetworkState(layout)
        self._leaving: list[tuple[float, int, Allocation]] = []
        self._serial = count()

    def serve(self, chunk: Chunk) -> Ints:
        decisions = []
        for arrival, departure, flow, volume in zip(
            *(each.tolist() for each in chunk), strict=True
        ):
            while self._leaving and self._leaving[0][0] <= arrival:
                self._network._release(heapq.heappop(self._leaving)[2])
            ends = self._flows[flow].source, self._flows[flow].target
            request = Request(*ends, volume, arrival, departure, self._paths[flow])
            decisions.append(self._decide(request) if request.paths else (PATH, 0, 0, 0))
        return np.array(decisions, dtype=np.int64).reshape(-1, 4)

    def _decide(self, request: Request) -> tuple[int, int, int, int]:
        network = self._network
        cause = self._policy(request, network)
        made, network._pending = network._pending, []
        if cause is not None and not (isinstance(cause, str) and cause in CAUSES):
            raise InputError(
                f"the policy returned {cause!r:.60}; it calls network.allocate to serve a request, "
                f"and returns None or a cause of blocking: {', '.join(CAUSES)}"
            )
        if any(each.path not in request.paths for each in made):
            raise InputError("the policy allocates a path that is not among request.paths")
        if cause is None and fits(request.volume, math.fsum(each.volume for each in made)):
            for each in made:
                heapq.heappush(self._leaving, (request.departure, next(self._serial), each))
            return SERVED, len(made), request.paths.index(made[0].path), made[0].first_slot - 1
        for each in made:
            network._release(each)
        return CAUSES[cause or cause_of_blocking(request, network, request.volume)], 0, 0, 0
