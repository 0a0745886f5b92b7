"""Named topologies from the topohub package, such as ``topohub:sndlib/polska``."""

from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from anyroute.errors import InputError, unknown
from anyroute.instances import geography
from anyroute.instances.formats.choices import Choices
from anyroute.instances.formats.file import File
from anyroute.instances.formats.graphs import read_graph
from anyroute.instances.formats.node_link import read_node_link
from anyroute.instances.network import Network

PREFIX = "topohub:"


def read_topohub(source: str) -> Network:
    """The topology alone: topohub's copies of SNDlib's demands are incomplete."""
    key, file = _find(source.removeprefix(PREFIX))
    copy = File(source, file.read_bytes(), None, Choices())  # topohub.get() depends on the locale
    copy.json["graph"] = {}
    graph = read_node_link(copy)
    for edge in graph.edges:
        edge.attributes = {"length": edge.attributes["dist"]}
    name = key.replace("/", "-") if file.stem.isdigit() else file.stem
    network = read_graph(graph, name).network
    if key.startswith("gabriel/"):  # points in a plane, with true distances
        return network
    if geography.look_geographic(network.nodes) or not key.startswith("sndlib/"):
        return replace(network, geographic=geography.on_the_globe(network.nodes))
    # topohub measures SNDlib's pixel coordinates as if they were degrees.
    return replace(network, links=tuple(replace(link, length=None) for link in network.links))


def _find(name: str) -> tuple[str, Path]:
    folder = Path(str(files("topohub") / "data"))
    known = {
        file.relative_to(folder).as_posix().removesuffix(".json"): file
        for file in sorted(folder.rglob("*.json"))
    }
    for key, file in known.items():
        if key.casefold() == name.casefold():
            return key, file
    raise InputError(unknown("topohub topology", name, known))
