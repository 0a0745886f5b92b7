"""Graphs with attributes: what GML, GraphML, networkx and node-link JSON have in common."""

import re
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from anyroute.errors import InputError, unknown
from anyroute.instances.formats.cells import Cells, as_text
from anyroute.instances.formats.choices import NONE, Choices
from anyroute.instances.formats.columns import ENDS, Columns, fold
from anyroute.instances.formats.demand_tables import with_own_demands
from anyroute.instances.formats.draft import Draft
from anyroute.instances.formats.found import Found, Opposites
from anyroute.instances.formats.header import Header
from anyroute.instances.formats.headings import EDGE_ATTRIBUTES, SITE_COLUMNS
from anyroute.instances.formats.json_tables import json_sheet
from anyroute.instances.formats.link_tables import add_links
from anyroute.instances.formats.notes import Notes, listed, located, shown
from anyroute.instances.formats.sections import role_in
from anyroute.instances.formats.sheets import Sheet
from anyroute.instances.formats.sites import DEGREES, site_at
from anyroute.instances.formats.table import Row, settle_amounts
from anyroute.instances.network import LinkRule

_DEGREES = [DEGREES, ("lon", "lat"), ("lng", "lat"), ("long", "lat")]
_TELLING_KEY = re.compile(r"direct(ed|ion)|oriented|one.?way|symmetric|slots|replicas", re.I)
_SERIAL_NUMBER = re.compile(r"n?\d+")


@dataclass
class Vertex:
    """Edges refer to the ``key``. The ``label``, if there is one, becomes the node's name."""

    key: str
    label: str = ""
    attributes: dict[str, str] = field(default_factory=dict)
    line: int | None = None


@dataclass
class Edge:
    source: str
    target: str
    attributes: dict[str, str] = field(default_factory=dict)
    line: int | None = None


@dataclass
class AttributedGraph:
    """``degrees`` is what the format says of x and y."""

    notes: Notes
    choices: Choices
    vertices: list[Vertex] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    directed: bool = False
    opposites: Opposites = "likely same"
    degrees: bool | None = False
    demands: Sheet | None = None


def read_graph(graph: AttributedGraph, name: str, *, with_demands: bool = True) -> Found:
    """Repeated edges are parallel links, and edge attributes are read like a table's columns."""
    draft = Draft(graph.notes)
    attributes = [{fold(k): v for k, v in each.attributes.items() if v} for each in graph.vertices]
    present = dict.fromkeys(key for each in attributes for key in each)
    chosen = _chosen_attributes(present, graph.choices)
    if "node" in chosen:
        for vertex, own in zip(graph.vertices, attributes, strict=True):
            vertex.label = own.get(chosen["node"], "")
    names = _node_names(graph, draft)
    axes = _axes(present, chosen)
    for vertex, own in zip(graph.vertices, attributes, strict=True):
        row = Row(
            {axis: own.get(axes[axis], "") for axis in axes}, located(draft.path, vertex.line)
        )
        with row.place:
            draft.add_node(site_at(names[vertex.key], row, tuple(axes), draft.notes))
    if traffic := [key for key in present if role_in(key) == "demands" or key == "supply"]:
        draft.notes.add(f"ignored the node attributes {listed(traffic)}; give --demands")
    _add_links(graph, names, draft)
    rule: LinkRule = "directed" if graph.directed else "bidirected"
    network = draft.network(name, degrees="longitude" in axes or graph.degrees, link_rule=rule)
    found = Found(network, draft.path, graph.opposites, names)
    if graph.demands is not None and with_demands:
        found = with_own_demands(replace(found, ids_first=True), graph.demands, draft.notes)
        draft.notes.warn()
    return replace(found, ids_first=False)


def _chosen_attributes(present: Collection[str], choices: Choices) -> dict[str, str]:
    choices.headings |= dict.fromkeys(list(present)[:100])
    chosen = {}
    for name, choice in SITE_COLUMNS.with_choices(choices).chosen():
        key = fold(choice.heading)
        if name not in ("id", "type") and (
            key in present or key == NONE or (name, key) == ("node", "id")
        ):
            chosen[name], choice.used = key, True
    return chosen


def _axes(present: Collection[str], chosen: dict[str, str]) -> dict[str, str]:
    """The two columns of a table of sites that place a node, each with its attribute."""
    stated = next((pair for pair in _DEGREES if pair[0] in present), None)
    if "longitude" in chosen or "latitude" in chosen or (stated and "x" not in chosen):
        usual = zip(DEGREES, stated or DEGREES, strict=True)
        return {axis: chosen.get(axis, attribute) for axis, attribute in usual}
    return {axis: chosen.get(axis, axis) for axis in "xy"}


def is_yes(value: object, what: str) -> bool:
    word = as_text(value).strip().lower()
    if word not in ("1", "true", "yes", what, "0", "false", "no", f"un{what}"):
        raise InputError(f"{what} must be true or false, not {shown(value)}")
    return word in ("1", "true", "yes", what)


