"""Unicast and anycast flow assignment on given capacities (Walkowiak 2006, 2010)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

from anyroute.errors import InputError, unknown
from anyroute.instances.cfa.layout import FlowLayout
from anyroute.instances.network import Demand, LinkRule, check_amount, check_whole
from anyroute.instances.problem import Problem, Scope
from anyroute.tolerance import NOISE

Objective = Literal["del", "lfl", "rcl"]
AnycastModel = Literal["standard", "reduced"]

OBJECTIVES = {
    "del": "network delay",
    "lfl": "lost flow in link",
    "rcl": "residual capacity and lost flow",
}
ANYCAST_MODELS = ("standard", "reduced")

# DEL and RCL divide by the free capacity. A link with less than this share free counts as full.
FULL_MARGIN = NOISE


@dataclass(frozen=True)
class CFA(Problem):
    """Give each connection one path, and each anycast demand one replica.

    ``paths`` and ``max_hops`` limit the paths between two nodes; a demand's own hop limit counts
    too. The ``reduced`` anycast model leaves out upstream connections. ``capacity`` is given to
    each link that has none installed. ``message_rate`` is T in the delay function; by default it
    is the volume of all connections.
    """

    kind: ClassVar[str] = "cfa"

    objective: Objective = "del"
    links: LinkRule | None = None
    paths: int | Literal["all"] = "all"
    max_hops: int | None = None
    anycast_model: AnycastModel = "standard"
    capacity: float | None = None
    message_rate: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.objective not in OBJECTIVES:
            raise InputError(unknown("objective", str(self.objective), OBJECTIVES))
        if self.anycast_model not in ANYCAST_MODELS:
            raise InputError(unknown("anycast model", str(self.anycast_model), ANYCAST_MODELS))
        check_whole(self.paths, "paths", or_all=True)
        if self.max_hops is not None:
            check_whole(self.max_hops, "max_hops")
        check_amount(self.capacity, "the capacity", positive=True)
        check_amount(self.message_rate, "the message rate", positive=True)

    @property
    def scope(self) -> Scope:
        limited = any(self.hop_limit(demand) for demand in self.demands)
        return "candidate_paths" if limited or self.paths != "all" else "all_paths"

    @property
    def has_upstream(self) -> bool:
        return self.anycast_model == "standard"

    @cached_property
    def demands(self) -> tuple[Demand, ...]:
        """The demands that need a route: those with a volume."""
        demands = self.network.demands
        return tuple(
            each for each in demands if each.volume or (self.has_upstream and each.upstream)
        )

    @cached_property
    def capacities(self) -> tuple[float, ...]:
        """Each link's capacity, in the network's order."""
        return tuple(link.capacity or self.capacity or 0.0 for link in self.network.links)

    @cached_property
    def total_rate(self) -> float:
        """T in the delay function."""
        demands = self.network.demands
        volume = math.fsum(each.volume + self.has_upstream * each.upstream for each in demands)
        return self.message_rate or volume or 1.0

    @cached_property
    def layout(self) -> FlowLayout:
        """The problem as arrays, for models and heuristics."""
        return FlowLayout(self, margin=-NOISE if self.objective == "lfl" else FULL_MARGIN)

    def hop_limit(self, demand: Demand) -> int | None:
        return min(filter(None, (self.max_hops, demand.max_hops)), default=None)

    def check_capacities(self) -> None:
        advice = "add a capacity column, or give one for all with --set capacity=N"
        if self.network.links and not any(self.capacities):
            raise InputError(f"{self.network.name} has no link capacities; {advice}")
        for link in self.network.links:
            if link.capacity is None and self.capacity is None:
                raise InputError(f"link {link.id!r} has no capacity; {advice}")

    def check_solvable(self) -> None:
        super().check_solvable()
        self.check_capacities()

    def describe(self) -> str:
        words = [f"cfa, {self.objective.upper()} ({OBJECTIVES[self.objective]})"]
        if any(demand.anycast for demand in self.network.demands):
            words.append(f"{self.anycast_model} anycast")
        words.append("all paths" if self.paths == "all" else f"{self.paths} paths per pair")
        return ", ".join(words) + (f" of at most {self.max_hops} hops" if self.max_hops else "")
