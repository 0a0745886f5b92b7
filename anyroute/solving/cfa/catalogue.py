"""The names that ``--param`` takes for the exact method."""

from typing import Any

from anyroute.solving.cfa.branch_and_bound import TREE
from anyroute.solving.cfa.lagrangean import LagrangeanDecomposition
from anyroute.solving.cfa.primal import Annealing, LargeNeighbourhoodSearch

_HEURISTICS: list[type[Any]] = [Annealing, LargeNeighbourhoodSearch]
_TUNED: list[type[Any]] = [LagrangeanDecomposition, *_HEURISTICS]

ROLES = {TREE: "bounding", **{each.name: each.role for each in _HEURISTICS}, "textbook": "fallback"}
GROUPS = {each.name: each.Parameters for each in _TUNED}
