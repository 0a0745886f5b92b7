"""REPETITA's ``.graph`` and ``.demands`` files: counted sections whose ends are positions."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from anyroute.errors import InputError
from anyroute.instances import limits
from anyroute.instances.formats.cells import Cells, width, without_margin
from anyroute.instances.formats.demand_tables import read_demand_sheet
from anyroute.instances.formats.draft import Draft
from anyroute.instances.formats.file import File
from anyroute.instances.formats.found import Found
from anyroute.instances.formats.graphs import AttributedGraph, Edge, Vertex
from anyroute.instances.formats.notes import Notes
from anyroute.instances.formats.sheets import Sheet

_COUNT = r'[ \t,;|"]{0,20}(NODES|EDGES|DEMANDS)[ \t,;|"]{1,20}(\d{1,9})[ \t,;|"]{0,99}'
_SECTION = re.compile(_COUNT, re.I)
_SIGNATURE = re.compile(rf'^{_COUNT}\n[\s,;|"]{{0,200}}label\b', re.I | re.M)
_ITEMS = {"NODES": "nodes", "EDGES": "links", "DEMANDS": "demands"}


def recognises(file: File) -> bool:
    return _SIGNATURE.search(file.text[:10_000].replace("\xa0", " ")) is not None


def read(file: File) -> AttributedGraph:
    sections = _sections(file)
    if "NODES" not in sections or "EDGES" not in sections:
        lacking = "no section EDGES" if "NODES" in sections else "no nodes; give it with --demands"
        raise InputError(f"is a REPETITA file with {lacking}", file.path)
    graph = AttributedGraph(Notes(file.path), file.choices, directed=True, degrees=None)
    for position, (own, line) in enumerate(_records(sections["NODES"], ["id"])):
        graph.vertices.append(Vertex(str(position), own.pop("id"), own, line))
    for own, line in _records(sections["EDGES"], ["src", "dest"]):
        graph.edges.append(Edge(own.pop("src"), own.pop("dest"), own, line))
    graph.demands = _demands(sections, file)
    return graph


def read_demands(file: File, onto: Found) -> Draft:
    sheet = _demands(_sections(file), file)
    if sheet is None:
        raise InputError("is a REPETITA file with no section DEMANDS", file.path)
    positions = {str(at): name for at, name in enumerate(onto.network.node_index)}
    if onto.ordered:
        onto = replace(onto, aliases=positions, ids_first=onto.aliases == positions)
    return read_demand_sheet(sheet, onto)


def _demands(sections: dict[str, list[Cells]], file: File) -> Sheet | None:
    rows = sections.get("DEMANDS", [])
    return Sheet(file.path, rows, file.choices, headed=True) if rows[1:] else None


def _sections(file: File) -> dict[str, list[Cells]]:
    """Each section's header and rows. Text above the first one is a title."""
    sheet = replace(file.sheet, body=[line.replace("\xa0", " ") for line in file.sheet.body])
    sections = {}
    titles = {
        at: match for at, line in enumerate(sheet.body) if (match := _SECTION.fullmatch(line))
    }
    for start, stop in pairwise([*titles, len(sheet)]):
        name, count, line = titles[start][1].upper(), int(titles[start][2]), sheet.line(start)
        if name in sections:
            raise InputError(f"has a second section {name}", file.path, line)
        limits.check_count(_ITEMS[name], count, file.path, line)
        part = sheet.part(start + 1, stop)
        top = next(iter(part.filled(1)), 0)
        delimiter = max(part.delimiters, key=lambda each: width(part.cells(top, each)))
        rows = without_margin([r for r in part.rows(delimiter) if not r.values[0].startswith("#")])
        if len(rows) != count + 1:
            cause = f"announces {count} {name.lower()}, but {max(len(rows) - 1, 0)} follow"
            raise InputError(cause, file.path, line)
        header = ["id" if cell.lower() == "label" else cell.lower() for cell in rows[0].values]
        sections[name] = [rows[0]._replace(values=header), *rows[1:]]
    return sections


def _records(rows: list[Cells], needed: list[str]) -> Iterator[tuple[dict[str, str], int | None]]:
    header = rows[0].values[: width(rows[0].values)]
    if lacking := [name for name in needed if name not in header]:
        raise rows[0].error(f"the header lacks {lacking[0]!r}")
    for row in rows[1:]:
        if width(row.values) != len(header):
            raise row.error(f"this row has {width(row.values)} values, not {len(header)}")
        # A spreadsheet may have saved decimal commas; no number here has thousands.
        cells = zip(header, row.values, strict=False)
        yield (
            {key: cell if key == "id" else cell.replace(",", ".") for key, cell in cells},
            row.line,
        )
