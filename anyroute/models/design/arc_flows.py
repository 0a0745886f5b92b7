"""The block that routes legs over all paths, as flows on arcs."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo

from anyroute.budget import checkpoint
from anyroute.instances.design import Design
from anyroute.instances.design.legs import Flows, Leg
from anyroute.instances.design.router import Router
from anyroute.instances.graph import ArcPath
from anyroute.models.design.amounts import FULL_LOAD, Amount, Loading, flow_domain, flow_step
from anyroute.models.design.capacity import flow_unit
from anyroute.models.design.decomposition import (
    Decomposition,
    all_whole,
    apportion,
    fit,
    without_loops,
)
from anyroute.models.model import Values, Variable
from anyroute.models.path_selection import linear

WAIT = -1


@dataclass
class Commodity:
    """The ``legs`` that leave one ``source``; a flow of 1 is ``step`` capacity units.

    ``edges`` are (tail, head, arc), and ``flow`` holds their variables. With ``layers`` the flow
    is hop-indexed: node v after h hops is ``h * n + v``, and the arc `WAIT` skips a hop.
    Each leg sends its volume ``copies`` times.
    """

    source: int
    step: float
    legs: list[int]
    layers: int = 0
    copies: int = 1
    edges: list[tuple[int, int, int]] = field(default_factory=list)
    flow: list[Variable] = field(default_factory=list)


class ArcFlows:
    """Adds ``flow[k, i]``, the flow of commodity k on its edge i, and its rows to a block.

    Edge i is arc i, unless links have ``failed`` or the commodity is hop-indexed.
    ``loads[r]`` are the terms of resource r's load, in capacity units.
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
        self.graph = graph = problem.graph
        self.legs = legs
        self.amounts = amounts
        self.failed = failed
        self._link: list[int] = graph.link.tolist()
        ends = zip(graph.tail.tolist(), graph.head.tolist(), range(graph.arc_count), strict=True)
        self._arcs = [edge for edge in ends if self._link[edge[2]] not in failed]
        self.commodities = self._group(loading)
        for each in self.commodities:
            each.edges = self._hop_edges(each) if each.layers else self._arcs
        pairs = [(k, i) for k, each in enumerate(self.commodities) for i in range(len(each.edges))]
        block.flow = pyo.Var(pairs, domain=flow_domain(problem))
        self.loads: list[list[tuple[Variable, float]]] = [[] for _ in range(graph.resource_count)]
        resource = graph.resource.tolist()
        variables = iter(block.flow.values())
        for each in self.commodities:
            each.flow = [next(variables) for _ in each.edges]
            share, spared = loading.share(leg := legs[each.legs[0]]), loading.spared(leg)
            for var, (_, _, arc) in zip(each.flow, each.edges, strict=True):
                if arc != WAIT and share and self._link[arc] not in spared:
                    self.loads[resource[arc]].append((var, share * each.step))
        self.add_conservation_rows(block)
        if problem.rules.routing == "single_path":
            self.add_hop_rows(block)
        if problem.rules.survivability == "dedicated":
            self.add_disjoint_rows(block)

    def add_conservation_rows(self, block: Any) -> None:
        """inflow[k, v] - outflow[k, v] = the volume that ends at v, less what starts there.

        The source's row is redundant, but without it SCIP does not recognise the network, adds
        none of its network cuts, and takes up to ten times as long on an exported model.
        """
        block.conservation = pyo.ConstraintList()
        for each in self.commodities:
            checkpoint()
            terms: dict[int, list[tuple[Variable, float]]] = defaultdict(list)
            ending: dict[int, float] = defaultdict(float)
            for var, (tail, head, _) in zip(each.flow, each.edges, strict=True):
                terms[head].append((var, 1.0))
                terms[tail].append((var, -1.0))
            for n in each.legs:
                amount, share = self.amounts[n], each.copies / each.step
                for node, sign in ((self._sink(each, n), 1.0), (each.source, -1.0)):
                    ending[node] += sign * amount.constant * share
                    terms[node] += [(var, -sign * c * share) for var, c in amount.terms]
            for node in sorted(terms):
                block.conservation.add(linear(terms[node]) == ending[node])

    def add_hop_rows(self, block: Any) -> None:
        """sum_a flow[k, a] <= the hop limit, for each single path k that has one."""
        block.hop_limit = pyo.ConstraintList()
        for each in self.commodities:
            if (limit := self.legs[each.legs[0]].max_hops) is not None:
                block.hop_limit.add(linear([(var, 1.0) for var in each.flow]) <= limit)

    def crossings(self) -> dict[tuple[int, int], list[tuple[Variable, float]]]:
        """For single paths: by leg and link, the terms that count how often it crosses there."""
        crossing: dict[tuple[int, int], list[tuple[Variable, float]]] = defaultdict(list)
        for each in self.commodities:
            for var, (_, _, arc) in zip(each.flow, each.edges, strict=True):
                crossing[each.legs[0], self._link[arc]].append((var, 1.0))
        return crossing

    def add_disjoint_rows(self, block: Any) -> None:
        """A leg's two paths cross each link at most once together (SNDlib's 1+1 protection)."""
        block.disjoint = pyo.ConstraintList()
        for terms in self.crossings().values():
            if len(terms) > 1:
                checkpoint()
                block.disjoint.add(linear(terms) <= 1)

    def encode(self, flows: Flows) -> list[tuple[Variable, float]] | None:
        """Values for all flow variables. Under 1+1 protection a leg's flows are both its paths."""
        assignment: list[tuple[Variable, float]] = []
        previous = None
        for each in self.commodities:
            total: dict[tuple[int, int], float] = defaultdict(float)
            for n in each.legs:
                paths = list(flows.get(n, {}).items())
                if self.problem.rules.survivability == "dedicated" and each.copies == 1:
                    paths = paths[1:] if previous == n else paths[:1]
                previous = n
                for arcs, volume in paths:
                    for edge in self._edges_along(each, n, arcs):
                        total[edge] += volume / each.step
            values = [total.get((tail, arc), 0.0) for tail, _, arc in each.edges]
            assignment += zip(each.flow, values, strict=True)
        return assignment

    def decode(self, value: Values, volumes: Mapping[int, float], closed: set[int]) -> Flows:
        """Paths that carry ``volumes``. Flow on the ``closed`` links is the solver's noise."""
        rules = self.problem.rules
        walks: dict[int, list[tuple[ArcPath, float]]] = {n: [] for n in volumes}
        for each in self.commodities:
            values = [value(var) for var in each.flow]
            whole = rules.routing != "continuous" and all_whole(values)
            amounts = map(round, values) if whole else values
            edges = (
                (tail, head, arc, amount * each.step)
                for (tail, head, arc), amount in zip(each.edges, amounts, strict=True)
                if amount > 0 and (whole or arc == WAIT or self._link[arc] not in closed)
            )
            decomposition = Decomposition(each.source, edges)
            # Small legs go first, so that what the tolerances leave out is missing from large ones.
            for n in sorted(volumes.keys() & each.legs, key=lambda n: (volumes[n], n)):
                for arcs, amount in decomposition.take(
                    self._sink(each, n), volumes[n] * each.copies
                ):
                    walks[n].append(
                        (without_loops(self.graph, arcs) if each.layers else arcs, amount)
                    )
        router = Router(self.graph, [1.0] * self.graph.arc_count)
        down = self.failed
        for n in (n for n in walks if not walks[n]):
            path = router.path(self.legs[n], [*down, *closed]) or router.path(self.legs[n], down)
            walks[n] = [] if path is None else [(path, volumes[n])]
        if rules.survivability == "dedicated":
            return {n: {arcs: volumes[n] for arcs, _ in walks[n]} for n in walks}
        flows = {n: fit(walks[n], volumes[n]) for n in walks}
        for n in flows if rules.routing == "integer" else ():
            flows[n] = apportion(flows[n], volumes[n], self.legs[n].demand.routing_unit)
        return flows

    def _group(self, loading: Loading) -> list[Commodity]:
        rules, unit = self.problem.rules, flow_unit(self.problem)
        groups: dict[tuple[int, float, bool, float], Commodity] = {}
        singles = []
        for n in self.amounts:
            leg = self.legs[n]
            step = flow_step(self.problem, leg, unit)
            if leg.source == leg.target:
                continue
            if rules.routing != "single_path":
                key = (leg.source, step, leg.max_hops is None, loading.share(leg))
                group = groups.setdefault(key, Commodity(leg.source, step, []))
                group.legs.append(n)
                group.layers = max(group.layers, leg.max_hops or 0)
            elif rules.survivability != "dedicated":
                singles.append(Commodity(leg.source, step, [n]))
            elif leg.max_hops is None:
                singles.append(Commodity(leg.source, step, [n], copies=2))
            else:
                singles += [Commodity(leg.source, step, [n]) for _ in range(2)]
        return [*groups.values(), *singles]

    def _hop_edges(self, commodity: Commodity) -> list[tuple[int, int, int]]:
        size, source = self.graph.node_count, commodity.source
        targets = sorted({self.legs[n].target for n in commodity.legs})
        moves = [*self._arcs, *((target, target, WAIT) for target in targets)]
        edges = []
        reached = {source}
        for hop in range(commodity.layers):
            layer = [move for move in moves if move[0] in reached and move[1] != source]
            edges += [(hop * size + v, (hop + 1) * size + w, arc) for v, w, arc in layer]
            reached = {head for _, head, _ in layer}
        return edges

    def _sink(self, commodity: Commodity, n: int) -> int:
        leg = self.legs[n]
        hops = (leg.max_hops or 0) if commodity.layers else 0
        return hops * self.graph.node_count + leg.target

    def _edges_along(
        self, commodity: Commodity, n: int, arcs: ArcPath
    ) -> Iterator[tuple[int, int]]:
        """The (tail, arc) of each edge that a path of leg n takes."""
        size = self.graph.node_count if commodity.layers else 0
        for hop, arc in enumerate(arcs):
            yield hop * size + int(self.graph.tail[arc]), arc
        for hop in range(len(arcs), self.legs[n].max_hops or 0) if size else ():
            yield hop * size + self.legs[n].target, WAIT
