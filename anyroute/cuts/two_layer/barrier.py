"""Finds a light set of lower links that every admissible path of some upper links must use."""

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.graphs.arrays import ArcGraph
from anyroute.kernels import allocating_entry

MAX_STEPS = 2000


@allocating_entry
def lightest_barrier(first: Ints, links: Ints, weight: Floats) -> Ints:
    """A depth-first search for a hitting set of the paths ``links[first[p]:first[p + 1]]``.

    The search for a set lighter than the first ends after `MAX_STEPS`. Each link weighs a little
    more than its ``weight``, so that the set holds no needless one.
    """
    paths = len(first) - 1
    taken, best = np.zeros(len(weight), np.int64), np.zeros(len(weight), np.int64)
    path_at, place_at = np.zeros(paths + 1, np.int64), np.zeros(paths + 1, np.int64)
    depth = count = steps = 0
    total, least = 0.0, np.inf
    while depth >= 0 and (steps < MAX_STEPS or least == np.inf):
        steps += 1
        path = path_at[depth]
        if path == paths and total < least:
            least, count = total - 1e-9, depth
            for level in range(depth):
                best[level] = links[place_at[level]]
        if path < paths and place_at[depth] < first[path + 1] and total < least:
            taken[links[place_at[depth]]] = 1
            total += weight[links[place_at[depth]]] + 1e-5
            depth += 1
            path_at[depth] = _next_open(first, links, taken, path + 1)
            place_at[depth] = first[path_at[depth]]
            continue
        depth -= 1
        if depth >= 0:
            taken[links[place_at[depth]]] = 0
            total -= weight[links[place_at[depth]]] + 1e-5
            place_at[depth] += 1
    return best[:count]


@allocating_entry
def _next_open(first: Ints, links: Ints, taken: Ints, start: int) -> int:
    for path in range(start, len(first) - 1):
        hits = 0
        for k in range(first[path], first[path + 1]):
            hits += taken[links[k]]
        if not hits:
            return path
    return len(first) - 1


@allocating_entry
def minimum_cut(graph: ArcGraph, sources: Ints, sinks: Ints, weight: Floats) -> Ints:
    """The barrier where all paths are admissible: the links of a minimum cut, by augmenting paths.

    No node is both a source and a sink. Each link weighs a little more than its ``weight``.
    """
    arcs, nodes = graph.arcs, len(graph.first) - 1
    flow, via = np.zeros(len(arcs)), np.zeros(nodes, np.int64)
    unreached, start = -1, -2  # otherwise ``via`` is twice an arc, and one more if against it
    while True:
        for node in range(nodes):
            via[node] = unreached
        for node in sources:
            via[node] = start
        end, has_grown = -1, True
        while has_grown and end < 0:
            has_grown = False
            for a in range(len(arcs)):
                tail, head = arcs[a].tail, arcs[a].head
                if via[tail] != unreached and via[head] == unreached:
                    if flow[a] < max(0.0, weight[arcs[a].link]) + 1e-5 - 1e-9:
                        via[head], has_grown = 2 * a, True
                elif via[head] != unreached and via[tail] == unreached and flow[a] > 1e-9:
                    via[tail], has_grown = 2 * a + 1, True
            for node in sinks:
                end = node if via[node] != unreached else end
        if end < 0:
            break
        step = np.inf
        for is_sending in range(2):
            node = end
            while via[node] != start:
                a, against = via[node] // 2, via[node] % 2
                if is_sending:
                    flow[a] += -step if against else step
                else:
                    room = max(0.0, weight[arcs[a].link]) + 1e-5 - flow[a]
                    step = min(step, flow[a] if against else room)
                node = arcs[a].head if against else arcs[a].tail
    links, count = np.zeros(len(weight), np.int64), 0
    for a in range(len(arcs)):
        if via[arcs[a].tail] != unreached and via[arcs[a].head] == unreached:
            links[count] = arcs[a].link
            count += 1
    return links[:count]
