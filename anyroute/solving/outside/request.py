"""One tree search, as it is asked of another solver, and what comes back."""

from dataclasses import dataclass

from anyroute.instances.graph import Floats
from anyroute.solving.matrix import Matrix
from anyroute.solving.outcome import Outcome


@dataclass(frozen=True)
class Request:
    program: Matrix
    gap: float
    start: Floats | None = None
    seed: int = 0
    threads: int = 1


@dataclass(frozen=True)
class Answer:
    """``nodes`` is None if the solver does not tell."""

    outcome: Outcome
    version: str
    nodes: int | None


class SolverFailed(Exception):
    """The solver crashed, or refused the program. The text is its own last word."""


class SolverLate(Exception):
    """The time ran out before the solver answered."""
