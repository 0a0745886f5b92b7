"""Node-link JSON, as networkx, d3, topohub and many scripts write it."""

from collections.abc import Mapping
from typing import Any

from anyroute.errors import InputError
from anyroute.instances import limits
from anyroute.instances.formats.cells import as_text
from anyroute.instances.formats.columns import ENDS, fold
from anyroute.instances.formats.file import File
from anyroute.instances.formats.graphs import (
    AttributedGraph,
    Edge,
    Vertex,
    is_yes,
    label_numbered_vertices,
    take_graph_data,
    texts,
)
from anyroute.instances.formats.header import no_header
from anyroute.instances.formats.headings import LINK_COLUMNS
from anyroute.instances.formats.json_tables import json_sheet
from anyroute.instances.formats.notes import Notes, located

_NODE_KEYS = ("nodes", "vertices")
_LINK_KEYS = ("edges", "links", "arcs")
_ID_KEYS = ("id", "nodeid", "key", "uid", "name", "label")
_LINK_FORM = "links must be a list of objects with source and target"


def _key(item: Mapping[str, Any], names: tuple[str, ...]) -> str | None:
    """The first of ``names`` that is a key of ``item``, whatever its case."""
    keys = {fold(key): key for key in item}
    return next((keys[name] for name in names if name in keys), None)


def is_node_link(file: File) -> bool:
    keyed = file.json if isinstance(file.json, dict) else {}
    return bool(_key(keyed, _NODE_KEYS) and _key(keyed, _LINK_KEYS))


def read_node_link(file: File) -> AttributedGraph:
    rest = dict(file.json)
    nodes, links = (rest.pop(_key(rest, keys) or "") for keys in (_NODE_KEYS, _LINK_KEYS))
    if isinstance(rest.get("graph"), dict):
        rest = rest.pop("graph") | rest
    graph = AttributedGraph(Notes(file.path), file.choices)
    with located(file.path):
        graph.vertices = _vertices(nodes)
        label_numbered_vertices(graph.vertices)
        graph.edges = _edges(links, graph)
        directed, multigraph = (_flag(rest, name) for name in ("directed", "multigraph"))
    graph.directed = bool(directed)
    if multigraph is not None:
        graph.opposites = "parallel" if multigraph else "same"
    elif directed is None:
        graph.opposites = "likely one-way"
    take_graph_data(rest, graph)
    return graph


def _flag(document: dict[str, Any], name: str) -> bool | None:
    value = document.get(_key(document, (name, f"is{name}")) or "")
    return None if value is None else is_yes(value, name)


def _vertices(nodes: Any) -> list[Vertex]:
    if isinstance(nodes, dict):
        nodes = [{**(data if isinstance(data, dict) else {}), "id": k} for k, data in nodes.items()]
    if not isinstance(nodes, list):
        raise InputError("nodes must be a list of objects with an id, or of names")
    limits.check_count("nodes", len(nodes))
    vertices = []
    for node in nodes:
        if isinstance(node, str | int):
            vertices.append(Vertex(as_text(node)))
        elif isinstance(node, dict) and (key := _key(node, _ID_KEYS)):
            vertices.append(Vertex(as_text(node[key]), "", texts(node)))
        else:
            raise InputError("nodes must be a list of objects with an id, or of names")
    return vertices


def _edges(links: Any, graph: AttributedGraph) -> list[Edge]:
    if not isinstance(links, list):
        raise InputError(_LINK_FORM)
    limits.check_count("links", len(links))
    links = [_as_object(link) for link in links]
    if not links:
        return []
    keys = _end_keys(links, graph)
    for number, link in enumerate(links, 1):
        if lacking := [key for key in keys if key not in link]:
            raise InputError(f"link {number} lacks its {lacking[0]}")
    # d3 puts the nodes themselves in place of their ids.
    ends = [[e.get("id") if isinstance(e, dict) else e for e in map(k.get, keys)] for k in links]
    keyed = _node_keys([end for pair in ends for end in pair], graph)
    edges = []
    for link, pair in zip(links, ends, strict=True):
        source, target = (keyed.get(as_text(end), as_text(end)) for end in pair)
        edges.append(Edge(source, target, texts({k: v for k, v in link.items() if k not in keys})))
    return edges


def _as_object(link: Any) -> dict[str, Any]:
    match link:
        case dict():
            return link
        case [source, target, dict(data)]:
            return {**data, "source": source, "target": target}
        case [source, target, *rest]:
            others = {f"value{at}": value for at, value in enumerate(rest, 3)}
            return {"source": source, "target": target} | others
    raise InputError(_LINK_FORM)


def _end_keys(links: list[dict[str, Any]], graph: AttributedGraph) -> list[str]:
    keys, columns = list(links[0]), LINK_COLUMNS.with_choices(graph.choices)
    claims = columns.claims(keys, final=True)
    if not all(end in claims and claims[end].positions for end in ENDS):
        table = json_sheet(links[:200], graph.notes.path, graph.choices)
        raise no_header(table, columns, ENDS) if table else InputError(_LINK_FORM)
    return [keys[claims[end].positions[0]] for end in ENDS]


def _node_keys(ends: list[Any], graph: AttributedGraph) -> dict[str, str]:
    """The nodes that the ends mean, where those are not the nodes' ids."""
    mentioned = set(map(as_text, ends))
    if mentioned <= {vertex.key for vertex in graph.vertices}:
        return {}
    by_label = {vertex.label: vertex.key for vertex in graph.vertices if vertex.label}
    if mentioned <= by_label.keys() and len(by_label) == len(graph.vertices):
        return by_label
    if all(type(end) is int and 0 <= end < len(graph.vertices) for end in ends):
        graph.notes.add("took the links' ends for positions in the list of nodes, from 0")
        return {str(at): vertex.key for at, vertex in enumerate(graph.vertices)}
    return {}
