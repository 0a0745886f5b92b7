"""Turns a solver's flow from one root into paths, whatever noise and cycles it holds."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from anyroute.instances.graph import ArcPath, Graph
from anyroute.tolerance import NOISE

# A flow below this share of its demand is left out. The other paths take it over, and still fit.
NEGLIGIBLE = NOISE / 20

Key = TypeVar("Key")


class Decomposition:
    """Takes paths out of a flow, given as (tail, head, arc, volume) edges.

    Edges may join copies of nodes, as in a hop-indexed flow; an arc of -1 stands for no link.
    """

    def __init__(self, root: int, edges: Iterable[tuple[int, int, int, float]]) -> None:
        self._root = root
        self._edges = list(edges)
        self._left = [edge[3] for edge in self._edges]
        self._into: dict[int, list[int]] = defaultdict(list)
        for number, edge in enumerate(self._edges):
            self._into[edge[1]].append(number)

    def take(self, sink: int, volume: float) -> list[tuple[ArcPath, float]]:
        """Walks to ``sink`` with ``volume`` in all, or with as much of it as the flow holds."""
        walks = []
        noise = NEGLIGIBLE * volume
        while volume > noise and (edges := self._trace(sink, noise)) is not None:
            amount = min([volume, *(self._left[edge] for edge in edges)])
            for edge in edges:
                self._left[edge] -= amount
            volume -= amount
            arcs = (self._edges[edge][2] for edge in reversed(edges))
            walks.append((tuple(arc for arc in arcs if arc >= 0), amount))
        return walks

    def _trace(self, sink: int, noise: float) -> list[int] | None:
        """Search depth first from the sink back to the root, along the largest flows."""
        edges: list[int] = []
        node, seen = sink, {sink}
        while node != self._root:
            usable = [
                edge
                for edge in self._into[node]
                if self._left[edge] > noise and self._edges[edge][0] not in seen
            ]
            if usable:
                edges.append(max(usable, key=self._left.__getitem__))
                node = self._edges[edges[-1]][0]
                seen.add(node)
            elif edges:
                node = self._edges[edges.pop()][1]
            else:
                return None
        return edges


def without_loops(graph: Graph, arcs: ArcPath) -> ArcPath:
    """The simple path that is left of a walk when its cycles are cut out."""
    nodes = [graph.tail[arc] for arc in arcs[:1]]
    path: list[int] = []
    for arc in arcs:
        head = graph.head[arc]
        if head in nodes:
            position = nodes.index(head)
            del nodes[position + 1 :], path[position:]
        else:
            nodes.append(head)
            path.append(arc)
    return tuple(path)


def all_whole(values: Iterable[float]) -> bool:
    """Large whole numbers reach HiGHS as continuous, and may come back fractional or inexact."""
    return all(abs(value - round(value)) <= 1e-4 and value <= 1e6 for value in values)


def apportion(weights: Mapping[Key, float], volume: float, unit: float) -> dict[Key, float]:
    """Split a volume into whole units by the largest remainders. Empty parts are left out."""
    units, total = round(volume / unit), sum(weights.values())
    quotas = {key: units * (weight / total) for key, weight in weights.items()}
    counts = {key: math.floor(quota) for key, quota in quotas.items()}
    by_remainder = sorted(counts, key=lambda key: counts[key] - quotas[key])
    for key in by_remainder[: units - sum(counts.values())]:
        counts[key] += 1
    return {key: float(count * unit) for key, count in counts.items() if count}


def fit(walks: Sequence[tuple[ArcPath, float]], volume: float) -> dict[ArcPath, float]:
    """Merge equal paths, and scale them to carry exactly ``volume``."""
    paths: dict[ArcPath, float] = defaultdict(float)
    for arcs, amount in walks:
        paths[arcs] += amount
    if len(paths) == 1:
        return dict.fromkeys(paths, volume)
    factor = volume / sum(paths.values()) if paths else 0.0
    return {arcs: amount * factor for arcs, amount in paths.items()}
