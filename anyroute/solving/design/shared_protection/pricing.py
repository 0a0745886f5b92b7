"""Kernels that find the cheapest working path when every state has lengths of its own.

In a state that spares it, a working path costs its own length. In one that hits it, it costs
the length of the cheapest backup, which is the least that any path costs there. So a path costs
the sum of those least lengths, and its excess over them in the states that spare it.
"""

from math import inf
from typing import Annotated, NamedTuple

from anyroute.arrays import Floats, Floats2, Floats3, Ints
from anyroute.graphs.arrays import Paths
from anyroute.graphs.shortest import fill_distances, grow_layers
from anyroute.heuristics.design.paths import admissible_path
from anyroute.heuristics.design.records import LegRow, PathSearch
from anyroute.kernels import entry, strict
from anyroute.records import Records


class StateLengths(NamedTuple):
    length: Floats2  # [arc, state], finite
    up: Floats2  # [arc, state]: 1, or 0 where the arc is down
    present: Floats2  # [leg, state]: 1, or 0 where the leg is absent
    distance: Floats3  # [target, node, state], scratch
    between: Floats2  # [node, node], scratch
    least: Floats2  # [leg, state]: the length of its cheapest admissible path, or 0 if absent
    total: Floats  # [state], scratch: the length of a path
    spared: Floats  # [state], scratch: 1 where the leg is present and the path intact
    passes: Ints  # [1]: those over the states so far


@strict
def _follow(lengths: StateLengths, leg: int, path: Paths) -> None:
    """Fill ``total`` and ``spared``."""
    total, spared = lengths.total, lengths.spared
    for s in range(len(total)):
        total[s], spared[s] = 0.0, lengths.present[leg, s]
    for i in range(1, path[0] + 1):
        length, up = lengths.length[path[i]], lengths.up[path[i]]
        for s in range(len(total)):
            total[s] += length[s]
            spared[s] *= up[s]
    lengths.passes[0] += path[0] + 2


@strict
def excess_of(lengths: StateLengths, leg: int, path: Paths) -> float:
    _follow(lengths, leg, path)
    excess, least = 0.0, lengths.least[leg]
    for s in range(len(least)):
        excess += lengths.spared[s] * (lengths.total[s] - least[s])
    return excess


@strict
def _best_listed(net: PathSearch, lengths: StateLengths, n: int, leg: LegRow, out: Paths) -> float:
    least, best = lengths.least[n], inf
    for s in range(len(least)):
        least[s] = inf if lengths.present[n, s] else 0.0
    for row in range(leg.first, leg.last):
        _follow(lengths, n, net.listed[row])
        for s in range(len(least) if net.listed[row, 0] <= leg.hops else 0):
            least[s] = min(least[s], lengths.total[s] if lengths.spared[s] else inf)
    for row in range(leg.first, leg.last):
        path = net.listed[row]
        excess = excess_of(lengths, n, path)
        if excess < best and path[0] <= leg.hops:
            best = excess
            for i in range(len(out)):
                out[i] = path[i] if i <= path[0] else 0
    return best


@entry
def best_known(
    net: PathSearch,
    legs: Records[LegRow],
    lengths: StateLengths,
    others: Annotated[Paths, 2],
    paths: Annotated[Paths, 2],
    excess: Floats,
) -> None:
    """Replace ``paths`` by the ``others`` that are no worse, and store their ``excess``.

    A leg with a list gets its best path, and its row of ``least``.
    """
    for n in range(len(legs)):
        if legs[n].first >= 0:
            excess[n] = _best_listed(net, lengths, n, legs[n], paths[n])
            continue
        excess[n], other = excess_of(lengths, n, paths[n]), excess_of(lengths, n, others[n])
        if other <= excess[n]:
            excess[n] = other
            for i in range(paths.shape[1]):
                paths[n, i] = others[n, i]


@entry
def fill_state_distances(
    net: PathSearch, legs: Records[LegRow], lengths: StateLengths, beyond: float
) -> None:
    """Fill ``distance``, which ignores hop limits, and ``least`` for the legs without lists."""
    nodes, layers = len(lengths.between), net.scratch.layers
    for s in range(lengths.least.shape[1]):
        for a in range(len(net.weight)):
            net.weight[a] = lengths.length[a, s] if lengths.up[a, s] else inf
        fill_distances(net.graph, net.weight, lengths.between, beyond)
        for node in range(nodes):
            for target in range(nodes):
                lengths.distance[target, node, s] = lengths.between[node, target]
        root, grown = -1, 0
        for n in range(len(legs)):
            leg = legs[n]
            least = lengths.between[leg.source, leg.target]
            if leg.first < 0 and leg.hops < nodes - 1:
                if leg.source != root or leg.hops > grown:
                    root, grown = leg.source, leg.hops
                    grow_layers(net.graph, net.weight, layers, root, grown)
                    lengths.passes[0] += grown * len(net.weight) // 30
                least = min(beyond, layers[leg.hops][leg.target].distance)
            lengths.least[n, s] = least * lengths.present[n, s]


@entry
def price_paths(
    net: PathSearch,
    legs: Records[LegRow],
    weights: Floats2,
    owners: Ints,
    paths: Annotated[Paths, 2],
) -> bool:
    """Store the cheapest path of each owner, state x legs + leg, under its state's ``weights``.

    False if one has none.
    """
    state = -1
    for row in range(len(owners)):
        if owners[row] // len(legs) != state:
            state = owners[row] // len(legs)
            for a in range(len(net.weight)):
                net.weight[a] = weights[a, state]
        if admissible_path(net, legs[owners[row] % len(legs)], paths[row]) == inf:
            return False
    return True
