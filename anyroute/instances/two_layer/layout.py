"""A two-layer problem by numbers, with its candidate paths, as models and heuristics take it."""

from dataclasses import dataclass

from anyroute.instances.candidates import Connection, PathSource, list_connections
from anyroute.instances.graph import Graph
from anyroute.instances.paths import PathFinder

# For each upper link its paths, each as lower link numbers.
LowerPaths = list[list[tuple[int, ...]]]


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

    A layer that is ``generated`` admits every path. Its lists hold only some, and at least one
    wherever there is any, so no bound may rest on them.
    """

    upper: Graph
    lower: Graph
    connections: list[Connection]
    lower_paths: LowerPaths
    types: list[list[LinkType]]
    wavelengths: list[int]
    fibre_cost: list[float]
    lightpath_capacity: float
    upper_generated: bool = False
    lower_generated: bool = False

    @property
    def generated(self) -> bool:
        return self.upper_generated or self.lower_generated

    def lower_ends(self) -> list[tuple[int, int]]:
        """The nodes of the lower layer that each upper link joins."""
        return _ends(self.upper, self.lower)

    def fibres_for(self, lightpaths: list[list[int]]) -> list[int]:
        """The fewest fibres on each lower link that carry these lightpaths."""
        used = [0] * self.lower.link_count
        for paths, counts in zip(self.lower_paths, lightpaths, strict=True):
            for path, count in zip(paths, counts, strict=True):
                for link in path:
                    used[link] += count
        return [-(-count // size) for count, size in zip(used, self.wavelengths, strict=True)]


class TooManyPaths(Exception):
    """Raised by a source from `few_paths`."""


def few_paths(graph: Graph, per_pair: int, in_all: int) -> PathSource:
    """All paths between two nodes, as long as they are no more than so many."""
    finder, left = PathFinder(graph), in_all

    def between(source: int, target: int) -> tuple[tuple[int, ...], ...]:
        nonlocal left
        paths = finder.paths(source, target, per_pair + 1)
        left -= len(paths)
        if len(paths) > per_pair or left < 0:
            raise TooManyPaths
        return paths

    return between


def list_upper_paths(upper: Graph, paths_between: PathSource) -> list[Connection]:
    """The connections of the demands that have a volume."""
    demands = [each for each in upper.network.demands if each.volume or each.upstream]
    return list_connections(upper, paths_between, demands)


def list_lower_paths(upper: Graph, lower: Graph, paths_between: PathSource) -> LowerPaths:
    link_of = lower.link.tolist()
    return [
        [tuple(link_of[arc] for arc in arcs) for arcs in paths_between(*ends)]
        for ends in _ends(upper, lower)
    ]


def _ends(upper: Graph, lower: Graph) -> list[tuple[int, int]]:
    index = lower.network.node_index
    return [(index[link.source], index[link.target]) for link in upper.network.links]
