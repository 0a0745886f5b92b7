"""The roles that a plug-in can have, after SCIP (Achterberg, 2007), and what each answers.

``Domain`` is whatever describes a node's part of the search space: bounds on variables, a set of
paths, or a list of choices. The core never looks inside it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Protocol, TypeAlias, TypeVar

from anyroute.arrays import Floats
from anyroute.solving.mip.parameters import NoParameters, TaskParameters
from anyroute.solving.mip.rows import Rows
from anyroute.solving.mip.tree import Node

Domain = TypeVar("Domain")
Columns = TypeVar("Columns", covariant=True)


class Plugin(Protocol):
    """It runs only if it ``supports`` every feature of the problem, and the problem has all that
    it ``requires``, and something of what it ``requires_one_of``. One that sees nothing but the
    relaxation supports ``None``, which means any.
    ``Parameters`` is a frozen dataclass of its tuning values.
    """

    name: str
    role: ClassVar[str]
    supports: ClassVar[frozenset[str] | None]
    requires: ClassVar[frozenset[str]] = frozenset()
    requires_one_of: ClassVar[frozenset[str]] = frozenset()
    Parameters: ClassVar[type[Any]] = NoParameters


@dataclass(slots=True)
class Relaxed(Generic[Domain]):
    """A solved relaxation. No solution in the node costs less than ``bound``.

    ``domain`` is the node's, less what reduced costs have shown to reach the ``cutoff``.
    ``x`` is the relaxation's solution, or None if its solver has failed.
    """

    bound: float
    cutoff: float
    domain: Domain
    x: Floats | None = None
    integral: bool = False


class Relaxation(Plugin, Protocol[Domain]):
    role: ClassVar[str] = "relaxation"

    def solve(self, domain: Domain, cutoff: float) -> Relaxed[Domain]:
        """The bound must hold even if the solver fails. It may stop on reaching the cutoff."""

    def add_rows(self, rows: Rows) -> None:
        """Keep these rows for all later nodes."""


class Pricer(Protocol[Columns]):
    """Generates the columns of a relaxation that holds only some of them."""

    def __call__(self, duals: Floats, convexity_duals: Floats, /) -> tuple[Floats, Columns]:
        """A lower bound on the priced cost of each convexity row's columns, generated or not;
        and columns of negative reduced cost.
        """


class Separator(Plugin, Protocol):
    """Strengthens the relaxation. Leaving it out costs time, and never an answer.

    A ``quick`` one takes about as long as an LP solve, and may get further rounds at the root.
    """

    role: ClassVar[str] = "separator"
    at_root: ClassVar[bool] = True
    in_tree: ClassVar[bool] = True
    quick: bool = False

    def separate(self, x: Floats) -> Rows:
        """Valid rows that are worth keeping: as a rule, those that ``x`` violates."""


@dataclass(frozen=True)
class Feasible:
    """The point satisfies the handler's constraints."""


@dataclass(frozen=True)
class Cuts:
    """The point violates these valid rows."""

    rows: Rows


@dataclass(frozen=True)
class Children:
    """These nodes hold every solution of the node. None at all say that it has none."""

    nodes: Sequence[Node[Any]]


@dataclass(frozen=True)
class Undecided:
    """The handler has failed. The node is split if it can be, and else keeps its bound."""


Verdict: TypeAlias = Feasible | Cuts | Children | Undecided


class ConstraintHandler(Plugin, Protocol[Domain]):
    """Enforces constraints that the relaxation leaves out, at its integral solutions.

    No answer prunes a node: a solution does that, through the cutoff, once it is verified.
    Heuristics that search small trees leave out the handlers that are ``expensive``.
    """

    role: ClassVar[str] = "constraint handler"
    expensive: ClassVar[bool] = False

    def enforce(self, relaxed: Relaxed[Domain]) -> Verdict: ...


class BranchingRule(Plugin, Protocol[Domain]):
    role: ClassVar[str] = "branching rule"

    def branch(self, relaxed: Relaxed[Domain], bound: float) -> list[Node[Domain]] | None:
        """Children that cover the domain, the most promising last; or None to ask the next rule."""

    def observe(self, domain: Domain, gain: float) -> None:
        """The relaxation of a child has turned out so much above its parent's bound."""
        return

    def for_heuristics(self) -> "BranchingRule[Domain]":
        """The rule for a heuristic's small trees, where a careful choice may not pay."""
        return self


class NodeHeuristic(Plugin, Protocol[Domain]):
    """A primal heuristic that starts from a node's fractional solution."""

    role: ClassVar[str] = "primal heuristic"

    def is_due(self) -> bool:
        """It is asked once at each such node."""
        return True

    def run(self, relaxed: Relaxed[Domain]) -> None: ...


class Task(Plugin, Protocol):
    """Works in short steps, whenever the scheduler chooses it."""

    parameters: TaskParameters

    def ready(self) -> bool:
        """Whether a step would be of any use now."""

    def step(self) -> None: ...

    def least_promise(self) -> float:
        """A part of the gap that it has reason to hope for, whatever it has achieved so far."""
        return 0.0


class BoundingTask(Task, Protocol):
    """A tree, a cutting-plane loop or a dual method."""

    role: ClassVar[str] = "bounding"

    @property
    def bound(self) -> float:
        """What this task has reached by itself. It steers the scheduler, and proves nothing."""

    def share_of_leader(self) -> float:
        """It promises at least this share of what the most promising bounding task does."""
        return 0.0


class PrimalHeuristic(Task, Protocol):
    role: ClassVar[str] = "primal heuristic"
