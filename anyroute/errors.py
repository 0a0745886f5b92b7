"""The one error and the one warning that bad input causes."""

import difflib
import os
import re
from collections.abc import Iterable

# Control characters, lone surrogates, line separators, non-characters, and what reorders text.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\u2028\u2029\ufffe\uffff"
    r"\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]"
)


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey rather than show."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def _locate(cause: str, path: str | os.PathLike[str] | None, line: int | None) -> str:
    place = [os.fspath(path)] if path is not None else []
    if line is not None:
        place.append(f"line {line}")
    return printable(f"{', '.join(place)}: {cause}" if place else cause)


class InputError(ValueError):
    """A file, option or problem that cannot be used. The message names the place and the cause."""

    def __init__(
        self, cause: str, path: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(_locate(cause, path, line))
        self.cause = cause
        self.path = path
        self.line = line


class InputWarning(UserWarning):
    """Part of the input was ignored or read in a way that the user should know of."""

    def __init__(
        self, cause: str, path: str | os.PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(_locate(cause, path, line))


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Say that ``name`` is not a known ``what``, with the choices or else the nearest one."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    message = f"unknown {what} {name!r}"
    if nearest:
        return f"{message}; did you mean {folded[nearest[0]]!r}?"
    if 0 < len(choices) <= 20:
        return f"{message}; choose from {', '.join(choices)}"
    return message
