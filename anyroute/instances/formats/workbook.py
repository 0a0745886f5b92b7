"""Excel and OpenDocument workbooks, read by calamine."""

import json
import os
import re
import subprocess
import sys
import unicodedata
from dataclasses import replace
from typing import Any

from anyroute.errors import InputError
from anyroute.instances import limits
from anyroute.instances.formats.book import Book
from anyroute.instances.formats.cells import Cells, Exact, as_cell
from anyroute.instances.formats.file import File
from anyroute.instances.formats.notes import listed
from anyroute.instances.formats.sheets import Sheet
from anyroute.instances.formats.workbook_cells import NO_WORKBOOK, TOO_LARGE, TOO_MANY_CELLS

TEMPLATE = "anyroute template, version 1"  # the first cell of its guide

_SIGNATURES = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGED = "is a damaged or protected workbook; save it again, or save the sheet as CSV"


def recognises(file: File) -> bool:
    return file.data.startswith(_SIGNATURES)


def open_workbook(file: File) -> Book:
    """The sheets that a user sees, and a hidden one if it is asked for."""
    sheets = _sheets(file)
    hidden = [s["name"] for s in sheets if s["hidden"] and s["name"] != file.part]
    shown = [_sheet(each, file) for each in sheets if each["name"] not in hidden]
    guide = next((sheet for sheet in shown if sheet.text(0).startswith(TEMPLATE[:-1])), None)
    if guide and guide.text(0) != TEMPLATE:
        raise InputError(f"is not an {TEMPLATE}, which this anyroute reads; upgrade it", file.path)
    if guide:  # a sheet that is left empty keeps its header
        shown = [s for s in shown if s is not guide and (s.filled(2)[1:] or s.name == "Links")]
        shown = [replace(sheet, headed=True) for sheet in shown]
    book = Book(file, shown, is_template=bool(guide))
    if hidden := [s["name"] for s in sheets if s["name"] in hidden and any(map(any, s["rows"]))]:
        book.notes.add(f"ignored the hidden sheets {listed(hidden)}")
    if b"xl/workbook.bin" in file.data:
        book.notes.add("is a binary workbook, whose error cells read as empty; save it as .xlsx")
    return book


def _sheets(file: File) -> list[dict[str, Any]]:
    """calamine works in a process of its own, which a panic or a lack of memory may end."""
    module = "anyroute.instances.formats.workbook_cells"
    done = subprocess.run(
        [sys.executable, "-P", "-m", module, str(limits.MAX_PARTS), str(limits.MAX_FILE_BYTES)],
        input=file.data,
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        check=False,
    )
    cells = f"spans more than {limits.MAX_PARTS:,} cells or too much text, the limit"
    causes = {
        NO_WORKBOOK: "is a zip archive but no workbook; unpack it",
        TOO_LARGE: f"unpacked, it {limits.too_large(None)}",
        TOO_MANY_CELLS: f"{cells}; clear any stray cells far from the tables",
    }
    said = done.stderr.decode(errors="replace")
    if fault := re.search(r"(?m)^(Attribute|Import|ModuleNotFound|Name|Type)Error.*", said):
        raise InputError(f"the workbook reader failed: {fault[0]}", file.path)
    if done.returncode:
        code = TOO_MANY_CELLS if re.search(r"(?i)memory|cell limit", said) else done.returncode
        raise InputError(causes.get(code, _DAMAGED), file.path)
    return json.loads(done.stdout)


def _sheet(facts: dict[str, Any], file: File) -> Sheet:
    name, unseen = facts["name"], facts["hidden_rows"]
    path = f"{file.path}, sheet {' '.join(name.split())}"
    rows = enumerate(facts["rows"], facts["first_row"])
    body = [Cells([_cell(value) for value in values], path, line) for line, values in rows]
    remark = f"read the hidden or filtered rows {listed(unseen)} too" if unseen else ""
    return Sheet(path, body, file.choices, name, in_workbook=True, remark=remark)


def _cell(value: object) -> str:
    if isinstance(value, list):
        number = Exact(as_cell(value[0]))
        number.unit = value[1]
        return number
    if isinstance(value, str):
        value = unicodedata.normalize("NFC", value.replace("\r", "").replace("\n", " "))
    return as_cell(value)
