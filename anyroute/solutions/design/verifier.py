"""Recomputes a design's feasibility and cost from the problem and the solution alone.

It reads the problem's options as the user gave them, and none of what methods derive from them.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from anyroute.instances.design import Design
from anyroute.instances.network import Link, Module, Network
from anyroute.solutions import Table, Verdict
from anyroute.solutions.design.routing_audit import Peak, RoutingAudit, Tolerance
from anyroute.solutions.design.solution import (
    DesignSolution,
    ImportedDesign,
    Installation,
    ScenarioRouting,
)
from anyroute.solutions.routes import Violation
from anyroute.tolerance import NOISE

# SNDlib's own checker compares with this absolute tolerance.
SNDLIB_TOLERANCE = 1e-3
# Millions of whole routing units can be shared out in the same proportions only so closely.
_ROUNDED_SHARES = 1e-5


def verify(problem: Design, solution: DesignSolution) -> Verdict:
    audit = Audit(problem, solution)
    return Verdict(sum(audit.cost.values()), tuple(dict.fromkeys(audit.violations)))


class Audit:
    """Each link's ``capacity``, ``peak`` and ``cost``, and all ``violations``.

    ``parts`` splits the whole cost by what it is paid for, and ``prices`` has that of each module.
    ``excused`` has a row for each demand and failure that cuts it off, where that is allowed.
    """

    def __init__(self, problem: Design, solution: DesignSolution) -> None:
        self.problem = problem
        self.network = network = problem.network
        self.rules = problem.rules
        self.violations: list[str] = []
        self.capacity = dict.fromkeys(network.link_index, 0.0)
        self.cost = self.capacity.copy()
        self.parts = dict.fromkeys(("modules", "setup", "routing", "installed"), 0.0)
        self.excused: Table = []
        self.prices: dict[Installation, float] = {}
        self._intact = dict.fromkeys(self.capacity, Peak())
        self._failures, self.peak = self._intact.copy(), self._intact.copy()
        self._matrices = {"": network.demands} | {s.name: s.demands for s in problem.scenario}
        self._tolerance = self._tolerance_of(solution)
        for link in (link for link in network.links if link.id not in problem.forbid):
            self.capacity[link.id] = link.capacity or 0.0
            self._pay(link.id, "installed", link.capacity_cost)
        for each in (each for each in problem.installed if each.link not in problem.forbid):
            self.capacity[each.link] += each.capacity
        self._check_modules(solution.modules)
        self._check_routings(solution)
        for link in network.links:
            self._close_link(link)

    def _tolerance_of(self, solution: DesignSolution) -> Tolerance:
        if not isinstance(solution, ImportedDesign):
            return Tolerance(shares=_ROUNDED_SHARES if self.rules.routing == "integer" else NOISE)
        demands = (demand for own in self._matrices.values() for demand in own)
        volumes = [self.problem.scale * v for d in demands for v in (d.volume, d.upstream) if v > 0]
        return Tolerance(1e-6, SNDLIB_TOLERANCE * min([1.0, *volumes]), _ROUNDED_SHARES)

    def _pay(self, link: str, part: str, amount: float) -> None:
        self.cost[link] += amount
        self.parts[part] += amount

    def _check_modules(self, modules: Iterable[Installation]) -> None:
        bought: dict[str, float] = defaultdict(float)
        for each in modules:
            try:
                self.prices[each] = self._price(each)
            except Violation as violation:
                self.violations.append(str(violation))
                continue
            count = each.count if self.rules.capacity == "linear" else round(each.count)
            self._pay(each.link, "modules", self.prices[each] * count)
            self.capacity[each.link] += each.capacity * count
            bought[each.link] += count
        for name, count in bought.items():
            if self.rules.capacity == "explicit" and count > 1:
                self.violations.append(f"link {name!r} has {count:g} modules, and may have one")

    def _price(self, each: Installation) -> float:
        if each.link not in self.capacity:
            raise Violation(f"a module is installed on the unknown link {each.link!r}")
        owner = f"link {each.link!r}"
        offered = self._offered(self.network.links[self.network.link_index[each.link]])
        matching = [module for module in offered if math.isclose(module.capacity, each.capacity)]
        if not matching:
            raise Violation(f"{owner} offers no module of capacity {each.capacity:.10g}")
        if not 0 <= each.count < math.inf:
            raise Violation(f"{owner} cannot have {each.count:g} modules")
        if self.rules.capacity != "linear" and abs(each.count - round(each.count)) > NOISE:
            raise Violation(f"{owner} has {each.count:.10g} modules, which is no whole number")
        smallest = min(module.capacity for module in offered)
        if self.rules.capacity == "single" and each.count and matching[0].capacity > smallest:
            raise Violation(f"{owner} may use only its smallest module, of {smallest:.10g}")
        return min(module.cost for module in matching)

    def _offered(self, link: Link) -> list[Module]:
        if link.id in self.problem.forbid:
            raise Violation(f"link {link.id!r} is forbidden, and has a module")
        if link.id in self.problem.freeze:
            raise Violation(f"link {link.id!r} is frozen, and has a module")
        rows = [row for row in self.problem.prices if row.link in (None, link.id)]
        own = {row.capacity for row in rows if row.link is not None}
        return [
            Module(row.capacity, row.cost + row.cost_per_length * (link.length or 0.0))
            for row in rows
            if row.link is not None or row.capacity not in own
        ] or list(link.modules)

    def _check_routings(self, solution: DesignSolution) -> None:
        network = self._with_replicas(solution.replicas)
        routings = {each.name: each for each in solution.routings}
        if len(routings) < len(solution.routings):
            self.violations.append("a scenario has more than one routing")
        for name, demands in self._matrices.items():
            routing = routings.get(name, ScenarioRouting(name, ()))
            audit = RoutingAudit(self.problem, network, demands, routing, self._tolerance)
            where = f" in scenario {name!r}" if name else ""
            self.violations += [violation + where for violation in audit.violations]
            self.excused += [
                ({"scenario": name or None} if self.problem.scenario else {})
                | {"demand": demand.id, "source": demand.source, "target": demand.target}
                | {"volume": self.problem.scale * (demand.volume + demand.upstream)}
                | {"kind": kind, "failure": failure}
                for demand, kind, failure in audit.cut_off
            ]
            for known, found in ((self._intact, audit.intact), (self._failures, audit.failures)):
                for link, (load, state, words) in found.items():
                    if load > known[link].load:
                        states = filter(None, (name and f"scenario {name}", state))
                        known[link] = Peak(load, ", ".join(states), words + where)

    def _with_replicas(self, chosen: tuple[str, ...]) -> Network:
        network, count = self.network, self.problem.place_replicas
        if count is None:
            return network
        allowed = network.replicas or network.node_index
        for name in (name for name in chosen if name not in allowed):
            self.violations.append(f"a replica may not be placed at {name!r}")
        sites = tuple(name for name in dict.fromkeys(chosen) if name in allowed)
        if len(sites) != count or len(chosen) != count:
            self.violations.append(f"{len(set(chosen))} replicas are placed, and {count} must be")
        return replace(network, replicas=sites)

    def _close_link(self, link: Link) -> None:
        problem, capacity = self.problem, self.capacity[link.id]
        intact, failed = self._intact[link.id], self._failures[link.id]
        limits = {failed: problem.failure_utilisation or problem.max_utilisation}
        limits[intact] = problem.max_utilisation
        for peak in sorted(limits, key=lambda peak: (-peak.load, bool(peak.state))):
            if self._tolerance.exceeds(peak.load, limits[peak] * capacity):
                share = f"{100 * limits[peak]:g} % of " * (limits[peak] != 1)
                self.violations.append(
                    f"link {link.id!r} carries {peak.load:.10g}{peak.words}, "
                    f"above {share}its capacity of {capacity:.10g}"
                )
                break
        if link.id in problem.require and not capacity > 0:
            self.violations.append(f"link {link.id!r} is required, and has no capacity")
        load = max(intact.load, failed.load)
        # A failure is the cause only if it adds more than rounding does.
        cause = failed if failed.load > intact.load * (1 + NOISE) + NOISE * capacity else intact
        self.peak[link.id] = cause._replace(load=load)
        self._pay(link.id, "routing", link.routing_cost * load)
        # An earlier design that opened the link has paid for its setup.
        opened = any(each.link == link.id and each.capacity for each in problem.installed)
        if self.rules.fixed_charge and capacity > 0 and (link.capacity or not opened):
            self._pay(link.id, "setup", link.setup_cost)
