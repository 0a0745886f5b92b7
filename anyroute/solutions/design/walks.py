"""The verifier's walk along many routes at once. A large design has half a million of them."""

from collections.abc import Iterable, Sequence
from itertools import chain, repeat

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.instances.network import LinkRule, Network
from anyroute.solutions.routes import Route

# So many routes are walked together, which bounds the memory.
_BATCH = 20_000


class Walks:
    """Which routes are simple paths between their ends, and what they load.

    Channel 2 e is link e from its source, or both directions if they share it, and 2 e + 1 is back.
    """

    def __init__(self, network: Network, rule: LinkRule, routes: Sequence[Route]) -> None:
        self._network, self._rule, self._routes = network, rule, routes
        node = network.node_index
        # The last entry stands for an unknown link, and touches no node.
        ends = [(node[link.source], node[link.target]) for link in network.links] + [(-2, -2)]
        self._tails, self._heads = np.array(ends, dtype=np.int64).T
        self._number = {id(route): k for k, route in enumerate(routes)}
        self._hops = np.fromiter((len(route.links) for route in routes), np.int64, len(routes))
        self._starts = np.append(0, np.cumsum(self._hops))
        self._volume = np.fromiter((route.volume for route in routes), np.float64, len(routes))
        self._channels = np.zeros(self._starts[-1], dtype=np.int32)
        self._broken: set[int] = set()
        for first in range(0, len(routes), _BATCH):
            self._walk(first, min(first + _BATCH, len(routes)))

    def is_path(self, route: Route) -> bool:
        return id(route) not in self._broken

    def load(self, groups: Iterable[Iterable[Route]]) -> Floats:
        """That of each channel under these routes, which must be paths."""
        numbers = map(self._number.__getitem__, map(id, chain.from_iterable(groups)))
        chosen, load = np.fromiter(numbers, np.int64), np.zeros(2 * len(self._network.links))
        for first in range(0, len(chosen), _BATCH):
            part = chosen[first : first + _BATCH]
            hops = self._hops[part]
            entries = np.arange(hops.sum()) + (self._starts[part] - hops.cumsum() + hops).repeat(
                hops
            )
            load += np.bincount(self._channels[entries], self._volume[part].repeat(hops), len(load))
        return load

    def _walk(self, first: int, last: int) -> None:
        network, routes, hops = self._network, self._routes[first:last], self._hops[first:last]
        links = _numbered(network.link_index, chain.from_iterable(r.links for r in routes))
        source = _numbered(network.node_index, (route.source for route in routes))
        target = _numbered(network.node_index, (route.target for route in routes))
        starts, owner = (
            self._starts[first:last] - self._starts[first],
            np.arange(len(hops)).repeat(hops),
        )
        tails, heads = self._tails[links], self._heads[links]
        # From one end of a link, an exclusive or with both ends gives the other end.
        crossed = np.append(0, np.bitwise_xor.accumulate(tails ^ heads))
        origin = source ^ crossed[starts]
        before, after = origin[owner] ^ crossed[:-1], origin[owner] ^ crossed[1:]
        forward = before == tails
        continues = forward if self._rule == "directed" else forward | (before == heads)
        broken = (origin ^ crossed[starts + hops] != target) | (source < 0)
        broken[owner[~continues | (links < 0) | (after == source[owner])]] = True
        nodes = len(network.nodes)
        visits = np.sort((owner * nodes + after)[~broken[owner]])
        broken[visits[1:][visits[1:] == visits[:-1]] // nodes] = True
        self._broken.update(id(routes[k]) for k in np.flatnonzero(broken).tolist())
        back = ~forward & (self._rule != "undirected")
        self._channels[self._starts[first] : self._starts[last]] = 2 * links + back


def _numbered(index: dict[str, int], names: Iterable[str]) -> Ints:
    """An unknown name gets -1."""
    return np.fromiter(map(index.get, names, repeat(-1)), np.int64)
