"""Traffic matrices: the cell in row s and column t is one directed demand from s to t."""

import math
import os
import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from typing import Any, NamedTuple

from anyroute.errors import InputError
from anyroute.instances.formats.cells import DATA_FRAME, Cells, frame_rows, width, without_margin
from anyroute.instances.formats.choices import Choices
from anyroute.instances.formats.columns import ENDS, fold
from anyroute.instances.formats.draft import Draft
from anyroute.instances.formats.found import Found
from anyroute.instances.formats.headings import DEMAND_COLUMNS
from anyroute.instances.formats.notes import Notes, located, shown
from anyroute.instances.formats.numbers import (
    Decimals,
    is_broken,
    is_figure,
    is_number,
    scaled,
    to_amount,
)
from anyroute.instances.formats.sheets import Sheet, without_comments
from anyroute.instances.formats.totals import says_total, without_totals
from anyroute.instances.formats.units import Stated, is_amount, is_missing, stated
from anyroute.instances.network import Demand

_NO_TRAFFIC = ("", "-", "0")
_NUMBERED = re.compile(r"(\D{0,40})(\d{1,18})")
_NAMES_SHOWN = 30
# Rows of up to four numbers are more likely a list of demands.
_WIDEST_LIST = 4


class Matrix(NamedTuple):
    """The nodes of the columns and of the rows, and each row's cells."""

    columns: list[str]
    side: list[str]
    rows: list[Cells]
    corner: str = ""


def read_matrix(sheet: Sheet, onto: Found) -> Draft | None:
    """The demands of the sheet's matrix, or None if it holds none."""
    draft = Draft(Notes(sheet.path), onto.network)
    delimiter, rows = _rows(sheet, onto.known_names(), draft.notes)
    if not rows:
        return None
    matrix = (
        (_empty_diagonal(rows) and not sheet.headed and _unlabelled(rows, onto, draft.notes))
        or _labelled(rows, onto, draft)
        or (not sheet.headed and _unlabelled(rows, onto, draft.notes))
    )
    if not matrix:
        return None
    above = [sheet.text(i) for i in sheet.filled() if (sheet.line(i) or 0) < (rows[0].line or 0)]
    if matrix.corner and above and DEMAND_COLUMNS.name_of(above[-1]) in ENDS:
        matrix = matrix._replace(corner=f"{matrix.corner} \\ {above[-1]}")  # it heads the columns
    return _add_demands(matrix, delimiter, sheet.choices, draft)


def is_plain_matrix(sheet: Sheet, onto: Found, is_flawless_list: bool) -> bool:
    """Whether rows that could be a list of demands have the very shape of a matrix."""
    size, filled = len(onto.network.nodes), len(sheet.filled(None))
    if filled > size + 50:
        return False
    rows = _rows(sheet, onto.known_names(), Notes(sheet.path))[1]
    lengths = [len(row.values) for row in rows]
    is_numbers = all(is_missing(cell) or is_amount(cell) for row in rows for cell in row.values[:2])
    is_square = is_numbers and len(rows) == size and set(lengths) == {size}
    if is_square and (size > 3 or not is_flawless_list or _empty_diagonal(rows)):
        return True
    if len(rows) > 2 and {b - a for a, b in pairwise(lengths)} in ({1}, {-1}):
        return True
    if len(rows) < 2:
        return False
    top, side = rows[0].values[: width(rows[0].values)], [row.values[0] for row in rows[1:]]
    body = [row._replace(values=row.values[1:]) for row in rows[1:]]
    is_labelled = side in (top, top[1:]) and (len(side) > 2 or _empty_diagonal(body))
    names_on_top = len(top) == len(side) == len(set(top)) and _empty_diagonal(rows[1:])
    return is_labelled or names_on_top or not top[0]


