"""The data from which a cut follows, so that it can be derived again."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rounded:
    """The mixed-integer rounding of the ``parent`` row by a ``divisor``, as in `round_by`."""

    parent: object
    divisor: float
