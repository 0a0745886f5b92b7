"""GML. networkx's reader refuses Topology Zoo's repeated edges and labels, and accents."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from anyroute.errors import InputError
from anyroute.instances import limits
from anyroute.instances.formats.file import File
from anyroute.instances.formats.graphs import (
    AttributedGraph,
    Edge,
    Vertex,
    bears_on_the_answer,
    is_yes,
)
from anyroute.instances.formats.notes import Notes, located, shown

_SIGNATURE = re.compile(r"(^|[\s\"])graph\s{0,99}\[", re.I)
_TOKEN = re.compile(r'#.*|"[^"]*"|[\[\]]|[^\s\[\]"]+|"')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&(#\d{1,7}|#x[0-9a-fA-F]{1,6}|\w{1,20});")


class Entry(NamedTuple):
    key: str
    value: "str | list[Entry]"
    line: int


def recognises(file: File) -> bool:
    return _SIGNATURE.search(file.text[:10_000]) is not None


def read(file: File) -> AttributedGraph:
    text, path = file.text, file.path
    for keyword, what in (("node", "nodes"), ("edge", "links")):
        limits.check_count(what, text.count(f"{keyword} ["), path)
    with located(path):
        graphs = [entry for entry in _parse(text) if entry.key.lower() == "graph"]
        if len(graphs) != 1:
            raise InputError(f"holds {len(graphs)} graphs, not one")
        entries = _entries(graphs[0])
    graph = AttributedGraph(Notes(path), file.choices)
    for entry in entries:
        with located(path, entry.line):
            _add(entry, graph)
    return graph


def _add(entry: Entry, graph: AttributedGraph) -> None:
    match key := entry.key.lower():
        case "node":
            graph.vertices.append(_vertex(entry))
        case "edge":
            attributes = _attributes(entry)
            source, target = (_take(attributes, end, entry) for end in ("source", "target"))
            graph.edges.append(Edge(source, target, attributes, entry.line))
        case "directed":
            graph.directed = is_yes(entry.value, key)
        case "multigraph":
            graph.opposites = "parallel" if is_yes(entry.value, key) else "same"
        case _ if bears_on_the_answer(key, entry.value):
            graph.notes.add(f"ignored {shown(key)} beside the nodes and links")
        case _ if isinstance(entry.value, list):
            if any(inner.key.lower() in ("id", "source", "target") for inner in entry.value):
                raise InputError(f"expected node or edge, not {entry.key!r}")


def _vertex(entry: Entry) -> Vertex:
    attributes = _attributes(entry)
    for inner in _entries(entry):
        if inner.key.lower() == "graphics" and isinstance(inner.value, list):
            attributes |= {k: v for k, v in _attributes(inner).items() if k.lower() in ("x", "y")}
    label = attributes.get("label") or attributes.get("name") or ""
    return Vertex(_take(attributes, "id", entry), label, attributes, entry.line)


def _entries(entry: Entry) -> list[Entry]:
    if isinstance(entry.value, str):
        raise InputError(f"expected '[' after {entry.key}", line=entry.line)
    return entry.value


def _attributes(entry: Entry) -> dict[str, str]:
    """Plain values by key. networkx writes a list, such as a position, by repeating its key."""
    attributes: dict[str, str] = {}
    for key, value, line in _entries(entry):
        if isinstance(value, list):
            continue
        key = key.lower()
        if key == "pos":
            attributes.setdefault("y" if "x" in attributes else "x", value)
        elif attributes.setdefault(key, value) != value:
            if key in ("id", "source", "target"):
                raise InputError(f"this {entry.key} has a second {key}", line=line)
            attributes[key] = f"{attributes[key][:100]} {value}"
    return attributes


def _take(attributes: dict[str, str], key: str, entry: Entry) -> str:
    if not attributes.get(key):
        raise InputError(f"this {entry.key} lacks its {key}", line=entry.line)
    return attributes.pop(key)


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line, position = 1, 0
    for match in _TOKEN.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        if match[0] == '"':
            raise InputError("a quote is not closed", line=line)
        if not match[0].startswith("#"):
            yield match[0], line


def _parse(text: str) -> list[Entry]:
    top: list[Entry] = []
    open_lists = [(top, 0)]
    tokens = _tokens(text)
    for key, line in tokens:
        if key == "]" and len(open_lists) > 1:
            open_lists.pop()
            continue
        if not _KEY.fullmatch(key):
            raise InputError(f"expected a key, not {shown(key)}", line=line)
        value, _ = next(tokens, ("]", line))
        if value == "]":
            raise InputError(f"{shown(key)} has no value", line=line)
        if value != "[":
            plain = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value.strip('"'))
            open_lists[-1][0].append(Entry(key, plain.strip(), line))
            continue
        if len(open_lists) > limits.MAX_NESTING:
            raise limits.too_deep(None, line)
        inner: list[Entry] = []
        open_lists[-1][0].append(Entry(key, inner, line))
        open_lists.append((inner, line))
    if len(open_lists) > 1:
        raise InputError("a '[' is not closed; is the file cut short?", line=open_lists[-1][1])
    return top
