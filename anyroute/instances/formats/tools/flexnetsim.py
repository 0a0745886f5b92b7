"""Flex Net Sim's networks: node-link JSON in which each link is one direction, unsaid."""

from anyroute.instances.formats.file import File
from anyroute.instances.formats.graphs import AttributedGraph
from anyroute.instances.formats.node_link import is_node_link, read_node_link


def recognises(file: File) -> bool:
    if not is_node_link(file):
        return False
    document = {key.lower(): value for key, value in file.json.items()}
    match document.get("links"):
        case [dict(first), *_] if "directed" not in document:
            return {"src", "dst", "slots"} <= {key.lower() for key in first}
    return False


def read(file: File) -> AttributedGraph:
    graph = read_node_link(file)
    arcs = {(edge.source, edge.target) for edge in graph.edges}
    graph.directed = any((target, source) in arcs for source, target in arcs)
    if graph.directed:
        graph.notes.add("took each link for one direction, as Flex Net Sim does")
    slots = {edge.attributes.get("slots", "") for edge in graph.edges}
    if len(slots) == 1 and (count := slots.pop()).isdecimal():
        graph.notes.add(f"every link has {count} slots; to hold rsa to that, add --slots {count}")
    return graph
