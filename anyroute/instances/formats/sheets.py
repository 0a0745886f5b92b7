"""Rows that may hold a table: lines of text whose delimiter is open, or cells split already."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, ClassVar, Self

from anyroute.errors import InputError
from anyroute.files import FilePath
from anyroute.instances.formats.cells import DATA_FRAME, DELIMITERS, Cells, frame_rows, split_rows
from anyroute.instances.formats.choices import Choices
from anyroute.instances.formats.notes import Notes
from anyroute.instances.formats.numbers import is_broken, shown

TITLE_LINES = 50  # how far down the start of a table is looked for


@dataclass(kw_only=True)
class Sheet(ABC):
    """``name`` is its tab or its title. A ``headed`` sheet's first row is known to be a header."""

    delimiters: ClassVar[Sequence[str]]

    path: FilePath
    choices: Choices = field(default_factory=Choices)
    name: str = ""
    headed: bool = False
    in_workbook: bool = False  # where no value can slip into the next column
    remark: str = ""  # a warning for whoever reads it

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def text(self, index: int) -> str:
        """A row as text, with nothing around it; empty for an empty row."""

    @abstractmethod
    def line(self, index: int) -> int | None: ...

    @abstractmethod
    def rows(self, delimiter: str, start: int = 0, *, header: bool = False) -> Iterator[Cells]:
        """The rows that hold something. A ``header`` may stand behind a ``#``."""

    @abstractmethod
    def part(self, start: int, stop: int | None = None, name: str = "") -> Self: ...

    def filled(self, most: int | None = TITLE_LINES) -> list[int]:
        return list(islice(filter(self.text, range(len(self))), most))

    def is_comment(self, index: int) -> bool:
        return self.text(index).startswith("#")

    def peek(self, index: int, delimiter: str, count: int = 1) -> list[list[str]]:
        """The cells of a few rows from ``index`` on, as far as the delimiter can split them."""
        rows = self.part(index, index + 4 * count + 1).rows(delimiter, header=True)
        found: list[list[str]] = []
        try:
            found.extend(row.values for row in islice(rows, count))
        except InputError:
            return found
        return found

    def cells(self, index: int, delimiter: str) -> list[str]:
        """The cells of one row, or none if the delimiter cannot split it."""
        return next(iter(self.part(index, index + 1).peek(0, delimiter)), [])

    def note_title(self, stop: int, notes: Notes) -> None:
        for index in range(stop):
            text = self.text(index).strip('" \t,;')
            if text and not text.lower().startswith(("#", "sep=")):
                notes.add(f"ignored {shown(text)} above the header", self.line(index), kind="title")


@dataclass(kw_only=True)
class TextSheet(Sheet):
    delimiters = DELIMITERS

    lines: list[str]
    first_line: int = 1

    def __len__(self) -> int:
        return len(self.lines)

    def text(self, index: int) -> str:
        return self.lines[index].strip(" \t,;")

    def line(self, index: int) -> int:
        return self.first_line + index

    def rows(self, delimiter: str, start: int = 0, *, header: bool = False) -> Iterator[Cells]:
        lines = self.lines[start:]
        if header and lines:
            lines[0] = lines[0].lstrip("# ")
        return split_rows(lines, delimiter, self.path, self.line(start))

    def part(self, start: int, stop: int | None = None, name: str = "") -> Self:
        return replace(self, lines=self.lines[start:stop], first_line=self.line(start), name=name)


@dataclass(kw_only=True)
class CellSheet(Sheet):
    delimiters = (",",)

    body: list[Cells]

    def __len__(self) -> int:
        return len(self.body)

    def text(self, index: int) -> str:
        return ",".join(self.body[index].values).strip(",")

    def line(self, index: int) -> int | None:
        return self.body[index].line

    def rows(self, delimiter: str, start: int = 0, *, header: bool = False) -> Iterator[Cells]:
        return (row for row in self.body[start:] if any(row.values))

    def part(self, start: int, stop: int | None = None, name: str = "") -> Self:
        return replace(self, body=self.body[start:stop], name=name)


def frame_sheet(frame: Any, choices: Choices) -> CellSheet:
    """pandas numbers the columns of a DataFrame that was read without a header."""
    rows = frame_rows(frame)
    headed = rows[0].values != [str(at) for at in range(len(frame.columns))]
    return CellSheet(path=DATA_FRAME, choices=choices, headed=headed, body=rows[not headed :])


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
