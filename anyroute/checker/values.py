"""Nothing in a file is trusted. Each value passes one of these functions before it is used."""

import re
from collections.abc import Collection, Iterable
from decimal import Context
from fractions import Fraction
from typing import Any

_DECIMAL = re.compile(r"(?=\.?\d)\d{0,400}(\.\d{0,400})?([eE][-+]?\d{1,3})?", re.ASCII)
LARGEST = 2**128


class Refused(Exception):
    """The certificate does not hold, or a file cannot be read."""


def require(condition: object, cause: str) -> None:
    if not condition:
        raise Refused(cause)


def decimal(text: Any) -> Fraction:
    if not isinstance(text, str) or not _DECIMAL.fullmatch(text):
        raise Refused(f"expected a decimal number that is not negative, not {text!r:.40}")
    return Fraction(text)


def in_decimals(number: Fraction, digits: int = 390) -> str:
    context = Context(digits)
    return str(context.divide(number.numerator, number.denominator).normalize(context))


def whole(value: Any, least: int = 0, most: int = LARGEST) -> int:
    if type(value) is not int or not least <= value <= most:
        raise Refused(f"expected a whole number from {least} to {most}, not {value!r:.40}")
    return value


def listed(values: Any, count: int | None = None) -> list[Any]:
    require(isinstance(values, list), "expected a list")
    require(count in (None, len(values)), f"expected a list of {count} entries")
    return values


def wholes(values: Any, count: int | None = None, most: int = LARGEST) -> list[int]:
    return [whole(value, 0, most) for value in listed(values, count)]


def pairs(values: Any, size: int, least: int = 0) -> dict[int, int]:
    """Two lists: indices into something of this size, and their factors. Repeated ones add up."""
    (indices, factors), found = listed(values, 2), dict[int, int]()
    indices = wholes(indices, None, size - 1)
    for i, factor in zip(indices, listed(factors, len(indices)), strict=True):
        found[i] = found.get(i, 0) + whole(factor, least)
    return found


def unique(entries: Iterable[tuple[Any, Any]], what: str = "a key") -> dict[Any, Any]:
    entries = list(entries)
    require(len(dict(entries)) == len(entries), f"{what} appears twice")
    return dict(entries)


def known(record: Any, keys: Collection[str]) -> dict[str, Any]:
    """A key that the checker does not know may change the problem, so it is never passed over."""
    require(isinstance(record, dict), "expected a JSON object")
    for key in record:
        require(key in keys, f"the checker does not know {key!r:.40}")
    return record