def frame_matrix(frame: Any, nodes: Collection[str], choices: Choices) -> Sheet:
    """Row labels are in the index, or else in the first column."""
    rows, index = frame_rows(frame), list(frame.index)
    is_numbered, is_square = index == list(range(len(frame))), index == list(frame.columns)
    if rows[0].values and rows[0].values[0] in nodes:
        rows = frame_rows(frame, labels=is_square or not is_numbered)
    elif is_numbered and is_square and not frame.index.name:
        return Sheet(DATA_FRAME, rows[1:], choices)
    return Sheet(DATA_FRAME, rows, choices, headed=True)


def _add_demands(matrix: Matrix, delimiter: str, choices: Choices, draft: Draft) -> Draft:
    places: dict[Stated, located] = {}
    for row in matrix.rows:
        cells = (stated(c) for c in row.values if c not in _NO_TRAFFIC and not is_missing(c))
        places |= dict.fromkeys(cells, located(row.path, row.line))
    plain = choices.units.settle(places, "traffic", matrix.corner, "traffic", draft.notes)
    decimals = Decimals((number for number, _ in plain.values()), delimiter, draft.notes)
    transposed = _rows_are_targets(matrix.corner, choices, draft.notes)
    taken: set[str] = set()
    for name, row in zip(matrix.side, matrix.rows, strict=True):
        with located(row.path, row.line):
            for other, cell in zip(matrix.columns, row.values, strict=True):
                if cell in _NO_TRAFFIC or (other == name and not is_amount(cell)):
                    continue
                source, target = (other, name) if transposed else (name, other)
                what = f"the traffic from {source!r} to {target!r}"
                number, factor = plain.get(stated(cell), ("", 1.0))
                if not number:
                    draft.notes.add(f"took {shown(cell)} for no traffic", row.line, kind="missing")
                elif not (volume := to_amount(decimals.plain(number, what), what)):
                    continue
                elif source == target:
                    text = f"ignored the diagonal, as the demand from {name!r} to itself"
                    draft.notes.add(text, row.line, kind="diagonal")
                else:
                    demand_id = draft.new_id("demand", f"{source}-{target}", taken)
                    draft.add_demand(Demand(demand_id, source, target, scaled(volume, factor)))
    _note_a_triangle(matrix, draft)
    return draft


def _note_a_triangle(matrix: Matrix, draft: Draft) -> None:
    order = {name: at for at, name in enumerate(matrix.columns)}
    sides = {order.get(d.source, 0) < order.get(d.target or "", 0) for d in draft.demands.values()}
    if len(sides) == 1 and len(draft.demands) >= max(3, len(order)):
        draft.notes.add("the matrix is a triangle; took each cell for one direction, not for both")


def _rows_are_targets(corner: str, choices: Choices, notes: Notes) -> bool:
    """A corner such as ``to \\ from`` names the rows first; a lone word there heads the rows."""
    for name, choice in DEMAND_COLUMNS.with_choices(choices).chosen():
        if name in ENDS and choice.heading.lower() in ("rows", "columns"):
            choice.used = True
            return (name == "target") == (choice.heading.lower() == "rows")
    words = [word for word in re.findall(r"[^\W_]+", corner[:100]) if len(word) > 1]
    ends = [end for word in words if (end := DEMAND_COLUMNS.name_of(word.rstrip("s"))) in ENDS]
    names_two_axes = not ends and re.search(r"\w\s*\\+\s*\w", corner[:100])
    if ends[:1] != ["target"] and not names_two_axes:
        return False
    # "To" alone, or with an arrow along the top, heads the columns.
    along_the_top = re.match(r"\W*[^\W_]+\W*(→|>|col)", corner[:100], re.I) or fold(corner) == "to"
    transposed = bool(ends) and not along_the_top
    took, other = ("columns", "rows") if transposed else ("rows", "columns")
    notes.add(
        f"the corner says {shown(corner)}; took the {took} for the sources "
        f"(if that is wrong, add --columns source={other})"
    )
    return transposed


