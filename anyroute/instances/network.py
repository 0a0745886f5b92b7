"""A network with its traffic, as frozen data that every problem shares."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, ClassVar, Literal, TypeVar

from anyroute.errors import InputError, unknown

LinkRule = Literal["bidirected", "undirected", "directed"]

LINK_RULES: dict[LinkRule, str] = {
    "bidirected": "each direction has the link's capacity",
    "undirected": "both directions share the link's capacity",
    "directed": "a link carries traffic from source to target only",
}


class Record:
    """Base of the dataclasses that are saved as JSON: unknown keys and NaN are refused."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid", "allow_inf_nan": False}


Default = TypeVar("Default")


def added_later(default: Default, version: int = 2) -> Default:
    """A field that our files lack before this version. It is saved only where it is used."""
    return field(default=default, metadata={"version": version})


def check_amount(value: float | None, what: str, *, positive: bool = False) -> None:
    """Refuse a negative, NaN or infinite number, and zero where it must be ``positive``."""
    if value is None:
        return
    if not math.isfinite(value) or value < 0 or (positive and value == 0):
        wanted = "above zero" if positive else "zero or more"
        raise InputError(f"{what} must be a finite number, {wanted}, not {value:g}")


def later_fields(record: Any) -> dict[str, bool]:
    """Whether a record uses each of its fields that were `added_later`."""
    own = fields(record) if is_dataclass(record) else ()
    return {each.name: getattr(record, each.name) != each.default for each in own if each.metadata}


def check_whole(value: object, what: str, *, or_all: bool = False) -> None:
    """Refuse all but a whole number above zero and, with ``or_all``, the word all."""
    counts = isinstance(value, Integral) and not isinstance(value, bool) and int(value) > 0
    if not counts and not (or_all and value == "all"):
        wanted = "a whole number above zero" + ", or all" * or_all
        raise InputError(f"{what} must be {wanted}, not {value!r}")


@dataclass(frozen=True)
class Node(Record):
    """``x`` and ``y`` are longitude and latitude if the network is geographic."""

    id: str
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True)
class Module(Record):
    """A unit of capacity that can be bought."""

    capacity: float
    cost: float


@dataclass(frozen=True)
class Link(Record):
    """``capacity`` is what is installed already, at the fixed ``capacity_cost``.

    ``metric`` is the link's weight in a routing protocol, which only `assess` reads.
    """

    id: str
    source: str
    target: str
    length: float | None = None
    capacity: float | None = None
    capacity_cost: float = 0.0
    routing_cost: float = 0.0
    setup_cost: float = 0.0
    modules: tuple[Module, ...] = ()
    metric: float | None = added_later(None, version=3)

    def __post_init__(self) -> None:
        if self.source == self.target:
            raise InputError(f"link {self.id!r} joins node {self.source!r} to itself")
        for name in ("length", "capacity", "capacity_cost", "routing_cost", "setup_cost"):
            check_amount(getattr(self, name), f"the {name.replace('_', ' ')} of link {self.id!r}")
        check_amount(self.metric, f"the metric of link {self.id!r}", positive=True)
        for module in self.modules:
            check_amount(module.capacity, f"a module capacity of link {self.id!r}", positive=True)
            check_amount(module.cost, f"a module cost of link {self.id!r}")


