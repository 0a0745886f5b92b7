"""What calamine does not tell of a sheet: errors, unsaved formulas, hidden rows and formats."""

import io
import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring, iterparse

Cell = tuple[int, int]  # row and column, from 0

_UNSAVED = "a formula with no saved value"
_XLS_ERRORS = {0: "NULL!", 7: "DIV/0!", 15: "VALUE!", 23: "REF!", 29: "NAME?", 36: "NUM!"}
_XLS_RECORDS = re.compile(
    rb"(?s)\x09\x08[\x08\x10]\0\0[\x05\x06]\x10\0"  # a worksheet begins
    rb"|\x05\x02\x08\0(...\0)..(.)\x01"  # an error: its cell and its code
    rb"|\x06\0.[\0-\x07](...\0)..\x02.(.)...\xff\xff"  # a formula that gave one
    rb"|\x08\x02\x10\0(..).{10}[\x20-\x3f\x60-\x7f\xa0-\xbf\xe0-\xff]"  # a hidden row
)
_DOLLARS = dict.fromkeys(("5", "6", "7", "8", "42", "44"), "$")  # formats that are built in
_CURRENCY = re.compile(r'\[\$([^\]-]+)[^\]]*\]|" ?([A-Z]{3}) ?"')  # [$€-407], "SEK"
# Colours, padding, digits and quotes. The comma that shows thousands as ones stays, so that the
# unit behind it is not taken for that of the number.
_LAYOUT = re.compile(r'\[(?!\$[^-]).*?\]|[_*].|[#0?.,]*[#0?]|General|["\\()\s]')


@dataclass
class Marks:
    broken: dict[Cell, str] = field(default_factory=dict)  # what each holds in place of a value
    hidden: list[range] = field(default_factory=list)
    units: dict[Cell, str] = field(default_factory=dict)  # what a format shows beside the number
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)


def marks_in(data: bytes, parts: dict[str, bytes], sheets: list[str]) -> dict[str, Marks]:
    """The marks of each of the worksheets, which are given by name and in order."""
    marks: dict[str, Marks] = defaultdict(Marks)
    if not parts:
        _mark_xls(data, iter(sheets), marks)
    elif "xl/workbook.xml" in parts:
        _mark_xlsx(parts, marks)
    elif "content.xml" in parts:
        _mark_ods(parts["content.xml"], marks)
    return marks


def _mark_xls(data: bytes, sheets: Iterator[str], marks: dict[str, Marks]) -> None:
    own = Marks()
    for found in _XLS_RECORDS.finditer(data):
        if cell := found[1] or found[3]:
            error = _XLS_ERRORS.get(ord(found[2] or found[4]), "N/A")
            own.broken[struct.unpack("<HH", cell)] = f"the error #{error}"
        elif found[5]:
            own.hidden.append(range(row := int.from_bytes(found[5], "little"), row + 1))
        else:
            own = marks[next(sheets, "")]


def _attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _mark_xlsx(parts: dict[str, bytes], marks: dict[str, Marks]) -> None:
    targets = {
        r.get("Id"): r.get("Target") for r in fromstring(parts["xl/_rels/workbook.xml.rels"])
    }
    book = fromstring(parts["xl/workbook.xml"])
    formulas, units = [], _units_of_styles(fromstring(parts.get("xl/styles.xml", b"<none/>")))
    for sheet in map(_attributes, book.iterfind("{*}sheets/{*}sheet")):
        own, target = marks[sheet["name"]], targets[sheet["id"]].lower().lstrip("/")
        content = parts.get(target) or parts.get(f"xl/{target}", b"")
        if not units and not re.search(rb"""t=["']e["']|[<:]f[\s>/]|hidden=["'][1t]""", content):
            continue
        for place, cell in _xlsx_cells(content, own):
            value, has_formula = cell.findtext("{*}v"), cell.find("{*}f") is not None
            if unit := units.get(cell.get("s", "0")):
                own.units[place] = unit
            if cell.get("t") == "e":
                own.broken[place] = f"the error {value}"
            elif has_formula and not value and cell.get("t") not in ("str", "inlineStr"):
                own.broken[place] = _UNSAVED
            elif has_formula:
                formulas.append((own, place, value))
    # XlsxWriter saves 0 for each formula, and asks the spreadsheet to compute them on opening.
    asks = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    if asks and all(value == "0" for _, _, value in formulas):
        for own, place, _ in formulas:
            own.broken[place] = _UNSAVED


def _units_of_styles(styles: Element) -> dict[str, str]:
    units = dict(_DOLLARS)
    for each in styles.iterfind("{*}numFmts/{*}numFmt"):
        positive = _CURRENCY.sub(r"[$\1\2]", each.get("formatCode", "").split(";")[0])
        units[each.get("numFmtId", "")] = _LAYOUT.sub("", positive)
    formats = (style.get("numFmtId", "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(at): units[each] for at, each in enumerate(formats) if units.get(each)}


def _xlsx_cells(content: bytes, marks: Marks) -> Iterator[tuple[Cell, Element]]:
    row = 0
    for element in (each for _, each in iterparse(io.BytesIO(content)) if each.tag[-4:] == "}row"):
        row, column = int(element.get("r", row + 1)), 0
        if element.get("hidden") in ("1", "true"):
            marks.hidden.append(range(row - 1, row))
        for cell in element:
            letters = reversed(cell.get("r", "").upper().rstrip("0123456789"))
            column = sum((ord(a) - 64) * 26**at for at, a in enumerate(letters)) or column + 1
            yield (row - 1, column - 1), cell
        element.clear()


def _mark_ods(content: bytes, marks: dict[str, Marks]) -> None:
    for table in fromstring(content).iterfind(".//{*}spreadsheet/{*}table"):
        own, rows = marks[_attributes(table).get("name", "")], range(0)
        for element in table.iterfind(".//{*}table-row"):
            facts, columns = _attributes(element), range(0)
            rows = range(rows.stop, rows.stop + int(facts.get("number-rows-repeated", 1)))
            own.hidden += [rows] * (facts.get("visibility", "visible") != "visible")
            for cell in element:
                facts, text = _attributes(cell), "".join(cell.itertext()).strip()
                repeats = int(facts.get("number-columns-repeated", 1))
                columns = range(columns.stop, columns.stop + repeats)
                if (span := int(facts.get("number-rows-spanned", 1))) > 1:
                    own.merged.append(((rows[0], columns[0]), (rows[0] + span - 1, columns[0])))
                places = product(rows[:100], columns[:100])
                # A formula that gave an empty text has an empty paragraph.
                is_unsaved = len(cell) == 0 and "value-type" not in facts
                if "formula" in facts and (is_unsaved or text.startswith(("#", "Err:"))):
                    own.broken |= dict.fromkeys(places, f"the error {text}" if text else _UNSAVED)
                elif "currency" in facts:
                    own.units |= dict.fromkeys(places, f"[${facts['currency']}]")
