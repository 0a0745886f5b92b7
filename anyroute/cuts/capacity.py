"""A layer's capacity at the LP solution, and the capacity inequalities of given node sets."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from anyroute.cuts.crossing import CrossingTraffic, NodeSets
from anyroute.cuts.derivations import CutSet
from anyroute.cuts.family import Cut, CutContext
from anyroute.cuts.rounding import roundings
from anyroute.instances.graph import Floats
from anyroute.models.model import CapacityLayer, Terms, Variable
from anyroute.tolerance import NOISE, bound_slack

MAX_DIVISORS = 5
FORMS_PER_CUT = 2

# One row per cut, one column per link.
LinkSets = NDArray[np.bool_]


class _Catalogue:
    """What stays the same from round to round. Each entry is one term of one module's count."""

    def __init__(self, layer: CapacityLayer) -> None:
        self.traffic = CrossingTraffic(layer)
        offered = [
            (link, (each.size, each.on_top_of), var, factor)
            for link, purchases in enumerate(layer.purchases)
            for each in purchases
            for var, factor in each.count
            if each.size > 0
        ]
        self.variables: list[Variable] = list(
            {id(entry[2]): entry[2] for entry in offered}.values()
        )
        place = {id(var): number for number, var in enumerate(self.variables)}
        self.link = np.array([entry[0] for entry in offered], dtype=int)
        kinds = sorted({entry[1] for entry in offered})
        self.sizes, self.on_top_of = np.array(kinds, dtype=float).reshape(-1, 2).T
        self.size = np.array([bisect_left(kinds, entry[1]) for entry in offered], dtype=int)
        self.variable = np.array([place[id(entry[2])] for entry in offered], dtype=int)
        self.factor = np.array([entry[3] for entry in offered], dtype=float)
        matrices = [
            [volume for demand in demands for volume in (demand.volume, demand.upstream)]
            for demands in (layer.demands, *layer.scenarios)
        ]
        amounts = chain(self.sizes.tolist(), layer.installed, *matrices)
        self.slack = bound_slack(amounts, max(map(sum, matrices)))


