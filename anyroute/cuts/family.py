"""The interface of a cut generator: a function from a `CutContext` to `Cut` rows."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from anyroute.budget import Budget
from anyroute.models.model import Model, Terms, Values


@dataclass(frozen=True)
class Cut:
    """``lower <= sum(coefficient * variable) <= upper`` over the (variable, coefficient) terms.

    A cut enters the model only if the LP solution violates it, and leaves when it goes slack,
    unless it is ``permanent``. ``derivation`` is the data from which it follows, if that is known.
    """

    terms: Terms
    lower: float = -math.inf
    upper: float = math.inf
    permanent: bool = False
    derivation: object = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class CutContext:
    """One round of separation. ``value(variable)`` reads the LP solution; rounds count from 0.

    ``upper_bound`` is the cost of a solution that the model admits, if one is known. ``memory``
    lasts from round to round. ``nodes`` is None at the root of another solver's tree; in ours
    it is about how many nodes have been searched.
    """

    model: Model
    value: Values
    round: int = 0
    upper_bound: float | None = None
    seed: int = 0
    budget: Budget = field(default_factory=Budget)
    memory: dict[Any, Any] = field(default_factory=dict)
    nodes: int | None = None


CutGenerator = Callable[[CutContext], Iterable[Cut]]
