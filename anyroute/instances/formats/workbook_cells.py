"""A program that takes a workbook on its standard input, and prints its sheets as JSON."""

import contextlib
import io
import json
import sys
from typing import Any
from zipfile import ZipFile

from anyroute.instances.formats.workbook_marks import Marks, marks_in

TOO_MANY_CELLS, TOO_LARGE, NO_WORKBOOK = 3, 4, 5  # exit codes
MEMORY_BYTES = 2 * 2**30


def _limit_memory() -> None:
    with contextlib.suppress(ImportError, OSError, ValueError):  # not every system has the limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))


def _unpacked(data: bytes, most_bytes: int) -> dict[str, bytes]:
    """This comes before calamine, since the sizes that an archive states need not be true."""
    with ZipFile(io.BytesIO(data)) as archive:
        parts = {part.filename.lower().replace("\\", "/"): part for part in archive.infolist()}
        if parts.keys().isdisjoint(("xl/workbook.xml", "xl/workbook.bin", "content.xml")):
            sys.exit(NO_WORKBOOK)
        if sum(part.file_size for part in archive.infolist()) > most_bytes:
            sys.exit(TOO_LARGE)
        return {name: archive.open(part).read(part.file_size + 1) for name, part in parts.items()}


def _rows(sheet: Any, marks: Marks, is_ods: bool, most_cells: int) -> tuple[int, list[list[Any]]]:
    """The number of the first row, and the rows. A cell merged over several holds for each."""
    corners = [*filter(None, (sheet.start, sheet.end)), *marks.broken] or [(0, 0)]
    down, across = (range(min(axis), max(axis) + 1) for axis in zip(*corners, strict=True))
    if len(down) * len(across) > most_cells:
        sys.exit(TOO_MANY_CELLS)
    rows: list[list[Any]] = [[""] * len(across) for _ in down]
    top, left = sheet.start or (0, 0)
    for row, values in enumerate(sheet.to_python(), top):
        for column, value in enumerate(values, left):
            unit = isinstance(value, int | float) and marks.units.get((row, column))
            rows[row - down[0]][column - across[0]] = [value, unit] if unit else value
    for (row, column), cause in marks.broken.items():
        from xlsxwriter.utility import xl_rowcol_to_cell as address  # slow, and seldom needed

        rows[row - down[0]][column - across[0]] = f"cell {address(row, column)} has {cause}"
    for (first, column), (last, _) in (not is_ods and sheet.merged_cell_ranges) or marks.merged:
        if first in down and column in across:
            for values in rows[first - down[0] + 1 : last - down[0] + 1]:
                values[column - across[0]] = rows[first - down[0]][column - across[0]]
    return down[0], rows


def main(most_cells: int, most_letters: int) -> int:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    _limit_memory()
    data = sys.stdin.buffer.read()
    parts = _unpacked(data, most_letters) if data.startswith(b"PK") else {}
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    listed = [about for about in workbook.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    marks, sheets = marks_in(data, parts, [about.name for about in listed]), []
    is_ods = "content.xml" in parts  # calamine refuses to tell of its merged cells
    for about in listed:
        own = marks[about.name]
        sheet = workbook.get_sheet_by_name(about.name, load_merged_cells=not is_ods)
        top, rows = _rows(sheet, own, is_ods, most_cells)
        most_cells -= len(rows) * len(rows[0])
        # Cells share their texts, so these can be far longer than the file.
        most_letters -= sum(len(cell) for row in rows for cell in row if isinstance(cell, str))
        if most_letters < 0:
            return TOO_MANY_CELLS
        spans = (range(max(s.start, top), min(s.stop, top + len(rows))) for s in own.hidden)
        unseen = [row + 1 for span in spans for row in span if any(rows[row - top])]
        facts = {"name": about.name, "hidden": about.visible != SheetVisibleEnum.Visible}
        sheets.append(facts | {"first_row": top + 1, "rows": rows, "hidden_rows": unseen})
    sys.stdout.write(json.dumps(sheets, default=str))
    return 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
