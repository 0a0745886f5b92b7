"""Rocketfuel's weights and latencies: two routers and a number on a line for each direction."""

import re

from anyroute.instances.formats.cells import Cells, width
from anyroute.instances.formats.columns import ENDS
from anyroute.instances.formats.file import File
from anyroute.instances.formats.found import Found
from anyroute.instances.formats.header import Start, find_header
from anyroute.instances.formats.headings import LINK_COLUMNS
from anyroute.instances.formats.link_tables import read_links
from anyroute.instances.formats.notes import Notes
from anyroute.instances.formats.numbers import is_figure
from anyroute.instances.formats.sheets import Sheet

_ROUTER = re.compile(r"\w,\+\w|\w\+\w\S{0,40}\d\b")  # San+Jose,+CA4062


def _start(file: File) -> Start | None:
    sheet = file.sheet
    for index in sheet.uncommented():
        for delimiter in reversed(sheet.delimiters):
            cells = sheet.cells(index, delimiter) if len(sheet.text(index)) < 200 else []
            if width(cells) == 3 and is_figure(cells[2]):
                return Start(index, delimiter)
    return None


def recognises(file: File) -> bool:
    by_name = file.path.lower().endswith(".intra")
    if not (by_name or _ROUTER.search(file.text[:2000])):
        return False
    columns = LINK_COLUMNS.with_choices(file.choices)
    if find_header(file.sheet, columns, ENDS) or not (start := _start(file)):
        return False
    routers = [cell for row in file.sheet.peek(*start, 20) for cell in row[:2]]
    are_numbered = all(cell[-1:].isdigit() and not is_figure(cell) for cell in routers[:2])
    return are_numbered and (by_name or any(map(_ROUTER.search, routers)))


def read(file: File) -> Found:
    start, notes = _start(file) or Start(0, " "), Notes(file.path)
    file.sheet.note_title(start.row, notes)
    rows = [r for r in file.sheet.rows(start.delimiter, start.row) if r.values[0][:1] != "#"]
    sheet = Sheet(
        file.path, [Cells([*ENDS, "weight"], file.path), *rows], file.choices, headed=True
    )
    found = read_links(sheet, file.name).changed(link_rule="directed")
    notes.add(
        "took it for Rocketfuel: a line is one direction, and its number a weight or a latency"
    )
    notes.warn()
    return found
