"""The verifier's own test of whether a failure leaves a demand no admissible path."""

import math
from collections.abc import Collection

from anyroute.instances.design import Design
from anyroute.instances.network import Demand, Network
from anyroute.solutions.routes import Violation, walk
from anyroute.tolerance import fits


class Connectivity:
    """A link counts if it has capacity or can get some. ``network`` has the replicas."""

    def __init__(self, problem: Design, network: Network) -> None:
        self._rules, self._network = problem.rules, network
        earlier = {each.link for each in problem.installed if each.capacity}
        priced = {row.link for row in problem.prices}
        self._links = {
            link.id: link
            for link in network.links
            for on_sale in [link.modules or None in priced or link.id in priced]
            if link.capacity or link.id in earlier or (on_sale and link.id not in problem.freeze)
            if link.id not in problem.forbid
        }
        self._distances: dict[tuple[object, ...], dict[str, float]] = {}

    def cuts_off(self, down: frozenset[str], demand: Demand) -> bool:
        client = demand.source
        if demand.target is not None:
            return not self._joins(client, demand.target, demand, down)
        return not any(
            (not demand.volume or self._joins(replica, client, demand, down))
            and (not demand.upstream or self._joins(client, replica, demand, down))
            for replica in self._network.replicas_of(demand)
        )

    def _joins(self, source: str, target: str, demand: Demand, down: frozenset[str]) -> bool:
        hops = (self._rules.hop_limits and demand.max_hops) or len(self._network.nodes)
        if self._rules.path_lists and source != target:
            turns = (1, -1) if demand.anycast or self._rules.links == "undirected" else (1,)
            paths = (path[::turn] for path in demand.paths for turn in turns if len(path) <= hops)
            length = min((self._length(source, target, p, down) for p in paths), default=math.inf)
        else:
            length = self._from(source, hops, down).get(target, math.inf)
        return length < math.inf and fits(length, demand.max_length or math.inf)

    def _length(
        self, source: str, target: str, path: tuple[str, ...], down: Collection[str]
    ) -> float:
        if any(name in down or name not in self._links for name in path):
            return math.inf
        try:
            walk(self._network, self._rules.links, source, target, path, "")
        except Violation:
            return math.inf
        return sum(self._links[name].length or 0.0 for name in path)

    def _from(self, source: str, hops: int, down: frozenset[str]) -> dict[str, float]:
        """Bellman and Ford: the least length to each node that so many hops reach."""
        if (source, hops, down) not in self._distances:
            steps = [
                (k.source, k.target, k.length or 0.0)
                for k in self._links.values()
                if k.id not in down
            ]
            steps += [(b, a, length) for a, b, length in steps if self._rules.links != "directed"]
            reached = {source: 0.0}
            for _ in range(hops):
                before = reached.copy()
                for a, b, length in steps:
                    if a in before and before[a] + length < reached.get(b, math.inf):
                        reached[b] = before[a] + length
                if reached == before:
                    break
            self._distances[source, hops, down] = reached
        return self._distances[source, hops, down]
