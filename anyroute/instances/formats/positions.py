"""Settles which column of a table, or attribute of a graph, gives what, and says what is left."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice

from anyroute.errors import InputError
from anyroute.instances.formats.choices import NONE, flag
from anyroute.instances.formats.columns import CHOSEN, ENDS, LIKELY, Claim, Columns, fold
from anyroute.instances.formats.numbers import listed, shown
from anyroute.instances.formats.units import (
    NOT_CONVERTED,
    is_missing,
    mostly_amounts,
    priced_per,
    unit_in,
)

Note = Callable[[str], None]
CellsAt = Callable[[int], Sequence[str]]


def settle_positions(
    header: Sequence[str], cells_at: CellsAt, columns: Columns, note: Note, what: str = "column"
) -> dict[str, int]:
    """The position of each known column. What is left out or assumed goes to ``note``."""
    claims = columns.claims(header, final=True)
    positions = {}
    for name, claim in claims.items():
        if claim.rank >= LIKELY and name in columns.amounts:
            numeric = [at for at in claim.positions if _holds_amounts(cells_at(at))]
            claim = Claim(LIKELY, numeric if len({fold(header[at]) for at in numeric}) == 1 else [])
        if claim.positions:
            positions[name] = _one_of(name, claim.positions, header, cells_at, columns, note)
            _note_guess(name, header[positions[name]], claim.rank, columns, note)
    positions |= _columns_of_units(header, cells_at, columns, positions)
    used = set(positions.values())
    ignored = [at for at, heading in enumerate(header) if fold(heading) and at not in used]
    for at in ignored[:100]:
        _check_spelling(header[at], partial(cells_at, at), claims, columns, what)
    if ignored:
        known = ", ".join(n for n in columns.names if not n[-1].isdigit() and n not in positions)
        plural = "s" if ignored[1:] else ""
        remedy = "; --columns NAME=HEADING takes one for" if columns.table else "; known are"
        text = f"ignored the {what}{plural} {listed([header[at] for at in ignored], 12)}"
        note(f"{text}{remedy} {known}" if known else text)
    return positions


def _columns_of_units(
    header: Sequence[str], cells_at: CellsAt, columns: Columns, positions: dict[str, int]
) -> dict[str, int]:
    """``length_unit`` is for the length, and ``unit`` or ``currency`` for what its cells fit."""
    found = {}
    for at, heading in enumerate(header[:200]):
        rest = re.sub(r"(?i)units?( of)?|uom|currency", "", heading)
        if rest == heading or at in positions.values() or _holds_amounts(cells_at(at)):
            continue
        owner = columns.name_of(rest.strip(" _"))
        for name, of in ((n, q) for n, q in columns.amounts.items() if n in positions):
            cells = {*cells_at(at)} - ({"m"} if of != "length" else set())
            fits = any(unit_in(c, of) or (of == "money" and priced_per(c, "length")) for c in cells)
            is_open = owner not in positions and not unit_in(header[positions[name]], of)
            if owner == name or (fits and is_open) or (of == "money" and "curr" in heading.lower()):
                found[f"unit of {name}"] = at
    return found


def _holds_amounts(cells: Sequence[str]) -> bool:
    return mostly_amounts(islice((cell for cell in cells if not is_missing(cell)), 200))


def _one_of(
    name: str,
    places: list[int],
    header: Sequence[str],
    cells_at: CellsAt,
    columns: Columns,
    note: Note,
) -> int:
    """Of several columns for one thing the fullest counts, if the others are empty or agree."""
    if len(places) == 1 or name == "id":
        return places[0]
    first, *others = sorted(places[:20], key=lambda at: sum(map(is_missing, cells_at(at))))
    for other in others:
        pairs = zip(cells_at(first), cells_at(other), strict=True)
        differing = next(((a, b) for a, b in pairs if a != b and not is_missing(b)), None)
        if differing is None:
            continue
        alike = fold(header[first]) == fold(header[other])
        one, two = (flag([(name, at + 1 if alike else header[at])]) for at in (first, other))
        if alike and name in columns.amounts and _has_two_blocks(header):
            values = " and ".join(map(shown, differing))
            note(f"the directions differ in {name}, as {values}; took the first, or add {two}")
            break
        remedy = f"choose with {one} or {two}" if columns.table else "rename or remove one"
        both = f"{shown(header[first])} and {shown(header[other])}"
        raise InputError(f"both {both} give the {name}; {remedy}")
    return first


def _has_two_blocks(header: Sequence[str]) -> bool:
    """Sheets of fibres repeat their headings for the way back."""
    return sum(count > 1 for heading, count in Counter(header).items() if heading) > 1


def _note_guess(name: str, heading: str, rank: int, columns: Columns, note: Note) -> None:
    meaning = columns.meaning(heading)
    has_unit = rank != CHOSEN and meaning and meaning.unit.lower() not in ("", "km")
    if has_unit or (rank >= LIKELY and name in columns.amounts):
        unit = ", which is in bit/s," if fold(heading) == "linkspeedraw" else ""
        note(f"took {shown(heading)}{unit} for the {name}; {NOT_CONVERTED}")
    elif rank == LIKELY and name in ENDS and fold(heading) in ("a", "b", "z"):
        note(f"took {shown(heading)} for the heading of the {name}, not for a node")


def _check_spelling(
    heading: str,
    cells: Callable[[], Sequence[str]],
    claims: dict[str, Claim],
    columns: Columns,
    what: str,
) -> None:
    """Refuse a heading that is a slip away from a lacking column, if its cells fit that column."""
    name = columns.slip_of(heading)
    if name is None or name in claims or name in ("id", "node", *ENDS):
        return
    if name in columns.amounts and not _holds_amounts(cells()):
        return
    cause = f"unknown {what} {shown(heading)}; did you mean {name!r}?"
    if columns.table:
        cause += f" If not, add {flag([(name, NONE)])}; if so, {flag([(name, heading)])}"
    raise InputError(cause)
