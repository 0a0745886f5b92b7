"""Net2Plan's ``.n2p`` files, with layers (from version 3 on) or without."""

import re
from dataclasses import replace

from anyroute.errors import InputError, unknown
from anyroute.instances.formats.cells import Cells, Exact
from anyroute.instances.formats.demand_tables import read_demand_sheet
from anyroute.instances.formats.draft import Draft
from anyroute.instances.formats.file import File
from anyroute.instances.formats.found import Found
from anyroute.instances.formats.graphs import AttributedGraph, Edge, Vertex
from anyroute.instances.formats.notes import Notes, listed, shown
from anyroute.instances.formats.sheets import Sheet
from anyroute.instances.formats.xml import Element

_TELLING = {"xcoord", "originnodeid", "ingressnodeid"}
_LINK_ATTRIBUTES = {
    "capacity": ("capacity", "linkcapacityinerlangs"),
    "length": ("lengthinkm", "linklengthinkm"),
}
_TRAFFIC = ("offeredtraffic", "offeredtrafficinerlangs")
_NOT_READ = ["multicastdemand", "route", "protectionsegment", "srg", "resource", "forwardingrule"]
_NOT_READ += ["servicechainresourcetypeofsequence"]
_HELPER_NODES = ("ANYCASTORIGIN,", "ANYCASTDESTINATION,")
_UNLIMITED = "1e12"


def recognises(file: File) -> bool:
    if file.xml.tag != "network" or file.xml.all("networkStructure"):
        return False
    return any(_TELLING & element.attributes.keys() for element in file.xml.descendants())


def read(file: File) -> AttributedGraph:
    graph = AttributedGraph(Notes(file.path), file.choices, directed=True, degrees=None)
    layer = _layer(file, graph.notes)
    graph.vertices = [each for each in _vertices(file.xml) if each.label not in _HELPER_NODES]
    if helpers := _helpers(file):
        graph.notes.add("ignored anycast's helper nodes, with their links and demands")
    for link in _all(layer, "link"):
        ends = link.attribute("originNodeId"), link.attribute("destinationNodeId")
        own = {name: _value(link, keys) for name, keys in _LINK_ATTRIBUTES.items()}
        if helpers.isdisjoint(ends):
            if own["capacity"].startswith(("1.7976931348623157", "Infinity")):
                own["capacity"] = _UNLIMITED
                graph.notes.add(f"took an unlimited capacity for {_UNLIMITED}")
            own[_headed("capacity", layer, "linkcapacityunitsname")] = own.pop("capacity")
            graph.edges.append(Edge(*ends, own, link.line))
    graph.demands = _demands(layer, file, {}, graph.notes)
    tags = {element.tag for element in file.xml.descendants()}
    if others := [tag for tag in _NOT_READ if tag in tags]:
        graph.notes.add(f"ignored the elements {listed(others)}")
    if any(each.attributes.get("isup", "").lower() == "false" for each in file.xml.descendants()):
        graph.notes.add("took the nodes and links that are down for working ones")
    return graph


def read_demands(file: File, onto: Found) -> Draft:
    """A file of traffic alone refers to the nodes of another by their positions."""
    notes, known, vertices = Notes(file.path), onto.network.node_index, _vertices(file.xml)
    names = {vertex.key: vertex.label for vertex in vertices if vertex.label in known}
    if not vertices and onto.ordered:
        names = {str(at): name for at, name in enumerate(known)}
    sheet = _demands(_layer(file, notes), file, names, notes)
    if sheet is None:
        raise InputError("holds no demands", file.path)
    draft = read_demand_sheet(sheet, replace(onto, ids_first=not names))
    draft.notes.extend(notes)
    return draft


def _all(parent: Element, *tags: str) -> list[Element]:
    return [element for element in parent.descendants() if element.tag in tags]


def _value(element: Element, keys: tuple[str, ...]) -> str:
    return next((element.attributes[key] for key in keys if key in element.attributes), "")


def _helpers(file: File) -> set[str]:
    return {vertex.key for vertex in _vertices(file.xml) if vertex.label in _HELPER_NODES}


def _headed(column: str, layer: Element, key: str) -> str:
    unit = re.sub(r"[()\[\]]", "", layer.attributes.get(key, ""))[:20]
    return f"{column} ({unit})" if unit else column


def _vertices(root: Element) -> list[Vertex]:
    """The first files number their nodes by position."""
    return [
        Vertex(
            node.attributes.get("id", str(position)),
            node.attributes.get("name", ""),
            {axis: node.attributes.get(f"{axis}coord", "") for axis in "xy"},
            node.line,
        )
        for position, node in enumerate(root.all("node") + root.all("physicalTopology", "node"))
    ]


def _layer(file: File, notes: Notes) -> Element:
    layers = file.xml.all("layer") or [file.xml]
    names = [layer.attributes.get("name") or str(at) for at, layer in enumerate(layers, 1)]
    if file.part is not None:
        chosen = {str(at): layer for at, layer in enumerate(layers, 1)}
        chosen |= dict(zip(names, layers, strict=True))
        if file.part not in chosen:
            raise InputError(unknown("layer", file.part, names), file.path)
        return chosen[file.part]
    marks = [layer.attributes.get("isdefaultlayer", "").lower() == "true" for layer in layers]
    default = marks.index(max(marks))
    if layers[1:]:
        took = f"took {shown(names[default])}, and FILE#LAYER takes another"
        notes.add(f"has the layers {listed(names)}; {took}")
    return layers[default]


def _demands(layer: Element, file: File, names: dict[str, str], notes: Notes) -> Sheet | None:
    helpers, volume = _helpers(file), _headed("volume", layer, "demandtrafficunitsname")
    rows = [Cells(["source", "target", volume], file.path)]
    for demand in _all(layer, "demand", "demandentry"):
        ends = [demand.attribute(key) for key in ("ingressNodeId", "egressNodeId")]
        cells = [*(names.get(end, end) for end in ends), Exact(_value(demand, _TRAFFIC))]
        if helpers.isdisjoint(ends):
            rows.append(Cells(cells, file.path, demand.line))
        if demand.attributes.get("maximumacceptablee2eworstcaselatencyinms", "-1")[:1] != "-":
            notes.add("ignored a demand's limit on its latency")
    return Sheet(file.path, rows, file.choices, headed=True) if rows[1:] else None