def _rows(sheet: Sheet, names: Collection[str], notes: Notes) -> tuple[str, list[Cells]]:
    """The rows below any title, split by the delimiter that makes the most of the first one."""
    if sheet.headed:
        return ",", list(sheet.rows(","))
    nodes = {name.casefold() for name in names}
    # Commas lose a tie, because they may be decimal.
    delimiters = sorted(sheet.delimiters, key=lambda each: each == ",")
    for start in sheet.filled():
        if sheet.is_comment(start) and not any(name.startswith("#") for name in nodes):
            continue
        scores = {each: _score(sheet.cells(start, each), nodes) for each in delimiters}
        delimiter = max(scores, key=scores.__getitem__)
        if scores[delimiter]:
            sheet.note_title(start, notes)
            rows = list(sheet.rows(delimiter, start))
            rows[1:] = without_comments(rows[1:], names, notes)
            return delimiter, without_margin(rows)
    return ",", []


def _score(cells: list[str], nodes: Collection[str]) -> float:
    """The share of cells that are nodes or numbers, or 0 if the row starts no matrix."""
    values = [cell for cell in cells if cell and not (says_total(cell) and cell not in nodes)]
    fitting = sum(v.casefold() in nodes or is_missing(v) or _is_traffic(v) for v in values)
    if fitting < 2 or 2 * fitting <= len(values):
        return 0
    return fitting / len(values)


def _is_traffic(cell: str) -> bool:
    is_plain = is_number(cell.replace(",", ".") if cell[-1] != "," else "")
    return is_plain or (cell[-1].isalpha() and is_amount(cell)) or is_broken(cell)


def _empty_diagonal(rows: list[Cells]) -> bool:
    cells = ("".join(row.values[at : at + 1]) for at, row in enumerate(rows))
    return all(is_missing(cell.strip("0.,-")) for cell in cells)


def _unnamed(rows: list[Cells], onto: Found, notes: Notes) -> Matrix:
    """A matrix without names, in the order of the nodes that a warning states."""
    names = list(onto.network.node_index)
    numbered = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    prefixes = {match[1] for match in numbered} if len(numbered) == len(names) else set()
    if prefixes == {""} or (len(prefixes) == 1 and not onto.ordered):
        names = [match[0] for match in sorted(numbered, key=lambda match: int(match[2]))]
        order = ", ".join(names[:_NAMES_SHOWN]) + ", ... by number" * (len(names) > _NAMES_SHOWN)
    else:
        order = ", ".join(names[:_NAMES_SHOWN]) + ", ..." * (len(names) > _NAMES_SHOWN)
        order += f", as the {'network lists' if onto.ordered else 'links first mention'} them"
        steps = pairwise(names[_NAMES_SHOWN - 1 :])
        if step := next(((a, b) for a, b in steps if (len(a), a) > (len(b), b)), None):
            order += f", with {step[0]} before {step[1]}"
    notes.add(f"the matrix names no nodes; took its rows and columns in the order {order}")
    return Matrix(names, names, _squared(rows, len(names)))


def _unlabelled(rows: list[Cells], onto: Found, notes: Notes) -> Matrix | None:
    """A row and a column for each node, with no names."""
    nodes = onto.network.node_index
    size = len(nodes)
    if len(rows) != size or any(not width(r.values) <= size <= len(r.values) for r in rows):
        return None
    corner, *first = rows[0].values[:size]
    if not corner and first == [row.values[0] for row in rows[1:]] and set(first) <= set(nodes):
        return None  # the names of all nodes but one
    if any(cell in nodes and not is_number(cell) for cell in first):
        return None
    if not all(is_missing(row.values[0]) or is_amount(row.values[0]) for row in rows[1:]):
        return None
    return _unnamed([_fitted(row, size) for row in rows], onto, notes)


