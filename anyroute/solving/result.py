"""The answer of a solve, as data, as tables and as a saved file."""

import html
import json
import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from anyroute.errors import InputError
from anyroute.files import FilePath, write_text
from anyroute.instances.formats.documents import (
    from_plain,
    problem_from_document,
    problem_to_document,
    read_document,
    record_to_plain,
    to_plain,
    version_of,
)
from anyroute.instances.problem import Problem
from anyroute.solutions import Table, solution_kind
from anyroute.solutions.design.solution import ImportedDesign, imported
from anyroute.tolerance import NOISE

if TYPE_CHECKING:
    import pandas as pd

RESULT_FORMAT = "anyroute-result"
RESULT_VERSION = 3

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]
Stop = Literal["finished", "time_limit", "gap_limit", "node_limit", "interrupted", "memory_limit"]

EXTENDED = "extended by constraints of your own"
STATISTICS_COLUMNS = ("name", "role", "calls", "seconds", "cuts", "solutions", "nodes", "bounds")


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """(objective - bound) / objective, or None unless both are known."""
    if objective is None or bound is None or not math.isfinite(objective - bound):
        return None
    if objective - bound <= 0:
        return 0.0
    if objective == 0:  # only an objective of the user's can have a negative bound
        return float(bound < -1e-6)
    return (objective - bound) / abs(objective)


@dataclass(frozen=True, repr=False)
class Result:
    """``objective`` is the verifier's cost of ``solution``, and ``bound`` a valid lower bound.

    ``trace`` lists (seconds, incumbent, bound) as the solve went on. Unknown values are None.
    ``statistics`` has a row for each plug-in of the search: its calls, its time and what it found.
    With ``extended`` the user has changed the model, and status and bound speak of that model.
    If its objective is new, ``objective`` is the user's, and ``problem_cost`` the verifier's.
    Where the `scope` is the candidate paths, ``bound_all_paths`` holds for every path.
    """

    problem: Problem
    status: Status
    stop: Stop
    objective: float | None
    bound: float | None
    solution: Any
    seconds: float
    message: str | None = None
    phases: dict[str, float] = field(default_factory=dict)
    cuts: dict[str, int] = field(default_factory=dict)
    root_bound_before: float | None = None
    root_bound_after: float | None = None
    start_cost: float | None = None
    start_accepted: bool | None = None
    nodes: int | None = 0
    details: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    trace: tuple[tuple[float, float | None, float | None], ...] = ()
    statistics: list[dict[str, Any]] = field(default_factory=list)
    extended: bool = False
    problem_cost: float | None = None
    bound_all_paths: float | None = None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    @property
    def scope(self) -> str:
        return self.problem.scope

    @property
    def links(self) -> "pd.DataFrame":
        return self.table("links")

    @property
    def routes(self) -> "pd.DataFrame":
        return self.table("routes")

    @cached_property
    def rows(self) -> dict[str, Table]:
        """The solution's tables by name, as lists of rows; none without a solution."""
        if self.solution is None:
            return {}
        return solution_kind(self.problem.kind).tables(self.problem, self.solution)

    def table(self, name: str) -> "pd.DataFrame":
        """``statistics``, or one of the tables in `rows`, which are empty without a solution."""
        import pandas as pd

        if name == "statistics":
            return pd.DataFrame(self.statistics, columns=list(STATISTICS_COLUMNS))
        return pd.DataFrame(self.rows[name] if self.rows else [])

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        plain = to_plain(
            {
                "format": RESULT_FORMAT,
                "version": max(version_of(self.problem), 3 * (self.problem_cost is not None)),
                "problem": own.pop("problem").kind,
                "name": self.problem.network.name,
                "description": self._description,
                "link_rule": self.problem.link_rule,
                "scope": self.scope,
                "gap": self.gap,
                **own,
                "solution": None,
            }
        )
        if not isinstance(self.solution, ImportedDesign):
            plain["tolerance"] = NOISE
        if getattr(self.problem, "unprotectable", None) == "excuse":
            plain["excused"] = self.rows.get("excused", [])
        return plain | {"solution": record_to_plain(self.solution)}

    def save(self, path: FilePath) -> None:
        """Write the result together with its problem, so that the file stands alone."""
        document = self.to_dict() | {"instance": problem_to_document(self.problem)}
        write_text(path, json.dumps(document, ensure_ascii=False, allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: FilePath) -> "Result":
        """Read what `save` wrote."""
        document = read_document(path, RESULT_FORMAT, RESULT_VERSION)
        if "instance" not in document:
            raise InputError("holds no instance; save results with -o, not --json", path)
        problem = problem_from_document(document.pop("instance"), path)
        solution = solution_of_result(problem.kind, document, path)
        document = {"statistics": [], "extended": False} | document  # older files lack these
        values = {}
        for each in fields(cls):
            if each.name not in ("problem", "solution"):
                values[each.name] = from_plain(each.type, document.get(each.name), path, each.name)
        return cls(problem=problem, solution=solution, **values)

    @property
    def _description(self) -> str:
        return self.problem.describe() + f", {EXTENDED}" * self.extended

    def __repr__(self) -> str:
        figures = f"objective={self.objective}, bound={self.bound}, seconds={self.seconds:.2f}"
        status = self.status + " for an extended model" * self.extended
        return f"Result({self.problem.network.name!r}, {status}, {figures})"

    def _repr_html_(self) -> str:
        gap = None if self.gap is None else f"{self.gap:.4%}"
        facts: dict[str, Any] = {
            "status": self.status,
            "stop": self.stop,
            "objective": self.objective,
        }
        facts |= {"bound": self.bound, "bound_all_paths": self.bound_all_paths, "gap": gap}
        facts["seconds"] = round(self.seconds, 2)
        cells = "".join(
            f"<tr><th>{name}</th><td>{html.escape(str(value))}</td></tr>"
            for name, value in (facts | {"message": self.message}).items()
            if value is not None
        )
        title = html.escape(f"{self.problem.network.name}: {self._description}")
        links = self.links.to_html(max_rows=20, index=False) if self.rows else ""
        # The classes keep MathJax from typesetting names with dollar signs.
        body = f"<b>{title}</b><table>{cells}</table>{links}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def solution_of_result(kind: str, document: dict[str, Any], path: FilePath) -> Any:
    """A design in a file that states no tolerance was held to SNDlib's."""
    solution = read_solution(kind, document.get("solution"), path)
    older = kind == "design" and solution is not None and "tolerance" not in document
    return imported(solution) if older else solution


def read_solution(kind: str, plain: Any, path: FilePath) -> Any:
    """The solution object for the ``solution`` entry of a result file."""
    return None if plain is None else from_plain(solution_kind(kind).type, plain, path, "solution")
