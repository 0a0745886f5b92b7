"""A design problem cut at the nodes that separate its network.

All simple paths between two nodes enter and leave the same biconnected blocks at the same nodes.
So each block has traffic of its own, whatever the others do, and can be designed alone.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import networkx as nx

from anyroute.budget import checkpoint
from anyroute.instances.design import Design
from anyroute.instances.network import Demand, Link, Network, Node


@dataclass(frozen=True)
class Blocks:
    """``crossings`` lists, for each demand of the whole, the parts' demands that it joins in turn.

    The demands of all ``parts`` have different ids.
    """

    parts: tuple[Design, ...]
    crossings: dict[str, tuple[str, ...]]


def is_separable(problem: Design) -> bool:
    """Replicas, limits on hops or length, and path lists would tie the blocks together."""
    rules, demands = problem.rules, problem.network.demands
    free = rules.routing == "continuous" and not (rules.path_lists or rules.survivable)
    if (
        not free
        or problem.scenario
        or any(each.anycast or each.max_length or problem.hop_limit(each) for each in demands)
    ):
        return False
    graph = _simple_graph(problem.network)
    return nx.is_connected(graph) and not nx.is_biconnected(graph)


def split_blocks(problem: Design) -> Blocks:
    """The blocks of a separable problem, from the smallest up."""
    network = problem.network
    members = list(nx.biconnected_components(_simple_graph(network)))
    tree = _BlockTree(members)
    links: list[list[Link]] = [[] for _ in members]
    for link in network.links:
        links[tree.crossings(link.source, link.target)[0].block].append(link)
    ids: dict[_Crossing, str] = {}
    volumes: dict[str, float] = defaultdict(float)
    crossings = {}
    for demand in (each for each in network.demands if each.volume > 0):
        checkpoint()
        steps = tree.crossings(demand.source, str(demand.target))
        crossings[demand.id] = tuple(ids.setdefault(step, f"D{len(ids)}") for step in steps)
        for name in crossings[demand.id]:
            volumes[name] += demand.volume
    traffic: list[list[Demand]] = [[] for _ in members]
    for (entry, block, leave), name in ids.items():
        traffic[block].append(Demand(name, entry, leave, volumes[name]))
    parts = []
    for nodes, own_links, demands in zip(members, links, traffic, strict=True):
        ordered = tuple(map(Node, sorted(nodes, key=network.node_index.__getitem__)))
        own = Network(network.name, ordered, tuple(own_links), tuple(demands))
        parts.append(_narrowed(problem, own))
    return Blocks(tuple(sorted(parts, key=lambda part: len(part.network.links))), crossings)


def _narrowed(problem: Design, part: Network) -> Design:
    """The options of the whole, as far as they concern the part's links."""
    own: dict[str, Any] = {
        option: tuple(name for name in getattr(problem, option) if name in part.link_index)
        for option in ("require", "forbid", "freeze")
    }
    own["installed"] = tuple(each for each in problem.installed if each.link in part.link_index)
    prices = tuple(p for p in problem.prices if p.link is None or p.link in part.link_index)
    return replace(problem, network=part, prices=prices, **own)


class _Crossing(NamedTuple):
    entry: str
    block: int
    leave: str


class _BlockTree:
    """Joins each block, by its number, to its nodes.

    Ways follow parent pointers, because a path search would visit every spur of a hub each time.
    """

    def __init__(self, members: list[set[str]]) -> None:
        tree = nx.Graph((block, node) for block, nodes in enumerate(members) for node in nodes)
        self._parent = dict(nx.bfs_predecessors(tree, 0))
        self._depth = nx.single_source_shortest_path_length(tree, 0)

    def crossings(self, source: str, target: str) -> list[_Crossing]:
        up: list[Any] = [source]
        down: list[Any] = [target]
        while up[-1] != down[-1]:
            deeper = up if self._depth[up[-1]] > self._depth[down[-1]] else down
            deeper.append(self._parent[deeper[-1]])
        way = up + down[-2::-1]
        return [_Crossing(*way[k : k + 3]) for k in range(0, len(way) - 1, 2)]


def _simple_graph(network: Network) -> nx.Graph:
    return nx.Graph((link.source, link.target) for link in network.links)
