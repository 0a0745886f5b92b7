"""Numbers as files spell them. Errors carry no place; `located` adds it."""

import math
import re
from collections.abc import Sequence
from types import TracebackType

from anyroute.errors import InputError
from anyroute.files import FilePath

LARGEST = 1e100  # leaves room to add and multiply without overflow

# As the workbook reader words it, and as a spreadsheet saves it in text, where #N/A is "missing".
_BROKEN = re.compile(r"cell [A-Z]+\d+ has .*|#(REF!|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!)")


class located:
    """A context that gives the file and line to an `InputError` that has none."""

    def __init__(self, path: FilePath | None, line: int | None = None) -> None:
        self.path = path
        self.line = line

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, InputError) and error.path is None:
            raise InputError(error.cause, self.path, error.line or self.line) from None


def shown(value: object) -> str:
    """A value from a file, quoted and cut to fit into a message."""
    text = str(value)
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def listed(values: Sequence[object], most: int = 8) -> str:
    return ", ".join(map(shown, values[:most])) + (", ..." if values[most:] else "")


def is_broken(cell: str) -> bool:
    """Whether a spreadsheet failed to compute the cell, or never did."""
    return cell.startswith(("#", "cell ")) and _BROKEN.fullmatch(cell) is not None


def no_value(cell: str, what: str) -> str:
    return f"{what} has no value: {cell[:80]}; mend it in a spreadsheet and save it"


def is_number(text: object) -> bool:
    try:
        return isinstance(text, str) and "_" not in text and math.isfinite(float(text))
    except ValueError:
        return False


def to_number(text: object, what: str) -> float:
    """A finite number of either sign. ``what`` names it in messages, as in "the capacity"."""
    if not isinstance(text, str) or not text:
        raise InputError(f"{what} is missing")
    try:
        value = math.nan if "_" in text else float(text.replace("\u2212", "-"))
    except ValueError:
        if is_broken(text):
            raise InputError(no_value(text, what)) from None
        hint = " (with a decimal point and no commas)" if "," in text else ""
        raise InputError(f"{what} must be a number{hint}, not {shown(text)}") from None
    if not math.isfinite(value):
        raise InputError(f"{what} must be a finite number, not {shown(text)}")
    if abs(value) > LARGEST:
        raise InputError(f"{what} is too large: {shown(text)}")
    return value + 0.0  # turns -0 into 0


def to_amount(text: object, what: str) -> float:
    """A finite number, zero or more."""
    value = to_number(text, what)
    if value < 0:
        raise InputError(f"{what} must be zero or more, not {shown(text)}")
    return value


def scaled(value: float, factor: float) -> float:
    return value if factor == 1 else float(f"{value * factor:.15g}")


def to_whole(text: object, what: str, least: int = 0) -> int:
    """A whole number, which may be written as ``2.00``."""
    value = to_number(text, what)
    if value < least or value % 1:
        raise InputError(f"{what} must be a whole number, {least} or more, not {shown(text)}")
    return int(value)
