"""Lists without a header: on each line two ends, and mostly a number."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from anyroute.instances.formats.cells import DELIMITERS, Cells, as_node, width, without_margin
from anyroute.instances.formats.choices import NONE
from anyroute.instances.formats.columns import ENDS, Columns
from anyroute.instances.formats.found import Found
from anyroute.instances.formats.header import SAMPLE_ROWS, Start, column, likeness_to_ends
from anyroute.instances.formats.matrix import is_plain_matrix
from anyroute.instances.formats.notes import Notes, shown
from anyroute.instances.formats.numbers import is_figure
from anyroute.instances.formats.sheets import Sheet, without_comments
from anyroute.instances.formats.table import Table, check_size, table_of
from anyroute.instances.formats.units import is_amount, is_missing, mostly_amounts

_WIDEST = 12


@dataclass
class ListLayout:
    """Where a list starts, its first rows, and the columns of its ends."""

    start: Start
    sample: list[list[str]]
    ends: tuple[int, int]
    has_numbers: bool
    has_headings: bool  # words that we do not know stand above its numbers
    is_certain: bool

    def lists_demands(self, sheet: Sheet, onto: Found) -> bool:
        """Whether most of its ends are nodes, and it is no matrix."""
        nodes, ends = onto.known_names(), [column(self.sample, at) for at in self.ends]
        known = [cell in nodes or cell.lower() == "anycast" for cells in ends for cell in cells]
        if self.has_headings or 2 * sum(known) <= len(known):
            return False
        is_flawless = all(known) and all(a != b for a, b in zip(*ends, strict=True))
        return not is_plain_matrix(sheet, onto, is_flawless)


def find_list(sheet: Sheet, nodes: Collection[str] = ()) -> ListLayout | None:
    """The list that the sheet's first rows look like, under the delimiter that suits them best."""
    filled = [
        i for i in sheet.uncommented(SAMPLE_ROWS) if not sheet.text(i).startswith(("%", "//"))
    ]
    if not filled or any(len(sheet.text(index)) > 1000 for index in filled):
        return None
    # Commas lose a tie, because they may be decimal, and blanks because names hold them.
    delimiters = sorted(sheet.delimiters, key=lambda each: (each == " ", each == ","))
    listings = filter(None, (_listing(sheet, filled, each, nodes) for each in delimiters))
    return max(listings, key=lambda listing: listing.has_numbers, default=None)


def _listing(
    sheet: Sheet, filled: list[int], delimiter: str, nodes: Collection[str]
) -> ListLayout | None:
    split = [Cells(sheet.cells(index, delimiter), sheet.path, index) for index in filled]
    rows = _tidied([row for row in split if any(row.values)], nodes)
    widths = Counter(width(row.values) for row in reversed(rows))
    size = max(widths, key=lambda each: (each > 1) * widths[each], default=0)
    if not 2 <= size <= _WIDEST:
        return None
    first = next(at for at, row in enumerate(rows) if _is_entry(row.values, size, rows[at + 1 :]))
    sample = [row.values for row in rows[first:]]
    if 2 * widths[size] <= len(sample) or (delimiter == " " and _hides_delimiters(sample)):
        return None
    has_headings = sheet.headed or _tops_numbers(sample, size)
    body = sample[has_headings:]
    if not body:
        return None
    ends = _ends(body, size, nodes)
    number = _first_number(body, ends[1], size)
    start = Start(rows[first].line or 0, delimiter)
    is_certain = not has_headings and _is_certain(body, ends, number, delimiter)
    return ListLayout(start, body, ends, number is not None, has_headings, is_certain)


def _first_number(rows: list[list[str]], after: int, size: int) -> int | None:
    return next((at for at in range(after + 1, size) if mostly_amounts(column(rows, at))), None)


def _tidied(rows: list[Cells], nodes: Collection[str]) -> list[Cells]:
    return [
        row._replace(values=[as_node(cell, nodes) for cell in row.values[:2]] + row.values[2:])
        for row in without_margin(rows)
    ]


def _is_entry(values: list[str], size: int, below: list[Cells]) -> bool:
    """Whether a row is past the titles and counts. An entry may lack its number, or have more."""
    if width(values) == size:
        return True
    others = {cell for row in below for cell in row.values[:2]}
    is_counts = width(values) <= 2 and all(cell.isdecimal() for cell in values if cell)
    return width(values) > 1 and not is_counts and any(cell in others for cell in values[:2])


def _hides_delimiters(rows: list[list[str]]) -> bool:
    cells = (cell for row in rows for cell in row if not is_figure(cell))
    return any(mark in cell for cell in cells for mark in DELIMITERS[:-1])


def _tops_numbers(rows: list[list[str]], size: int) -> bool:
    first, *body = rows
    words = [at for at, cell in enumerate(first) if not is_missing(cell) and not is_amount(cell)]
    if any(map(is_figure, first[2:])):
        return False
    return any(mostly_amounts(column(body, at)) for at in words if at < size)


