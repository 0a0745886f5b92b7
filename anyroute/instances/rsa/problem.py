"""The RSA problem: its options, and the checks on them."""

import math
import warnings
from dataclasses import dataclass, fields
from functools import cached_property
from typing import ClassVar, Literal

from anyroute.errors import InputError, InputWarning, unknown
from anyroute.instances.network import (
    Demand,
    LinkRule,
    Network,
    Record,
    added_later,
    check_amount,
    check_whole,
)
from anyroute.instances.problem import Problem, Scope, read_field
from anyroute.instances.rsa.formats import ADAPTIVE, MAX_SLOTS, Modulation
from anyroute.parameters import checked
from anyroute.tolerance import fits

PAPER_PATHS = 3
# Stands for servers=inf, which JSON cannot hold.
UNLIMITED_SERVERS = 1e300
# The most requests of the most slots stay below this, so from here on a limit is none.
ENDLESS_SLOTS = 10**13


@dataclass(frozen=True)
class Occupied(Record):
    """Slots that are in use or reserved, counted from 1.

    Where each direction has its own spectrum, a ``source`` confines them to the one that leaves it.
    """

    link: str
    first_slot: int
    last_slot: int
    source: str | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.first_slot <= self.last_slot <= MAX_SLOTS:
            raise InputError(
                f"the occupied slots of link {self.link!r} must rise from at least 1 to at most "
                f"{MAX_SLOTS:,}, not from {self.first_slot} to {self.last_slot}"
            )

    def check_against(self, network: Network) -> None:
        if self.link not in network.link_index:
            raise InputError(f"occupied: {unknown('link', self.link, network.link_index)}")
        link = network.links[network.link_index[self.link]]
        if self.source not in (None, link.source, link.target):
            raise InputError(f"occupied: node {self.source!r} is no end of link {self.link!r}")


