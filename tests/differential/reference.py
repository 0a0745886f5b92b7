"""Optima of small design problems from one MIP over all simple paths, by SNDlib's definitions.

It reads the problem's data and shares no code with the product. Its numbers must be moderate:
`cases.py` makes extreme ones afterwards, by steps whose effect on the optimum is known.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations, product, starmap
from types import SimpleNamespace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from anyroute import Module
from tests.design.brute_force import admissible_ways


def optimum(problem):
    """The least cost, or infinity."""
    network = problem.network
    choices = [network.replicas]
    if problem.place_replicas:
        sites = network.replicas or [node.id for node in network.nodes]
        choices = combinations(sites, problem.place_replicas)
    return min(_PathModel(problem, replicas).solve() for replicas in choices)


def _links(problem):
    """The links that may be used, with the modules of the price list."""
    for link in (link for link in problem.network.links if link.id not in problem.forbid):
        costs = {}
        for owner in (None, link.id):
            rows = [row for row in problem.prices if row.link == owner]
            costs |= {row.capacity: row.cost + row.cost_per_length * link.length for row in rows}
        modules = tuple(starmap(Module, costs.items())) or link.modules
        earlier = sum(each.capacity for each in problem.installed if each.link == link.id)
        yield replace(
            link,
            modules=() if link.id in problem.freeze else modules,
            capacity=(link.capacity or 0.0) + earlier,
            setup_cost=0.0 if earlier and not link.capacity else link.setup_cost,
        )


def _failures(problem):
    """Each as the links that are down, and the node if it is one."""
    network, kinds = problem.network, problem.failures
    if kinds is None or "links" in kinds or problem.model[-1] == "P":
        yield from (_State(frozenset([link.id])) for link in network.links)
    for node in network.nodes if "nodes" in (kinds or ()) else ():
        links = (link.id for link in network.links if node.id in (link.source, link.target))
        yield _State(frozenset(links), node.id)
    yield from (_State(frozenset(group.links)) for group in problem.risk_groups)


@dataclass(frozen=True, eq=False)
class _State:
    down: frozenset = frozenset()
    node: str | None = None

    def hits(self, *paths):
        return any(name in self.down for path in paths for name, _ in path)

    def excuses(self, demand):
        return self.node is not None and self.node in (demand.source, demand.target)


_INTACT = _State()


class _Program:
    """Columns are numbers, and rows are lists of (column, coefficient)."""

    def __init__(self):
        self.columns, self.entries, self.sides = [], [], []

    def column(self, cost=0.0, upper=math.inf, whole=False):
        self.columns.append((cost, upper, whole))
        return len(self.columns) - 1

    def row(self, terms, lower=-math.inf, upper=math.inf):
        self.entries += [(value, len(self.sides), column) for column, value in terms]
        self.sides.append((lower, upper))

    def minimum(self):
        self.row([(self.column(), 1)], upper=0)  # the solver wants at least one entry
        cost, upper, whole = np.array(self.columns, dtype=float).T
        values, rows, columns = zip(*self.entries, strict=True)
        matrix = coo_array((values, (rows, columns)), shape=(len(self.sides), len(cost)))
        # The solver's tolerances on costs are absolute, so no cost is left below 1.
        unit = min([1.0, *cost[cost > 0]])
        result = milp(
            cost / unit,
            constraints=LinearConstraint(matrix, *zip(*self.sides, strict=True)),
            integrality=whole,
            bounds=Bounds(0, upper),
            options={"mip_rel_gap": 1e-9},
        )
        assert result.status in (0, 2), result.message
        if result.status == 2:
            return math.inf
        return float(cost @ np.where(whole, result.x.round(), result.x.clip(min=0)))


class _PathModel(_Program):
    def __init__(self, problem, replicas):
        super().__init__()
        self.problem = problem
        letters = problem.model.split("-")[2:]
        self.capacity, self.charge, self.routing, _, _, self.survive = letters
        links = list(_links(problem))
        network = SimpleNamespace(
            links=links, replicas_of=replace(problem.network, replicas=replicas).replicas_of
        )
        posed = SimpleNamespace(network=network, model=problem.model, link_rule=problem.link_rule)
        matrices = [problem.network.demands, *(each.demands for each in problem.scenario)]
        self.failures = list(_failures(problem))
        self.states = [_INTACT, *(self.failures if self.survive in "SU" else ())]
        total = sum(each.volume + each.upstream for demands in matrices for each in demands)
        self.enough = total * problem.scale / problem.max_utilisation
        self.constant = 0.0
        self.peak, self.bought, self.needs_one_of = {}, {}, {}
        for link in links:
            self.add_link(link)
        self.links = {link.id: link for link in links}
        partly = problem.unprotectable == "excuse" or any(
            d.protect < 1 for m in matrices for d in m
        )
        apart = self.survive == "P" and (problem.failures or problem.risk_groups or partly)
        for demands in matrices:
            self.loads = defaultdict(list)
            for each in demands:
                volume, upstream = each.volume * problem.scale, each.upstream * problem.scale
                demand = replace(each, volume=volume, upstream=upstream)
                ways = [
                    [(volume, self.short_enough(demand, paths)) for volume, paths in way]
                    for way in admissible_ways(posed, demand)
                ]
                if apart:
                    self.add_pairs(demand, ways)
                else:
                    self.add_demand(demand, ways, network.replicas_of(demand))
            self.add_load_rows()

    def short_enough(self, demand, paths):
        if demand.max_length is None:
            return paths
        return [p for p in paths if sum(self.links[k].length for k, _ in p) <= demand.max_length]

    def is_excused(self, state, demand, ways):
        def can_carry(path):
            equipped = all(self.links[k].capacity or self.links[k].modules for k, _ in path)
            return equipped and not state.hits(path)

        if state is _INTACT:
            return False
        if state.excuses(demand) or demand.protect == 0:
            return True
        served = any(all(any(map(can_carry, paths)) for _, paths in way) for way in ways)
        return self.problem.unprotectable == "excuse" and not served

    def add_load_rows(self):
        for (state, name, _), terms in self.loads.items():
            share = self.problem.max_utilisation
            share = share if state is _INTACT else self.problem.failure_utilisation or share
            installed, bought = self.bought[name]
            self.row([*terms, (self.peak[name], -1)], upper=0)
            self.row([*terms, *((c, -share * size) for c, size in bought)], upper=share * installed)

    def solve(self):
        return self.constant + self.minimum()

    def add_link(self, link):
        installed = link.capacity or 0.0
        setup = link.setup_cost * (self.charge == "Y")
        self.constant += link.capacity_cost + setup * bool(installed)
        modules = sorted(link.modules, key=lambda module: module.capacity)
        if self.capacity == "L":
            rates = sorted(module.cost / module.capacity for module in modules)
            bought = [(self.column(rate), 1.0) for rate in rates[:1]]
        else:
            bought = [
                (self.column(module.cost, whole=True), min(module.capacity, self.enough))
                for module in (modules[:1] if self.capacity == "S" else modules)
            ]
        if self.capacity == "E":
            self.row([(column, 1) for column, _ in bought], upper=1)
        if link.id in self.problem.require and not installed:
            self.row([(column, 1) for column, _ in bought], lower=1)
        self.peak[link.id] = self.column(link.routing_cost)
        self.bought[link.id] = installed, bought
        self.needs_one_of[link.id] = groups = []
        if setup and not installed:
            groups.append([opened := self.column(setup, upper=1, whole=True)])
            self.row([(opened, 1)], lower=int(link.id in self.problem.require))
        if self.capacity != "L" and not installed:
            groups.append([column for column, _ in bought])

    def add_demand(self, demand, ways, replicas):
        """Under S a replica's share can only grow, when another one fails."""
        first, working = [], {}
        for state in (state for state in self.states if not self.is_excused(state, demand, ways)):
            part = 1 if state is _INTACT else demand.protect
            shares = first
            if not first or self.survive == "U" or (demand.anycast and state.node in replicas):
                shares = [self.column(upper=1, whole=self.routing == "S") for _ in ways]
                self.row([(share, 1) for share in shares], 1, 1)
                first = first or shares
            for r, (share, way) in enumerate(zip(shares, ways, strict=True)):
                if self.survive == "S" and shares is not first and replicas[r] != state.node:
                    self.row([(share, 1), (first[r], -1)], lower=0)
                for w, (volume, paths) in enumerate(way):
                    intact = [path for path in paths if not state.hits(path)]
                    flows = self.add_flows(state, share, part * volume, demand.routing_unit, intact)
                    working.setdefault((r, w), flows)
                    for path in intact if state is not _INTACT and self.survive == "S" else ():
                        self.row([(flows[path], 1), (working[r, w][path], -1)], lower=0)

    def add_pairs(self, demand, ways):
        """A column for each two routings that no failure hits together.

        Where nodes fail, that holds for both directions at once, and the replicas may differ.
        """
        failures = [each for each in self.failures if not self.is_excused(each, demand, ways)]
        together = "nodes" in (self.problem.failures or ())
        routings = [
            (r, paths, [{f for f in failures if f.hits(path)} for path in paths])
            for r, way in enumerate(ways)
            for paths in product(*(own for _, own in way))
        ]
        columns = []
        for number, (r, working, hit) in enumerate(routings):
            for other, backup, also_hit in routings[number * (demand.protect == 1) :]:
                sides = product(hit, also_hit) if together else zip(hit, also_hit, strict=True)
                if (together or r == other) and not any(a & b for a, b in sides):
                    columns.append(self.column(upper=1, whole=True))
                    for (volume, _), first, second in zip(ways[r], working, backup, strict=True):
                        parts = dict.fromkeys(second if demand.protect else (), demand.protect)
                        for (name, channel), part in (parts | dict.fromkeys(first, 1)).items():
                            self.loads[_INTACT, name, channel].append((columns[-1], part * volume))
                            for group in self.needs_one_of[name]:
                                self.row([(columns[-1], 1), *((c, -1) for c in group)], upper=0)
        self.row([(column, 1) for column in columns], 1, 1)

    def add_flows(self, state, share, volume, routing_unit, paths):
        """One column per path; together they carry a share of the volume, twice under 1+1."""
        pieces = round(volume / routing_unit) if self.routing == "I" else 1
        copies = 2 if self.survive == "P" and () not in paths else 1
        flows = {path: self.column(upper=pieces, whole=self.routing != "C") for path in paths}
        self.row([*((flow, 1) for flow in flows.values()), (share, -pieces * copies)], 0, 0)
        crossing = defaultdict(list)
        for path, flow in flows.items():
            for name, channel in path:
                self.loads[state, name, channel].append((flow, volume / pieces))
                crossing[name].append((flow, 1 / pieces))
        for name, terms in crossing.items():
            if copies == 2:
                self.row(terms, upper=1)
            for group in self.needs_one_of[name]:
                self.row([*terms, *((column, -1) for column in group)], upper=0)
        return flows
