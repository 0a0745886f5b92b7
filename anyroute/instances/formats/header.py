"""Finds a table's header and what each column gives, or says which ``--columns`` would tell."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, filterfalse, islice
from typing import NamedTuple

from anyroute.errors import InputError
from anyroute.instances.formats.cells import Cells, width
from anyroute.instances.formats.choices import NONE, flag
from anyroute.instances.formats.columns import CHOSEN, ENDS, LIKELY, Columns, fold
from anyroute.instances.formats.notes import Notes, listed, shown
from anyroute.instances.formats.numbers import is_figure
from anyroute.instances.formats.sheets import Sheet
from anyroute.instances.formats.units import (
    NOT_CONVERTED,
    is_missing,
    mostly_amounts,
    priced_per,
    unit_in,
)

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


def find_header(sheet: Sheet, columns: Columns, *forms: Sequence[str]) -> Start | None:
    """The first row that has the columns of a form. The ``forms`` are tried in their order."""
    for required, (start, values) in ((f, c) for f in forms for c in _candidates(sheet, columns)):
        if is_header(values, columns, required) and not _is_data(sheet, start, columns):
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


def _is_data(sheet: Sheet, start: Start, columns: Columns) -> bool:
    """Whether what reads as a header is a first link, a first demand or the top of a matrix."""
    values, *body = sheet.peek(*start, SAMPLE_ROWS)
    claims, nodes = columns.claims(values), columns.nodes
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
    above = [index for index in sheet.uncommented() if index < start.row]
    signs = (
        source in below or target in below,
        bool(others),
        fold(source) not in PLAIN_HEADINGS,
        bool(above) and width(sheet.cells(above[-1], start.delimiter)) == width(values),
    )
    return sum(signs) >= 2


def no_header(
    sheet: Sheet, columns: Columns, required: Sequence[str], expected: Sequence[str] = ()
) -> NoHeader:
    """Say what the row that comes nearest to a header lacks, and how to mend that."""
    cause = f"has no header row with the columns {','.join(required)}"
    start = _nearest(sheet, columns)
    if start is None:
        return NoHeader(cause, sheet.path)
    rows = sheet.peek(*start, SAMPLE_ROWS)
    header, claims = rows[0], columns.claims(rows[0])
    taken = {name: claim.positions[0] for name, claim in claims.items() if claim.positions}
    lacking = [name for name in (*required, *expected) if name not in taken]
    guesses = _guess_columns(lacking, rows, taken, columns)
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


def _guess_columns(
    lacking: Sequence[str], rows: list[list[str]], taken: dict[str, int], columns: Columns
) -> dict[str, int]:
    """For advice: the likeliest position of each lacking column, by its spelling or its cells."""
    (header, *body), found, nodes = rows, dict(taken), columns.nodes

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
            open_ends = [end for end in ENDS if end not in found]
            found |= zip(open_ends, tied[0][len(known) :], strict=True)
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


@dataclass
class Header:
    """A row of headings, with the cells under each. Messages call a heading ``what``."""

    row: Cells
    cells_at: Callable[[int], Sequence[str]]
    columns: Columns
    notes: Notes
    what: str = "column"

    def positions(self) -> dict[str, int]:
        """The position of each known column. What is left out or assumed goes to the notes."""
        header, columns = self.row.values, self.columns
        claims, positions = columns.claims(header, final=True), {}
        for name, (rank, places) in claims.items():
            if rank >= LIKELY and name in columns.amounts:
                places = list(filter(self._holds_amounts, places))
                places = places if len({fold(header[at]) for at in places}) == 1 else []
            if places:
                positions[name] = self._one_of(name, places)
                self._note_guess(name, header[positions[name]], rank)
        positions |= self._columns_of_units(positions)
        used = set(positions.values())
        ignored = [at for at, heading in enumerate(header) if fold(heading) and at not in used]
        for at in ignored[:100]:
            self._check_spelling(at, claims)
        if ignored:
            known = ", ".join(
                n for n in columns.names if not n[-1].isdigit() and n not in positions
            )
            plural = "s" if ignored[1:] else ""
            remedy = "; --columns NAME=HEADING takes one for" if columns.table else "; known are"
            text = f"ignored the {self.what}{plural} {listed([header[at] for at in ignored], 12)}"
            self.notes.add(f"{text}{remedy} {known}" if known else text, self.row.line)
        return positions

    def _holds_amounts(self, at: int) -> bool:
        return mostly_amounts(islice(filterfalse(is_missing, self.cells_at(at)), 200))

    def _columns_of_units(self, positions: dict[str, int]) -> dict[str, int]:
        """``length_unit`` is for the length, ``unit`` or ``currency`` for what its cells fit."""
        header, found = self.row.values, {}
        for at, heading in enumerate(header[:200]):
            rest = re.sub(r"(?i)units?( of)?|uom|currency", "", heading)
            if rest == heading or at in positions.values() or self._holds_amounts(at):
                continue
            owner = self.columns.name_of(rest.strip(" _"))
            for name, of in ((n, q) for n, q in self.columns.amounts.items() if n in positions):
                cells = {*self.cells_at(at)} - ({"m"} if of != "length" else set())
                is_money = of == "money"
                fits = any(unit_in(c, of) or (is_money and priced_per(c, "length")) for c in cells)
                is_open = owner not in positions and not unit_in(header[positions[name]], of)
                if owner == name or (fits and is_open) or (is_money and "curr" in heading.lower()):
                    found[f"unit of {name}"] = at
        return found

    def _one_of(self, name: str, places: list[int]) -> int:
        """Of several columns for one thing the fullest counts, if the others are empty or agree."""
        if len(places) == 1 or name == "id":
            return places[0]
        header, cells = self.row.values, {at: self.cells_at(at) for at in places[:20]}
        first, *others = sorted(cells, key=lambda at: sum(map(is_missing, cells[at])))
        for other in others:
            pairs = zip(cells[first], cells[other], strict=True)
            differing = next(((a, b) for a, b in pairs if a != b and not is_missing(b)), None)
            if differing is None:
                continue
            alike = fold(header[first]) == fold(header[other])
            one, two = (flag([(name, at + 1 if alike else header[at])]) for at in (first, other))
            # Sheets of fibres repeat their headings for the way back.
            has_two_blocks = sum(count > 1 for count in Counter(filter(None, header)).values()) > 1
            if alike and name in self.columns.amounts and has_two_blocks:
                text = f"the directions differ in {name}, as {' and '.join(map(shown, differing))}"
                self.notes.add(f"{text}; took the first, or add {two}", self.row.line)
                break
            remedy = f"choose with {one} or {two}" if self.columns.table else "rename or remove one"
            both = f"{shown(header[first])} and {shown(header[other])}"
            raise self.row.error(f"both {both} give the {name}; {remedy}")
        return first

    def _note_guess(self, name: str, heading: str, rank: int) -> None:
        meaning, note = self.columns.meaning(heading), partial(self.notes.add, line=self.row.line)
        has_unit = rank != CHOSEN and meaning and meaning.unit.lower() not in ("", "km")
        if has_unit or (rank >= LIKELY and name in self.columns.amounts):
            unit = ", which is in bit/s," if fold(heading) == "linkspeedraw" else ""
            note(f"took {shown(heading)}{unit} for the {name}; {NOT_CONVERTED}")
        elif rank == LIKELY and name in ENDS and fold(heading) in ("a", "b", "z"):
            note(f"took {shown(heading)} for the heading of the {name}, not for a node")

    def _check_spelling(self, at: int, claimed: Collection[str]) -> None:
        """Refuse a heading that is a slip away from a lacking column, if its cells fit that one."""
        heading = self.row.values[at]
        name = self.columns.slip_of(heading)
        if name is None or name in claimed or name in ("id", "node", *ENDS):
            return
        if name in self.columns.amounts and not self._holds_amounts(at):
            return
        cause = f"unknown {self.what} {shown(heading)}; did you mean {name!r}?"
        if self.columns.table:
            cause += f" If not, add {flag([(name, NONE)])}; if so, {flag([(name, heading)])}"
        raise self.row.error(cause)
