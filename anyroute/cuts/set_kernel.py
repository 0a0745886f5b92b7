"""Kernels that look for node sets whose cut-set inequalities are violated.

They only propose sets. The families derive each inequality anew, so no cut rests on this file.

A set's *sums* hold all that its inequalities depend on, and moving one node updates them: the
modules of each size on the cut, its installed capacity and its number of links; then the unicast
traffic that leaves in each matrix; then the replicas, downstream and upstream traffic that each
anycast group has inside.
"""

from math import ceil, floor, sqrt
from typing import NamedTuple

from anyroute.arrays import Floats, Floats2, Floats3, Ints, Ints2
from anyroute.heuristics.chance import below, uniform
from anyroute.kernels import entry, inner

# The inequalities. CUT_SET leaves out the cut's largest link if one may fail. SPARE and SUBSET are
# (1) and (2) of `survival`. UNROUNDED asks for the cuts with the least spare capacity.
CUT_SET, SPARE, SUBSET, UNROUNDED = range(4)
# The subset has the links whose capacity is at least this share of the cut's largest.
NEARLY_LARGEST = 0.8
# A walk has so many steps, and a node that has moved stays for up to so many.
WALK_STEPS, TENURE = 10, 5
NO_DEPTH = -1e30


class CutGraph(NamedTuple):
    ends: Ints2  # [link, side]
    first: Ints  # [node]: its first place in ``incident``
    incident: Ints  # the links at each node
    directed: bool
    survives_failure: bool
    sizes: Floats
    on_top_of: Floats  # [size]
    between: Floats3  # [matrix, node, node]: the unicast traffic in both directions
    sent: Floats2  # [matrix, node]
    anycast: Floats2  # [node, 3 * group]: its part of the sums
    groups: Floats2  # [group]: its matrix, its number of replicas, and all its downstream traffic
    largest: Floats  # the volumes of which a cut must spare the first that crosses it
    largest_ends: Ints2
    keys: Ints  # [node]: random numbers, whose sum identifies a set


class CutPoint(NamedTuple):
    amounts: Floats2  # [link]: its part of the sums
    capacity: Floats  # [link]
    used: Ints  # the links with capacity, the largest first
    forms: Ints2  # [form]: its inequality, and the one or two sizes that round it


class SetSearch(NamedTuple):
    inside: Floats  # [node]: 1 or 0
    sums: Floats
    trial: Floats  # the sums after a move
    tabu_until: Ints  # [node]
    scratch: Floats2  # [3, size]
    random: Ints
    kept: Floats2  # [place, node]: the deepest sets so far
    depths: Floats  # [place]
    kept_keys: Ints  # [place]


@inner
def _crosses(graph: CutGraph, inside: Floats, source: int, target: int) -> bool:
    return inside[source] > inside[target] if graph.directed else inside[source] != inside[target]


@inner
def _move(graph: CutGraph, point: CutPoint, inside: Floats, node: int, sums: Floats) -> None:
    sign, place = 1 - 2 * inside[node], point.amounts.shape[1]
    for link in graph.incident[graph.first[node] : graph.first[node + 1]]:
        leaves = graph.ends[link, 0] == node
        other = inside[graph.ends[link, 1] if leaves else graph.ends[link, 0]]
        change = sign * ((leaves - other) if graph.directed else (1 - 2 * other))
        for k in range(place):
            sums[k] += change * point.amounts[link, k]
    for matrix in range(len(graph.sent)):
        within, between = 0.0, graph.between[matrix, node]
        for other in range(len(inside)):
            within += inside[other] * between[other]
        sums[place + matrix] += sign * (graph.sent[matrix, node] - within)
    for k in range(graph.anycast.shape[1]):
        sums[place + len(graph.sent) + k] += sign * graph.anycast[node, k]
    inside[node] += sign


