"""A model of design that only buys capacity, and leaves the routing to cuts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pyomo.environ as pyo

from anyroute.instances.design import Design
from anyroute.instances.design.legs import list_legs
from anyroute.instances.design.prices import list_tariffs
from anyroute.models.design.layers import surviving_layers, with_traffic
from anyroute.models.design.offers import Offer, useful_offer
from anyroute.models.model import CapacityLayer, Expression, Model, Purchase, Values, Variable
from anyroute.models.path_selection import linear
from anyroute.solutions.design.plan import link_loads, plan_of
from anyroute.solutions.design.solution import DesignSolution

# A typical link's load, and the whole routing cost, are about this many of their units.
TYPICAL_VALUE = 10
# A longer list of modules has a sum to branch on at only so many of its sizes.
MOST_SUMS = 64


class CapacityModel(Model):
    """Module counts, setups, and what loads cost. It has no flows: cuts stand in for them.

    Each unit of a link's load costs ``unit_routing_cost``, and with linear capacities also
    ``unit_capacity_cost`` beyond what is installed. Such a link has all the capacity it can use,
    ``free`` or for its setup cost. With one state, the single variable ``routing`` holds the cost
    of all loads. Several states share a link's largest load, which is the sum of ``load[e]``.

    Rows that only name a whole sum, such as a link's modules, are there to be branched on.
    """

    problem: Design

    def __init__(
        self, problem: Design, typical_cost: float = 1.0, offers: Sequence[Offer] = ()
    ) -> None:
        super().__init__(problem)
        self.typical_cost = typical_cost
        self.linear = problem.rules.capacity == "linear"
        self.tariffs = list_tariffs(problem)
        self.unit_routing_cost = [link.routing_cost for link in problem.network.links]
        self.unit_capacity_cost = [tariff.unit_cost * tariff.linear for tariff in self.tariffs]
        self.offers = list(offers) or [
            useful_offer(problem, link) for link in problem.network.links
        ]
        self.free = [
            max(tariff.installed, problem.total_volume * (tariff.linear and not offer.modules))
            for tariff, offer in zip(self.tariffs, self.offers, strict=True)
        ]
        cost = self.add_purchases()
        mean_price = sum(price for _, price in cost) / max(1, len(cost))
        self.routing_unit = min(mean_price or math.inf, typical_cost / TYPICAL_VALUE)
        self.load: list[list[tuple[Variable, float]]] = [[] for _ in self.tariffs]
        dearest = problem.total_volume * (
            sum(self.unit_routing_cost) + sum(self.unit_capacity_cost)
        )
        if problem.several_states:
            cost, dearest = cost + self.add_loads(), 0.0
        self.pyomo.routing = pyo.Var(bounds=(0, dearest / self.routing_unit))
        cost.append((self.pyomo.routing, self.routing_unit))
        self.pyomo.cost = pyo.Objective(expr=linear(cost) + problem.fixed_cost)
        self.add_link_rows()
        self.add_branching_sums()
        self.layers = self._layers()

    def add_purchases(self) -> list[tuple[Variable, float]]:
        """Add ``count[e][m]`` for the offers' modules and ``opened[e]``, and return the costs."""
        model, offers = self.pyomo, self.offers
        most = {(e, m): top for e, offer in enumerate(offers) for m, top in enumerate(offer.most)}
        model.modules = pyo.Var(list(most), domain=pyo.NonNegativeIntegers)
        for key, top in most.items():
            model.modules[key].setub(top)
        self.count: list[list[Variable]] = [
            [model.modules[e, m] for m in range(len(offer.modules))]
            for e, offer in enumerate(offers)
        ]
        setups = [self.problem.setup_cost(link) for link in self.problem.network.links]
        charged = [
            e
            for e, offer in enumerate(offers)
            if (offer.extends and not self.free[e])
            or (setups[e] and offer.modules and not self.linear)
        ]
        model.opened = pyo.Var(charged, domain=pyo.Binary)
        self.opened = [model.opened[e] if e in charged else None for e in range(len(offers))]
        cost = [(model.modules[e, m], offers[e].modules[m].cost) for e, m in most]
        return cost + [(model.opened[e], setups[e]) for e in charged]

    def add_loads(self) -> list[tuple[Variable, float]]:
        """Add a variable for each stretch of load that has a price of its own; return the costs."""
        self.pyomo.link_load = loads = pyo.VarList()
        total, cost = self.problem.total_volume, []
        typical = 3 * total / len(self.tariffs)
        for tariff, routing, capacity, terms in zip(
            self.tariffs, self.unit_routing_cost, self.unit_capacity_cost, self.load, strict=True
        ):
            cheap = min(total, tariff.installed if capacity else tariff.limit)
            for size, price in (
                (cheap, routing),
                ((total - cheap) * (capacity > 0), routing + capacity),
            ):
                if size > 0 and routing + capacity > 0:
                    units = math.ceil(TYPICAL_VALUE * size / typical)
                    terms.append((loads.add(), size / units))
                    terms[-1][0].bounds = 0, units
                    cost.append((terms[-1][0], price * size / units))
        return cost

    def _layers(self) -> list[CapacityLayer]:
        """Besides surviving a failure, each demand crosses a cut twice under 1+1 protection.

        Under the other rules a demand on a single path still needs one link that holds it whole,
        and that link may fail.
        """
        problem = self.problem
        purchases = [
            [
                Purchase(module.capacity, [(own[m], 1.0)], offer.below(m))
                for m, module in enumerate(offer.modules)
            ]
            for offer, own in zip(self.offers, self.count, strict=True)
        ]
        layer = CapacityLayer("links", problem.graph, (), self.free, purchases, opened=self.opened)
        layers = surviving_layers(problem, layer)
        if problem.rules.survivability == "dedicated":
            layers.append(with_traffic(problem, layer, 2.0))
        elif "links" in problem.failing and problem.rules.routing == "single_path":
            sparing = replace(layer, spares_largest=True)
            layers.append(with_traffic(problem, sparing, problem.failure_weight))
        return layers

    def add_link_rows(self) -> None:
        """A link's modules need its setup, and keep to its offer's one module, runs or limit.

        A required link has a module.
        """
        rows = self.pyomo.link = pyo.ConstraintList()
        links = zip(self.tariffs, self.offers, self.count, self.opened, strict=True)
        for tariff, offer, count, opened in links:
            if tariff.required:
                rows.add(_total(_whole_modules(offer, count)) >= 1)
            for step, first in offer.extends.items():
                rows.add(count[step] <= offer.most[step] * count[first])
            if offer.exclusive and opened is not None:
                rows.add(_total(_whole_modules(offer, count)) == opened)
            elif offer.exclusive and len(count) > 1:
                rows.add(_total(_whole_modules(offer, count)) <= 1)
            elif opened is not None:
                rows.add(_total(count) >= opened)
                for var, most in zip(count, offer.most, strict=True):
                    rows.add(var <= most * opened)
            if offer.limit is not None:
                unit = offer.modules[0].capacity
                sizes = [module.capacity / unit for module in offer.modules]
                rows.add(linear(list(zip(count, sizes, strict=True))) <= offer.limit / unit)

    def add_branching_sums(self) -> None:
        """Modules of at least each size: on each link, and in the whole network."""
        rows = self.pyomo.sums = pyo.ConstraintList()
        counts = list(map(_whole_modules, self.offers, self.count))
        for offer, count in zip(self.offers, counts, strict=True):
            for level in range(int(offer.exclusive), len(count) - 1, 1 + len(count) // MOST_SUMS):
                rows.add(_total(count[level:]) >= 0)
        longest = max(map(len, counts))
        for level in range(0, longest, 1 + longest // MOST_SUMS):
            rows.add(_total([var for count in counts for var in count[level:]]) >= 0)

    def counts_for(self, loads: Sequence[float]) -> Iterator[tuple[Variable, float]]:
        """Counts and setups that carry about these loads at the least cost; the load variables."""
        for terms, load in zip(self.load, loads, strict=True):
            for var, size in terms:
                units = min(var.ub or 0.0, load / size)
                load -= units * size
                yield var, units
        links = zip(self.tariffs, self.offers, self.count, self.opened, loads, strict=True)
        for tariff, offer, own, opened, load in links:
            if tariff.linear:
                yield from ((var, load > 0) for var in own)
            else:
                cover = tariff.cover(min(load, tariff.limit)) or ()
                counts = offer.closest_to(dict(zip(tariff.modules, cover, strict=False)))
                yield from zip(own, counts, strict=True)
                yield from [] if opened is None else [(opened, any(counts))]

    def encode(self, solution: DesignSolution) -> Iterator[tuple[Variable, float]]:
        return self.counts_for(
            link_loads(self.problem, plan_of(self.problem, list_legs(self.problem), solution))
        )

    def decode(self, value: Values) -> None:
        """A point of this model has no routes, so it is no solution yet."""


def _whole_modules(offer: Offer, count: Sequence[Variable]) -> list[Variable]:
    return [var for m, var in enumerate(count) if m not in offer.extends]


def _total(variables: Sequence[Variable]) -> Expression:
    return linear([(var, 1.0) for var in variables])
