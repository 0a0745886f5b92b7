"""Tables with named columns, from delimited text as people save it or from a DataFrame.

table = read_table(path, Columns({"size": ["capacity"], "price": []}), ["size", "price"])
prices = [(row.amount("size"), row.amount("price")) for row in table.rows]
table.notes.warn()
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from anyroute.errors import InputError
from anyroute.files import FilePath
from anyroute.instances import limits
from anyroute.instances.formats.cells import Cells
from anyroute.instances.formats.columns import ENDS, Columns
from anyroute.instances.formats.header import Header, Start, column, find_header, no_header
from anyroute.instances.formats.notes import Notes, listed, located, shown
from anyroute.instances.formats.numbers import (
    Decimals,
    is_broken,
    is_figure,
    no_value,
    scaled,
    to_amount,
    to_whole,
)
from anyroute.instances.formats.sheets import Sheet, without_comments
from anyroute.instances.formats.text import read_text
from anyroute.instances.formats.totals import adds_up, says_total
from anyroute.instances.formats.units import NOT_CONVERTED, is_amount, is_missing, is_unit, stated

# A node called 1.2 says nothing about decimals.
NAME_COLUMNS = ("id", "source", "target", "replicas", "time", "link", "group")


@dataclass(slots=True)
class Row:
    """The known cells of one row. Wrap further checks in ``with row.place:``."""

    cells: dict[str, str]
    place: located
    values: Sequence[str] = ()  # with the cells of unknown columns
    decimals: Decimals | None = None
    unknown: tuple[str, ...] = ()  # the columns in which it says n/a or the like
    factors: dict[str, float] | None = None  # into the units of the other tables

    def has(self, column: str) -> bool:
        """Whether the table has the column, and this row a value in it."""
        return column in self.cells

    def text(self, column: str, default: str | None = None) -> str:
        value = self.cells.get(column, default)
        if value is None:
            raise InputError(f"the {column} is missing", self.place.path, self.place.line)
        return value

    def amount(self, column: str, default: float | None = None) -> float:
        """A finite number, zero or more. Without a default it must be there."""
        if default is not None and column not in self.cells:
            return default
        with self.place:
            value = to_amount(self._number(column), f"the {column}")
        return scaled(value, (self.factors or {}).get(column, 1.0))

    def whole(self, column: str, default: int | None = None, least: int = 0) -> int:
        if default is not None and column not in self.cells:
            return default
        with self.place:
            return to_whole(self._number(column), f"the {column}", least)

    def _number(self, column: str) -> str:
        text = self.text(column)
        return self.decimals.plain(text, f"the {column}") if self.decimals else text


@dataclass
class Table:
    """``columns`` are the known ones that it has. Call ``notes.warn()`` after reading the rows."""

    columns: Collection[str]
    rows: list[Row]
    notes: Notes
    line: int | None  # of the header
    ignored: dict[str, list[str]] = field(default_factory=dict)  # headings, with their cells
    counts: Sequence[int] = ()  # the numbers above a list


def read_table(
    source: Sheet | FilePath,
    columns: Columns,
    required: Sequence[str],
    *,
    text: str | None = None,
    names: Collection[str] = (),
) -> Table:
    """Read a sheet, or a file, whose ``text`` may have been read already.

    A row that starts with ``#`` is a comment, unless its first cell is one of ``names``.
    """
    if not isinstance(source, Sheet):
        source = Sheet(source, (read_text(source) if text is None else text).split("\n"))
    columns = columns.with_choices(source.choices, names)
    start = find_header(source, columns, required)
    if start is None:
        raise no_header(source, columns, required)
    return table_at(source, start, columns, required)


def table_at(sheet: Sheet, start: Start, columns: Columns, required: Sequence[str]) -> Table:
    """The table whose header is at ``start``."""
    notes = Notes(sheet.path)
    check_size(sheet, start.row + 1, columns)
    sheet.note_title(start.row, notes)
    header, *body = sheet.rows(start.delimiter, start.row, header=True)
    if not sheet.headed:
        body = without_comments(body, columns.nodes, notes)
    return table_of(sheet, [header, *body], start.delimiter, columns, required, notes)


def check_size(sheet: Sheet, first_row: int, columns: Columns) -> None:
    """Refuse too many rows before they are split into cells."""
    what = "links" if columns.table == "links" else "demands"
    if len(sheet) - first_row > limits.MAX_ITEMS[what]:
        limits.check_count(what, len(sheet.part(first_row).filled(None)), sheet.path)


def table_of(
    sheet: Sheet,
    lines: list[Cells],
    delimiter: str,
    columns: Columns,
    required: Sequence[str],
    notes: Notes,
) -> Table:
    """Every table takes this path: its columns, the rows that are data, and then their units."""
    header, names = lines[0], columns.nodes
    body = [row for row in lines if row.values != header.values]  # two files were joined
    cells_at = partial(column, [row.values for row in body])
    positions = Header(header, cells_at, columns, notes).positions()
    headings = {name: header.values[at] for name, at in positions.items()}
    rows = list(_known_cells(header, body, positions, sheet.in_workbook, notes))
    if rows and _is_row_of_units(rows, columns):
        units = rows.pop(0)
        text = f"took {listed([*filter(None, units.values)])} for a row of units; {NOT_CONVERTED}"
        notes.add(text, units.place.line)
        headings |= {name: f"{headings[name]} {unit}" for name, unit in units.cells.items()}
    while rows[1:] and any(header.values[1:]) and _is_footnote(rows, names, sheet.in_workbook):
        note = rows.pop()
        notes.add(f"ignored {shown(''.join(note.values))} below the table", note.place.line)
    rows = _without_totals(rows, required, names, notes)
    if not rows:
        raise header.error("has a header but no rows")
    settle_amounts(rows, headings, columns, notes)
    numbers = (v for row in rows for name, v in row.cells.items() if name not in NAME_COLUMNS)
    decimals = Decimals(numbers, delimiter, notes)
    for row in rows:
        row.decimals = decimals
    spare = [at for at, name in enumerate(header.values) if name and at not in positions.values()]
    ignored = {header.values[at]: column([row.values for row in rows], at) for at in spare[:100]}
    return Table(positions, rows, notes, header.line, ignored)


def settle_amounts(
    rows: list[Row], headings: Mapping[str, str], columns: Columns, notes: Notes
) -> None:
    """Refuse the cells that have no value, empty those that say n/a, and take the units out."""
    for name, heading in headings.items():
        amounts, unit = [], f"unit of {name}"
        for row in (row for row in rows if name in row.cells):
            if is_broken(cell := row.cells[name]):
                raise InputError(no_value(cell, f"the {name}"), row.place.path, row.place.line)
            if name in columns.amounts and is_missing(cell):
                del row.cells[name]
                row.unknown += (name,)
                notes.add(f"took {shown(cell)} for a missing {name}", row.place.line, kind=unit)
            elif name in columns.amounts:
                amounts.append((stated(cell, row.text(unit, "")), row))
        places, of = {key: row.place for key, row in amounts}, columns.amounts.get(name, "count")
        plain = columns.choices.units.settle(places, name, heading, of, notes)
        for key, row in amounts:
            number, factor = plain[key]
            row.cells[name] = key[0] if number == key[0] else number  # which may be `Exact`
            row.factors = row.factors if factor == 1 else (row.factors or {}) | {name: factor}


def note_empty(rows: Sequence[Row], name: str, notes: Notes, default: int = 0) -> None:
    """Say where an empty cell has its default beside cells that are filled."""
    lacking = [row for row in rows if not row.has(name)]
    if 0 < len(lacking) < len(rows):
        where = f"the {len(lacking)} of {len(rows)} rows that lack it"
        notes.add(f"took the {name} for {default} in {where}", lacking[0].place.line)


def _known_cells(
    header: Cells, body: list[Cells], positions: dict[str, int], in_workbook: bool, notes: Notes
) -> Iterator[Row]:
    # Unnamed columns in front hold row numbers; anywhere else, a value under none has slipped.
    first = next(at for at, name in enumerate(header.values) if name)
    headed = {at for at, name in enumerate(header.values) if name or at < first}
    headed.update(positions.values())
    for row in body:
        values = row.values
        for at in [at for at, value in enumerate(values) if value and at not in headed]:
            cause = f"{shown(values[at])} stands under no heading"
            if row is body[0] and any(header.values[at:]) and not any(map(is_amount, values)):
                raise row.error(f"{cause}; if the header has two rows, make them one")
            if not in_workbook:
                raise row.error(f"{cause}; is there a comma too many?")
            notes.add(f"{cause}, and is ignored", row.line, kind="remark")
            values = [*values[:at], "", *values[at + 1 :]]
        if any(values):
            cells = {name: values[at] for name, at in positions.items() if any(values[at : at + 1])}
            yield Row(cells, located(row.path, row.line), values)


def _is_footnote(rows: list[Row], names: Collection[str], in_workbook: bool) -> bool:
    """Whether the last row is a lone text. In a text file, a short one may be a row cut off."""
    text, *others = filter(None, rows[-1].values)
    if others or is_amount(text) or not (in_workbook or len(re.split(r"[^\w.-]", text)) > 2):
        return False
    return text not in names and not any(text in row.cells.values() for row in rows[:-1])


def _is_row_of_units(rows: list[Row], columns: Columns) -> bool:
    amounts = [cell for name, cell in rows[0].cells.items() if name in columns.amounts]
    is_void = all(map(is_missing, rows[0].cells.values())) and bool(amounts)
    if not (is_void or any(map(is_unit, amounts))) or any(map(is_figure, amounts)):
        return False
    known = columns.nodes or {row.cells[end] for row in rows[1:] for end in ENDS if row.has(end)}
    return not any(rows[0].cells.get(end) in known for end in ENDS)


def _without_totals(
    rows: list[Row], required: Sequence[str], nodes: Collection[str], notes: Notes
) -> list[Row]:
    mentions = Counter(end for r in rows if not nodes for end in {r.text(e, "") for e in ENDS})
    kept: list[Row] = []
    for row in rows:
        ends = [row.cells.get(end, "") for end in ENDS if end in required]
        is_whole = all(map(row.has, required)) and all(end in nodes for end in ends)
        if not is_whole and _is_total(row, ends, mentions, nodes, kept if row is rows[-1] else []):
            notes.add("ignored a row of totals", row.place.line)
        else:
            kept.append(row)
    return kept


def _is_filler(cell: str) -> bool:
    return not cell.strip("-–—*._/=")


def _is_total(
    row: Row, ends: list[str], mentions: Counter[str], nodes: Collection[str], above: list[Row]
) -> bool:
    """A row is one of totals by two signs of three: its label, its lack of ends, and its sums."""
    if not ends:
        return says_total(next(filter(None, row.values)))

    def is_node(name: str) -> bool:
        named = not _is_filler(name) and not is_missing(name)
        return name in nodes or (not nodes and named and mentions[name] > 1)

    if all(map(is_node, ends)):
        return False
    labelled = any(says_total(c) and c not in nodes for c in [*ends, *row.values[:1]])
    void = any(is_missing(end) or _is_filler(end) for end in ends)
    if labelled and (any(map(_is_filler, ends)) or not any(map(is_node, ends))):
        return True
    if not (labelled or (void and not any(map(is_node, ends)))) or len(above) < 2:
        return False
    amounts = [name for name in row.cells if name not in NAME_COLUMNS]
    return any(adds_up(row.cells[n], (r.cells.get(n, "") for r in above)) for n in amounts)
