"""Benders branch and cut on types and fibres: the list of its plug-ins, and their scheduling."""

from typing import Any

from anyroute.instances.two_layer.layout import TwoLayerLayout
from anyroute.instances.two_layer.problem import shortest_layout
from anyroute.solving.mip.branching import MostFractionalBranching, ReliabilityBranching
from anyroute.solving.mip.scheduler import SchedulerParameters, WorkScheduler
from anyroute.solving.run import Run
from anyroute.solving.two_layer.bounding import (
    MasterTree,
    MinimalCapacities,
    RootCuts,
    RootParameters,
)
from anyroute.solving.two_layer.constraints import RoutingHandler, SplitFlowHandler
from anyroute.solving.two_layer.context import LayerSearch
from anyroute.solving.two_layer.primal import Annealing, Diving
from anyroute.solving.two_layer.separators import (
    HullSeparator,
    LowerMetric,
    UpperMetric,
    family_separators,
    is_chosen,
)
from anyroute.solving.two_layer.upper_design import UpperDesign

# Each is made by ``plugin(search, parameters)``. Within a role, they are asked in this order.
Plugins = list[type[Any]]
SEPARATORS: Plugins = [UpperMetric, LowerMetric, HullSeparator]
HANDLERS: Plugins = [SplitFlowHandler, RoutingHandler]
BRANCHING_RULES: Plugins = [ReliabilityBranching, MostFractionalBranching]
BOUNDING: Plugins = [RootCuts, UpperDesign, MinimalCapacities, MasterTree]
HEURISTICS: Plugins = [Annealing, Diving]
PLUGINS: Plugins = [*SEPARATORS, *HANDLERS, *BRANCHING_RULES, *BOUNDING, *HEURISTICS]

# The least work that the heuristics get after the bounding tasks have ended.
LEAST_PATIENCE = 10.0
# The dense LP of a wider master would take gigabytes.
MOST_COLUMNS = 3500


def has_master(layout: TwoLayerLayout) -> bool:
    columns = sum(len(types) - 1 for types in layout.types) + layout.lower.link_count
    return layout.upper.link_count > 0 and 0 < columns <= MOST_COLUMNS


def branch_and_cut(run: Run, *, has_fallback: bool) -> None:
    """Until the run is over. Once no task can raise the bound, a fallback takes over if there is
    one, and else the heuristics go on for as long again.
    """
    search = _with_separators(run)
    search.loop.handlers = _made(search, HANDLERS)
    search.loop.rules = _made(search, BRANCHING_RULES)
    bounding, heuristics = _made(search, BOUNDING), _made(search, HEURISTICS)
    parameters = search.tuning.of("scheduler", SchedulerParameters)
    scheduler = WorkScheduler(
        bounding, heuristics, search, search.clock, run.statistics, parameters
    )
    bounded_until = 0.0
    while not run.over and run.nodes_left > 0 and run.bound < search.cutoff():
        if any(task.ready() for task in bounding):
            bounded_until = search.clock.now
        elif has_fallback or search.clock.now > 2 * bounded_until + LEAST_PATIENCE:
            break
        with run.phase("search" if search.root_ended else "root"):
            if not scheduler.step():
                break
    search.raise_bound(search.tree.bound(search.cutoff()))


def cut_root(run: Run, work: float) -> None:
    """The root's cutting planes alone, for at most so much work."""
    if not has_master(shortest_layout(run.problem)):
        return
    search = _with_separators(run)
    root = RootCuts(search, RootParameters(time_share=1.0))
    while root.ready() and not run.over and search.clock.now < work:
        root.step()


def _with_separators(run: Run) -> LayerSearch:
    search = LayerSearch(run)
    kinds = [
        kind for kind in SEPARATORS if kind is not HullSeparator or is_chosen(search, kind.name)
    ]
    search.separation.separators = [*_made(search, kinds), *family_separators(search)]
    return search


def _made(search: LayerSearch, kinds: Plugins) -> list[Any]:
    tuning = search.tuning
    admitted = [kind for kind in kinds if kind.name not in tuning.off]
    return [kind(search, tuning.of(kind.name, kind.Parameters)) for kind in admitted]
