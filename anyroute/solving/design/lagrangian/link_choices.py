"""What each link may buy, as a short list: the form in which the Lagrangean relaxation takes it."""

import math

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.graphs.shortest import fill_distances
from anyroute.models.design.offers import Offer
from anyroute.records import new_records
from anyroute.solving.design.lagrangian.records import DualisedCut, LinkData, VolumeAlgorithm
from anyroute.solving.design.master import MasterProblem
from anyroute.solving.design.routing.commodities import Commodities
from anyroute.tolerance import NOISE

# A list of combinations has at most so many, the best of at most so many.
MOST_CHOICES, MOST_COMBINATIONS = 100, 20_000
# A 0-1 knapsack is solved for at most so many commodities that want the link.
MOST_ITEMS = 40
# A capacity of more mean demands fills nearly as well with whole ones, and takes long to fill.
FEW_DEMANDS = 4


class LinkChoices:
    """Arrays are by [link, choice], in the order of capacity. The first choice buys nothing.

    The lists are ``complete`` if some optimal design keeps to them. Only then is a Lagrangean value
    a bound.
    """

    def __init__(self, master: MasterProblem) -> None:
        self._master, model = master, master.model
        enough = model.problem.total_volume - master.free
        lists, in_full = zip(*map(_purchases, model.offers, enough.tolist()), strict=True)
        self.complete = all(in_full) and not model.linear
        shape = len(lists), max(map(len, lists))
        self.exists = np.arange(shape[1]) < np.array([len(each) for each in lists])[:, None]
        self.exists[:, 0] = [not tariff.required for tariff in model.tariffs]
        self._slots = np.zeros((*shape, master.columns.shape[1]))
        for e, purchases in enumerate(lists):
            self._slots[e, : len(purchases), : len(purchases[0])] = purchases
        self._slots[..., -1] = self._slots.any(axis=2)  # the setup
        self._price = master.by_slot(master.matrix.cost)
        self.cost = (self._slots * self._price[:, None]).sum(axis=2)
        bought = (self._slots[..., :-1] * master.module_sizes[:, None]).sum(axis=2)
        self.size = master.free[:, None] + bought

    def point(self, chosen: Ints) -> Floats:
        """The point of the master problem with this choice on each link."""
        x = np.zeros(self._master.width + 1)
        x[self._master.columns] = self._slots[np.arange(len(chosen)), chosen]
        return x[:-1]

    def mixture(self, usage: Floats2) -> Floats:
        """The point of the master problem with so much of each choice."""
        x = np.zeros(self._master.width + 1)
        x[self._master.columns] = np.einsum("ek,eks->es", usage, self._slots)
        return x[:-1]

    def nearest(self, x: Floats) -> Ints:
        """Each link's choice that is closest to its capacity at ``x``."""
        apart = np.abs(self.size - self._master.capacity(x)[:, None])
        return np.where(self.exists, apart, np.inf).argmin(axis=1)

    def volume_algorithm(
        self, commodities: Commodities, step: float, weight: float, cuts: int, cut_pace: float
    ) -> VolumeAlgorithm:
        """Its first potentials are distances at the least cost per unit."""
        graph, size = commodities.problem.graph, self.size
        links = new_records(LinkData, graph.link_count)
        links["tail"], links["head"] = graph.link_ends
        links["both_ways"], links["shared"] = graph.rule != "directed", graph.rule == "undirected"
        links["unit_cost"] = unit_cost = self._master.first_unit_cost
        added = size - size[:, :1]
        per_unit = np.where(added > 0, self.cost / added.clip(min=1e-100), np.inf)
        length = unit_cost + np.where(size[:, 0] > 0, 0.0, per_unit.min(axis=1))
        by_arc = length[graph.link] / (2 if graph.rule == "bidirected" else 1)
        distance = np.zeros((graph.node_count, graph.node_count))
        fill_distances(
            commodities.net.graph, by_arc, distance, float(by_arc[by_arc < np.inf].sum())
        )
        source, target = (commodities.tables.legs[end].copy() for end in ("source", "target"))
        span, volume = distance[source, target], commodities.volume
        onward, back = np.minimum(distance[source].T, span), np.minimum(distance[:, target], span)
        best = np.ascontiguousarray((onward + span - back) / 2)
        single_paths = commodities.problem.rules.routing == "single_path"
        whole = single_paths and len(commodities.members) == len(volume)
        return VolumeAlgorithm(
            links=links,
            cuts=new_records(DualisedCut, cuts),
            coefficients=np.zeros((cuts, *self._price.shape)),
            cut_pace=cut_pace * float(volume.mean()),
            bought=self._slots,
            price=self._price,
            net_price=np.zeros(self._price.shape),
            size=size,
            allowed=self.exists.copy(),
            usage=np.zeros(size.shape),
            source=source,
            target=target,
            volume=volume,
            need=2.0 if commodities.paired else 1.0,
            whole_up_to=FEW_DEMANDS * float(volume.mean()) if whole else 0.0,
            pace=np.sqrt(volume.mean() / volume),
            best=best,
            trial=np.zeros(best.shape),
            direction=np.zeros(best.shape),
            imbalance=np.zeros(best.shape),
            spare=np.zeros((4, len(volume) + 1)),
            last_choice=np.zeros(len(size), dtype=np.int64),
            point=np.zeros(self._price.shape),
            critical=np.zeros((*size.shape, 2)),
            order=np.zeros(MOST_ITEMS, dtype=np.int64),
            flow=np.zeros((2, 2, len(volume))),
            state=np.array([-1e300, step, weight, 0.0]),
        )


def _purchases(offer: Offer, enough: float) -> tuple[Floats2, bool]:
    """The counts of each choice, and whether they are all that some optimal design needs."""
    if not offer.exclusive:
        return _best_combinations(offer, enough)
    unit = np.eye(len(offer.modules))
    in_full = sum(offer.most[step] for step in offer.extends) <= MOST_CHOICES
    counts = [np.zeros(len(unit))]
    for m, most in enumerate(offer.most):
        if m in offer.extends:
            steps = range(1, most + 1) if in_full else sorted({1, most})
            counts += [unit[offer.extends[m]] + copies * unit[m] for copies in steps]
        else:
            counts.append(unit[m])
    return np.array(counts), in_full


def _best_combinations(offer: Offer, enough: float) -> tuple[Floats2, bool]:
    """Those that offer more useful capacity than every one that costs no more."""
    if not offer.modules:
        return np.zeros((1, 0)), True
    most = np.array(offer.most)
    while math.prod((most + 1).tolist()) > MOST_COMBINATIONS:
        most[len(most) - 1 - most[::-1].argmax()] //= 2
    counts = np.zeros((1, len(most)))
    for unit, top in zip(np.eye(len(most))[most > 0], most[most > 0], strict=True):
        counts = (counts + np.arange(top + 1)[:, None, None] * unit).reshape(-1, len(most))
    size, cost = np.transpose(counts[1:] @ [(each.capacity, each.cost) for each in offer.modules])
    useful = np.where(size <= (offer.limit or math.inf) * (1 + NOISE), size.clip(max=enough), 0.0)
    order = np.lexsort((-useful, cost))
    kept = order[useful[order] > np.maximum.accumulate(np.append(0.0, useful[order]))[:-1]]
    in_full = tuple(most.tolist()) == offer.most and len(kept) <= MOST_CHOICES
    return counts[[0, *(1 + kept[:MOST_CHOICES])]], in_full