def bears_on_the_answer(key: str, value: object) -> bool:
    """Whether a fact about a whole graph speaks of traffic, capacity or direction."""
    if fold(key) in ("directed", "isdirected"):
        return False
    is_amount = EDGE_ATTRIBUTES.name_of(key) in EDGE_ATTRIBUTES.amounts
    says_so = isinstance(value, str) and fold(value) in ("directed", "digraph")
    return is_amount or says_so or role_in(key) == "demands" or bool(_TELLING_KEY.search(key))


def take_graph_data(data: Mapping[Any, Any], graph: AttributedGraph) -> None:
    """Of what stands beside the nodes and edges, use the demands and name the other tables."""
    ignored = []
    for key, value in data.items():
        is_traffic = role_in(str(key)) == "demands"
        if is_traffic and graph.demands is None:
            graph.demands = json_sheet(value, f"{graph.notes.path}, {shown(key)}", graph.choices)
            if graph.demands is not None:
                continue
        is_table = isinstance(value, Mapping | list | tuple)
        if len(value) > 0 if is_table else bears_on_the_answer(str(key), value):
            ignored.append(key)
    if ignored:
        graph.notes.add(f"ignored {listed(ignored)} beside the nodes and links")


def label_numbered_vertices(vertices: list[Vertex]) -> None:
    """Where the keys are mere serial numbers, name the nodes by their label or name attribute."""
    if all(_SERIAL_NUMBER.fullmatch(vertex.key) for vertex in vertices):
        for vertex in vertices:
            own = {fold(key): value for key, value in vertex.attributes.items()}
            vertex.label = own.get("label") or own.get("name") or ""


def _node_names(graph: AttributedGraph, draft: Draft) -> dict[str, str]:
    """Each key's name. Nodes that share a label all get their key appended, so none is favoured."""
    uses = Counter(vertex.label or vertex.key for vertex in graph.vertices)
    taken = set(uses)
    names: dict[str, str] = {}
    for vertex in graph.vertices:
        if vertex.key in names:
            raise InputError(f"node {vertex.key!r} appears twice", draft.path, vertex.line)
        name = vertex.label or vertex.key
        if uses[name] > 1:
            shared, name = name, draft.new_id("node", f"{name}_{vertex.key}", taken)
            text = f"several nodes have the label {shared!r}; named this one {name!r}"
            draft.notes.add(text, vertex.line, kind="label")
        names[vertex.key] = name
    return names


def _add_links(graph: AttributedGraph, names: dict[str, str], draft: Draft) -> None:
    columns = EDGE_ATTRIBUTES.with_choices(graph.choices)
    keys = _attribute_keys(graph, columns)
    rows = [
        Row(
            {name: edge.attributes[key] for name, key in keys.items() if edge.attributes.get(key)},
            located(draft.path, edge.line),
        )
        for edge in graph.edges
    ]
    settle_amounts(rows, keys, columns, draft.notes)
    # networkx writes a multigraph's keys as ids, and Topology Zoo gives some edges none.
    ids_serve = len({row.text("id") for row in rows if row.has("id")}) == len(rows)
    for edge, row in zip(graph.edges, rows, strict=True):
        for end, key in zip(ENDS, (edge.source, edge.target), strict=True):
            if key not in names:
                raise InputError(f"an edge: {unknown('node', key, names)}", draft.path, edge.line)
            row.cells[end] = names[key]
        row.cells["id"] = name = row.text("id") if ids_serve else ""
        if not edge.line:
            row.place = located(f"{draft.path}, edge {name or '-'.join(map(row.text, ENDS))}")
    add_links(rows, draft)


def _attribute_keys(graph: AttributedGraph, columns: Columns) -> dict[str, str]:
    """The edge attribute that stands for each column of a link table."""
    stated = dict.fromkeys(key for edge in graph.edges for key in edge.attributes)
    keys = [key for key in stated if key != "key" and fold(key) not in (*ENDS, "from", "to")]

    def cells_at(position: int) -> list[str]:
        return [edge.attributes.get(keys[position], "") for edge in graph.edges]

    header = Header(Cells(keys, graph.notes.path), cells_at, columns, graph.notes, "edge attribute")
    return {name: keys[at] for name, at in header.positions().items()}


def is_networkx(source: object) -> bool:
    networkx = sys.modules.get("networkx")  # whoever holds a graph has imported it
    return networkx is not None and isinstance(source, networkx.Graph)


def from_networkx(source: Any, choices: Choices) -> AttributedGraph:
    """A node's name is the text of its key."""
    vertices = [Vertex(as_text(key), "", texts(data)) for key, data in source.nodes(data=True)]
    edges = [Edge(as_text(u), as_text(v), texts(data)) for u, v, data in source.edges(data=True)]
    graph = AttributedGraph(Notes("graph"), choices, vertices, edges, source.is_directed())
    take_graph_data({k: v for k, v in source.graph.items() if role_in(str(k)) == "demands"}, graph)
    return graph


def texts(data: Mapping[Any, Any]) -> dict[str, str]:
    found = {str(key): as_text(value) for key, value in data.items() if value is not None}
    position = data.get("pos")
    if isinstance(position, Iterable) and not isinstance(position, str):
        found |= dict(zip("xy", map(as_text, position), strict=False))
    return found
