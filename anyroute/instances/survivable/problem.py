"""The problem of Rak and Walkowiak (2011): its options, its costs and its channel limits."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median_low
from typing import ClassVar, Literal

import numpy as np

from anyroute.errors import InputError, unknown
from anyroute.instances.candidates import Direction
from anyroute.instances.graph import Floats
from anyroute.instances.network import Demand, LinkRule, check_amount
from anyroute.instances.problem import Problem
from anyroute.instances.survivable.centrality import normalised_betweenness, place_replicas
from anyroute.tolerance import NOISE, fits

Scheme = Literal["ra", "na"]

SCHEMES = {"ra": "RA (working paths avoid central nodes)", "na": "NA (shortest paths)"}

# Costs are shares of the longest link, and path searches resolve a billionth of it.
MAX_LENGTH_RATIO = 100_000


@dataclass(frozen=True)
class Leg:
    """One directed connection of a demand, and the channels that each of its paths takes."""

    direction: Direction
    channels: int

    def ends(self, home: int, far: int) -> tuple[int, int]:
        """The source and the target of a path between the demand's home and a far end."""
        return (far, home) if self.direction == "down" else (home, far)


@dataclass(frozen=True)
class Service:
    """A demand in node numbers. ``home`` is its source or client.

    The working paths of all its legs end at one of ``working_ends``, and the backup paths at one
    of ``backup_ends``. These are the target of a unicast demand, or two different replicas.
    """

    home: int
    working_ends: tuple[int, ...]
    backup_ends: tuple[int, ...]
    legs: tuple[Leg, ...]

    @property
    def anycast(self) -> bool:
        return self.legs[0].direction != "unicast"

    @property
    def end_pairs(self) -> list[tuple[int, int]]:
        """Every admissible (working end, backup end)."""
        pairs = ((w, b) for w in self.working_ends for b in self.backup_ends)
        return [(w, b) for w, b in pairs if w != b or not self.anycast]


