"""What `assess` and `diff` return."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from anyroute.errors import InputError, unknown
from anyroute.instances.design import Design
from anyroute.instances.formats.documents import to_plain
from anyroute.solutions import Table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Assessment:
    """``utilisation`` is the highest in any state: that of ``link`` in ``worst_case``.

    All traffic may be multiplied by ``growth`` within the problem's limits on utilisation. It is 0
    if any is lost, and None if none needs a link. No routing stays below ``bound``, which ECMP
    has only with ``optimise_metrics``.

    ``lost`` is the most traffic that has no path in any state, and
    ``too_long`` the most that ECMP sends on a path beyond its limits. ``upgrade_cost`` buys the
    modules that keep ECMP within the limits. ``rows`` holds the tables ``links`` and ``states``.
    """

    problem: Design
    routing: str
    utilisation: float
    growth: float | None
    link: str | None
    worst_case: str
    lost: float
    too_long: float
    rows: dict[str, Table]
    bound: float | None = None
    proved: bool = False
    metric: str | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    utilisation_before: float | None = None
    upgrade_cost: float | None = None
    seconds: float = 0.0

    @property
    def links(self) -> "pd.DataFrame":
        return self.table("links")

    def table(self, name: str) -> "pd.DataFrame":
        return _frame(self.rows, name)

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        problem, tables = own.pop("problem"), own.pop("rows")
        header = {"format": "anyroute-assessment", "version": 1, "name": problem.network.name}
        return to_plain(header | {"link_rule": problem.link_rule} | own | tables)

    def __repr__(self) -> str:
        figures = f"utilisation={self.utilisation:.6g}, growth={self.growth}, lost={self.lost:g}"
        return f"Assessment({self.problem.network.name!r}, {self.routing}, {figures})"


@dataclass(frozen=True, repr=False)
class Difference:
    """Each change is from design A to design B. ``rows`` holds ``links``, ``modules``, ``costs``.

    The first two have a row only where the designs differ.
    """

    cost_a: float
    cost_b: float
    rows: dict[str, Table]

    @property
    def cost_change(self) -> float:
        return self.cost_b - self.cost_a

    @property
    def links(self) -> "pd.DataFrame":
        return self.table("links")

    def table(self, name: str) -> "pd.DataFrame":
        return _frame(self.rows, name)

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        costs = {"cost_a": self.cost_a, "cost_b": self.cost_b, "cost_change": self.cost_change}
        return to_plain({"format": "anyroute-diff", "version": 1} | costs | self.rows)

    def __repr__(self) -> str:
        return f"Difference({len(self.rows['links'])} links, cost_change={self.cost_change:.10g})"


def _frame(tables: dict[str, Table], name: str) -> "pd.DataFrame":
    import pandas as pd

    if name not in tables:
        raise InputError(unknown("table", name, tables))
    return pd.DataFrame(tables[name])
