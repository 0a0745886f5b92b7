"""`buy_capacity`: from routes to a whole solution, for users' heuristics."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np

from anyroute.budget import Budget, current_budget
from anyroute.errors import InputError, unknown
from anyroute.instances.design import Design
from anyroute.instances.design.legs import list_legs
from anyroute.instances.design.prices import NOTHING, Step, Tariff, cheapest_mixes, list_tariffs
from anyroute.instances.network import Module
from anyroute.instances.problem import Problem
from anyroute.solutions.choices import choice_of
from anyroute.solutions.design.plan import Plan, link_loads, name_solution, plan_of
from anyroute.solutions.design.solution import DesignSolution, Restoration
from anyroute.solutions.routes import Route, Violation, check_ends, check_single_paths, walk

_TABLE_STEPS = 5000


def buy_capacity(
    problem: Problem,
    routes: Iterable[Route],
    backups: Iterable[Route] = (),
    restorations: Iterable[Restoration] = (),
) -> Any:
    """The solution with these routes and the cheapest capacity for them, or None if none will do.

    ``backups`` and ``restorations`` are for a survivable design. A two-layer problem gets its
    link types, lightpaths and fibres.
    """
    routed = DesignSolution((), tuple(routes), tuple(backups), tuple(restorations))
    if isinstance(problem, Design):
        return _buy_modules(problem, routed)
    if problem.kind != "two-layer":
        raise InputError(f"{problem.kind} buys no capacity; its solution type takes the paths")
    if routed.backups or routed.restorations:
        raise InputError("two-layer has no backups or restorations")
    return _buy_layers(problem, routed.routes)


def _buy_modules(problem: Design, routed: DesignSolution) -> DesignSolution | None:
    for name in sorted({"scenario", "place_replicas"} & {*problem.options_in_use}):
        raise InputError(f"buy_capacity takes one routing with given replicas, so no {name}")
    if "protect" in problem.demand_rules:
        raise InputError("buy_capacity protects all of each demand, so it takes no column protect")
    _check_routes(problem, routed)
    legs = list_legs(problem)
    loads = link_loads(problem, plan_of(problem, legs, routed))
    counts = []
    for tariff, load in zip(list_tariffs(problem), loads, strict=True):
        if (cover := cheapest_cover(tariff, load)) is None:
            return None
        counts.append(cover)
    return replace(routed, modules=name_solution(problem, legs, Plan({}), counts).modules)


def _check_routes(problem: Design, routed: DesignSolution) -> None:
    """Refuse what would put its load nowhere. The other rules are the verifier's."""
    network = problem.network
    demands = {demand.id: demand for demand in network.demands}
    for each in routed.restorations:
        if each.link not in network.link_index:
            raise InputError(unknown("link", each.link, network.link_index))
    restoring = (route for each in routed.restorations for route in each.routes)
    for route in (*routed.routes, *routed.backups, *restoring):
        if (demand := demands.get(route.demand)) is None:
            raise InputError(unknown("demand", route.demand, demands))
        try:
            check_ends(demand, network.replicas_of(demand), route)
            ends = route.source, route.target
            walk(network, problem.link_rule, *ends, route.links, f"demand {demand.id!r}")
        except Violation as violation:
            raise InputError(str(violation)) from None


def cheapest_cover(tariff: Tariff, load: float) -> tuple[float, ...] | None:
    """A tariff is exact up to its last step. Beyond it, mixed sizes make a knapsack."""
    cover, need = tariff.cover(load), tariff.need(load)
    if cover is None or tariff.linear or len(cover) < 2 or not tariff.repeats:
        return cover
    if need <= 0 or need <= tariff.steps[-2].capacity:
        return cover
    steps, periodic = _knapsack_table(tariff.modules, tariff.bulk)
    if need > steps[-1].capacity and not periodic:
        return _solve_knapsack(tariff, need, cover)
    size = tariff.modules[tariff.bulk].capacity
    copies = max(0, math.ceil((need - steps[-1].capacity) / size))
    position = bisect_left(steps, need - copies * size, key=lambda step: step.capacity)
    counts = steps[min(position, len(steps) - 1)].counts
    return tuple(counts.get(m, 0) + copies * (m == tariff.bulk) for m in range(len(cover)))


@lru_cache(maxsize=256)
def _knapsack_table(modules: tuple[Module, ...], bulk: int) -> tuple[list[Step], bool]:
    """The cheapest mixes, and whether all larger ones only add copies of the ``bulk`` module.

    They do once each mix has had a copy for as long as the largest module is.
    """
    steps, last_without = [NOTHING], 0.0
    for step in islice(cheapest_mixes(modules, bulk), _TABLE_STEPS):
        steps.append(step)
        if bulk not in step.counts:
            last_without = step.capacity
        elif step.capacity >= last_without + modules[-1].capacity:
            return steps, True
    return steps, False


def _solve_knapsack(tariff: Tariff, need: float, cover: tuple[float, ...]) -> tuple[float, ...]:
    """For sizes so far apart that no table holds their mixes."""
    from scipy.optimize import LinearConstraint, milp

    sizes, costs = np.array([(each.capacity, each.cost) for each in tariff.modules]).T
    found = milp(
        costs / (costs.max() or 1.0),
        constraints=LinearConstraint(sizes / sizes[0], lb=need / sizes[0]),
        integrality=1,
        options={"mip_rel_gap": 0.0, "node_limit": 100_000},
    )
    counts = np.array(cover) if found.x is None else found.x.round()
    better = sizes @ counts >= need and costs @ counts < costs @ cover
    return tuple(map(int, counts)) if better else cover


def _buy_layers(problem: Any, routes: tuple[Route, ...]) -> Any:
    """Types share fibres, so this is the paper's model with its routes fixed."""
    from anyroute.models.two_layer.paper import PaperModel
    from anyroute.solutions.two_layer.plans import with_routes
    from anyroute.solving.highs import Mip
    from anyroute.solving.matrix import compile_model

    if violations := check_single_paths(problem.network, problem.link_rule, routes)[1]:
        raise InputError(violations[0])
    layout, limits = problem.layout, {}
    if layout.lower_generated:  # a proof would take too long
        layout, limits = replace(problem, lower_paths=8).layout, {"mip_max_nodes": 200}
    layout = with_routes(layout, routes)
    choice = choice_of(layout.upper, layout.connections, routes)
    if choice is None:
        raise InputError("a route is no candidate path; raise the problem's paths, or give all")
    model = PaperModel(problem, layout)
    mip = Mip(compile_model(model.pyomo), **limits)
    x = mip.complete(model.selection.encode(choice), current_budget.get() or Budget()).x
    return None if x is None else model.decode(mip.matrix.values(x))
