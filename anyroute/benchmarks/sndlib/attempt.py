"""One run for the table. It keeps its design, and ends once its problem is settled."""

import hashlib
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from anyroute.benchmarks.sndlib.designs import design_path
from anyroute.benchmarks.sndlib.evidence import ROUNDING
from anyroute.benchmarks.sndlib.packing import pack
from anyroute.benchmarks.task import RunRecord, Task
from anyroute.files import replacing
from anyroute.instances.design import Design
from anyroute.instances.design.rules import Capacity, Routing
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.result import Result
from anyroute.solving.settings import OPTIMALITY_GAP

DESIGNS = "designs"  # the folder for them, beside that of the runs


@dataclass(frozen=True)
class Goal:
    """When a run may end. The solver never sees these figures.

    The table has a ``bound``, and a design that costs ``held``. It wants one of at most ``wanted``.
    """

    bound: float = 0.0
    held: float = math.inf
    wanted: float = math.inf

    def is_met(self, incumbent: float | None, bound: float | None) -> bool:
        cost = min(self.held, math.inf if incumbent is None else incumbent)
        proved = max(self.bound, bound or 0.0) >= cost * (1 - OPTIMALITY_GAP + ROUNDING)
        return proved and cost <= self.wanted


@dataclass(frozen=True)
class Attempt(Task):
    """The design goes into the folder ``designs``."""

    goal: Goal = Goal()
    designs: Path = Path()

    @property
    def hard_time_limit(self) -> float:
        """Packing a design, and checking a certificate, come after the time limit."""
        return 1.2 * self.time_limit + 60.0

    def look(self, incumbent: float | None, bound: float | None) -> None:
        if incumbent is not None and incumbent < (bound or 0.0):
            return  # HiGHS has offered it, and the verifier will refuse it
        if self.certificate is None and self.goal.is_met(incumbent, bound):
            raise KeyboardInterrupt

    def kept_of(self, result: Result) -> RunRecord:
        problem: Any = result.problem
        record: RunRecord = {}
        if result.stop == "interrupted" and self.goal.is_met(result.objective, result.bound):
            record["stop"] = "finished"
        if result.objective is None or result.objective > self.goal.held * (1 + ROUNDING):
            return record
        content = pack(problem, result.solution)
        file = f"{problem.model}.{hashlib.sha256(content).hexdigest()[:8]}"
        save_design(design_path(self.designs, problem.network.name, file), content)
        suited = suits(problem, result.solution, result.objective)
        return record | {"design_file": file, "suits": suited}


def save_design(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def suits(problem: Design, solution: DesignSolution, cost: float) -> dict[str, float]:
    """The hardest problems whose rules a design happens to keep, and its cost in each.

    This only guides the runs. A design is verified for each problem before it is stored for it.
    """
    network, rules = problem.network, problem.rules
    states = [solution.routes, solution.backups, *(each.routes for each in solution.restorations)]
    routes = [route for state in states for route in state]
    routing: Routing = rules.routing
    if routing == "continuous" and all(route.volume % 1 == 0 for route in routes):
        routing = "integer"
    if routing == "integer" and all(len({r.demand for r in own}) == len(own) for own in states):
        routing = "single_path"
    hops = {demand.id: demand.max_hops or math.inf for demand in network.demands}
    short = all(len(route.links) <= hops[route.demand] for route in routes)
    bought = {each.link for each in solution.modules if each.count}
    setups = sum(link.setup_cost for link in network.links if link.capacity or link.id in bought)
    without = cost - setups * rules.fixed_charge
    kept = replace(rules, routing=routing, hop_limits=short)
    return {
        f"{network.name}--{replace(kept, capacity=capacity, fixed_charge=charged).name}": value
        for capacity in _capacity_rules(problem, solution)
        for charged, value in ((False, without), (True, without + setups))
    }


def _capacity_rules(problem: Design, solution: DesignSolution) -> list[Capacity]:
    modules, network = solution.modules, problem.network
    if any(each.count % 1 for each in modules):
        return [problem.rules.capacity]
    offered = {link.id: [module.capacity for module in link.modules] for link in network.links}
    rules: list[Capacity] = ["modular"]
    if all(each.capacity == min(offered[each.link]) for each in modules):
        rules.append("single")
    if sum(each.count for each in modules) == len({each.link for each in modules}):
        rules.append("explicit")
    return rules
