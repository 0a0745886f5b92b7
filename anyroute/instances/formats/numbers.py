"""Numbers as files spell them, also with decimal commas, thousands and currency signs.

Errors carry no place; `located` adds it.
"""

import math
import re
from collections.abc import Iterable

from anyroute.errors import InputError
from anyroute.instances.formats.cells import Exact
from anyroute.instances.formats.notes import Notes, shown

LARGEST = 1e100  # leaves room to add and multiply without overflow

# As the workbook reader words it, and as a spreadsheet saves it in text: #REF!, or #BEZUG! in
# German. #N/A there is "missing".
_BROKEN = re.compile(r"cell [A-Z]+\d+ has .*|#[¡¿]?[A-ZА-Я][A-ZА-Я/0]+[!?]")
_CURRENCY = "$€£¥ \xa0"
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}([ \xa0\u202f\u2009'’]\d{3})+([.,]\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    ".": re.compile(r"[+-]?([1-9]\d{0,2}(,\d{3})+(\.\d*)?|\d*\.\d+([eE][+-]?\d+)?)"),
    ",": re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+(,\d*)?|\d*,\d+([eE][+-]?\d+)?)"),
}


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


def _bare(text: str) -> str:
    text = text.strip(_CURRENCY)
    return re.sub(r"[^\d.,+-]", "", text) if _SPACED_THOUSANDS.fullmatch(text) else text


def _mark_of(text: str) -> str | None:
    """The decimal mark that a number shows beyond doubt, if any."""
    marks = [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)]
    return marks[0] if len(marks) == 1 else None


def is_figure(cell: str) -> bool:
    """Whether a cell is a number in any of the ways that `Decimals` reads."""
    text = _bare(cell)
    return is_number(text) or any(pattern.fullmatch(text) for pattern in _WITH_MARK.values())


class Decimals:
    """Reads the numbers of one table. ``1,250`` and ``1.250`` follow the table's other numbers.

    Where those do not tell, a point is decimal unless semicolons part the cells, and a comma is
    decimal only then, each with a warning. Anything else is refused.
    """

    def __init__(self, cells: Iterable[str], delimiter: str, notes: Notes) -> None:
        typed = {cell for cell in cells if not cell.isdigit() and not isinstance(cell, Exact)}
        self.marks = {_mark_of(_bare(cell)) for cell in typed} - {None}
        self.usual = "," if delimiter == ";" else "."
        self.notes = notes

    def plain(self, cell: str, what: str) -> str:
        """The cell as `float` takes it. What is no number comes back as it is."""
        if cell.isdigit() or isinstance(cell, Exact):
            return cell
        text = _bare(cell)
        mark = self._settle(text, what) if _EITHER.fullmatch(text) else _mark_of(text)
        if mark is None:
            return text or cell
        return text.replace("." if mark == "," else ",", "").replace(",", ".")

    def _settle(self, text: str, what: str) -> str | None:
        whole, decimal = text[:-4] + text[-3:], text.replace(",", ".")
        if len(self.marks) == 1:
            if text[-4] not in self.marks:
                cause = f"took {shown(text)} for {whole}, going by the other numbers"
                self.notes.add(cause, kind="thousands")
            return next(iter(self.marks))
        if self.marks or text[-4] != self.usual:
            raise InputError(f"{what} {shown(text)} is ambiguous; write {whole} or {decimal}0")
        mark, value = "comma" if self.usual == "," else "point", float(decimal)
        cause = f"took the {mark} in {shown(text)} for a decimal {mark}: {value:g}, not {whole}"
        self.notes.add(cause, kind="decimal mark")
        return self.usual
