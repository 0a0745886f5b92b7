"""The event loop for a policy written in Python."""

import heapq
import math
from functools import cache
from itertools import count

import numpy as np

from anyroute.arrays import Ints
from anyroute.errors import InputError
from anyroute.instances.rsa.options import Fibres
from anyroute.simulation.rsa.layout import CAUSES, PATH, SERVED, OnlineLayout, new_meter
from anyroute.simulation.rsa.policies import Policy, cause_of_blocking
from anyroute.simulation.rsa.state import Allocation, NetworkState, Path, Request
from anyroute.simulation.rsa.traffic import Chunk, policy_random
from anyroute.tolerance import fits


class InterpretedEngine:
    """An empty network under one policy."""

    def __init__(self, layout: OnlineLayout, policy: Policy, seed: int = 0) -> None:
        graph = layout.problem.graph
        self._network = NetworkState(layout)
        self._random, self.meter = policy_random(seed), new_meter()

        def shown(path: Fibres) -> Path:
            target, links = graph.node_name(path.target), graph.link_ids(path.arcs)
            fibres = tuple(self._network.fibres[resource] for resource in path.resources)
            return Path(target, links, len(links), path.length, path.rate, path, fibres)

        self._flows = layout.flows
        self._paths = cache(lambda flow: tuple(map(shown, layout.paths[flow])))
        self._policy = policy
        self._leaving: list[tuple[float, int, Allocation]] = []
        self._serial, self._in_use = count(), 0

    def serve(self, chunk: Chunk) -> Ints:
        decisions = []
        columns = (each.tolist() for each in (*chunk, self._random.random(len(chunk.flow))))
        for arrival, departure, flow, volume, draw in zip(*columns, strict=True):
            while self._leaving and self._leaving[0][0] <= arrival:
                leaving = heapq.heappop(self._leaving)[2]
                self._network._release(leaving)
                self._in_use -= leaving.width * leaving.path.hops
            self._measure()
            ends = self._flows[flow].source, self._flows[flow].target
            request = Request(*ends, volume, arrival, departure, self._paths(flow), draw)
            decisions.append(self._decide(request) if request.paths else (PATH, 0, 0, 0))
        return np.array(decisions, dtype=np.int64).reshape(-1, 4)

    def _measure(self) -> None:
        meter = self.meter[0]
        if meter.position >= 0:
            meter.use += self._in_use
            if meter.position % meter.stride == 0:
                meter.fragmentation += self._network._fragmentation()
                meter.samples += 1
        meter.position += 1

    def _decide(self, request: Request) -> tuple[int, int, int, int]:
        network = self._network
        network._request = request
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
                self._in_use += each.width * each.path.hops
            return SERVED, len(made), request.paths.index(made[0].path), made[0].first_slot - 1
        for each in made:
            network._release(each)
        return CAUSES[cause or cause_of_blocking(request, network, request.volume)], 0, 0, 0
