"""Tells the totals that spreadsheets add from links, demands and nodes."""

import math
import re
from collections.abc import Collection, Iterable, Sequence

from anyroute.instances.formats.cells import Cells, width
from anyroute.instances.formats.notes import Notes
from anyroute.instances.formats.numbers import is_figure

_WORDS = re.compile(
    r"\b((sub|grand)?totals?|totale?s?|sum|summe|suma|somme|summa|gesamt\w*|razem|итого|overall"
    r"|average|avg|mean)\b|^\W*(all|max|min|count|σ|∑)\W*$",
    re.I,
)


def says_total(label: str) -> bool:
    return _WORDS.search(label[:100].replace("_", " ")) is not None


def adds_up(total: str, cells: Iterable[str]) -> bool:
    """Whether ``total`` is the sum of the numbers among ``cells``, with either decimal mark."""
    figures = [re.sub(r"[^\d.,]", "", cell) for cell in (total, *cells) if is_figure(cell)]
    if not is_figure(total) or len(figures) < 2:
        return False
    for thousands in ",.":
        try:
            stated, *parts = (float(f.replace(thousands, "").replace(",", ".")) for f in figures)
        except ValueError:
            continue
        if stated and math.isclose(stated, sum(parts), rel_tol=1e-6):
            return True
    return False


def without_totals(rows: list[Cells], nodes: Collection[str], notes: Notes) -> list[Cells]:
    """Drop a matrix's margins, which are known by their label or, at the end, by their sums."""
    top = rows[0].values[: width(rows[0].values)]
    last = len(top) - 1
    across = [row.values[1 : last + 1] for row in rows[1:] if len(row.values) > last]
    dropped = {
        at for at in range(1, last + 1) if _is_margin(top[at], across if at == last else [], nodes)
    }
    if dropped:
        notes.add("ignored a column of totals", rows[0].line)
        kept = [[v for at, v in enumerate(row.values) if at not in dropped] for row in rows]
        rows = [row._replace(values=values) for row, values in zip(rows, kept, strict=True)]
    down = list(zip(*(row.values[1:] for row in rows[1:]), strict=False))
    body = []
    for row in rows[1:]:
        if _is_margin(row.values[0], down if row is rows[-1] else [], nodes):
            notes.add("ignored a row of totals", row.line)
        else:
            body.append(row)
    return [rows[0], *body]


def _is_margin(label: str, lines: Sequence[Sequence[str]], nodes: Collection[str]) -> bool:
    """``lines`` run across the margin and end in it."""
    if label in nodes or is_figure(label):
        return False
    sums = [adds_up(line[-1], line[:-1]) for line in lines if len(line) > 2 and any(line[:-1])]
    return says_total(label) or label.lower() == "(blank)" or (len(sums) > 1 and all(sums))
