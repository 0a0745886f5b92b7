"""Streams of requests, made a chunk at a time so that memory does not grow with their number."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.errors import InputError
from anyroute.instances.generators.sampling import check_share
from anyroute.instances.network import Demand
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.sizes import Size, draw_sizes, size_text, sizes_of

CHUNK = 8192


class Chunk(NamedTuple):
    """Requests in order of arrival. ``flow`` says which ends each one has."""

    arrival: Floats
    departure: Floats
    flow: Ints
    volume: Floats

    def part(self, start: int, stop: int) -> "Chunk":
        return Chunk._make(column[start:stop] for column in self)


def departures(arrival: Floats, holding: Floats) -> Floats:
    """Each is later than its arrival, even where the holding time is lost in rounding."""
    times = arrival + holding
    instant = times <= arrival
    times[instant] = np.nextafter(arrival[instant], np.inf)
    return times


@dataclass(frozen=True)
class Mix:
    """A request copies one of the ``flows``, by ``weights`` or else uniformly.

    Its volume is one of the ``sizes``, or else that of the flow.
    """

    flows: tuple[Demand, ...]
    weights: Floats | None
    sizes: Floats | None
    description: str

    @property
    def volumes(self) -> tuple[float, float]:
        """The least and the greatest."""
        each = np.array([flow.volume for flow in self.flows]) if self.sizes is None else self.sizes
        return float(each.min()), float(each.max())


def mix_of(problem: RSA, anycast: float | None, size: Size | None) -> Mix:
    """The problem's demands if it has any, else uniform traffic."""
    unit = "Gb/s" if problem.formats else "slot(s)"
    if problem.requests and anycast is None:
        if size is None:
            return Mix(problem.requests, None, None, "the demands, each as often")
        volumes = np.array([demand.volume for demand in problem.requests])
        text = f"{size_text(size)} {unit}, between the demands' ends in proportion to their volumes"
        return Mix(problem.requests, volumes / volumes.sum(), sizes_of(size), text)
    network = problem.network
    share = float(bool(network.replicas)) if anycast is None else anycast
    check_share(share)
    names = [node.id for node in network.nodes]
    clients = [(name, None) for name in names if name not in network.replicas] if share else []
    if share and not (clients and network.replicas):
        raise InputError("anycast requests need a node without a data centre, and --replicas a,b")
    pairs = list(permutations(names, 2)) if share < 1 else []
    flows = tuple(Demand(f"{s}:{t}", s, t, 1.0) for s, t in [*clients, *pairs])
    weights = [share / len(clients) for _ in clients] + [(1 - share) / len(pairs) for _ in pairs]
    if size is None:
        size = "25-100" if problem.formats else "1-16" if network.replicas else 1
    text = f"{size_text(size)} {unit}, uniform, {100 * share:g} % anycast"
    return Mix(flows, np.array(weights) if 0 < share < 1 else None, sizes_of(size), text)


def distinct_flows(mix: Mix) -> tuple[tuple[Demand, ...], Ints]:
    """The flows with different ends, and the position among them of each flow of the mix."""
    numbers: dict[Demand, int] = {}
    alike = (replace(flow, id="", volume=1.0, upstream=0.0) for flow in mix.flows)
    positions = [numbers.setdefault(flow, len(numbers)) for flow in alike]
    return tuple(numbers), np.array(positions, dtype=np.int64)


def policy_random(seed: int) -> np.random.Generator:
    """A stream for a policy's own choices, apart from that of the requests."""
    return np.random.default_rng([seed, 1])


def poisson(
    mix: Mix, positions: Ints, count: int, load: float, holding: float, truncate: bool, seed: int
) -> Iterator[Chunk]:
    """Poisson arrivals with exponential holding times of the given mean, at ``load`` Erlang.

    With ``truncate``, holding times of twice the mean or more are drawn again, which lowers the
    true load by 31 %. The random numbers depend on the seed alone, so all policies and loads see
    the same requests.
    """
    rng = np.random.default_rng(seed)
    volumes = np.array([flow.volume for flow in mix.flows], dtype=np.float64)
    now = 0.0
    for done in range(0, count, CHUNK):
        arrival = now + np.cumsum(rng.exponential(holding / load, CHUNK))
        now = arrival[-1]
        if truncate:
            held = -holding * np.log1p(rng.random(CHUNK) * np.expm1(-2.0))
        else:
            held = rng.exponential(holding, CHUNK)
        flow = rng.choice(len(volumes), CHUNK, p=mix.weights)
        volume = volumes[flow] if mix.sizes is None else draw_sizes(mix.sizes, CHUNK, rng)
        chunk = Chunk(arrival, departures(arrival, held), positions[flow], volume)
        yield chunk.part(0, count - done)