@dataclass(frozen=True)
class Survivable(Problem):
    """A working and a node-disjoint backup path for every connection, at the least cost.

    Working paths pay for centrality under the ``scheme`` ra, and for length under na. If the
    network names no replicas, the scheme places ``replica_count`` of them. ``channels`` limits
    each arc. A connection takes one channel, unless ``channel_capacity`` is given: then volumes,
    and the capacities of links that have no modules, are converted to channels of that size.
    """

    kind: ClassVar[str] = "survivable"

    scheme: Scheme = "ra"
    channels: int | None = None
    replica_count: int = 2
    centrality: Literal["hops", "length"] = "hops"
    channel_capacity: float | None = None
    links: LinkRule | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scheme not in SCHEMES:
            raise InputError(unknown("scheme", str(self.scheme), SCHEMES))
        if self.centrality not in ("hops", "length"):
            raise InputError(unknown("centrality", str(self.centrality), ("hops", "length")))
        if self.channels is not None and not (
            0 <= self.channels < 1e308 and self.channels % 1 == 0
        ):
            raise InputError(f"channels must be a whole number, zero or more, not {self.channels}")
        if self.replica_count < 2:
            raise InputError(
                "a working and a backup replica differ, so there must be at least 2, "
                f"not {self.replica_count}"
            )
        check_amount(self.channel_capacity, "the channel capacity", positive=True)

    def under(self, scheme: Scheme) -> "Survivable":
        """The same problem under a scheme, without computing the centrality again."""
        other = replace(self, scheme=scheme)
        vars(other)["node_centrality"] = self.node_centrality
        return other

    @cached_property
    def demands(self) -> tuple[Demand, ...]:
        """The demands that need a connection: those with a volume."""
        return tuple(each for each in self.network.demands if each.volume or each.upstream)

    @cached_property
    def node_centrality(self) -> tuple[float, ...]:
        """Each node's betweenness, as a share of the greatest."""
        directed, by_length = self.link_rule == "directed", self.centrality == "length"
        return normalised_betweenness(self.network, directed=directed, by_length=by_length)

    @cached_property
    def replicas(self) -> tuple[str, ...]:
        """The network's replicas, else those that the scheme places if a demand needs them."""
        network = self.network
        if not self._places_replicas:
            return network.replicas
        lowest = self.scheme == "ra"
        return place_replicas(network, self.node_centrality, self.replica_count, lowest=lowest)

    @property
    def _places_replicas(self) -> bool:
        return not self.network.replicas and any(d.anycast and not d.replicas for d in self.demands)

    @cached_property
    def link_costs(self) -> tuple[Floats, Floats]:
        """What one channel on each link costs a working path, and what it costs a backup path.

        These are zeta = (BC*(i) + BC*(j)) / 2 and xi = length / greatest length (equations 3
        and 5). Under NA both are xi.
        """
        network = self.network
        known = network.has_lengths
        length = np.array([link.length if known else 1.0 for link in network.links], dtype=float)
        xi = length / (length.max(initial=0.0) or 1.0)
        if self.scheme == "na":
            return xi, xi
        share = dict(zip(network.node_index, self.node_centrality, strict=True))
        zeta = [(share[link.source] + share[link.target]) / 2 for link in network.links]
        return np.array(zeta, dtype=float), xi

    @cached_property
    def link_channels(self) -> Floats:
        """The channels of each link, per direction unless both share them; inf if unlimited."""
        each = np.inf if self.channels is None else float(self.channels)
        limits = np.full(len(self.network.links), each)
        if self.channels is None and self.channel_capacity is not None:
            for index, link in enumerate(self.network.links):
                if link.capacity is not None and not link.modules:
                    size = link.capacity / self.channel_capacity
                    limits[index] = np.ceil(size) if fits(np.ceil(size), size) else np.floor(size)
        return limits

    @cached_property
    def services(self) -> tuple[Service, ...]:
        """One for each of the `demands`."""
        return tuple(self._service(demand) for demand in self.demands)

    def channels_for(self, volume: float) -> int:
        if self.channel_capacity is None:
            return 1
        channels = volume / self.channel_capacity
        if channels > 1e9:
            raise InputError(f"a volume of {volume:g} takes too many channels of that capacity")
        return max(1, math.ceil(channels / (1 + NOISE)))

    def check_solvable(self) -> None:
        self.network.require_traffic(replicas=False)
        if self._places_replicas and len(self.network.nodes) < self.replica_count:
            raise InputError(
                f"{self.network.name} has {len(self.network.nodes)} nodes, "
                f"so it cannot have {self.replica_count} replicas"
            )
        self._check_lengths()

    def _check_lengths(self) -> None:
        lengths = {link.id: link.length for link in self.network.links if link.length}
        if lengths and self.network.has_lengths:
            longest = max(lengths, key=lengths.__getitem__)
            if lengths[longest] > MAX_LENGTH_RATIO * median_low(lengths.values()):
                raise InputError(
                    f"link {longest!r} is over {MAX_LENGTH_RATIO:,} times as long as most others, "
                    "whose costs would be lost in rounding; shorten it or leave it out"
                )

    def describe(self) -> str:
        size = self.channel_capacity
        limit = "unlimited channels" if size is None else "link capacities as channel limits"
        if self.channels is not None:
            holder = "link" if self.link_rule == "undirected" else "arc"
            limit = f"{self.channels} channels per {holder}"
        width = "one channel per connection" if size is None else f"channels of {size:g}"
        return f"survivable {SCHEMES[self.scheme]}, {limit}, {width}"

    def _service(self, demand: Demand) -> Service:
        index = self.network.node_index
        home, channels = index[demand.source], self.channels_for(demand.volume)
        if demand.target is not None:
            target = (index[demand.target],)
            return Service(home, target, target, (Leg("unicast", channels),))
        legs = [Leg("down", channels)] if demand.volume else []
        if demand.upstream > 0:
            legs.append(Leg("up", self.channels_for(demand.upstream)))
        replicas = [index[name] for name in dict.fromkeys(demand.replicas or self.replicas)]
        others = tuple(node for node in replicas if node != home)
        return Service(home, (home,) if home in replicas else others, others, tuple(legs))
