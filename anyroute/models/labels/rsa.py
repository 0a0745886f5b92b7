"""Names for the paper's model of routing and spectrum assignment."""

from anyroute.models.labels import SELECTION_ROWS, Labels, label_selection
from anyroute.models.rsa.pairwise import PairwiseModel

ROWS = SELECTION_ROWS | {
    "highest_slot": ("demand",),
    "slot_limit": ("demand",),
    "data_centre": ("demand", "replica"),
    "servers": ("replica",),
    "occupied": ("demand",),
    "no_path": ("demand",),
    "order": ("pair",),
    "no_overlap": ("pair",),
}


def label(model: PairwiseModel, labels: Labels) -> None:
    block, problem = model.pyomo, model.requests.problem
    names = [request.id for request in problem.requests]
    label_selection(model.selection, labels)
    for i, variable in (*block.f.items(), *model.blocked.items()):
        labels.name(variable, names[i])
    for (i, first, last), variable in model.above.items():
        labels.name(variable, names[i], first, last)
    for (i, node), variable in block.d.items():
        labels.name(variable, names[i], problem.graph.node_name(node))
    for (i, j), variable in block.delta.items():
        labels.name(variable, names[i], names[j])
        labels.note(variable, pair=[(names[min(i, j)], names[max(i, j)])])
