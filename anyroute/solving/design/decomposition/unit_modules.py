"""Linear capacities as modular ones, where the routing makes every load a whole number of steps.

If each path flow is a multiple of g, so is each link's largest load, and no design gains from
other capacities. So a link may as well buy modules of the size g, each at

    g * (its least cost per unit + its routing cost).

Both problems have the same optimum, but only modules give the search cuts to round and counts to
branch on.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from anyroute.budget import Budget, OutOfTime, within
from anyroute.instances.design import Design
from anyroute.instances.design.legs import list_legs
from anyroute.instances.design.prices import list_tariffs
from anyroute.instances.network import Module
from anyroute.models.design.amounts import flow_step
from anyroute.solutions.design.plan import equip, plan_of
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.design.decomposition.blocks import for_a_part
from anyroute.solving.design.features import MASTER_FEATURES, PARTIAL_SURVIVAL, features_of
from anyroute.solving.design.master_search import MAX_COUNT
from anyroute.solving.design.tuning import Tuning, without
from anyroute.solving.mip.parameters import Share
from anyroute.solving.mip.plugins import Plugin
from anyroute.solving.run import SOLVER, Run, SubRun

# These plug-ins pay only where a module holds whole demands.
OFF = ("arc-flows", "headroom")


@dataclass(frozen=True)
class UnitModuleParameters:
    """Shares of the time left. Large demands on single paths ask for large changes of capacity,
    which the local search makes sooner with linear capacities.
    """

    integer_share: Share = 0.95
    single_path_share: Share = 0.6


class UnitModules(Plugin):
    """A share of a demand, or of a capacity in a failure, would be no whole number of steps."""

    name = "unit-modules"
    role = "decomposition"
    supports = MASTER_FEATURES - PARTIAL_SURVIVAL - {"failure_utilisation"}
    requires = frozenset({"linear_capacity"})
    requires_one_of = frozenset({"integer_routing", "single_path"})
    Parameters = UnitModuleParameters


def solve_with_unit_modules(run: Run, strategy: Callable[[Run], None]) -> bool:
    """Whether this has settled the run. A user's own code expects the problem as it was posed."""
    tuning = Tuning(run.settings.tuning)
    if run.has_own_code or run.over:
        return False
    if not tuning.admits(UnitModules, features_of(run.problem)):
        return False
    if (modular := with_unit_modules(run.problem)) is None:
        return False
    shares = tuning.of(UnitModules.name, UnitModuleParameters)
    is_integer = modular.rules.routing == "integer"
    budget = run.budget.part(shares.integer_share if is_integer else shares.single_path_share)
    part = _ModularRun(run, modular, budget)
    with run.statistics.record(UnitModules.name, UnitModules.role):
        with run.phase("search"), within(budget), suppress(OutOfTime):
            part.raise_bound(run.bound)
            part.offer(_equipped(run.solution, run.problem, modular))
            strategy(part)
        with run.phase("verify"):
            part.settle()
            run.settle()
    part.hand_over_counts()
    run.root_bound_before, run.root_bound_after = part.root_bound_before, part.root_bound_after
    return run.over or run.proved or run.nodes_left <= 0


def with_unit_modules(problem: Design) -> Design | None:
    """None if some capacity is installed, or if the loads have no step that is worth counting."""
    steps = {flow_step(problem, leg, 1.0) for leg in list_legs(problem)}
    tariffs = list_tariffs(problem)
    if not any(steps) or any(step % 1 for step in steps) or any(t.installed for t in tariffs):
        return None
    step = math.gcd(*map(int, steps))
    if problem.total_volume > MAX_COUNT * step:
        return None
    links = []
    for link, tariff in zip(problem.network.links, tariffs, strict=True):
        module = Module(step, step * (tariff.unit_cost + link.routing_cost))
        links.append(replace(link, modules=(module,) * tariff.linear, routing_cost=0.0))
    return replace(
        problem,
        network=replace(problem.network, links=tuple(links)),
        model=replace(problem.rules, capacity="modular").name,
        prices=(),
        max_utilisation=1.0,
    )


def _equipped(
    design: DesignSolution | None, source: Design, target: Design
) -> DesignSolution | None:
    """The routing of a design for the ``source``, with the capacities of the ``target``."""
    if design is None:
        return None
    legs = list_legs(source)
    return equip(target, legs, plan_of(source, legs, design), list_tariffs(target))


class _ModularRun(SubRun):
    """Reports its designs and bounds to the run with linear capacities, as they come."""

    def __init__(self, parent: Run, problem: Design, budget: Budget) -> None:
        super().__init__(parent, problem, without(for_a_part(parent.settings), OFF), budget)

    def offer(self, solution: Any, *, may_fail: bool = False) -> float | None:
        if (cost := super().offer(solution, may_fail=may_fail)) is not None:
            problems = self.problem, self.parent.problem
            self.parent.offer_later(cost, lambda: _equipped(solution, *problems), may_fail=False)
        return cost

    def raise_bound(self, bound: float, source: str = SOLVER) -> None:
        super().raise_bound(bound, source)
        self.parent.raise_bound(self.bound)
