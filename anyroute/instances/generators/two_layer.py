"""Two-layer instances: on any topology, or of the sizes in Gładysz's Table 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal

import numpy as np

from anyroute.errors import InputError
from anyroute.instances.formats.topohub import read_topohub
from anyroute.instances.generators.sampling import (
    Replicas,
    check_share,
    choose_pairs,
    choose_replicas,
    mesh_links,
    random_topology,
    spread,
    whole_shares,
)
from anyroute.instances.geography import with_lengths
from anyroute.instances.graph import Graph
from anyroute.instances.limits import check_generated
from anyroute.instances.network import Demand, Link, LinkRule, Network, Node
from anyroute.instances.paths import PathFinder
from anyroute.instances.two_layer import TwoLayer
from anyroute.instances.two_layer.prices import (
    WAVELENGTHS,
    standard_lightpath_capacity,
    standard_prices,
    traffic_per_lightpath,
)

LIGHTPATH_CAPACITY = 100.0
UNICAST_PER_NODE = 7
OPTICAL_NODE_SHARE = 0.2


@dataclass(frozen=True)
class Size:
    """Links are directed, and come in opposite pairs."""

    nodes: int
    links: int
    unicast: int
    anycast: int
    lower_nodes: int
    lower_links: int
    real_upper: str | None = None  # the SNDlib network that the layer is, if it is not random
    real_lower: str | None = None


PRESETS = {
    "tiny": Size(5, 12, 14, 4, 7, 18),
    "polska": Size(9, 20, 50, 9, 12, 36),
    "germany": Size(17, 52, 119, 13, 20, 74),
    "atlanta": Size(26, 82, 234, 22, 32, 122),
    "polska-real": Size(9, 20, 50, 9, 12, 36, real_lower="polska"),
    "germany-real": Size(17, 52, 119, 13, 20, 74, real_upper="nobel-germany"),
}


def generate(
    topology: Network | None,
    preset: str | None,
    seed: int,
    *,
    replicas: Replicas | None = None,
    anycast: float = 0.3,
    wavelengths: int = WAVELENGTHS,
    paths: int | Literal["all"] = 5,
    lower_paths: int | Literal["all"] = 3,
    links: LinkRule | None = None,
) -> TwoLayer:
    """``anycast`` is the share of all volume; ``replicas`` default to the topology's, or two.

    A topology becomes the upper layer and keeps its unicast demands. The seed alone decides the
    layers and the unicast pairs, so instances that differ in replicas or share compare well.
    """
    if topology is not None and preset is not None:
        raise InputError("give a topology or a preset, not both: a preset has its own layers")
    check_share(anycast)
    if not 1 <= wavelengths < 1e300:
        raise InputError(f"a fibre has at least one wavelength, and under 1e300, not {wavelengths}")
    layer_rng, replica_rng, traffic_rng = np.random.default_rng(seed).spawn(3)
    if topology is None:
        size = PRESETS[str(preset)]
        upper, lower = _preset_layers(f"{preset}-{seed}", size, links or "directed", layer_rng)
        counts = size.unicast, size.anycast
    else:
        upper = replace(topology, link_rule=links or topology.link_rule)
        lower = _with_optical_nodes(upper, layer_rng)
        check_generated(nodes=len(lower.nodes), links=len(lower.links))
        nodes = len(upper.nodes)
        counts = min(UNICAST_PER_NODE * nodes, nodes * (nodes - 1)), nodes
    if replicas is None:
        replicas = upper.replicas if upper.replicas else min(2, len(upper.nodes) - 1)
    upper = replace(upper, replicas=choose_replicas(upper, replicas, replica_rng))
    upper, capacity = _with_traffic(upper, *counts, anycast, traffic_rng)
    prices = standard_prices(_graph(upper), lower, capacity, wavelengths)
    return TwoLayer(upper, lower, prices, capacity, paths, lower_paths)


def _graph(network: Network) -> Graph:
    return Graph(network, network.link_rule or "bidirected")


def _preset_layers(
    name: str, size: Size, rule: LinkRule, rng: np.random.Generator
) -> tuple[Network, Network]:
    """Two separate meshes; a logical link is as long as the shortest way through the fibres."""
    if size.real_upper:
        upper = _real(size.real_upper, name)
        lower = _with_shortcuts(_with_optical_nodes(upper, rng), size.lower_links // 2)
        routers, links = upper.nodes, upper.links
    elif size.real_lower:
        lower = _real(size.real_lower, f"{name}-optical")
        chosen = sorted(rng.permutation(size.lower_nodes)[: size.nodes])
        routers = tuple(lower.nodes[position] for position in chosen)
        links = mesh_links(_on_a_plane(routers), size.links // 2, rng)
    else:
        lower = random_topology(f"{name}-optical", size.lower_nodes, size.lower_links // 2, rng)
        routers = lower.nodes[: size.nodes]
        links = mesh_links(routers, size.links // 2, rng)
    finder, index = PathFinder(_graph(lower)), lower.node_index
    logical = [
        replace(link, length=finder.distances_to(index[link.target])[index[link.source]])
        for link in links
    ]
    return (
        Network(
            name,
            routers,
            _numbered("L", logical, rule),
            geographic=lower.geographic,
            link_rule=rule,
        ),
        replace(lower, links=_numbered("F", list(lower.links), rule), link_rule=rule),
    )


def _real(network: str, name: str) -> Network:
    return replace(read_topohub(f"sndlib/{network}"), name=name)


def _on_a_plane(nodes: Sequence[Node]) -> list[Node]:
    """A degree of longitude shrinks with the cosine of the latitude."""
    shrink = math.cos(math.radians(sum(node.y or 0.0 for node in nodes) / len(nodes)))
    return [replace(node, x=shrink * (node.x or 0.0)) for node in nodes]


def _with_shortcuts(network: Network, count: int) -> Network:
    """Joins the nearest nodes that have no link, until there are ``count`` links."""
    joined = {frozenset((link.source, link.target)) for link in network.links}
    pairs = combinations(network.node_index, 2)
    missing = [Link(f"{a}-{b}", a, b) for a, b in pairs if frozenset((a, b)) not in joined]
    nearest = sorted(with_lengths(missing, network.nodes), key=lambda link: link.length or 0.0)
    return replace(network, links=(*network.links, *nearest[: count - len(network.links)]))


def _numbered(prefix: str, links: list[Link], rule: LinkRule | None) -> tuple[Link, ...]:
    """Two-way links under new names, each as an opposite pair where links are directed."""
    if rule == "directed":
        back = [replace(link, source=link.target, target=link.source) for link in links]
        links = [link for pair in zip(links, back, strict=True) for link in pair]
    return tuple(replace(link, id=f"{prefix}{n}") for n, link in enumerate(links, start=1))


def _with_optical_nodes(upper: Network, rng: np.random.Generator) -> Network:
    """A fibre beside each link, and cross-connects that each join a node and two neighbours."""
    if not upper.links:
        raise InputError(f"{upper.name} has no links")
    nodes = {node.id: node for node in upper.nodes}
    around: dict[str, dict[str, float | None]] = {name: {} for name in nodes}
    for link in upper.links:
        around[link.source][link.target] = around[link.target][link.source] = link.length
    centres = [name for name in nodes if len(around[name]) >= 2]
    added: list[Link] = []
    count = min(len(centres), round(OPTICAL_NODE_SHARE * len(nodes)))
    for number, position in enumerate(spread(len(centres), count, rng), start=1):
        centre, name = centres[position], f"OXC{number}"
        while name in nodes:
            name += "'"
        neighbours = list(around[centre])
        first, second = (neighbours[k] for k in spread(len(neighbours), 2, rng))
        nodes[name] = _between(name, [nodes[centre], nodes[first], nodes[second]])
        spans = [around[centre][end] or 0.0 for end in (first, second)]
        lengths = {centre: 0.25 * sum(spans), first: 0.6 * spans[0], second: 0.6 * spans[1]}
        for end, length in lengths.items():
            added.append(Link("", name, end, round(length, 3) if upper.has_lengths else None))
    beside = [Link("", link.source, link.target, link.length) for link in upper.links]
    fibres = _numbered("F", [*beside, *_numbered("", added, upper.link_rule)], None)
    return Network(
        f"{upper.name}-optical",
        tuple(nodes.values()),
        fibres,
        geographic=upper.geographic,
        link_rule=upper.link_rule,
    )


def _between(name: str, corners: list[Node]) -> Node:
    if any(node.x is None or node.y is None for node in corners):
        return Node(name)
    x, y = np.array([(node.x, node.y) for node in corners]).mean(axis=0).round(4).tolist()
    return Node(name, x, y)


def _with_traffic(
    upper: Network, pairs: int, clients: int, share: float, rng: np.random.Generator
) -> tuple[Network, float]:
    """The network with its demands, and a lightpath capacity that suits them."""
    unicast = [each for each in upper.demands if not each.anycast]
    kept = math.fsum(each.volume for each in unicast)
    if kept:
        total = kept / (1 - share) if share < 1 else kept
    else:
        total = round(LIGHTPATH_CAPACITY * traffic_per_lightpath(_graph(upper)))
        unicast = _unicast(upper, pairs, round((1 - share) * total), rng)
    taken = {each.id for each in unicast}
    anycast = _anycast(upper, clients, share * total, taken, rng) if share else []
    upper = replace(upper, demands=(*(unicast if share < 1 else ()), *anycast))
    return upper, standard_lightpath_capacity(_graph(upper)) if kept else LIGHTPATH_CAPACITY


def _unicast(upper: Network, count: int, total: int, rng: np.random.Generator) -> list[Demand]:
    pairs = choose_pairs([node.id for node in upper.nodes], count, rng)
    volumes = whole_shares(rng.lognormal(0.0, 0.6, count).tolist(), total)
    return [
        Demand(f"U{number}", source, target, float(volume))
        for number, ((source, target), volume) in enumerate(zip(pairs, volumes, strict=True), 1)
    ]


def _anycast(
    upper: Network, count: int, total: float, taken: set[str], rng: np.random.Generator
) -> list[Demand]:
    """Clients never host a replica, so all of the share crosses the network."""
    hosts = [node.id for node in upper.nodes if node.id not in upper.replicas]
    if not upper.replicas or not hosts:
        raise InputError("anycast traffic needs a node with a replica and a node without one")
    down = rng.lognormal(0.0, 0.6, count)
    weights = np.column_stack([down, down * rng.uniform(0.1, 0.4, count)]).ravel()
    if total >= 10 * len(weights):
        volumes = [float(each) for each in whole_shares(weights.tolist(), round(total))]
    else:
        volumes = [float(f"{each:.3g}") for each in weights * total / weights.sum()]
    demands = []
    for position, host in enumerate(spread(len(hosts), count, rng)):
        name = f"A{position + 1}"
        while name in taken:
            name += "'"
        volume, upstream = volumes[2 * position : 2 * position + 2]
        demands.append(Demand(name, hosts[host], None, volume, upstream))
    return demands
