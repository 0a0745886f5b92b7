"""networkx's edge lists, whose lines end in a dictionary: ``a b {'length': 3}``."""

import ast
import re
from typing import Any

from anyroute.errors import InputError
from anyroute.instances import limits
from anyroute.instances.formats.file import File
from anyroute.instances.formats.graphs import AttributedGraph, Edge, Vertex, texts
from anyroute.instances.formats.notes import Notes

_EDGE = re.compile(r"([^\s,;]{1,200})[\s,;]{1,20}([^\s,;]{1,200})[\s,;]{1,20}(\{.{0,2000}\})")


def recognises(file: File) -> bool:
    return any(_EDGE.fullmatch(file.sheet.text(index)) for index in file.sheet.uncommented()[:1])


def read(file: File) -> AttributedGraph:
    lines, edges = file.sheet.uncommented(None), []
    limits.check_count("links", len(lines), file.path)
    for index in lines:
        match = _EDGE.fullmatch(file.sheet.text(index))
        data = _dictionary(match[3]) if match else None
        if match is None or not isinstance(data, dict):
            raise InputError("expected two nodes and a dictionary", file.path, index + 1)
        edges.append(Edge(match[1], match[2], texts(data), index + 1))
    names = dict.fromkeys(end for edge in edges for end in (edge.source, edge.target))
    vertices = [Vertex(name) for name in names]
    return AttributedGraph(Notes(file.path), file.choices, vertices, edges, False, "likely one-way")


def _dictionary(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return None
