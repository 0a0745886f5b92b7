"""Path generation for the heuristics: in a layer over all paths, they work on a pool of paths.

A pool holds the paths that the present design uses, and the shortest ones under a few metrics.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from anyroute.arrays import Bools, Floats
from anyroute.heuristics.two_layer.arrays import LayerArrays, LayerDesign
from anyroute.heuristics.two_layer.start import link_metric
from anyroute.instances.candidates import PathSource
from anyroute.instances.graph import ArcPath, Graph
from anyroute.instances.two_layer import TwoLayer
from anyroute.instances.two_layer.layout import (
    TwoLayerLayout,
    list_lower_paths,
    list_upper_paths,
)
from anyroute.solutions.two_layer.plans import plan_of, solution_of, with_paths_of
from anyroute.solutions.two_layer.records import TwoLayerSolution

METRICS = 6
# A link that is to be avoided weighs so many times more.
CLOSED = 1000.0
# In a random metric: the spread of the weights, the share of the links in use that it shuns, by
# which factor, and how many unused links it opens.
SPREAD = 0.4
SHUNNED_SHARE, SHUNNING = 0.15, 8.0
OPENED = 3


class ShortestPaths:
    """Between all nodes of a graph, for a weight on each arc."""

    def __init__(self, graph: Graph, weight: Floats) -> None:
        nodes = graph.node_count
        order = np.argsort(weight, kind="stable")
        arcs = order[np.unique((graph.tail * nodes + graph.head)[order], return_index=True)[1]]
        tail, head = graph.tail[arcs].astype(np.int32), graph.head[arcs].astype(np.int32)
        matrix = csr_array((weight[arcs], (tail, head)), shape=(nodes, nodes))
        self.distance, before = dijkstra(matrix, return_predecessors=True)
        self._before = before.tolist()
        self._arc = {(a, b): arc for a, b, arc in np.column_stack([tail, head, arcs]).tolist()}

    def between(self, source: int, target: int) -> list[ArcPath]:
        """The shortest path, if there is any."""
        before, arcs = self._before[source], []
        while before[target] >= 0:
            arcs.append(self._arc[before[target], target])
            target = before[target]
        return [tuple(arcs[::-1])] if target == source else []


def under_metrics(
    layout: TwoLayerLayout, upper: Sequence[Floats], lower: Sequence[Floats]
) -> TwoLayerLayout:
    """Its generated layers get the shortest paths under each of these weights on their links."""
    if layout.upper_generated:
        connections = list_upper_paths(layout.upper, _shortest(layout.upper, upper))
        layout = replace(layout, connections=connections)
    if layout.lower_generated:
        paths = list_lower_paths(layout.upper, layout.lower, _shortest(layout.lower, lower))
        layout = replace(layout, lower_paths=paths)
    return layout


def first_pool(problem: TwoLayer) -> LayerArrays:
    """It holds the paths of `top_down`."""
    arrays = LayerArrays(problem.layout)
    if not problem.layout.generated:
        return arrays
    metric = positive(link_metric(arrays, np.zeros_like(arrays.upper.top)))
    return LayerArrays(under_metrics(problem.layout, [metric], [positive(arrays.lower.price)]))


def new_pool(
    arrays: LayerArrays,
    design: LayerDesign,
    rng: np.random.Generator,
    upper_metrics: Sequence[Floats] = (),
) -> tuple[LayerArrays, LayerDesign]:
    """The same design in a new pool. The upper metrics are random too, unless they are given."""
    if not arrays.layout.generated:
        return arrays, design
    built = arrays.upper.lightpaths[np.arange(len(design.level)), design.level] > 0
    pool = pool_around(arrays, built, design.used > 0, rng, upper_metrics)
    return in_pool(pool, solution_of(arrays.layout, arrays.plan(design)))


def pool_around(
    arrays: LayerArrays,
    built: Bools,
    lit: Bools,
    rng: np.random.Generator,
    upper_metrics: Sequence[Floats] = (),
) -> TwoLayerLayout:
    """Paths that keep mostly to the ``built`` upper links and the ``lit`` lower ones."""
    upper = upper_metrics or _random_metrics(upper_weights(arrays), built, rng)
    lower = _random_metrics(positive(arrays.lower.price), lit, rng)
    return under_metrics(arrays.layout, upper, lower)


def in_pool(pool: TwoLayerLayout, solution: TwoLayerSolution) -> tuple[LayerArrays, LayerDesign]:
    """The solution as a design in the pool, which takes in its paths. It may overload links."""
    arrays = LayerArrays(with_paths_of(pool, solution))
    plan = plan_of(arrays.layout, solution)
    assert plan is not None
    return arrays, arrays.design(plan)


def upper_weights(arrays: LayerArrays) -> Floats:
    """The price of a unit of capacity; far more for a link that can have none."""
    upper = arrays.upper
    return positive(upper.unit_price) * np.where(upper.lightpaths[:, -1] > 0, 1.0, CLOSED**3)


def positive(prices: Floats) -> Floats:
    """Weights under which fewer hops win among free links."""
    return np.maximum(prices, 1e-3 * (np.median(prices[prices > 0]) if prices.any() else 1.0))


def _random_metrics(weight: Floats, in_use: Bools, rng: np.random.Generator) -> list[Floats]:
    """The first keeps to the links in use, and the second ignores which they are."""
    metrics = [weight * np.where(in_use, 1.0, CLOSED), weight]
    while len(metrics) < METRICS:
        draw = rng.random(len(weight))
        factor = np.where(
            in_use,
            np.where(draw < SHUNNED_SHARE, SHUNNING, 1.0),
            np.where(draw * (~in_use).sum() < OPENED, 1.0, CLOSED),
        )
        metrics.append(weight * factor * rng.lognormal(0.0, SPREAD, len(weight)))
    return metrics


def _shortest(graph: Graph, metrics: Iterable[Floats]) -> PathSource:
    trees = [ShortestPaths(graph, weight[graph.link]) for weight in metrics]

    def between(source: int, target: int) -> list[ArcPath]:
        return list(dict.fromkeys(path for each in trees for path in each.between(source, target)))

    return between