@inner
def _traffic(graph: CutGraph, inside: Floats, sums: Floats) -> float:
    """As `CrossingTraffic.must_cross`."""
    place, worst = len(graph.sizes) + 2, 0.0
    for matrix in range(len(graph.sent)):
        traffic = sums[place + matrix]
        for group in range(len(graph.groups)):
            if graph.groups[group, 0] == matrix:
                own = place + len(graph.sent) + 3 * group
                traffic += (sums[own] == 0) * sums[own + 2]
                if sums[own] == graph.groups[group, 1]:
                    traffic += graph.groups[group, 2] - sums[own + 1]
        worst = max(worst, traffic)
    for k in range(len(graph.largest)):
        if _crosses(graph, inside, graph.largest_ends[k, 0], graph.largest_ends[k, 1]):
            return worst + graph.largest[k]
    return worst


@inner
def _round(weights: Floats, need: float, divisor: float) -> float:
    """As `round_by`, in place. Returns the new need."""
    inverse = 1 / divisor
    steps = max(1.0, ceil(need * inverse - 1e-7))
    steep = 1 / min(1.0, need * inverse - (steps - 1))
    for k in range(len(weights)):
        whole = floor(weights[k] * inverse + 1e-12)
        weights[k] = min(steps, whole + min(1.0, (weights[k] * inverse - whole) * steep))
    return steps


@inner
def _violation(graph: CutGraph, point: CutPoint, search: SetSearch, form: int) -> float:
    """That of the set ``inside``, whose sums are in ``trial``."""
    inside, sums, count = search.inside, search.trial, len(graph.sizes)
    kind, weights, heavy = point.forms[form, 0], search.scratch[0], search.scratch[1]
    traffic = _traffic(graph, inside, sums)
    need, links, threshold = traffic - sums[count], 0, 0.0
    for k in range(count):
        heavy[k] = 0.0
    if graph.survives_failure and kind != SPARE:
        for link in point.used:
            if point.capacity[link] < threshold:
                break
            if _crosses(graph, inside, graph.ends[link, 0], graph.ends[link, 1]):
                for k in range(count):
                    heavy[k] += point.amounts[link, k]
                if kind != SUBSET:
                    need += point.amounts[link, count]
                    break
                threshold, links = max(threshold, NEARLY_LARGEST * point.capacity[link]), links + 1
    if sums[count + 1] < 0.5 or (kind != UNROUNDED and need <= 1e-7 * (1 + traffic)):
        return NO_DEPTH
    for k in range(count):
        weights[k] = graph.sizes[k]
        if kind != UNROUNDED:
            weights[k] = min(weights[k], max(0.0, need - graph.on_top_of[k]))
    for turn in range(1, 3):
        if point.forms[form, turn] >= 0:
            need = _round(weights, need, weights[point.forms[form, turn]])
    supply = 0.0
    if kind == SPARE:
        for k in range(count):
            weights[k] *= (need + 1) / (need + weights[k])
        need += 1
    elif kind == SUBSET:
        share, of_heavy = 1 - 1 / max(2, links), search.scratch[2]
        for k in range(count):
            of_heavy[k] = share * weights[k]
        _round(of_heavy, need, share)
        need = _round(weights, need, share)
        for k in range(count):
            supply += of_heavy[k] * heavy[k]
    for k in range(count):
        supply += weights[k] * (sums[k] - heavy[k])
    return need - supply


@inner
def _rate(graph: CutGraph, point: CutPoint, search: SetSearch, form: int, key: int) -> float:
    """The set's violation. It is kept if it is among the deepest, which come first."""
    violation = depth = _violation(graph, point, search, form)
    if point.forms[form, 0] != UNROUNDED:
        depth /= sqrt(max(1.0, search.trial[len(graph.sizes) + 1]))
    depths, keys = search.depths, search.kept_keys
    if violation > NO_DEPTH and depth > depths[-1]:
        place = len(keys) - 1
        for other in range(len(keys)):
            place = other if keys[other] == key else place
        if depth > depths[place]:
            depths[place], keys[place] = depth, key
            for node in range(len(search.inside)):
                search.kept[place, node] = search.inside[node]
            while place > 0 and depths[place] > depths[place - 1]:
                place -= 1
                depths[place], depths[place + 1] = depths[place + 1], depths[place]
                keys[place], keys[place + 1] = keys[place + 1], keys[place]
                one, next_one = search.kept[place], search.kept[place + 1]
                for node in range(len(one)):
                    one[node], next_one[node] = next_one[node], one[node]
    return violation


