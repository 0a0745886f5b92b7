"""Splits delimited text, or a pandas DataFrame, into rows of text cells."""

import csv
import re
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from anyroute.errors import InputError
from anyroute.files import FilePath

DELIMITERS = (",", ";", "\t", "|", " ")
DATA_FRAME = "DataFrame"

_PADDING = " \t\n\xa0\u200b\u200e\u200f\u202f"
_FLOAT = re.compile(r"\d{1,9}\.0{1,20}|\d(\.\d{1,20})?[eE]\+0\d")
_RULE = "-=:+ "


class Exact(str):
    """A number that its source held as a number, so that its point is decimal for sure."""

    unit = ""  # what its number format shows beside it


class Cells(NamedTuple):
    """One row. A row of a DataFrame has no line, and its ``path`` gives its label."""

    values: list[str]
    path: FilePath
    line: int | None = None

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.line)


def split_rows(
    lines: Iterable[str], delimiter: str, path: FilePath, first_line: int = 1
) -> Iterator[Cells]:
    """The rows of ``lines``. Empty rows and rules of dashes are left out."""
    reader = csv.reader(
        _tidied(lines, delimiter), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    line = first_line
    try:
        for values in reader:
            cleaned = [_clean(value) for value in values]
            if any(value.strip(_RULE) for value in cleaned):
                yield Cells(cleaned, path, line)
            line = first_line + reader.line_num
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "the quotes do not pair up"
        raise InputError(cause, path, line) from None


def _tidied(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    """Strict parsing catches a stray quote, but takes no blanks after a closing one."""
    after_quote = re.compile(f'" +(?={re.escape(delimiter)}|$)')
    for line in lines:
        if line.lstrip().startswith("#") and line.count('"') % 2:
            yield line.replace('"', "") + "\n"
        elif delimiter == " ":
            yield line.replace("\t", " ").strip() + "\n"
        else:
            yield (after_quote.sub('"', line) if '"' in line else line) + "\n"


def _clean(value: str) -> str:
    value = value.strip(_PADDING)
    # ="007" is how Excel is kept from dropping the zeros.
    return value[2:-1] if value.startswith('="') and value.endswith('"') else value


def as_node(cell: str, nodes: Collection[str] = ()) -> str:
    """NumPy saves node 2 as ``2.0`` or ``2.000e+00``."""
    if cell in nodes or not _FLOAT.fullmatch(cell) or float(cell) % 1:
        return cell
    return str(int(float(cell)))


def width(values: Sequence[str]) -> int:
    """The number of cells up to the last one that holds something."""
    size = len(values)
    while size and not values[size - 1]:
        size -= 1
    return size


def without_margin(rows: list[Cells]) -> list[Cells]:
    """Spreadsheets keep the empty columns to the left of a table."""
    margin = min((next(at for at, v in enumerate(row.values) if v) for row in rows), default=0)
    return [row._replace(values=row.values[margin:]) for row in rows] if margin else rows


def is_frame(source: object) -> bool:
    pandas = sys.modules.get("pandas")  # whoever holds a DataFrame has imported it
    return pandas is not None and isinstance(source, pandas.DataFrame)


def frame_rows(frame: Any, *, labels: bool = False) -> list[Cells]:
    """The header and the rows, with the index in front if it is named or ``labels`` are wanted."""
    import pandas as pd

    def text(value: Any) -> str:
        if pd.api.types.is_list_like(value):
            return ";".join(map(text, value))
        return "" if pd.isna(value) else as_cell(value)

    row_labels = list(frame.index)
    if labels or any(name and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    rows = [Cells([text(name) for name in frame.columns], DATA_FRAME)]
    for label, row in zip(row_labels, frame.itertuples(index=False, name=None), strict=False):
        if any(values := [text(value) for value in row]):
            rows.append(Cells(values, f"{DATA_FRAME}, row {label}"))
    return rows


def as_cell(value: object) -> str:
    """A value from a workbook, a DataFrame or JSON as a cell."""
    if isinstance(value, list):
        return ";".join(map(as_cell, value))
    if isinstance(value, float):
        return Exact(as_text(value))
    return "" if value is None else _clean(as_text(value))


def as_text(value: object) -> str:
    """A Python value as a cell. pandas turns node 1 into 1.0 when its column has a gap."""
    return str(value) if isinstance(value, str) else str(value).removesuffix(".0")
