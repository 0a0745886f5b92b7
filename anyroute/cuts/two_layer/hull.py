"""Hull cuts: all that a cut of the upper layer implies for its link types and the fibres below."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple, cast

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.cuts.family import Cut, CutContext
from anyroute.cuts.two_layer.barrier import lightest_barrier, minimum_cut
from anyroute.cuts.two_layer.hull_kernel import separate
from anyroute.cuts.two_layer.link_sets import cuts_of, fibre_sharers
from anyroute.cuts.two_layer.type_graph import TypeGraph, type_graph
from anyroute.graphs.arrays import arc_graph
from anyroute.models.two_layer.capacities import LayerCapacities

CUTS_PER_ROUND = 200
GROUPS_PER_ROUND = 200
MIN_DEPTH = 1e-3
# Work, in about seconds, for a try, and for an arc of its graph in a pivot.
TRY_WORK, ARC_WORK = 8e-5, 2e-8


class LinkSet(NamedTuple):
    """Some upper links, the traffic that they must carry together, and the nodes that it leaves."""

    links: tuple[int, ...]
    need: float = 0.0
    inside: frozenset[int] = frozenset()


class HullCut(NamedTuple):
    """``weights @ point[places] >= least``."""

    places: Ints
    weights: Floats
    least: float


def hull(context: CutContext) -> Iterator[Cut]:
    """Inequalities of the convex hull of {types of E, U: capacity >= h, N U >= lightpaths}.

    The upper links E across a cut must carry its traffic h. Their lightpaths must pass any set of
    lower links that meets all their admissible paths, and U counts the fibres of such a barrier.
    With h = 0 this holds for any links, so single ones and small groups are tried as well.
    """
    model = cast(LayerCapacities, context.model)
    if "hull" not in context.memory:
        context.memory["hull"] = Hulls(model)
    hulls: Hulls = context.memory["hull"]
    point = np.array([sum(w * context.value(v) for v, w in each) for each in model.coordinates])
    rng = np.random.default_rng([context.seed, context.round])
    for links in hulls.promising(point, rng):
        if context.budget.expired:
            return
        if cut := hulls.deepest_cut(links, point):
            terms = [
                (var, factor * weight)
                for place, weight in zip(cut.places.tolist(), cut.weights.tolist(), strict=True)
                for var, factor in (model.coordinates[place] if weight else ())
            ]
            yield Cut(terms, lower=cut.least)


@dataclass(frozen=True)
class _Prepared:
    """A link set's choices, its coordinates, and its lightest barrier for given fibres."""

    graph: TypeGraph
    places: Ints
    barrier: Callable[[Floats], Ints]


class Hulls:
    """Works on points in the model's ``coordinates``. ``work`` is about the seconds spent."""

    def __init__(self, model: LayerCapacities) -> None:
        self.work = 0.0
        self._layout = layout = model.layout
        self._start = list(accumulate((len(types) - 1 for types in layout.types), initial=0))
        self._cuts, self._need, self._inside = cuts_of(model)
        self._groups = fibre_sharers(layout)
        self._lower_graph, self._lower_ends = arc_graph(layout.lower), layout.lower_ends()
        self._prepared: dict[LinkSet, _Prepared | None] = {}
        self._smallest = np.array([types[0].capacity for types in layout.types])
        self._owner = np.repeat(np.arange(len(layout.types)), np.diff(self._start))
        self._growth = np.array(
            [
                more.capacity - less.capacity
                for each in layout.types
                for less, more in pairwise(each)
            ]
        )

    def promising(self, point: Floats, rng: np.random.Generator) -> Iterator[LinkSet]:
        """Each link, the small cuts with the least spare capacity, and some groups at random."""
        links = len(self._smallest)
        yield from (LinkSet((link,)) for link in range(links))
        bought = np.bincount(self._owner, self._growth * point[: self._start[-1]], links)
        capacity = self._cuts @ (self._smallest + bought)
        spare = 1 - self._need / np.where(capacity > 0, capacity, np.inf)
        rank = (spare + 0.1 * rng.random(len(spare))) * self._cuts.sum(axis=1)
        for cut in np.argsort(rank, kind="stable")[:CUTS_PER_ROUND]:
            members, inside = (np.flatnonzero(row[cut]) for row in (self._cuts, self._inside))
            need = float(self._need[cut])
            yield LinkSet(tuple(members.tolist()), need, frozenset(inside.tolist()))
        for group in rng.permutation(len(self._groups))[:GROUPS_PER_ROUND]:
            yield LinkSet(self._groups[group])

    def deepest_cut(self, links: LinkSet, point: Floats) -> HullCut | None:
        if links not in self._prepared:
            self._prepared[links] = self._prepare(links)
        if (prepared := self._prepared[links]) is None:
            return None
        fibres = point[self._start[-1] :]
        barrier = prepared.barrier(fibres)
        local = np.append(point[prepared.places], fibres[barrier].sum())
        weights = np.empty(len(local))
        least = separate(prepared.graph, local, weights)
        self.work += TRY_WORK + ARC_WORK * len(local) * len(prepared.graph.head)
        if least - weights @ local < MIN_DEPTH:
            return None
        places = np.append(prepared.places, self._start[-1] + barrier)
        return HullCut(places, np.append(weights[:-1], np.full(len(barrier), weights[-1])), least)

    def _prepare(self, link_set: LinkSet) -> _Prepared | None:
        layout, links = self._layout, link_set.links
        menus = tuple(tuple((t.capacity, t.lightpaths) for t in layout.types[e]) for e in links)
        if layout.lower_generated:
            wavelengths = max(layout.wavelengths)
            barrier = partial(minimum_cut, self._lower_graph, *self._terminals(link_set))
        else:
            paths = sorted((path for link in links for path in layout.lower_paths[link]), key=len)
            below = [link for path in paths for link in path]
            wavelengths = max((layout.wavelengths[link] for link in below), default=1)
            first = _ints(list(accumulate(map(len, paths), initial=0)))
            barrier = partial(lightest_barrier, first, _ints(below))
        if (graph := type_graph(menus, link_set.need, wavelengths)) is None:
            return None
        places = [k for link in links for k in range(self._start[link], self._start[link + 1])]
        return _Prepared(graph, _ints(places), barrier)

    def _terminals(self, link_set: LinkSet) -> tuple[Ints, Ints]:
        """Two sets of lower nodes such that each of the links leads from one to the other."""
        upper, links = self._layout.upper, list(link_set.links)
        ends = np.column_stack(upper.link_ends)[links].tolist()
        inside = link_set.inside or {min(set.intersection(*map(set, ends)))}
        pairs = [
            self._lower_ends[link][:: 1 if upper.rule == "directed" or source in inside else -1]
            for link, (source, _) in zip(links, ends, strict=True)
        ]
        return _ints([a for a, _ in pairs]), _ints([b for _, b in pairs])


def _ints(values: list[int]) -> Ints:
    return np.array(values, dtype=np.int64)
