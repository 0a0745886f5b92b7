"""The figures of a simulation: curves and bars with their intervals, and its network."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from anyroute.instances.design import Design
from anyroute.report.maps import INK, Mark, Shading, amount, link_labels
from anyroute.report.network_views import Atlas
from anyroute.report.study_plots import CurvePoint, curves
from anyroute.report.style import COLOURS, add_legend, new_figure, plain
from anyroute.report.text import cell
from anyroute.report.views import View
from anyroute.simulation.result import Simulation
from anyroute.solutions import Table

MOST_BARS = 30
_MOST_LINES = 6
_INTERVALS = "Whiskers span 95 % confidence intervals."
_LABELS = {
    "blocking": "share of requests blocked",
    "bandwidth_blocking": "share of bandwidth blocked",
    "rejection": "share of requests rejected",
    "volume_rejection": "share of volume rejected",
    "utilisation": "mean utilisation of the links",
    "load": "offered load (Erlang)",
}
_ATTACK_PANELS = {
    "broken": "connections broken per attack",
    "restored": "of these, restored",
    "restoration_ms": "restoration time (ms)",
    "working_length": "length of a working path",
    "backup_length": "length of a backup path",
    "channels_per_connection": "channels per connection",
}


def simulation_views(simulation: Simulation) -> dict[str, View]:
    atlas = Atlas(simulation.problem)
    if simulation.kind == "attacks":
        return _attack_views(simulation, atlas)
    if simulation.kind == "failures" and simulation.rows:
        if lower := getattr(simulation.problem, "lower_network", None):  # which is what fails
            atlas = Atlas(Design(lower, links=simulation.problem.link_rule))
        return _failure_views(simulation.rows, atlas)
    views = {}
    for name in simulation.figures:
        if rows := [row for row in simulation.rows if isinstance(row.get(name), int | float)]:
            views[name] = _figure_view(rows, simulation.keys, name)
    return views | {"network": atlas.view("Network", "The simulated network.", atlas.bare)}


def _figure_view(rows: Table, keys: Sequence[str], name: str) -> View:
    """Curves where the last key sweeps over numbers, and else a bar for each case."""
    heading = name.replace("_", " ").capitalize()
    label = _LABELS.get(name, heading.lower())
    caption = [f"The {label}."]
    if any(row.get(f"{name}_low") is not None for row in rows):
        caption.append(_INTERVALS)
    varying = [key for key in keys if len({row[key] for row in rows}) > 1] or list(keys)
    places = {row[keys[-1]] for row in rows} if keys else set()
    if len(places) > 1 and all(isinstance(place, int | float) for place in places):
        positive = [row[name] for row in rows if row[name] > 0]
        log_y = bool(positive) and max(positive) > 50 * min(positive)
        if log_y:
            caption.append("The scale is logarithmic, and leaves out points of zero.")
        labels = _LABELS.get(keys[-1], keys[-1].replace("_", " ")), label
        lines = varying[:-1] or keys[:-1]
        return View(
            heading, " ".join(caption), partial(_sweep, rows, lines, keys[-1], name, labels, log_y)
        )
    if len(rows) > MOST_BARS:
        caption.append(f"These are the {MOST_BARS} highest of {len(rows)}.")
        rows = sorted(rows, key=lambda row: -row[name])[:MOST_BARS]
    return View(heading, " ".join(caption), partial(_bars, rows, varying, name, label))


def _case(row: dict[str, Any], keys: Sequence[str]) -> str:
    parts = [
        cell(row[key]) if isinstance(row[key], str) else f"{key} {cell(row[key])}"
        for key in keys
        if row[key] is not None
    ]
    return ", ".join(parts)


def _sweep(
    rows: Table, keys: Sequence[str], x: str, y: str, labels: tuple[str, str], log_y: bool
) -> Figure:
    """Too many lines for one panel are spread over a panel for each value of the first key."""
    split = int(len(keys) > 1 and len({_case(row, keys) for row in rows}) > _MOST_LINES)
    panels: dict[str, dict[str, list[CurvePoint]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        point = row[x], row[y], row.get(f"{y}_low"), row.get(f"{y}_high")
        panels[_case(row, keys[:split])][_case(row, keys[split:])].append(point)
    figure = curves(panels, labels, log_y=log_y)
    # Panels are compared with each other, so they share their scales.
    lows, highs = np.array([axes.viewLim.get_points() for axes in figure.axes]).swapaxes(0, 1)
    (left, bottom), (right, top) = lows.min(axis=0), highs.max(axis=0)
    for axes in figure.axes:
        axes.set(xlim=(left, right), ylim=(bottom, top))
    return figure


def _bars(rows: Table, keys: Sequence[str], name: str, label: str) -> Figure:
    figure = new_figure(9, 0.9 + 0.26 * len(rows))
    axes = figure.subplots()
    _draw_bars(axes, rows, name, [COLOURS[5]])
    names = [plain(_case(row, keys), 40) for row in rows]
    axes.set_yticks(range(len(rows)), names, fontsize=9)
    axes.set_xlabel(label)
    return figure


def _draw_bars(axes: Axes, rows: Table, name: str, colours: Sequence[str]) -> None:
    """Horizontal bars with whiskers, each followed by its value."""
    axes.barh(range(len(rows)), [row.get(name) or 0.0 for row in rows], 0.66, color=colours)
    reach = 0.0
    for position, row in enumerate(rows):
        value, low, high = (row.get(name + suffix) for suffix in ("", "_low", "_high"))
        if low is not None and high is not None:
            axes.plot([low, high], [position] * 2, color=INK, marker="|", linewidth=1, markersize=8)
        end = max(value or 0.0, high or 0.0, row.get(f"{name}_expected") or 0.0)
        text = "no figure" if value is None else amount(value)
        offset: dict[str, Any] = {"xytext": (7, 0), "textcoords": "offset points"}
        axes.annotate(text, (end, position), va="center", fontsize=9, **offset)
        reach = max(reach, end)
    axes.set(xlim=(0, 1.2 * reach if 0 < reach < math.inf else 1), ylim=(len(rows) - 0.5, -0.5))
    axes.grid(False, axis="y")


def _failure_views(rows: Table, atlas: Atlas) -> dict[str, View]:
    rows = [{"kind": "link", "failure": row.get("link")} | row for row in rows]
    lost = {row["failure"]: row["lost"] for row in rows if row["kind"] == "link" and row["lost"]}
    text = link_labels(lost)
    shading = Shading(lost, "traffic lost", lost, "{} lost", idle_label="nothing lost", text=text)
    caption = "Each link shows the traffic that is lost when it fails."
    network = atlas.view("Network", caption, partial(atlas.shaded, shading))
    worst = sorted(rows, key=lambda row: (-row["lost"], -row["restored"]))[:MOST_BARS]
    caption = "What becomes of the traffic that a failure hits, with the worst failure first."
    if len(worst) < len(rows):
        caption += f" These are {len(worst)} of {len(rows)} failures."
    views = {"network": network} if any(row["kind"] == "link" for row in rows) else {}
    return views | {"failures": View("Failures", caption, partial(_losses, worst))}


def _failure_name(row: dict[str, Any]) -> str:
    if row["kind"] != "link":
        return f"{row['kind']} {plain(row['failure'], 28)}"
    return f"{plain(row['failure'], 14)} ({plain(row['source'], 14)} – {plain(row['target'], 14)})"


def _losses(rows: Table) -> Figure:
    figure = new_figure(9, 1.2 + 0.24 * len(rows))
    axes = figure.subplots()
    places, lost = range(len(rows)), [row["lost"] for row in rows]
    handles = [
        axes.barh(places, lost, 0.7, color=COLOURS[1]),
        axes.barh(places, [row["restored"] for row in rows], 0.7, lost, color=COLOURS[5]),
    ]
    axes.bar_label(handles[1], [f"{amount(x)} lost" if x else "" for x in lost], padding=4)
    axes.set_yticks(places, list(map(_failure_name, rows)), fontsize=9)
    reach = max(row["lost"] + row["restored"] for row in rows)
    axes.set(xlabel="traffic", xlim=(0, 1.15 * reach or 1), ylim=(len(rows) - 0.5, -0.5))
    axes.grid(False, axis="y")
    add_legend(figure, handles, ["lost", "restored"])
    return figure


def _attack_views(simulation: Simulation, atlas: Atlas) -> dict[str, View]:
    problem = atlas.problem
    marks = [atlas.replicas]
    if not problem.network.replicas and problem.replicas:
        marks = [
            Mark("RA replica", replace(problem, scheme="ra").replicas, "s", COLOURS[5]),
            Mark("NA replica", replace(problem, scheme="na").replicas, "D", COLOURS[7]),
        ]
    weight = dict(zip(problem.network.node_index, problem.node_centrality, strict=True))
    caption = "The redder a node, the more central it is, and the more often it is attacked."
    network = atlas.view("Network", caption, partial(atlas.bare, None, marks, (), weight))
    if not any("broken" in row for row in simulation.rows):
        return {"network": network}
    bars = View("RA beside NA", _INTERVALS, partial(_attack_bars, simulation.rows))
    return {"attacks": bars, "network": network}


def _attack_bars(rows: Table) -> Figure:
    figure = new_figure(10.5, 4.0)
    exact: dict[str, Any] = {
        "marker": "D",
        "color": "white",
        "markeredgecolor": INK,
        "linestyle": "none",
    }
    for axes, (name, title) in zip(figure.subplots(2, 3).flat, _ATTACK_PANELS.items(), strict=True):
        _draw_bars(axes, rows, name, [COLOURS[5], COLOURS[4], COLOURS[1]][: len(rows)])
        for position, row in enumerate(rows):
            if (expected := row.get(f"{name}_expected")) is not None:
                axes.plot(expected, position + 0.22, **exact)
        axes.set_yticks(range(len(rows)), [row["scheme"].upper() for row in rows])
        axes.set_title(title)
    add_legend(figure, [Line2D([], [], **exact)], ["exact expectation"])
    return figure
