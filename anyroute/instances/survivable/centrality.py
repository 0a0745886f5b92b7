"""How exposed each node is to an attack, and where each scheme therefore puts its replicas."""

from collections.abc import Sequence

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.budget import checkpoint
from anyroute.instances.network import Network

# Paths whose lengths differ by less than this share are equally short, as 0.1 + 0.2 and 0.3 are.
_TIE = 1e-12
# A link of length 0 counts as this share of the shortest other, so that no cycle is free.
_TRACE = 1e-4
# Pairs of a source and an arc that are held in memory at once.
_BATCH = 400_000


def normalised_betweenness(
    network: Network, *, directed: bool, by_length: bool
) -> tuple[float, ...]:
    """BC*(n) = BC(n) / max BC (Rak and Walkowiak, equations 2 and 4); 0 if no node is crossed.

    Paths are sequences of nodes, so a parallel link adds none. networkx's own is much slower,
    cannot be stopped, and compares lengths exactly.
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    count = len(network.nodes)
    if not network.links:
        return (0.0,) * count
    arcs = _arc_lengths(network, directed, by_length and network.has_lengths)
    (tail, head), length = np.array(list(arcs)).T, np.array(list(arcs.values()))
    graph = csr_matrix((length, (tail, head)), shape=(count, count))
    crossings, step = np.zeros(count), max(1, _BATCH // max(count, len(arcs)))
    for first in range(0, count, step):
        checkpoint()
        distance = dijkstra(graph, indices=np.arange(first, min(count, first + step)))
        crossings += _dependencies(distance, tail, head, length)
    return tuple((crossings / (crossings.max() or 1.0)).tolist())


def _arc_lengths(network: Network, directed: bool, by_length: bool) -> dict[tuple[int, int], float]:
    lengths = [link.length if by_length else 1.0 for link in network.links]
    trace = _TRACE * min(filter(None, lengths), default=1.0)
    arcs: dict[tuple[int, int], float] = {}
    for link, length in zip(network.links, lengths, strict=True):
        a, b = network.node_index[link.source], network.node_index[link.target]
        for ends in [(a, b)] if directed else [(a, b), (b, a)]:
            arcs[ends] = min(length or trace, arcs.get(ends, np.inf))
    return arcs


def _dependencies(distance: Floats, tail: Ints, head: Ints, length: Floats) -> Floats:
    """Brandes's sums for each node, over the sources whose distances are the rows.

    A state is a source and a node. The arcs on shortest paths join the states without a cycle, and
    all sources pass through them together, in topological order.
    """
    from scipy.sparse import csr_matrix

    size, nodes = distance.size, distance.shape[1]
    before, after = distance[:, tail], distance[:, head]
    row, arc = np.nonzero((before < after) & (before + length <= after * (1 + _TIE)))
    ends = nodes * row + tail[arc], nodes * row + head[arc]
    onward = csr_matrix((np.ones(len(arc), dtype=bool), ends), shape=(size, size))
    waiting, paths, dependency = np.bincount(ends[1], minlength=size), *np.zeros((2, size))
    ready, steps = np.flatnonzero(distance == 0), []
    paths[ready] = 1.0
    while len(ready):
        leaving = onward[ready]
        start, end = np.repeat(ready, np.diff(leaving.indptr)), leaving.indices
        np.add.at(paths, end, paths[start])
        np.subtract.at(waiting, end, 1)
        steps.append((start, end))
        ready = np.sort(end[waiting[end] == 0])
        ready = ready[np.diff(ready, prepend=-1) > 0]
    for start, end in reversed(steps[1:]):  # a source does not count as crossed
        np.add.at(dependency, start, paths[start] / paths[end] * (1 + dependency[end]))
    return dependency.reshape(-1, nodes).sum(axis=0)


def place_replicas(
    network: Network, centrality: Sequence[float], count: int, *, lowest: bool
) -> tuple[str, ...]:
    """The nodes of lowest or highest degree; ties go by centrality, then by the network's order.

    A node without links comes last. So does one that a single failure would cut off together with
    a replica that is placed already, as happens to two leaves of one hub.
    """
    adjacent: list[list[int]] = [[] for _ in network.nodes]
    for link in network.links:
        source, target = network.node_index[link.source], network.node_index[link.target]
        adjacent[source].append(target)
        adjacent[target].append(source)
    sign = 1 if lowest else -1
    ranked = sorted(
        range(len(adjacent)),
        key=lambda node: (sign * len(adjacent[node]), sign * round(centrality[node], 12)),
    )
    first_behind: dict[int, int] = {}
    for node in ranked:
        if adjacent[node]:
            gateway = adjacent[node][0] if len(set(adjacent[node])) == 1 else node
            first_behind.setdefault(gateway, node)
    useful = set(first_behind.values())
    ranked.sort(key=lambda node: (node not in useful, not adjacent[node]))
    return tuple(network.nodes[node].id for node in sorted(ranked[:count]))