@inner
def _at_border(graph: CutGraph, point: CutPoint, inside: Floats, node: int) -> bool:
    for link in graph.incident[graph.first[node] : graph.first[node + 1]]:
        if point.capacity[link] > 0 and inside[graph.ends[link, 0]] != inside[graph.ends[link, 1]]:
            return True
    return False


@inner
def _walk(graph: CutGraph, point: CutPoint, search: SetSearch, form: int) -> int:
    """A tabu search from the set ``inside``. Returns how many sets it has rated."""
    inside, sums, trial, key, rated = search.inside, search.sums, search.trial, 0, 1
    for node in range(len(inside)):
        search.tabu_until[node] = 0
        key += graph.keys[node] if inside[node] else 0
    for k in range(len(sums)):
        trial[k] = sums[k]
    _rate(graph, point, search, form, key)
    for step in range(WALK_STEPS):
        best, best_violation = -1, NO_DEPTH
        for node in range(len(inside)):
            if search.tabu_until[node] <= step and _at_border(graph, point, inside, node):
                for k in range(len(sums)):
                    trial[k] = sums[k]
                _move(graph, point, inside, node, trial)
                moved = key + (graph.keys[node] if inside[node] else -graph.keys[node])
                violation = _rate(graph, point, search, form, moved)
                inside[node], rated = 1 - inside[node], rated + 1
                if violation > best_violation:
                    best, best_violation = node, violation
        if best < 0:
            break
        _move(graph, point, inside, best, sums)
        key += graph.keys[best] if inside[best] else -graph.keys[best]
        search.tabu_until[best] = step + 3 + below(search.random, TENURE)
    return rated


@inner
def _grow(graph: CutGraph, point: CutPoint, search: SetSearch) -> None:
    """A connected set of a random size, mostly along large links; or all the other nodes."""
    inside, count = search.inside, len(search.inside)
    _move(graph, point, inside, below(search.random, count), search.sums)
    for _ in range(int(count * uniform(search.random) ** 2 * 0.7)):
        heaviest, node = 0.0, -1
        for link in point.used:
            if point.capacity[link] < heaviest:
                break
            source, target = graph.ends[link, 0], graph.ends[link, 1]
            if inside[source] != inside[target]:
                weight = point.capacity[link] * uniform(search.random)
                if weight > heaviest:
                    heaviest, node = weight, target if inside[source] else source
        if node >= 0:
            _move(graph, point, inside, node, search.sums)
    if graph.directed and uniform(search.random) < 0.5:
        for node in range(count):
            _move(graph, point, inside, node, search.sums)


@entry
def search_sets(
    graph: CutGraph, point: CutPoint, search: SetSearch, starts: Floats2, effort: int
) -> None:
    """Rate about ``effort`` sets: all sets if that is enough, and else those on random walks.

    Every other walk begins at one of the ``starts``. Without directed links a set stands for its
    complement too.
    """
    inside, count, forms = search.inside, len(search.inside), len(point.forms)
    free = count if graph.directed else count - 1
    if free < 30 and forms << free <= effort:
        for node in range(count):
            inside[node] = 0.0
        for k in range(len(search.sums)):
            search.trial[k] = 0.0
        for code in range(1, 1 << free):  # a Gray code
            node = 0
            while not code >> node & 1:
                node += 1
            _move(graph, point, inside, node, search.trial)
            for form in range(forms):
                _rate(graph, point, search, form, code)
        return
    while effort > 0:
        for node in range(count):
            inside[node] = 0.0
        for k in range(len(search.sums)):
            search.sums[k] = 0.0
        if len(starts) and uniform(search.random) < 0.5:
            start = starts[below(search.random, len(starts))]
            for node in range(count):
                if start[node]:
                    _move(graph, point, inside, node, search.sums)
        else:
            _grow(graph, point, search)
        effort -= count // 2 + _walk(graph, point, search, below(search.random, forms))
