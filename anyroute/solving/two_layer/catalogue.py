"""The names that ``--param`` takes for the exact method of two-layer design."""

from typing import Any

from anyroute.solving.mip.dense_lp import DenseLP
from anyroute.solving.mip.node_loop import NodeParameters
from anyroute.solving.mip.scheduler import SchedulerParameters
from anyroute.solving.two_layer.branch_and_cut import PLUGINS
from anyroute.solving.two_layer.context import SeparationRations
from anyroute.solving.two_layer.separators import FamilyParameters

ROLES = {each.name: each.role for each in PLUGINS} | {"textbook": "fallback"}
GROUPS: dict[str, type[Any]] = {
    **{each.name: each.Parameters for each in PLUGINS},
    DenseLP.name: DenseLP.Parameters,
    "families": FamilyParameters,
    "node": NodeParameters,
    "separation": SeparationRations,
    "scheduler": SchedulerParameters,
}
