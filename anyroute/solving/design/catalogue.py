"""The names that ``--param`` takes for the exact method, and their check before a solve."""

from dataclasses import fields
from typing import Any

from anyroute.cuts import families_of
from anyroute.errors import InputError, unknown
from anyroute.solving.design.branch_and_cut import StallingParameters
from anyroute.solving.design.decomposition.blocks import Blocks
from anyroute.solving.design.decomposition.free_rerouting import FreeRerouting
from anyroute.solving.design.decomposition.sites import Sites
from anyroute.solving.design.decomposition.unit_modules import UnitModules
from anyroute.solving.design.exact import Textbook
from anyroute.solving.design.incumbents import VerificationParameters
from anyroute.solving.design.kernel_search import KernelSearch
from anyroute.solving.design.lagrangian.relaxation import LagrangianRelaxation
from anyroute.solving.design.lagrangian.root import VolumeParameters
from anyroute.solving.design.large.admission import LargeNetworks
from anyroute.solving.design.large.routing import RoutingParameters
from anyroute.solving.design.link_price_bound import LinkPrices
from anyroute.solving.design.link_rounding import LinkRoundingParameters
from anyroute.solving.design.own_plugins import check_plugins
from anyroute.solving.design.parallel.coordinator import ParallelParameters
from anyroute.solving.design.plugins import LARGE_BOUNDING, LARGE_HEURISTICS, PLUGINS
from anyroute.solving.design.repair.driver import LocalSearchParameters
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.dense_lp import DenseLP
from anyroute.solving.mip.node_loop import NodeParameters
from anyroute.solving.mip.scheduler import SchedulerParameters
from anyroute.solving.mip.separation import SeparationParameters
from anyroute.solving.settings import Settings, name_of

SWITCHES: list[type[Any]] = [
    Blocks,
    Sites,
    FreeRerouting,
    UnitModules,
    LinkPrices,
    LargeNetworks,
    *LARGE_BOUNDING,
    *LARGE_HEURISTICS,
    *PLUGINS,
    KernelSearch,
    Textbook,
]
GROUPS: dict[str, type[Any]] = {
    **{each.name: each.Parameters for each in SWITCHES},
    DenseLP.name: DenseLP.Parameters,
    LagrangianRelaxation.name: LagrangianRelaxation.Parameters,
    "node": NodeParameters,
    "separation": SeparationParameters,
    "scheduler": SchedulerParameters,
    "stalling": StallingParameters,
    "verification": VerificationParameters,
    "link-rounding": LinkRoundingParameters,
    "local-search": LocalSearchParameters,
    "large-routing": RoutingParameters,
    "volume": VolumeParameters,
    "parallel": ParallelParameters,
}


def plugin_roles() -> dict[str, str]:
    return {each.name: each.role for each in SWITCHES}


def default_parameters() -> dict[str, Any]:
    return {
        f"{group}.{each.name}": each.default
        for group, kind in GROUPS.items()
        for each in fields(kind)
    }


def check_tuning(settings: Settings) -> None:
    built_in = [*plugin_roles(), *families_of("design")]
    own = check_plugins(settings.plugins, taken=[*built_in, *GROUPS, "start"])
    names = [*built_in, *own, *(name_of(each) for each in settings.cuts if callable(each))]
    tuning = Tuning(settings.tuning)
    for name in sorted(tuning.off.difference(names)):
        raise InputError("off: " + unknown("plug-in", name, names))
    for group in tuning.groups:
        if group not in GROUPS:
            raise InputError(unknown("group of parameters", group, GROUPS))
        tuning.of(group, GROUPS[group])
