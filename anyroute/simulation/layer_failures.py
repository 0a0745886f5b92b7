"""Fails each link, node or risk group under a survivable routing or a two-layer design."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from anyroute.instances.design import Design
from anyroute.instances.design.failures import Failure
from anyroute.instances.design.legs import list_legs
from anyroute.instances.design.option_values import failing_in, risk_groups_in
from anyroute.instances.network import Demand, Network
from anyroute.instances.problem import Problem
from anyroute.instances.survivable import Survivable
from anyroute.instances.two_layer import TwoLayer
from anyroute.simulation.design_failures import stopped_volume, tabulated
from anyroute.simulation.given import accepted
from anyroute.simulation.rerouting import Rerouting
from anyroute.simulation.result import Simulation

# The traffic that a failure hits, loses and excuses, from the ids of the links that are down.
Damage = Callable[[Failure, set[str]], tuple[float, float, float]]


def simulate_protected(
    problem: Survivable, *, solution: Any = None, failures: Any = None, risk_groups: Any = None
) -> Simulation:
    """A connection that is hit switches to its backup path. Figures count channels."""
    connections = accepted(problem, solution).connections
    demands = {demand.id: demand for demand in problem.network.demands}

    def damage(failure: Failure, down: set[str]) -> tuple[float, float, float]:
        hit = lost = excused = 0.0
        for working, backup in ((each.working, each.backup) for each in connections):
            if _ends_there(demands[working.demand], failure):
                excused += working.volume
            elif not down.isdisjoint(working.links):
                hit += working.volume
                lost += working.volume * (not down.isdisjoint(backup.links))
        return hit, lost, excused

    total = sum(each.working.volume for each in connections)
    return _simulation(problem, problem.network, failures, risk_groups, damage, total)


def simulate_two_layers(
    problem: TwoLayer, *, solution: Any = None, failures: Any = None, risk_groups: Any = None
) -> Simulation:
    """The lower layer fails, and takes its lightpaths along. The upper one reroutes at its best."""
    design, links = accepted(problem, solution), problem.network.links
    legs = list_legs(Design(problem.network, links=problem.link_rule))
    capacity = {each.link: each.capacity for each in design.capacities}
    unit = problem.layout.lightpath_capacity

    def damage(failure: Failure, down: set[str]) -> tuple[float, float, float]:
        intact: Counter[str] = Counter()
        for bundle in design.lightpaths:
            intact[bundle.link] += bundle.count * down.isdisjoint(bundle.path)
        weakened = {each.link for each in design.lightpaths if not down.isdisjoint(each.path)}
        left = [
            min(capacity[link.id], intact[link.id] * unit)
            if link.id in weakened
            else capacity[link.id]
            for link in links
        ]
        rerouting = Rerouting(problem.graph, legs, np.array(left, dtype=float))
        gone = [_ends_there(leg.demand, failure) for leg in rerouting.first_legs]
        kept = {leg.demand.id: leg.demand for leg in legs if not _ends_there(leg.demand, failure)}
        hit = stopped_volume([r for r in design.routes if not weakened.isdisjoint(r.links)], kept)
        lost = float(f"{rerouting.loss((), gone):.9g}") if hit else 0.0
        return hit, lost, float(rerouting.volume[gone].sum())

    total = sum(each.volume + each.upstream * each.anycast for each in problem.network.demands)
    damages = damage if legs else lambda *_: (0.0, 0.0, 0.0)
    return _simulation(problem, problem.lower_network, failures, risk_groups, damages, total)


def _ends_there(demand: Demand, failure: Failure) -> bool:
    return failure.kind == "node" and failure.name in (demand.source, demand.target)


def _simulation(
    problem: Problem, network: Network, failures: Any, groups: Any, damage: Damage, total: float
) -> Simulation:
    def row(failure: Failure) -> dict[str, Any]:
        hit, lost, excused = damage(failure, {network.links[e].id for e in failure.links})
        link = network.links[failure.links[0]] if failure.kind == "link" else None
        return (
            {"kind": failure.kind, "failure": failure.name}
            | {"source": link and link.source, "target": link and link.target}
            | {"hit": hit, "restored": max(0.0, float(f"{hit:.9g}") - lost), "lost": lost}
            | {"lost_share": lost and lost / (total - excused), "excused": excused}
        )

    failing = ("links",) if failures is None else failing_in(failures)
    groups = () if groups is None else risk_groups_in(groups, network)
    return tabulated(problem, network, failing, groups, partial(map, row))
