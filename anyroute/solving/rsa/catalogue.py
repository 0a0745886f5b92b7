"""The plug-ins of the exact method, and the names that ``--param`` takes for them."""

from typing import Any

from anyroute.solving.mip.scheduler import SchedulerParameters
from anyroute.solving.rsa import blocking
from anyroute.solving.rsa.bounding import Flows, Routing, SlotSearch
from anyroute.solving.rsa.primal import Ejection, ListScheduling, Wavelengths

BOUNDING: list[type[Any]] = [Flows, Routing, SlotSearch]
HEURISTICS: list[type[Any]] = [Wavelengths, ListScheduling, Ejection]
# Those for the objective ``blocked``, under the same names.
BLOCKED_BOUNDING: list[type[Any]] = [blocking.Flows, blocking.Routing, blocking.SlotSearch]
BLOCKED_HEURISTICS: list[type[Any]] = [blocking.Ejection]

ROLES = {each.name: each.role for each in BOUNDING + HEURISTICS}
GROUPS = {each.name: each.Parameters for each in BOUNDING + HEURISTICS}
GROUPS["scheduler"] = SchedulerParameters
