"""Proofs that traffic does not fit, in words that name the bottleneck."""

import networkx as nx
import numpy as np
import pyomo.environ as pyo

from anyroute.arrays import Floats, Ints
from anyroute.budget import Budget
from anyroute.instances.cfa import CFA, FULL_MARGIN
from anyroute.instances.cfa.layout import FlowLayout
from anyroute.models.cfa import FlowModel
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import compile_model
from anyroute.tolerance import fits


def screen(problem: CFA) -> str | None:
    """Look for a demand with no path, one too large for every path, or an overloaded cut."""
    layout = problem.layout
    return unroutable(problem) or _oversized_demand(layout) or _overloaded_cut(layout)


def unroutable(problem: CFA) -> str | None:
    layout = problem.layout
    for number, demand in enumerate(problem.network.demands):
        if not layout.options_of(number):
            end = "a replica" if demand.anycast else repr(demand.target)
            limited = " within its hop limit" if problem.hop_limit(demand) else ""
            return f"demand {demand.id!r} has no path between {demand.source!r} and {end}{limited}"
    return None


def shortfall(layout: FlowLayout, resources: Ints, needed: float) -> str:
    """Say that the resources together must carry ``needed``, which is above their limits."""
    capacity = layout.resources.capacity[resources].sum()
    names = layout.graph.resource_names(resources.tolist())
    facts = f"{names} must carry {needed:.6g} on a capacity of {capacity:.6g}"
    if not fits(needed, capacity):
        return f"{facts}: a shortfall of {needed - capacity:.6g}"
    if needed >= capacity * (1 - FULL_MARGIN) and layout.problem.objective != "lfl":
        return f"{facts}, and a full link's delay is infinite"
    usable = layout.resources.limit[resources].sum()
    return f"{facts}, of which whole connections can use {usable:.6g}"


def _overloaded_cut(layout: FlowLayout) -> str | None:
    """Try each node, each side of a bridge, and the replicas as a set."""
    graph, traffic = layout.graph, layout.traffic
    for nodes in _node_sets(layout):
        inside = np.zeros(graph.node_count, dtype=bool)
        inside[nodes] = True
        same_side = inside[traffic.origin] == np.repeat(
            inside[traffic.client], np.diff(traffic.first_option)
        )
        crosses = ~np.logical_or.reduceat(same_side, traffic.first_option[:-1])
        inward = layout.volume[crosses & inside[traffic.client]].sum(axis=0)
        outward = layout.volume[crosses & ~inside[traffic.client]].sum(axis=0)
        entering, leaving = (
            ~inside[graph.tail] & inside[graph.head],
            inside[graph.tail] & ~inside[graph.head],
        )
        cuts = [(entering, inward[0] + outward[1]), (leaving, outward[0] + inward[1])]
        for arcs, needed in (
            [(entering, inward.sum() + outward.sum())] if graph.rule == "undirected" else cuts
        ):
            resources = graph.resource[arcs]
            if needed > layout.resources.limit[resources].sum() * (1 + 1e-12):
                return shortfall(layout, resources, needed)
    return None


def _node_sets(layout: FlowLayout) -> list[list[int]]:
    graph, network = layout.graph, layout.problem.network
    simple = nx.Graph(zip(graph.tail.tolist(), graph.head.tolist(), strict=True))
    sets = []
    for bridge in list(nx.bridges(simple)):
        simple.remove_edge(*bridge)
        sets.append(list(nx.node_connected_component(simple, bridge[0])))
        simple.add_edge(*bridge)
    replicas = [network.node_index[name] for name in network.replicas]
    return [*sets, *([node] for node in range(graph.node_count)), replicas]


def _oversized_demand(layout: FlowLayout) -> str | None:
    graph, traffic = layout.graph, layout.traffic
    limit = layout.resources.limit[graph.resource] * (1 + 1e-12)
    for demand in np.flatnonzero(layout.volume.max(axis=1) > limit.min(initial=np.inf)).tolist():
        origins = traffic.origin[layout.options_of(demand)]
        for side, volume in enumerate(layout.volume[demand]):
            near, far = layout.near[side], layout.far[side]
            reached = np.arange(graph.node_count) == traffic.client[demand]
            while (onward := reached[near] & ~reached[far] & (limit >= volume)).any():
                reached[far[onward]] = True
            if volume and not reached[origins].any():
                border = graph.resource[reached[near] & ~reached[far]]
                widest = border[[np.argmax(layout.resources.capacity[border])]]
                name = graph.network.demands[demand].id
                return (
                    f"demand {name!r} fits on no path; at best, {shortfall(layout, widest, volume)}"
                )
    return None


def priced_bottleneck(layout: FlowLayout, duals: Floats, overload: float) -> str:
    """Words for the dual of the least total ``overload`` of any splittable routing."""
    tight = np.flatnonzero(duals > 1e-6)
    if np.allclose(duals[tight], 1.0):
        return shortfall(layout, tight, layout.resources.limit[tight].sum() + overload)
    names = layout.graph.resource_names(tight[np.argsort(-duals[tight], kind="stable")].tolist())
    return f"any routing is a total of at least {overload:.6g} over the limits of {names}"


def explain(problem: CFA, budget: Budget) -> str | None:
    """Find the routing with the least overload, when only whole connections fail to fit."""
    model = FlowModel(problem)
    layout, pyomo = model.layout, model.pyomo
    pyomo.overload = pyo.Var(list(pyomo.flow), bounds=(0, None))
    for r, row in pyomo.link_flow.items():
        row.set_value(row.body <= pyomo.overload[r])
    pyomo.cost.expr = pyo.quicksum(pyomo.overload.values())
    outcome = (mip := Mip(compile_model(pyomo))).solve(budget.part(at_most=10.0))
    if outcome.x is None or outcome.bound <= 1e-6:
        return None
    flow = layout.flows(model.routing(mip.matrix.values(outcome.x)))
    over = np.flatnonzero(flow > layout.resources.limit * (1 + 1e-12))
    lead = "the connections do not fit unsplit; in the least overloaded routing found, "
    return lead + shortfall(layout, over, flow[over].sum()) if len(over) else None
