"""The cut families that ``auto`` stands for depend on the instance."""

from anyroute.cuts.two_layer.link_sets import MAX_LINKS
from anyroute.instances.two_layer import TwoLayer
from anyroute.instances.two_layer.problem import shortest_layout
from anyroute.solving.run import Run
from anyroute.solving.settings import Choice

ALWAYS = ("hull", "link-knapsack", "fibre-knapsack")


def cuts_for(run: Run) -> tuple[Choice, ...]:
    """The run's choices, with what its instance needs beyond `ALWAYS` if ``auto`` is among them."""
    chosen = run.settings.cuts
    return (*chosen, *_further_families(run.problem)) if "auto" in chosen else chosen


def _further_families(problem: TwoLayer) -> tuple[str, ...]:
    """A layer is nearly a tree if links may be left out, or if a fibre carries several links.

    Hull cuts take only cuts of few links, which a dense network has none of.
    """
    layout = shortest_layout(problem)
    menus = [types for types in layout.types if types and types[-1].capacity]
    most = max((types[-1].lightpaths for types in menus), default=0)
    has_large_fibres = any(fibre.capacity > 2 * most for fibre in problem.fibres)
    if has_large_fibres or not all(types[0].capacity for types in menus):
        return "connectivity", "cutset", "partition"
    if any(len(arcs) > MAX_LINKS for arcs in layout.upper.outgoing):
        return "cutset", "partition"
    return ()