def _labelled(rows: list[Cells], onto: Found, draft: Draft) -> Matrix | None:
    """Nodes along the top, and down the side or else in the same order."""
    known = onto.known_names()
    notes = Notes(draft.path)
    header, *body = without_totals(rows, known, notes)
    uses = Counter(name.casefold() for name in known)
    spelt = {name.casefold(): name for name in known if uses[name.casefold()] == 1}

    def named(cell: str) -> str:
        return cell if cell in known else spelt.get(cell.casefold(), cell)

    top = [named(cell) for cell in header.values[: width(header.values)]]
    if not body or 2 * sum(name in known for name in top[1:]) <= len(top[1:]):
        return None
    has_corner = top[0] not in known or top[0] in top[1:]
    corner, columns = (top[0], top[1:]) if has_corner else ("", top)
    label = named(body[0].values[0])
    if body[1:] and width(body[0].values) == 1 and label not in known and not is_figure(label):
        corner = f"{body.pop(0).values[0]} \\ {corner}"  # pandas names the two axes on two rows
    side = [named(row.values[0]) for row in body]
    named_rows = has_corner or any(width(row.values) > len(top) for row in body)
    named_rows |= all(name in known and not is_figure(name) for name in side)
    if not named_rows and (len(body) != len(columns) or not _empty_diagonal(body)):
        return None
    side = side if named_rows else columns
    if (not has_corner or is_figure(corner)) and sorted(side) != sorted(columns):
        return None  # numbers without any names look much the same
    draft.notes.extend(notes)
    renaming = onto.renaming(dict.fromkeys([*columns, *side]), draft.notes)
    columns, side = ([renaming.get(name, name) for name in each] for each in (columns, side))
    _check_names("column", [(name, header) for name in columns], draft)
    _check_names("row", list(zip(side, body, strict=True)), draft)
    if odd := set(side) ^ set(columns):
        name = next(name for name in (*columns, *side) if name in odd)
        draft.notes.add(f"the matrix is not square: {name!r} has a row or a column, but not both")
    cells = [row._replace(values=row.values[named_rows:]) for row in body]
    return Matrix(columns, side, _squared(cells, len(columns)), corner)


def _check_names(what: str, names: list[tuple[str, Cells]], draft: Draft) -> None:
    seen = set()
    for name, row in names:
        with located(row.path, row.line):
            draft.check_nodes(f"a {what} of the matrix", name)
            if name in seen:
                raise InputError(f"the matrix has two {what}s for node {name!r}")
        seen.add(name)


def _squared(rows: list[Cells], size: int) -> list[Cells]:
    """Fill up the rows of a triangle: a lower one on the right, an upper one on the left."""
    if all(row.values[-1:] == [""] for row in rows) and any(row.values[size:] for row in rows):
        rows = [row._replace(values=row.values[:-1]) for row in rows]  # a delimiter ends each row
    lengths = [len(row.values) for row in rows]
    steps = {after - before for before, after in pairwise(lengths)}
    if steps in ({1}, {-1}) and min(lengths) <= 2 and max(lengths) in (size - 1, size):
        gaps = ((row, [""] * (size - len(row.values))) for row in rows)
        rows = [
            r._replace(values=r.values + gap if 1 in steps else gap + r.values) for r, gap in gaps
        ]
    return [_fitted(row, size) for row in rows]


def _fitted(row: Cells, size: int) -> Cells:
    """The row's ``size`` cells of traffic."""
    if not width(row.values) <= size <= len(row.values):
        raise row.error(f"this row of the matrix has {len(row.values)} values, not {size}")
    return row._replace(values=row.values[:size])