@dataclass(frozen=True)
class Demand(Record):
    """Traffic from ``source`` to ``target``, or, with no target, an anycast demand.

    The source of an anycast demand is its client: ``volume`` flows down to it from one replica
    and ``upstream`` flows back. ``replicas``, if given, are the only ones that may serve it.
    Volumes are in capacity units, so SNDlib's demand value is ``volume / routing_unit``.
    ``paths`` are the admissible paths, as link ids. In a design, the share ``protect`` of the
    volume must survive a failure, and no path may be longer than ``max_length``.
    """

    id: str
    source: str
    target: str | None
    volume: float
    upstream: float = 0.0
    replicas: tuple[str, ...] = ()
    routing_unit: int = 1
    max_hops: int | None = None
    paths: tuple[tuple[str, ...], ...] = ()
    protect: float = added_later(1.0, version=3)
    max_length: float | None = added_later(None, version=3)

    def __post_init__(self) -> None:
        if self.source == self.target:
            raise InputError(f"demand {self.id!r} starts and ends at node {self.source!r}")
        check_amount(self.volume, f"the volume of demand {self.id!r}")
        check_amount(self.upstream, f"the upstream volume of demand {self.id!r}")
        check_amount(self.routing_unit, f"the routing unit of demand {self.id!r}", positive=True)
        check_amount(self.max_hops, f"the hop limit of demand {self.id!r}", positive=True)
        check_amount(self.max_length, f"the max_length of demand {self.id!r}", positive=True)
        if not 0 <= (share := self.protect) <= 1:
            advice = f"; for {share:g} % write {share / 100:g}" if 1 < share <= 100 else ""
            cause = f"must be a share from 0 to 1, not {share:g}{advice}"
            raise InputError(f"protect of demand {self.id!r} {cause}")
        if not self.anycast and (self.upstream or self.replicas):
            raise InputError(f"demand {self.id!r} is unicast, so it has no upstream or replicas")

    @property
    def anycast(self) -> bool:
        return self.target is None


@dataclass(frozen=True)
class Network(Record):
    """Nodes, links, demands and replica nodes.

    ``link_rule`` is how the network's source means its links, where it says so; a problem may
    override it.
    """

    name: str
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    demands: tuple[Demand, ...] = ()
    replicas: tuple[str, ...] = ()
    geographic: bool = False
    link_rule: LinkRule | None = None

    def __post_init__(self) -> None:
        for name in ("nodes", "links", "demands", "replicas"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        _check_unique("node", (node.id for node in self.nodes))
        _check_unique("link", (link.id for link in self.links))
        _check_unique("demand", (demand.id for demand in self.demands))
        _check_unique("replica", self.replicas)
        self._check_nodes("replicas", self.replicas)
        for link in self.links:
            self._check_nodes(f"link {link.id!r}", (link.source, link.target))
        for demand in self.demands:
            self._check_demand(demand)

    def __repr__(self) -> str:
        counts = f"{len(self.nodes)} nodes, {len(self.links)} links, {len(self.demands)} demands"
        return f"Network({self.name!r}, {counts})"

    @cached_property
    def node_index(self) -> dict[str, int]:
        return {node.id: index for index, node in enumerate(self.nodes)}

    @cached_property
    def link_index(self) -> dict[str, int]:
        return {link.id: index for index, link in enumerate(self.links)}

    @property
    def has_lengths(self) -> bool:
        return all(link.length is not None for link in self.links)

    def replicas_of(self, demand: Demand) -> tuple[str, ...]:
        """The replicas that may serve an anycast demand: the client alone if it hosts one."""
        admissible = demand.replicas or self.replicas
        return (demand.source,) if demand.source in admissible else admissible

    def require_traffic(self, *, replicas: bool = True) -> None:
        """Say what is missing, and how to supply it, if there is no traffic to plan for."""
        if not self.demands:
            raise InputError(
                f"{self.name} has no demands; supply them with --demands FILE "
                "(columns source,target,volume)"
            )
        for demand in self.demands if replicas else ():
            if demand.anycast and not self.replicas_of(demand):
                raise InputError(
                    f"demand {demand.id!r} is anycast, but {self.name} has no replicas; "
                    "name them with --replicas a,b"
                )

    def _check_nodes(self, owner: str, names: Iterable[str | None]) -> None:
        for name in names:
            if name is not None and name not in self.node_index:
                raise InputError(f"{owner}: {unknown('node', name, self.node_index)}")

    def _check_demand(self, demand: Demand) -> None:
        owner = f"demand {demand.id!r}"
        self._check_nodes(owner, (demand.source, demand.target, *demand.replicas))
        for path in demand.paths:
            for link in path:
                if link not in self.link_index:
                    raise InputError(f"{owner}: {unknown('link', link, self.link_index)}")


def _check_unique(what: str, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"{what} {name!r} appears twice")
        seen.add(name)
