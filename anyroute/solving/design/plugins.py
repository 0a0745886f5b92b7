"""The list of the design solver's plug-ins. Within a role, they are asked in this order."""

from typing import Any

from anyroute.solving.design.bounding.lagrangian_cuts import LagrangianCuts
from anyroute.solving.design.bounding.lagrangian_tree import LagrangianTree
from anyroute.solving.design.bounding.path_master import PathMasterCuts
from anyroute.solving.design.bounding.root import RootCuts
from anyroute.solving.design.bounding.shared_lp import SharedLpCuts
from anyroute.solving.design.bounding.tree import MasterTree
from anyroute.solving.design.branching.link_choice import LinkChoiceBranching
from anyroute.solving.design.constraints.arc_flows import ArcFlowHandler
from anyroute.solving.design.constraints.fixed_choices import FixedChoices
from anyroute.solving.design.constraints.nogoods import NogoodHandler
from anyroute.solving.design.constraints.routing_mip import RoutingMipHandler
from anyroute.solving.design.constraints.shared_paths import SharedPathHandler
from anyroute.solving.design.constraints.shared_protection import SharedProtectionHandler
from anyroute.solving.design.constraints.single_path import SinglePathHandler
from anyroute.solving.design.constraints.split_flow import SplitFlowHandler
from anyroute.solving.design.large.module_search import ModuleSearch
from anyroute.solving.design.large.smoothing import Smoothing
from anyroute.solving.design.large.sparse_cuts import SparseCuts
from anyroute.solving.design.large.state_prices import StatePrices
from anyroute.solving.design.primal.annealing import Annealing
from anyroute.solving.design.primal.choice_rounding import ChoiceRounding
from anyroute.solving.design.primal.diving import Diving
from anyroute.solving.design.primal.headroom import Headroom
from anyroute.solving.design.primal.lagrangian_lns import LagrangianLns
from anyroute.solving.design.primal.lns import LargeNeighbourhoodSearch
from anyroute.solving.design.primal.repair import Repair
from anyroute.solving.design.primal.root_flows import RootFlows
from anyroute.solving.design.primal.rounding import RoundAndRepair
from anyroute.solving.design.primal.split_routing import SplitRouting
from anyroute.solving.design.separators.hop_metric import HopMetric
from anyroute.solving.design.separators.in_out import InOut
from anyroute.solving.design.separators.lifted_metric import LiftedMetricSeparator
from anyroute.solving.design.separators.metric import MetricSeparator
from anyroute.solving.mip.branching import MostFractionalBranching, ReliabilityBranching
from anyroute.solving.mip.zero_half import ZeroHalf

# Each is made by ``plugin(context, parameters)``.
Plugins = list[type[Any]]

# The node loop on the master problem. The families of ``--cuts`` follow these separators.
SEPARATORS: Plugins = [InOut, HopMetric, MetricSeparator, LiftedMetricSeparator, ZeroHalf]
HANDLERS: Plugins = [
    NogoodHandler,
    SplitFlowHandler,
    ArcFlowHandler,
    SinglePathHandler,
    SharedProtectionHandler,
    SharedPathHandler,
    RoutingMipHandler,
]
BRANCHING_RULES: Plugins = [ReliabilityBranching, MostFractionalBranching]

# The node loop on the Lagrangean relaxation.
CHOICE_HANDLERS: Plugins = [FixedChoices]
CHOICE_RULES: Plugins = [LinkChoiceBranching]
CHOICE_HEURISTICS: Plugins = [ChoiceRounding]

# These get each relaxed solution that is cheaper than the best design.
ROUNDINGS: Plugins = [SplitRouting, RoundAndRepair]

# The scheduler's tasks.
BOUNDING: Plugins = [
    RootCuts,
    PathMasterCuts,
    LagrangianCuts,
    SharedLpCuts,
    MasterTree,
    LagrangianTree,
]
HEURISTICS: Plugins = [
    Diving,
    RootFlows,
    LargeNeighbourhoodSearch,
    LagrangianLns,
    Repair,
    Headroom,
    Annealing,
]

PLUGINS: Plugins = [
    *SEPARATORS,
    *HANDLERS,
    *BRANCHING_RULES,
    *CHOICE_HANDLERS,
    *CHOICE_RULES,
    *CHOICE_HEURISTICS,
    *ROUNDINGS,
    *BOUNDING,
    *HEURISTICS,
]

# The tasks of the stage for large networks. They get a `LargeContext`, which has no dense master.
LARGE_BOUNDING: Plugins = [StatePrices, SparseCuts]
LARGE_HEURISTICS: Plugins = [Smoothing, ModuleSearch]
