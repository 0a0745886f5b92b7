"""The ranges of tuning values, and those values that every scheduled plug-in has."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

Count = Annotated[int, Field(ge=0, le=10**9)]
PositiveCount = Annotated[int, Field(ge=1, le=10**9)]
Share = Annotated[float, Field(ge=0, le=1)]
Factor = Annotated[float, Field(ge=1e-9, le=1e9)]
# Seconds on the `WorkClock`.
Work = Annotated[float, Field(ge=0)]


@dataclass(frozen=True)
class NoParameters:
    """For a plug-in that has nothing to tune."""


@dataclass(frozen=True)
class TaskParameters:
    """A task's share of the work grows with its ``weight``.

    It waits until the search has had ``delay`` work, since the tree alone ends many problems
    sooner, and then the task's kernels need not even be compiled.
    """

    weight: Factor = 1.0
    delay: Work = 0.0
