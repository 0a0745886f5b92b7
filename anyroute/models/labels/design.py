"""Names for the design model. What belongs to a failure ends with ``without_LINK``."""

from collections.abc import Iterator
from typing import Any

from anyroute.instances.design.failures import list_failures
from anyroute.instances.design.legs import Leg
from anyroute.models.design.amounts import ReplicaShares
from anyroute.models.design.arc_flows import WAIT, ArcFlows
from anyroute.models.design.matrix_routing import StateRouting
from anyroute.models.design.mixed_flows import MixedFlows
from anyroute.models.design.path_flows import PathFlows
from anyroute.models.design.textbook import DesignModel
from anyroute.models.labels import (
    Labels,
    Subject,
    arc_subject,
    connection_subject,
    resource_subjects,
)

ROWS = {
    "one_module": ("link",),
    "setup": ("link", "module"),
    "capacity": ("resource", "state"),
    "below_peak": ("resource", "state"),
    "conservation": ("commodity", "node"),
    "hop_limit": ("commodity",),
    "disjoint": ("commodity", "link"),
    "served": ("demand",),
}


def label(model: DesignModel, labels: Labels) -> None:
    resources = resource_subjects(model.problem.graph)
    _label_capacities(model, labels, resources)
    for node, site in model.sites.items():
        labels.name(site, model.problem.graph.node_name(node))
    for state, words in _states(model):
        if words:
            labels.name(state.block, *words)
            for variable in state.block.flow.values():
                labels.note(variable, state=[words])
        if isinstance(state.flows, MixedFlows):
            labels.name(state.block.listed, *words, "listed")
            for variable in state.block.listed.flow.values() if words else ():
                labels.note(variable, state=[words])
            _label_arc_flows(model, state.flows.free, labels, resources)
            _label_path_flows(model, state.flows.listed, state.block.listed, labels, resources)
        elif isinstance(state.flows, ArcFlows):
            _label_arc_flows(model, state.flows, labels, resources)
        else:
            _label_path_flows(model, state.flows, state.block, labels, resources)
        _label_shares(model, state.shares, state.block, labels)


def _states(model: DesignModel) -> Iterator[tuple[StateRouting, Subject]]:
    failures = list_failures(model.problem)
    for routing, matrix in zip(model.routings, model.problem.matrices, strict=True):
        scenario = (f"in_{matrix.name}",) if matrix.name else ()
        yield routing.normal, scenario
        if routing.backup is not None:
            yield routing.backup, (*scenario, "backup")
        for number, state in routing.failures.items():
            failure = failures[number]
            kind = "" if failure.kind == "link" else f"{failure.kind.split()[-1]}_"
            yield state, (*scenario, f"without_{kind}{failure.name}")


def _label_capacities(model: DesignModel, labels: Labels, resources: list[Subject]) -> None:
    capacities, block = model.capacities, model.pyomo
    for e, link in enumerate(model.problem.network.links):
        own = [each for each in resources if each[0] == link.id]
        for variable, size in capacities.bought(e):
            labels.name(variable, link.id, size)
            labels.note(variable, link=[(link.id,)], module=[(size,)], resource=own)
        for family in (block.opened, block.peak, block.required):
            if e in family:
                labels.name(family[e], link.id)
                labels.note(family[e], link=[(link.id,)], resource=own)


def _leg(model: DesignModel, leg: Leg) -> Subject:
    replica = () if leg.replica is None else (model.problem.graph.node_name(leg.replica),)
    return (*connection_subject(leg.demand.id, leg.direction), *replica)


def _label_arc_flows(
    model: DesignModel, flows: ArcFlows, labels: Labels, resources: list[Subject]
) -> None:
    """A commodity is one leg under single-path routing, and else all that leave a node."""
    graph = flows.graph
    single = model.problem.rules.routing == "single_path"
    for each in flows.commodities:
        source = (f"from_{graph.node_name(each.source)}",)
        own = _leg(model, model.legs[each.legs[0]]) if single else source
        for variable, (tail, head, arc) in zip(each.flow, each.edges, strict=True):
            (hop, left), (_, entered) = (divmod(end, graph.node_count) for end in (tail, head))
            nodes = graph.node_name(entered), graph.node_name(left)
            step: Subject = ("wait", nodes[0]) if arc == WAIT else arc_subject(graph, arc)
            if each.layers:
                step = (*step, f"hop{hop + 1}")
                nodes = f"{nodes[0]}_hop{hop + 1}", f"{nodes[1]}_hop{hop}"
            labels.name(variable, *own, *step)
            labels.note_ends(variable, *nodes)
            labels.note(variable, commodity=[own])
            if arc != WAIT:
                labels.note(variable, link=[step[:1]], resource=[resources[graph.resource[arc]]])


def _label_path_flows(
    model: DesignModel, flows: PathFlows, block: Any, labels: Labels, resources: list[Subject]
) -> None:
    graph = model.problem.graph
    for n, paths in flows.flow.items():
        own = _leg(model, model.legs[n])
        labels.name(block.demand[n], *own)
        for arcs, variable in paths.items():
            used = [resources[graph.resource[arc]] for arc in arcs]
            labels.name(variable, *own, f"path{variable.index()[1] + 1}")  # type: ignore[attr-defined]
            labels.note(variable, commodity=[own], resource=used, link=[u[:1] for u in used])


def _label_shares(model: DesignModel, shares: ReplicaShares, block: Any, labels: Labels) -> None:
    for n, variable in shares.share.items():
        own = _leg(model, model.legs[n])
        labels.name(variable, own[0], own[-1])
        labels.note(variable, demand=[own[:1]])
        if n in shares.units:
            labels.name(shares.units[n], *own)
            labels.name(block.whole_units[n], *own)
