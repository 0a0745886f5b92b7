"""Tabu search for node sets whose cut-set inequality, rounded or not, a point violates.

It only proposes sets. `cut_rows` states their inequalities.
"""

from math import ceil, sqrt
from typing import NamedTuple

from anyroute.arrays import Bools, Bools2, Floats, Floats2, Ints
from anyroute.kernels import entry, inner

TENURE = 5
HOPELESS = -1e200


class Traffic(NamedTuple):
    ends: tuple[Ints, Ints]  # of each link
    first: Ints  # [node + 1]: node v's links are links[first[v]:first[v + 1]]
    links: Ints
    between: Floats2  # [node][node]: the traffic in both directions
    sent: Floats  # [node]
    received: Floats
    directed: bool  # whether a link crosses a cut only if it leaves the set
    summed: bool  # whether the directions share a link's capacity
    fails: bool  # whether a cut must do without any one link


class Point(NamedTuple):
    """With the remainder r, link e adds sum_m counts[e, m] (whole[e, m] r + min(rest[e, m], r)).

    Without a ``divisor`` it adds its ``load``.
    """

    load: Floats
    installed: Floats
    counts: Floats2
    whole: Floats2
    rest: Floats2
    divisor: float


@entry
def improve_sets(
    traffic: Traffic,
    point: Point,
    sets: Bools2,
    inward: Floats2,
    moves: int,
    scores: Floats,
    scratch: tuple[Ints, Ints, Ints],
) -> int:
    """Replace each set by the best one within so many moves of a node. Returns the steps of work.

    ``inward[k, v]`` is the traffic between node v and set k. ``scores`` get the efficacies.
    """
    border, tabu, moved = scratch
    steps = 0
    for k in range(len(sets)):
        inside, joint = sets[k], inward[k]
        out = back = 0.0
        for v in range(len(inside)):
            tabu[v] = -1
            if inside[v]:
                out += traffic.sent[v] - joint[v] / 2
                back += traffic.received[v] - joint[v] / 2
        size = 0
        for e in range(len(point.load)):
            if inside[traffic.ends[0][e]] != inside[traffic.ends[1][e]]:
                border[size], size = e, size + 1
        scores[k], kept, done = HOPELESS, 0, 0
        # The first candidate of the first move is the set itself.
        for move in range(moves):
            chosen, best = -1, HOPELESS
            for i in range(-1 if move == 0 else 0, 2 * size):
                v = traffic.ends[i % 2][border[i // 2]] if i >= 0 else -1
                new_out, new_back = out, back
                if v >= 0:
                    if tabu[v] >= move:
                        continue
                    tabu[v], sign = move, 1 - 2 * inside[v]
                    new_out += sign * (traffic.sent[v] - joint[v])
                    new_back += sign * (traffic.received[v] - joint[v])
                score = _efficacy(traffic, point, inside, border[:size], v, new_out, new_back)
                steps += 4 * size
                if v < 0:
                    scores[k] = score
                elif score > best:
                    chosen, best = v, score
            if chosen < 0:
                break
            sign = 1 - 2 * inside[chosen]
            out += sign * (traffic.sent[chosen] - joint[chosen])
            back += sign * (traffic.received[chosen] - joint[chosen])
            for v in range(len(joint)):
                joint[v] += sign * traffic.between[chosen, v]
            size = _flip(traffic, inside, border, size, chosen)
            tabu[chosen], moved[move], done = move + TENURE, chosen, move + 1
            if best > scores[k]:
                scores[k], kept = best, done
        for move in range(kept, done):
            inside[moved[move]] = not inside[moved[move]]
        steps += len(point.load) + done * len(joint) // 4
    return steps


@inner
def _flip(traffic: Traffic, inside: Bools, border: Ints, size: int, v: int) -> int:
    inside[v], count = not inside[v], 0
    for e in border[:size]:
        if traffic.ends[0][e] != v and traffic.ends[1][e] != v:
            border[count], count = e, count + 1
    for e in traffic.links[traffic.first[v] : traffic.first[v + 1]]:
        if inside[traffic.ends[0][e]] != inside[traffic.ends[1][e]]:
            border[count], count = e, count + 1
    return count


@inner
def _efficacy(
    traffic: Traffic, point: Point, inside: Bools, border: Ints, v: int, out: float, back: float
) -> float:
    """That of the set with node v on the other side. Installed capacity is taken never to fail."""
    need = out if traffic.directed else out + back if traffic.summed else max(out, back)
    own = traffic.links[traffic.first[v] : traffic.first[v + 1]] if v >= 0 else border[:0]
    tails, heads = traffic.ends
    total = largest = 0.0
    remainder, count = 1.0, 0
    for rounding in range(1 + (point.divisor > 0)):
        total, largest, count = 0.0, 0.0, 0
        for i in range(len(border) + len(own)):
            e = border[i] if i < len(border) else own[i - len(border)]
            a, b = inside[tails[e]] != (tails[e] == v), inside[heads[e]] != (heads[e] == v)
            if a == b or (traffic.directed and b):
                continue
            share = point.installed[e] if point.divisor > 0 else point.load[e]
            if rounding:
                share = 0.0
                for m in range(point.counts.shape[1]):
                    worth = point.whole[e, m] * remainder + min(point.rest[e, m], remainder)
                    share += point.counts[e, m] * worth
            total, largest, count = total + share, max(largest, share), count + 1
        total -= largest if traffic.fails else 0.0
        if point.divisor > 0 and not rounding:
            modules = ceil((need - total) / point.divisor - 1e-6)
            if modules < 1:
                return HOPELESS
            remainder = need - total - point.divisor * (modules - 1)
            need = remainder * modules
    if count == 0:
        return HOPELESS
    return (need - total) / (remainder * sqrt(count))