class LayerCapacity:
    """``counts[e, k]`` is the LP's number of modules of ``sizes[k]`` on link e."""

    def __init__(self, context: CutContext, position: int) -> None:
        self.layer: CapacityLayer = context.model.layers[position]
        self.graph, self.position = self.layer.graph, position
        if ("catalogue", position) not in context.memory:
            context.memory["catalogue", position] = _Catalogue(self.layer)
        self._entries = entries = context.memory["catalogue", position]
        self.traffic: CrossingTraffic = entries.traffic
        self.sizes: Floats = entries.sizes
        self.on_top_of: Floats = entries.on_top_of
        self.source, self.target = self.graph.link_ends
        self.installed = np.array(self.layer.installed, dtype=float)
        values = np.array([context.value(var) for var in entries.variables], dtype=float)
        self.counts = np.zeros((self.graph.link_count, len(self.sizes)))
        np.add.at(
            self.counts, (entries.link, entries.size), entries.factor * values[entries.variable]
        )
        self.capacity = self.installed + self.counts @ self.sizes

    @property
    def roundable(self) -> bool:
        return self.layer.integral and len(self.sizes) > 0

    @cached_property
    def divisors(self) -> list[int]:
        """The smallest size, and those that the LP buys most of."""
        bought = self.counts.sum(axis=0)
        smallest, *others = np.flatnonzero(self.on_top_of == 0).tolist()
        others.sort(key=lambda k: -bought[k] if bought[k] > 1e-9 else 0.0)
        return sorted([smallest, *others][:MAX_DIVISORS])

    def capped(self, need: Floats) -> Floats:
        """For each need, how much of it a module of each size can meet."""
        return np.minimum(self.sizes, (need[:, None] - self.on_top_of).clip(min=0))

    def whole_cuts(self, inside: NodeSets) -> tuple[LinkSets, Floats]:
        """Each set's links and the capacity that they must add to what is installed."""
        links = self.graph.links_leaving(inside)
        return links, self.need(self.traffic.must_cross(inside), links)

    def inequalities(self, inside: NodeSets) -> tuple[LinkSets, Floats]:
        """`whole_cuts`, each without its largest link where traffic must survive a failure."""
        links = self.graph.links_leaving(inside)
        if self.layer.survives_failure and len(inside):
            largest = np.where(links, self.capacity + 1, 0).argmax(axis=1)
            links[np.arange(len(links)), largest] = False
        return links, self.need(self.traffic.must_cross(inside), links)

    def need(self, traffic: Floats, links: LinkSets) -> Floats:
        """The least capacity that each cut's ``links`` must add for its ``traffic`` to fit."""
        need = traffic * (1 - self._entries.slack) - links @ self.installed
        return np.where(need > NOISE * traffic, need, 0.0)

    def as_printed(self, inside: NodeSets) -> Iterator[Cut]:
        """Capacity across each cut >= its traffic. The LP implies these, so they are permanent."""
        links, needs = self.whole_cuts(inside)
        for nodes, crossing, need in zip(inside, links, needs.tolist(), strict=True):
            if need > 0 and (terms := self.terms(crossing, self.sizes)):
                derivation = CutSet(self.position, nodes, crossing, ())
                yield Cut(terms, lower=need, permanent=True, derivation=derivation)

    def rounded(self, inside: NodeSets) -> Iterator[Cut]:
        """The deepest violated roundings of each set's inequality."""
        links, need = self.inequalities(inside)
        inside, links, need = inside[need > 0], links[need > 0], need[need > 0]
        if not self.roundable or not len(need):
            return
        forms = list(self._rounded(links, need))
        for row, form in deepest_forms(np.array([depth for _, _, depth, _ in forms])):
            weights, steps, _, sizes = forms[form]
            if terms := self.terms(links[row], weights[row]):
                derivation = CutSet(self.position, inside[row].copy(), links[row].copy(), sizes)
                yield Cut(terms, lower=float(steps[row]), derivation=derivation)

    def terms(self, links: NDArray[np.bool_], weights: Floats) -> Terms:
        """The sum over ``links`` of each module's count times the weight of its size."""
        entries = self._entries
        summed = np.bincount(
            entries.variable, links[entries.link] * weights[entries.size] * entries.factor
        )
        present = np.flatnonzero(np.abs(summed) > 1e-12)
        variables = entries.variables
        return [
            (variables[j], c)
            for j, c in zip(present.tolist(), summed[present].tolist(), strict=True)
        ]

    def _rounded(
        self, links: LinkSets, need: Floats
    ) -> Iterator[tuple[Floats, Floats, Floats, tuple[float, ...]]]:
        bought = links @ self.counts
        width = np.sqrt(np.maximum(1, links.sum(axis=1)))
        for weights, steps, used in roundings(self.capped(need), need, self.divisors):
            depth = (steps - (weights * bought).sum(axis=1)) / width
            yield weights, steps, depth, tuple(float(self.sizes[k]) for k in used)


def deepest_forms(depths: Floats) -> Iterator[tuple[int, int]]:
    """From a depth by [form, cut], each cut with its few deepest violated forms that differ."""
    for cut in np.flatnonzero(depths.max(axis=0) > 1e-6).tolist():
        _, distinct = np.unique(-depths[:, cut].round(9), return_index=True)
        yield from ((cut, form) for form in distinct[:FORMS_PER_CUT] if depths[form, cut] > 1e-6)


SetsOf = Callable[[LayerCapacity], NodeSets]


def layers_of(context: CutContext) -> Iterator[LayerCapacity]:
    for position in range(len(context.model.layers)):
        yield LayerCapacity(context, position)


def printed_cuts(context: CutContext, sets_of: SetsOf) -> Iterator[Cut]:
    """The unrounded inequalities of some node sets on the first layer, as Gładysz has them."""
    if context.round == 0 and context.model.layers:
        capacity = LayerCapacity(context, 0)
        yield from capacity.as_printed(sets_of(capacity))


def rounded_cuts(context: CutContext, sets_of: SetsOf) -> Iterator[Cut]:
    """The violated roundings of some node sets' inequalities, on every layer."""
    for capacity in layers_of(context):
        yield from capacity.rounded(sets_of(capacity))
