"""A design problem as the arrays of this package's kernels.

A *state* is normal operation, which is state 0, or a failure. A path is a place in a store, which
holds the number of its resources and then these.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from anyroute.arrays import Bools2, Floats, Floats2, Ints, Ints2
from anyroute.instances.design import Design
from anyroute.instances.design.cheapest_paths import lightest_arcs
from anyroute.instances.design.failures import list_failures
from anyroute.instances.design.legs import Leg, list_legs
from anyroute.instances.design.prices import list_tariffs, unit_prices
from anyroute.instances.graph import range_starts
from anyroute.records import Records, new_records

Places = NDArray[np.int32]
Places2 = Annotated[NDArray[np.int32], 2]
Indices2 = Annotated[NDArray[np.uint32], 2]

# The weight of a resource that is down. It is finite, so that sums of weights may be reordered.
CLOSED = 1e200
# Each store begins with two empty paths.
EXCUSED, UNROUTED = 0, 1
# The shortest paths from so many sources are found at once, in the processor's vector registers.
LANES = 64


class Neighbour:
    node: int
    resource: int


class Commodity:
    source: int
    target: int
    volume: float
    root: int  # the source's place in Net.roots
    hops: int  # the hop limit


class Net(NamedTuple):
    """The demands are sorted by source.

    Node v's arcs out are ``arcs[first[v] : first[v + 1]]``, and those in are n nodes further on.
    """

    first: Ints  # [2 n + 1]
    arcs: Records[Neighbour]
    sweeps: Places2  # orders of the nodes, each by the distance from some corner of the network
    roots: Ints  # the nodes that are sources
    length: Floats  # [resource]: its link's least cost per unit, over the mean of those
    ahead: Annotated[NDArray[np.float32], 2]  # [target][node]: the distance by these lengths
    down: Bools2  # [state][resource]
    demands: Records[Commodity]
    # A demand's listed paths form a prefix tree, whose root is its node 0.
    lists: Ints2  # [demand + 1]: where its branches begin, and where its listed paths do
    branches: Indices2  # (parent, resource) of each further node
    listed: Indices2  # (node, place); empty where any path will do
    paths: Places  # how each store begins


class Scratch(NamedTuple):
    """Each thread needs its own."""

    weight: Floats  # [resource]
    forest: Floats2  # [node][lane]: the distances from a block of roots
    distance: Floats  # [node], or [branch]
    previous: Places  # [node]
    via: Places  # [node]: the resource from the previous node
    keys: Floats  # a binary heap...
    nodes: Places  # ...of these nodes
    path: Places  # a store of one path, at place 0
    steps: Ints  # [1]: the nodes settled and the resources weighed so far


def demand_order(problem: Design) -> Ints:
    """The leg that each demand of the `Net` stands for."""
    return np.argsort([leg.source for leg in list_legs(problem)], kind="stable")


def make_net(problem: Design) -> Net:
    graph, tariffs, every_leg = problem.graph, list_tariffs(problem), list_legs(problem)
    legs = [every_leg[n] for n in demand_order(problem).tolist()]
    owner = np.append(graph.tail, graph.node_count + graph.head)
    order, arcs = np.argsort(owner, kind="stable"), new_records(Neighbour, len(owner))
    arcs["node"] = np.append(graph.head, graph.tail)[order]
    arcs["resource"] = np.tile(graph.resource, 2)[order]
    demands = new_records(Commodity, len(legs))
    for name in ("source", "target", "volume"):
        demands[name] = [getattr(leg, name) for leg in legs]
    roots, demands["root"] = np.unique(demands["source"], return_inverse=True)
    demands["hops"] = [leg.max_hops or graph.node_count for leg in legs]
    price = np.array(unit_prices(problem, tariffs))
    length = (price / price.mean())[graph.resource_link]
    ahead = shortest_path(lightest_arcs(graph, length)[0].T).clip(max=length.sum())
    failures = list_failures(problem) if problem.rules.reroutes else []
    down = np.tile([tariff.limit == 0 for tariff in tariffs], (1 + len(failures), 1))
    for row, failure in zip(down[1:], failures, strict=True):
        row[list(failure.links)] = True
    return Net(
        range_starts(np.bincount(owner, minlength=2 * graph.node_count)),
        arcs,
        _sweeps(ahead),
        roots,
        length,
        ahead.astype(np.float32, order="C"),
        np.ascontiguousarray(down[:, graph.resource_link]),
        demands,
        *_prefix_trees(legs, graph.resource.tolist()),
    )


def _prefix_trees(legs: list[Leg], resource: list[int]) -> tuple[Ints2, Indices2, Indices2, Places]:
    """The last four fields of a `Net`."""
    store, starts = [0, 0], [(0, 0)]
    branches: list[tuple[int, int]] = []
    listed: list[tuple[int, int]] = []
    for leg in legs:
        if leg.paths:
            prefixes = sorted({p[:k] for p in leg.paths for k in range(1, len(p) + 1)}, key=len)
            node = {prefix: k for k, prefix in enumerate([(), *prefixes])}
            branches += [(node[p[:-1]], resource[p[-1]]) for p in prefixes]
            for path in leg.paths:
                listed.append((node[path], len(store)))
                store += [len(path), *(resource[arc] for arc in path)]
        starts.append((len(branches), len(listed)))
    first, second = (np.array(each, dtype=np.uint32).reshape(-1, 2) for each in (branches, listed))
    return np.array(starts, dtype=np.int64), first, second, np.array(store, dtype=np.int32)


def _sweeps(distance: Floats2) -> Places2:
    corners = [int(distance[0].argmax())]
    for _ in range(3):
        corners.append(int(distance[corners].min(axis=0).argmax()))
    return np.argsort(distance[corners], kind="stable").astype(np.int32)


def excused_demands(problem: Design, net: Net) -> list[Ints]:
    """For each state, the demands that it need not carry."""
    found = [np.zeros(0, dtype=np.int64)] * len(net.down)
    if problem.only_links_fail or len(found) == 1:
        return found
    legs = list_legs(problem)
    number = {legs[n].demand.id: d for d, n in enumerate(demand_order(problem).tolist())}
    for state, failure in enumerate(list_failures(problem), 1):
        excused = (net.demands["source"] == failure.node) | (net.demands["target"] == failure.node)
        excused[[number[name] for _, name in failure.exempt]] = True
        found[state] = np.flatnonzero(excused)
    return found


def new_scratch(net: Net) -> Scratch:
    nodes, entries = len(net.ahead), len(net.arcs) + 3
    return Scratch(
        np.zeros(len(net.length)),
        np.zeros((nodes, min(LANES, 16 * -(-len(net.roots) // 16)))),
        np.zeros(max(nodes, 1 + int(np.diff(net.lists[:, 0]).max()))),
        np.zeros(nodes, dtype=np.int32),
        np.zeros(nodes, dtype=np.int32),
        np.zeros(entries),
        np.zeros(entries, dtype=np.int32),
        np.zeros(nodes + 1, dtype=np.int32),
        np.zeros(1, dtype=np.int64),
    )
