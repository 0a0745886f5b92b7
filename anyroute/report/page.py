"""`write_report`: a result or a simulation as one self-contained HTML page."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from anyroute.assessment.answers import Assessment
from anyroute.files import FilePath, check_not_input, check_writable, write_text
from anyroute.report.assessment import assessment_facts
from anyroute.report.figures import views_of
from anyroute.report.html import embedded, render, table_of
from anyroute.report.style import styled
from anyroute.report.summary import result_facts, simulation_facts, simulation_rows
from anyroute.report.tables import TextTable, columns_of, readable
from anyroute.report.text import cell, printable
from anyroute.report.views import View
from anyroute.simulation.result import Simulation
from anyroute.solutions import Table
from anyroute.solving.result import Result

MOST_ROWS = 2000

_ALERTS = {"infeasible": "Infeasible", "no_solution": "No solution", "partial": "Partly routed"}
_TITLES = {
    "design": "network design",
    "two-layer": "two-layer design",
    "cfa": "flow assignment",
    "rsa": "routing and spectrum assignment",
    "survivable": "survivable routing",
}
_SIMULATION_TITLES = {
    "rsa": "online RSA",
    "routing": "online routing",
    "failures": "failures",
    "attacks": "attacks on nodes",
}


@dataclass(frozen=True)
class Listing:
    """A table on the page. ``left`` numbers its columns of text, from 1."""

    cells: TextTable
    rows: int
    left: list[int]


def write_report(answer: Result | Simulation | Assessment, path: FilePath) -> None:
    """Write a page with the answer's facts, figures and tables. It needs no other file."""
    check_writable(path)
    check_not_input(path)
    views = views_of(answer)
    if isinstance(answer, Assessment):
        parts = _assessment_parts(answer)
    elif isinstance(answer, Simulation):
        parts = _simulation_parts(answer)
    else:
        parts = _result_parts(answer)
    pictures = [(view, _picture(view)) for view in views.values()]
    write_text(path, render("result.html", pictures=pictures, **parts))


def _result_parts(result: Result) -> dict[str, Any]:
    facts = result_facts(result)
    alerts = []
    if result.status in _ALERTS:
        alerts.append(f"{_ALERTS[result.status]}: {facts.pop('reason', 'no reason is known')}")
    if "warning" in facts:
        alerts.append(f"Warning: {facts.pop('warning')}")
    # The spectrum's rows only repeat the routes, link by link.
    tables = {name: rows for name, rows in result.rows.items() if rows and name != "spectrum"}
    kind = result.problem.kind
    return {
        "title": f"{printable(result.problem.network.name)}: {_TITLES.get(kind, kind)}",
        "alerts": [printable(alert) for alert in alerts],
        "facts": _as_text(facts),
        "overview": None,
        "listings": [_listing(name, rows) for name, rows in tables.items()],
        "settings": _as_text(result.settings | result.details | result.versions),
    }


def _assessment_parts(answer: Assessment) -> dict[str, Any]:
    facts, alerts = assessment_facts(answer), []
    problem = answer.problem
    limits = problem.max_utilisation, problem.max_utilisation / problem.failure_weight
    shares = (row["utilisation"] / limits[bool(row["kind"])] for row in answer.rows["states"])
    if max(shares) > 1 + 1e-6:
        alerts.append(f"Too full: {facts['utilisation']}")
    if answer.lost:
        alerts.append(f"Cut off: {facts['lost']}")
    return {
        "title": f"{printable(answer.problem.network.name)}: assessment",
        "alerts": [printable(alert) for alert in alerts],
        "facts": _as_text(facts),
        "overview": None,
        "listings": [_listing(name, rows) for name, rows in answer.rows.items()],
        "settings": _as_text({"routing": answer.routing, "metric": answer.metric}),
    }


def _simulation_parts(simulation: Simulation) -> dict[str, Any]:
    alerts = [
        f"{_ALERTS[row['status']]} ({', '.join(cell(row[key]) for key in simulation.keys)}): "
        f"{cell(row.get('message'))}"
        for row in simulation.rows
        if row.get("status") in _ALERTS
    ]
    rows = simulation_rows(simulation)
    facts = simulation_facts(simulation)
    if facts.get("status") in _ALERTS:
        reason = facts.pop("message", "there is no routing to simulate")
        alerts.append(f"{_ALERTS[facts['status']]}: {cell(reason)}")
    if simulation.kind == "attacks":
        # The problem's own scheme, and so its replicas, are only one of the two.
        facts["problem"] = "survivable, RA beside NA, " + facts["problem"].partition("), ")[2]
        facts.pop("replicas", None)
        rows = [
            {"figure": name.replace("_", " ")}
            | {row["scheme"].upper(): cell(row[name]) for row in rows}
            for name in simulation.figures
        ]
    name, kind = printable(simulation.problem.network.name), simulation.kind
    return {
        "title": f"{name}: {_SIMULATION_TITLES.get(kind, kind)}",
        "alerts": alerts,
        "facts": _as_text(facts),
        "overview": _listing("figures", rows),
        "intervals": any(column.endswith("_low") for row in simulation.rows for column in row),
        "listings": [_listing("all columns", simulation.rows)] if rows else [],
        "settings": _as_text(simulation.settings),
    }


def _picture(view: View) -> str:
    with styled():
        return embedded(view.draw(), raster=view.raster)


def _listing(name: str, rows: Table) -> Listing:
    shown = [
        {column: readable(column, value) for column, value in row.items()}
        for row in rows[:MOST_ROWS]
    ]
    columns = columns_of(shown)
    left = [
        number
        for number, column in enumerate(columns, 1)
        if any(isinstance(row.get(column), str) for row in shown)
    ]
    return Listing(table_of(shown, name.replace("_", " ").capitalize()), len(rows), left)


def _as_text(facts: Mapping[str, Any]) -> dict[str, str]:
    text = {}
    for label, value in facts.items():
        if isinstance(value, Mapping):
            value = [f"{name} = {cell(each)}" for name, each in value.items()]
        text[cell(label).replace("_", " ")] = cell(readable(label, value))
    return text
