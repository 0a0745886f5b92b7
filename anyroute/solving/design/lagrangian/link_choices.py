"""What each link may buy, as a short list: the form in which the Lagrangean relaxation takes it."""

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.graphs.shortest import fill_distances
from anyroute.models.design.offers import Offer
from anyroute.records import new_records
from anyroute.solving.design.lagrangian.volume import LinkData, VolumeAlgorithm
from anyroute.solving.design.master import MasterProblem
from anyroute.solving.design.routing.commodities import Commodities

# The list has a module up to so many times.
MOST_COPIES = 3


class LinkChoices:
    """Arrays are by [link, choice], in the order of capacity. The first choice buys nothing."""

    def __init__(self, master: MasterProblem) -> None:
        self._master, model = master, master.model
        lists = [_purchases(offer) for offer in model.offers]
        shape = len(lists), max(map(len, lists))
        self.exists = np.arange(shape[1]) < np.array([len(each) for each in lists])[:, None]
        self.exists[:, 0] = [not tariff.required for tariff in model.tariffs]
        self._slots = np.zeros((*shape, master.columns.shape[1]))
        for e, purchases in enumerate(lists):
            self._slots[e, : len(purchases), : len(purchases[0])] = purchases
        self._slots[..., -1] = self._slots.any(axis=2)  # the setup
        price = master.by_slot(master.matrix.cost)
        self.cost = (self._slots * price[:, None]).sum(axis=2)
        bought = (self._slots[..., :-1] * master.module_sizes[:, None]).sum(axis=2)
        self.size = master.free[:, None] + bought

    def point(self, chosen: Ints) -> Floats:
        """The point of the master problem with this choice on each link."""
        x = np.zeros(self._master.width + 1)
        x[self._master.columns] = self._slots[np.arange(len(chosen)), chosen]
        return x[:-1]

    def nearest(self, x: Floats) -> Ints:
        """Each link's choice that is closest to its capacity at ``x``."""
        apart = np.abs(self.size - self._master.capacity(x)[:, None])
        return np.where(self.exists, apart, np.inf).argmin(axis=1)

    def volume_algorithm(
        self, commodities: Commodities, step: float, weight: float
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
        return VolumeAlgorithm(
            links=links,
            size=size,
            cost=self.cost,
            allowed=self.exists.copy(),
            usage=np.zeros(size.shape),
            source=source,
            target=target,
            volume=volume,
            need=2.0 if commodities.paired else 1.0,
            pace=np.sqrt(volume.mean() / volume),
            best=best,
            trial=np.zeros(best.shape),
            direction=np.zeros(best.shape),
            imbalance=np.zeros(best.shape),
            spare=np.zeros((4, len(volume) + 1)),
            last_choice=np.zeros(len(size), dtype=np.int64),
            critical=np.zeros((*size.shape, 2)),
            share=np.zeros((size.shape[1], 2)),
            state=np.array([-1e300, step, weight, 0.0]),
        )


def lists_are_complete(master: MasterProblem) -> bool:
    """Whether they hold all that the master allows. Only then is a Lagrangean value a bound."""
    return not master.model.linear and all(map(_is_listed_in_full, master.model.offers))


def _purchases(offer: Offer) -> list[Floats]:
    """The counts with nothing bought, with each module, and with several of one module."""
    unit = np.eye(len(offer.modules))
    counts = [np.zeros(len(unit))]
    for m, most in enumerate(offer.most):
        if m in offer.extends:
            counts += [unit[offer.extends[m]] + copies * unit[m] for copies in {1, most}]
        else:
            counts += [copies * unit[m] for copies in range(1, 1 + min(most, MOST_COPIES))]
    sizes = [module.capacity for module in offer.modules]
    return sorted(counts, key=lambda each: each @ sizes)


def _is_listed_in_full(offer: Offer) -> bool:
    one_kind = offer.exclusive or len(offer.modules) <= 1
    return one_kind and not offer.extends and max(offer.most, default=0) <= MOST_COPIES
