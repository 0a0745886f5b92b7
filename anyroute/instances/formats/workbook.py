"""Excel and OpenDocument workbooks, read by calamine."""

import io
import json
import os
import re
import subprocess
import sys
import unicodedata
import zipfile
from dataclasses import replace
from typing import Any

from anyroute.errors import InputError
from anyroute.instances import limits
from anyroute.instances.formats.book import Book
from anyroute.instances.formats.cells import Cells, as_cell
from anyroute.instances.formats.file import File
from anyroute.instances.formats.numbers import listed
from anyroute.instances.formats.sheets import CellSheet
from anyroute.instances.formats.workbook_cells import TOO_MANY_CELLS

TEMPLATE = "anyroute template, version 1"  # the first cell of its guide

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAIN_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGED = "is a damaged or protected workbook; save it again, or save the sheet as CSV"


def is_workbook(file: File) -> bool:
    return file.data.startswith((_ZIP, _COMPOUND_FILE))


def open_workbook(file: File) -> Book:
    """The sheets that a user sees, and a hidden one if it is asked for."""
    if file.data.startswith(_ZIP):
        _check_archive(file)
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


def _check_archive(file: File) -> None:
    """The reader unpacks every part, and so finds out if the sizes stated here are untrue."""
    try:
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            parts = archive.infolist()
            if not any(part.filename.lower().replace("\\", "/") in _MAIN_PARTS for part in parts):
                raise InputError("is a zip archive but no workbook; unpack it", file.path)
            if sum(part.file_size for part in parts) > limits.MAX_FILE_BYTES:
                raise InputError(f"unpacked, it {limits.too_large(None)}", file.path)
    except InputError:
        raise
    except Exception:  # each method of compression has errors of its own
        raise InputError(_DAMAGED, file.path) from None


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
    if done.returncode == TOO_MANY_CELLS or re.search(rb"(?i)memory|cell limit", done.stderr):
        cause = f"spans more than {limits.MAX_PARTS:,} cells or too much text, the limit"
        raise InputError(f"{cause}; clear any stray cells far from the tables", file.path)
    if fault := re.search(rb"(?m)^(Attribute|Import|ModuleNotFound|Name|Type)Error.*", done.stderr):
        raise InputError(
            f"the workbook reader failed: {fault[0].decode(errors='replace')}", file.path
        )
    if done.returncode:
        raise InputError(_DAMAGED, file.path)
    return json.loads(done.stdout)


def _sheet(sheet: dict[str, Any], file: File) -> CellSheet:
    path = f"{file.path}, sheet {' '.join(sheet['name'].split())}"
    body = [
        Cells([_cell(value) for value in values], path, line)
        for line, values in enumerate(sheet["rows"], sheet["first_row"])
    ]
    unseen = sheet["hidden_rows"]
    remark = f"read the hidden or filtered rows {listed(unseen)} like the others" * bool(unseen)
    return CellSheet(
        path=path,
        choices=file.choices,
        name=sheet["name"],
        in_workbook=True,
        remark=remark,
        body=body,
    )


def _cell(value: object) -> str:
    if isinstance(value, str):
        value = unicodedata.normalize("NFC", value.replace("\r", "").replace("\n", " "))
    return as_cell(value)
