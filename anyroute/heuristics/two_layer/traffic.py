"""Either layer as a multicommodity flow problem: its demands, and the paths that they may take."""

from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints, Ints3
from anyroute.graphs.arrays import ArcGraph, arc_graph
from anyroute.heuristics.two_layer.arrays import LayerArrays
from anyroute.instances.graph import range_starts
from anyroute.kernels import strict


class LayerTraffic(NamedTuple):
    """Demands, sides and services are as in `UpperLayer`. A side without volume has no hops.

    If the layer is ``generated``, a side may take any path between its ``ends``, and else those in
    its ``span``.
    """

    graph: ArcGraph
    generated: bool
    volume: Floats2  # [demand, side]
    first_service: Ints  # [demand + 1]
    ends: Ints3  # [service, side, 2]
    span: Ints3  # [service, side, 2]
    first_resource: Ints  # [path + 1], into ``resources``
    resources: Ints


def upper_traffic(arrays: LayerArrays) -> LayerTraffic:
    layout, upper = arrays.layout, arrays.upper
    candidates = (path for each in layout.connections for path in each.candidates)
    ends = np.array([(0, 0), *((path.source, path.target) for path in candidates)], dtype=np.int64)
    return LayerTraffic(
        arc_graph(layout.upper),
        layout.upper_generated,
        upper.volume,
        upper.first_service,
        ends[upper.span[:, :, 0]],
        upper.span,
        upper.first_resource,
        upper.resources,
    )


def lower_traffic(arrays: LayerArrays, links: Ints, lightpaths: Floats) -> LayerTraffic:
    """A demand for so many ``lightpaths`` of each of these upper ``links``, which have paths.

    The resources are the lower links.
    """
    layout, lower = arrays.layout, arrays.lower
    graph = arc_graph(layout.lower)
    graph.arcs["resource"] = layout.lower.link
    ends, span = (np.zeros((len(links), 2, 2), dtype=np.int64) for _ in range(2))
    ends[:, 0] = np.array(layout.lower_ends()).reshape(-1, 2)[links]
    span[:, 0] = np.column_stack([lower.first_path[links], lower.first_path[links + 1]])
    span[:, 1] = len(lower.owner), len(lower.owner) + 1  # an empty path after the others
    return LayerTraffic(
        graph,
        layout.lower_generated,
        np.column_stack([lightpaths, np.zeros(len(links))]),
        range_starts([1] * len(links)),
        ends,
        span,
        np.append(lower.first_link, len(lower.links)),
        lower.links,
    )


@strict
def lightest_listed(
    traffic: LayerTraffic, service: int, side: int, weight: Floats
) -> tuple[float, int]:
    """The weight and the number of a side's lightest listed path, for weights on the resources."""
    least, best = np.inf, traffic.span[service, side, 0]
    for path in range(traffic.span[service, side, 0], traffic.span[service, side, 1]):
        total = 0.0
        for k in range(traffic.first_resource[path], traffic.first_resource[path + 1]):
            total += weight[traffic.resources[k]]
        if total < least:
            least, best = total, path
    return least, best
