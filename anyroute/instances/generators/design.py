"""Gives a topology what a design problem needs: modules to buy, and traffic."""

import math
from dataclasses import replace

import numpy as np

from anyroute.errors import InputError
from anyroute.instances.design import Design
from anyroute.instances.generators.sampling import (
    Replicas,
    check_share,
    choose_pairs,
    choose_replicas,
    random_topology,
    whole_shares,
)
from anyroute.instances.limits import MAX_ITEMS, check_generated
from anyroute.instances.network import Demand, Link, LinkRule, Module, Network

# name: (nodes, links)
PRESETS = {"tiny": (6, 9), "small": (12, 18), "medium": (25, 45), "large": (50, 88)}

DEFAULT_ANYCAST = 0.2
DEFAULT_REPLICAS = 2
MEAN_VOLUME = 20
MAX_DEMANDS = MAX_ITEMS["demands"]
UPSTREAM_SHARE = 0.2


def generate(
    topology: Network | None,
    preset: str | None,
    seed: int,
    *,
    replicas: Replicas | None = None,
    anycast: float | None = None,
    demands: int | None = None,
    model: str | None = None,
    links: LinkRule | None = None,
) -> Design:
    """``anycast`` is the share of all volume, and ``demands`` the number of unicast demands.

    A topology keeps its modules. It keeps its demands unless an option asks for other traffic.
    """
    rng = np.random.default_rng(seed)
    if topology is not None and preset is not None:
        raise InputError("a design preset is a topology; give one or the other")
    network = topology or random_topology(f"design-{preset}-{seed}", *PRESETS[str(preset)], rng)
    if replicas is not None:
        network = replace(network, replicas=choose_replicas(network, replicas, rng))
    if not network.demands or (replicas, anycast, demands) != (None, None, None):
        share = DEFAULT_ANYCAST if anycast is None else anycast
        check_share(share)
        if share and not network.replicas and replicas is None:
            count = min(DEFAULT_REPLICAS, len(network.nodes) - 1)
            network = replace(network, replicas=choose_replicas(network, count, rng))
        network = replace(network, demands=_traffic(network, share, demands, rng))
    if not any(link.modules for link in network.links):
        network = replace(network, links=_priced_links(network))
    return Design(network, model, links)


def _traffic(
    network: Network, share: float, count: int | None, rng: np.random.Generator
) -> tuple[Demand, ...]:
    """Whole volumes in proportion to random node sizes, as in a gravity model."""
    names = [node.id for node in network.nodes]
    count = min(math.comb(len(names), 2), 20 * len(names)) if count is None else count
    if not 1 <= count <= MAX_DEMANDS:
        raise InputError(f"the number of demands must be from 1 to {MAX_DEMANDS:,}, not {count}")
    check_generated(
        demands=count * (share < 1) + (len(names) - len(network.replicas)) * (share > 0)
    )
    size = dict(zip(names, rng.uniform(1, 3, len(names)).tolist(), strict=True))
    total = MEAN_VOLUME * count
    pairs = choose_pairs(names, count if share < 1 else 0, rng)
    volumes = whole_shares([size[a] * size[b] for a, b in pairs], round((1 - share) * total))
    traffic = [
        Demand(f"D{number}", *pair, float(volume))
        for number, (pair, volume) in enumerate(zip(pairs, volumes, strict=True), 1)
    ]
    clients = [name for name in names if name not in network.replicas] if share else []
    if share and not (network.replicas and clients):
        raise InputError("anycast traffic needs a replica, and a node that is none")
    volumes = whole_shares([size[client] for client in clients], round(share * total))
    for number, (client, volume) in enumerate(zip(clients, volumes, strict=True), 1):
        upstream = float(round(UPSTREAM_SHARE * volume))
        traffic.append(Demand(f"A{number}", client, None, volume - upstream, upstream))
    return tuple(traffic)


def _priced_links(network: Network) -> tuple[Link, ...]:
    """Two modules, the larger with four times the capacity at three times the price.

    The smaller is the power of ten nearest to the traffic per link. Prices rise with length.
    """
    traffic = sum(demand.volume + demand.upstream for demand in network.demands)
    size = 10.0 ** round(math.log10(traffic / max(1, len(network.links)) or 1.0))
    lengths = [link.length or 0.0 if network.has_lengths else 1.0 for link in network.links]
    mean = sum(lengths) / max(1, len(lengths)) or 1.0
    prices = (float(round(50 + 100 * length / mean)) for length in lengths)
    return tuple(
        replace(
            link,
            modules=(Module(size, price), Module(4 * size, 3 * price)),
            setup_cost=link.setup_cost or price,
        )
        for link, price in zip(network.links, prices, strict=True)
    )
