"""The two-layer problem of Gładysz (2011)."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar, Literal

import numpy as np

from anyroute.errors import InputError
from anyroute.instances.amounts import ample_capacity, common_step, most_load
from anyroute.instances.candidates import PathSource
from anyroute.instances.graph import Graph
from anyroute.instances.network import LinkRule, Module, Network, check_amount, check_whole
from anyroute.instances.paths import PathFinder
from anyroute.instances.problem import Problem, Scope, read_field
from anyroute.instances.two_layer.layout import (
    LinkType,
    TooManyPaths,
    TwoLayerLayout,
    few_paths,
    list_lower_paths,
    list_upper_paths,
)
from anyroute.instances.two_layer.prices import (
    Price,
    check_prices,
    offers,
    standard_lightpath_capacity,
    standard_prices,
)
from anyroute.tolerance import NOISE

MAX_LIGHTPATHS_PER_LINK = 1_000_000
# With ``all``, a layer lists its paths if they are so few for each pair of nodes, and in all.
FEW_PATHS = 30, 5000


@dataclass(frozen=True)
class TwoLayer(Problem):
    """Choose a type for each link of ``network``, and the fibres of ``lower`` that carry them.

    ``lower`` holds every upper node under the same id, and defaults to the upper topology.
    ``lower`` and ``prices`` may be file names, which are read at once. Without ``prices``, a
    standard list is scaled to the traffic. ``lightpath_capacity`` defaults to the smallest link
    type. ``paths`` counts candidates per node pair, and ``lower_paths`` per upper link.
    The link rule holds in both layers.
    """

    kind: ClassVar[str] = "two-layer"

    lower: Network | str | None = None
    prices: tuple[Price, ...] | str = ()
    lightpath_capacity: float | None = None
    paths: int | Literal["all"] = 5
    lower_paths: int | Literal["all"] = 3
    links: LinkRule | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._read_files()
        check_whole(self.paths, "paths", or_all=True)
        check_whole(self.lower_paths, "lower_paths", or_all=True)
        check_amount(self.lightpath_capacity, "the lightpath capacity", positive=True)
        if not isinstance(self.lower, Network | None):
            raise InputError(f"lower must be a Network or a file name, not {self.lower!r:.60}")
        for node in self.network.nodes:
            if node.id not in (self.lower or self.network).node_index:
                raise InputError(f"the lower layer lacks node {node.id!r} of the upper layer")
        if self.prices:
            check_prices(self.price_list, "upper", self.network)
            check_prices(self.price_list, "lower", self.lower_network)

    @property
    def scope(self) -> Scope:
        return "all_paths" if self.paths == self.lower_paths == "all" else "candidate_paths"

    @cached_property
    def lower_network(self) -> Network:
        """The lower topology, with the upper layer's replicas and no demands of its own."""
        topology = self.lower if isinstance(self.lower, Network) else self.network
        return replace(topology, demands=(), replicas=self.network.replicas)

    @cached_property
    def price_list(self) -> tuple[Price, ...]:
        """``prices``, or the standard list."""
        if isinstance(self.prices, tuple) and self.prices:
            return self.prices
        return standard_prices(self.graph, self.lower_network, self.lightpath_size)

    @cached_property
    def lightpath_size(self) -> float:
        """``lightpath_capacity``, or its default."""
        if self.lightpath_capacity is not None:
            return self.lightpath_capacity
        if not self.prices:
            return standard_lightpath_capacity(self.graph)
        sizes = [price.capacity for price in self.price_list if price.layer == "upper"]
        return min((size for size in sizes if size > 0), default=1.0)

    @cached_property
    def link_types(self) -> list[list[Module]]:
        """The types of each upper link, by rising capacity."""
        return offers(self.price_list, "upper", self.network)

    @cached_property
    def fibres(self) -> list[Module]:
        """The wavelengths and the price of one fibre on each lower link."""
        return [fibre for (fibre,) in offers(self.price_list, "lower", self.lower_network)]

    @cached_property
    def layout(self) -> TwoLayerLayout:
        """With the candidates. A layer that admits more than a few paths is ``generated``."""
        layout = self._shortest
        upper, lower = layout.upper, layout.lower
        with suppress(TooManyPaths):
            connections = list_upper_paths(upper, _candidates(upper, self.paths))
            layout = replace(layout, connections=connections, upper_generated=False)
        with suppress(TooManyPaths):
            paths = list_lower_paths(upper, lower, _candidates(lower, self.lower_paths))
            layout = replace(layout, lower_paths=paths, lower_generated=False)
        return layout

    @cached_property
    def _shortest(self) -> TwoLayerLayout:
        upper, lower = self.graph, Graph(self.lower_network, self.link_rule)
        connections = list_upper_paths(upper, partial(PathFinder(upper).routes, count=1))
        lower_paths = list_lower_paths(upper, lower, partial(PathFinder(lower).routes, count=1))
        volumes = np.array([each.volume for each in connections])
        # The sizes of a usual price list stay below this, and so stay as they are.
        ample, step = 10 * ample_capacity(volumes.sum()), common_step(volumes)
        types = []
        for offered, paths in zip(self.link_types, lower_paths, strict=True):
            usable = [each for each in offered if paths or not each.capacity]
            sizes = [min(each.capacity, ample * rank) for rank, each in enumerate(usable, 1)]
            types.append(
                [
                    LinkType(
                        size,
                        most_load(size, step),
                        each.capacity,
                        each.cost,
                        self.lightpaths_for(each.capacity),
                    )
                    for size, each in zip(sizes, usable, strict=True)
                ]
            )
        most = max(1, sum(own[-1].lightpaths for own in types if own))
        wavelengths = [min(int(fibre.capacity), most) for fibre in self.fibres]
        costs = [fibre.cost for fibre in self.fibres]
        lightpath = min(self.lightpath_size, ample)
        data = connections, lower_paths, types, wavelengths, costs, lightpath
        return TwoLayerLayout(upper, lower, *data, upper_generated=True, lower_generated=True)

    def lightpaths_for(self, capacity: float) -> int:
        """ceil(c / M), the fewest lightpaths that the capacity fits into."""
        return math.ceil(capacity / self.lightpath_size / (1 + NOISE))

    def check_solvable(self) -> None:
        super().check_solvable()
        largest = max((types[-1].capacity for types in self.link_types), default=0.0)
        if self.fibres and largest > MAX_LIGHTPATHS_PER_LINK * self.lightpath_size:
            raise InputError(
                f"a link of capacity {largest:g} would need over {MAX_LIGHTPATHS_PER_LINK:,} "
                f"lightpaths of {self.lightpath_size:g}; give both in the same unit, or make "
                "lightpath_capacity as large if the type stands for an unlimited one"
            )

    def describe(self) -> str:
        lower = self.lower_network
        prices = "" if self.prices else ", standard prices"
        return (
            f"two-layer over {len(lower.nodes)} optical nodes and {len(lower.links)} links, "
            f"lightpaths of {self.lightpath_size:g}{prices}, "
            f"{self.paths} upper and {self.lower_paths} lower paths"
        )

    def _read_files(self) -> None:
        for name in ("lower", "prices"):
            if isinstance(getattr(self, name), str | os.PathLike):
                read_field(self, name)
        prices = tuple(self.prices)
        if not all(isinstance(price, Price) for price in prices):
            raise InputError("prices must be Price rows or a file name")
        object.__setattr__(self, "prices", prices)


def shortest_layout(problem: TwoLayer) -> TwoLayerLayout:
    """That of the problem over all paths, with only the shortest routes. They are candidates."""
    return problem._shortest


def listed_layout(problem: TwoLayer) -> TwoLayerLayout:
    """With every admissible path in its lists, as a textbook model needs them."""
    layout = problem.layout
    upper, lower = layout.upper, layout.lower
    if layout.upper_generated:
        layout = replace(layout, connections=list_upper_paths(upper, PathFinder(upper).paths))
    if layout.lower_generated:
        paths = list_lower_paths(upper, lower, PathFinder(lower).paths)
        layout = replace(layout, lower_paths=paths)
    return replace(layout, upper_generated=False, lower_generated=False)


def _candidates(graph: Graph, count: int | Literal["all"]) -> PathSource:
    if count == "all":
        return few_paths(graph, *FEW_PATHS)
    return partial(PathFinder(graph).routes, count=count)
