"""A file that the user names, parsed no further and no more often than the formats ask."""

import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from anyroute.instances.formats.choices import Choices
from anyroute.instances.formats.documents import is_json, parse_json
from anyroute.instances.formats.sheets import Sheet
from anyroute.instances.formats.text import decode, read_bytes
from anyroute.instances.formats.xml import Element, is_xml, parse_xml

_ONE_CELL = re.compile(r'"(?:[^"]|"")*+"')


def is_file(name: str) -> bool:
    """Pipes count too."""
    return os.path.exists(name) and not os.path.isdir(name)


def split_part(name: str) -> tuple[str, str | None]:
    """``FILE#PART`` names a sheet, a layer or a matrix, unless a file has that whole name."""
    if not is_file(name):
        for at in (at for at, letter in enumerate(name[:-1]) if letter == "#"):
            if is_file(name[:at]):
                return name[:at], name[at + 1 :]
    return name, None


@dataclass
class File:
    """Without ``with_demands`` the user brings others, so those of this file need not be sound."""

    path: str
    data: bytes
    part: str | None
    choices: Choices
    with_demands: bool = True

    @classmethod
    def open(cls, name: str, choices: Choices, *, with_demands: bool = True) -> "File":
        path, part = split_part(name)
        return cls(path, read_bytes(path), part, choices, with_demands)

    @property
    def name(self) -> str:
        return os.fsencode(Path(self.path).stem).decode(errors="replace")

    @cached_property
    def text(self) -> str:
        return decode(self.data, self.path)

    @cached_property
    def xml(self) -> Element:
        """The root, which has no tag if the file is not XML."""
        return (
            parse_xml(self.path, self.text) if is_xml(self.text) else Element("", {}, self.path, 0)
        )

    @cached_property
    def json(self) -> Any:
        """None if the file is not JSON."""
        return parse_json(self.text, self.path) if is_json(self.text) else None

    @cached_property
    def sheet(self) -> Sheet:
        lines = self.text.split("\n")
        # A spreadsheet that took each line for one cell saves it in quotes.
        quoted = [line for line in lines if '"' in line]
        if quoted[1:] and all(_ONE_CELL.fullmatch(line) for line in quoted):
            lines = [line[1:-1].replace('""', '"') if '"' in line else line for line in lines]
        return Sheet(self.path, lines, self.choices)
