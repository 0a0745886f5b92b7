"""GraphML, as networkx, Topology Zoo, Gephi and yEd write it."""

from anyroute.instances.formats.file import File
from anyroute.instances.formats.graphs import (
    AttributedGraph,
    Edge,
    Vertex,
    is_yes,
    label_numbered_vertices,
    take_graph_data,
)
from anyroute.instances.formats.notes import Notes, located
from anyroute.instances.formats.xml import Element


def recognises(file: File) -> bool:
    return file.xml.tag == "graphml"


def read(file: File) -> AttributedGraph:
    graph = file.xml.child("graph")
    graph.check_children(["node", "edge", "data", "desc"])
    for nested in graph.all("node", "graph"):
        raise nested.error("a graph inside a node cannot be read; ungroup its nodes")
    for nested in graph.all("edge", "graph"):
        raise nested.error("a graph inside an edge cannot be read; move its nodes and edges out")
    keys = {key.attribute("id"): key for key in file.xml.all("key")}
    found = AttributedGraph(Notes(file.path), file.choices)
    node_defaults, edge_defaults = _defaults(keys, "node"), _defaults(keys, "edge")
    for node in graph.all("node"):
        attributes = node_defaults | _drawing(node) | _data(node, keys)
        found.vertices.append(Vertex(node.attribute("id"), "", attributes, node.line))
    label_numbered_vertices(found.vertices)
    found.directed = default = _says_directed(graph, "edgedefault", False)
    for edge in graph.all("edge"):
        directed = _says_directed(edge, "directed", default)
        if found.edges and directed != found.directed:
            raise edge.error("directed and undirected edges are mixed; make them all one kind")
        found.directed, ends = directed, (edge.attribute("source"), edge.attribute("target"))
        attributes = {"id": edge.attributes.get("id", "")} | edge_defaults | _drawing(edge)
        found.edges.append(Edge(*ends, attributes | _data(edge, keys), edge.line))
    arrows = {
        tuple(part.attributes.get(end, "none") != "none" for end in ("source", "target"))
        for part in graph.descendants()
        if part.tag == "arrows"
    }
    if found.directed and arrows - {(False, True)}:  # yEd calls every graph directed
        found.directed = any(back != forth for back, forth in arrows)
        took = "one-way, from where it was drawn" if found.directed else "two-way"
        found.notes.add(f"not every line has one arrow at its end; took each link for {took}")
    take_graph_data(_data(graph, keys), found)
    return found


def _name(key: Element) -> str:
    return key.attributes.get("attr.name") or key.attribute("id")


def _defaults(keys: dict[str, Element], owner: str) -> dict[str, str]:
    return {
        _name(key): default.text
        for key in keys.values()
        if key.attributes.get("for", "all").lower() in (owner, "all")
        for default in key.all("default")
    }


def _data(element: Element, keys: dict[str, Element]) -> dict[str, str]:
    """Values by attribute name; a key that is not declared stands for itself."""
    values = {}
    for data in element.all("data"):
        key = data.attribute("key")
        if data.text:
            values[_name(keys[key]) if key in keys else key] = data.text
    return values


def _drawing(item: Element) -> dict[str, str]:
    """The label and the position that yEd keeps in elements of its own."""
    found = {}
    for part in item.descendants():
        if part.tag in ("nodelabel", "edgelabel") and part.text:
            found["label"] = part.text
        elif part.tag == "geometry":
            found |= {axis: part.attributes.get(axis, "") for axis in "xy"}
    return found


def _says_directed(element: Element, attribute: str, default: bool) -> bool:
    with located(element.path, element.line):
        return is_yes(element.attributes.get(attribute) or default, "directed")