@dataclass(frozen=True)
class RSA(Problem):
    """Give each request one lightpath, and minimise the highest slot in use.

    A demand's volume is in slots, or in Gb/s if there is a ``modulation``. An anycast request
    runs from its client to one data centre (a replica), where it takes ``alpha`` servers per unit
    of volume. ``servers`` is the capacity of every data centre, or of each in the replicas' order.
    ``slots`` limits every fibre, or is "capacity" for each link's own. ``paths`` are the
    candidates per node pair, the shortest by ``path_order``; see `path_count` for the default.
    No lightpath or guard band may take an ``occupied`` slot. With the ``objective`` "blocked",
    requests may go without a lightpath, and their volume is minimised instead.
    A file or a DataFrame may stand for ``modulation`` and for ``occupied``.
    """

    kind: ClassVar[str] = "rsa"
    read_options: ClassVar[tuple[str, ...]] = ("modulation", "occupied")

    guard: int = 1
    slots: int | Literal["capacity"] | None = None
    links: LinkRule | None = None
    paths: int | Literal["all"] | None = None
    path_order: Literal["length", "hops"] = "length"
    servers: float | tuple[float, ...] | None = None
    alpha: float = 1.0
    modulation: Literal["adaptive"] | tuple[Modulation, ...] | None = None
    occupied: tuple[Occupied, ...] = added_later((), version=3)
    objective: Literal["highest_slot", "blocked"] = added_later("highest_slot", version=3)

    def __post_init__(self) -> None:
        if not isinstance(self.network, Network):
            read_field(self, "network")
        for name in self.read_options:
            if not isinstance(getattr(self, name), tuple):
                read_field(self, name)
        options = {each.name: getattr(self, each.name) for each in fields(self)[1:]}
        for name, value in checked(RSA, options, self.kind).items():
            object.__setattr__(self, name, value)
        super().__post_init__()
        if not 0 <= self.guard <= MAX_SLOTS:
            raise InputError(f"the guard must be from 0 to {MAX_SLOTS:,} slots, not {self.guard}")
        if self.paths is not None:
            check_whole(self.paths, "paths", or_all=True)
        check_amount(self.alpha, "alpha")
        self._check_slots()
        self._check_servers()
        if any(each.reach for each in self.formats) and not self.network.has_lengths:
            bare = next(link.id for link in self.network.links if link.length is None)
            raise InputError(f"a modulation's reach needs lengths in km; link {bare!r} has none")

    @cached_property
    def requests(self) -> tuple[Demand, ...]:
        """The demands that need a lightpath: those with a volume."""
        return tuple(demand for demand in self.network.demands if demand.volume > 0)

    @property
    def formats(self) -> tuple[Modulation, ...]:
        """The modulation formats; there are none if volumes are in slots."""
        return ADAPTIVE if isinstance(self.modulation, str) else self.modulation or ()

    @property
    def has_modes(self) -> bool:
        return any(each.slots for each in self.formats)

    @property
    def may_block(self) -> bool:
        return self.objective == "blocked"

    def best_format(self, length: float) -> Modulation | None:
        """The format that reaches so far and carries the most in a slot."""
        return next(iter(self.formats_over(length)), None)

    def formats_over(self, length: float) -> tuple[Modulation, ...]:
        """The formats that reach so far and may be the narrowest, the most efficient first."""
        usable = [each for each in self.formats if fits(length, each.reach or math.inf)]
        usable.sort(key=lambda each: -each.slot_rate)
        return tuple(usable if self.has_modes else usable[:1])

    @cached_property
    def occupied_bits(self) -> tuple[int, ...]:
        """For each resource, its occupied slots as the bits of a number."""
        graph, bits = self.graph, [0] * self.graph.resource_count
        for each in self.occupied:
            for arc in (graph.link == self.network.link_index[each.link]).nonzero()[0]:
                leaves = each.source in (None, graph.node_name(graph.tail[arc]))
                if leaves or self.link_rule != "bidirected":
                    bits[graph.resource[arc]] |= (1 << each.last_slot) - (1 << each.first_slot - 1)
        return tuple(bits)

    @cached_property
    def free_slots(self) -> tuple[float, ...]:
        """For each resource, the number of slots that lightpaths may take."""
        pairs = zip(self.graph.resource_link, self.occupied_bits, strict=True)
        return tuple(self.slot_limits[link] - bits.bit_count() for link, bits in pairs)

    @cached_property
    def path_count(self) -> int | None:
        """Candidates per node pair, or None for free routing.

        By default plain unicast traffic is routed freely, as in the wavelength-assignment
        literature. With anycast, modulation or hop limits there are three, as in the paper.
        """
        if self.paths is not None:
            return None if self.paths == "all" else self.paths
        special = self.formats or any(each.anycast or each.max_hops for each in self.requests)
        return PAPER_PATHS if special else None

    @property
    def scope(self) -> Scope:
        return "all_paths" if self.path_count is None else "candidate_paths"

    @cached_property
    def data_centres(self) -> dict[str, float]:
        """Each data centre's servers, which are infinite where no limit is set."""
        own = (name for demand in self.network.demands for name in demand.replicas)
        names = dict.fromkeys((*self.network.replicas, *own))
        given = self.servers if isinstance(self.servers, tuple) else (self.servers,) * len(names)
        counts = (math.inf if n is None or n >= UNLIMITED_SERVERS else n for n in given)
        return dict(zip(names, counts, strict=True))

    @cached_property
    def slot_limits(self) -> tuple[float, ...]:
        """Each link's number of slots, which is infinite where no limit is set."""
        links = self.network.links
        if self.slots == "capacity":
            limits = [math.floor(link.capacity or 0) for link in links]
        else:
            limits = [ENDLESS_SLOTS if self.slots is None else self.slots] * len(links)
        return tuple(limit if limit < ENDLESS_SLOTS else math.inf for limit in limits)

    def check_solvable(self) -> None:
        self.network.require_traffic()
        if self.may_block and self.slots is None:
            raise InputError("the objective blocked needs a limit on the spectrum; give --slots")
        slowest = min((each.slot_rate for each in self.formats), default=1.0)
        for demand in self.requests:
            if demand.volume / slowest > MAX_SLOTS:
                raise InputError(
                    f"demand {demand.id!r} needs more than {MAX_SLOTS:,} slots; volumes are in "
                    "slots, or in Gb/s with --set modulation=adaptive"
                )
        self.warn_of_unused_data()

    def warn_of_unused_data(self) -> None:
        if any(demand.upstream for demand in self.network.demands):
            cause = "upstream volumes are ignored: an anycast request has one lightpath"
            warnings.warn(InputWarning(cause), stacklevel=2)
        links = self.network.links
        if self.slots is None and links and all(link.capacity for link in links):
            cause = "link capacities are ignored; --set slots=capacity reads them as slots"
            warnings.warn(InputWarning(cause), stacklevel=2)

    def describe(self) -> str:
        parts = ["rsa", f"guard {self.guard}"]
        if self.slots is not None:
            parts.append("slots by link" if self.slots == "capacity" else f"{self.slots} slots")
        if self.requests or self.paths:
            parts.append(f"{self.path_count or 'all'} paths")
        if self.servers is not None and self.data_centres:
            counts = dict.fromkeys(f"{each:g}" for each in self.data_centres.values())
            parts.append(f"{'/'.join(counts)} servers")
        if self.formats:
            parts.append("Gb/s by " + "/".join(each.name for each in self.formats))
        if self.occupied:
            parts.append(f"{sum(map(int.bit_count, self.occupied_bits))} slots occupied")
        if self.may_block:
            parts.append("least blocked volume")
        return ", ".join(parts)

    def _check_slots(self) -> None:
        if isinstance(self.slots, int) and self.slots < 1:
            raise InputError(f"slots must be at least 1, not {self.slots}")
        for link in self.network.links if self.slots == "capacity" else ():
            if link.capacity is None:
                raise InputError(f"slots=capacity, but link {link.id!r} has no capacity")
        for each in self.occupied:
            each.check_against(self.network)
            if each.last_slot > (limit := self.slot_limits[self.network.link_index[each.link]]):
                raise InputError(
                    f"slot {each.last_slot} of link {each.link!r} is occupied, "
                    f"but the link has {limit:g} slots"
                )

    def _check_servers(self) -> None:
        if isinstance(self.servers, tuple):
            object.__setattr__(self, "servers", tuple(map(_server_count, self.servers)))
        elif self.servers is not None:
            object.__setattr__(self, "servers", _server_count(self.servers))
        own = (name for demand in self.network.demands for name in demand.replicas)
        centres = len({*self.network.replicas, *own})
        if isinstance(self.servers, tuple) and len(self.servers) != centres:
            raise InputError(
                f"servers lists {len(self.servers)} number(s) for {centres} data centre(s); "
                "give one number for all, or one for each"
            )


def _server_count(count: float) -> float:
    count = min(count, UNLIMITED_SERVERS)
    check_amount(count, "the number of servers")
    return count
