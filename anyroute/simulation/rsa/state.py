"""What a policy written in Python sees and may do. Slots count from 1."""

from dataclasses import dataclass, field
from numbers import Integral

import numpy as np

from anyroute.arrays import Bools
from anyroute.errors import InputError
from anyroute.heuristics.rsa.spectrum import Spectrum
from anyroute.instances.rsa.formats import fewest_slots
from anyroute.instances.rsa.options import Fibres, runs_of
from anyroute.simulation.rsa.layout import SERVER_UNITS, OnlineLayout

_ENDLESS = 1 << 40


@dataclass(frozen=True)
class Fibre:
    """One spectrum: that of a link from ``source`` to ``target``, or of both its directions."""

    link: str
    source: str
    target: str
    slots: int
    _resource: int = field(repr=False)


@dataclass(frozen=True, eq=False)
class Path:
    """A candidate path. One slot on it carries ``rate``, which is 1 if volumes are in slots."""

    target: str
    links: tuple[str, ...]
    hops: int
    length: float
    rate: float
    _fibres: Fibres = field(repr=False)
    fibres: tuple[Fibre, ...] = field(default=(), repr=False)

    def slots_for(self, volume: float) -> int:
        """The slots that a volume takes, without the guard band."""
        return fewest_slots(self._fibres.formats, volume)


@dataclass(frozen=True)
class Request:
    """``target`` is None for anycast. ``paths`` are the candidates, the shortest first.

    ``draw`` is a random number from 0 up to 1, for a policy that chooses at random.
    """

    source: str
    target: str | None
    volume: float
    arrival: float
    departure: float
    paths: tuple[Path, ...]
    draw: float = 0.0


@dataclass(frozen=True)
class Allocation:
    """A lightpath. Its ``width`` includes the guard band."""

    path: Path
    first_slot: int
    width: int
    servers: int
    volume: float
    request: Request | None = field(default=None, repr=False)


class NetworkState:
    """The spectrum and the servers at the moment when a request arrives."""

    def __init__(self, layout: OnlineLayout) -> None:
        self.guard = layout.problem.guard
        self._units_per_volume = layout.problem.alpha * SERVER_UNITS
        self._spectrum = Spectrum(layout.problem.graph.resource_count)
        self._servers = layout.servers
        self._used = [0] * len(self._servers)
        self._pending: list[Allocation] = []
        self._live: dict[int, Allocation] = {}
        self._request: Request | None = None
        self._layout, graph = layout, layout.problem.graph
        arcs = np.unique(graph.resource, return_index=True)[1].tolist()
        ends = [(graph.node_name(graph.tail[a]), graph.node_name(graph.head[a])) for a in arcs]
        self.fibres = tuple(
            Fibre(link, *ends[resource], slots, resource)
            for resource, (link, slots) in enumerate(
                zip(graph.link_ids(arcs), layout.limits, strict=True)
            )
        )

    @property
    def lightpaths(self) -> tuple[Allocation, ...]:
        """Those that are set up, the oldest first."""
        return tuple(self._live.values())

    def in_use(self, fibre: Fibre) -> Bools:
        """A read-only array with slot s at s - 1. Guard bands and occupied slots are in use."""
        raw = self._bits(fibre).to_bytes(fibre.slots // 8 + 1, "little")
        slots = np.unpackbits(np.frombuffer(raw, np.uint8), count=fibre.slots, bitorder="little")
        slots.flags.writeable = False
        return slots.view(bool)

    def free_slots(self, path: Path) -> int:
        """The number of slots that are free on every link of the path: the paper's BW(p)."""
        return self._free_bits(path).bit_count() if path.hops else _ENDLESS

    def gaps(self, path: Path) -> list[tuple[int, int]]:
        """Each run of free slots as its first slot, and the slots it holds besides a guard band."""
        if not path.hops:
            return [(1, _ENDLESS)]
        runs = runs_of(self._free_bits(path))
        return [
            (first, size) for first, last in runs if (size := last - first + 1 - self.guard) > 0
        ]

    def first_fit(self, path: Path, volume: float) -> int | None:
        """The lowest first slot of a block that holds the volume and its guard band."""
        width = path.slots_for(volume) + self.guard
        if path.hops and width > path._fibres.limit:
            return None
        start = self._spectrum.first_fit(path._fibres, width)
        return None if start is None else start + 1

    def used_servers(self, path: Path) -> float:
        """The servers in use at the path's data centre; 0 for a unicast path."""
        centre = path._fibres.replica
        return 0.0 if centre is None else self._used[centre] / SERVER_UNITS

    def free_servers(self, path: Path) -> float:
        """The free servers at the path's data centre; 1 for a unicast path, which needs none."""
        centre = path._fibres.replica
        return (
            1.0 if centre is None else (self._servers[centre] - self._used[centre]) / SERVER_UNITS
        )

    def servable(self, path: Path) -> float:
        """The volume for which the path's data centre has servers."""
        centre = path._fibres.replica
        if centre is None or not self._units_per_volume:
            return float("inf")
        return (self._servers[centre] - self._used[centre]) / self._units_per_volume

    def has_servers(self, path: Path, volume: float) -> bool:
        centre = path._fibres.replica
        return centre is None or self._used[centre] + self._need(volume) <= self._servers[centre]

    def allocate(self, path: Path, first_slot: int, volume: float) -> None:
        """Set up a lightpath for all or part of the request's volume."""
        if not isinstance(first_slot, Integral) or first_slot < 1 or not 0 < volume < _ENDLESS:
            raise InputError(f"the policy allocates the volume {volume!r} at slot {first_slot!r}")
        first_slot, width = int(first_slot), path.slots_for(volume) + self.guard
        ahead = self._free_bits(path) >> (first_slot - 1) if path.hops else 0
        if path.hops and (ahead ^ (ahead + 1)).bit_length() <= width:
            block = f"slots {first_slot} to {first_slot + width - 1} of {', '.join(path.links)}"
            raise InputError(f"the policy allocates {block}, which are not all free")
        if not self.has_servers(path, volume):
            raise InputError(f"the policy allocates more servers than {path.target!r} has free")
        width = width if path.hops else 0
        self._spectrum.take(path._fibres, first_slot - 1, width)
        made = Allocation(path, first_slot, width, self._need(volume), volume, self._request)
        self._pending.append(made)
        self._live[id(made)] = made
        if path._fibres.replica is not None:
            self._used[path._fibres.replica] += self._need(volume)

    def _release(self, allocation: Allocation) -> None:
        del self._live[id(allocation)]
        fibres = allocation.path._fibres
        self._spectrum.release(fibres, allocation.first_slot - 1, allocation.width)
        if fibres.replica is not None:
            self._used[fibres.replica] -= allocation.servers

    def _bits(self, fibre: Fibre) -> int:
        resource = fibre._resource
        return self._spectrum.on(resource) | self._layout.problem.occupied_bits[resource]

    def _fragmentation(self) -> float:
        total = 0.0
        for fibre in self.fibres:
            free = f"{self._bits(fibre):0{fibre.slots}b}" if fibre.slots else ""
            if count := free.count("0"):
                total += 1 - max(map(len, free.split("1"))) / count
        return total / len(self.fibres)

    def _need(self, volume: float) -> int:
        return int(self._units_per_volume * volume + 0.5)

    def _free_bits(self, path: Path) -> int:
        return ~self._spectrum.taken(path._fibres) & ((1 << int(path._fibres.limit)) - 1)
