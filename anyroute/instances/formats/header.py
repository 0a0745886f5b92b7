"""Finds a table's header, or says which ``--columns`` would make a row one."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from anyroute.errors import InputError
from anyroute.instances.formats.cells import width
from anyroute.instances.formats.choices import flag
from anyroute.instances.formats.columns import CHOSEN, ENDS, Columns, fold
from anyroute.instances.formats.decimals import is_figure
from anyroute.instances.formats.numbers import listed, shown
from anyroute.instances.formats.sheets import Sheet
from anyroute.instances.formats.units import mostly_amounts

SAMPLE_ROWS = 200

# No node is called so, while "Node1" and "A" may head a column or be its first cell.
PLAIN_HEADINGS = ("source", "from", "src", "origin", "tail", "u")
_LETTERS = ("a", "b", "z", "i", "j", "d")
_WIDEST = 40  # columns that advice looks at


class NoHeader(InputError):
    """No row names the required columns; the text may be something other than such a table."""


class Start(NamedTuple):
    row: int
    delimiter: str


def find_header(
    sheet: Sheet, columns: Columns, required: Sequence[str], nodes: Collection[str] = ()
) -> Start | None:
    for start, values in _candidates(sheet, columns):
        if is_header(values, columns, required) and not _is_data(sheet, start, columns, nodes):
            return start
    return None


def is_header(values: Sequence[str], columns: Columns, required: Sequence[str]) -> bool:
    claims = columns.claims(values)
    if not all(name in claims and claims[name].positions for name in required):
        return False
    # A lone letter heads an end only beside another: "from,A,B" tops a matrix.
    ends = [claims[end] for end in ENDS if end in required]
    letters = [fold(values[claim.positions[0]]) for claim in ends if claim.rank != CHOSEN]
    return not any(each in _LETTERS for each in letters) or all(len(each) == 1 for each in letters)


def _candidates(sheet: Sheet, columns: Columns) -> Iterator[tuple[Start, list[str]]]:
    """The rows that could be a header. A comment, and blanks for a delimiter, come last."""
    filled = sorted(sheet.filled(1) if sheet.headed else sheet.filled(), key=sheet.is_comment)
    filled = [index for index in filled if len(sheet.text(index)) < 10_000]
    for blanks in (False, True):
        for index in filled:
            for delimiter in (each for each in sheet.delimiters if (each == " ") == blanks):
                if values := _headings(sheet, Start(index, delimiter), columns):
                    yield Start(index, delimiter), values


def _headings(sheet: Sheet, start: Start, columns: Columns) -> list[str]:
    values, below = [*sheet.peek(*start, 2), [], []][:2]
    fits_below = len(below) > 1 and width(below) <= len(values)
    if sheet.is_comment(start.row) and not sheet.headed and not fits_below:
        return []
    if start.delimiter == " " and any(re.search(r"\w[,;|]\w", value) for value in values):
        return []
    if start.delimiter == " " and 2 * len(columns.claims(values)) <= len(values):
        # A title such as "Links from A to B" is no header, unless the rows below match it.
        return values if len(below) == len(values) and not _is_prose(values, columns) else []
    return values


def _is_prose(words: Sequence[str], columns: Columns) -> bool:
    ends = [at for at, word in enumerate(words) if columns.name_of(word) in ENDS]
    return bool(ends) and ends[-1] - ends[0] > 1


def _is_data(sheet: Sheet, start: Start, columns: Columns, nodes: Collection[str]) -> bool:
    """Whether what reads as a header is a first link, a first demand or the top of a matrix."""
    values, *body = sheet.peek(*start, SAMPLE_ROWS)
    claims = columns.claims(values)
    if set(claims) != set(ENDS) or any(claim.rank == CHOSEN for claim in claims.values()):
        return False
    places = [claims[end].positions[0] for end in ENDS]
    source, target = (values[at] for at in places)
    rest = [value for value in values[1:] if value]
    if target in nodes and (source in nodes or 2 * sum(v in nodes for v in rest) > len(rest)):
        return True
    others = [value for at, value in enumerate(values) if value and at not in places]
    if sheet.headed or not all(map(is_figure, others)):
        return False
    below = {row[at] for row in body if row != values for at in places if at < len(row)}
    above = [index for index in sheet.filled() if index < start.row and not sheet.is_comment(index)]
    signs = (
        source in below or target in below,
        bool(others),
        fold(source) not in PLAIN_HEADINGS,
        bool(above) and width(sheet.cells(above[-1], start.delimiter)) == width(values),
    )
    return sum(signs) >= 2


def no_header(
    sheet: Sheet,
    columns: Columns,
    required: Sequence[str],
    nodes: Collection[str] = (),
    expected: Sequence[str] = (),
) -> NoHeader:
    """Say what the row that comes nearest to a header lacks, and how to mend that."""
    cause = f"has no header row with the columns {','.join(required)}"
    start = _nearest(sheet, columns)
    if start is None:
        return NoHeader(cause, sheet.path)
    header, *body = sheet.peek(*start, SAMPLE_ROWS)
    claims = {name: claim.positions for name, claim in columns.claims(header).items()}
    lacking = [name for name in (*required, *expected) if not claims.get(name)]
    taken = {name: positions[0] for name, positions in claims.items() if positions}
    guesses = guess_columns(lacking, header, body, taken, columns, nodes)
    if not lacking or not (lacking[0] in guesses or claims or columns.table):
        return NoHeader(cause, sheet.path)
    cause = f"the header lacks the column {lacking[0]!r}"
    if lacking[0] in guesses and columns.slip_of(header[guesses[lacking[0]]]) == lacking[0]:
        cause = f"unknown column {shown(header[guesses[lacking[0]]])}; did you mean {lacking[0]!r}?"
    else:
        cause += f"; it has {listed(list(filter(None, header)))}."
    if columns.table:
        mends = [(name, header[guesses[name]]) for name in lacking if name in guesses]
        mends += [(name, "HEADING") for name in lacking if name in required and name not in guesses]
        cause += f" Say which is which, as in {flag(mends)}"
    return NoHeader(cause.rstrip("."), sheet.path, sheet.line(start.row))


def _nearest(sheet: Sheet, columns: Columns) -> Start | None:
    """The row of words with the most known headings, else the first that tops rows as wide."""
    best, best_score = None, (0, False, False)
    for start, values in _candidates(sheet, columns):
        words = list(filter(None, values))
        if len(words) < 2 or 2 * sum(map(is_figure, words)) >= len(words):
            continue
        body = sheet.peek(*start, 6)[1:]
        fits = bool(body) and all(1 < width(row) <= width(values) for row in body[:2])
        tops_numbers = any(mostly_amounts(column(body, at)) for at in range(width(values)))
        known = sum(len(word) > 1 and columns.name_of(word) is not None for word in words)
        score = (known, fits and len(words) == width(body[0]), fits and tops_numbers)
        is_words = not sheet.is_comment(start.row) and not any(map(is_figure, words))
        if score > best_score and (known or is_words or len(words) > 3):
            best, best_score = start, score
    return best


def column(rows: Sequence[Sequence[str]], position: int) -> list[str]:
    return [row[position] if position < len(row) else "" for row in rows]


def guess_columns(
    lacking: Sequence[str],
    header: Sequence[str],
    body: Sequence[Sequence[str]],
    taken: dict[str, int],
    columns: Columns,
    nodes: Collection[str] = (),
) -> dict[str, int]:
    """For advice: the likeliest position of each lacking column, by its spelling or its cells."""
    found = dict(taken)

    def free() -> list[int]:
        return [at for at, name in enumerate(header[:_WIDEST]) if name and at not in found.values()]

    for at in free():
        last_word = re.split(r"[\W_]+", header[at].partition("(")[0].strip())[-1]
        name = columns.slip_of(header[at]) or (len(last_word) > 1 and columns.name_of(last_word))
        if name and name in lacking:
            found.setdefault(name, at)
    if any(end in lacking and end not in found for end in ENDS):
        known = [found[end] for end in ENDS if end in found]
        pairs = [(known[0], at) for at in free()] if known else list(combinations(free(), 2))
        scores = {pair: likeness_to_ends(body, pair, nodes) for pair in pairs}
        best = max(scores.values(), default=(0.0, 0.0))
        # Wrong advice, once followed, gives a wrong network; so a tie gives none.
        tied = [pair for pair in pairs if scores[pair][:3] == best[:3]]
        if len(tied) == 1:
            found |= zip(
                [end for end in ENDS if end not in found], tied[0][len(known) :], strict=True
            )
    for name in (name for name in lacking if name not in found and name not in ENDS):
        numeric = name not in ("node", "id", "group", "link", "layer")
        fitting = [at for at in free() if mostly_amounts(column(body, at)) == numeric]
        named = [at for at in fitting if any(cell in nodes for cell in column(body, at))]
        fitting = named if name == "node" and named else fitting
        if len(fitting) == 1 or (fitting and name == "volume"):
            found[name] = fitting[-1]
    return {name: found[name] for name in lacking if name in found}


def likeness_to_ends(
    rows: Sequence[Sequence[str]], pair: tuple[int, int], nodes: Collection[str] = ()
) -> tuple[float, float, bool, int]:
    """The two ends are nodes and share their values, though not within a row."""
    first, second = pair
    sources, targets = column(rows, first), column(rows, second)
    values = {*sources, *targets}
    size = len(values) or 1
    loops = sum(a == b for a, b in zip(sources, targets, strict=True)) / (len(rows) or 1)
    return (
        sum(value in nodes for value in values) / size,
        len(set(sources) & set(targets)) / size - 2 * loops,
        not any(map(is_figure, values)),
        -abs(second - first),
    )
