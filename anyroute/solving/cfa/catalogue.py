"""The names that ``--param`` takes for the exact method."""

from typing import Any

from anyroute.solving.cfa.branch_and_bound import BranchAndBound
from anyroute.solving.cfa.branching import ItemBranching
from anyroute.solving.cfa.lagrangean import LagrangeanDecomposition
from anyroute.solving.cfa.primal import Annealing, LargeNeighbourhoodSearch
from anyroute.solving.cfa.tabu import TabuSearch
from anyroute.solving.mip.scheduler import SchedulerParameters

_SWITCHED: list[type[Any]] = [BranchAndBound, Annealing, LargeNeighbourhoodSearch, TabuSearch]
_TUNED: list[type[Any]] = [LagrangeanDecomposition, ItemBranching, *_SWITCHED]

ROLES = {each.name: each.role for each in _SWITCHED} | {"textbook": "fallback"}
GROUPS = {each.name: each.Parameters for each in _TUNED} | {"scheduler": SchedulerParameters}
