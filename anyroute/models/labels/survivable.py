"""Names for the paper's model of survivable routing."""

from anyroute.models.labels import Labels, arc_subject, connection_subject, resource_subjects
from anyroute.models.survivable import SurvivableModel

ROWS = {
    "flow": ("connection", "path", "node"),
    "one_replica": ("demand", "path"),
    "different_replicas": ("demand", "visit"),
    "disjoint_nodes": ("connection", "visit"),
    "disjoint_links": ("connection", "link"),
}


def label(model: SurvivableModel, labels: Labels) -> None:
    block, graph, problem = model.pyomo, model.graph, model.problem
    names = [demand.id for demand in problem.demands]
    for path, on_arc, at_node in (("working", block.x, block.z), ("backup", block.y, block.v)):
        for (d, leg, arc), variable in on_arc.items():
            own = connection_subject(names[d], problem.services[d].legs[leg].direction)
            link, tail, head = arc_subject(graph, arc)
            labels.name(variable, *own, link, tail, head)
            labels.note(variable, connection=[own], path=[(path,)], link=[(link,)], visit=[(head,)])
            labels.note_ends(variable, tail, head)
        for (d, node), variable in at_node.items():
            replica = graph.node_name(node)
            labels.name(variable, names[d], replica)
            labels.note(variable, demand=[(names[d],)], path=[(path,)], visit=[(replica,)])
    resources = resource_subjects(graph)
    for resource, row in block.channels.items():
        labels.name(row, *resources[resource])
