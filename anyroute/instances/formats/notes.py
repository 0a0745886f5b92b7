"""Gathers the warnings about one file, so that a thousand odd lines give one message."""

import warnings
from dataclasses import dataclass

from anyroute.errors import InputWarning
from anyroute.files import FilePath


@dataclass
class _Note:
    text: str
    line: int | None
    count: int = 0


def warn(cause: str, path: FilePath | None, line: int | None = None) -> None:
    warnings.warn(InputWarning(cause, path, line), stacklevel=3)


class Notes:
    def __init__(self, path: FilePath) -> None:
        self.path = path
        self._notes: dict[str, _Note] = {}

    def add(self, text: str, line: int | None = None, *, kind: str | None = None) -> None:
        """Of the notes of one ``kind``, the first is shown with their number."""
        self._notes.setdefault(kind or text, _Note(text, line)).count += 1

    def extend(self, other: "Notes") -> None:
        self._notes |= other._notes

    def warn(self) -> None:
        """Issue the warnings. Call it last: a file that is refused gets its error alone."""
        for note in self._notes.values():
            more = f" (and {note.count - 1} more like it)" if note.count > 1 else ""
            warn(note.text + more, self.path, note.line)
        self._notes.clear()
