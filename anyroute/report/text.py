"""Numbers, names and tables as plain text."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from anyroute.errors import printable

MISSING = "-"


def number(value: float | None, digits: int = 10) -> str:
    """Up to ``digits`` significant digits; large numbers are written out in full."""
    if value is None or math.isnan(value):
        return MISSING
    return f"{value:.0f}" if abs(value) >= 10**digits - 0.5 else f"{value + 0:.{digits}g}"


def percent(share: float | None) -> str:
    """A share as a percentage, with enough digits to tell a small gap from none."""
    if share is None or math.isnan(share):
        return MISSING
    return f"{100 * share:.{4 if 0 < abs(share) < 1e-3 else 2}f} %"


def cell(value: Any) -> str:
    if value is None or isinstance(value, float):
        return number(value, 6)
    if isinstance(value, tuple | list):
        return " ".join(cell(part) for part in value) or MISSING
    return printable(str(value))


def aligned(
    rows: Sequence[Mapping[str, Any]], *, header: bool = True, width: int | None = None
) -> str:
    """Rows as columns of text: numbers to the right, the rest to the left.

    Within a ``width``, the text beside a label is wrapped, and a table goes on in further blocks.
    """
    columns = list(dict.fromkeys(name for row in rows for name in row))
    lines = [[cell(row.get(name)) for name in columns] for row in rows]
    if header:
        lines.insert(0, [printable(name) for name in columns])
    for position, name in enumerate(columns):
        size = max(len(line[position]) for line in lines)
        numeric = all(isinstance(row.get(name), int | float | None) for row in rows)
        for line in lines:
            line[position] = line[position].rjust(size) if numeric else line[position].ljust(size)
    if width is not None and len(columns) == 2:
        return "\n".join(
            wrapped(f"{label}  {text}", width, len(label) + 2) for label, text in lines
        )
    return in_blocks(lines, 1, width)


def wrapped(line: str, width: int | None, indent: int) -> str:
    """Break between words, so that names and paths stay whole."""
    line = line.rstrip()
    if width is None or len(line) <= width:
        return line
    margin = " " * min(indent, width // 2)
    return textwrap.fill(
        line, width, subsequent_indent=margin, break_long_words=False, break_on_hyphens=False
    )


def in_blocks(lines: Sequence[Sequence[str]], labels: int, width: int | None) -> str:
    """Padded cells as a grid. Columns that do not fit follow below, after the ``labels`` again."""
    sizes = [len(text) + 2 for text in lines[0]] if lines else []
    blocks, used = [list(range(min(labels, len(sizes))))], sum(sizes[:labels])
    for position in range(labels, len(sizes)):
        if width is not None and used + sizes[position] > width + 2 and blocks[-1][labels:]:
            blocks.append(list(range(labels)))
            used = sum(sizes[:labels])
        blocks[-1].append(position)
        used += sizes[position]
    return "\n\n".join(
        "\n".join("  ".join(line[position] for position in block).rstrip() for line in lines)
        for block in blocks
    )
