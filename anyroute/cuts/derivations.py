"""The data from which a cut follows, so that it can be derived again."""

from dataclasses import dataclass

from anyroute.arrays import Bools, Ints


@dataclass(frozen=True)
class Rounded:
    """The mixed-integer rounding of the ``parent`` row by a ``divisor``, as in `round_by`."""

    parent: object
    divisor: float


@dataclass(frozen=True, eq=False)
class CutSet:
    """The capacity of the ``links`` covers the traffic that must leave the nodes ``inside``.

    The links are those of the cut, less the one that fails where the layer survives a failure.
    The row is then rounded by the coefficients of the modules of these ``sizes``, in turn.
    """

    layer: int
    inside: Bools
    links: Bools
    sizes: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Partition:
    """Half the sum of the cut-set rows of all parts. ``part`` has each node's number.

    Each is first rounded by the module of ``first_size``, if any, and the sum by ``second_size``.
    """

    layer: int
    part: Ints
    first_size: float | None
    second_size: float


@dataclass(frozen=True, eq=False)
class SurvivingCutSet:
    """The cut's row is rounded by the modules of these ``sizes``, and holds without any one link.

    Inequality (2) of `survival` follows for the links in ``subset``, or (1) if there are none.
    """

    layer: int
    inside: Bools
    sizes: tuple[float, ...]
    subset: Bools


@dataclass(frozen=True, eq=False)
class SurvivingPartition:
    """As `Partition`, with inequality (1) of `survival` for each part's rounded row."""

    layer: int
    part: Ints
    first_size: float | None
    second_size: float


@dataclass(frozen=True, eq=False)
class Connectivity:
    """The links in use between the parts join all parts that exchange traffic."""

    layer: int
    part: Ints