def _ends(rows: list[list[str]], size: int, nodes: Collection[str]) -> tuple[int, int]:
    """The first two columns, unless the first one holds ids."""
    if size < 3 or len(set(column(rows, 0))) < len(rows):
        return 0, 1
    first, second, third = (mostly_amounts(column(rows, at)) for at in range(3))
    if third and (not second or (size == 3 and first)):
        return 0, 1
    if not third and size > 3 and len(rows) == 1:
        return 1, 2
    return max((0, 1), (1, 2), key=lambda pair: likeness_to_ends(rows, pair, nodes))


def _is_certain(
    rows: list[list[str]], ends: tuple[int, int], number: int | None, delimiter: str
) -> bool:
    """Whether the rows are links, and not prose, coordinates or words under a header."""
    first, *others = [{cell for at in ends for cell in row[at : at + 1]} for row in rows]
    names = first.union(*others)
    if any(is_figure(name) and not name.isdecimal() for name in names):
        return False
    if all(name.isdecimal() for name in names):
        return True
    if number is not None:
        return bool(others) or delimiter != " "
    return any(first & other for other in others) and len({width(row) for row in rows}) == 1


def has_chosen_ends(columns: Columns, required: Sequence[str] = ENDS) -> bool:
    """Whether the user has given the numbers of the required columns."""
    return {name for name, choice in columns.chosen() if choice.position is not None} >= {*required}


def read_list(sheet: Sheet, listing: ListLayout, columns: Columns, guessed: Sequence[str]) -> Table:
    """The list as a table. Its ends and its number are ``guessed``."""
    notes, (start, delimiter), nodes = Notes(sheet.path), listing.start, columns.nodes
    check_size(sheet, start, columns)
    counts = _counts(sheet, listing.start, notes)
    rows = _tidied(without_comments(list(sheet.rows(delimiter, start)), nodes, notes), nodes)
    if not listing.has_headings and not _is_chosen_header(rows, columns, notes):
        if _starts_with_counts(rows) and not counts and not nodes:
            counts = [int(cell) for cell in rows[0].values[:2]]
            notes.add("took this row for the numbers of nodes and links", rows.pop(0).line)
        rows.insert(0, Cells(_guessed_header(listing, columns, guessed, notes), sheet.path))
    required = [name for name in guessed if name in ENDS]
    return replace(table_of(sheet, rows, delimiter, columns, required, notes), counts=counts)


def _is_chosen_header(rows: list[Cells], columns: Columns, notes: Notes) -> bool:
    """Where the user numbers the ends, a first row of words is a header unless it names a node."""
    first, *body = (row.values for row in rows)
    if not has_chosen_ends(columns) or not body or any(map(is_amount, first)):
        return False
    places = [c.position for name, c in columns.chosen() if name in ENDS and c.position is not None]
    known = columns.nodes or {cell for at in places for cell in column(body, at)}
    is_header = not any(cell in known for at in places for cell in first[at : at + 1])
    took = "the header" if is_header else "data, not for a header"
    notes.add(f"took the first row, {shown(','.join(first))}, for {took}", rows[0].line)
    return is_header


def _counts(sheet: Sheet, start: Start, notes: Notes) -> list[int]:
    counts: list[int] = []
    for index in range(start.row):
        words = sheet.text(index).replace(start.delimiter, " ").split()
        if len(words) <= 2 and all(word.isdecimal() and len(word) < 10 for word in words):
            counts += map(int, words)
        else:
            sheet.part(index, index + 1).note_title(1, notes, "list")
    return counts


def _starts_with_counts(rows: list[Cells]) -> bool:
    if len(rows) < 3 or any(width(row.values) != 2 for row in rows):
        return False
    nodes = {cell for row in rows[1:] for cell in row.values[:2]}
    return rows[0].values[:2] == [str(len(nodes)), str(len(rows) - 1)]


def _guessed_header(
    listing: ListLayout, columns: Columns, guessed: Sequence[str], notes: Notes
) -> list[str]:
    size = Counter(map(width, listing.sample)).most_common(1)[0][0]
    header = [f"column {at + 1}" for at in range(size)]
    chosen = {
        name: choice.position
        for name, choice in columns.chosen()
        if choice.position in range(size) or choice.heading.lower() == NONE
    }
    ends = [chosen.get(end, at) for end, at in zip(ENDS, listing.ends, strict=True)]
    number = _first_number(listing.sample, max(end or 0 for end in ends), size)
    guesses = {
        name: at
        for name, at in zip(guessed, (*listing.ends, number), strict=False)
        if at is not None and name not in chosen and at not in chosen.values()
    }
    for name, at in guesses.items():
        header[at] = name
    if guesses:
        took = ", ".join(f"column {at + 1} for the {name}" for name, at in guesses.items())
        notes.add(f"has no header; took {took}; --columns NAME=NUMBER says otherwise")
    return header
