"""The block that routes legs over given paths."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pyomo.environ as pyo

from anyroute.budget import checkpoint
from anyroute.instances.design import Design
from anyroute.instances.design.legs import Flows, Leg
from anyroute.instances.graph import ArcPath
from anyroute.models.design.amounts import FULL_LOAD, Amount, Loading, flow_domain, flow_step
from anyroute.models.design.capacity import flow_unit
from anyroute.models.design.decomposition import NEGLIGIBLE, all_whole, apportion, fit
from anyroute.models.model import Values, Variable
from anyroute.models.path_selection import linear


class PathFlows:
    """Adds ``flow[l, p]``, the flow of leg l on its path p, and its rows to a block.

    The paths are those of `Leg.paths` that avoid the ``failed`` links. ``loads[r]`` are the terms
    of resource r's load, in capacity units. `PathSelection` knows neither split flows nor
    volumes that are variables, so it does not serve here.
    """

    def __init__(
        self,
        block: Any,
        problem: Design,
        legs: Sequence[Leg],
        amounts: Mapping[int, Amount],
        failed: Collection[int] = (),
        loading: Loading = FULL_LOAD,
    ) -> None:
        self.problem = problem
        self.legs = legs
        self.amounts = amounts
        self._link: list[int] = problem.graph.link.tolist()
        self._resource: list[int] = problem.graph.resource.tolist()
        unit = flow_unit(problem)
        self.step = {n: flow_step(problem, legs[n], unit) for n in amounts}
        usable = {
            (n, p): arcs
            for n in amounts
            for p, arcs in enumerate(legs[n].paths or ())
            if not self.crosses(arcs, failed)
        }
        block.flow = pyo.Var(list(usable), domain=flow_domain(problem))
        self.flow: dict[int, dict[ArcPath, Variable]] = {n: {} for n in amounts}
        for (n, p), arcs in usable.items():
            self.flow[n][arcs] = block.flow[n, p]
        self.loads = self.loads_without((), loading)
        self.add_demand_rows(block)
        if problem.rules.survivability == "dedicated":
            self.add_disjoint_rows(block)

    def crosses(self, arcs: ArcPath, links: Collection[int]) -> bool:
        return any(self._link[arc] in links for arc in arcs)

    def loads_without(
        self, failed: Collection[int], loading: Loading
    ) -> list[list[tuple[Variable, float]]]:
        """The load terms of the paths that a failure leaves intact."""
        loads: list[list[tuple[Variable, float]]] = [
            [] for _ in range(self.problem.graph.resource_count)
        ]
        for n, paths in self.flow.items():
            share, spared = loading.share(self.legs[n]), loading.spared(self.legs[n])
            for arcs, var in paths.items():
                if share and not self.crosses(arcs, failed):
                    for arc in (arc for arc in arcs if self._link[arc] not in spared):
                        loads[self._resource[arc]].append((var, share * self.step[n]))
        return loads

    def hit_by(self, failed: Collection[int]) -> dict[int, Amount]:
        """The volume that each leg loses when these links fail."""
        hit = {
            n: [(var, self.step[n]) for arcs, var in paths.items() if self.crosses(arcs, failed)]
            for n, paths in self.flow.items()
        }
        return {n: Amount(0.0, terms) for n, terms in hit.items() if terms}

    def add_demand_rows(self, block: Any) -> None:
        """sum_p flow[l, p] = the volume of leg l, or twice that under 1+1 protection."""
        block.demand = pyo.Constraint(list(self.flow))
        protected = self.problem.rules.survivability == "dedicated"
        for n, paths in self.flow.items():
            checkpoint()
            factor = (2 if protected and () not in paths else 1) / self.step[n]
            terms = [(var, 1.0) for var in paths.values()]
            terms += [(var, -c * factor) for var, c in self.amounts[n].terms]
            block.demand[n] = linear(terms) == self.amounts[n].constant * factor

    def crossings(self) -> dict[tuple[int, int], list[tuple[Variable, float]]]:
        """For single paths: by leg and link, the terms that count how often it crosses there."""
        crossing = defaultdict(list)
        for n, paths in self.flow.items():
            for arcs, var in paths.items():
                for arc in arcs:
                    crossing[n, self._link[arc]].append((var, 1.0))
        return crossing

    def add_disjoint_rows(self, block: Any) -> None:
        """At most one of a leg's two paths crosses each link (SNDlib's 1+1 protection)."""
        block.disjoint = pyo.ConstraintList()
        for terms in self.crossings().values():
            if len(terms) > 1:
                checkpoint()
                block.disjoint.add(linear(terms) <= 1)

    def encode(self, flows: Flows) -> list[tuple[Variable, float]] | None:
        """Values for all flow variables, or None if a path is not among the block's."""
        if any(arcs not in self.flow.get(n, ()) for n, paths in flows.items() for arcs in paths):
            return None
        return [
            (var, flows.get(n, {}).get(arcs, 0.0) / self.step[n])
            for n, paths in self.flow.items()
            for arcs, var in paths.items()
        ]

    def decode(self, value: Values, volumes: Mapping[int, float], closed: set[int]) -> Flows:
        """Paths that carry ``volumes``. Flow on the ``closed`` links is the solver's noise."""
        routing = self.problem.rules.routing
        flows: Flows = {}
        for n, volume in volumes.items():
            amounts = {arcs: value(var) for arcs, var in self.flow[n].items()}
            if routing != "continuous" and all_whole(amounts.values()):
                flows[n] = {a: round(x) * self.step[n] for a, x in amounts.items() if x > 0.5}
                if routing == "single_path" or sum(flows[n].values()) == volume:
                    continue
            usable = [a for a in amounts if closed.isdisjoint(self._link[arc] for arc in a)]
            least = NEGLIGIBLE * volume / self.step[n]
            walks = [(a, amounts[a]) for a in usable if amounts[a] > least]
            flows[n] = fit(walks or [(a, 1.0) for a in (usable or list(amounts))[:1]], volume)
            if routing == "integer":
                flows[n] = apportion(flows[n], volume, self.step[n])
        return flows
