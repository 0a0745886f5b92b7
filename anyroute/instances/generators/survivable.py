"""The traffic of Rak and Walkowiak's experiments, on any topology or a scale-free one."""

import math
import warnings
from dataclasses import replace

import numpy as np

from anyroute.errors import InputError, InputWarning
from anyroute.instances.generators.sampling import Replicas, check_share, choose_replicas, scatter
from anyroute.instances.limits import check_generated
from anyroute.instances.network import Demand, Link, LinkRule, Network, Node
from anyroute.instances.survivable import Scheme, Survivable
from anyroute.instances.survivable.obstacles import unprotectable

PRESETS = {
    "ba15": {"nodes": 15, "channels": 40, "replicas": 2},
    "ba150": {"nodes": 150, "channels": 160, "replicas": 3},
}

SPAN_KM = 1000.0


def generate(
    topology: Network | None,
    preset: str | None,
    seed: int,
    *,
    replicas: Replicas | None = None,
    anycast: float = 0.3,
    channels: int | None = None,
    scheme: Scheme = "ra",
    links: LinkRule | None = None,
    nodes: int | None = None,
    attachments: int = 2,
) -> Survivable:
    """Every node is an anycast client, and random node pairs exchange unicast traffic both ways.

    ``anycast`` is the anycast share of the directed connections. A number of ``replicas`` is placed
    by the scheme of each solve, so one instance serves both schemes; named ones stay put.
    ``nodes`` and ``attachments`` (links per new node) reshape a preset's network.
    """
    check_share(anycast)
    if topology is not None and (preset is not None or nodes is not None):
        raise InputError("a preset makes its own network; give a topology or a preset, not both")
    defaults = PRESETS[preset] if preset else {}
    rng = np.random.default_rng(seed)
    if topology is None:
        size = defaults["nodes"] if nodes is None else nodes
        check_generated(nodes=size)
        _pair_count(max(size, 0), anycast)
        topology = barabasi_albert(f"ba{size}-seed{seed}", size, attachments, rng)
    wanted = defaults.get("replicas", 2) if replicas is None else replicas
    chosen = choose_replicas(topology, wanted, rng)
    counted = isinstance(wanted, int) or str(wanted).strip().isdecimal()
    demands = _traffic([node.id for node in topology.nodes], anycast, rng)
    problem = Survivable(
        replace(topology, demands=demands, replicas=() if counted else chosen),
        scheme=scheme,
        channels=defaults.get("channels") if channels is None else channels,
        replica_count=len(chosen),
        links=links,
    )
    return _without_unprotectable(problem)


def barabasi_albert(name: str, size: int, attachments: int, rng: np.random.Generator) -> Network:
    """Preferential attachment (equation 1) from a clique, so that no node separates the others.

    Nodes lie at random in a square, and a link is as long as the straight line, in whole km.
    """
    import networkx as nx

    if not 2 <= attachments < size:
        raise InputError(f"attachments must be at least 2 and fewer than the {size} nodes")
    check_generated(links=math.comb(attachments + 1, 2) + attachments * (size - attachments - 1))
    clique = nx.complete_graph(attachments + 1)
    graph = nx.barabasi_albert_graph(size, attachments, int(rng.integers(2**31)), clique)
    points = (scatter(size, rng) * SPAN_KM).round(1).tolist()
    nodes = tuple(Node(f"N{index + 1}", x, y) for index, (x, y) in enumerate(points))
    links = []
    for index, (a, b) in enumerate(sorted(graph.edges)):
        length = max(1.0, float(round(math.dist(points[a], points[b]))))
        links.append(Link(f"L{index + 1}", nodes[a].id, nodes[b].id, length))
    return Network(name, nodes, tuple(links))


def _pair_count(nodes: int, share: float) -> int:
    """No pair is drawn twice, so a small network may have a larger anycast share than asked."""
    pairs = math.comb(nodes, 2)
    count = round(min(pairs, nodes * (1 - share) / share)) if share else pairs
    check_generated(demands=2 * count + nodes * (share > 0))
    return count


def _traffic(names: list[str], share: float, rng: np.random.Generator) -> tuple[Demand, ...]:
    count = _pair_count(len(names), share)
    clients = names if share else []
    demands = [Demand(f"A{i + 1}", name, None, 1.0, 1.0) for i, name in enumerate(clients)]
    # Pairs are numbered in lexicographic order, and those of node k begin at first[k].
    first = np.cumsum([0, *range(len(names) - 1, 0, -1)])
    picks = np.arange(first[-1], dtype=np.int32)
    rng.shuffle(picks)
    for i, pick in enumerate(sorted(picks[:count].tolist())):
        k = int(np.searchsorted(first, pick, side="right")) - 1
        a, b = names[k], names[k + 1 + pick - first[k]]
        demands += [Demand(f"U{2 * i + 1}", a, b, 1.0), Demand(f"U{2 * i + 2}", b, a, 1.0)]
    return tuple(demands)


def _without_unprotectable(problem: Survivable) -> Survivable:
    """Leave out what the topology cannot protect under one scheme or the other."""
    open_links = replace(problem, channels=None)
    reasons = unprotectable(open_links.under("ra")) | unprotectable(open_links.under("na"))
    network = problem.network
    kept = tuple(demand for demand in network.demands if demand.id not in reasons)
    example = next(iter(reasons.values()), "it has too few nodes")
    if not kept:
        raise InputError(f"no demand on {network.name} can be protected; for one, {example}")
    if reasons:
        cause = f"left out {len(reasons)} demands that cannot be protected; for one, {example}"
        warnings.warn(InputWarning(cause), stacklevel=2)
    return replace(problem, network=replace(network, demands=kept))
