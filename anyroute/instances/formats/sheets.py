"""Rows that may hold a table: lines of text whose delimiter is open, or cells split already."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from anyroute.errors import InputError
from anyroute.files import FilePath
from anyroute.instances.formats.cells import DATA_FRAME, DELIMITERS, Cells, frame_rows, split_rows
from anyroute.instances.formats.choices import Choices
from anyroute.instances.formats.notes import Notes, shown
from anyroute.instances.formats.numbers import is_broken

TITLE_LINES = 50  # how far down the start of a table is looked for


@dataclass
class Sheet:
    """``name`` is its tab or its title. A ``headed`` sheet's first row is known to be a header."""

    path: FilePath
    body: list[Any]  # lines of text, or else `Cells`
    choices: Choices = field(default_factory=Choices)
    name: str = ""
    headed: bool = False
    in_workbook: bool = False  # where no value can slip into the next column
    remark: str = ""  # a warning for whoever reads it
    first_line: int = 1

    def __post_init__(self) -> None:
        self.is_split = bool(self.body) and isinstance(self.body[0], Cells)
        self.delimiters = (",",) if self.is_split else DELIMITERS

    def __len__(self) -> int:
        return len(self.body)

    def text(self, index: int) -> str:
        """A row as text, with nothing around it; empty for an empty row."""
        row = self.body[index]
        return ",".join(row.values).strip(",") if self.is_split else row.strip(" \t,;")

    def line(self, index: int) -> int | None:
        return self.body[index].line if self.is_split else self.first_line + index

    def rows(self, delimiter: str, start: int = 0, *, header: bool = False) -> Iterator[Cells]:
        """The rows that hold something. A ``header`` may stand behind a ``#``."""
        body = self.body[start:]
        if self.is_split:
            return (row for row in body if any(row.values))
        if header and body:
            body[0] = body[0].lstrip("# ")
        return split_rows(body, delimiter, self.path, self.first_line + start)

    def part(self, start: int, stop: int | None = None, name: str = "") -> "Sheet":
        first_line = self.first_line + start
        return replace(self, body=self.body[start:stop], first_line=first_line, name=name)

    def filled(self, most: int | None = TITLE_LINES) -> list[int]:
        return list(islice(filter(self.text, range(len(self))), most))

    def is_comment(self, index: int) -> bool:
        return self.text(index).startswith("#")

    def uncommented(self, most: int | None = TITLE_LINES) -> list[int]:
        return [index for index in self.filled(most) if not self.is_comment(index)]

    def peek(self, index: int, delimiter: str, count: int = 1) -> list[list[str]]:
        """The cells of a few rows from ``index`` on, as far as the delimiter can split them."""
        rows = self.part(index, index + 4 * count + 1).rows(delimiter, header=True)
        found: list[list[str]] = []
        with suppress(InputError):
            found.extend(row.values for row in islice(rows, count))
        return found

    def cells(self, index: int, delimiter: str) -> list[str]:
        """The cells of one row, or none if the delimiter cannot split it."""
        return next(iter(self.part(index, index + 1).peek(0, delimiter)), [])

    def note_title(self, stop: int, notes: Notes, what: str = "header") -> None:
        for index in range(stop):
            text = self.text(index).strip('" \t,;')
            if text and not text.lower().startswith(("#", "sep=")):
                notes.add(f"ignored {shown(text)} above the {what}", self.line(index), kind="title")


def frame_sheet(frame: Any, choices: Choices) -> Sheet:
    """pandas numbers the columns of a DataFrame that was read without a header."""
    rows = frame_rows(frame)
    headed = rows[0].values != [str(at) for at in range(len(frame.columns))]
    return Sheet(DATA_FRAME, rows[not headed :], choices, headed=headed)


def without_comments(rows: list[Cells], names: Collection[str], notes: Notes) -> list[Cells]:
    """Drop the rows that start with ``#``, unless that begins a name such as ``#1``."""
    marked = [row for row in rows if row.values[0].startswith("#")]
    if not marked or (len(marked) == len(rows) and all(any(row.values[1:]) for row in rows)):
        return rows
    elsewhere = {value for row in rows for value in row.values[1:]}
    kept = []
    for row in rows:
        first = row.values[0]
        if not first.startswith("#") or first in names or first in elsewhere or is_broken(first):
            kept.append(row)
        elif any(row.values[1:]):
            notes.add("ignored a row that starts with #", row.line)
    return kept
