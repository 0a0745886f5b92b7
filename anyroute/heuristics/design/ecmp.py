"""Equal-cost multipath routing: each node splits traffic evenly over its shortest next hops."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Bools2, Floats, Floats2, Floats3, Ints, Ints2
from anyroute.graphs.arrays import ArcGraph, arc_graph
from anyroute.instances.design import Design
from anyroute.instances.design.failures import Failure
from anyroute.instances.network import Demand
from anyroute.kernels import entry, strict, strict_inline
from anyroute.records import Records, new_records
from anyroute.tolerance import NOISE

# Traffic that has no path, that starts or ends at the failed node, and that passes its limits.
LOST, EXCUSED, TOO_LONG = range(3)
# Distances that differ by less than this share are equal, as 0.1 + 0.2 and 0.3 are.
TIE = 1e-12


class Exchange:
    """A demand between its ``client`` and the nearest of ``ends[first:last]``."""

    client: int
    first: int
    last: int
    anycast: int
    sent: float
    received: float
    protect: float
    max_hops: float
    max_length: float


class Traffic(NamedTuple):
    demands: Records[Exchange]
    ends: Ints
    has_limits: bool


class Trees(NamedTuple):
    """By target: each node's distance to it, and the nodes by rising distance, then -1."""

    distance: Floats2
    order: Ints2


class Forwarding(NamedTuple):
    forward: ArcGraph
    backward: ArcGraph
    weight: Floats  # [arc], infinite where the link is down
    intact: Trees
    now: Trees
    steps: Floats2  # [hops or length, arc]
    longest: Floats3  # [hops or length, target, node], over the paths in use
    flow: Floats2  # [target, node]


class Ecmp:
    """Routes one matrix over the links that have capacity. ``None`` is the state without failure.

    An anycast client takes its nearest replicas, in equal parts, for both directions.
    """

    def __init__(
        self,
        problem: Design,
        demands: Sequence[Demand],
        capacity: Floats,
        failures: Sequence[Failure | None],
    ) -> None:
        self._graph = graph = problem.graph
        self._unbuilt, count = capacity[graph.link] <= 0, graph.node_count
        self._traffic = _traffic(problem, demands)
        self._down = np.zeros((len(failures), graph.link_count), dtype=bool)
        self._node = np.array([-1 if f is None or f.node is None else f.node for f in failures])
        self._failed = np.array([each is not None for each in failures], dtype=np.int64)
        for row, failure in zip(self._down, failures, strict=True):
            row[list(failure.links if failure else ())] = True
        square = count, count
        self._net = Forwarding(
            arc_graph(graph),
            arc_graph(graph, backward=True),
            np.zeros(graph.arc_count),
            Trees(np.zeros(square), np.zeros(square, dtype=np.int64)),
            Trees(np.zeros(square), np.zeros(square, dtype=np.int64)),
            np.array([np.ones(graph.arc_count), graph.length]),
            np.zeros((2, *square)),
            np.zeros(square),
        )

    def route(self, metric: Floats, states: Ints) -> tuple[Floats2, Floats2]:
        """For each of these states: each resource's load, and the amounts from `LOST` on."""
        weight = np.where(self._unbuilt, np.inf, metric[self._graph.link])
        load = np.zeros((len(states), self._graph.resource_count))
        amounts = np.zeros((len(states), 3))
        down, node, failed = self._down[states], self._node[states], self._failed[states]
        route_states(self._net, self._traffic, weight, down, node, failed, load, amounts)
        return load, amounts


def _traffic(problem: Design, demands: Sequence[Demand]) -> Traffic:
    index, rows = problem.network.node_index, new_records(Exchange, len(demands))
    ends = [problem.replicas_of(d) if d.target is None else (d.target,) for d in demands]
    rows["last"] = np.cumsum(sizes := [len(own) for own in ends])
    rows["first"] = rows["last"] - sizes
    rows["client"] = [index[d.source] for d in demands]
    rows["anycast"] = [d.anycast for d in demands]
    rows["sent"] = [d.upstream if d.anycast else d.volume for d in demands]
    rows["received"] = [d.volume * d.anycast for d in demands]
    rows["protect"] = [d.protect for d in demands]
    rows["max_hops"] = [problem.hop_limit(d) or inf for d in demands]
    rows["max_length"] = [(d.max_length or inf) * (1 + NOISE) for d in demands]
    limited = np.isfinite(rows["max_hops"]) | np.isfinite(rows["max_length"])
    numbers = np.array([index[name] for own in ends for name in own], dtype=np.int64)
    return Traffic(rows, numbers, bool(limited.any()))


