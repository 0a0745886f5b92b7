"""Turns a routing of path flows into a design in the user's names."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.graphs.arrays import Arc
from anyroute.heuristics.design.records import LegRow
from anyroute.instances.design.failures import list_failures
from anyroute.instances.design.legs import Flows, list_legs, list_options
from anyroute.instances.design.prices import list_tariffs
from anyroute.instances.graph import ArcPath, Graph
from anyroute.kernels import entry
from anyroute.records import Records
from anyroute.solutions.design.plan import Plan, equip
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.design.routing.columns import rate_at
from anyroute.solving.design.routing.commodities import (
    ARCS,
    END,
    LEG,
    SPLIT,
    Commodities,
    RouteColumns,
    TrafficState,
)


class FlowList(NamedTuple):
    """A copy of a routing's path flows, by rising state. A matrix's first is normal operation."""

    state: Ints
    demand: Ints
    amount: Floats
    routes: RouteColumns
    load: Floats2  # [resource, state]
    up: Floats2  # [link, state]: 0 where the link is down


def links_up(graph: Graph, states: Sequence[TrafficState]) -> Floats2:
    """By link and state: 1, or 0 where the link is down."""
    up = np.ones((graph.link_count, len(states)))
    for number, state in enumerate(states):
        up[list(state.failed), number] = 0.0
    return up


def design_of(
    commodities: Commodities, states: Sequence[TrafficState], path_flows: FlowList
) -> DesignSolution | None:
    """The routing with the cheapest modules that carry it."""
    problem = commodities.problem
    plan = commodities.real_plan(_plan(commodities, states, path_flows))
    return equip(problem, list_legs(problem), plan, list_tariffs(problem))


def _plan(commodities: Commodities, states: Sequence[TrafficState], path_flows: FlowList) -> Plan:
    problem = commodities.problem
    shared = problem.rules.survivability == "shared"
    matrices = [state.matrix for state in states]
    homes = {0} if shared else set(map(matrices.index, matrices))
    in_full = problem.failure_weight == 1 and "protect" not in problem.demand_rules
    if problem.rules.survivability == "unrestricted" and in_full:
        path_flows = _without_needless_moves(commodities, path_flows, list(homes))
    rate, by_demand = commodities.demands.legs["rate"].tolist(), list_options(commodities.legs)
    legs_from = {option[0]: option for options in by_demand for option in options}
    flows: list[Flows] = [defaultdict(dict) for _ in states]
    backup: Flows = {}
    for state, demand, amount, route in zip(
        *(each.tolist() for each in path_flows[:4]), strict=True
    ):
        own = flows[state]
        restarts = not shared and state not in homes
        for n in (n for option in by_demand[demand] for n in option) if restarts else ():
            own.setdefault(n, {})  # a replica may be given up
        legs = [route[LEG]] if shared and state else legs_from[route[LEG]]
        for n, arcs in zip(
            legs, (route[ARCS : route[SPLIT]], route[route[SPLIT] : route[END]]), strict=False
        ):
            path, *spare = _paths(commodities, n, arcs)
            own[n][path] = own[n].get(path, 0.0) + amount * rate[n]
            if spare:
                backup[n] = {spare[0]: amount * rate[n]}
    normal = {n: paths for state in sorted(homes) for n, paths in flows[state].items()}
    failures: dict[int, Flows] = defaultdict(dict)
    for state, (traffic, own) in enumerate(zip(states, flows, strict=True)):
        if state in homes or traffic.failure is None:
            continue
        if shared:
            _add_working(commodities, traffic, normal, own)
        failures[traffic.failure] |= own
    return Plan(normal, backup, dict(failures))


def _add_working(
    commodities: Commodities, state: TrafficState, normal: Flows, backups: Flows
) -> None:
    """Complete the legs that have backups by their intact paths, and give up a failed replica."""
    problem = commodities.problem
    down = set(np.flatnonzero(np.isin(problem.graph.link, state.failed)).tolist())
    for n, paths in backups.items():
        for path in filter(down.isdisjoint, normal.get(n, ())):
            paths[path] = paths.get(path, 0.0) + normal[n][path]
    failure = list_failures(problem)[state.failure or 0]
    for n in normal if failure.node is not None else ():
        if failure.takes_replica_of(leg := commodities.legs[n]) and leg.matrix == state.matrix:
            backups[n] = {}


def _without_needless_moves(
    commodities: Commodities, path_flows: FlowList, homes: list[int]
) -> FlowList:
    """Leave out the demands that can stay on their normal route in a failure.

    That makes the design easier to operate, and several times quicker to name and verify.
    """
    count = len(commodities.demands.demands)
    key = path_flows.state * count + path_flows.demand
    unsplit = np.bincount(key)[key] == 1
    normal = np.full(count, -1)
    at_home = np.isin(path_flows.state, homes)
    home = np.flatnonzero(unsplit & at_home)
    normal[path_flows.demand[home]] = home
    stays_at = np.where(unsplit & ~at_home, normal[path_flows.demand], -1)
    links = commodities.problem.graph.link_count
    peak = path_flows.load.reshape(links, -1).max(axis=1)[commodities.problem.graph.resource_link]
    moves = np.ones(len(key), dtype=np.int64)
    for _ in range(3):
        return_to_normal(
            path_flows, commodities.net.graph.arcs, commodities.demands.legs, stays_at, peak, moves
        )
    kept = moves > 0
    state, demand, amount, routes, load, up = path_flows
    return FlowList(state[kept], demand[kept], amount[kept], routes[kept], load, up)


@entry
def return_to_normal(
    path_flows: FlowList,
    arcs: Records[Arc],
    legs: Records[LegRow],
    stays_at: Ints,
    peak: Floats,
    moves: Ints,
) -> None:
    """Clear ``moves`` for each path flow that can take the route of number ``stays_at``."""
    for path_flow in range(len(moves)):
        state, fits = path_flows.state[path_flow], True
        for turn in range(4 if moves[path_flow] and stays_at[path_flow] >= 0 else 0):
            route = path_flows.routes[stays_at[path_flow] if turn in (1, 2) else path_flow]
            amount = path_flows.amount[path_flow] * (1 if turn % 2 else -1)
            for i in range(ARCS, route[END] if turn < 2 or not fits else 0):
                arc = arcs[route[i]]
                path_flows.load[arc.resource, state] += amount * rate_at(legs, route, i)
                if turn == 1 and path_flows.load[arc.resource, state] > peak[arc.resource]:
                    fits = False
                if turn == 1 and path_flows.up[arc.link, state] == 0:
                    fits = False
            moves[path_flow] = not fits


def _paths(commodities: Commodities, n: int, arcs: Sequence[int]) -> list[ArcPath]:
    """A leg's path, or its pair with the shorter path first, in the leg's own direction."""
    paths = [tuple(arcs)]
    if commodities.paired and arcs:
        head, target = commodities.problem.graph.head, commodities.demands.legs[n].target
        end = 1 + next(i for i, arc in enumerate(arcs) if head[arc] == target)
        paths = sorted([paths[0][:end], paths[0][end:]], key=len)
    if commodities.turned[n]:
        return [tuple([arc ^ 1 for arc in reversed(path)]) for path in paths]
    return paths
