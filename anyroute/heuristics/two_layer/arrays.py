"""A two-layer problem and a design as flat arrays, for the kernels."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints, Ints2, Ints3
from anyroute.instances.graph import range_starts
from anyroute.instances.two_layer.layout import TwoLayerLayout, TwoLayerPlan
from anyroute.tolerance import NOISE

NO_PATH = 0


class UpperLayer(NamedTuple):
    """Side 0 of a demand is its unicast or downstream connection, and side 1 its upstream one.

    A demand has a service for each replica. A link's levels are its types without those that a
    larger one undercuts. Each ``first_x[i]`` begins a range that ``first_x[i + 1]`` ends.
    """

    volume: Floats2  # [demand, side]
    first_service: Ints  # [demand + 1]
    span: Ints3  # [service, side, 2]: the range of its paths
    first_resource: Ints  # [path + 1], into ``resources``; path `NO_PATH` is empty
    resources: Ints
    link: Ints  # [resource]
    sides: Ints2  # [link, 2]: its two resources, or its only one twice
    top: Ints  # [link]: the highest level
    capacity: Floats2  # [link, level]
    price: Floats2  # [link, level]
    estimate: Floats2  # [link, level]: the price and its share of full fibres on the cheapest path
    lightpaths: Ints2  # [link, level]
    unit_price: Floats  # [link]: the estimate per unit of capacity at the top level
    overload_price: float  # per unit of load above the top level


class LowerLayer(NamedTuple):
    first_path: Ints  # [upper link + 1]
    owner: Ints  # [path]: the upper link that it serves
    first_link: Ints  # [path + 1], into ``links``
    links: Ints
    wavelengths: Ints  # [link]: of one fibre
    price: Floats  # [link]: of one fibre


class MoveScratch(NamedTuple):
    demands: Ints  # those that the move has removed
    rank: Floats  # of each of these; the highest returns first
    links: Ints  # [upper link]: the level paid for, or else the links that wait for lightpaths
    rng: Ints  # [1]: the state of the random numbers


class LayerDesign(NamedTuple):
    route: Ints2  # [demand, side]: an upper path
    load: Floats  # [resource]
    level: Ints  # [upper link]
    lit: Ints  # [lower path]: its lightpaths
    used: Ints  # [lower link]: its lightpaths

    def copy(self) -> "LayerDesign":
        return LayerDesign._make(array.copy() for array in self)


class LayerArrays:
    """Builds the arrays of both layers, and turns a design back into a plan."""

    def __init__(self, layout: TwoLayerLayout) -> None:
        self.layout = layout
        paths = list(chain.from_iterable(layout.lower_paths))
        counts = list(map(len, layout.lower_paths))
        self.lower = LowerLayer(
            range_starts(counts),
            np.repeat(_ints(range(len(counts))), counts),
            range_starts(map(len, paths)),
            _ints(list(chain.from_iterable(paths))),
            _ints(layout.wavelengths),
            np.array(layout.fibre_cost, dtype=float),
        )
        self._first_path = 1 + range_starts(len(each.candidates) for each in layout.connections)
        self._places: list[tuple[int, int]] = []
        self._levels: list[list[int]] = []
        self.upper = self._upper()

    @property
    def types(self) -> Ints2:
        """The type of each link and level. The top level pads a row."""
        width = self.upper.price.shape[1]
        return _ints([own + own[-1:] * (width - len(own)) for own in self._levels])

    def empty_design(self) -> LayerDesign:
        upper, lower = self.upper, self.lower
        return LayerDesign(
            np.full(upper.volume.shape, NO_PATH, dtype=np.int64),
            np.zeros(len(upper.link)),
            np.zeros_like(upper.top),
            np.zeros_like(lower.owner),
            np.zeros_like(lower.wavelengths),
        )

    def path_sums(self, link_weight: Floats) -> Floats:
        """The weight of every upper path."""
        upper = self.upper
        return _segment_sums(link_weight[upper.link[upper.resources]], upper.first_resource)

    def lower_path_sums(self, link_weight: Floats) -> Floats:
        return _segment_sums(link_weight[self.lower.links], self.lower.first_link)

    def load_of(self, route: Ints) -> Floats:
        upper = self.upper
        hops = np.diff(upper.first_resource)
        on_path = np.bincount(route.ravel(), upper.volume.ravel(), len(hops))
        return np.bincount(upper.resources, np.repeat(on_path, hops), len(upper.link)).astype(float)

    def fits(self, design: LayerDesign) -> bool:
        upper = self.upper
        room = upper.capacity[upper.link, design.level[upper.link]]
        return bool((self.load_of(design.route) <= room).all())

    def plan(self, design: LayerDesign) -> TwoLayerPlan:
        choice = [
            int(design.route[place] - first)
            for place, first in zip(self._places, self._first_path[:-1], strict=True)
        ]
        types = [levels[k] for levels, k in zip(self._levels, design.level, strict=True)]
        first = self.lower.first_path
        lightpaths = [design.lit[first[e] : first[e + 1]].tolist() for e in range(len(types))]
        return TwoLayerPlan(choice, types, lightpaths)

    def design(self, plan: TwoLayerPlan) -> LayerDesign:
        """A type that is no level gives way to the larger one that undercuts it."""
        design = self.empty_design()
        for place, first, chosen in zip(self._places, self._first_path, plan.choice, strict=False):
            design.route[place] = first + chosen
        design.load[:] = self.load_of(design.route)
        design.level[:] = list(map(bisect_left, self._levels, plan.types))
        design.lit[:] = list(chain.from_iterable(plan.lightpaths))
        lit = np.repeat(design.lit, np.diff(self.lower.first_link))
        design.used[:] = np.bincount(self.lower.links, lit, len(design.used))
        return design

    def _upper(self) -> UpperLayer:
        layout, graph = self.layout, self.layout.upper
        volume, first_service, span = self._services()
        paths = [(), *(path.arcs for each in layout.connections for path in each.candidates)]
        resources = graph.resource[_ints(list(chain.from_iterable(paths)))]
        each_link = np.arange(graph.link_count)
        ends = [np.searchsorted(graph.resource_link, each_link, side) for side in ("left", "right")]
        capacity, price, estimate, lightpaths = self._level_tables()
        top = _ints([len(levels) - 1 for levels in self._levels])
        unit_price = estimate[:, -1] / np.where(capacity[:, -1] > 0, capacity[:, -1], np.inf)
        mean_volume = volume[volume > 0].mean() if volume.any() else 1.0
        overload_price = 10 * (estimate.max(initial=0.0) or 1.0) / mean_volume
        # Loads drift as demands come and go, so a link without capacity needs a margin too.
        trace = min(NOISE * mean_volume, volume[volume > 0].min(initial=np.inf) / 2)
        capacity = np.maximum(capacity * (1 + 0.99 * NOISE), trace)
        return UpperLayer(
            volume=volume,
            first_service=first_service,
            span=span,
            first_resource=range_starts(map(len, paths)),
            resources=resources,
            link=graph.resource_link,
            sides=np.column_stack([ends[0], ends[1] - 1]),
            top=top,
            capacity=capacity,
            price=price,
            estimate=estimate,
            lightpaths=lightpaths.astype(np.int64),
            unit_price=unit_price,
            overload_price=float(overload_price),
        )

    def _services(self) -> tuple[Floats2, Ints, Ints3]:
        volume: list[list[float]] = []
        services: list[dict[int | None, list[list[int]]]] = []
        for connection, first in zip(self.layout.connections, self._first_path[:-1], strict=True):
            side = int(connection.direction == "up")
            if not side:
                volume.append([0.0, 0.0])
                services.append({})
            self._places.append((len(volume) - 1, side))
            volume[-1][side] = connection.volume
            for path, candidate in enumerate(connection.candidates, start=int(first)):
                nothing = [NO_PATH, NO_PATH + 1]
                spans = services[-1].setdefault(candidate.replica, [nothing, nothing])
                spans[side] = [path if spans[side][0] == NO_PATH else spans[side][0], path + 1]
        span = _ints([spans for each in services for spans in each.values()])
        volumes = np.array(volume, dtype=float).reshape(-1, 2)
        return volumes, range_starts(map(len, services)), span.reshape(-1, 2, 2)

    def _level_tables(self) -> list[Floats]:
        """Capacity, price, estimate and lightpaths by link and level; the top level pads a row."""
        per_path = self.lower_path_sums(self.lower.price / self.lower.wavelengths)
        first = self.lower.first_path
        rows = []
        for link, types in enumerate(self.layout.types):
            share = min(per_path[first[link] : first[link + 1]], default=0.0)
            total = [kind.cost + share * kind.lightpaths for kind in types]
            kept = [k for k in range(len(types)) if total[k] < min(total[k + 1 :], default=np.inf)]
            self._levels.append(kept)
            rows.append(
                [(types[k].capacity, types[k].cost, total[k], types[k].lightpaths) for k in kept]
            )
        width = max(map(len, rows), default=1)
        table = np.array([row + row[-1:] * (width - len(row)) for row in rows], dtype=float)
        return [table.reshape(-1, width, 4)[:, :, column].copy() for column in range(4)]


def _ints(values: Sequence) -> Ints:
    return np.array(values, dtype=np.int64)


def _segment_sums(values: Floats, first: Ints) -> Floats:
    segment = np.repeat(np.arange(len(first) - 1), np.diff(first))
    return np.bincount(segment, values, len(first) - 1).astype(float)
