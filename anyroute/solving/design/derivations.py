"""The data from which each Benders cut follows. `benders_cuts` has the inequalities.

``link_forms`` has, for each link, one of the forms below: which variables bound its gain.
"""

from dataclasses import dataclass

from anyroute.arrays import Floats, Floats2, Ints

BY_MODULES, BY_SETUP, BY_LENGTH_AND_SETUP = range(3)


@dataclass(frozen=True, eq=False)
class MetricTensions:
    """Tensions from shortest paths under a ``length`` per resource, in one traffic matrix and one
    failure. With ``opened`` they are the duals of flows in links that are only so far open.
    """

    matrix: int
    failure: int | None
    length: Floats
    opened: Floats | None


@dataclass(frozen=True, eq=False)
class PotentialTensions:
    """Tensions from a ``potential`` for each node and commodity."""

    potential: Floats2


@dataclass(frozen=True, eq=False)
class LiftedMetric:
    """``paid`` is the part of each resource's tensions that a cost or load variable takes over."""

    tensions: MetricTensions | PotentialTensions
    paid: Floats
    link_forms: Ints


@dataclass(frozen=True, eq=False)
class SharedMetric:
    """A ``length`` for each resource and state. With ``by_load``, load variables stand for the
    capacities of the links that have them and were open.
    """

    length: Floats2
    by_load: bool


@dataclass(frozen=True)
class LoadLimit:
    """The link's load is at most its capacity."""

    link: int


@dataclass(frozen=True, eq=False)
class NoRouting:
    """The demands of one matrix and failure have no unsplittable routing within this ``capacity``
    on each link, so some link must have more.
    """

    matrix: int
    failure: int | None
    capacity: Floats
