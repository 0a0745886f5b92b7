"""Names for the paper's two-layer model."""

from anyroute.models.labels import SELECTION_ROWS, Labels, label_selection, resource_subjects
from anyroute.models.two_layer.paper import PaperModel

ROWS = SELECTION_ROWS


def label(model: PaperModel, labels: Labels) -> None:
    block, layout = model.pyomo, model.layout
    upper, lower = layout.upper.network.links, layout.lower.network.links
    label_selection(model.selection, labels)
    for (e, kind), variable in block.y.items():
        labels.name(variable, upper[e].id, layout.types[e][kind].listed)
    for (e, path), variable in block.z.items():
        labels.name(variable, upper[e].id, f"path{path + 1}")
    resources = resource_subjects(layout.upper)
    for resource, row in block.capacity.items():
        labels.name(row, *resources[resource])
    for links, families in (
        (upper, (block.one_type, block.lightpaths)),
        (lower, (block.u, block.fibres)),
    ):
        for e, item in (pair for family in families for pair in family.items()):
            labels.name(item, links[e].id)
