"""``--columns``: what the user says about which column or attribute is which."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from anyroute.errors import InputError
from anyroute.instances.formats.notes import listed, shown, warn
from anyroute.instances.formats.units import Units

NONE = "none"

_NEXT_CHOICE = re.compile(r",(?=[\w. -]{1,40}=)")
_QUOTED = re.compile(r"""(?s)\A(["'])(.*)\1\Z""")


@dataclass
class Choice:
    """``heading`` may also be a column's number, or `NONE`. With no ``table`` it is for all."""

    table: str
    name: str
    heading: str
    used: bool = False

    @property
    def position(self) -> int | None:
        is_position = self.heading.isdecimal() and len(self.heading) < 4
        return int(self.heading) - 1 if is_position else None


@dataclass
class Choices:
    """All choices of one call, and the headings, units and tables that its files have.

    ``tables`` has, by file and label, how to choose each table that is left out, else None.
    """

    entries: list[Choice] = field(default_factory=list)
    headings: dict[str, None] = field(default_factory=dict)
    units: Units = field(default_factory=Units)
    tables: dict[str, dict[str, str | None]] = field(default_factory=dict)

    @classmethod
    def parse(cls, given: Any) -> "Choices":
        """From ``length=weight,source="Node A"``, a dictionary, or a list of either."""
        entries = []
        for key, heading in _pairs(given):
            table, _, name = key.strip().rpartition(".")
            entries.append(Choice(table.lower(), name, _QUOTED.sub(r"\2", heading.strip())))
        return cls(entries)

    def finish(self) -> None:
        """Refuse a choice that nothing took, and name the tables that no option has read."""
        for choice in self.entries:
            if not choice.used:
                found = listed([heading for heading in self.headings if heading], 20)
                cause = f"no column or attribute {shown(choice.heading)} can give the {choice.name}"
                raise InputError(f"--columns: {cause}" + (f"; found {found}" if found else ""))
        for path, tables in self.tables.items():
            if left := [label for label, how in tables.items() if how]:
                labels = ", ".join(left[:12]) + ", ..." * bool(left[12:])
                warn(f"ignored the table{'s' * bool(left[1:])} {labels}; {tables[left[0]]}", path)


def _pairs(given: Any) -> Iterator[tuple[str, str]]:
    if isinstance(given, Mapping):
        yield from ((str(name), NONE if to is None else str(to)) for name, to in given.items())
    elif isinstance(given, list | tuple):
        yield from (pair for each in given for pair in _pairs(each))
    elif given is not None:
        for part in _NEXT_CHOICE.split(str(given)):
            name, _, heading = part.partition("=")
            if not name.strip() or not heading.strip():
                raise InputError(f"--columns takes NAME=HEADING, as length=weight, not {part!r}")
            yield name, heading


def flag(pairs: Iterable[tuple[str, object]]) -> str:
    """The ``--columns`` that makes these choices, ready to paste into a shell."""
    return "--columns " + ",".join(f"{name}={quoted(str(heading))}" for name, heading in pairs)


def quoted(heading: str) -> str:
    """Headings match whatever their punctuation, so what a shell would act on is left out."""
    safe = " ".join(re.sub(r"[\"$`\\!=]", " ", heading[:100]).split())
    return safe if re.fullmatch(r"[\w./-]+", safe) else f'"{safe}"'
