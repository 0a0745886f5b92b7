"""The answer of a simulation."""

import json
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from anyroute.files import FilePath, write_text
from anyroute.instances.formats.documents import (
    from_plain,
    problem_from_document,
    problem_to_document,
    read_document,
    to_plain,
    version_of,
)
from anyroute.instances.problem import Problem
from anyroute.solutions import Table

if TYPE_CHECKING:
    import pandas as pd

SIMULATION_FORMAT = "anyroute-simulation"
SIMULATION_VERSION = 3


@dataclass(frozen=True, repr=False)
class Simulation:
    """One flat row per case, such as a policy at a load, and ``summary`` figures over all rows.

    A figure ``x`` with a 95 % interval has the columns ``x``, ``x_low`` and ``x_high``. The
    ``keys`` columns tell the rows apart (the last one is the axis of a plot), and ``figures`` are
    the columns to show first.
    """

    kind: str
    problem: Problem
    rows: Table
    keys: tuple[str, ...]
    figures: tuple[str, ...]
    summary: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    seconds: float = 0.0

    @property
    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows)

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the simulation, so that only the finished rows are there."""
        return self.summary.get("stop") == "interrupted"

    def timed(self, seconds: float) -> "Simulation":
        return replace(self, seconds=seconds)

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints. The summary, and a sole row, are repeated at the top level."""
        figures = (self.rows[0] if len(self.rows) == 1 else {}) | self.summary
        document = {
            "format": SIMULATION_FORMAT,
            "version": version_of(self.problem),
            "simulation": self.kind,
            "name": self.problem.network.name,
            "link_rule": self.problem.link_rule,
        }
        own = ("rows", "keys", "figures", "summary", "settings", "seconds")
        return to_plain(figures | document | {name: getattr(self, name) for name in own})

    def save(self, path: FilePath) -> None:
        document = self.to_dict() | {"instance": problem_to_document(self.problem)}
        write_text(path, json.dumps(document, ensure_ascii=False) + "\n")

    @classmethod
    def load(cls, path: FilePath) -> "Simulation":
        """Read what `save` wrote."""
        document = read_document(path, SIMULATION_FORMAT, SIMULATION_VERSION)
        problem = problem_from_document(document.get("instance"), path)
        values = {
            name: from_plain(cls.__annotations__[name], document.get(name), path, name)
            for name in ("rows", "keys", "figures", "summary", "settings", "seconds")
        }
        return cls(
            from_plain(str, document.get("simulation"), path, "simulation"), problem, **values
        )

    def __repr__(self) -> str:
        return f"Simulation({self.kind!r}, {self.problem.network.name!r}, {len(self.rows)} rows)"

    def _repr_html_(self) -> str:
        table = self.table.to_html(max_rows=40, index=False)
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}</div>'
