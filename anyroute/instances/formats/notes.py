"""Messages about a file: their place, the values that they quote, and warnings in bundles."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from anyroute.errors import InputError, InputWarning
from anyroute.files import FilePath


@dataclass(slots=True)
class located:
    """A context that gives the file and line to an `InputError` that has none."""

    path: FilePath | None
    line: int | None = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, InputError) and error.path is None:
            raise InputError(error.cause, self.path, error.line or self.line) from None


def shown(value: object) -> str:
    """A value from a file, quoted and cut to fit into a message."""
    text = str(value)
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def listed(values: Sequence[object], most: int = 8) -> str:
    return ", ".join(map(shown, values[:most])) + (", ..." if values[most:] else "")


def warn(cause: str, path: FilePath | None, line: int | None = None) -> None:
    warnings.warn(InputWarning(cause, path, line), stacklevel=3)


class Notes:
    """Gathers the warnings about one file, so that a thousand odd lines give one message."""

    def __init__(self, path: FilePath) -> None:
        self.path = path
        self._notes: dict[str, tuple[str, int | None, int]] = {}  # with its line and its number

    def add(self, text: str, line: int | None = None, *, kind: str | None = None) -> None:
        """Of the notes of one ``kind``, the first is shown with their number."""
        first, line, count = self._notes.get(kind or text, (text, line, 0))
        self._notes[kind or text] = first, line, count + 1

    def extend(self, other: "Notes") -> None:
        self._notes |= other._notes

    def warn(self) -> None:
        """Issue the warnings. Call it last: a file that is refused gets its error alone."""
        for text, line, count in self._notes.values():
            more = f" (and {count - 1} more like it)" if count > 1 else ""
            warn(text + more, self.path, line)
        self._notes.clear()
