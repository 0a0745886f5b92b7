"""Random unicast and anycast traffic on given capacities, scaled to a load level."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from anyroute.arrays import Floats
from anyroute.errors import InputError
from anyroute.instances.builtin import builtin_network
from anyroute.instances.cfa import CFA, AnycastModel, Objective
from anyroute.instances.cfa.spreading import BATCHES, spread_out
from anyroute.instances.generators.sampling import (
    Replicas,
    check_share,
    choose_pairs,
    choose_replicas,
    random_topology,
    spread,
)
from anyroute.instances.limits import check_generated
from anyroute.instances.network import Demand, LinkRule, Network, check_amount

PRESETS = {
    "small": "10 to 14 nodes, with 2 anycast and 5 unicast demands per node",
    "congested": "the same at a load of 0.95",
    "mesh36": "36 nodes and 144 arcs, with 180 anycast and 2,500 unicast demands",
}

DEFAULT_CAPACITY = 4800.0
SMALL_CAPACITY = 480.0
WIDE_LINKS = 12

# Table 2 of Walkowiak (2010).
MESH36_REPLICAS = (
    "5,23", "5,25", "7,23", "7,25", "5,23,30", "5,25,30", "7,14,23", "7,14,25",
    "5,9,23,30", "5,9,25,30", "7,14,23,30", "7,14,25,30",
)  # fmt: skip


def generate(
    topology: Network | None,
    preset: str | None,
    seed: int,
    *,
    replicas: Replicas | None = None,
    anycast: float = 0.3,
    load: float | None = None,
    unicast_demands: int | None = None,
    anycast_demands: int | None = None,
    upstream: float = 0.1,
    capacity: float | None = None,
    objective: Objective = "del",
    anycast_model: AnycastModel = "standard",
    links: LinkRule | None = None,
    paths: int | Literal["all"] = "all",
    max_hops: int | None = None,
) -> CFA:
    """``anycast`` is the anycast share of all volume, and ``upstream`` the ratio of up to down.

    ``load`` is the peak utilisation of a routing that spreads the traffic out, so below 1 a
    solution exists. ``capacity`` goes to links without one. The topology's demands are replaced.
    """
    if load is None:
        load = 0.95 if preset == "congested" else 0.85
    preset = "small" if preset == "congested" else preset
    check_share(anycast)
    check_amount(load, "the load", positive=True)
    check_amount(upstream, "the upstream ratio")
    check_amount(capacity, "the capacity", positive=True)
    rng = np.random.default_rng(seed)
    network, usual_replicas = _topology(topology, preset, capacity, rng)
    sites = choose_replicas(network, usual_replicas if replicas is None else replicas, rng)
    network = replace(network, demands=(), replicas=sites)
    size = len(network.nodes)
    usual = {"small": (5 * size, 2 * size), "mesh36": (2500, 180)}.get(
        preset or "", (size * min(size - 1, 70), 5 * size)
    )
    unicasts = _count("unicast", unicast_demands, usual[0], anycast < 1)
    anycasts = _count("anycast", anycast_demands, usual[1], anycast > 0)
    check_generated(demands=unicasts + anycasts)
    demands = _unicast(network, unicasts, 1 - anycast, rng)
    demands += _anycast(network, anycasts, anycast, upstream, rng)
    network = replace(network, demands=tuple(demands))
    problem = CFA(network, objective, links, paths, max_hops, anycast_model)
    return replace(problem, network=replace(network, demands=_at_load(problem, load)))


def _topology(
    topology: Network | None, preset: str | None, capacity: float | None, rng: np.random.Generator
) -> tuple[Network, Replicas]:
    """The network with a capacity on every link, and its replicas unless the user names some."""
    count = int(rng.integers(2, 5))
    if topology is None and preset == "mesh36":
        network, sites = builtin_network("mesh36"), str(rng.choice(MESH36_REPLICAS))
        network = replace(network, replicas=tuple(sites.split(",")))
        return _with_wide_links(network, capacity or DEFAULT_CAPACITY), network.replicas
    if topology is None:
        size = int(rng.integers(10, 15))
        topology = random_topology("small", size, round(size * rng.uniform(1.7, 2.1)), rng)
        capacity = capacity or SMALL_CAPACITY
    if not topology.links:
        raise InputError(f"{topology.name} has no links")
    missing = capacity or DEFAULT_CAPACITY
    links = tuple(replace(link, capacity=link.capacity or missing) for link in topology.links)
    count = min(count, len(topology.nodes) - 1)
    return replace(topology, links=links), topology.replicas or count


def _with_wide_links(network: Network, capacity: float) -> Network:
    """The paper's mesh has some links of twice the capacity, but its text does not say which.

    Here they are those on the most shortest paths.
    """
    import networkx as nx

    graph = nx.Graph((link.source, link.target) for link in network.links)
    between = {frozenset(ends): x for ends, x in nx.edge_betweenness_centrality(graph).items()}
    ranked = sorted(
        network.links, key=lambda e: -round(between[frozenset((e.source, e.target))], 9)
    )
    wide = {link.id for link in ranked[:WIDE_LINKS]}
    links = (replace(link, capacity=capacity * (1 + (link.id in wide))) for link in network.links)
    return replace(network, links=tuple(links))


def _count(kind: str, given: int | None, usual: int, needed: bool) -> int:
    if given is not None and given < needed:
        raise InputError(f"this anycast share needs {kind}_demands of at least {int(needed)}")
    return (given or usual) if needed else 0


def _volumes(count: int, total: float, rng: np.random.Generator) -> list[float]:
    weights = rng.uniform(1.0, 7.0, count)
    return (weights * (total / (weights.sum() or 1.0))).tolist()


def _unicast(network: Network, count: int, total: float, rng: np.random.Generator) -> list[Demand]:
    pairs = choose_pairs([node.id for node in network.nodes], count, rng)
    rows = enumerate(zip(pairs, _volumes(count, total, rng), strict=True), 1)
    return [Demand(f"U{number}", *pair, volume) for number, (pair, volume) in rows]


def _anycast(
    network: Network, count: int, total: float, upstream: float, rng: np.random.Generator
) -> list[Demand]:
    """Every node is a client, as in the 2006 paper; one that hosts a replica is served there."""
    if count and not network.replicas:
        raise InputError("anycast demands need a replica; give --replicas, or --anycast 0")
    clients = [network.nodes[node].id for node in spread(len(network.nodes), count, rng)]
    rows = enumerate(zip(clients, _volumes(count, total / (1 + upstream), rng), strict=True), 1)
    return [Demand(f"A{n}", client, None, down, upstream * down) for n, (client, down) in rows]


def _at_load(problem: CFA, load: float) -> tuple[Demand, ...]:
    """Scale the volumes, and round them to whole numbers or else to two digits of the mean."""
    # LFL's layout would lower the capacities to the volumes, which are not to scale yet.
    layout, demands = replace(problem, objective="del").layout, problem.network.demands
    for number, demand in enumerate(demands):
        if not layout.options_of(number):
            end = "a replica" if demand.anycast else repr(demand.target)
            raise InputError(f"{problem.network.name}: no path joins {demand.source!r} and {end}")
    routing = spread_out(layout, batches=min(max(BATCHES, len(demands) // 12), 200))
    capacity = layout.resources.capacity
    peak = (layout.flows(routing) / capacity).max()
    if peak == 0:
        raise InputError("every client hosts a replica, so no traffic would use a link")
    exact = np.array([(each.volume, each.upstream) for each in demands]) * (load / peak)
    volumes = _rounded(exact, np.rint if load < 0.95 or load >= 1 else np.floor)
    return tuple(
        replace(demand, volume=down, upstream=up)
        for demand, (down, up) in zip(demands, volumes.tolist(), strict=True)
    )


def _rounded(volumes: Floats, rounding: np.ufunc) -> Floats:
    scale = 10 ** max(0, 1 - math.floor(math.log10(volumes[:, 0].mean())))
    return np.maximum(rounding(volumes * scale), volumes > 0) / scale
