"""Cuts a sheet that holds several tables, one below the other, into one sheet for each."""

import re
from itertools import pairwise
from typing import Literal, NamedTuple

from anyroute.instances.formats.columns import ENDS, Columns, fold
from anyroute.instances.formats.header import PLAIN_HEADINGS, is_header
from anyroute.instances.formats.headings import DEMAND_COLUMNS, LINK_COLUMNS, SITE_COLUMNS
from anyroute.instances.formats.sheets import Sheet

Role = Literal["links", "demands", "sites"]

_WORDS: dict[Role, str] = {
    "links": "links?|edges?|arcs?|fib(?:re|er)s?|spans?|interfaces|cables|trunks?|topology",
    "demands": "demands?|traffic|services?|requests|lightpaths|flows|commodities|^matrix$|^tm$",
    "sites": "nodes?|sites?|cities|routers?|switch(?:es)?|oxcs?|locations|vertices|pops",
}
_PLURALS = "links|edges|arcs|fibres|fibers|demands|traffic|services|requests|lightpaths|nodes|sites"
_TITLE = re.compile(
    rf"\W*(?P<adjective>[^\W\d_]+ )?({_PLURALS}|\w+_table)([ _](table|list|section|matrix))?"
    r"([ :=]+\d+| ?\(.*\))?\W*",
    re.I,
)
_NUMBER_CELL = re.compile(r'(?:^|[,;\t|" ])[-+]?\d[\d.,]*(?:$|[,;\t|" ])')
_SOURCE_WORD = re.compile(r"\b(source|src|from|origin)\b", re.I)
_SEPARATORS = re.compile(r"[,;\t|]")
_LONGEST_TITLE = 20  # rows


class _Cut(NamedTuple):
    title: int  # where the table above ends
    start: int
    name: str
    headed: bool


def role_in(name: str) -> Role | None:
    """What a tab's name or a title says that its table holds."""
    words = re.sub(r"[\W_\d]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).strip().lower()
    roles = [role for role, some in _WORDS.items() if re.search(rf"\b(?:{some})\b", words)]
    return roles[0] if len(roles) == 1 else None


def sections(sheet: Sheet) -> list[Sheet]:
    """A table begins at a title such as ``DEMANDS``, or at a header unlike the one before."""
    cuts = [] if sheet.headed else _cuts(sheet)
    parts: list[Sheet] = []
    start, name = 0, ""
    for cut, after in pairwise([_Cut(0, 0, "", False), *cuts, _Cut(len(sheet), 0, "", False)]):
        name = cut.name or name
        rows = sheet.part(cut.start, after.title)
        if cut.headed or after.title == len(sheet) or _holds_a_table(rows):
            first = cut.start if start == cut.title else start
            parts.append(sheet.part(first, after.title, name or sheet.name))
            start, name = after.title, ""
    return parts if len(parts) > 1 else [sheet.part(0, None, sheet.name or parts[0].name)]


def _cuts(sheet: Sheet) -> list[_Cut]:
    cuts: list[_Cut] = []
    header: list[str] = []
    role: Role | None = None
    title: int | None = None  # the row above, if it is a lone cell
    for index in range(len(sheet)):
        text = sheet.text(index)
        if not text:
            continue
        name = "" if title is None else sheet.text(title)
        is_apart = title is not None or not index or not sheet.text(index - 1)
        cells = _header_cells(text) if is_apart or _SOURCE_WORD.search(text) else []
        if cells and _is_sure(cells, name):
            named = role_in(name)
            if list(map(fold, cells)) != header or (named and role and named != role):
                if cuts and cuts[-1].title == title:
                    cuts.pop()
                cuts.append(_Cut(index if title is None else title, index, name, True))
                role = named or role_of_header(cells)
            header = list(map(fold, cells))
        elif cells and not header:
            header, role = list(map(fold, cells)), role or role_of_header(cells)
        elif is_title(text) and (role_in(text) != role or role is None):
            cuts.append(_Cut(index, index + 1, text, False))
            header, role = [], role_in(text)
        is_lone = len(text) < 100 and not _SEPARATORS.search(text)
        title = index if is_lone and (is_title(text) or not _NUMBER_CELL.search(text)) else None
        title = None if cells else title
    return cuts


def is_title(text: str) -> bool:
    """A comment such as ``# northern sites`` may stand amid the rows of one table."""
    match = _TITLE.fullmatch(text) if len(text) < 100 else None
    return match is not None and not (text.startswith("#") and match["adjective"])


def _header_cells(text: str) -> list[str]:
    if len(text) > 1000 or _NUMBER_CELL.search(text) or text.startswith("#"):
        return []
    cells = _SEPARATORS.split(text) if _SEPARATORS.search(text) else text.split()
    cells = [cell.strip('" ') for cell in cells]
    is_prose = not _SEPARATORS.search(text) and 2 * _known(cells) <= len(cells)
    has_ends = is_header(cells, LINK_COLUMNS, ENDS) or is_header(cells, DEMAND_COLUMNS, ENDS)
    return cells if not is_prose and (has_ends or _places_nodes(cells)) else []


def _places_nodes(cells: list[str]) -> bool:
    axes = (("longitude", "latitude"), ("x", "y"))
    return len(cells) > 2 and any(is_header(cells, SITE_COLUMNS, each) for each in axes)


def _known(cells: list[str]) -> int:
    return max(len(each.claims(cells)) for each in (LINK_COLUMNS, DEMAND_COLUMNS, SITE_COLUMNS))


def _is_sure(cells: list[str], title: str) -> bool:
    """``Site A,Site B`` may as well be a link."""
    if _known(cells) > 2:
        return True
    is_plain = any(fold(cell) in PLAIN_HEADINGS for cell in cells)
    return bool(title) and (is_plain or (is_title(title) and not title.startswith("#")))


def role_of_header(cells: list[str]) -> Role | None:
    """None if the header fits links and demands alike."""
    links, demands = _amounts(cells, LINK_COLUMNS), _amounts(cells, DEMAND_COLUMNS)
    if not is_header(cells, DEMAND_COLUMNS, ENDS) and _places_nodes(cells):
        return "sites"
    if demands - links:
        return None if links - demands else "demands"
    return "links" if links - demands else None


def _amounts(cells: list[str], columns: Columns) -> set[int]:
    claims = columns.claims(cells)
    return {at for name in claims if name in columns.amounts for at in claims[name].positions}


def _holds_a_table(rows: Sheet) -> bool:
    """Rows that do not are the title of the table below them."""
    texts = [rows.text(index) for index in rows.uncommented(100)]
    widths = [len(_SEPARATORS.split(text)) for text in texts]
    spaced = [len(text.split()) if _NUMBER_CELL.search(text) else 0 for text in texts]
    alike = any(a == b > 2 for sizes in (widths, spaced) for a, b in pairwise(sizes))
    pairs = [cells for text in texts if len(cells := re.split(r"\s*[,;\t|]\s*| +", text)) == 2]
    alike |= bool({first for first, _ in pairs} & {second for _, second in pairs})
    return alike or len(texts) > _LONGEST_TITLE or any(map(_header_cells, texts))