def one_of_a_series(sheet: Sheet, onto: Found, number: str | None) -> Draft | None:
    """The demands of the matrix with this ``number``, or the first; None for other content.

    These are bare numbers in another shape than one square: a matrix on each line, stacked
    matrices, or a triangle.
    """
    size = len(onto.network.nodes)
    top = next((index for index in sheet.filled() if _is_numbers(sheet, index)), None)
    if sheet.headed or top is None:
        return None
    lines = [at for at in sheet.uncommented(None) if at >= top and sheet.text(at).strip("-")]
    delimiter = _delimiter(sheet, lines[:2] + lines[-1:])
    length = len(_numbers(sheet, top, delimiter))
    if length == size * size:
        series = [[index] for index in lines]
    elif length == size > _WIDEST_LIST - 1 and _are_stacked(sheet, lines, delimiter, size):
        series = [lines[at : at + size] for at in range(0, len(lines), size)]
    elif len(lines) in (size - 1, size) and _is_triangle(sheet, lines, delimiter, size):
        series = [lines]
    else:
        _refuse_another_size(length, sheet, top, onto)
        return None
    draft = Draft(Notes(sheet.path), onto.network)
    sheet.note_title(top, draft.notes)
    chosen = series[_position(number, len(series), size, draft.notes)]
    rows = [Cells(_numbers(sheet, i, delimiter), sheet.path, sheet.line(i)) for i in chosen]
    if length == size * size:
        line = _fitted(rows[0], length)
        rows = [line._replace(values=line.values[at : at + size]) for at in range(0, length, size)]
    elif len(rows) < size:  # a triangle without its shortest row
        first, last = len(rows[0].values), len(rows[-1].values)
        rows.insert(0 if first < last else size, Cells([""] * (min(first, last) - 1), sheet.path))
    matrix = _unnamed(rows, onto, draft.notes)
    return _add_demands(matrix, delimiter, sheet.choices, draft)


def _numbers(sheet: Sheet, index: int, delimiter: str) -> list[str]:
    cells = sheet.cells(index, delimiter)
    return cells[next((at for at, cell in enumerate(cells) if cell), 0) : width(cells)]


def _is_numbers(sheet: Sheet, index: int) -> bool:
    words = sheet.text(index)[:200].translate(str.maketrans(',;|"', "    ")).split()[:5]
    return any(map(is_figure, words)) and all(is_figure(w) or is_missing(w) for w in words)


def _delimiter(sheet: Sheet, lines: list[int]) -> str:
    """Commas come last, because they may be decimal."""
    for delimiter in sorted(sheet.delimiters, key=lambda each: (each == ",", each == " ")):
        rows = [_numbers(sheet, index, delimiter) for index in lines]
        cells = [cell for row in rows for cell in row[:50]]
        if any(row[1:] for row in rows) and all(is_figure(c) or is_missing(c) for c in cells):
            return delimiter
    return ","


def _are_stacked(sheet: Sheet, lines: list[int], delimiter: str, size: int) -> bool:
    if len(lines) <= size or len(lines) % size:
        return False
    rows = [_numbers(sheet, index, delimiter) for index in lines[: 2 * size]]
    if any(len(row) != size for row in rows):
        return False
    return size > _WIDEST_LIST or not any(r[at % size].strip("0.,-") for at, r in enumerate(rows))


def _is_triangle(sheet: Sheet, lines: list[int], delimiter: str, size: int) -> bool:
    lengths = [len(sheet.cells(index, delimiter)) for index in lines]
    # A diagonal of dashes starts with a row that holds nothing else, and so is left out.
    shapes = [list(range(1, size + 1)), list(range(1, size)), list(range(2, size + 1))]
    return size > 2 and (lengths in shapes or lengths[::-1] in shapes)


def _refuse_another_size(length: int, sheet: Sheet, top: int, onto: Found) -> None:
    side, size = math.isqrt(length), len(onto.network.nodes)
    if side > 2 and side * side == length and length > size + 1:
        cause = f"this line could be a matrix of {side} x {side}, but {onto.network.name} has"
        raise InputError(f"{cause} {size} nodes", sheet.path, sheet.line(top))


def _position(number: str | None, count: int, size: int, notes: Notes) -> int:
    holds = f"holds {count} matri{'ces' if count > 1 else 'x'} of {size} x {size}"
    if number is None:
        if count > 1:
            example = f"{os.path.basename(notes.path)}#2"
            notes.add(f"{holds}; took the first, and --demands {example} takes the second")
        return 0
    if not number.isdecimal() or len(number) > 9 or not 1 <= int(number) <= count:
        raise InputError(f"{holds}; choose from #1 to #{count}, not #{number}", notes.path)
    return int(number) - 1
