"""The syntax that SNDlib's native network, model and solution files share."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from anyroute.errors import InputError
from anyroute.files import FilePath
from anyroute.instances import limits
from anyroute.instances.formats.notes import shown, warn


class Group(list["str | Group"]):
    """The words and inner groups of one record, or of one pair of brackets."""

    __slots__ = ("line",)

    def __init__(self, line: int) -> None:
        self.line = line

    def __str__(self) -> str:
        return f"( {' '.join(map(str, self))} )"

    def words(self, what: str) -> list[str]:
        """The group's words; it may hold no brackets. ``what`` names the group in messages."""
        words = [item for item in self if isinstance(item, str)]
        if len(words) != len(self):
            raise InputError(f"unexpected bracket in {what}", line=self.line)
        return words


@dataclass
class Section:
    """``NAME arguments ( records )``. The name is in upper case, with ``_`` for ``-``.

    A record ends with its line, unless one of its brackets is still open.
    """

    name: str
    arguments: list[str]
    line: int
    records: list[Group] = field(default_factory=list)


def content_lines(text: str, path: FilePath, kind: str) -> Iterator[tuple[int, str]]:
    """The numbered lines that hold something, without comments and the ``?SNDlib`` header.

    The header may be missing. If it is there, it must name this ``kind`` of file: network, model
    or solution.
    """
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("#")[0].strip()
        if line.startswith("?"):
            _check_header(line, kind, path, number)
        elif line:
            yield number, line


def _check_header(header: str, kind: str, path: FilePath, line: int) -> None:
    stated = re.search(r"type\s*:\s*(\w+)", header, re.I)
    if stated and stated[1].lower() != kind:
        raise InputError(f"is an SNDlib {stated[1].lower()} file, not a {kind} file", path, line)
    if version := re.search(r"version\s*:\s*([\d.]+)", header, re.I):
        check_version(version[1], path, line)


def check_version(version: str, path: FilePath, line: int) -> None:
    """Refuse a version of SNDlib's formats, native or XML, that is newer than 1.0."""
    if not re.fullmatch(r"1(\.0*)*|0[\d.]*", version):
        cause = f"has SNDlib format version {shown(version)}, and this anyroute reads up to 1.0"
        raise InputError(cause, path, line)


def parse_sections(text: str, path: FilePath, kind: str) -> list[Section]:
    """The sections of a native ``kind`` file. META, which is free text, has no records."""
    parser = _Parser(path)
    for number, line in content_lines(text, path, kind):
        parser.read_line(number, line)
    return parser.finish()


class _Parser:
    def __init__(self, path: FilePath) -> None:
        self.path = path
        self.sections: list[Section] = []
        self.in_section = False
        self.heading = Group(0)  # words outside any section, which a bracket may yet follow
        self.open: list[Group] = []  # the current record and its open brackets
        self.unbalanced_line: int | None = None

    def read_line(self, number: int, line: str) -> None:
        if self.in_section and self.sections[-1].name == "META" and "=" in line:
            return
        tokens = line.replace("(", " ( ").replace(")", " ) ").split()
        if not self.in_section and tokens[0] != "(":
            self._drop_heading()
            self.heading.line = number
        depth = max(len(self.open), 1)
        for token in tokens:
            if not self.in_section:
                self._read_heading(token, number)
            elif token == ")":
                self.in_section = len(self.open) > 1
                del self.open[-1:]
            else:
                self._add(token, number)
        if len(self.open) == 1:
            self.open.clear()
        elif len(self.open) > depth and tokens[-1] != "(":
            self.unbalanced_line = self.unbalanced_line or number

    def _add(self, token: str, number: int) -> None:
        if not self.open:
            self.open.append(Group(number))
            section = self.sections[-1]
            section.records.append(self.open[0])
            if (what := section.name.lower()) in limits.MAX_ITEMS:
                limits.check_count(what, len(section.records), self.path, number)
        if token != "(":
            self.open[-1].append(token)
            return
        if len(self.open) >= limits.MAX_NESTING:
            raise limits.too_deep(self.path, number)
        group = Group(number)
        self.open[-1].append(group)
        self.open.append(group)

    def _read_heading(self, token: str, number: int) -> None:
        if token == ")":
            raise InputError("this ')' closes nothing; is a '(' missing?", self.path, number)
        if token != "(":
            self.heading.append(token)
            return
        if not self.heading:
            raise InputError("expected a section name before '('", self.path, number)
        name, *arguments = self.heading.words("a heading")
        self.sections.append(Section(name.upper().replace("-", "_"), arguments, self.heading.line))
        self.heading = Group(number)
        self.in_section = True
        self.unbalanced_line = None

    def _drop_heading(self) -> None:
        """Text before the first section is a title; anywhere else it may be lost data."""
        if not self.heading:
            return
        text, line = shown(" ".join(map(str, self.heading))), self.heading.line
        if self.sections:
            raise InputError(f"{text} stands outside any section", self.path, line)
        warn(f"ignored the title {text}", self.path, line)
        self.heading = Group(line)

    def finish(self) -> list[Section]:
        if self.in_section and self.unbalanced_line:
            raise InputError("a '(' on this line is not closed", self.path, self.unbalanced_line)
        if self.in_section:
            section = self.sections[-1]
            cause = f"the {section.name} section is not closed; is the file cut short?"
            raise InputError(cause, self.path, section.line)
        self._drop_heading()
        return self.sections
