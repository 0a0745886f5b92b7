"""The RSA problem: its options, and the checks on them."""

import math
import warnings
from dataclasses import dataclass, fields
from functools import cached_property
from typing import ClassVar, Literal

from anyroute.errors import InputError, InputWarning
from anyroute.instances.network import Demand, LinkRule, Record, check_amount, check_whole
from anyroute.instances.problem import Problem, Scope
from anyroute.parameters import checked
from anyroute.tolerance import fits

PAPER_PATHS = 3
MAX_SLOTS = 1_000_000
# The most requests of the most slots stay below this, so from here on a limit is none.
ENDLESS_SLOTS = 10**13


@dataclass(frozen=True)
class Modulation(Record):
    """One slot carries ``rate`` Gb/s over at most ``reach`` km (None: any distance)."""

    name: str
    rate: float
    reach: float | None = None

    def __post_init__(self) -> None:
        check_amount(self.rate, f"the rate of modulation {self.name!r}", positive=True)
        check_amount(self.reach, f"the reach of modulation {self.name!r}", positive=True)


# The formats of the DeepRMSA setting, as given by Doherty et al. (JOCN 17(9), 2025).
ADAPTIVE = (
    Modulation("16QAM", 50.0, 625.0),
    Modulation("8QAM", 37.5, 1250.0),
    Modulation("QPSK", 25.0, 2500.0),
    Modulation("BPSK", 12.5),
)


@dataclass(frozen=True)
class RSA(Problem):
    """Give each request one lightpath, and minimise the highest slot in use.

    A demand's volume is in slots, or in Gb/s if there is a ``modulation``. An anycast request
    runs from its client to one data centre (a replica), where it takes ``alpha`` servers per unit
    of volume. ``servers`` is the capacity of every data centre, or of each in the replicas' order.
    ``slots`` limits every fibre, or is "capacity" for each link's own. ``paths`` are the
    candidates per node pair, the shortest by ``path_order``; see `path_count` for the default.
    """

    kind: ClassVar[str] = "rsa"

    guard: int = 1
    slots: int | Literal["capacity"] | None = None
    links: LinkRule | None = None
    paths: int | Literal["all"] | None = None
    path_order: Literal["length", "hops"] = "length"
    servers: float | tuple[float, ...] | None = None
    alpha: float = 1.0
    modulation: Literal["adaptive"] | tuple[Modulation, ...] | None = None

    def __post_init__(self) -> None:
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

    def best_format(self, length: float) -> Modulation | None:
        """The fastest format that reaches so far."""
        usable = (each for each in self.formats if fits(length, each.reach or math.inf))
        return max(usable, key=lambda each: each.rate, default=None)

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
        if isinstance(self.servers, tuple):
            return dict(zip(names, self.servers, strict=True))
        return dict.fromkeys(names, math.inf if self.servers is None else self.servers)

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
        slowest = min((each.rate for each in self.formats), default=1.0)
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
        return ", ".join(parts)

    def _check_slots(self) -> None:
        if isinstance(self.slots, int) and self.slots < 1:
            raise InputError(f"slots must be at least 1, not {self.slots}")
        for link in self.network.links if self.slots == "capacity" else ():
            if link.capacity is None:
                raise InputError(f"slots=capacity, but link {link.id!r} has no capacity")

    def _check_servers(self) -> None:
        for count in self.servers if isinstance(self.servers, tuple) else (self.servers,):
            check_amount(count, "the number of servers")
        own = (name for demand in self.network.demands for name in demand.replicas)
        centres = len({*self.network.replicas, *own})
        if isinstance(self.servers, tuple) and len(self.servers) != centres:
            raise InputError(
                f"servers lists {len(self.servers)} number(s) for {centres} data centre(s); "
                "give one number for all, or one for each"
            )
