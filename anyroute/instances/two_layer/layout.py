"""A two-layer problem by numbers, with its candidate paths, as models and heuristics take it."""

from dataclasses import dataclass

from anyroute.instances.candidates import Connection
from anyroute.instances.graph import Graph
from anyroute.instances.paths import PathFinder


@dataclass(frozen=True)
class LinkType:
    """``listed`` is the price list's capacity, and ``capacity`` the same unless it is unlimited.

    A model's row allows a load of ``room``, which takes in every load that fits.
    """

    capacity: float
    room: float
    listed: float
    cost: float
    lightpaths: int


@dataclass(frozen=True)
class TwoLayerPlan:
    """Positions in a `TwoLayerLayout`: a candidate per connection and a type per upper link.

    ``lightpaths[e][q]`` counts the lightpaths of upper link e on its q-th lower path.
    """

    choice: list[int]
    types: list[int]
    lightpaths: list[list[int]]


@dataclass(frozen=True, eq=False)
class TwoLayerLayout:
    """``lower_paths[e]`` lists the candidate paths of upper link e, each as lower link numbers.

    Unless links are directed, a lightpath is two-way and takes one wavelength on each of its
    links. A link whose ends the lower layer does not join keeps only a type of capacity 0.
    Sizes far above all traffic are lowered, since they would drown the other numbers.
    """

    upper: Graph
    lower: Graph
    connections: list[Connection]
    lower_paths: list[list[tuple[int, ...]]]
    types: list[list[LinkType]]
    wavelengths: list[int]
    fibre_cost: list[float]
    lightpath_capacity: float

    def fibres_for(self, lightpaths: list[list[int]]) -> list[int]:
        """The fewest fibres on each lower link that carry these lightpaths."""
        used = [0] * self.lower.link_count
        for paths, counts in zip(self.lower_paths, lightpaths, strict=True):
            for path, count in zip(paths, counts, strict=True):
                for link in path:
                    used[link] += count
        return [-(-count // size) for count, size in zip(used, self.wavelengths, strict=True)]


def list_lower_paths(upper: Graph, lower: Graph, count: int | None) -> list[list[tuple[int, ...]]]:
    """The ``count`` shortest lower paths (None: all) between the ends of each upper link."""
    finder = PathFinder(lower)
    index, link_of = lower.network.node_index, lower.link.tolist()
    return [
        [
            tuple(link_of[arc] for arc in arcs)
            for arcs in finder.paths(index[link.source], index[link.target], count)
        ]
        for link in upper.network.links
    ]
