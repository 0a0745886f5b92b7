"""`plot`: the figures of a result or a simulation, as matplotlib figures."""

import html
import io
from collections.abc import Sequence
from functools import partial
from typing import overload

from matplotlib.figure import Figure

from anyroute.assessment.answers import Assessment
from anyroute.errors import InputError, unknown
from anyroute.report.bound_plot import bound_view
from anyroute.report.html import embedded
from anyroute.report.network_views import Atlas, assessed_views, solved_views, unsolved_views
from anyroute.report.simulation_views import simulation_views
from anyroute.report.spectrum_plot import spectrum_view
from anyroute.report.style import styled
from anyroute.report.views import View
from anyroute.simulation.result import Simulation
from anyroute.solving.result import Result

MOST_DEMANDS = 24

Answer = Result | Simulation | Assessment
Demands = str | Sequence[str] | None


class Figures(dict[str, Figure]):
    """Figures by name. A notebook shows them all."""

    def _repr_html_(self) -> str:
        return "".join(
            f'<p><img src="{embedded(figure, raster=True)}" alt="{html.escape(name)}" '
            f'width="{round(90 * figure.get_figwidth())}"></p>'
            for name, figure in self.items()
        )


@overload
def plot(answer: Answer, name: None = None, *, demands: Demands = None) -> Figures: ...
@overload
def plot(answer: Answer, name: str, *, demands: Demands = None) -> Figure: ...
def plot(answer: Answer, name: str | None = None, *, demands: Demands = None) -> Figure | Figures:
    """The figure called ``name``, or a dictionary of all the figures in the answer's report.

    ``demands`` are the ids of those that the figure ``paths`` shows. The figures belong to no
    pyplot window: save them with ``savefig``, or let a notebook display them.
    """
    views = views_of(answer, demands)
    if name is None:
        return Figures({each: _draw(view) for each, view in views.items()})
    if name not in views:
        raise InputError(unknown("figure", name, views))
    return _draw(views[name])


def views_of(answer: Answer, demands: Demands = None) -> dict[str, View]:
    """What there is to show, in the order of the report."""
    if isinstance(answer, Simulation):
        return simulation_views(answer)
    if isinstance(answer, Assessment):
        return assessed_views(Atlas(answer.problem), answer.rows["links"])
    if not isinstance(answer, Result):
        raise InputError(f"expected what solve or simulate returns, not {answer!r:.60}")
    atlas, tables = Atlas(answer.problem), answer.rows
    if tables:
        views = solved_views(atlas, tables, _checked(answer, demands))
    else:
        views = unsolved_views(atlas, (answer.message or "") * (answer.status == "infeasible"))
    if tables.get("spectrum"):
        shared = answer.problem.link_rule == "undirected"
        spectrum = spectrum_view(tables["links"], tables["spectrum"], shared=shared)
        views = {"network": views["network"], "spectrum": spectrum} | views
    if answer.objective is not None or answer.bound is not None:
        views["bound"] = bound_view(
            answer.trace or [(answer.seconds, answer.objective, answer.bound)]
        )
    return views


def _checked(result: Result, demands: Demands) -> list[str] | None:
    if demands is None:
        return None
    names = [demands] if isinstance(demands, str) else list(dict.fromkeys(demands))
    known = [demand.id for demand in result.problem.network.demands]
    if not 1 <= len(names) <= MOST_DEMANDS:
        raise InputError(f"a figure shows from 1 to {MOST_DEMANDS} demands, not {len(names)}")
    for name in names:
        if name not in known:
            raise InputError(unknown("demand", str(name), known))
    return names


def _draw(view: View) -> Figure:
    with styled():
        figure = view.draw()
    # A notebook displays a bare Figure only after pyplot has set up its backend.
    figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
    return figure


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with styled():
        figure.savefig(buffer, format="png", dpi=100)
    return buffer.getvalue()
