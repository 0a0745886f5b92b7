"""The names in a table of risk groups. A group that falls apart leaves a design unprotected."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping

from anyroute.errors import InputError
from anyroute.instances.formats.columns import spelling
from anyroute.instances.formats.notes import Notes
from anyroute.instances.formats.table import Table
from anyroute.instances.formats.units import is_missing

_NO_GROUP = ("none", "-", "–", "—", "n/a")


def group_names(table: Table) -> list[list[str]]:
    """The groups of each row, under their first spellings."""
    cells = [_parts(row.text("group", ""), "[;|\n]") for row in table.rows]
    whole = {spelling(name) for names in cells for name in names}
    uses = Counter(part for name in whole for part in {*_parts(name, "[,/+&]| and ")})
    spellings: dict[str, str] = {}
    found: list[list[str]] = []
    for row, names in zip(table.rows, cells, strict=True):
        found.append([])
        with row.place:
            parts = [part for name in names for part in _at_commas(name, whole, uses)]
        for name in parts or [""]:
            key, line = spelling(name), row.place.line
            if is_missing(name) and name != "NA":
                if name.lower() not in _NO_GROUP:
                    cell = repr(name) if name else "an empty cell"
                    table.notes.add(f"took {cell} for no group; write none, or the group", line)
                continue
            if (first := spellings.setdefault(key, name)) != name:
                table.notes.add(f"took {first!r} and {name!r} for one group", line)
            words = key.split()
            shares = key not in uses and any(uses[part] > 1 for part in _parts(key, "[/+&]| and "))
            if shares or (words[1:] and whole.issuperset(words)):
                text = f"took {name!r} for one group; part several with semicolons"
                table.notes.add(text, line, kind="joined")
            found[-1].append(first)
    return found


def _parts(text: str, separators: str) -> list[str]:
    return [part.strip() for part in re.split(separators, text) if part.strip()]


def _at_commas(name: str, whole: Collection[str], uses: Counter[str]) -> list[str]:
    """A comma may also be part of a name. Where no part recurs, both readings are the same."""
    parts = _parts(name, ",")
    if any(spelling(part) in whole for part in parts):
        return parts
    if any(uses[spelling(part)] > 1 for part in parts):
        raise InputError(
            f"{name!r} may be one group or several; drop the comma, or use a semicolon"
        )
    return [name]


def note_alike_groups(groups: Mapping[str, Collection[str]], notes: Notes) -> None:
    """Names may be one group if only marks differ, or if they are alike and one has one link."""
    keys: dict[tuple[str, ...], dict[str, str]] = {}
    for name in groups:
        alike = keys.setdefault(tuple(re.findall(r"[1-9]\d*", name)), {})
        letters = re.sub(r"[\W\d_]", "", unicodedata.normalize("NFKD", spelling(name)))
        recent = list(alike)[-200:]
        near = difflib.get_close_matches(letters, recent, cutoff=0.85)
        near += [
            o for o in recent if min(len(o), len(letters)) > 3 and (o in letters or letters in o)
        ]
        for other in dict.fromkeys(near):
            if other == letters or 1 in (len(groups[name]), len(groups[alike[other]])):
                notes.add(f"took {alike[other]!r} and {name!r} for two groups", kind="alike")
        alike[letters] = name
