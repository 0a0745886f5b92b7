"""A Pyomo model together with what the solver pipeline needs to know about it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import pyomo.environ as pyo

from anyroute.errors import InputError
from anyroute.instances.graph import Graph
from anyroute.instances.network import Demand
from anyroute.instances.problem import Problem


class Relation(Protocol):
    """An equation or inequality, as a Pyomo constraint takes it."""

    def is_relational(self) -> bool: ...


class Expression(Protocol):
    """What the models do with a linear Pyomo expression. Pyomo's own annotations are partial."""

    def __add__(self, other: "Expression | float", /) -> "Expression": ...
    def __radd__(self, other: float, /) -> "Expression": ...
    def __sub__(self, other: "Expression | float", /) -> "Expression": ...
    def __rsub__(self, other: float, /) -> "Expression": ...
    def __mul__(self, other: float, /) -> "Expression": ...
    def __rmul__(self, other: float, /) -> "Expression": ...
    def __truediv__(self, other: float, /) -> "Expression": ...
    def __neg__(self) -> "Expression": ...
    def __le__(self, other: "Expression | float", /) -> Relation: ...
    def __ge__(self, other: "Expression | float", /) -> Relation: ...
    def is_expression_type(self) -> bool: ...


class Variable(Expression, Protocol):
    """One scalar variable of a Pyomo model."""

    value: float | None
    fixed: bool
    lb: float | None
    ub: float | None
    bounds: tuple[float | None, float | None]

    def is_integer(self) -> bool: ...
    def fix(self, value: float) -> None: ...
    def setlb(self, value: float | None) -> None: ...
    def setub(self, value: float | None) -> None: ...
    def set_value(self, value: float, skip_validation: bool = False) -> None: ...


Terms = Sequence[tuple[Variable, float]]
Values = Callable[[Variable], float]
# The terms sum to at most the number.
Row = tuple[Terms, float]
Assignment = Iterable[tuple[Variable, float]]


class LinearRow(NamedTuple):
    terms: Terms
    lower: float = -math.inf
    upper: float = math.inf


MAX_VARIABLES = 3_000_000


def check_size(variables: float, advice: str) -> None:
    """Refuse a model that would not fit into memory, before building it."""
    if variables > MAX_VARIABLES:
        raise InputError(
            f"the model would have about {variables:,.0f} variables, "
            f"and the limit is {MAX_VARIABLES:,}; {advice}"
        )


@dataclass(frozen=True)
class Purchase:
    """A module of one ``size``; the linear terms in ``count`` give how many a link has.

    A link that has any of them has at least the capacity ``on_top_of`` from other modules.
    """

    size: float
    count: Terms
    on_top_of: float = 0.0


@dataclass(frozen=True)
class CapacityLayer:
    """The capacity of one network layer, as cut generators see it.

    Link e has ``installed[e]`` plus its ``purchases[e]``, and all ``demands`` must cross
    ``graph``. Counts are never negative, and they are whole numbers if ``integral``.
    ``survives_failure`` says that all traffic must still fit after any one link fails.
    ``opened[e]``, where a layer has fixed charges, is a binary without which link e has no
    capacity; it is None for a link that is always open. ``spares_largest`` says that every cut has
    room for its traffic and for its largest demand once more. ``scenarios`` are further sets of
    demands, each of which must cross in the same way at a time of its own.
    """

    name: str
    graph: Graph
    demands: Sequence[Demand]
    installed: Sequence[float]
    purchases: Sequence[Sequence[Purchase]]
    integral: bool = True
    survives_failure: bool = False
    opened: Sequence[Variable | None] = ()
    spares_largest: bool = False
    scenarios: Sequence[Sequence[Demand]] = ()


class Model(ABC):
    """``pyomo`` is a real Pyomo model that minimises its objective ``cost``.

    ``restricted`` marks a formulation that leaves out solutions of the problem: its solutions
    count, and its bound does not.
    """

    layers: Sequence[CapacityLayer] = ()
    restricted: bool = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.pyomo = pyo.ConcreteModel(name=problem.kind)

    @abstractmethod
    def encode(self, solution: Any) -> Assignment | None:
        """Values for at least the integer variables, or None if the model cannot hold them."""

    def point(self, solution: Any) -> Assignment:
        """The true value of every variable that the solution settles, to evaluate a user's rows."""
        return self.encode(solution) or ()

    @abstractmethod
    def decode(self, value: Values) -> Any:
        """The solution that the variables' values stand for. It must not change the model."""

    def broken_rows(self, value: Values) -> list[Row]:
        """Valid rows that cut off an integer point which fits only within a solver's tolerance."""
        return []
