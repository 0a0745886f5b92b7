"""Cheapest paths under the weights in a `Scratch`: for one demand, and from a block of sources."""

from anyroute.arrays import Floats
from anyroute.kernels import entry, inner
from anyroute.solving.design.large.arrays import CLOSED, LANES, Net, Places, Scratch

# A step of work is to weigh a resource. Settling a node and relaxing an arc in all lanes take more.
NODE_STEPS, ARC_STEPS = 24, 9


@inner
def _search(
    net: Net, scratch: Scratch, source: int, target: int, pull: float, limit: float
) -> None:
    """A*, up to the distance ``limit``. No weight may be below ``pull`` times the length."""
    weight, distance, keys, nodes = scratch.weight, scratch.distance, scratch.keys, scratch.nodes
    ahead = net.ahead[target]
    for node in range(len(distance)):
        distance[node] = limit
    distance[source], keys[1], nodes[1], size = 0.0, -1.0, source, 1
    settled = 0
    while size and keys[1] < limit:
        key, node = keys[1], nodes[1]
        if node == target:
            break
        size -= 1
        last, hole = keys[size + 1], 1
        while 2 * hole <= size:
            child = 2 * hole + (keys[2 * hole + 1] < keys[2 * hole])
            if keys[child] >= last:
                break
            keys[hole], nodes[hole], hole = keys[child], nodes[child], child
        keys[hole], nodes[hole] = last, nodes[size + 1]
        here = distance[node]
        if key > (here + pull * ahead[node]) * (1 + 1e-15):  # it has been reached better since
            continue
        settled += 1
        for arc in range(net.first[node], net.first[node + 1]):
            head, resource = net.arcs[arc].node, net.arcs[arc].resource
            reached = here + weight[resource]
            if reached < distance[head] and size + 2 < len(keys):
                distance[head] = reached
                scratch.previous[head], scratch.via[head] = node, resource
                size += 1
                key, hole = reached + pull * ahead[head], size
                while hole > 1 and keys[hole // 2] > key:
                    keys[hole], nodes[hole], hole = keys[hole // 2], nodes[hole // 2], hole // 2
                keys[hole], nodes[hole] = key, head
    scratch.steps[0] += NODE_STEPS * settled + len(distance) // 8


@inner
def _trace(scratch: Scratch, source: int, target: int) -> int:
    """Write the tree's path to ``target`` into ``scratch.path``, and return its hops."""
    hops, node = 0, target
    while node != source:
        hops, node = hops + 1, scratch.previous[node]
    scratch.path[0], node = hops, target
    for position in range(hops):
        scratch.path[hops - position] = scratch.via[node]
        node = scratch.previous[node]
    return hops


@inner
def weigh(weight: Floats, store: Places, place: int) -> float:
    total = 0.0
    for i in range(place + 1, place + 1 + store[place]):
        total += weight[store[i]]
    return total


@inner
def cheapest_listed(net: Net, scratch: Scratch, demand: int, limit: float) -> int:
    """The place of the demand's cheapest listed path, or -1 if none weighs less than ``limit``."""
    best, weight, distance = -1, scratch.weight, scratch.distance
    branches = net.branches[net.lists[demand, 0] : net.lists[demand + 1, 0]]
    listed = net.listed[net.lists[demand, 1] : net.lists[demand + 1, 1]]
    distance[0] = 0.0
    for k in range(len(branches)):
        distance[k + 1] = distance[branches[k, 0]] + weight[branches[k, 1]]
    for k in range(len(listed)):
        if distance[listed[k, 0]] < limit:
            best, limit = listed[k, 1], distance[listed[k, 0]]
    scratch.steps[0] += len(branches) // 4 + len(listed) // 2
    return best


@inner
def cheapest(net: Net, scratch: Scratch, demand: int, pull: float, limit: float) -> int:
    """A path that weighs less than ``limit``: its place if it is listed, 0 if it is in
    ``scratch.path``, and -1 if there is none, or if the cheapest one has too many hops.
    """
    if len(net.listed):
        return cheapest_listed(net, scratch, demand, limit)
    source, target = net.demands[demand].source, net.demands[demand].target
    _search(net, scratch, source, target, pull, limit)
    if (
        scratch.distance[target] < limit
        and _trace(scratch, source, target) <= net.demands[demand].hops
    ):
        return 0
    return -1


@inner
def grow_forest(net: Net, scratch: Scratch, block: int) -> None:
    """Bellman and Ford from `LANES` roots at once, sweeping from one corner after another.

    That relaxes each arc several times, and is still many times faster than a heap for each root.
    """
    forest, stale, weight = scratch.forest, scratch.via, scratch.weight
    lanes = forest.shape[1]
    for node in range(len(forest)):
        stale[node] = 0
        for lane in range(lanes):
            forest[node, lane] = CLOSED
    for k in range(block * LANES, min(len(net.roots), (block + 1) * LANES)):
        forest[net.roots[k], k % LANES], stale[net.roots[k]] = 0.0, 1
    # Adding it keeps the compiler from masked stores, which are very slow on some processors.
    zero = forest[net.roots[block * LANES], 0]
    sweep, relaxed, before = 0, 0, -1
    while relaxed > before:
        sweep, before = sweep + 1, relaxed
        for node in net.sweeps[sweep % len(net.sweeps)]:
            if not stale[node]:
                continue
            stale[node], here = 0, forest[node]
            for arc in range(net.first[node], net.first[node + 1]):
                head, step = net.arcs[arc].node, weight[net.arcs[arc].resource]
                there, nearer = forest[head], 0
                for lane in range(lanes):
                    old, reached = there[lane], here[lane] + step
                    nearer += reached < old
                    there[lane] = min(old, reached) + zero
                stale[head] |= nearer > 0
                relaxed += 1
    scratch.steps[0] += ARC_STEPS * (relaxed + len(forest))


@inner
def trace_forest(net: Net, scratch: Scratch, demand: int) -> int:
    """Write a path into ``scratch.path`` and return its hops, or -1 if rounding has hidden it.

    It goes back from the target along falling distances, by the weights as they are now.
    """
    own, forest, path = net.demands[demand], scratch.forest, scratch.path
    node, lane, hops = own.target, own.root % LANES, 0
    while node != own.source:
        best, least = -1, CLOSED
        for arc in range(net.first[len(forest) + node], net.first[len(forest) + node + 1]):
            before = forest[net.arcs[arc].node, lane]
            reached = before + scratch.weight[net.arcs[arc].resource]
            if before < forest[node, lane] and reached < least:
                best, least = arc, reached
        if best < 0:
            return -1
        hops += 1
        path[hops], node = net.arcs[best].resource, net.arcs[best].node
    path[0] = hops
    for i in range(1, hops // 2 + 1):
        path[i], path[hops + 1 - i] = path[hops + 1 - i], path[i]
    scratch.steps[0] += 5 * hops
    return hops


@entry
def fill_distances(net: Net, scratch: Scratch, distance: Floats) -> None:
    """The weight of each demand's cheapest path, or `CLOSED`. Hop limits apply to lists only."""
    block = -1
    for d in range(len(distance)):
        if len(net.listed):
            place = cheapest_listed(net, scratch, d, CLOSED)
            distance[d] = weigh(scratch.weight, net.paths, place) if place >= 0 else CLOSED
            continue
        own = net.demands[d]
        if own.root // LANES != block:
            block = own.root // LANES
            grow_forest(net, scratch, block)
        distance[d] = scratch.forest[own.target, own.root % LANES]
    scratch.steps[0] += len(distance)