@entry
def route_states(
    net: Forwarding,
    traffic: Traffic,
    weight: Floats,
    down: Bools2,
    failed_node: Ints,
    failed: Ints,
    load: Floats2,
    amounts: Floats2,
) -> None:
    """A failure leaves the tree of a target as it is, unless it takes one of its arcs."""
    arcs, count = net.forward.arcs, len(net.flow)
    for target in range(count):
        _grow(net.backward, weight, net.intact.distance[target], net.intact.order[target], target)
    for state in range(len(load)):
        for a in range(len(weight)):
            net.weight[a] = inf if down[state, arcs[a].link] else weight[a]
        for target in range(count):
            before, distance = net.intact.distance[target], net.now.distance[target]
            order, changes = net.now.order[target], False
            for a in range(len(weight)):
                if net.weight[a] == inf:
                    changes |= _is_next_hop(before[arcs[a].tail], before[arcs[a].head], weight[a])
            for v in range(count):
                distance[v], order[v] = before[v], net.intact.order[target, v]
                net.flow[target, v] = 0.0
            if changes:
                _grow(net.backward, net.weight, distance, order, target)
            for kind in range(2 * traffic.has_limits):
                _measure(net, target, net.steps[kind], net.longest[kind, target])
        _offer(net, traffic, failed_node[state], failed[state], amounts[state])
        for target in range(count):
            _forward(net, target, load[state])


@strict_inline
def _is_next_hop(here: float, there: float, weight: float) -> bool:
    return there < here < inf and there + weight <= here * (1 + TIE)


@strict
def _grow(backward: ArcGraph, weight: Floats, distance: Floats, order: Ints, root: int) -> None:
    """Dijkstra's algorithm. ``order`` holds the settled nodes, and after them those that wait."""
    for v in range(len(order)):
        distance[v], order[v] = inf, -1
    distance[root], order[0] = 0.0, root
    settled, seen = 0, 1
    while settled < seen:
        position, nearest = settled, inf
        for i in range(settled, seen):
            if distance[order[i]] < nearest:
                position, nearest = i, distance[order[i]]
        node = order[position]
        order[position], order[settled] = order[settled], node
        settled += 1
        for i in range(backward.first[node], backward.first[node + 1]):
            a = backward.arcs[i].out
            other = backward.arcs[a].head
            if nearest + weight[a] < distance[other]:
                if distance[other] == inf:
                    order[seen] = other
                    seen += 1
                distance[other] = nearest + weight[a]


@strict
def _measure(net: Forwarding, target: int, step: Floats, longest: Floats) -> None:
    first, arcs = net.forward
    distance = net.now.distance[target]
    for node in net.now.order[target]:
        if node < 0:
            return
        longest[node] = 0.0
        for i in range(first[node], first[node + 1]):
            a = arcs[i].out
            if _is_next_hop(distance[node], distance[arcs[a].head], net.weight[a]):
                longest[node] = max(longest[node], step[a] + longest[arcs[a].head])


@strict
def _offer(net: Forwarding, traffic: Traffic, node: int, failed: int, amounts: Floats) -> None:
    """Put each demand's volume where it enters the network."""
    distance, longest, ends = net.now.distance, net.longest, traffic.ends
    for each in traffic.demands:
        client, share = each.client, each.protect if failed else 1.0
        sent, received = share * each.sent, share * each.received
        if client == node or (not each.anycast and ends[each.first] == node):
            amounts[EXCUSED] += sent + received
            continue
        nearest, ties = inf, 0
        for i in range(each.first, each.last):
            nearest = min(nearest, _reach(distance, client, ends[i], sent, received))
        if nearest == inf:
            amounts[LOST] += sent + received
            continue
        nearest *= 1 + TIE
        for i in range(each.first, each.last):
            ties += _reach(distance, client, ends[i], sent, received) <= nearest
        for i in range(each.first, each.last):
            if _reach(distance, client, ends[i], sent, received) > nearest:
                continue
            for source, target, volume in ((client, ends[i], sent), (ends[i], client, received)):
                net.flow[target, source] += volume / ties
                if traffic.has_limits and (
                    longest[0, target, source] > each.max_hops
                    or longest[1, target, source] > each.max_length
                ):
                    amounts[TOO_LONG] += volume / ties


@strict_inline
def _reach(distance: Floats2, client: int, end: int, sent: float, received: float) -> float:
    """The distance from the client, or to it if it sends nothing. Both ways in use must exist."""
    if received > 0 and (sent == 0 or distance[client, end] == inf):
        return distance[client, end]
    return distance[end, client]


@strict
def _forward(net: Forwarding, target: int, load: Floats) -> None:
    """From the farthest node on, so that each has all its traffic before it passes that on."""
    first, arcs = net.forward
    distance, order, flow = net.now.distance[target], net.now.order[target], net.flow[target]
    for position in range(len(order) - 1, 0, -1):
        node, hops = order[position], 0
        if node < 0 or flow[node] == 0:
            continue
        for i in range(first[node], first[node + 1]):
            a = arcs[i].out
            hops += _is_next_hop(distance[node], distance[arcs[a].head], net.weight[a])
        for i in range(first[node], first[node + 1]):
            a = arcs[i].out
            if _is_next_hop(distance[node], distance[arcs[a].head], net.weight[a]):
                load[arcs[a].resource] += flow[node] / hops
                flow[arcs[a].head] += flow[node] / hops
